"""MicroSense's (ADE's, DMS's) VSM. Its first block of data is as measured, and a second may have been manipulated."""

import re

from ...tools.errors import InputError
from ..tabular import summaries
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import Instrument, Sheet, line_matching
from ..tabular.text_rows import rows_of


def _sheet(lines: list[str]) -> Sheet:
    if (start := line_matching(lines, "@@data")) is None:
        raise InputError("the file is cut off: it has no @@Data")
    titles: dict[str, str] = {}
    for line in lines[:start]:
        found = re.match(r"(?i)\s*column +(\d+): *([^,]*?) *,.*\[(.*)\]", line)
        if found and titles.setdefault(found[1], title := f"{found[2]} [{found[3]}]") != title:
            raise InputError("its sections have different columns: save each in its own file")
    stop = line_matching(lines, "@@end data", start)
    rows = [row for row in rows_of(lines[start + 1 : stop], None, start + 2) if row.numbers > len(row.cells) / 2]
    sheet = Sheet([Column.titled(title) for title in titles.values()], rows)
    summaries.set_aside(sheet)
    if stop is None:
        sheet.warnings.append("the file is cut short: it has no @@END Data")
    if (angle := sheet.index("field angle")) is not None and len({row[angle] for row in rows if row[angle]}) > 1:
        sheet.warnings.append("the field's angle changes within the file, and one factor serves only one direction")
    return sheet


MICROSENSE = Instrument(
    "MicroSense, first block of data",
    r"^\s*@@Columns",
    _sheet,
    {
        Role.FIELD: ("applied field for plot", "applied field"),
        Role.MOMENT: ("signal x direction",),
        Role.TEMPERATURE: ("temperature",),
        Role.TIME: ("time since start",),
    },
)
