"""This module finds the titles and the rows of a plain table, such as a spreadsheet saves.

It finds the first row of numbers, and then looks upward for a header. Every line but the numbers is optional:

    Sample 12, measured today       any remarks
    Field     Moment                the titles, perhaps with units
    Oe        emu                   the units
    5 K       5 K                   Origin's comments, only under a line of units
    1500.5    2.25                  the rows
"""

import re
from dataclasses import replace
from typing import NamedTuple

from ...tools.errors import InputError
from .. import units
from . import summaries
from .column_titles import FIELD_ROLES, SIGNAL_ROLES, UNTITLED, Column
from .raw_table import RawTable
from .text_rows import TextRow, delimiter_of, rows_of, split

COMMENT_MARKS = ("#", "%", "//")
# Reading text as a title is slow. These limits are far beyond any usual header, and bound the time for any file.
MOST_HEADER_ROWS = 49
MOST_TITLES_TRIED = 200
MOST_ROWS_TRIED_AS_TITLES = 200


class _Header(NamedTuple):
    columns: list[Column]
    title_entries: list[str]  # as the delimiter cuts them, to know the header if it is repeated further down
    end: int  # the index of the first row under the header


def plain_table(lines: list[str]) -> RawTable:
    """Find the table. Its titles may be repeated further down, which starts a new curve."""
    delimiter = delimiter_of(lines)
    rows = rows_of(lines, delimiter)
    first_data = _first_data_row(rows)
    header = _header_above(first_data, rows, lines, delimiter)
    table = RawTable(header.columns, [row for row in rows[header.end :] if not _is_comment(row)])
    summaries.set_aside(table)

    width = len(rows[first_data].entries)
    for row in table.rows:
        if _is_title_row(row):
            _require_same_titles(row, header)
            table.curve_starts[row.line] = ""
        elif row.number_count >= 2:
            # Between spaces an empty entry leaves no trace, so any other count would shift the columns.
            # A last line that is cut short is no reason to refuse the file: `read_loop` points it out.
            may_be_cut = row.line == len(lines) and len(row.entries) < width
            is_shifted = delimiter is None and len(row.entries) != width and not may_be_cut
            if is_shifted or any(row.entries[len(table.columns) :]):
                raise _wrong_width(row, len(table.columns), delimiter)
    return table


def _is_comment(row: TextRow) -> bool:
    return row[0].startswith(COMMENT_MARKS) and row[0].lower() != "#n/a"


def _is_title_row(row: TextRow) -> bool:
    return row.number_count == 0 and _names_two_quantities(row)


def _names_two_quantities(row: TextRow) -> bool:
    columns = [Column.titled(entry.rstrip(",")) for entry in row.entries[:MOST_TITLES_TRIED]]
    return len([column for column in columns if column.role]) >= 2


def _require_same_titles(row: TextRow, header: _Header) -> None:
    if [entry for entry in row.entries if entry] != [entry for entry in header.title_entries if entry]:
        raise InputError(f"line {row.line} starts a second table with other titles: save each in its own file")


def _wrong_width(row: TextRow, column_count: int, delimiter: str | None) -> InputError:
    advice = "fill or remove it"
    if delimiter == ",":
        advice = "if its commas mark decimals too, save it with semicolons or tabs"
    return InputError(f"line {row.line} has {len(row.entries)} cells where the table has {column_count}: {advice}")


def _first_data_row(rows: list[TextRow]) -> int:
    for index, row in enumerate(rows):
        # A remark such as "size, 2, 3" has numbers too, but then the titles follow within a row or two.
        if _is_mostly_numbers(row) and not any(map(_is_title_row, rows[index + 1 : index + 3])):
            return index
    if any(map(_names_two_quantities, rows[:MOST_ROWS_TRIED_AS_TITLES])):
        raise InputError("the file holds no rows of measurements")
    raise InputError("the file holds no table: no line has two numbers")


def _is_mostly_numbers(row: TextRow) -> bool:
    # It takes two letters running to make a word, since a number may have one for its exponent.
    words = [entry for entry in row.entries if re.search(r"[^\W\d_]{2}", entry)]
    return row.number_count >= max(2, len(words)) and not row[0].startswith(COMMENT_MARKS)


def _header_above(first_data: int, rows: list[TextRow], lines: list[str], delimiter: str | None) -> _Header:
    """Read the titles, units and comments over the row of this index. Without titles, the columns are untitled."""
    width = len(rows[first_data].entries)
    # These are the entries of each row that could be part of a header, by the row's index and going upward.
    above = {
        index: _header_entries(lines[rows[index].line - 1], delimiter, width)
        for index in reversed(range(max(first_data - MOST_HEADER_ROWS, 0), first_data))
        if rows[index].number_count < 2
    }
    candidates = {index: _as_titles(index, above) for index in above}
    title_row = _best_title_row(candidates, first_data, width)
    if title_row is None:
        return _Header([UNTITLED] * width, [], first_data)

    columns = candidates[title_row]
    end = title_row + 1
    if _is_unit_row(above.get(end, [])):
        end += 1
        # Origin's third line of titles tells its curves apart.
        comments = above.get(end, [])
        if len(comments) == len(columns) and not rows[end].number_count:
            columns = [replace(column, comment=comment) for column, comment in zip(columns, comments, strict=True)]
            end += 1
    return _Header(columns, rows[title_row].entries, end)


def _best_title_row(candidates: dict[int, list[Column]], first_data: int, width: int) -> int | None:
    """Take the nearest row that names a field or a signal, or else the one just above the data if it is as wide."""
    titled = {index: columns for index, columns in candidates.items() if _has_two_titles(columns)}
    for index, columns in titled.items():
        if any(column.role in FIELD_ROLES + SIGNAL_ROLES for column in columns):
            return index
    just_above = first_data - 1
    if just_above in titled and len(titled[just_above]) == width:
        return just_above
    return None


def _has_two_titles(columns: list[Column]) -> bool:
    return len([column for column in columns if column.title]) >= 2


def _header_entries(line: str, delimiter: str | None, width: int) -> list[str]:
    """Cut a line of titles or units, which may be a comment and need not be delimited as the numbers are."""
    line = line.lstrip("#% " if delimiter else "#% \t")
    if delimiter and delimiter in line:
        return split(line, delimiter)
    # A title may itself hold spaces, so the first way is taken that gives an entry for each column.
    at_commas = split(line, ",") if "," in line else []
    words_with_brackets = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)  # H (Oe) M (emu)
    at_spaces = split(line, None)
    at_wide_gaps = re.split(r"\s{2,}|\t", line.strip())
    after_brackets = re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", line)  # Magnetic Field (Oe) Long Moment (emu)
    ways = (at_commas, words_with_brackets, at_spaces, at_wide_gaps, after_brackets)
    return next((entries for entries in ways if len(entries) == width), [])


def _as_titles(index: int, above: dict[int, list[str]]) -> list[Column]:
    """Read a row as titles, with the units under it. A row that gives the units of the one above has no titles."""
    titles = above[index]
    previous = above.get(index - 1, [])
    following = above.get(index + 1, [])
    if _is_unit_row(titles) and len(previous) > 1 and not _is_unit_row(previous):
        return []
    if _is_unit_row(following):
        unit_entries = following + [""] * len(titles)
        titles = [_with_unit(title, unit) for title, unit in zip(titles, unit_entries, strict=False)]
    return [Column.titled(title) for title in titles]


def _with_unit(title: str, unit_entry: str) -> str:
    unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit_entry).strip()
    return f"{title} ({unit})" if unit else title


def _is_unit_row(entries: list[str]) -> bool:
    """Tell whether all entries are units, or at least two and half of them, since some units are unknown here."""
    filled = [entry for entry in entries if entry]
    unit_count = len([entry for entry in filled if units.is_unit(entry.strip("#()[] ")) or entry[0] in "([#"])
    return bool(filled) and (unit_count == len(filled) or unit_count >= max(2, len(filled) / 2))
