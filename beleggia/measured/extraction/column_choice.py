"""Which columns hold the field and the signal, and in which units. A doubt names the option that settles it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...tools.arguments import refusal
from ...tools.errors import InputError
from .. import units
from ..tabular.column_titles import FIELDS, SIGNALS, Column, Role
from ..tabular.raw_table import Sheet

Asked = str | int | None


@dataclass(frozen=True)
class Selection:
    """Each row's signal is in the first of `signals` that it fills."""

    field: int | None
    signals: list[int]
    role: Role


def select(sheet: Sheet, field_column: Asked, moment_column: Asked, ac: bool) -> Selection:
    field = None if field_column is None else _named(sheet, "field", field_column)
    if moment_column is not None:
        signals = [_named(sheet, "moment", moment_column)]
        if (role := sheet.role(signals[0])) in (Role.AMPLITUDE, Role.IMAGINARY):
            raise InputError(f"{sheet.label(signals[0])} is an {role}, not a moment: give --ac, or the part in phase")
        role = role if role in SIGNALS else Role.MOMENT
    else:
        signals, role = _signals(sheet, field, ac)
    if field is None:
        field = _field(sheet, signals, role)
    if field in signals:
        raise InputError(f"the field and the moment must be different columns; both are column {signals[0] + 1}")
    return Selection(field, signals, Role.REMANENCE if sheet.is_remanence and role == Role.MOMENT else role)


def _doubt(sheet: Sheet, what: str, problem: str, among: list[int], options: str = "") -> InputError:
    listed = ", ".join(sheet.label(index) for index in (among or range(len(sheet.columns)))[:12])
    return InputError(f"the {what} {problem} {listed}: choose it with --{what}-column{options}")


def _named(sheet: Sheet, what: str, asked: str | int) -> int:
    wanted = str(asked).strip().lower()
    found = [i for i, column in enumerate(sheet.columns) if wanted in (str(i + 1), column.title.lower())]
    found = found or [i for i, column in enumerate(sheet.columns) if wanted == column.name]
    if len(found) != 1:
        raise _doubt(sheet, what, "could be any of" if found else "is not among", found)
    return found[0]


def _filled(sheet: Sheet) -> list[int]:
    return [index for index in range(len(sheet.columns)) if any(row[index] for row in sheet.rows)]


def _signals(sheet: Sheet, field: int | None, ac: bool) -> tuple[list[int], Role]:
    for role in (Role.REAL,) if ac else SIGNALS:
        found = [index for index in sheet.having(role) if index != field]
        if role == Role.INDUCTION and field is None and not any(map(sheet.having, FIELDS)):
            # With no H beside it, B is the applied field.
            continue
        if len(found) > 1 and role not in sheet.titles:
            raise _doubt(sheet, "moment", "could be any of", found)
        if found:
            return found, role
    if ac:
        raise InputError("--ac needs a column of the AC response in phase, such as M' or χ'; the file has none")
    if amplitudes := sheet.having(Role.AMPLITUDE):
        raise InputError(
            f"{sheet.label(amplitudes[0])} is an AC amplitude, which cannot be corrected without its phase"
        )
    if any(sheet.role(index) in (Role.MOMENT, Role.REAL) for index in range(len(sheet.columns))):
        raise InputError("the file holds no rows of measurements: its columns for the moment are empty")
    if len(filled := _filled(sheet)) == 2:
        # Two bare columns are field then moment, as every instrument writes them, unless a title says otherwise.
        first, second = filled
        swapped = (
            sheet.role(second) in (*FIELDS, Role.INDUCTION) or sheet.columns[first].title.lower().strip("()[]") == "emu"
        )
        if not sheet.role(index := first if field == second or (swapped and field is None) else second):
            return [index], Role.MOMENT
    has_field = field is not None or any(map(sheet.having, FIELDS))
    raise _doubt(sheet, "moment", "is not named in", [], ", and the field with --field-column" * (not has_field))


def _field(sheet: Sheet, signals: list[int], signal_role: Role) -> int | None:
    for role in (*FIELDS, Role.INDUCTION):
        found = [index for index in sheet.having(role) if index not in signals]
        if len(found) > 1 and role not in sheet.titles:
            # Curves side by side each have their field just before their moment.
            if signals[0] - 1 not in found or len({sheet.columns[index].name for index in found}) > 1:
                raise _doubt(sheet, "field", "could be any of", found)
            return signals[0] - 1
        if found:
            return found[0]
    others = [index for index in _filled(sheet) if index not in signals]
    if len(others) == 1 and not sheet.role(others[0]) and signal_role not in (Role.REAL, Role.SUSCEPTIBILITY):
        return others[0]
    return None


def no_field(sheet: Sheet) -> InputError:
    return _doubt(sheet, "field", "is not named in", [], ", or give a constant one, as in --field 100 --field-unit Oe")


def is_response(column: Column, role: Role, unit: str) -> bool:
    """Whether a signal is divided by the field already."""
    if role != Role.REAL:
        return role == Role.SUSCEPTIBILITY
    return not column.name.removeprefix("re").strip(" (").startswith("m") or not units.signal_unit(unit)


def field_factor(column: Column, asked: str | None) -> tuple[str, float]:
    """The field's unit, and its factor to A/m."""
    unit = _unit("field", column, asked, lambda text: units.lookup(text, units.FIELD))
    if not (factor := units.lookup(unit, units.FIELD)):
        raise _unknown("field", unit, units.FIELD)
    return unit, factor


def signal_factor(column: Column, role: Role, asked: str | None) -> tuple[str, str, float]:
    """The signal's unit, its kind, and its factor to SI."""
    tables = units.RESPONSE if is_response(column, role, asked or column.unit) else units.SIGNAL
    if role == Role.INDUCTION:
        tables = {str(role): units.FIELD}
    elif column.is_four_pi_m:
        tables = tables | {"magnetization": units.FIELD | tables["magnetization"]}
    unit = _unit("moment", column, asked, lambda text: units.signal_unit(text, tables))
    if not (found := units.signal_unit(unit, tables)):
        raise _unknown("moment", unit, [name for table in tables.values() for name in table])
    return unit, *found


def _unit(what: str, column: Column, asked: str | None, meaning: Callable[[str], object]) -> str:
    own = own_unit(column)
    if column.has_factor and not asked:
        raise InputError(
            f"the factor in the title {column.title[:60]!r} may multiply or divide: "
            f'state the unit of the numbers as they stand, as in --{what}-unit "1e-3 {own or "emu"}"'
        )
    if asked and not (column.has_factor or column.unit_is_assumed) and meaning(own) not in (None, meaning(str(asked))):
        raise InputError(f"--{what}-unit says {asked}, but the file says {own}: leave the option out, or mend the file")
    if not (asked or own):
        raise InputError(f"the file states no unit for the {what}: give --{what}-unit")
    return str(asked or own)


def own_unit(column: Column) -> str:
    return column.unit or (column.title if not column.role and units.is_unit(column.title) else "")


def _unknown(what: str, unit: str, known: Iterable[str]) -> InputError:
    return refusal(f"the {what}'s unit (--{what}-unit)", "one of " + ", ".join(known) + ', perhaps as "1e-3 ..."', unit)
