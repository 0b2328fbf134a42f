"""Remake the tables of validation.md, below its "## Tables" line: python docs/validate.py

Each table is a list of entries, and each entry compares one of our values with a reference. The page is written only
if all of them agree. tests/factors/test_tables.py checks the same entries, and that they fail with faulty kernels.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import beleggia as bg
from beleggia.bodies.solids import SOLIDS

# The references are the tests'. Under pytest their folder is on the path already.
if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import answers

PAGE = Path(__file__).with_name("validation.md")
MARK = "## Tables\n"

# What is asked of a factor that the page prints. It is far below the papers' last digits.
TOL = 1e-7


@dataclass(frozen=True)
class Entry:
    """One comparison. `compute()` must come within `allowed` of `expected`, as a fraction of it if `is_relative`."""

    row: str
    column: str
    compute: Callable[[], float | np.ndarray]
    expected: float | np.ndarray
    allowed: float
    is_relative: bool = False
    printed: str = ""  # the paper's figure
    error: float = TOL  # a bound on that of our value, which decides how many of its digits are shown
    is_misprint: bool = False

    def agrees(self, value):
        scale = abs(self.expected) if self.is_relative else 1
        return bool(np.abs(value - self.expected).max() <= self.allowed * scale)


@dataclass(frozen=True)
class Table:
    """`layout` takes pairs of an entry and its value, and gives the rows of the page, with the header first."""

    title: str
    note: str
    entries: list[Entry]
    layout: Callable[[list], list[list[str]]]
    is_closed_form: bool = False


def converged_digits(value, error, most_decimals):
    """Write a value with as many decimals as stay the same throughout its error, up to `most_decimals`."""
    decimals = most_decimals
    while f"{value - error:.{decimals}f}" != f"{value + error:.{decimals}f}":
        decimals -= 1
    return f"{value:.{decimals}f}"


def decimals_of(printed):
    return len(printed.partition(".")[2])


def bounds_only(results):
    """Give each column's bound, because the differences themselves are round-off that depends on the processor."""
    columns = {}
    for entry, _ in results:
        columns.setdefault(entry.column, []).append(entry)
    rows = [["Quantity", "Cases", "Every difference is below"]]
    for column, entries in columns.items():
        kind = "relative" if entries[0].is_relative else "absolute"
        rows.append([column, str(len(entries)), f"{max(entry.allowed for entry in entries):.0e}, {kind}"])
    return rows


def side_by_side(row_title, results, least_decimals=0):
    """Give "printed / ours" in each cell, where ours has one more decimal if that has converged."""
    cells = {}
    for entry, value in results:
        ours = converged_digits(value, entry.error, max(decimals_of(entry.printed) + 1, least_decimals))
        cells.setdefault(entry.row, {})[entry.column] = f"{entry.printed} / {ours}"
    columns = list(dict.fromkeys(entry.column for entry, _ in results))
    return [[row_title, *columns], *([row, *(cells[row][column] for column in columns)] for row in cells)]


def factor(make_body, kind="magnetometric", axis=2, **settings):
    """Compute one factor of a new body, so that nothing is kept from an earlier entry."""
    if kind == "fluxmetric":
        return bg.fluxmetric(make_body(), "xyz"[axis], **settings)
    return bg.magnetometric(make_body(), **settings).tensor[axis, axis]


def tensor_entry(make_body, point, axis=2):
    return bg.tensor_at(make_body(), point)[axis, axis]


def ellipsoid_factor(semi_axes, axis=2):
    """Take the uniform N inside from the kernels. For an ellipsoid, `magnetometric` would take a closed form."""
    return tensor_entry(partial(bg.Ellipsoid, *semi_axes), np.array(semi_axes) / 4, axis)


def revolved_rectangle(aspect):
    """Make a cylinder that, unlike `Cylinder`, has no closed form for its factors."""
    return bg.revolve([(0, -aspect), (1, -aspect), (1, aspect), (0, aspect)])


def mid_plane_mean(aspect):
    """Average N_zz over the cylinder's mid-plane, where it is so smooth that 24 Gauss nodes in r² reach round-off."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    points = np.outer(np.sqrt((nodes + 1) / 2), (1, 0, 0))
    return bg.tensor_at(revolved_rectangle(aspect), points)[:, 2, 2] @ weights / 2


def published_entry(row, column, compute, printed):
    """Make an entry that must agree with a paper to one unit of its last digit."""
    return Entry(row, column, compute, float(printed), answers.last_digit(printed), printed=printed)


def regular_solids():
    def fourier_mean(name):
        return bg.magnetometric(bg.solid(name, 3), method="fourier", tol=1e-10).tensor

    def at_centre(name):
        return bg.tensor_at(bg.solid(name, 3), (0, 0, 0))

    columns = [('Mean of N, by `method="fourier"`', fourier_mean, 1e-10), ("N at the centre", at_centre, 1e-13)]
    entries = [
        Entry(name, column, partial(compute, name), np.eye(3) / 3, allowed)
        for column, compute, allowed in columns
        for name in SOLIDS
    ]
    note = (
        "Both tensors must be ⅓ of the identity. Symmetry alone makes them isotropic, so this tests their size: "
        "the Fourier sum is not normalised, and reaches a trace of 1 only if the integral of |D|² is right. "
        "The default surface integral is left out, because for these solids its integrals along the edges cancel, "
        "and it would give ⅓ without them."
    )
    return Table("The 18 Platonic and Archimedean solids", note, entries, bounds_only)


def chen_entry(row, place, column, compute, allowed):
    expected = float(row["computed"])
    return Entry(
        place,
        column,
        compute,
        expected,
        allowed,
        is_relative=True,
        printed=np.format_float_positional(float(row["printed"])),
        error=allowed * expected,
        is_misprint=row["misprint"] == "1",
    )


def chen_bodies(number):
    """Yield each row of Table I, II or III, with a name for its place in the table and the body's half-sides."""
    for row in answers.table("chen-tables-1-3", table=number):
        a = np.sqrt(float(row["a_over_b"]))
        place = f"a/b = {row['a_over_b']}, c/√ab = {row['c_over_sqrt_ab']}"
        yield row, place, (a, 1 / a, float(row["c_over_sqrt_ab"]))


def chen():
    entries = []
    # The longest bars' factors are near 1e-6, so round-off is a larger share of them.
    for number, kind, allowed in (("I", "fluxmetric", 1e-7), ("II", "magnetometric", 1e-8)):
        for row, place, sides in chen_bodies(number):
            compute = partial(factor, partial(bg.box, *sides), kind)
            entries.append(chen_entry(row, place, f"Table {number}: prisms, {kind}", compute, allowed))
    for row, place, semi_axes in chen_bodies("III"):
        entries.append(chen_entry(row, place, "Table III: ellipsoids", partial(ellipsoid_factor, semi_axes), 1e-11))
    note = (
        "The references are the paper's formulas in 50 digits. The prisms go through the general code for polyhedra, "
        "and an ellipsoid's factor is `tensor_at` a point inside it."
    )
    return Table("Chen, Pardo and Sanchez", note, entries, bounds_only)


def aharoni():
    entries = []
    for row in answers.table("aharoni-table-1"):
        sizes = (1, 1, float(row["aspect"]))
        aspect = f"{sizes[2]:g}"
        prism_factor = partial(factor, partial(bg.box, *sizes), tol=TOL)
        entries.append(published_entry(aspect, "Spheroid", partial(ellipsoid_factor, sizes), row["spheroid"]))
        entries.append(published_entry(aspect, "Square prism", prism_factor, row["prism"]))
    note = "Each cell is printed / ours, and the two must agree to one unit of the last printed digit."
    return Table("Aharoni, Table I", note, entries, partial(side_by_side, "Aspect"))


def goldfarb_entry(row):
    aspect = float(row["aspect"])
    axis = "xyz".index(row["axis"])
    chi = float(row["chi"])
    column = f"N_{row['axis']}({row['chi'].replace('inf', '∞')})"
    if row["body"] == "spheroid":
        compute = partial(ellipsoid_factor, (1, 1, aspect), axis)
    elif row["factor"] == "fluxmetric" and chi == 0:
        compute = partial(mid_plane_mean, aspect)
    else:
        compute = partial(factor, partial(revolved_rectangle, aspect), row["factor"], axis, chi=chi, tol=TOL)
    if chi == 0:
        return published_entry(row["aspect"], column, compute, row["printed"])
    # These figures came from a numerical solution, and their last digit is not always right.
    return Entry(row["aspect"], column, compute, float(row["printed"]), 1e-3, is_relative=True, printed=row["printed"])


def goldfarb(number, subject, note):
    entries = [goldfarb_entry(row) for row in answers.table("goldfarb-tables", table=number)]
    return Table(f"Goldfarb, Table {number}: {subject}", note, entries, partial(side_by_side, "Aspect"))


def soft_cube():
    cube = partial(bg.box, 1, 1, 1)
    entries = [
        Entry(f"{chi:g}".replace("inf", "∞"), "N", partial(factor, cube, chi=chi, tol=TOL), N, TOL, printed=f"{N:.8f}")
        for chi, N in answers.SOFT_CUBE.items()
    ]
    note = (
        "Each cell is published / ours, and the two must agree to 1e-7. The published figures follow from the "
        "polarizabilities of Helsing and Perfekt (arXiv:1203.5997), quoted second-hand."
    )
    return Table("The soft cube", note, entries, partial(side_by_side, "χ"))


def lengthening_bar():
    def extrapolated(kind):
        lengths = np.array([8, 16, 32])
        factors = [factor(partial(bg.box, 1, length, 1), kind, chi=np.inf) for length in lengths]
        # The ends' share falls as one over the length.
        return np.polyfit(1 / lengths, factors, 2)[-1]

    entries = []
    for kind in ("magnetometric", "fluxmetric"):
        (row,) = answers.table("chen-table-4", section="rectangle", factor=kind, chi="inf", c_over_a="1")
        column = f"The {kind} factor, {row['printed']}"
        entries.append(Entry("", column, partial(extrapolated, kind), float(row["computed"]), 1e-3, is_relative=True))
    note = (
        "The factors across square bars of 8, 16 and 32 widths are extrapolated to infinite length, "
        "and compared with Brown's exact ones."
    )
    return Table("A lengthening bar at χ = ∞", note, entries, bounds_only)


def huang():
    cases = [
        ("centre", "0.9", (80, 80, 4), (0.5, 0.5, 0.5)),
        ("edge", "0.55", (80, 80, 4), (39.5, 0.5, 0.5)),
        ("corner", "0.35", (80, 80, 4), (39.5, 39.5, 0.5)),
        ("centre", "0.65", (10, 10, 4), (0.5, 0.5, 0.5)),
    ]
    entries = []
    for cell, printed, sides, point in cases:
        row = f"{' × '.join(map(str, sides))}, {cell}"
        compute = partial(tensor_entry, partial(bg.box, *sides), point)
        entries.append(Entry(row, "N_zz", compute, answers.box_tensor(sides, point)[2, 2], 1e-12, printed=printed))
    note = (
        "Each cell is the paper's rough figure / ours, for a cell beside the slab's mid-plane. "
        "Ours must agree to 1e-12 with Joseph and Schlömann's formula in 70 digits."
    )
    return Table("Huang and Pardavi-Horvath", note, entries, partial(side_by_side, "Slab and cell", least_decimals=5))


def closed_forms():
    entries = []
    for row, place, semi_axes in chen_bodies("III"):
        compute = partial(factor, partial(bg.Ellipsoid, *semi_axes))
        entries.append(chen_entry(row, place, "Chen, Table III: `magnetometric` of an `Ellipsoid`", compute, 1e-12))
    for row in answers.table("chen-table-4"):
        aspect = float(row["c_over_a"])
        if row["section"] == "ellipse":
            compute = partial(bg.analytic.elliptic_bar, aspect)
        else:
            compute = partial(getattr(bg.analytic, f"bar_{row['factor']}"), aspect, float(row["chi"]))
        place = f"{row['factor']}, χ = {row['chi'].replace('inf', '∞')}, c/a = {row['c_over_a']}"
        # The references are stored with ten digits.
        entries.append(chen_entry(row, place, "Chen, Table IV: the infinite bars of `analytic`", compute, 1e-9))
    for row in answers.table("goldfarb-tables", body="cylinder", chi="0"):
        cylinder = partial(bg.Cylinder, 1, 2 * float(row["aspect"]))
        compute = partial(factor, cylinder, row["factor"], "xyz".index(row["axis"]))
        column = "Goldfarb, Tables 2 and 3: a `Cylinder` at χ = 0"
        entries.append(published_entry(row["aspect"], column, compute, row["printed"]))
    note = "These values come from closed forms, so this table tests those formulas and none of the kernels."
    return Table("Closed forms", note, entries, bounds_only, is_closed_form=True)


CYLINDERS_NOTE = (
    "Each cell is printed / ours, with χ in brackets. They must agree to one unit of the last printed digit at χ = 0, "
    "and to 0.1% elsewhere. The cylinder is made by `revolve`, and so goes through the general code for such bodies."
)
MID_PLANE_NOTE = "The same holds here. N_z(0) is `tensor_at` averaged over the mid-plane."
TABLES = {
    "solids": regular_solids(),
    "chen": chen(),
    "aharoni": aharoni(),
    "goldfarb-1": goldfarb("1", "spheroids", "Each cell is printed / ours, from `tensor_at` a point inside."),
    "goldfarb-2": goldfarb("2", "cylinders, magnetometric", CYLINDERS_NOTE),
    "goldfarb-3": goldfarb("3", "cylinders, fluxmetric", MID_PLANE_NOTE),
    "soft-cube": soft_cube(),
    "bar": lengthening_bar(),
    "huang": huang(),
    "closed-forms": closed_forms(),
}


def section(title, note, rows):
    header, *body = rows
    lines = [f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body)]
    return f"\n### {title}\n\n{note}\n\n{''.join(lines)}"


def checked_results(table):
    results = [(entry, entry.compute()) for entry in table.entries]
    for entry, value in results:
        if not entry.agrees(value):
            raise SystemExit(f"{table.title}, {entry.column}, {entry.row}: got {value}, expected {entry.expected}")
    return results


def doubtful_figures(results_by_table):
    rows = [["Entry", "Printed", "Ours"]]
    for name, results in results_by_table.items():
        for entry, value in results:
            if name.startswith("goldfarb"):
                # Rounding explains half a unit, and rounding twice a little more.
                is_doubtful = abs(value - entry.expected) > 0.75 * answers.last_digit(entry.printed)
                place = f"{TABLES[name].title.partition(':')[0]}: {entry.column}, aspect {entry.row}"
            else:
                is_doubtful = entry.is_misprint
                place = f"Chen, {entry.column.removeprefix('Chen, ').partition(':')[0]}: {entry.row}"
            if is_doubtful:
                ours = converged_digits(value, entry.error, decimals_of(entry.printed) + 2)
                rows.append([place, entry.printed, ours])
    note = (
        "Chen's other figures agree with the paper's own formulas to one unit of the last digit or to 1e-4 of the "
        "value. Goldfarb's are listed where they differ from ours by more than ¾ of a unit."
    )
    return section("Printed figures that we do not confirm", note, rows)


def tables_text():
    results = {name: checked_results(table) for name, table in TABLES.items()}
    sections = [section(table.title, table.note, table.layout(results[name])) for name, table in TABLES.items()]
    return "".join(sections) + doubtful_figures(results)


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(introduction + MARK + tables_text(), encoding="utf-8")
