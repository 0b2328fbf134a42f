"""This module reads the files of Princeton's MicroMag 2900 and 3900.

A newer file has a header of many lines, which usually ends with a line of titles and a line of units. An older one has
a single line of settings and no titles. Without titles, the columns are the field and the moment, in the system of
units that the header names.
"""

import re
from dataclasses import replace
from itertools import pairwise

from ...tools.errors import InputError
from ..tabular.column_titles import Column, Role
from ..tabular.notation import looks_numeric
from ..tabular.raw_table import DRIFT, RawTable
from ..tabular.text_rows import delimiter_of, rows_of, split
from .declaration import Instrument, index_of_line

TITLES_BY_UNIT_SYSTEM = {
    "cgs": ("Field (Oe)", "Moment (emu)"),
    "si": ("Field (A/m)", "Moment (A m²)"),
    "hybrid si": ("Field (T)", "Moment (A m²)"),
}
TITLES_WITHOUT_UNITS = ("Field", "Moment")
# Beside a remanence, the direct moment is the one that was measured in the field.
NAMES_BY_ROLE = {Role.FIELD: ("field",), Role.MOMENT: ("direct moment", "moment"), Role.REMANENCE: ("remanence",)}

# These are positions among the settings of the old header. Version "0" has three settings fewer before the units.
VERSION_POSITION = 1
ROW_COUNT_POSITION = 13
UNITS_POSITION = 29
UNITS_POSITION_IN_VERSION_0 = 26
UNIT_SYSTEM_BY_CODE = {"0": "cgs", "1": "si", "2": "hybrid si"}


def _find_table(lines: list[str]) -> RawTable:
    table, header_lines = _rows_and_header(lines)
    header = "\n".join(header_lines)
    _check_row_count(table, header)
    table.columns = _titled_columns(header_lines)
    if not table.columns:
        unit_system = re.search(r"(?i)units of measure\W+(cgs|si|hybrid si)\b", header)
        table.columns = _assumed_columns(unit_system[1].lower() if unit_system else "")
        table.is_remanence = bool(re.search(r"(?im)^\W*remanence curves", header))
    if re.search(r"(?im)^\W*first-order reversal", header):
        _mark_reversal_curves(table)
    return table


def _find_old_table(lines: list[str]) -> RawTable:
    table, header_lines = _rows_and_header(lines)
    settings = split(header_lines[0], delimiter_of(header_lines[:1]) or ",")
    # Settings that are missing read as empty.
    settings += [""] * UNITS_POSITION
    is_version_0 = settings[VERSION_POSITION] == "0"
    units_code = settings[UNITS_POSITION_IN_VERSION_0 if is_version_0 else UNITS_POSITION]
    table.columns = _assumed_columns(UNIT_SYSTEM_BY_CODE.get(units_code, ""))
    if not is_version_0 and re.fullmatch(r"[0-9]{1,9}", settings[ROW_COUNT_POSITION]):
        _point_out_missing_rows(table, int(settings[ROW_COUNT_POSITION]))
    return table


def _rows_and_header(lines: list[str]) -> tuple[RawTable, list[str]]:
    """Return a table that has no columns yet, and the lines above it that hold anything.

    The header may have tables of its own, so the measurements are the last run of rows that start with a number.
    """
    rows = rows_of(lines, delimiter_of(lines))
    numeric = [index for index, row in enumerate(rows) if row.number_count >= 2 and looks_numeric(row[0])]
    if not numeric:
        raise InputError("this MicroMag file holds no rows of measurements")
    start = last = numeric[-1]
    while start > 0 and looks_numeric(rows[start - 1][0]):
        start -= 1
    table = RawTable(columns=[], rows=rows[start : last + 1])
    if index_of_line(lines, r".*data file ends", start=rows[last].line) is None:
        table.warnings.append("the file may be cut short: it lacks the line that ends a MicroMag file")
    return table, [lines[row.line - 1] for row in rows[:start]]


def _check_row_count(table: RawTable, header: str) -> None:
    """Compare the rows with the header's count, which is its "Number of data", or "NData" in a file of FORCs.

    A loop that lacks rows is refused. A set of FORCs only gets a warning, since its earlier curves are still whole.
    """
    claimed = re.search(r"(?i)number of data\W+(\d{1,9})\b", header)
    if claimed and int(claimed[1]) > len(table.rows):
        raise InputError(f"the file is cut off: its header claims {claimed[1]} rows, and it holds {len(table.rows)}")
    claimed = re.search(r"(?i)ndata\W+(\d{1,9})\b", header)
    if claimed:
        _point_out_missing_rows(table, int(claimed[1]))


def _point_out_missing_rows(table: RawTable, claimed_count: int) -> None:
    if claimed_count > len(table.rows):
        table.warnings.append(
            f"the file is cut short: its header claims {claimed_count:,} rows, and it holds {len(table.rows):,}"
        )


def _titled_columns(header_lines: list[str]) -> list[Column]:
    """Read the header's last two lines as titles and units, or return no columns if they are something else."""
    if len(header_lines) < 2:
        return []
    names = re.findall(r"(?i)(?:direct )?[a-z]+", header_lines[-2])
    units = re.findall(r"\(([^()]*)\)", header_lines[-1])
    if len(units) < 2 or len(names) != len(units):
        return []
    # The superscript of Am² is often lost or garbled by a wrong code page.
    units = [re.sub(r"^Am(?:[^\w/]*|Â²)(?=/|$)", "Am²", unit) for unit in units]
    return [Column.titled(f"{name} ({unit})") for name, unit in zip(names, units, strict=True)]


def _assumed_columns(unit_system: str) -> list[Column]:
    titles = TITLES_BY_UNIT_SYSTEM.get(unit_system, TITLES_WITHOUT_UNITS)
    return [replace(Column.titled(title), unit_is_assumed=True) for title in titles]


def _mark_reversal_curves(table: RawTable) -> None:
    """Empty lines divide the rows into blocks. In turn, these are one point at the calibration field and one curve."""
    rows = table.rows
    after_empty_line = [index for index in range(1, len(rows)) if rows[index].line > rows[index - 1].line + 1]
    for block, (start, stop) in enumerate(pairwise([0, *after_empty_line, len(rows)])):
        is_calibration = block % 2 == 0 and stop - start == 1
        table.curve_starts[rows[start].line] = DRIFT if is_calibration else ""


MICROMAG = Instrument(
    name="MicroMag",
    signature=r'\A\s*"?(micromag|model [23]900)',
    find_table=_find_table,
    names_by_role={**NAMES_BY_ROLE, Role.TEMPERATURE: ("temperature",), Role.TIME: ("time",)},
)
OLD_MICROMAG = Instrument(
    name="MicroMag, old header",
    # The first line has the model, and then twenty settings or more.
    signature=r'\A\s*"?model [23]900[^\n,;\t]*([,;\t][^\n,;\t]*){20}',
    find_table=_find_old_table,
    names_by_role=NAMES_BY_ROLE,
)
