"""Lake Shore's 7400 and 8600 series."""

import re

from ..tabular.column_titles import Role
from ..tabular.plain_table import plain_sheet
from ..tabular.raw_table import Instrument, Sheet, blanked, line_matching

NUMBER = r"[-+]?[.,]?\d"


def _sheet_7400(lines: list[str]) -> Sheet:
    """Results and the sample's mass follow the rows."""
    start = (line_matching(lines, r"\*+ *data *\*+") or 0) + 1
    first = line_matching(lines, NUMBER, start)
    stop = None if first is None else line_matching(lines, rf"(?!{NUMBER})\S", first)
    sheet = plain_sheet(blanked(lines, start, stop))
    if stop is not None and (more := line_matching(lines, rf"{NUMBER}\S*\s+{NUMBER}", stop)) is not None:
        sheet.warnings.append(
            f"more rows of numbers, from line {more + 1} on, are left out: they are no part of the first table"
        )
    return sheet


def _sheet_8600(lines: list[str]) -> Sheet:
    tables = [index for index, line in enumerate(lines) if line.lstrip('" ').upper().startswith("##DATA TABLE")]
    kept = [""] * len(lines)
    for start in tables:
        stop = line_matching(lines, "#", start + 1)
        kept[start + 1 : stop] = lines[start + 1 : stop]
    sheet, text = plain_sheet(kept), "\n".join(lines[: tables[0]] if tables else [])
    sheet.is_remanence = bool(re.search(r"(?im)^\W*#.*\b(remanence|dcd|irm)\b.*measurement", text))
    if re.search(r"(?im)^\W*#forc", text):
        sheet.titles = {Role.CURVE: ("step", "iteration", "segment")}
    if factor := re.search(r"(?i)demagnetization factor: *(\d*[.,]?0*[1-9]\d*)", text):
        sheet.warnings.append(
            f"its header has a demagnetization factor of {factor[1]}: if the field is corrected already, give "
            "--field-is internal"
        )
    statuses = [index for index, column in enumerate(sheet.columns) if column.name.endswith("status")]
    if bad := sum(
        row.numbers > 0 and any(row[index].upper() not in ("GOOD", "") for index in statuses) for row in sheet.rows
    ):
        sheet.warnings.append(f"{bad:,} rows have a status other than GOOD, and are kept")
    return sheet


LAKE_SHORE_7400 = Instrument(
    "Lake Shore 7400", r"^\W{0,3}\*{3} *DATA *\*{3}", _sheet_7400, mass=r"^\s*Mass\s+([\d.]+)\s*(\w+)"
)
LAKE_SHORE_8600 = Instrument(
    "Lake Shore 8600",
    r'^"?##DATA TABLE',
    _sheet_8600,
    {Role.CURVE: ("step", "iteration")},
    # The program's default of one gram says nothing about the sample.
    mass=r"^Mass: *(?!1\.0* g)([\d.]+) *(\w+)",
)
