"""This module reads the measurements table of MagIC, the database of rock magnetism, in its data models 2.5 and 3.

The table starts under a line "tab measurements", and ends at a line of ">". Its titles have no units, since the data
model fixes each column's unit.
"""

import re

from ...tools.errors import InputError
from ..tabular.column_titles import Column, Role
from ..tabular.notation import looks_numeric
from ..tabular.raw_table import RawTable
from ..tabular.text_rows import rows_of
from .declaration import Instrument, index_of_line

TABLE_MARKER = r"tab[ a-z]*[\t,;]+ *(magic_)?measurements\b"
# For each role, these are the names of its columns with their units. Model 2.5 has the longer names.
COLUMNS = {
    Role.FIELD: {"meas field dc": "T", "measurement lab field dc": "T"},
    Role.MOMENT: {
        "magn moment": "A m²",
        "magn volume": "A/m",
        "magn mass": "A m²/kg",
        "measurement magn moment": "A m²",
        "measurement magn volume": "A/m",
        "measurement magn mass": "A m²/kg",
    },
    Role.AC_REAL: {"susc chi volume": "SI", "susc chi mass": "m³/kg"},
    Role.AC_IMAGINARY: {"susc chi qdr volume": "SI", "susc chi qdr mass": "m³/kg"},
    Role.DRIVE: {"meas field ac": "T"},
    Role.FREQUENCY: {"meas freq": "Hz"},
    Role.TEMPERATURE: {"meas temp": "K", "measurement temp": "K"},
    Role.CURVE: {"specimen": "", "er specimen name": "", "experiment": "", "magic experiment name": ""},
}
# A treatment's field was applied, and switched off again, before a remanence was measured.
TREATMENT_FIELDS = {"treat dc field": "T", "treatment dc field": "T"}
UNIT_BY_NAME = {name: unit for columns in (*COLUMNS.values(), TREATMENT_FIELDS) for name, unit in columns.items()}
# These method codes stand for laboratory protocols (LP) and treatments (LT) after which a remanence is measured.
REMANENCE_CODES = r"LP-(BCR|IRM|ARM|DIR|PI)|LT-(AF|T-|IRM|NO)"


def _find_table(lines: list[str]) -> RawTable:
    """A table of remanences alone is read as such. Among other measurements, they are left out."""
    start = (index_of_line(lines, TABLE_MARKER) or 0) + 1
    stop = index_of_line(lines, ">>>", start)
    # The standard has tabs, but a spreadsheet may have saved the file again.
    first_lines = "".join(lines[start : start + 3])
    delimiter = next((character for character in "\t;," if character in first_lines), "\t")
    rows = rows_of(lines[start:stop], delimiter, first_line=start + 1)
    if not rows:
        raise InputError("the file holds no rows of measurements")
    table = RawTable([_column(title) for title in rows[0].entries], rows[1:])

    remanence_lines = _lines_of_remanence(table)
    if len(remanence_lines) == len(table.rows):
        table.is_remanence = True
        table.names_by_role = {Role.FIELD: (*TREATMENT_FIELDS, *COLUMNS[Role.FIELD])}
    else:
        table.excluded = dict.fromkeys(remanence_lines, "of remanence, which was not measured in the field")
    return table


def _column(title: str) -> Column:
    name = title.lower().replace("_", " ")
    return Column(title, name, UNIT_BY_NAME.get(name, ""))


def _lines_of_remanence(table: RawTable) -> list[int]:
    """List the lines whose moment has a method code of remanence, or has no field beside it."""
    names = [column.name for column in table.columns]
    code_columns = [index for index, name in enumerate(names) if name.endswith("method codes")]
    field_columns = [index for index, name in enumerate(names) if name in COLUMNS[Role.FIELD]]
    moment_columns = [index for index, name in enumerate(names) if name in COLUMNS[Role.MOMENT]]
    lines = []
    for row in table.rows:
        has_moment = any(looks_numeric(row[index]) for index in moment_columns)
        has_field = any(row[index] for index in field_columns)
        has_remanence_code = any(re.search(REMANENCE_CODES, row[index]) for index in code_columns)
        if has_moment and (has_remanence_code or not has_field):
            lines.append(row.line)
    return lines


MAGIC = Instrument(
    name="MagIC",
    signature=rf'^"?{TABLE_MARKER}',
    find_table=_find_table,
    # Every role is listed, so that none is guessed from a title.
    names_by_role={role: tuple(COLUMNS.get(role, ())) for role in Role},
)
