"""This module reads the files of MicroSense's (also ADE's and DMS's) vibrating-sample magnetometer.

The header declares each column on a line of its own. Only the first block between @@Data and @@END Data is read: it is
as measured, whereas a second may have been manipulated.
"""

import re

from ...tools.errors import InputError
from ..tabular import summaries
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import RawTable
from ..tabular.text_rows import rows_of
from .declaration import Instrument, index_of_line

# This fits "Column 3: Applied Field, Applied Field [Oe]".
COLUMN_DECLARATION = re.compile(r"(?i)\s*column +(?P<number>\d+): *(?P<name>[^,]*?) *,.*\[(?P<unit>.*)\]")


def _find_table(lines: list[str]) -> RawTable:
    """Take the columns that the header declares, and the rows of the first block of data."""
    marker = index_of_line(lines, "@@data")
    if marker is None:
        raise InputError("the file is cut off: it has no @@Data")
    columns = _declared_columns(lines[:marker])
    start = marker + 1
    stop = index_of_line(lines, "@@end data", marker)
    rows = rows_of(lines[start:stop], delimiter=None, first_line=start + 1)
    # The heading of a section may have a number too, but is mostly words.
    rows = [row for row in rows if row.number_count > len(row.entries) / 2]
    table = RawTable(columns, rows)
    summaries.set_aside(table)

    if stop is None:
        table.warnings.append("the file is cut short: it has no @@END Data")
    angle = table.column_named("field angle")
    if angle is not None and len({row[angle] for row in rows if row[angle]}) > 1:
        table.warnings.append("the field's angle changes within the file, and one factor serves only one direction")
    return table


def _declared_columns(header_lines: list[str]) -> list[Column]:
    """Each section of a measurement may declare the columns again, and they must all agree."""
    title_by_number: dict[str, str] = {}
    for line in header_lines:
        declaration = COLUMN_DECLARATION.match(line)
        if declaration:
            title = f"{declaration['name']} [{declaration['unit']}]"
            first_title = title_by_number.setdefault(declaration["number"], title)
            if title != first_title:
                raise InputError("its sections have different columns: save each in its own file")
    return [Column.titled(title) for title in title_by_number.values()]


MICROSENSE = Instrument(
    name="MicroSense, first block of data",
    signature=r"^\s*@@Columns",
    find_table=_find_table,
    names_by_role={
        Role.FIELD: ("applied field for plot", "applied field"),
        Role.MOMENT: ("signal x direction",),
        Role.TEMPERATURE: ("temperature",),
        Role.TIME: ("time since start",),
    },
)
