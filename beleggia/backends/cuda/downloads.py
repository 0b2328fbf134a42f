"""Copies to the host that overlap the card's work."""

from collections import deque
from typing import Any, Self

import cupy
import numpy as np

from ...tools.arrays import chunks
from ...tools.threads import in_threads

COPIED_AT_ONCE = 2**18


class Courier:
    """Each array goes by a stream of its own into one of two pinned buffers. While it does, the other is emptied."""

    def __init__(self) -> None:
        self.stream = cupy.cuda.Stream(non_blocking=True)
        self.under_way: deque[tuple[Any, ...]] = deque()

    def send(self, array: Any, destination: np.ndarray) -> None:
        """`array` is contiguous, and must not change again."""
        # CuPy's pool hands the same two buffers out in turn.
        pinned = cupy.cuda.alloc_pinned_memory(array.nbytes)
        self.stream.wait_event(cupy.cuda.get_current_stream().record())
        array.data.copy_to_host_async(pinned.ptr, array.nbytes, self.stream)
        self.under_way.append((self.stream.record(), array, pinned, destination))
        if len(self.under_way) > 1:
            self._deliver()

    def _deliver(self) -> None:
        # Waiting here also keeps the progress bar true, and lets Ctrl-C in.
        self.under_way[0][0].synchronize()
        _, array, pinned, destination = self.under_way.popleft()
        staged = np.frombuffer(pinned, array.dtype, array.size).reshape(array.shape)
        parts = chunks(len(staged), COPIED_AT_ONCE * len(staged) // staged.size)
        in_threads(lambda part: np.copyto(destination[part], staged[part]), parts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self.stream.synchronize()
            self.under_way.clear()
        while self.under_way:
            self._deliver()
