"""Threads and memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import RLock, local
from typing import Any, TypeVar

from .arguments import refusal
from .progress import Advance, no_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

ALWAYS_AFFORDABLE = 2**26

_this_thread = local()
_blas_lock = RLock()
_blas_limits: list[Any] = []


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

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS from starting threads of its own beside ours. The limit is process-wide, so callers are counted."""
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """Kept, since a new thread spends its first milliseconds on its parent's core. A forked process gets its own."""
    return ThreadPoolExecutor(threads, "beleggia", setattr, (_this_thread, "limit", 1))


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`work(item)` for each item, in order. Items are short and few are queued, so Ctrl-C acts promptly."""
    items = list(items)
    threads = min(thread_count(), len(items))
    if len(items) <= 1:
        yield from map(work, items)
        return
    with serial_blas():
        if threads == 1:
            yield from map(work, items)
            return
        pool = _pool(thread_count(), os.getpid())
        queued: deque[Future[Result]] = deque()
        try:
            for item in items:
                queued.append(pool.submit(work, item))
                if len(queued) > 8 * threads:
                    yield queued.popleft().result()
            while queued:
                yield queued.popleft().result()
        finally:
            wait([future for future in queued if not future.cancel()])


def for_each(work: Callable[[Item], object], items: Iterable[Item], advance: Advance = no_progress) -> None:
    items = list(items)
    for _ in in_threads(work, items):
        advance(1 / len(items))


def free_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    # A container's own limit, which the system's figure ignores.
    for limit_file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            free = min(free, int(Path(limit_file).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):
            continue
    return free


def shortage(needed: float, free: float, purpose: str, where: str = "memory") -> MemoryError:
    return MemoryError(f"{purpose} needs {needed / 1e9:,.2f} GB of {where}, and {free / 1e9:,.2f} GB is free")


def affordable(needed: float) -> bool:
    return needed <= ALWAYS_AFFORDABLE or needed <= free_memory()


def require_memory(needed: float, purpose: str) -> None:
    if not affordable(needed):
        raise shortage(needed, free_memory(), purpose)
