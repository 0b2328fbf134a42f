"""This module reads the files of Lake Shore's 7400 and 8600 series, which have plain tables between other text."""

import re

from ..tabular.column_titles import Role
from ..tabular.plain_table import plain_table
from ..tabular.raw_table import RawTable
from .declaration import Instrument, index_of_line, only_lines

START_OF_NUMBER = r"[-+]?[.,]?\d"


def _find_7400_table(lines: list[str]) -> RawTable:
    """The table follows the line ***DATA***, and ends at the next text, where the results and the mass follow."""
    start = (index_of_line(lines, r"\*+ *data *\*+") or 0) + 1
    first_row = index_of_line(lines, START_OF_NUMBER, start)
    stop = None if first_row is None else index_of_line(lines, rf"(?!{START_OF_NUMBER})\S", first_row)
    table = plain_table(only_lines(lines, start, stop))
    later_row = None if stop is None else index_of_line(lines, rf"{START_OF_NUMBER}\S*\s+{START_OF_NUMBER}", stop)
    if later_row is not None:
        table.warnings.append(
            f"more rows of numbers, from line {later_row + 1} on, are left out: they are no part of the first table"
        )
    return table


def _find_8600_table(lines: list[str]) -> RawTable:
    """Each block of rows runs from a line ##DATA TABLE to the next line that starts with #. All are read as one."""
    markers = [index for index, line in enumerate(lines) if line.lstrip('" ').upper().startswith("##DATA TABLE")]
    table_lines = [""] * len(lines)
    for marker in markers:
        block = slice(marker + 1, index_of_line(lines, "#", marker + 1))
        table_lines[block] = lines[block]
    table = plain_table(table_lines)
    if markers:
        _apply_8600_header(table, "\n".join(lines[: markers[0]]))
    _point_out_bad_statuses(table)
    return table


def _apply_8600_header(table: RawTable, header: str) -> None:
    table.is_remanence = bool(re.search(r"(?im)^\W*#.*\b(remanence|dcd|irm)\b.*measurement", header))
    if re.search(r"(?im)^\W*#forc", header):
        # Among first-order reversal curves each segment is a curve, where otherwise it is only a part of one.
        table.names_by_role = {Role.CURVE: ("step", "iteration", "segment")}
    nonzero_factor = re.search(r"(?i)demagnetization factor: *(\d*[.,]?0*[1-9]\d*)", header)
    if nonzero_factor:
        table.warnings.append(
            f"its header has a demagnetization factor of {nonzero_factor[1]}: if the field is corrected already, give "
            "--field-is internal"
        )


def _point_out_bad_statuses(table: RawTable) -> None:
    status_columns = [index for index, column in enumerate(table.columns) if column.name.endswith("status")]
    bad_rows = [
        row
        for row in table.rows
        if row.number_count and any(row[index].upper() not in ("GOOD", "") for index in status_columns)
    ]
    if bad_rows:
        table.warnings.append(f"{len(bad_rows):,} rows have a status other than GOOD, and are kept")


LAKE_SHORE_7400 = Instrument(
    name="Lake Shore 7400",
    signature=r"^\W{0,3}\*{3} *DATA *\*{3}",
    find_table=_find_7400_table,
    mass_pattern=r"^\s*Mass\s+([\d.]+)\s*(\w+)",
)
LAKE_SHORE_8600 = Instrument(
    name="Lake Shore 8600",
    signature=r'^"?##DATA TABLE',
    find_table=_find_8600_table,
    names_by_role={Role.CURVE: ("step", "iteration")},
    # The program's default of one gram says nothing about the sample.
    mass_pattern=r"^Mass: *(?!1\.0* g)([\d.]+) *(\w+)",
)
