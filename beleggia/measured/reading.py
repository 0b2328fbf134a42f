"""`read_loop`: from a magnetometer's file to a Loop. Nothing is guessed; a doubt names the option that settles it."""

import csv
from typing import Any

import numpy as np

from .. import arguments
from ..errors import InputError
from ..io.files import PathLike, as_path, decoded, naming, read_bytes
from . import cells, units
from .cells import Row
from .columns import Column
from .formats import Sheet, sheet_of
from .loop import Loop

LARGEST_FILE = 2**28


def read_loop(
    path: PathLike,
    *,
    field_unit: str | None = None,
    moment_unit: str | None = None,
    field_column: str | int | None = None,
    moment_column: str | int | None = None,
    decimal: str | None = None,
) -> Loop:
    """Read a Quantum Design or MicroMag file, or a plain table.

    Units are needed where the file states none. A column is named by its title or by its number from 1.
    `decimal` is "point" or "comma", for numbers such as 1,234 that could be either.
    """
    file = as_path(path)
    arguments.choice("decimal", decimal, (None, *cells.DECIMALS))
    with naming(file):
        try:
            sheet = sheet_of(decoded(read_bytes(file, LARGEST_FILE)))
        except csv.Error as error:
            raise InputError(f"this is not a table of text ({error})") from None
        field, moment = _required(sheet, "field", field_column), _required(sheet, "moment", moment_column)
        if field == moment:
            raise InputError(f"the field and the moment must be different columns; both are column {field + 1}")
        field_unit, moment_unit = _stated_units(sheet.columns[field], sheet.columns[moment], field_unit, moment_unit)
        mark = cells.DECIMALS[decimal] if decimal else cells.decimal_mark(sheet.rows, [field, moment])
        # A row of words alone is a remark.
        read = [
            (row, cells.value(row, field, mark), cells.value(row, moment, mark)) for row in sheet.rows if row.numbers
        ]
        measured = [entry for entry in read if None not in entry]
        if not measured:
            raise InputError(f"no row has both a field in column {field + 1} and a moment in column {moment + 1}")
        rows, applied, signal = zip(*measured, strict=True)
        description = {
            "format": sheet.format,
            "field": f"{_label(sheet, field)}, in {field_unit}",
            "moment": f"{_label(sheet, moment)}, in {moment_unit}",
        }
        details = _conditions(sheet, rows, mark, description)
        details.update(skipped=len(sheet.rows) - len(rows), description=description, path=str(file))
        return Loop.from_arrays(applied, signal, field_unit, moment_unit, **details)


def _label(sheet: Sheet, index: int) -> str:
    title = sheet.columns[index].title
    return f"column {index + 1}" + (f" {title[:60]!r}" if title else "")


def _candidates(sheet: Sheet, role: str) -> list[int]:
    for name in sheet.preferred.get(role, ()):
        for index, column in enumerate(sheet.columns):
            if column.name == name and any(cells.looks_numeric(row[index]) for row in sheet.rows):
                return [index]
    return [] if sheet.preferred else [index for index, column in enumerate(sheet.columns) if column.role == role]


def _required(sheet: Sheet, role: str, asked: str | int | None) -> int:
    if asked is not None:
        wanted = str(asked).strip().lower()
        found = [i for i, column in enumerate(sheet.columns) if wanted in (str(i + 1), column.title.lower())]
        found = found or [i for i, column in enumerate(sheet.columns) if wanted == column.name]
    else:
        found = _candidates(sheet, role)
        filled = [i for i in range(len(sheet.columns)) if any(row[i] for row in sheet.rows)] if not found else []
        if len(filled) == 2:
            # Two bare columns are field then moment, as every instrument writes them, unless a title says otherwise.
            first, second = (sheet.columns[i] for i in filled)
            swapped = first.role == "moment" or second.role == "field" or first.title.lower().strip("()[]") == "emu"
            index = filled[(role == "moment") != swapped]
            found = [index] if sheet.columns[index].role == "" else []
    if len(found) != 1:
        listed = ", ".join(_label(sheet, index) for index in (found or range(len(sheet.columns)))[:12])
        problem = "could be any of" if found else "is not named in" if asked is None else "is not among"
        raise InputError(f"the {role} {problem} {listed}: choose it with --{role}-column")
    return found[0]


def _stated_units(field: Column, moment: Column, field_unit: str | None, moment_unit: str | None) -> tuple[str, str]:
    meanings = {"field": lambda unit: units.lookup(unit, units.FIELD), "moment": units.signal_unit}
    chosen = {}
    for (role, meaning), column, asked in zip(
        meanings.items(), (field, moment), (field_unit, moment_unit), strict=True
    ):
        own = column.unit or (column.title if not column.role and units.is_unit(column.title) else "")
        if asked and meaning(own) and meaning(own) != meaning(str(asked)):
            raise InputError(
                f"--{role}-unit says {asked}, but the file says {own}: leave the option out, or mend the file"
            )
        chosen[role] = asked or own
    if missing := [role for role, unit in chosen.items() if not unit]:
        options = " and ".join(f"--{role}-unit" for role in missing)
        raise InputError(
            f"the file states no unit for the {' or the '.join(missing)}: give {options} (such as Oe and emu)"
        )
    return chosen["field"], chosen["moment"]


def _conditions(sheet: Sheet, rows: tuple[Row, ...], mark: str, description: dict[str, str]) -> dict[str, Any]:
    """Temperature and time: in K and s where their unit is known, and otherwise as the file's own text."""
    details: dict[str, Any] = {"other": {}}
    for role, table in (("temperature", units.KELVIN_OFFSETS), ("time", units.SECONDS)):
        for index in _candidates(sheet, role):
            column = sheet.columns[index]
            constant = units.lookup(column.unit, table)
            try:
                values = np.array([cells.value(row, index, mark) for row in rows], float)
            except InputError:
                constant = None
            if constant is None or role in details:
                details["other"][column.title] = [row[index] for row in rows]
            else:
                with np.errstate(over="ignore"):
                    details[role] = values + constant if role == "temperature" else values * constant
            description.setdefault(role, _label(sheet, index))
    return details
