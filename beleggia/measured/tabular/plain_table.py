"""A plain table: where its titles, units and rows are."""

import re
from dataclasses import replace

from ...tools.errors import InputError
from .. import units
from . import summaries
from .column_titles import FIELDS, SIGNALS, Column
from .raw_table import Sheet
from .text_rows import Row, delimiter_of, rows_of, split

COMMENTS = ("#", "%", "//")


def plain_sheet(lines: list[str]) -> Sheet:
    delimiter = delimiter_of(lines)
    rows = rows_of(lines, delimiter)
    data = (index for index, row in enumerate(rows) if _starts_data(row, rows[index + 1 : index + 3]))
    if (start := next(data, None)) is None:
        titled = any(_names_quantities(row.cells) for row in rows[:200])
        raise InputError(
            "the file holds no rows of measurements" if titled else "the file holds no table: no line has two numbers"
        )
    width = len(rows[start].cells)
    above = {
        index: _cells(lines[rows[index].line - 1], delimiter, width)
        for index in range(start - 1, max(start - 50, -1), -1)
        if rows[index].numbers < 2
    }
    columns, heading = [Column("", "", "")] * width, []
    # The titles are the nearest line above that names a field or a moment, or else the line just above.
    candidates = {index: _titles(above, index) for index in above}
    fitting = {index: titles for index, titles in candidates.items() if sum(bool(t.title) for t in titles) >= 2}
    named = [index for index, titles in fitting.items() if any(t.role in FIELDS + SIGNALS for t in titles)]
    for index in (named or [index for index in fitting if index == start - 1 and len(fitting[index]) == width])[:1]:
        columns, heading = fitting[index], rows[index].cells
        start = index + 1 + _is_unit_row(above.get(index + 1, []))
        # Origin's third line of titles tells its curves apart.
        if start > index + 1 and len(comments := above.get(start, [])) == len(columns) and not rows[start].numbers:
            columns, start = [replace(c, comment=text) for c, text in zip(columns, comments, strict=True)], start + 1
    sheet = Sheet(columns, [row for row in rows[start:] if not row[0].startswith(COMMENTS) or row[0].lower() == "#n/a"])
    summaries.set_aside(sheet)
    for row in sheet.rows:
        if not row.numbers and _names_quantities(row.cells):
            if [cell for cell in row.cells if cell] != [cell for cell in heading if cell]:
                raise InputError(f"line {row.line} starts a second table with other titles: save each in its own file")
            sheet.breaks[row.line] = ""
        # A last line that is cut short is pointed out later.
        uneven = (
            delimiter is None and len(row.cells) != width and not (row.line == len(lines) and len(row.cells) < width)
        )
        if row.numbers >= 2 and (any(row.cells[len(columns) :]) or uneven):
            cause = (
                "if its commas mark decimals too, save it with semicolons or tabs"
                if delimiter == ","
                else "fill or remove it"
            )
            raise InputError(f"line {row.line} has {len(row.cells)} cells where the table has {len(columns)}: {cause}")
    return sheet


def _names_quantities(cells: list[str]) -> bool:
    return sum(bool(Column.titled(cell.rstrip(",")).role) for cell in cells[:200]) >= 2


def _starts_data(row: Row, following: list[Row]) -> bool:
    words = sum(bool(re.search(r"[^\W\d_]{2}", cell)) for cell in row.cells)
    if row.numbers < 2 or words > row.numbers or row[0].startswith(COMMENTS):
        return False
    # A line such as "size, 2, 3" above the titles has numbers too.
    return not any(later.numbers == 0 and _names_quantities(later.cells) for later in following)


def _is_unit_row(cells: list[str]) -> bool:
    known = [units.is_unit(cell.strip("#()[] ")) or cell[0] in "([#" for cell in cells if cell]
    return bool(known) and (all(known) or sum(known) >= max(2, len(known) / 2))


def _cells(line: str, delimiter: str | None, width: int) -> list[str]:
    """Of a line of titles or units, which need not be separated as the numbers are."""
    line = line.lstrip("#% " if delimiter else "#% \t")
    if delimiter and delimiter in line:
        return split(line, delimiter)
    # Between spaces, a title may itself hold spaces.
    ways = (
        split(line, ",") if "," in line else [],
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line),
        split(line, None),
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", line),
    )
    return next((way for way in ways if len(way) == width), [])


def _titles(above: dict[int, list[str]], index: int) -> list[Column]:
    titles = above[index]
    if _is_unit_row(titles) and len(above.get(index - 1, [])) > 1 and not _is_unit_row(above[index - 1]):
        return []
    if _is_unit_row(below := above.get(index + 1, [])):
        stated = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip() for unit in below] + [""] * len(titles)
        titles = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, stated, strict=False)]
    return [Column.titled(title) for title in titles]
