"""Keeping results for later calls: bounded in bytes, and safe under threads and forks."""

import functools
import os
import sys
from collections.abc import Callable, Hashable
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast
from weakref import ref

from .arguments import refusal
from .threads import after_fork

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for the multipole tree of a mesh of 100,000 faces, and small beside a workstation's memory.
DEFAULT_MEGABYTES = 256
# Every entry counts at least this much, which covers its Python objects and keeps the number of entries small.
LEAST_ENTRY_BYTES = 2**17

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """The `cached_property` of Python 3.12, which takes no lock.

        That of 3.11 has one lock for all objects of a class. Threads would wait on each other's unrelated work, and a
        child that was forked meanwhile would wait forever.
        """

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


def cache_bytes() -> int:
    """Return the most that a cache may hold, which BELEGGIA_CACHE_MB sets.

    Each `Cache` in each process has this limit to itself. What a `cached_property` or an `lru_cache` keeps is not
    counted.
    """
    megabytes = os.environ.get("BELEGGIA_CACHE_MB", "").strip() or str(DEFAULT_MEGABYTES)
    if not megabytes.isdecimal():
        raise refusal("BELEGGIA_CACHE_MB", "a whole number of megabytes", megabytes)
    return int(megabytes) * 10**6


def bytes_of(value: Any) -> int:
    """Return the size of an object that has `nbytes`, as arrays do, or of a tuple or list of such objects."""
    if isinstance(value, tuple | list):
        return sum(map(bytes_of, value))
    return 0 if value is None or isinstance(value, int | float) else int(value.nbytes)


class _Entry(NamedTuple):
    value: Any
    size: int
    # This weak reference drops the entry when its owner is freed, but only as long as it is itself kept.
    watch_on_owner: ref[object]


class Cache:
    """Values that were made from an owner, such as a body. Each is dropped with its owner, or when it is the oldest.

    A value must not refer to its owner, which would then never be freed.
    """

    def __init__(self) -> None:
        # The least recently used comes first.
        self._entries: dict[Hashable, _Entry] = {}
        self._new_locks()
        after_fork(self._new_locks)

    def _new_locks(self) -> None:
        self._lock = Lock()
        self._making: dict[Hashable, Lock] = {}

    @property
    def nbytes(self) -> int:
        return sum(entry.size for entry in self._entries.copy().values())

    def get(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return the kept value, or `make()`. Threads that ask for the same one wait for the first to make it."""
        place = id(owner), key
        with self._lock:
            if entry := self._renewed(place):
                return entry.value
            making = self._making.setdefault(place, Lock())
        try:
            with making:
                if entry := self._entries.get(place):
                    return entry.value
                value = make()
                self._keep(owner, place, value)
                return value
        finally:
            self._making.pop(place, None)

    def _renewed(self, place: Hashable) -> _Entry | None:
        """Return the entry, if there is one, and mark it as the most recently used."""
        if entry := self._entries.pop(place, None):
            self._entries[place] = entry
        return entry

    def _keep(self, owner: object, place: Hashable, value: Any) -> None:
        """Store a value unless it alone exceeds the limit, and drop the oldest entries until all fit."""
        size = max(bytes_of(value), LEAST_ENTRY_BYTES)
        limit = cache_bytes()
        # The garbage collector may call this at any moment, so it must not take the lock.
        watch_on_owner = ref(owner, lambda _: self._entries.pop(place, None))
        with self._lock:
            if size <= limit:
                self._entries[place] = _Entry(value, size, watch_on_owner)
            excess = self.nbytes - limit
            for oldest, entry in self._entries.copy().items():
                if excess <= 0:
                    break
                self._entries.pop(oldest, None)
                excess -= entry.size

    def clear(self) -> None:
        self._entries.clear()


# This is the process's one `Cache` in main memory, as opposed to a GPU's.
HOST_CACHE = Cache()


def cached_in_bytes(function: Function) -> Function:
    """Keep a function's results in `HOST_CACHE`, where `functools.cache` could grow large."""

    @functools.wraps(function)
    def cached(*arguments: Hashable) -> Any:
        return HOST_CACHE.get(function, arguments, lambda: function(*arguments))

    return cast(Function, cached)
