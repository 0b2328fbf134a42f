"""`read_loop` takes a magnetometer's file to a `Loop`.

A file's layout is inferred: its delimiter, its rows of summaries, and the order of two untitled columns. Units and
decimal marks are not. Where a file leaves those in doubt, the message names the option that settles it, in the spelling
of the command line.
"""

import csv
from pathlib import Path

import numpy as np

from ..io.files import PathLike, as_path, decoded, naming, read_bytes
from ..tools import arguments
from ..tools.errors import AccuracyWarning, InputError, warn
from .extraction.column_choice import choose_columns
from .extraction.measured_rows import measured_rows
from .extraction.to_loop import UserStatements, loop_from
from .instruments import instrument_of
from .instruments.declaration import Instrument
from .loop import Loop
from .tabular.column_titles import Role
from .tabular.notation import DECIMAL_MARKS
from .tabular.raw_table import RawTable
from .tabular.text_rows import is_last_row_cut
from .tabular.workbook import is_workbook, workbook_text

# This is 256 MiB. A whole file is held as Python strings, which take many times its size in memory.
MOST_FILE_BYTES = 2**28
# A message lists this many specimens, to stay readable.
MOST_LISTED = 12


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
    """Read loops, runs at constant field or AC susceptibility from a magnetometer's file, a table or a workbook.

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
    arguments.choice("decimal", decimal, (None, *DECIMAL_MARKS))
    arguments.choice("field_is", field_is, (None, "applied", "internal"))
    constant_field = None if field is None else arguments.number("field", field)
    user = UserStatements(field_unit, moment_unit, constant_field, field_is)

    # A damaged file's numbers may overflow. `Loop` refuses them, so NumPy need not warn as well.
    with naming(file), np.errstate(over="ignore", invalid="ignore"):
        text = _text_of(file, sheet)
        instrument = instrument_of(text)
        table = _table_in(text, instrument, file.suffix)
        choice = choose_columns(table, field_column, moment_column, ac)
        measured = measured_rows(table, choice, decimal)
        loop = loop_from(measured, instrument, user, instrument.sample_mass(text), file)
        if curve is None:
            _point_out_several_specimens(table)
        else:
            loop = loop.only(curve)
    for message in table.warnings:
        warn(f"{file}: {message}", AccuracyWarning)
    return loop


def _text_of(file: Path, sheet: str | int | None) -> str:
    data = read_bytes(file, MOST_FILE_BYTES)
    if is_workbook(data):
        return workbook_text(data, sheet, MOST_FILE_BYTES)
    if sheet is not None:
        raise InputError("--sheet must be left out: this is not a workbook")
    return decoded(data).replace("\0", "")


def _table_in(text: str, instrument: Instrument, suffix: str) -> RawTable:
    """Let the instrument find its table, and then apply the checks that all files share."""
    lines = text.split("\n")
    try:
        table = instrument.find_table(lines)
    except csv.Error as error:
        raise InputError(f"this is not a table of text ({error})") from None
    table.names_by_role = {**instrument.names_by_role, **table.names_by_role}
    if suffix.lower() in instrument.remanence_suffixes:
        table.is_remanence = True

    ends_without_line_end = len(table.rows) > 1 and table.rows[-1].line == len(lines)
    if ends_without_line_end and is_last_row_cut(table.rows):
        cut_row = table.rows.pop()
        table.warnings.append(f"the file is cut short in line {cut_row.line:,}, which is left out")
    if not any(row.number_count >= 2 for row in table.rows):
        raise InputError("the file holds no rows of measurements")
    return table


def _point_out_several_specimens(table: RawTable) -> None:
    columns = [index for index in table.columns_with(Role.CURVE) if "specimen" in table.columns[index].name]
    if not columns:
        return
    specimens = list(dict.fromkeys(row[columns[0]] for row in table.rows if row.number_count))
    if len(specimens) > 1:
        listed = ", ".join(specimens[:MOST_LISTED])
        table.warnings.append(
            f"it holds the specimens {listed}, which all get one volume and factor: choose with --curve"
        )
