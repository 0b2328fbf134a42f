"""This module picks the columns that hold the field and the signal.

The user's choice comes first, then the columns' roles, and last the habit that two bare columns are the field and then
the moment. If several columns would do, the file is refused with a message that names the option to settle it.
"""

from dataclasses import dataclass

from ...tools.errors import InputError
from ..tabular.column_titles import FIELD_ROLES, SIGNAL_ROLES, Role
from ..tabular.raw_table import RawTable

# A message lists this many columns, to stay readable.
MOST_LISTED = 12


@dataclass(frozen=True)
class ColumnChoice:
    """The columns are given by their indices."""

    field: int | None  # None for a file with no field, such as a run at a constant one
    signals: list[int]  # each row's signal is in the first of these that it fills
    role: Role  # of the signal

    @property
    def is_ac(self) -> bool:
        return self.role == Role.AC_REAL

    @property
    def field_and_signals(self) -> list[int]:
        return self.signals if self.field is None else [self.field, *self.signals]


def choose_columns(
    table: RawTable, field_column: str | int | None, moment_column: str | int | None, ac: bool
) -> ColumnChoice:
    """Pick the columns. The last three arguments are those of `read_loop`."""
    field = None if field_column is None else _requested_column(table, "field", field_column)
    if moment_column is None:
        signals, role = _find_signals(table, field, ac)
    else:
        signals = [_requested_column(table, "moment", moment_column)]
        role = _role_of_requested_signal(table, signals[0])
    if field is None:
        field = _find_field(table, signals, role)
    if field in signals:
        raise InputError(f"the field and the moment must be different columns; both are column {signals[0] + 1}")
    if table.is_remanence and role == Role.MOMENT:
        role = Role.REMANENCE
    return ColumnChoice(field, signals, role)


def missing_field_error(table: RawTable) -> InputError:
    other_way = ", or give a constant one, as in --field 100 --field-unit Oe"
    return _ask_for_column(table, "field", "is not named in", [], other_way)


def _ask_for_column(table: RawTable, quantity: str, problem: str, candidates: list[int], more: str = "") -> InputError:
    """Word a refusal that lists the candidates, or all the columns if there are none."""
    indices = candidates or range(len(table.columns))
    listed = ", ".join(table.label(index) for index in indices[:MOST_LISTED])
    return InputError(f"the {quantity} {problem} {listed}: choose it with --{quantity}-column{more}")


def _requested_column(table: RawTable, quantity: str, request: str | int) -> int:
    """Find a column by its number from 1 or its whole title, or else by its title without the unit."""
    text = str(request).strip().lower()
    matches = [index for index, column in enumerate(table.columns) if text in (str(index + 1), column.title.lower())]
    if not matches:
        matches = [index for index, column in enumerate(table.columns) if text == column.name]
    if len(matches) != 1:
        raise _ask_for_column(table, quantity, "could be any of" if matches else "is not among", matches)
    return matches[0]


def _role_of_requested_signal(table: RawTable, index: int) -> Role:
    role = table.role(index)
    if role in (Role.AC_AMPLITUDE, Role.AC_IMAGINARY):
        raise InputError(f"{table.label(index)} is an {role}, not a moment: give --ac, or the part in phase")
    return role if role in SIGNAL_ROLES else Role.MOMENT


def _find_signals(table: RawTable, field: int | None, ac: bool) -> tuple[list[int], Role]:
    """Return the columns of the first role in SIGNAL_ROLES that the table has, and that role."""
    has_field = field is not None or any(table.columns_with(role) for role in FIELD_ROLES)
    for role in (Role.AC_REAL,) if ac else SIGNAL_ROLES:
        if role == Role.INDUCTION and not has_field:
            # With no H beside it, B is the applied field.
            continue
        candidates = [index for index in table.columns_with(role) if index != field]
        # Only an instrument's own list of names says which of several columns is the best.
        if len(candidates) > 1 and role not in table.names_by_role:
            raise _ask_for_column(table, "moment", "could be any of", candidates)
        if candidates:
            return candidates, role

    _refuse_unusable_signals(table, ac)
    bare_signal = _signal_of_two_columns(table, field)
    if bare_signal is None:
        more = "" if has_field else ", and the field with --field-column"
        raise _ask_for_column(table, "moment", "is not named in", [], more)
    return [bare_signal], Role.MOMENT


def _refuse_unusable_signals(table: RawTable, ac: bool) -> None:
    """Say why no signal was found, if the reason is not simply that the titles are unknown."""
    if ac:
        raise InputError("--ac needs a column of the AC response in phase, such as M' or χ'; the file has none")
    amplitudes = table.columns_with(Role.AC_AMPLITUDE)
    if amplitudes:
        raise InputError(
            f"{table.label(amplitudes[0])} is an AC amplitude, which cannot be corrected without its phase"
        )
    if any(table.role(index) in (Role.MOMENT, Role.AC_REAL) for index in range(len(table.columns))):
        raise InputError("the file holds no rows of measurements: its columns for the moment are empty")


def _signal_of_two_columns(table: RawTable, field: int | None) -> int | None:
    """Two bare columns are the field and then the moment, as instruments write them, unless a title says otherwise."""
    filled = _filled_columns(table)
    if len(filled) != 2:
        return None
    first, second = filled
    if field is None:
        first_is_moment = table.columns[first].title.lower().strip("()[]") == "emu"
        is_swapped = first_is_moment or table.role(second) in (*FIELD_ROLES, Role.INDUCTION)
    else:
        is_swapped = field == second
    signal = first if is_swapped else second
    return signal if table.role(signal) == Role.NONE else None


def _find_field(table: RawTable, signals: list[int], signal_role: Role) -> int | None:
    for role in (*FIELD_ROLES, Role.INDUCTION):
        candidates = [index for index in table.columns_with(role) if index not in signals]
        if len(candidates) > 1 and role not in table.names_by_role:
            return _field_of_curves_side_by_side(table, candidates, signals[0])
        if candidates:
            return candidates[0]
    if signal_role in (Role.AC_REAL, Role.SUSCEPTIBILITY):
        # A bare column beside a susceptibility could as well be the temperature or the frequency.
        return None
    others = [index for index in _filled_columns(table) if index not in signals]
    if len(others) == 1 and table.role(others[0]) == Role.NONE:
        return others[0]
    return None


def _field_of_curves_side_by_side(table: RawTable, fields: list[int], signal: int) -> int:
    """Such curves have fields of one name, and each has its field just before its moment."""
    names = {table.columns[index].name for index in fields}
    if signal - 1 not in fields or len(names) > 1:
        raise _ask_for_column(table, "field", "could be any of", fields)
    return signal - 1


def _filled_columns(table: RawTable) -> list[int]:
    return [index for index in range(len(table.columns)) if any(row[index] for row in table.rows)]
