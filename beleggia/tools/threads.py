"""Sharing work among threads, in a way that survives a fork and the interpreter's exit.

`in_threads` maps a function over items. That gains time because NumPy and the compiled kernels release the GIL.
`thread_count` says how many threads to use, and `thread_limit` overrides it. Within `in_threads` the count is 1 and
BLAS is serial, so that nested work starts no further threads. A single item is simply run, and may use all of them.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from math import ceil
from queue import SimpleQueue
from threading import Lock, Thread, local
from typing import Any, TypeVar

from .arguments import refusal
from .arrays import chunks
from .progress import Advance, no_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# Its attribute `limit`, where it is set, overrides the thread count for the work that this thread starts.
_this_thread = local()


def thread_count() -> int:
    """Return BELEGGIA_THREADS, else OMP_NUM_THREADS, else the number of cores that this process may use."""
    if limit := getattr(_this_thread, "limit", None):
        return limit
    if asked := os.environ.get("BELEGGIA_THREADS", "").strip():
        if not asked.isdecimal() or int(asked) < 1:
            raise refusal("BELEGGIA_THREADS", "a positive whole number", asked)
        return int(asked)
    openmp = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if openmp.isdecimal() and int(openmp) > 0:
        return int(openmp)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use `count` threads for the work that the calling thread starts."""
    previous = getattr(_this_thread, "limit", None)
    _this_thread.limit = count
    try:
        yield
    finally:
        _this_thread.limit = previous


def after_fork(reset: Callable[[], object]) -> None:
    """Call `reset` in every forked child, which inherits its parent's locks and queues but none of its threads."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=reset)


class _Pool:
    """Threads that are kept between calls, since a new one spends its first milliseconds on its parent's core.

    Python's own `ThreadPoolExecutor` refuses work, and even its import, once the main thread has ended.
    """

    def __init__(self) -> None:
        self._start_empty()
        after_fork(self._start_empty)

    def _start_empty(self) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        self._lock = Lock()
        self._size = 0

    def grow_to(self, size: int) -> int:
        """Start the threads that are missing, and return how many of `size` there are: fewer if Python is exiting."""
        with self._lock, suppress(RuntimeError):
            while self._size < size:
                Thread(target=self._serve, name="beleggia", daemon=True).start()
                self._size += 1
        return min(self._size, size)

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._tasks.put((future, task))
        return future

    def _serve(self) -> None:
        _this_thread.limit = 1
        while True:
            _run(*self._tasks.get())


def _run(future: Future[Result], task: Callable[[], Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(task())
        except BaseException as error:
            future.set_exception(error)


_helpers = _Pool()
_openmp_leader = _Pool()


def with_openmp_threads(work: Callable[..., Result], keyword: str) -> Result:
    """Call `work`, whose `keyword` takes a number of OpenMP threads, without making a later fork hang.

    GNU OpenMP ties its pool to the thread that started it. A forked child keeps the thread that forked, and would wait
    for that pool forever. So the pool is started from a thread of ours, which no child inherits.
    """
    threads = thread_count()
    if threads == 1 or not _openmp_leader.grow_to(1):
        return work(**{keyword: 1})
    return _openmp_leader.submit(partial(work, **{keyword: threads})).result()


class _BlasLimit:
    """The lock under which BLAS's number of threads is changed, and the changes that are in force."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.in_force: set[ExitStack] = set()
        after_fork(self._lift)

    def _lift(self) -> None:
        self.lock = Lock()
        while self.in_force:
            self.in_force.pop().close()


_blas_limit = _BlasLimit()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS from starting threads of its own beside ours, and restore its setting afterwards.

    Every thread enters this, since some libraries have a limit for each thread. Where there is one for the whole
    process, the first thread sets it and later restores it. The others find BLAS serial already, and leave it alone.
    """
    limit = ExitStack()
    try:
        with _blas_limit.lock:
            if any((library.num_threads or 1) > 1 for library in _blas().lib_controllers):
                limit.enter_context(_blas().limit(limits=1))
                _blas_limit.in_force.add(limit)
        yield
    finally:
        with _blas_limit.lock:
            limit.close()
            _blas_limit.in_force.discard(limit)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], advance: Advance = no_progress) -> list[Result]:
    """Return `work(item)` for each item. The calling thread takes part, so Ctrl-C waits for one short item at most.

    Each thread has its own run of the items. The system zeroes a new array's memory when it is first touched, in pages
    of up to 2 MB, so two threads that filled neighbouring parts would both wait for the same page. A thread that is
    done takes from the far end of another's run.
    """
    items = list(items)
    if len(items) <= 1:
        only = [work(item) for item in items]
        advance(1.0)
        return only
    threads = 1 + _helpers.grow_to(min(thread_count(), len(items)) - 1)
    run_length = ceil(len(items) / threads)
    runs = [deque(range(part.start, part.stop)) for part in chunks(len(items), run_length)]
    results: dict[int, Result] = {}
    reported = 0

    def report_progress() -> None:
        nonlocal reported
        finished = len(results)
        advance((finished - reported) / len(items))
        reported = finished

    @serial_blas()
    def work_through(run: int) -> None:
        try:
            for index in _take_items(runs, run):
                results[index] = work(items[index])
                # Run 0 is the calling thread's, so `advance` need not be safe under threads.
                if run == 0:
                    report_progress()
        finally:
            # After a failure, this stops the other threads.
            for remaining in runs:
                remaining.clear()

    with serial_blas(), thread_limit(1):
        helpers = [_helpers.submit(partial(work_through, run)) for run in range(1, len(runs))]
        try:
            work_through(0)
        finally:
            helpers = [helper for helper in helpers if not helper.cancel()]
            wait(helpers)
    for helper in helpers:
        helper.result()
    report_progress()
    return [results[index] for index in range(len(items))]


def _take_items(runs: list[deque[int]], run: int) -> Iterator[int]:
    """Yield the items of one run from its start, and then those of the other runs from their ends."""
    others = runs[run + 1 :] + runs[:run]
    for take in [runs[run].popleft, *(other.pop for other in others)]:
        with suppress(IndexError):
            while True:
                yield take()
