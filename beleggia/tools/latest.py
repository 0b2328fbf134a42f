"""A small cache that never keeps alive what its entries were made from."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar
from weakref import ref

Made = TypeVar("Made")


class Latest:
    def __init__(self, most: int) -> None:
        self.most, self._lock = most, Lock()
        self._entries: dict[tuple[int, Hashable], tuple[ref[object], Any]] = {}

    def get(self, owner: object, key: Hashable, make: Callable[[], Made]) -> Made:
        entries, place = self._entries, (id(owner), key)
        entry = entries.pop(place, None) or (ref(owner, lambda _: entries.pop(place, None)), make())
        with self._lock:
            entries[place] = entry
            for oldest in list(entries)[: -self.most]:
                entries.pop(oldest, None)
        return entry[1]

    def clear(self) -> None:
        self._entries.clear()
