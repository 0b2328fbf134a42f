"""The measurements table of the MagIC database, in its data models 2.5 and 3, which fix each column's unit."""

import re

from ...tools.errors import InputError
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import Instrument, Sheet, line_matching
from ..tabular.text_rows import looks_numeric, rows_of

MARK = r"tab[ a-z]*[\t,;]+ *(magic_)?measurements\b"
UNITS = {
    Role.FIELD: {"meas field dc": "T", "measurement lab field dc": "T"},
    Role.MOMENT: {"magn moment": "A m²", "magn volume": "A/m", "magn mass": "A m²/kg"},
    Role.REAL: {"susc chi volume": "SI", "susc chi mass": "m³/kg"},
    Role.IMAGINARY: {"susc chi qdr volume": "SI", "susc chi qdr mass": "m³/kg"},
    Role.DRIVE: {"meas field ac": "T"},
    Role.FREQUENCY: {"meas freq": "Hz"},
    Role.TEMPERATURE: {"meas temp": "K", "measurement temp": "K"},
    Role.CURVE: {"specimen": "", "er specimen name": "", "experiment": "", "magic experiment name": ""},
}
UNITS[Role.MOMENT] |= {f"measurement {name}": unit for name, unit in UNITS[Role.MOMENT].items()}
TREATMENTS = {"treat dc field": "T", "treatment dc field": "T"}
REMANENCE_CODES = r"LP-(BCR|IRM|ARM|DIR|PI)|LT-(AF|T-|IRM|NO)"


def _sheet(lines: list[str]) -> Sheet:
    start = (line_matching(lines, MARK) or 0) + 1
    delimiter = next((mark for mark in "\t;," if mark in "".join(lines[start : start + 3])), "\t")
    rows = rows_of(lines[start : line_matching(lines, ">>>", start)], delimiter, start + 1)
    if not rows:
        raise InputError("the file holds no rows of measurements")
    known = {name: unit for own in (*UNITS.values(), TREATMENTS) for name, unit in own.items()}
    names = [title.lower().replace("_", " ") for title in rows[0].cells]
    sheet = Sheet(
        [Column(title, name, known.get(name, "")) for title, name in zip(rows[0].cells, names, strict=True)], rows[1:]
    )
    codes = [index for index, name in enumerate(names) if name.endswith("method codes")]
    fields = [index for index, name in enumerate(names) if name in UNITS[Role.FIELD]]
    moments = [index for index, name in enumerate(names) if name in UNITS[Role.MOMENT]]
    remanent = [
        row.line
        for row in sheet.rows
        if any(looks_numeric(row[index]) for index in moments)
        and (any(re.search(REMANENCE_CODES, row[index]) for index in codes) or not any(row[index] for index in fields))
    ]
    if len(remanent) == len(sheet.rows):
        sheet.is_remanence, sheet.titles = True, {Role.FIELD: (*TREATMENTS, *UNITS[Role.FIELD])}
    else:
        sheet.excluded = dict.fromkeys(remanent, "of remanence, which was not measured in the field")
    return sheet


MAGIC = Instrument(
    "MagIC", rf'^"?{MARK}', _sheet, dict.fromkeys(Role, ()) | {role: tuple(own) for role, own in UNITS.items()}
)
