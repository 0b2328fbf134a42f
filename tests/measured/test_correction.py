import csv

import numpy as np
import pytest
from support.answers import MU_0, prism_fluxmetric, prism_magnetometric

import beleggia as bg
from beleggia import measured
from beleggia.measured import Loop, correct

INTERNAL = 2e5 * np.cos(np.linspace(0, 2 * np.pi, 41))
M = 4e5 * np.tanh((INTERNAL + 2e4 * np.sin(np.linspace(0, 2 * np.pi, 41))) / 3e4)
BODY, FACTOR = bg.box(1, 2, 3), prism_magnetometric(1, 3, 2)
APPLIED = INTERNAL + FACTOR * M


@pytest.mark.parametrize(
    ("field_unit", "field"), [("Oe", 4e-3 * np.pi), ("T", MU_0), ("mT", 1e3 * MU_0), ("A/m", 1), ("kA/m", 1e-3)]
)
@pytest.mark.parametrize(
    ("moment_unit", "moment"), [("emu", 6e-6), ("A m²", 6e-9), ("Am^2", 6e-9), ("emu/cm3", 1e-3), ("kA/m", 1e-3)]
)
def test_a_sheared_loop_comes_back(field_unit, field, moment_unit, moment):
    corrected = correct(
        Loop.from_arrays(APPLIED * field, M * moment, field_unit, moment_unit), BODY, unit="mm", axis="y"
    )
    np.testing.assert_allclose(corrected.M, M, rtol=1e-13)
    np.testing.assert_allclose(corrected.H_internal, INTERNAL, atol=1e-6)


def test_other_sources_of_the_volume_and_the_factor():
    moment, specific = (
        Loop.from_arrays(APPLIED, M * scale, "A/m", unit) for scale, unit in ((6e-9, "Am2"), (2e-4, "emu/g"))
    )
    for loop, options in (
        (moment, {"volume": 6e-9}),
        (moment, {"mass": 3e-5, "density": 5000}),
        (specific, {"density": 5000}),
        (specific, {"mass": 3e-5, "volume": 6e-9}),
    ):
        np.testing.assert_allclose(correct(loop, N=FACTOR, **options).H_internal, INTERNAL, atol=1e-9)
    with pytest.warns(bg.AccuracyWarning, match="whole sample"):
        assert pytest.approx(prism_fluxmetric(1, 2, 3)) == correct(moment, BODY, unit="mm", flux=True).N
    with pytest.warns(bg.AccuracyWarning, match="differs from the body's"):
        correct(moment, BODY, unit="cm", volume=6e-9)
    with pytest.warns(bg.AccuracyWarning, match="not a principal axis"):
        correct(moment, BODY, unit="mm", axis=(1, 0, 1))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"body": BODY}, "--unit"),
        ({"volume": 1}, "--factor"),
        ({"N": 4.2, "volume": 1}, "cgs"),
        ({"N": 0.3, "mass": 1}, "--density"),
        ({"N": 0.3, "chi": 2, "volume": 1}, "chi"),
        ({"body": BODY, "unit": "inch"}, "unit"),
    ],
)
def test_refusals(options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        correct(Loop.from_arrays([1], [1], "Oe", "emu"), **options)


def test_the_csv_keeps_order_and_text_and_spares_its_input(tmp_path):
    (source := tmp_path / "in.csv").write_text(
        "Time,H (A/m),M (A/m),T (°C)\n=1+1,3,2,20\n12:01,1,4,\n", encoding="utf-8"
    )
    corrected = correct(measured.read_loop(source), N=0.5)
    corrected.save(tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines())) == [
        ["H_applied (A/m)", "H_internal (A/m)", "M (A/m)", "temperature (K)", "Time"],
        ["3.0", "2.0", "2.0", "293.15", "'=1+1"],
        ["1.0", "-1.0", "4.0", "", "12:01"],
    ]
    with pytest.raises(bg.InputError, match="must not replace"):
        corrected.save(source)


def test_susceptibilities():
    chi = np.array([-1, 0, 1e-9, 3, np.inf])
    external = measured.external_susceptibility(chi, 1 / 3)
    np.testing.assert_allclose(external, [-1.5, 0, 1e-9, 1.5, 3])
    np.testing.assert_allclose(measured.internal_susceptibility(external, 1 / 3), chi)
    np.testing.assert_allclose(measured.effective_factor([-1.5, 1.5, 3], [-1, 3, np.inf]), 1 / 3)
    with pytest.raises(bg.InputError, match="at most 1 / N"):
        measured.internal_susceptibility(4, 1 / 3)
