"""Numbers from the words of a text file, with errors that say what was expected.

A word is a run of characters between white space. Wherever a function takes `what`, that is a plural noun such as
"coordinates", which names the numbers in an error message.
"""

import re
from collections.abc import Sequence

import numpy as np

from ..tools.errors import InputError

# From here on a float64 no longer holds every integer.
LARGEST_EXACT_INTEGER = 2**53
# An int64 holds any number of 18 digits.
INTEGER = r"[-+]?[0-9]{1,18}"
# Fortran drops the E to make space for an exponent of three digits, as in 0.1-100.
EXPONENT_WITHOUT_E = r"(?P<mantissa>[-+]?\d*\.\d+)(?P<exponent>[-+]\d{3})"


def parse_floats(words: Sequence[str], what: str) -> np.ndarray:
    """Convert all words at once, or one by one if any has a spelling that NumPy does not know."""
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([_parse_unusual_float(word, what) for word in words])


def _parse_unusual_float(word: str, what: str) -> float:
    """Read also Fortran's 1.0D+02 and 0.1-100, and the decimal comma of exporters that follow the user's locale."""
    text = word.lower().replace("d", "e").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        if parts := re.fullmatch(EXPONENT_WITHOUT_E, text):
            return float(f"{parts['mantissa']}e{parts['exponent']}")
        raise InputError(f"{what} must be numbers; got {word[:40]!r}") from None


def parse_integers(words: Sequence[str], what: str) -> np.ndarray:
    try:
        return np.array(words, dtype=np.int64)
    except (ValueError, OverflowError):
        bad_word = next((word for word in words if not re.fullmatch(INTEGER, word)), "")
        raise InputError(f"{what} must be whole numbers; got {bad_word[:40]!r}") from None


def parse_count(word: str, what: str) -> int:
    count = int(parse_integers([word], f"the counts of {what}")[0])
    if count < 0:
        raise InputError(f"the count of {what} must not be negative; got {count}")
    return count


def as_integers(values: np.ndarray, what: str) -> np.ndarray:
    """Convert numbers that may have been read as floats to int64, and refuse any that this would change."""
    if values.dtype.kind == "f":
        is_integer = (np.abs(values) < LARGEST_EXACT_INTEGER) & (values == np.floor(values))
        if not is_integer.all():
            raise InputError(f"{what} must be whole numbers; got {values[~is_integer][0]:g}")
    return values.astype(np.int64)


def as_floats(values: np.ndarray) -> np.ndarray:
    """Convert to float64. Damaged binary data may hold a signalling NaN, of which NumPy would otherwise warn."""
    with np.errstate(invalid="ignore"):
        return values.astype(float)


def require_held(claimed: int, held: int, what: str) -> None:
    """Refuse a count that the file cannot hold. Parsers call this before they allocate anything for the count."""
    if claimed > held:
        raise InputError(f"the file is cut off: its header claims {claimed:,} {what}, and it holds at most {held:,}")


def split_lines(text: str) -> list[list[str]]:
    """Return the words of each line that has any."""
    lines = map(str.split, text.split("\n"))
    return [words for words in lines if words]


def uncommented_lines(text: str) -> list[list[str]]:
    """Return the words of each line that has any outside a # comment."""
    return split_lines(re.sub(r"#.*", "", text))


def padded(words: list[str], count: int) -> list[str]:
    """Return exactly `count` words, with "" for missing ones. Parsing such a word then gives the error message."""
    return (words + [""] * count)[:count]
