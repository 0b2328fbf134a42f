"""The tables of docs/validation.md hold, and fail if the kernels are faulty, unless they are of closed forms.

docs/validate.py defines the tables, with each entry's published figure and the call that should reproduce it.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
from support.faults import scale_the_sums

import beleggia as bg

validate = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "validate.py"))
TABLES = validate["TABLES"]
# These solve for soft polyhedra, which takes longest when faulty kernels keep the solution from converging.
SOFT_POLYHEDRA = ("soft-cube", "bar")
SLOW_IN_FULL = ("solids", "goldfarb-2", "goldfarb-3", *SOFT_POLYHEDRA)


def with_slow_marks(names, slow_names):
    return [pytest.param(name, marks=pytest.mark.slow) if name in slow_names else name for name in names]


def first_of_each_column(table):
    """Return one entry of each column, since a column's entries all run the same code."""
    firsts = {}
    for entry in table.entries:
        firsts.setdefault(entry.column, entry)
    return firsts.values()


def holds(entry):
    """Tell whether an entry is reproduced. With faulty kernels the package may also refuse, warn, or fail to solve."""
    try:
        return entry.agrees(entry.compute())
    except (bg.InputError, bg.AccuracyWarning, np.linalg.LinAlgError):
        return False


@pytest.mark.parametrize("name", with_slow_marks(TABLES, ("chen", *SLOW_IN_FULL)))
def test_every_entry_holds(name, request):
    if name in SLOW_IN_FULL:
        request.getfixturevalue("compiled")
    for entry in TABLES[name].entries:
        value = entry.compute()
        assert entry.agrees(value), (entry.column, entry.row, value, entry.expected)


def test_no_published_figure_is_left_out():
    counts = {name: len(TABLES[name].entries) for name in ("solids", "chen", "aharoni", "closed-forms")}
    assert counts == {"solids": 2 * 18, "chen": 3 * 333, "aharoni": 2 * 10, "closed-forms": 333 + 185 + 17}
    assert [len(TABLES[f"goldfarb-{number}"].entries) for number in (1, 2, 3)] == [10, 30, 14]


@pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")
@pytest.mark.parametrize("scale", [1, 0, 1.01], ids=["sound", "zeroed", "mis-scaled"])
@pytest.mark.parametrize("name", with_slow_marks(TABLES, ("solids", "goldfarb-2", *SOFT_POLYHEDRA)))
def test_only_closed_forms_survive_faulty_kernels(compiled, monkeypatch, name, scale):
    """This shows that the tables test the kernels: a table that held with wrong sums would prove nothing of them."""
    # The Fourier sum would otherwise try finer lattices for a long while before it refuses.
    monkeypatch.setattr("beleggia.integrals.own_tensor.MOST_FOURIER_SECONDS", 0.3)
    scale_the_sums(monkeypatch, scale)
    table = TABLES[name]
    for entry in first_of_each_column(table):
        assert holds(entry) == (scale == 1 or table.is_closed_form), (entry.column, entry.row)


@pytest.mark.parametrize("aspect", [5, 25])
def test_fluxmetric_of_a_revolved_rectangle_is_the_cylinders_closed_form(aspect):
    general = bg.fluxmetric(validate["revolved_rectangle"](aspect), tol=1e-10)
    assert general == pytest.approx(bg.fluxmetric(bg.Cylinder(1, 2 * aspect)), rel=0, abs=1e-10)


@pytest.mark.parametrize(
    ("value", "error", "shown"), [(0.123446, 1e-7, "0.12345"), (0.123445, 1e-7, "0.1234"), (0.123446, 1e-3, "0.12")]
)
def test_only_converged_digits_are_shown(value, error, shown):
    """A digit is shown only if the value rounds to it wherever it lies within its error."""
    assert validate["converged_digits"](value, error, 5) == shown


@pytest.mark.parametrize("name", [name for name in TABLES if name not in SLOW_IN_FULL and name != "chen"])
def test_the_page_shows_what_is_computed(name):
    table = TABLES[name]
    text = validate["section"](table.title, table.note, table.layout(validate["checked_results"](table)))
    assert text in validate["PAGE"].read_text(encoding="utf-8")
