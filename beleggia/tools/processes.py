"""Local worker processes, of which one can die without taking the others' work with it."""

import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from threading import current_thread, local
from typing import Any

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


class SeparateProcesses(ThreadPoolExecutor):
    """Each thread drives a pool of one process. In a shared pool, one killed worker would fail every pending body."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._own = local()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, function, *args, **kwargs)

    def _run(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        if not hasattr(self._own, "pool"):
            # Ctrl-C is left to the parent, which ends the workers.
            context = multiprocessing.get_context("spawn")
            self._own.pool = ProcessPoolExecutor(1, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        try:
            return self._own.pool.submit(function, *args, **kwargs).result()
        except BrokenProcessPool:
            del self._own.pool
            raise MemoryError("its worker process was killed, most likely for lack of memory") from None

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        if failure:
            for worker in multiprocessing.active_children():
                worker.kill()
        self.shutdown()
