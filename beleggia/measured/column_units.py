"""This module settles a column's unit, between what its title says and what the user asks for.

The user's unit serves where the title has none, has an unknown one, or leaves it in doubt. If the two contradict each
other, the column is refused: a unit is never guessed.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..tools.arguments import refusal
from ..tools.errors import AccuracyWarning, InputError, warn
from . import units
from .tabular.column_titles import Column, Role


class FieldUnit(NamedTuple):
    name: str
    to_si: float  # the factor to A/m


class SignalUnit(NamedTuple):
    name: str
    kind: str  # as in `Loop.kind`
    to_si: float
    is_per_field: bool

    @property
    def quantity(self) -> tuple[str, bool]:
        """Two columns are in the same SI unit only if this is equal."""
        return self.kind, self.is_per_field


def field_unit_of(column: Column, requested: str | None) -> FieldUnit:
    name = _settled_unit("field", column, requested, lambda unit: units.lookup(unit, units.FIELD))
    to_si = units.lookup(name, units.FIELD)
    if not to_si:
        raise _unknown_unit("field", name, units.FIELD)
    _warn_of_doubt(name)
    return FieldUnit(name, to_si)


def signal_unit_of(column: Column, role: Role, requested: str | None) -> SignalUnit:
    tables = _possible_units(column, role, requested)
    name = _settled_unit("moment", column, requested, lambda unit: units.signal_scale(unit, tables))
    scale = units.signal_scale(name, tables)
    if scale is None:
        raise _unknown_unit("moment", name, [unit for table in tables.values() for unit in table])
    _warn_of_doubt(name)
    return SignalUnit(name, scale.kind, scale.to_si, is_per_field(column, role, name))


def is_per_field(column: Column, role: Role, unit: str) -> bool:
    """Tell whether a signal is divided by the field already, as χ and χ' are, and m' is if its unit is emu/Oe."""
    if role not in (Role.AC_REAL, Role.AC_IMAGINARY):
        return role == Role.SUSCEPTIBILITY
    return column.names_chi or units.signal_scale(unit) is None


def unit_in_title(column: Column) -> str:
    """Return the unit that the title states, which may be the whole title, or else an empty string."""
    if not column.unit and not column.role and units.is_unit(column.title):
        return column.title
    return column.unit


def _possible_units(column: Column, role: Role, requested: str | None) -> dict[str, units.UnitTable]:
    """Return the units that a signal's column may have, by the kind of signal that they mean."""
    if role == Role.INDUCTION:
        return {"flux density": units.FIELD}
    tables = units.SIGNAL_PER_FIELD if is_per_field(column, role, requested or column.unit) else units.SIGNAL
    if column.writes_four_pi:
        tables = {kind: _with_emu_over_four_pi(table) for kind, table in tables.items()}
    if column.is_four_pi_m:
        # Here gauss is not ambiguous: 4πM in gauss converts as a field does.
        return tables | {"magnetization": units.FIELD | tables["magnetization"]}
    return tables


def _with_emu_over_four_pi(table: units.UnitTable) -> units.UnitTable:
    """Take the 4π out of 4πM in emu. In SI units, "4πM" is only the cgs name for M or µ0 M, and has no factor."""
    return {unit: to_si / (4 * math.pi) if "emu" in unit else to_si for unit, to_si in table.items()}


def _settled_unit(quantity: str, column: Column, requested: str | None, meaning: Callable[[str], object]) -> str:
    """Choose between two units, which agree if their `meaning` is equal. `quantity` is "field" or "moment"."""
    stated = unit_in_title(column)
    if requested:
        title_is_certain = not (column.has_multiplier or column.unit_is_assumed) and meaning(stated) is not None
        if title_is_certain and meaning(stated) != meaning(str(requested)):
            raise InputError(
                f"--{quantity}-unit says {requested}, but the file says {stated}: "
                "leave the option out, or mend the file"
            )
        return str(requested)
    if column.has_multiplier:
        raise InputError(
            f"the factor in the title {column.title[:60]!r} may multiply or divide: "
            f'state the unit of the numbers as they stand, as in --{quantity}-unit "1e-3 {stated or "emu"}"'
        )
    if not stated:
        raise InputError(f"the file states no unit for the {quantity}: give --{quantity}-unit")
    return stated


def _warn_of_doubt(unit: str) -> None:
    doubt = units.doubt_about(unit)
    if doubt:
        warn(doubt, AccuracyWarning)


def _unknown_unit(quantity: str, unit: str, known: Iterable[str]) -> InputError:
    expected = f'one of {", ".join(known)}, perhaps as "1e-3 ..."'
    return refusal(f"the {quantity}'s unit (--{quantity}-unit)", expected, unit)
