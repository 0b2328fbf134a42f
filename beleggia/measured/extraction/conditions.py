"""This module reads the conditions that are recorded beside the signal: the temperature, the time and the frequency.

The correction does not need them, so they are never a reason to refuse a file. A column that is not numbers in a known
unit, such as a time of day, is passed on as text.
"""

from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from .. import units
from ..tabular.column_titles import Role
from .measured_rows import MeasuredRows

UNIT_TABLES = {Role.TEMPERATURE: units.KELVIN_OFFSETS, Role.TIME: units.SECONDS, Role.FREQUENCY: units.HERTZ}


class Conditions(NamedTuple):
    in_si: dict[Role, np.ndarray]  # each (n,)
    as_text: dict[str, list[str]]  # by the column's title
    description: dict[str, str]  # items for `Loop.description`


def read_conditions(measured: MeasuredRows) -> Conditions:
    """Convert the first column of each role that can be converted, and keep the others as text."""
    table = measured.table
    conditions = Conditions(in_si={}, as_text={}, description={})
    for role in UNIT_TABLES:
        for index in _columns_to_read(measured, role):
            values = None if role in conditions.in_si else _in_si(measured, index, role)
            if values is None:
                conditions.as_text[table.columns[index].title] = [row[index] for row in measured.rows]
            elif role == Role.TEMPERATURE and _has_no_thermometer(table.columns[index].unit, values):
                continue
            else:
                conditions.in_si[role] = values
            conditions.description.setdefault(str(role), table.label(index))
    return conditions


def _columns_to_read(measured: MeasuredRows, role: Role) -> list[int]:
    if role == Role.FREQUENCY and not measured.choice.is_ac:
        return []
    columns = measured.table.columns_with(role)
    # An instrument's own names are in order of merit, so only the first is of interest.
    return columns[:1] if role in measured.table.names_by_role else columns


def _in_si(measured: MeasuredRows, index: int, role: Role) -> np.ndarray | None:
    column = measured.table.columns[index]
    conversion = units.lookup(column.unit, UNIT_TABLES[role])
    if conversion is None or column.has_multiplier:
        return None
    try:
        values = measured.numbers(index)
    except InputError:
        return None
    return values + conversion if role == Role.TEMPERATURE else values * conversion


def _has_no_thermometer(unit: str, kelvins: np.ndarray) -> bool:
    """An instrument with no thermometer writes -273.15 °C in every row."""
    is_celsius = units.lookup(unit, units.KELVIN_OFFSETS) != 0
    return is_celsius and bool((kelvins == 0).all())
