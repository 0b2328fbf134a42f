"""The errors of the susceptibilities are compared with the effect of shifting M by its error."""

import csv

import pytest

import beleggia as bg


def saved_row(folder, field_title, M):
    rows = "".join(f"{temperature},1000,{M},0.01\n" for temperature in range(10, 20))
    (folder / "run.csv").write_text(f"Temperature (K),{field_title} (A/m),M (A/m),M error (A/m)\n{rows}")
    bg.measured.correct(bg.measured.read_loop(folder / "run.csv"), N=0.4).save(folder / "out.csv")
    return next(csv.DictReader((folder / "out.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.filterwarnings("ignore:the field is the internal one")
@pytest.mark.parametrize("field_title", ["H", "H internal"])
def test_errors_match_a_finite_difference(tmp_path, field_title):
    row = saved_row(tmp_path, field_title, 1500.0)
    shifted = saved_row(tmp_path, field_title, 1500.01)
    for name in ("chi_external", "chi_internal"):
        assert float(row[f"{name}_error"]) == pytest.approx(float(shifted[name]) - float(row[name]), rel=1e-3)
