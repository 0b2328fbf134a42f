"""Quantum Design's PPMS, MPMS and MPMS3. One file may hold rows of several kinds, each in columns of its own."""

from ...tools.errors import InputError
from ..tabular import summaries
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import Instrument, Sheet, line_matching
from ..tabular.text_rows import delimiter_of, rows_of

ERRORS = {
    "moment": ("m. std. err.", "std dev"),
    "dc moment fixed ctr": ("dc moment err fixed ctr",),
    "dc moment free ctr": ("dc moment err free ctr",),
    "long moment": ("long scan std dev", "long std dev"),
    "dc moment": ("dc std. err.", "dc moment err"),
    "m-dc": ("m-std.dev.",),
    "avg. moment": ("std dev", "moment std dev"),
    "m'": ("m' scan std dev", "m-std.dev."),
    "m''": ("m-std.dev.",),
    'm"': ('m" scan std dev',),
    "ac x'": ("ac x' std err.", "ac x' std. err."),
    "ac x''": ("ac x'' std err.", "ac x'' std. err."),
    'ac x"': ('ac x" std. err.', 'ac x" std err.'),
}
MOMENTS = tuple(ERRORS)[:7]
TITLES = {
    Role.FIELD: ("magnetic field", "field"),
    Role.MOMENT: MOMENTS,
    Role.REAL: ("m'", "ac x'"),
    Role.IMAGINARY: ("m''", 'm"', "ac x''", 'ac x"'),
    Role.DRIVE: ("amplitude", "drive amplitude", "ac drive"),
    Role.FREQUENCY: ("ac frequency", "wave frequency", "frequency"),
    Role.TEMPERATURE: ("temperature", "avg. temperature"),
    Role.TIME: ("time stamp", "time"),
    **dict.fromkeys((Role.INTERNAL, Role.INDUCTION, Role.SUSCEPTIBILITY, Role.REMANENCE, Role.ERROR, Role.CURVE), ()),
}


def _sheet(lines: list[str]) -> Sheet:
    start = (line_matching(lines, r"\[data\]$") or 0) + 1
    rows = rows_of(lines[start:], delimiter_of(lines[start:]) or ",", start + 1)
    if not rows:
        raise InputError("the file is cut off: nothing follows [Data]")
    sheet = Sheet([Column.titled(title) for title in rows[0].cells], rows[1:])
    if sheet.index("m'") is not None:
        # Beside M', the ACMS's "Moment" is the amplitude of the AC response; and the MPMS's "Amplitude" is no drive.
        drive = "amplitude" if sheet.index("drive amplitude") is None else "drive amplitude"
        sheet.titles = {Role.MOMENT: MOMENTS[1:], Role.AMPLITUDE: ("moment",), Role.DRIVE: (drive,)}
    if (comment := sheet.index("comment")) is not None:
        # A sequence's comment has a row to itself.
        sheet.breaks = {row.line: row[comment] for row in sheet.rows if row[comment] and row.numbers <= 1}
    summaries.set_aside(sheet)
    return sheet


QUANTUM_DESIGN = Instrument(
    "Quantum Design",
    r'^[",;\t ]*\[data\][",;\t ]*$',
    _sheet,
    TITLES,
    ERRORS,
    mass=r"^INFO\W+(?=[\d.]+\W+SAMPLE_MASS|WEIGHT)(?:WEIGHT[, ]+)?([\d.]+) *([mk]?g\b)?",
    mass_unit="mg",
)
