"""`read_loop`: from a magnetometer's file to a Loop. Nothing is guessed; a doubt names the option that settles it."""

import csv
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..io.files import PathLike, as_path, decoded, naming, read_bytes
from ..tools import arguments
from ..tools.errors import AccuracyWarning, InputError, warn
from . import units
from .extraction import column_choice as selection
from .extraction.to_loop import Reader
from .instruments import instrument_of
from .loop import Loop
from .tabular import text_rows as cells
from .tabular.column_titles import Role
from .tabular.raw_table import Instrument, Sheet
from .tabular.workbook import is_workbook, workbook_text

LARGEST_FILE = 2**28


def read_loop(
    path: PathLike,
    *,
    field_unit: str | None = None,
    moment_unit: str | None = None,
    field_column: str | int | None = None,
    moment_column: str | int | None = None,
    decimal: str | None = None,
    field: float | None = None,
    field_is: str | None = None,
    ac: bool = False,
    curve: str | int | None = None,
    sheet: str | int | None = None,
) -> Loop:
    """A magnetometer's file, a table or a workbook: loops, runs at constant field, or AC susceptibility.

    Parameters
    ----------
    path : str or path
        The format is told from the content.
    field_unit, moment_unit : str, optional
        Such as "Oe" and "emu", where the file states none.
    field_column, moment_column : str or int, optional
        By title, or by number from 1.
    decimal : {"point", "comma"}, optional
        For numbers such as 1,234 that could be either.
    field : float, optional
        The constant field in `field_unit`, where the file has none; for AC data, the drive's amplitude.
    field_is : {"applied", "internal"}, optional
        Where the file's titles do not tell.
    ac : bool
        Take the AC rows of a file that has DC rows too.
    curve, sheet : str or int, optional
        By title, or by number from 1.

    Returns
    -------
    Loop
        In SI units.

    Examples
    --------
    >>> np.savetxt("loop.csv", [(0, 0), (200, 0.3)], delimiter=",", header="H (kA/m),m (emu)", comments="")
    >>> bg.measured.read_loop("loop.csv").applied.tolist()
    [0.0, 200000.0]
    """
    file = as_path(path)
    arguments.choice("decimal", decimal, (None, *cells.DECIMALS))
    arguments.choice("field_is", field_is, (None, "applied", "internal"))
    constant = None if field is None else arguments.number("field", field)
    with naming(file), np.errstate(over="ignore", invalid="ignore"):
        instrument, table, mass = _opened(file, sheet)
        chosen = selection.select(table, field_column, moment_column, ac)
        loop = Reader(instrument, table, chosen, decimal).loop(field_unit, moment_unit, constant, field_is, mass, file)
        loop = loop if curve is None else loop.only(curve)
    if curve is None and len(specimens := _specimens(table)) > 1:
        listed = ", ".join(specimens[:12])
        table.warnings.append(
            f"it holds the specimens {listed}, which all get one volume and factor: choose with --curve"
        )
    for message in table.warnings:
        warn(f"{file}: {message}", AccuracyWarning, 2)
    return loop


def _opened(file: Path, sheet: str | int | None) -> tuple[Instrument, Sheet, float | None]:
    data = read_bytes(file, LARGEST_FILE)
    if not is_workbook(data) and sheet is not None:
        raise InputError("--sheet must be left out: this is not a workbook")
    text = workbook_text(data, sheet, LARGEST_FILE) if is_workbook(data) else decoded(data).replace("\0", "")
    instrument, lines = instrument_of(text), text.split("\n")
    try:
        table = instrument.sheet(lines)
    except csv.Error as error:
        raise InputError(f"this is not a table of text ({error})") from None
    table.titles = {**instrument.titles, **table.titles}
    table.is_remanence |= file.suffix.lower() in instrument.remanence_suffixes
    if len(table.rows) > 1 and table.rows[-1].line == len(lines) and cells.is_cut(table.rows):
        table.warnings.append(f"the file is cut short in line {table.rows.pop().line:,}, which is left out")
    if not any(row.numbers >= 2 for row in table.rows):
        raise InputError("the file holds no rows of measurements")
    return instrument, table, _mass(instrument, text)


def _mass(instrument: Instrument, text: str) -> float | None:
    if instrument.mass and (found := re.search(instrument.mass, text, re.IGNORECASE | re.MULTILINE)):
        with suppress(ValueError):
            return float(found[1]) * (units.lookup(found[2] or instrument.mass_unit, units.KILOGRAMS) or 0) or None
    return None


def _specimens(sheet: Sheet) -> list[str]:
    columns = [index for index in sheet.having(Role.CURVE) if "specimen" in sheet.columns[index].name]
    return list(dict.fromkeys(row[index] for index in columns[:1] for row in sheet.rows if row.numbers))
