"""Numbers taken in turn from a stretch of a file, whether it is text or binary."""

import re

import numpy as np

from ..tools.errors import InputError
from .words import numbers, require_held, whole


class Stream:
    """`byte_order` is "<" or ">" for binary data, and "" for text. `at` is the place in `data` that comes next."""

    def __init__(self, data: bytes, byte_order: str, at: int = 0) -> None:
        self.data, self.byte_order, self.at = data, byte_order, at

    def line(self) -> str | None:
        """The next line that is not empty."""
        found = re.compile(rb"\s*(\S[^\n]*)\n?").match(self.data, self.at)
        self.at = found.end() if found else len(self.data)
        return found[1].decode("utf-8", "replace").strip() if found else None

    def take(self, kind: str, size: int, what: str) -> np.ndarray:
        """So many numbers of a NumPy type such as "f8". Those in a text come as floats."""
        if self.byte_order:
            dtype = np.dtype(self.byte_order + kind)
            require_held(size, (len(self.data) - self.at) // dtype.itemsize, what)
            self.at += size * dtype.itemsize
            return np.frombuffer(self.data, dtype, size, self.at - size * dtype.itemsize)
        return numbers(self.words(size, what), what)

    def words(self, size: int, what: str) -> list[str]:
        require_held(size, (len(self.data) - self.at + 1) // 2, what)
        span = 24 * size + 64
        while len(words := (text := self.data[self.at : self.at + span].decode("latin-1")).split(None, size)) <= size:
            if self.at + span >= len(self.data):
                require_held(size, len(words), what)
                self.at = len(self.data)
                return words
            span *= 2
        self.at += len(text) - len(words.pop())
        return words

    def reals(self, kind: str, size: int, what: str) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self.take(kind, size, what).astype(float)

    def integers(self, kind: str, size: int, what: str) -> np.ndarray:
        return whole(self.take(kind, size, what), what)

    def counts(self, kind: str, size: int, what: str) -> list[int]:
        if ((values := self.integers(kind, size, what)) < 0).any():
            raise InputError(f"{what} must not be negative; got {values.min()}")
        return values.tolist()
