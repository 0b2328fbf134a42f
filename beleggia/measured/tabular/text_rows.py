"""This module cuts lines of text into rows of entries, and finds the delimiter that does so.

A delimiter of None stands for any run of spaces and tabs.
"""

import csv
import re
from dataclasses import dataclass

from ...tools.caching import cached_property
from ...tools.errors import InputError
from .notation import looks_numeric, parse_number

# No instrument writes longer lines, and the patterns that are tried on each entry could be slow on them.
LONGEST_LINE = 20_000

# The least ambiguous comes first: a comma may also mark decimals, and spaces may also pad the other delimiters.
DELIMITERS = ("\t", ";", "|", ",", None)
# An earlier delimiter wins if it has this share of the best score, since a header can earn a later one a few points.
GOOD_ENOUGH_SCORE = 0.8
# Delimiters are tried on about this many lines, spread over the file. More would only take longer.
SAMPLED_LINES = 200
# A line such as "5 K  300 K" has two numbers between spaces, but is more likely two titles. It scores only this much.
SCORE_OF_LIKELY_TITLES = 0.25
TWO_NUMBERS_IN_ONE_ENTRY = re.compile(r"\d[ \t;|]+[-+−]?\d")
# This finds a time of day, or a letter that cannot be an exponent's D or E.
CLOCK_OR_WORD = re.compile(r"\d:\d|[a-cf-zA-CF-Z]")

# The last row of a file is compared with this many before it: enough to show their form, and near enough to share it.
ROWS_COMPARED_WITH_LAST = 11
# A table with more columns is taken for a program's, which writes the empty entries that a person might leave off.
MOST_COLUMNS_TYPED = 8


@dataclass(frozen=True)
class TextRow:
    """A row holds the entries of one line. Lines count from 1, as in an editor, and columns from 0."""

    line: int
    entries: list[str]

    def __getitem__(self, column: int) -> str:
        """Return an entry, which is empty beyond the row's end."""
        return self.entries[column] if column < len(self.entries) else ""

    @cached_property
    def number_count(self) -> int:
        return sum(map(looks_numeric, self.entries))

    def number(self, column: int, decimal_mark: str) -> float | None:
        """Read an entry as a number. A missing value gives None, and any other text is refused."""
        return parse_number(self[column], decimal_mark, self.line, column)


def rows_of(lines: list[str], delimiter: str | None, first_line: int = 1) -> list[TextRow]:
    """Return a row for each line that holds anything."""
    rows = (TextRow(number, split(line, delimiter)) for number, line in enumerate(lines, first_line))
    return [row for row in rows if any(row.entries)]


def split(line: str, delimiter: str | None) -> list[str]:
    """Cut a line into entries, each without its quotes or the spaces around it."""
    if len(line) > LONGEST_LINE:
        raise InputError(f"a line may have at most {LONGEST_LINE:,} characters; got {len(line):,}")
    if delimiter is None:
        return [entry.strip('"') for entry in re.findall(r'"[^"]*"|[^ \t]+', line.strip())]
    if '"' in line:
        entries = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        entries = line.split(delimiter)
    return [entry.replace("\xa0", " ").strip() for entry in entries]


def delimiter_of(lines: list[str]) -> str | None:
    """Find the delimiter that gives the most lines two numbers or more."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    stride = max(1, len(with_digits) // SAMPLED_LINES)
    sample = with_digits[::stride]
    scores = {delimiter: sum(_score(line, delimiter) for line in sample) for delimiter in DELIMITERS}
    best = max(scores.values())
    return next(delimiter for delimiter in DELIMITERS if scores[delimiter] >= GOOD_ENOUGH_SCORE * best)


def _score(line: str, delimiter: str | None) -> float:
    """Say, from 0 to 1, how much a line looks like measurements when it is cut at this delimiter."""
    entries = split(line, delimiter)
    number_count = sum(map(looks_numeric, entries))
    if number_count < 2:
        return 0
    # With decimal commas, "1,5 2,5" has two numbers between commas too. The entry "5 2" gives that away.
    if delimiter == "," and any(map(_holds_two_numbers, entries)):
        return 0
    if delimiter is None and sum(map(str.isalpha, entries)) >= number_count:
        return SCORE_OF_LIKELY_TITLES
    return 1


def _holds_two_numbers(entry: str) -> bool:
    """A time stamp or a remark may have a gap between its digits, and does not count."""
    return bool(TWO_NUMBERS_IN_ONE_ENTRY.search(entry)) and not CLOCK_OR_WORD.search(entry)


def is_last_row_cut(rows: list[TextRow]) -> bool:
    """Tell whether the last row, which no line end follows, stops earlier than the rows before it suggest."""
    last = rows[-1]
    earlier = [row for row in rows[-1 - ROWS_COMPARED_WITH_LAST : -1] if row.number_count >= 2]
    if not earlier or not last.number_count:
        return False
    return _lacks_entries(last, earlier) or _ends_within_a_number(last, earlier)


def _lacks_entries(last: TextRow, earlier: list[TextRow]) -> bool:
    width = len(last.entries)
    if all(any(row.entries[width:]) for row in earlier):
        return True
    lacks_empty_entries = all(width < len(row.entries) for row in earlier)
    is_from_a_program = len(earlier[-1].entries) > MOST_COLUMNS_TYPED
    return lacks_empty_entries and is_from_a_program and last.entries[-1] != ""


def _ends_within_a_number(last: TextRow, earlier: list[TextRow]) -> bool:
    final_entry = last.entries[-1]
    entries_above = [row[len(last.entries) - 1] for row in earlier]
    if not final_entry or not all(map(looks_numeric, entries_above)):
        return False
    is_sign_or_open_exponent = re.fullmatch(r"(?i)[-+]|[-+]?[\d.,]+e[-+]?", final_entry)
    if is_sign_or_open_exponent:
        return True
    # An instrument that writes exponents writes them all with as many digits, except perhaps for a plain 0.
    if len(entries_above) < 2 or final_entry == "0":
        return False
    return _exponent_digits(final_entry) < min(map(_exponent_digits, entries_above))


def _exponent_digits(entry: str) -> int:
    exponent = re.search(r"(?i)e[-+]?(\d+)$", entry)
    return len(exponent[1]) if exponent else 0
