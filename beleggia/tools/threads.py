"""Sharing work among threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from threading import Lock, local
from typing import Any, TypeVar

from .arguments import refusal
from .arrays import chunks
from .progress import Advance, no_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = local()
_blas_lock = Lock()


def thread_count() -> int:
    """BELEGGIA_THREADS, else OMP_NUM_THREADS, else the cores that this process may use."""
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
    before, _this_thread.limit = getattr(_this_thread, "limit", None), count
    try:
        yield
    finally:
        _this_thread.limit = before


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS from starting threads of its own beside ours.

    Some libraries have one limit for each thread and others one for the process, which only the thread that
    set it can lift. So a thread that finds BLAS serial already leaves it alone.
    """
    limit = ExitStack()
    try:
        with _blas_lock:
            if any((library.num_threads or 1) > 1 for library in _blas().lib_controllers):
                limit.enter_context(_blas().limit(limits=1))
        yield
    finally:
        with _blas_lock:
            limit.close()


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """Kept, since a new thread spends its first milliseconds on its parent's core. A forked process gets its own."""
    return ThreadPoolExecutor(threads, "beleggia", setattr, (_this_thread, "limit", 1))


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], advance: Advance = no_progress) -> list[Result]:
    """`work(item)` for each item. The calling thread takes part, so Ctrl-C waits for one short item at most.

    Each thread has its own run of the items: two that filled neighbouring parts of a new array would both
    clear the same huge page. One that is done takes from the far end of another's run.
    """
    items, threads = list(items), thread_count()
    if len(items) <= 1:
        only = [work(item) for item in items]
        advance(1.0)
        return only
    runs = [deque(range(part.start, part.stop)) for part in chunks(len(items), -(-len(items) // threads))]
    results: dict[int, Result] = {}
    shown = 0

    def show() -> None:
        nonlocal shown
        before, shown = shown, len(results)
        advance((shown - before) / len(items))

    @serial_blas()
    def drain(own: int) -> None:
        try:
            for index in _taken(runs, own):
                results[index] = work(items[index])
                if own == 0:
                    show()
        finally:
            # After a failure, this stops the other threads.
            for run in runs:
                run.clear()

    with serial_blas(), thread_limit(1):
        helpers = [_pool(threads - 1, os.getpid()).submit(drain, own) for own in range(1, len(runs))]
        try:
            drain(0)
        finally:
            helpers = [helper for helper in helpers if not helper.cancel()]
            wait(helpers)
    for helper in helpers:
        helper.result()
    show()
    return [results[index] for index in range(len(items))]


def _taken(runs: list[deque[int]], own: int) -> Iterator[int]:
    for take in [runs[own].popleft, *(run.pop for run in runs[own + 1 :] + runs[:own])]:
        with suppress(IndexError):
            while True:
                yield take()
