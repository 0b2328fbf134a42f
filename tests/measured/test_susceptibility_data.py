"""With chi="auto", `correct` finds the χ from which data were made; and it points out data that no χ can give."""

import warnings

import numpy as np
import pytest
from support.bodies import rotation

import beleggia as bg
from beleggia.measured import Loop, correct, read_loop

REAL_CHIS = np.array([-1, -0.6, -1e-5, 1e-7, 0.3, 4, 60, 3000])
COMPLEX_CHIS = np.array([-0.99 + 0.02j, -0.5 + 0.3j, 1e-4j, 2 + 2j, 50 + 5j, 100 + 900j])


def temperature_run(chi_external):
    """Make a run at a constant field of 2 A/m, with one of these susceptibilities at each temperature."""
    signal = 2 * np.asarray(chi_external)
    temperature = np.arange(len(signal)) + 1
    return Loop.from_arrays(np.full(len(signal), 2.0), signal, "A/m", "A/m", temperature=temperature)


def external_chi_along(axis, tensor, chi):
    """Solve M = χ (H_applied - N M) for a field along the axis, and return the ratio of the components along it."""
    M = np.linalg.solve(np.eye(3) / chi + tensor, axis)
    return axis @ M / (axis @ axis)


@pytest.mark.parametrize("chis", [REAL_CHIS, COMPLEX_CHIS], ids=["real", "complex"])
@pytest.mark.parametrize(("semi_axes", "axis"), [((1, 2, 5), (1, 1, 1)), ((500, 500, 1), (0.035, 0, 1))])
def test_a_tilted_ellipsoid_comes_back(semi_axes, axis, chis):
    tensor = np.diag(bg.analytic.ellipsoid(*semi_axes))
    axis = np.array(axis, float)
    loop = temperature_run([external_chi_along(axis, tensor, chi) for chi in chis])
    body = bg.Ellipsoid(*semi_axes).rotated(rotation(0))
    turned_axis = rotation(0) @ axis
    solved = correct(loop, body, axis=turned_axis, chi="auto")
    np.testing.assert_allclose(solved.chi_internal, chis, rtol=1e-8)

    if chis is REAL_CHIS:
        # A stated χ is right for its own row. The other rows may then be impossible, and warned about.
        for row in (0, 6):
            with warnings.catch_warnings(action="ignore"):
                stated = correct(loop, body, axis=turned_axis, chi=chis[row])
            assert stated.chi_internal[row] == pytest.approx(chis[row])


@pytest.mark.slow
def test_a_tilted_cylinder_comes_back(compiled):
    body = bg.Cylinder(1, 4)
    axis = np.array([1.0, 0, 2])
    chi_external = [external_chi_along(axis, bg.magnetometric(body, chi=chi).tensor, chi) for chi in REAL_CHIS]
    solved = correct(temperature_run(chi_external), body, axis=axis, chi="auto")
    np.testing.assert_allclose(1 / solved.chi_internal, 1 / REAL_CHIS, atol=solved.N_error, rtol=1e-9)
    assert solved.N_error < 1e-3
    assert np.ptp(solved.N) > 0.05


def test_a_cylinder_at_complex_chi_against_rings_of_poles(compiled):
    # These are from a high-order Nyström solution, and are good to 1e-7.
    factors = [
        0.23285644 - 0.00248113j,
        0.19442927 - 0.01225087j,
        0.18186425 - 0.00000223j,
        0.15653412 - 0.00800575j,
        0.14238979 - 0.00014221j,
        0.14092181 - 0.00008500j,
    ]
    loop = temperature_run(1 / (1 / COMPLEX_CHIS + factors))
    solved = correct(loop, bg.Cylinder(1, 4), chi="auto")
    np.testing.assert_allclose(1 / solved.chi_internal, 1 / COMPLEX_CHIS, atol=solved.N_error + 1e-7, rtol=1e-9)
    assert np.abs(solved.N.imag).max() > 0.01 > 100 * solved.N_error


UP_AND_DOWN = np.concatenate([np.linspace(-3e4, 3e4, 61), np.linspace(3e4, -3e4, 61)])


def loop_of_a_spheroid(coercivity):
    """Make the loop of `Ellipsoid(1, 1, 2)` whose internal field is UP_AND_DOWN."""
    M = 4e5 * np.tanh((UP_AND_DOWN + np.repeat([-coercivity, coercivity], 61)) / 5e3)
    factor = bg.analytic.ellipsoid(1, 1, 2)[2]
    return Loop.from_arrays(UP_AND_DOWN + factor * M, M, "A/m", "A/m")


def test_a_curve_without_hysteresis_comes_back():
    solved = correct(loop_of_a_spheroid(coercivity=0), bg.Ellipsoid(1, 1, 2), chi="auto")
    np.testing.assert_allclose(solved.H_internal, UP_AND_DOWN, atol=1e-6)


def test_a_curve_with_hysteresis_is_refused():
    with pytest.raises(bg.InputError, match=r"hysteresis.*--chi 0.*--chi inf"):
        correct(loop_of_a_spheroid(coercivity=1e4), bg.Ellipsoid(1, 1, 2), chi="auto")


@pytest.mark.parametrize(
    ("loop", "options", "warning"),
    [
        (temperature_run([1.0, 3.5]), {"N": 1 / 3}, "1.17 times 1/N"),
        (temperature_run([-1.0, -1.8]), {"N": 1 / 3}, "χ falls to -1.12"),
        (temperature_run([-1.0, -1.8]), {"body": bg.sphere(1), "chi": "auto"}, "below -1"),
        (temperature_run([1.0, 3.5 + 0.1j]), {"body": bg.sphere(1), "chi": "auto"}, "times 1/N"),
        (Loop.from_arrays([0, 1, 2], [0, -2, -4], "A/m", "A/m"), {"N": 0.1}, "below -1"),
        (Loop.from_arrays([1e8], [40], "A/m", "emu"), {"N": 0.1, "volume": 1e-9}, "beyond any material"),
        (
            Loop.from_arrays([1], [1e-9], "A/m", "emu"),
            {"body": bg.sphere(1), "unit": "mm", "flux": True},
            "whole sample",
        ),
    ],
)
def test_results_that_cannot_be_right(loop, options, warning):
    with pytest.warns(bg.AccuracyWarning, match=warning):
        correct(loop, **options)


def test_a_row_that_no_chi_explains_is_reported_at_the_callers_line():
    loop = temperature_run([-3.5 + 5j])
    with pytest.warns(bg.AccuracyWarning) as caught:
        correct(loop, bg.Ellipsoid(1, 2, 3), axis=(1, 0, 1), chi="auto")
    assert "in 1 rows no χ gives the measured value" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_noise_and_a_square_loop_are_no_cause_for_warnings():
    H = 1e6 * np.cos(np.linspace(0, 2 * np.pi, 4000))
    M = 8e5 * np.tanh((H + np.repeat([3e5, -3e5], 2000)) / 2e4)
    random = np.random.default_rng(0)
    noisy_applied = H + M / 3 + random.normal(0, 50, 4000)
    noisy_M = M + random.normal(0, 500, 4000)
    correct(Loop.from_arrays(noisy_applied, noisy_M, "A/m", "A/m"), N=1 / 3)


@pytest.mark.parametrize(
    ("titles", "options", "external"),
    [
        ("T (K),χ' (SI),χ'' (SI)", {}, 0.2 + 0.1j),
        ("T (K),chi′ (emu/g Oe),chi″ (emu/g Oe)", {}, 4 * np.pi * 5 * (0.2 + 0.1j)),
        ("f (Hz),m' (emu),m\" (emu)", {"field": 2, "field_unit": "kOe"}, 4 * np.pi * (0.2 + 0.1j) / 2),
        ("T (K),susceptibility,other", {"moment_unit": "cgs"}, 4 * np.pi * 0.2),
    ],
)
def test_tables_of_susceptibility(written, titles, options, external):
    """The sample is of 0.001 cm³ and 5 g/cm³, and a cgs susceptibility is the SI one over 4π."""
    loop = read_loop(written("a.csv", f"{titles}\n5,0.2,0.1\n9,0.1,0\n"), **options)
    size = {"volume": 1e-9} if loop.kind == "moment" else {"density": 5e3}
    corrected = correct(loop, N=0.01, **size)
    assert corrected.chi_internal[0] == pytest.approx(external / (1 - 0.01 * external))
