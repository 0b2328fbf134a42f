"""Princeton's MicroMag 2900 and 3900, with a header of many lines or the older one of a single line."""

import re
from dataclasses import replace
from itertools import pairwise

from ...tools.errors import InputError
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import DRIFT, Instrument, Sheet, line_matching
from ..tabular.text_rows import delimiter_of, looks_numeric, rows_of, split

UNITS = {"cgs": ("Oe", "emu"), "si": ("A/m", "A m²"), "hybrid si": ("T", "A m²")}
TITLES = {Role.FIELD: ("field",), Role.MOMENT: ("direct moment", "moment"), Role.REMANENCE: ("remanence",)}


def _assumed_columns(system: str | None) -> list[Column]:
    titles = (
        f"{name} ({unit})" if unit else name
        for name, unit in zip(("Field", "Moment"), UNITS.get(system or "", ("", "")), strict=True)
    )
    return [replace(Column.titled(title), unit_is_assumed=True) for title in titles]


def _measurements(lines: list[str]) -> tuple[Sheet, list[str]]:
    """The last run of rows that start with a number, and the lines above it that hold anything."""
    rows = rows_of(lines, delimiter_of(lines))
    end = max((index + 1 for index, row in enumerate(rows) if row.numbers >= 2 and looks_numeric(row[0])), default=0)
    start = end
    while start and looks_numeric(rows[start - 1][0]):
        start -= 1
    if start == end:
        raise InputError("this MicroMag file holds no rows of measurements")
    sheet = Sheet([], rows[start:end])
    if line_matching(lines, r".*data file ends", rows[end - 1].line) is None:
        sheet.warnings.append("the file may be cut short: it lacks the line that ends a MicroMag file")
    return sheet, [lines[row.line - 1] for row in rows[:start]]


def _point_out_count(sheet: Sheet, claimed: int) -> None:
    if claimed > len(sheet.rows):
        sheet.warnings.append(
            f"the file is cut short: its header claims {claimed:,} rows, and it holds {len(sheet.rows):,}"
        )


def _sheet(lines: list[str]) -> Sheet:
    sheet, above = _measurements(lines)
    header = "\n".join(above)
    if (claimed := re.search(r"(?i)number of data\W+(\d{1,9})\b", header)) and int(claimed[1]) > len(sheet.rows):
        raise InputError(f"the file is cut off: its header claims {claimed[1]} rows, and it holds {len(sheet.rows)}")
    if claimed := re.search(r"(?i)ndata\W+(\d{1,9})\b", header):
        _point_out_count(sheet, int(claimed[1]))
    names = re.findall(r"(?i)(?:direct )?[a-z]+", above[-2] if len(above) > 1 else "")
    # The superscript is often lost to a code page.
    stated = [re.sub(r"^Am(?:[^\w/]*|Â²)(?=/|$)", "Am²", unit) for unit in re.findall(r"\(([^()]*)\)", above[-1])]
    if len(stated) >= 2 and len(names) == len(stated):
        sheet.columns = [Column.titled(f"{name} ({unit})") for name, unit in zip(names, stated, strict=True)]
    else:
        system = re.search(r"(?i)units of measure\W+(cgs|si|hybrid si)\b", header)
        sheet.columns = _assumed_columns(system[1].lower() if system else None)
        sheet.is_remanence = bool(re.search(r"(?im)^\W*remanence curves", header))
    if re.search(r"(?im)^\W*first-order reversal", header):
        _divide_reversal_curves(sheet)
    return sheet


def _divide_reversal_curves(sheet: Sheet) -> None:
    """Each curve rises from its reversal field, and comes after one point at the calibration field."""
    starts = [0, *(index + 1 for index, (a, b) in enumerate(pairwise(sheet.rows)) if b.line > a.line + 1)]
    for number, (start, stop) in enumerate(pairwise([*starts, len(sheet.rows)])):
        sheet.breaks[sheet.rows[start].line] = DRIFT if number % 2 == 0 and stop - start == 1 else ""


def _old_sheet(lines: list[str]) -> Sheet:
    sheet, above = _measurements(lines)
    items = [*split(above[0], delimiter_of(above[:1]) or ","), *[""] * 30]
    # The oldest version has three items fewer before the units.
    system = items[26 if items[1] == "0" else 29]
    sheet.columns = _assumed_columns(dict(zip("012", UNITS, strict=True)).get(system))
    if items[1] != "0" and re.fullmatch(r"[0-9]{1,9}", items[13]):
        _point_out_count(sheet, int(items[13]))
    return sheet


MICROMAG = Instrument(
    "MicroMag",
    r'\A\s*"?(micromag|model [23]900)',
    _sheet,
    {**TITLES, Role.TEMPERATURE: ("temperature",), Role.TIME: ("time",)},
)
OLD_MICROMAG = Instrument(
    "MicroMag, old header", r'\A\s*"?model [23]900[^\n,;\t]*([,;\t][^\n,;\t]*){20}', _old_sheet, TITLES
)
