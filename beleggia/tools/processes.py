"""Numbering the workers of a batch, so that they spread over the GPUs."""

import multiprocessing
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import current_thread

_worker_number: ContextVar[int | None] = ContextVar("worker_number", default=None)


def worker_number() -> int | None:
    """Return a number by which this worker picks a GPU, or None outside a batch. Two workers may get the same."""
    return _worker_number.get()


@contextmanager
def as_worker() -> Iterator[None]:
    """Give the calling thread a `worker_number`.

    Pools end the names of their processes and threads with consecutive numbers, as in "SpawnProcess-3". The worker's
    number is the sum of those two. The process's id stands in if its name has no number.
    """
    process_number = _number_at_end(multiprocessing.current_process().name)
    if process_number is None:
        # A scheduler that chooses the visible GPUs has spread its workers itself.
        process_number = 0 if "CUDA_VISIBLE_DEVICES" in os.environ else os.getpid()
    thread_number = _number_at_end(current_thread().name) or 0
    token = _worker_number.set(process_number + thread_number)
    try:
        yield
    finally:
        _worker_number.reset(token)


def _number_at_end(name: str) -> int | None:
    digits = re.search(r"\d+$", name)
    return int(digits[0]) if digits else None
