"""Local worker processes, of which one can die without taking the others' work with it."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.context import BaseContext
from threading import Lock, local
from typing import Any


class SeparateProcesses(ThreadPoolExecutor):
    """An executor of `count` processes, in which a killed process fails only its own task, with a `MemoryError`.

    In a `ProcessPoolExecutor` one killed worker fails every pending task. So here each of `count` threads drives a
    pool of a single process, and starts a new pool if that one breaks.
    """

    def __init__(self, count: int, context: BaseContext | None = None) -> None:
        super().__init__(count)
        self._context = context or multiprocessing.get_context("spawn")
        self._this_thread = local()
        self._starting = Lock()
        self._workers: list[tuple[ProcessPoolExecutor, int]] = []

    @classmethod
    def replacing(cls, broken: Executor) -> "SeparateProcesses":
        """Return as many processes as a broken pool had, started in the same way, as far as it tells."""
        return cls(getattr(broken, "_max_workers", 1), getattr(broken, "_mp_context", None))

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, function, *args, **kwargs)

    def _run(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        try:
            if not hasattr(self._this_thread, "pool"):
                self._this_thread.pool = self._start_worker()
            return self._this_thread.pool.submit(function, *args, **kwargs).result()
        except BrokenExecutor:
            # Forgetting the broken pool makes this thread's next task start a new one.
            vars(self._this_thread).clear()
            raise MemoryError("its worker process was killed, most likely for lack of memory") from None

    def _start_worker(self) -> ProcessPoolExecutor:
        # A worker that was forked while another starts would inherit that one's pipes, and hide its death.
        with self._starting:
            # Ctrl-C is left to the parent, which ends the workers.
            pool = ProcessPoolExecutor(
                1, self._context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
            )
            process_id = pool.submit(os.getpid)
        self._workers.append((pool, process_id.result()))
        return pool

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """Cancel the tasks that wait. Let the running ones finish, or after an exception kill their processes."""
        self.shutdown(wait=False, cancel_futures=True)
        if failure:
            ours = {process_id for _, process_id in self._workers}
            for child in multiprocessing.active_children():
                if child.pid in ours:
                    child.kill()
        self.shutdown()
        for pool, _process_id in self._workers:
            pool.shutdown()
