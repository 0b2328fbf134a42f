"""This module reads an entry of a table as a number, in whichever country's notation it was saved.

The decimal mark is a point or a comma, and the other of the two may group thousands. One entry such as 1,234 cannot
tell which is meant, so the mark is settled once for a table, from all the numbers of its field and signal. If those
are all integers, each other column has to prove its own mark.
"""

import re
from typing import NamedTuple

from ...tools.errors import InputError

# This allows points and commas anywhere among the digits, and Fortran's D for the exponent.
NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)
# A space or an apostrophe groups digits if exactly three follow it, as in 1 234 or 1'234.
DIGIT_GROUP_GAP = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")
# These entries, in lower case, stand for a value that was not measured.
MISSING = {"", "nan", "+nan", "-nan", "n/a", "na", "#n/a", "-", "--", "---", "null", "none"}
DECIMAL_MARKS = {"point": ".", "comma": ","}


class EntryOnLine(NamedTuple):
    line: int
    text: str


def looks_numeric(entry: str) -> bool:
    """Tell whether an entry has the form of a number, whatever the decimal mark is."""
    return bool(NUMBER.fullmatch(entry) or NUMBER.fullmatch(without_typography(entry)))


def without_typography(entry: str) -> str:
    """Replace typographic minus signs, and remove the spaces and apostrophes that group digits."""
    return DIGIT_GROUP_GAP.sub("", entry.replace("−", "-"))


def parse_number(entry: str, decimal_mark: str, line: int, column: int) -> float | None:
    """Read an entry, or return None if it is missing. The line and the column's index are for the message."""
    text = without_typography(entry)
    if text.lower() in MISSING:
        return None
    thousands_mark = _other_mark(decimal_mark)
    has_valid_groups = thousands_mark not in text or _could_group_thousands(text, thousands_mark)
    if not (NUMBER.fullmatch(text) and text.count(decimal_mark) <= 1 and has_valid_groups):
        raise InputError(
            f"line {line}, column {column + 1} must be a number with {decimal_mark!r} for decimals; got {text[:40]!r}"
        )
    with_point = text.replace(thousands_mark, "").replace(decimal_mark, ".")
    return float(with_point.lower().replace("d", "e"))


def decimal_mark_of(numbers: list[EntryOnLine]) -> str:
    """Return the mark that these entries prove, and refuse them if they prove both or leave a comma in doubt."""
    numbers = [EntryOnLine(number.line, without_typography(number.text)) for number in numbers]
    with_comma = [number for number in numbers if "," in number.text]
    if not with_comma:
        return "."
    comma = _first_with_decimal_mark(with_comma, ",")
    point = _first_with_decimal_mark(numbers, ".")
    if comma and point:
        raise InputError(
            f"line {comma.line} has a decimal comma ({comma.text}) and line {point.line} a decimal point "
            f"({point.text}): write them alike, or state which is meant with --decimal"
        )
    if not comma and not point:
        example = with_comma[0]
        raise InputError(
            f"the comma in {example.text} on line {example.line} may mark decimals or thousands: "
            "give --decimal comma or point"
        )
    return "," if comma else "."


def _first_with_decimal_mark(numbers: list[EntryOnLine], mark: str) -> EntryOnLine | None:
    for number in numbers:
        if mark in number.text and not _could_group_thousands(number.text, mark):
            return number
    return None


def _could_group_thousands(text: str, mark: str) -> bool:
    """Tell whether the mark stands as the commas do in 1,234 or 12,345,678.9."""
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{_other_mark(mark)}\d*)?", text))


def _other_mark(mark: str) -> str:
    return "." if mark == "," else ","
