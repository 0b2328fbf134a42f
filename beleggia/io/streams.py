"""A cursor that takes lines and numbers in turn from a file, whether its numbers are text or binary.

Gmsh and legacy VTK have the same structure in both forms, so one parser on top of a `Stream` serves both.
"""

import re

import numpy as np

from ..tools.errors import InputError
from .words import as_floats, as_integers, parse_floats, require_held

# The `byte_order` of a stream whose numbers are text.
TEXT = ""
NEXT_LINE = re.compile(rb"\s*(\S[^\n]*)\n?")
# A first guess at how much text holds some numbers: a float64 in full takes about 24 characters. Too small a guess
# costs a second try, and too large a one decodes text in vain.
BYTES_PER_WORD = 24
SPARE_BYTES = 64


class Stream:
    """The bytes `data`, of which that at `position` comes next. `byte_order` is "<", ">" or `TEXT`.

    In the methods, `type_code` is the NumPy code of the binary type, such as "f8", and is ignored in text. `what`
    names the numbers in an error message.
    """

    def __init__(self, data: bytes, byte_order: str, position: int = 0) -> None:
        self.data = data
        self.byte_order = byte_order
        self.position = position

    @property
    def is_binary(self) -> bool:
        return self.byte_order != TEXT

    @property
    def bytes_left(self) -> int:
        return len(self.data) - self.position

    def line(self) -> str:
        """Take the next line that is not empty, or "" at the end of the data."""
        return self.line_or_none() or ""

    def line_or_none(self) -> str | None:
        """Take the next line that is not empty, or None at the end of the data."""
        match = NEXT_LINE.match(self.data, self.position)
        if not match:
            self.position = len(self.data)
            return None
        self.position = match.end()
        return match[1].decode("utf-8", "replace").strip()

    def take(self, type_code: str, count: int, what: str) -> np.ndarray:
        """Take `count` numbers. Binary ones are a view of the data in their own type, and those in text are floats."""
        if not self.is_binary:
            return parse_floats(self._words(count, what), what)
        dtype = np.dtype(self.byte_order + type_code)
        require_held(count, self.bytes_left // dtype.itemsize, what)
        values = np.frombuffer(self.data, dtype, count, self.position)
        self.position += values.nbytes
        return values

    def floats(self, type_code: str, count: int, what: str) -> np.ndarray:
        return as_floats(self.take(type_code, count, what))

    def integers(self, type_code: str, count: int, what: str) -> np.ndarray:
        return as_integers(self.take(type_code, count, what), what)

    def counts(self, type_code: str, count: int, what: str) -> list[int]:
        """Take integers that must not be negative."""
        values = self.integers(type_code, count, what)
        if (values < 0).any():
            raise InputError(f"{what} must not be negative; got {values.min()}")
        return values.tolist()

    def _words(self, count: int, what: str) -> list[str]:
        """Take `count` words from a window of the data, which grows until it holds them. What follows is not split."""
        # Each word but the last takes at least a character and a space.
        require_held(count, (self.bytes_left + 1) // 2, what)
        window = BYTES_PER_WORD * count + SPARE_BYTES
        while True:
            # In Latin-1 each byte is one character, so lengths in the text are lengths in the data.
            text = self.data[self.position : self.position + window].decode("latin-1")
            words = text.split(None, count)
            # Only text after the last wanted word shows that the window has not cut that word.
            if len(words) > count:
                unsplit_text = words.pop()
                self.position += len(text) - len(unsplit_text)
                return words
            if window >= self.bytes_left:
                require_held(count, len(words), what)
                self.position = len(self.data)
                return words
            window *= 2
