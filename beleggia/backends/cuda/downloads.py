"""Copies to the host that overlap the GPU's work.

A GPU can copy in the background only into *pinned* host memory. So each array goes by a separate stream into a pinned
buffer, and from there to its destination. While one buffer is being filled, the one before it is emptied.
"""

from collections import deque
from typing import Any, NamedTuple, Self

import cupy
import numpy as np

from ...tools.arrays import chunks
from ...tools.threads import in_threads

# Each thread empties a pinned buffer in pieces of about so many numbers, so that several threads can share one buffer.
COPIED_AT_ONCE = 2**18


class _Copy(NamedTuple):
    arrival: Any  # the event that marks its end
    source: Any  # held here, so that the pool does not give its memory out meanwhile
    pinned: Any
    destination: np.ndarray


class Downloads:
    """A context in which copies are started. All have arrived when it ends."""

    def __init__(self) -> None:
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._under_way: deque[_Copy] = deque()

    def start(self, source: Any, destination: np.ndarray) -> None:
        """Copy `source` once the kernels launched so far have ended. It is contiguous, and must not change again."""
        # CuPy's pool hands the same two buffers out in turn.
        pinned = cupy.cuda.alloc_pinned_memory(source.nbytes)
        self._stream.wait_event(cupy.cuda.get_current_stream().record())
        source.data.copy_to_host_async(pinned.ptr, source.nbytes, self._stream)
        self._under_way.append(_Copy(self._stream.record(), source, pinned, destination))
        if len(self._under_way) > 1:
            self._finish_oldest()

    def _finish_oldest(self) -> None:
        # Waiting here also keeps the progress bar true, and lets Ctrl-C in.
        self._under_way[0].arrival.synchronize()
        copy = self._under_way.popleft()
        staged = np.frombuffer(copy.pinned, copy.source.dtype, copy.source.size).reshape(copy.source.shape)
        parts = chunks(len(staged), COPIED_AT_ONCE * len(staged) // staged.size)
        # The threads may hold their function a little longer, so it must not refer to the array on the GPU.
        destination = copy.destination
        in_threads(lambda part: np.copyto(destination[part], staged[part]), parts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            # The buffers must not be freed while the GPU still writes to them.
            self._stream.synchronize()
            self._under_way.clear()
        while self._under_way:
            self._finish_oldest()
