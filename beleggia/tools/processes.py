"""Telling the workers of a batch apart, so that each can take another GPU."""

import multiprocessing
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import current_thread

_worker_number: ContextVar[int | None] = ContextVar("worker_number", default=None)


def worker_number() -> int | None:
    """Within a batch: a number that differs from those of the other workers on this machine."""
    return _worker_number.get()


@contextmanager
def as_worker() -> Iterator[None]:
    """Pools number their processes and threads at the end of their names."""
    process, thread = (re.search(r"\d+$", own.name) for own in (multiprocessing.current_process(), current_thread()))
    # A scheduler that names no number but chooses the visible cards has spread its workers itself.
    unnumbered = 0 if "CUDA_VISIBLE_DEVICES" in os.environ else os.getpid()
    token = _worker_number.set((int(process[0]) if process else unnumbered) + (int(thread[0]) if thread else 0))
    try:
        yield
    finally:
        _worker_number.reset(token)
