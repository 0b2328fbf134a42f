"""This module reads the files of Quantum Design's PPMS, ACMS, MPMS and MPMS3.

The titles and rows follow the line [Data]. One file may hold rows of several kinds of measurement, and each kind fills
columns of its own and leaves the others empty.
"""

from ...tools.errors import InputError
from ..tabular import summaries
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import NamesByRole, RawTable
from ..tabular.text_rows import delimiter_of, rows_of
from .declaration import Instrument, index_of_line

# These are the names of the DC moment's columns, with the best first, and the names that their errors may have.
DC_MOMENTS_AND_ERRORS = {
    "moment": ("m. std. err.", "std dev"),
    "dc moment fixed ctr": ("dc moment err fixed ctr",),
    "dc moment free ctr": ("dc moment err free ctr",),
    "long moment": ("long scan std dev", "long std dev"),
    "dc moment": ("dc std. err.", "dc moment err"),
    "m-dc": ("m-std.dev.",),
    "avg. moment": ("std dev", "moment std dev"),
}
AC_ERROR_NAMES = {
    "m'": ("m' scan std dev", "m-std.dev."),
    "m''": ("m-std.dev.",),
    'm"': ('m" scan std dev',),
    "ac x'": ("ac x' std err.", "ac x' std. err."),
    "ac x''": ("ac x'' std err.", "ac x'' std. err."),
    'ac x"': ('ac x" std. err.', 'ac x" std err.'),
}
NAMES_BY_ROLE = {
    Role.FIELD: ("magnetic field", "field"),
    Role.MOMENT: tuple(DC_MOMENTS_AND_ERRORS),
    Role.AC_REAL: ("m'", "ac x'"),
    Role.AC_IMAGINARY: ("m''", 'm"', "ac x''", 'ac x"'),
    Role.DRIVE: ("amplitude", "drive amplitude", "ac drive"),
    Role.FREQUENCY: ("ac frequency", "wave frequency", "frequency"),
    Role.TEMPERATURE: ("temperature", "avg. temperature"),
    Role.TIME: ("time stamp", "time"),
    # Among the dozens of other columns, none may be taken for one of these by its title.
    **dict.fromkeys((Role.INTERNAL, Role.INDUCTION, Role.SUSCEPTIBILITY, Role.REMANENCE, Role.ERROR, Role.CURVE), ()),
}


def _find_table(lines: list[str]) -> RawTable:
    start = (index_of_line(lines, r"\[data\]$") or 0) + 1
    delimiter = delimiter_of(lines[start:]) or ","
    rows = rows_of(lines[start:], delimiter, first_line=start + 1)
    if not rows:
        raise InputError("the file is cut off: nothing follows [Data]")
    table = RawTable([Column.titled(title) for title in rows[0].entries], rows[1:])
    if table.column_named("m'") is not None:
        table.names_by_role = _names_beside_ac_moment(table)
    comment = table.column_named("comment")
    if comment is not None:
        # A comment from the measuring sequence has a row to itself, with at most a time stamp beside it.
        table.curve_starts = {row.line: row[comment] for row in table.rows if row[comment] and row.number_count <= 1}
    summaries.set_aside(table)
    return table


def _names_beside_ac_moment(table: RawTable) -> NamesByRole:
    """Beside M', the ACMS's "Moment" is the amplitude of the AC response, and the MPMS's "Amplitude" is no drive."""
    dc_moments = tuple(name for name in DC_MOMENTS_AND_ERRORS if name != "moment")
    drive = "amplitude" if table.column_named("drive amplitude") is None else "drive amplitude"
    return {Role.MOMENT: dc_moments, Role.AC_AMPLITUDE: ("moment",), Role.DRIVE: (drive,)}


QUANTUM_DESIGN = Instrument(
    name="Quantum Design",
    signature=r'^[",;\t ]*\[data\][",;\t ]*$',
    find_table=_find_table,
    names_by_role=NAMES_BY_ROLE,
    error_names={**DC_MOMENTS_AND_ERRORS, **AC_ERROR_NAMES},
    # This fits both "INFO,90,SAMPLE_MASS" and "INFO, WEIGHT, 90 mg".
    mass_pattern=r"^INFO\W+(?=[\d.]+\W+SAMPLE_MASS|WEIGHT)(?:WEIGHT[, ]+)?([\d.]+) *([mk]?g\b)?",
    default_mass_unit="mg",
)
