"""Where each kind of file keeps its column titles and its rows."""

import re
from dataclasses import dataclass

from ..errors import InputError
from . import units
from .cells import Row, delimiter_of, looks_numeric, rows_of, split
from .columns import ROLES, Column

MICROMAG_UNITS = {"cgs": ("Oe", "emu"), "si": ("A/m", "A m²"), "hybrid si": ("T", "A m²")}


@dataclass(frozen=True)
class Sheet:
    """`preferred` names, for a role, the titles to try in order where an instrument writes several candidates."""

    format: str
    columns: list[Column]
    rows: list[Row]
    preferred: dict[str, tuple[str, ...]]


def sheet_of(text: str) -> Sheet:
    lines = text.replace("\0", "").split("\n")
    data = next((index for index, line in enumerate(lines) if line.strip('",;\t ').lower() == "[data]"), None)
    if data is not None:
        return _quantum_design(lines, data + 1)
    if re.match(r'\s*"?(micromag|model [23]900)', text, re.IGNORECASE):
        return _micromag(lines)
    return _plain(lines)


def _quantum_design(lines: list[str], start: int) -> Sheet:
    rows = rows_of(lines[start:], delimiter_of(lines[start:]), start + 1)
    if not rows:
        raise InputError("the file is cut off: nothing follows [Data]")
    preferred = {
        "field": ("magnetic field", "field"),
        "moment": ("moment", "dc moment fixed ctr", "dc moment free ctr", "long moment", "dc moment", "m-dc"),
        "temperature": ("temperature",),
        "time": ("time stamp", "time"),
    }
    return Sheet("Quantum Design", [Column.titled(title) for title in rows[0].cells], rows[1:], preferred)


def _micromag(lines: list[str]) -> Sheet:
    """The measurements are the last run of rows that start with a number; the first columns are the raw ones."""
    rows = rows_of(lines, delimiter_of(lines))
    end = max((index + 1 for index, row in enumerate(rows) if row.numbers >= 2), default=0)
    start = end
    while start and looks_numeric(rows[start - 1][0]):
        start -= 1
    if start == end or start < 2:
        raise InputError("this MicroMag file holds no rows of measurements")
    header = "\n".join(lines[: rows[start].line])
    claimed = re.search(r"(?i)number of data\W+(\d{1,9})\b", header)
    if claimed and int(claimed[1]) > end - start:
        raise InputError(f"the file is cut off: its header claims {claimed[1]} rows, and it holds {end - start}")
    names = re.findall(r"[A-Za-z]+", lines[rows[start - 2].line - 1])
    stated = re.findall(r"\(([^()]*)\)", lines[rows[start - 1].line - 1])
    if len(stated) < 2 or len(names) != len(stated):
        system = re.search(r"(?i)units of measure\W+(cgs|si|hybrid si)\b", header)
        names, stated = ["Field", "Moment"], list(MICROMAG_UNITS[system[1].lower()] if system else ("", ""))
    columns = [Column.titled(f"{name} ({unit})" if unit else name) for name, unit in zip(names, stated, strict=True)]
    return Sheet("MicroMag", columns, rows[start:end], {role: (role,) for role in ROLES})


def _plain(lines: list[str]) -> Sheet:
    delimiter = delimiter_of(lines)
    rows = rows_of(lines, delimiter)
    data = (index for index, row in enumerate(rows) if _starts_data(row, rows[index + 1 : index + 3]))
    if (start := next(data, None)) is None:
        raise InputError("the file holds no table: no line has two numbers")
    width = len(rows[start].cells)
    columns = [Column("", "", "")] * width
    # The titles are the nearest line above that names a field or a moment, or else the line just above.
    above = range(start - 1, max(start - 50, -1), -1)
    candidates = [
        (index, _titles(lines, rows, index, delimiter, width)) for index in above if not rows[index].numbers >= 2
    ]
    fitting = [(index, titles) for index, titles in candidates if sum(bool(title.title) for title in titles) >= 2]
    named = [(index, titles) for index, titles in fitting if any(t.role in ("field", "moment") for t in titles)]
    if found := named or [(index, titles) for index, titles in fitting if index == start - 1 and len(titles) == width]:
        index, columns = found[0]
        start = index + 1 + _is_unit_row(rows[index + 1])
    rows = [row for row in rows[start:] if not row[0].startswith(("#", "%", "//")) or row[0].lower() == "#n/a"]
    for row in rows:
        if row.numbers >= 2 and (any(row.cells[len(columns) :]) or (delimiter is None and len(row.cells) != width)):
            cause = (
                "if its commas mark decimals too, save it with semicolons or tabs"
                if delimiter == ","
                else "fill or remove it"
            )
            raise InputError(f"line {row.line} has {len(row.cells)} cells where the table has {len(columns)}: {cause}")
    return Sheet("table", columns, rows, {})


def _starts_data(row: Row, following: list[Row]) -> bool:
    words = sum(bool(re.search(r"[^\W\d_]{2}", cell)) for cell in row.cells)
    if row.numbers < 2 or words > row.numbers or row[0].startswith(("#", "%", "//")):
        return False
    # A line such as "size, 2, 3" above the titles has numbers too.
    return not any(
        later.numbers == 0 and sum(Column.titled(cell).role != "" for cell in later.cells) >= 2 for later in following
    )


def _is_unit_row(row: Row) -> bool:
    return not row.numbers and all(units.is_unit(cell.strip("#()[] ")) or cell[:1] in "([#" for cell in row.cells)


def _titles(lines: list[str], rows: list[Row], index: int, delimiter: str | None, width: int) -> list[Column]:
    if _is_unit_row(rows[index]) and index and not rows[index - 1].numbers and len(rows[index - 1].cells) > 1:
        return []

    def cells(row: Row) -> list[str]:
        line = lines[row.line - 1].lstrip("#% " if delimiter else "#% \t")
        if delimiter and delimiter in line:
            return split(line, delimiter)
        # Between spaces, a title may itself hold spaces.
        ways = (
            split(line, None),
            re.split(r"\s{2,}|\t", line.strip()),
            re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", line),
        )
        joined = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        return next((way for way in (joined, *ways) if len(way) == width), [])

    titles = cells(rows[index])
    if _is_unit_row(rows[index + 1]):
        stated = [unit.strip("()[] ") for unit in cells(rows[index + 1])]
        titles = [
            f"{title} ({unit})" if unit else title
            for title, unit in zip(titles, stated + [""] * len(titles), strict=False)
        ]
    return [Column.titled(title) for title in titles]
