"""`correct` undoes the shear of a loop that was made with a known factor, and saves the result."""

import csv

import numpy as np
import pytest
from support.answers import MU_0, prism_fluxmetric, prism_magnetometric

import beleggia as bg
from beleggia.measured import Loop, correct, read_loop

# This is a box of 6 mm³, magnetized along y. Its factor is from Aharoni's formula, in many digits.
BODY = bg.box(1, 2, 3)
VOLUME = 6e-9
FACTOR = prism_magnetometric(1, 3, 2)

# This is an open loop in A/m, and the applied field that would give it.
PHASE = np.linspace(0, 2 * np.pi, 41)
INTERNAL = 2e5 * np.cos(PHASE)
M = 4e5 * np.tanh((INTERNAL + 2e4 * np.sin(PHASE)) / 3e4)
APPLIED = INTERNAL + FACTOR * M

MOMENTS = Loop.from_arrays(APPLIED, M * VOLUME, "A/m", "Am2")
MOMENTS_PER_MASS = Loop.from_arrays(APPLIED, M / 5000, "A/m", "emu/g")


@pytest.mark.parametrize(
    ("field_unit", "field_from_si"),
    [("Oe", 4e-3 * np.pi), ("T", MU_0), ("mT", 1e3 * MU_0), ("A/m", 1), ("kA/m", 1e-3)],
)
@pytest.mark.parametrize(
    ("moment_unit", "signal_from_M"),
    [("emu", 6e-6), ("A m²", 6e-9), ("Am^2", 6e-9), ("emu/cm3", 1e-3), ("kA/m", 1e-3)],
)
def test_a_sheared_loop_comes_back(field_unit, field_from_si, moment_unit, signal_from_M):
    loop = Loop.from_arrays(APPLIED * field_from_si, M * signal_from_M, field_unit, moment_unit)
    corrected = correct(loop, BODY, unit="mm", axis="y")
    np.testing.assert_allclose(corrected.M, M, rtol=1e-13)
    np.testing.assert_allclose(corrected.H_internal, INTERNAL, atol=1e-6)


@pytest.mark.parametrize(
    ("loop", "size"),
    [
        (MOMENTS, {"volume": VOLUME}),
        (MOMENTS, {"mass": 3e-5, "density": 5000}),
        (MOMENTS_PER_MASS, {"density": 5000}),
        (MOMENTS_PER_MASS, {"mass": 3e-5, "volume": VOLUME}),
    ],
)
def test_the_factor_and_the_size_may_be_given_without_a_body(loop, size):
    corrected = correct(loop, N=FACTOR, **size)
    np.testing.assert_allclose(corrected.H_internal, INTERNAL, atol=1e-9)


def test_a_fluxmetric_factor_is_used_with_a_warning():
    with pytest.warns(bg.AccuracyWarning, match="whole sample"):
        corrected = correct(MOMENTS, BODY, unit="mm", flux=True)
    assert pytest.approx(prism_fluxmetric(1, 2, 3)) == corrected.N


def test_a_volume_that_is_not_the_bodys_is_pointed_out():
    with pytest.warns(bg.AccuracyWarning, match="differs from the body's"):
        correct(MOMENTS, BODY, unit="cm", volume=VOLUME)


def test_a_field_off_the_principal_axes_is_pointed_out():
    with pytest.warns(bg.AccuracyWarning, match="not a principal axis"):
        correct(MOMENTS, BODY, unit="mm", axis=(1, 0, 1))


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
def test_missing_or_conflicting_options_are_refused(options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        correct(Loop.from_arrays([1], [1], "Oe", "emu"), **options)


def test_the_csv_keeps_order_and_text_and_spares_its_input(written, tmp_path):
    source = written("in.csv", "Time,H (A/m),M (A/m),T (°C)\n=1+1,3,2,20\n12:01,1,4,\n")
    corrected = correct(read_loop(source), N=0.5)
    corrected.save(tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert list(csv.reader(lines)) == [
        ["H_applied (A/m)", "H_internal (A/m)", "M (A/m)", "temperature (K)", "Time"],
        ["3.0", "2.0", "2.0", "293.15", "'=1+1"],
        ["1.0", "-1.0", "4.0", "", "12:01"],
    ]
    with pytest.raises(bg.InputError, match="must not replace"):
        corrected.save(source)
