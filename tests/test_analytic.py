"""The closed forms agree with the papers' formulas, evaluated as printed in many digits, and with their tables."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from support import answers
from support.answers import last_digit, table

import beleggia as bg
from beleggia import analytic

# The printed formulas cancel for plates and needles, and a spheroid's also near an aspect of 1.
ASPECTS = np.array([1e-6, 3e-4, 0.07, 1 - 1e-9, 1, 1 + 1e-7, 2.5, 400, 1e6])


def assert_close(computed, exact, rtol):
    np.testing.assert_allclose(computed, np.array(exact, float), rtol=rtol)


@pytest.mark.parametrize("name", ["prism_magnetometric", "prism_fluxmetric"])
def test_prisms_keep_their_digits(name):
    sides = list(itertools.product(ASPECTS, ASPECTS))
    printed_formula = getattr(answers, name)
    exact = [printed_formula(1, b, c) for b, c in sides]
    b, c = np.transpose(sides)
    assert_close(getattr(analytic, name)(1, b, c), exact, rtol=1e-12)


@mp.workdps(60)
def test_cylinders_keep_their_digits():
    """Joseph's formulas are as in section 2.1 of Goldfarb. mpmath's K and E take the square of the modulus."""
    for aspect in ASPECTS:
        gamma = mp.mpf(aspect)
        m = 1 / (1 + gamma**2)
        integrals = gamma**2 * mp.ellipk(m) + (1 - gamma**2) * mp.ellipe(m)
        axial = 1 - 4 / (3 * mp.pi * gamma) * (integrals / mp.sqrt(m) - 1)
        assert_close(analytic.cylinder_magnetometric(aspect), axial, rtol=1e-12)
        assert_close(analytic.cylinder_radial(aspect), (1 - axial) / 2, rtol=1e-12)

        m = 1 / (1 + gamma**2 / 4)
        middle = 1 - 2 / mp.pi * gamma / mp.sqrt(m) * (mp.ellipk(m) - mp.ellipe(m))
        assert_close(analytic.cylinder_fluxmetric(aspect), middle, rtol=1e-12)


@mp.workdps(60)
def test_spheroids_keep_their_digits():
    """Chen's (19) is for oblate spheroids, and in complex numbers holds for prolate ones too."""
    for aspect in ASPECTS[ASPECTS != 1]:
        gamma = mp.mpf(aspect)
        polar = mp.re((1 - gamma * mp.acos(gamma) / mp.sqrt(1 - gamma**2)) / (1 - gamma**2))
        equatorial = (1 - polar) / 2
        assert_close(analytic.ellipsoid(1, 1, aspect), [equatorial, equatorial, polar], rtol=1e-13)


@mp.workdps(60)
def test_bars_at_chi_0_keep_their_digits():
    """These are Chen's (7) and (6)."""
    for aspect in ASPECTS:
        p = mp.mpf(aspect)
        mean = (4 * mp.atan(1 / p) + 2 * p * mp.log(p) + (1 - p**2) / p * mp.log(1 + p**2)) / (2 * mp.pi)
        middle = 2 / mp.pi * mp.atan(2 / p) - p / (2 * mp.pi) * mp.log(1 + 4 / p**2)
        assert_close(analytic.bar_magnetometric(aspect), mean, rtol=1e-13)
        assert_close(analytic.bar_fluxmetric(aspect), middle, rtol=1e-13)


@mp.workdps(60)
def test_bars_at_infinite_chi_keep_their_digits():
    """Chen's (10) to (12) give both the aspect and the factors from m = k²."""
    for m in map(mp.mpf, ("1e-7", "0.3", "0.9999999")):
        across = mp.ellipe(m) - (1 - m) * mp.ellipk(m)
        along = mp.ellipe(1 - m) - m * mp.ellipk(1 - m)
        aspect = float(along / across)
        assert_close(analytic.bar_magnetometric(aspect, np.inf), 4 / mp.pi * along * across / (1 - m), rtol=1e-12)
        assert_close(analytic.bar_fluxmetric(aspect, np.inf), across, rtol=1e-12)


def test_chens_table_4():
    rows = table("chen-table-4")
    assert len(rows) == 185
    for row in rows:
        aspect = float(row["c_over_a"])
        if row["section"] == "ellipse":
            factor = analytic.elliptic_bar(aspect)
        else:
            factor = getattr(analytic, f"bar_{row['factor']}")(aspect, float(row["chi"]))
        assert factor == pytest.approx(float(row["computed"]), rel=1e-9), row


def test_aharonis_table():
    for row in table("aharoni-table-1"):
        aspect = float(row["aspect"])
        spheroid = analytic.ellipsoid(1, 1, aspect)[2]
        prism = analytic.prism_magnetometric(1, 1, aspect)
        assert abs(spheroid - float(row["spheroid"])) <= last_digit(row["spheroid"]), row
        assert abs(prism - float(row["prism"])) <= last_digit(row["prism"]), row


def test_chens_magnetometric_estimate():
    """The line ends at χ = 1 / 0.004 = 250. Half way along it in ln(1 + χ), N is the geometric mean of its ends."""
    half_way = np.sqrt(251) - 1
    estimates = analytic.chen_magnetometric([0, half_way, 250, np.inf], 0.02, 0.004, aspect=20)
    np.testing.assert_allclose(estimates, [0.02, np.sqrt(0.02 * 0.004), 0.004, 0.004])


def test_chens_fluxmetric_estimate():
    """This line starts only at χ = 0.01 / 0.004 = 2.5."""
    half_way = np.sqrt(3.5 * 251) - 1
    estimates = analytic.chen_fluxmetric([0, 2.5, half_way, 1e4], 0.001, 0.004, aspect=20)
    np.testing.assert_allclose(estimates, [0.001, 0.001, 0.002, 0.004])


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: analytic.chen_magnetometric(1, 0.2, 0.1, aspect=2), "aspect must be at least 10"),
        (lambda: analytic.chen_fluxmetric(-0.5, 0.01, 0.02, aspect=20), "chi"),
        (lambda: analytic.bar_fluxmetric(1, chi=5), "0 or infinity"),
        (lambda: analytic.prism_magnetometric(1, [1, -1], 1), "b must be positive"),
        (lambda: analytic.ellipsoid([1, 2], [1, 2, 3], 1), "broadcast"),
    ],
)
def test_refusals(call, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        call()
