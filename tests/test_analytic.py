import itertools

import mpmath as mp
import numpy as np
import pytest
from support import answers
from support.answers import last_digit, table

import beleggia as bg
from beleggia import analytic

ASPECTS = np.array([1e-6, 3e-4, 0.07, 1 - 1e-9, 1, 1 + 1e-7, 2.5, 400, 1e6])


@pytest.mark.parametrize("name", ["prism_magnetometric", "prism_fluxmetric"])
def test_prisms_keep_their_digits(name):
    b, c = np.array(list(itertools.product(ASPECTS, ASPECTS))).T
    expected = [getattr(answers, name)(1, *pair) for pair in zip(b, c, strict=True)]
    np.testing.assert_allclose(getattr(analytic, name)(1, b, c), expected, rtol=1e-12)


@mp.workdps(60)
def test_cylinders_keep_their_digits():
    for aspect in ASPECTS:
        g = mp.mpf(aspect)
        m, f = 1 / (1 + g**2), 1 / (1 + g**2 / 4)
        axial = 1 - 4 / (3 * mp.pi * g) * ((g**2 * mp.ellipk(m) + (1 - g**2) * mp.ellipe(m)) / mp.sqrt(m) - 1)
        middle = 1 - 2 / mp.pi * g / mp.sqrt(f) * (mp.ellipk(f) - mp.ellipe(f))
        found = [
            function(aspect)
            for function in (analytic.cylinder_magnetometric, analytic.cylinder_radial, analytic.cylinder_fluxmetric)
        ]
        np.testing.assert_allclose(found, np.array([axial, (1 - axial) / 2, middle], float), rtol=1e-12)


@mp.workdps(60)
def test_spheroids_keep_their_digits():
    for aspect in ASPECTS[ASPECTS != 1]:
        g = mp.mpf(aspect)
        polar = mp.re((1 - g * mp.acos(g) / mp.sqrt(1 - g**2)) / (1 - g**2))
        np.testing.assert_allclose(
            analytic.ellipsoid(1, 1, aspect), np.array([(1 - polar) / 2] * 2 + [polar], float), rtol=1e-13
        )


@mp.workdps(60)
def test_bars_keep_their_digits():
    for p in map(mp.mpf, ASPECTS):
        mean = (4 * mp.atan(1 / p) + 2 * p * mp.log(p) + (1 - p**2) / p * mp.log(1 + p**2)) / (2 * mp.pi)
        middle = 2 / mp.pi * mp.atan(2 / p) - p / (2 * mp.pi) * mp.log(1 + 4 / p**2)
        found = analytic.bar_magnetometric(float(p)), analytic.bar_fluxmetric(float(p))
        np.testing.assert_allclose(found, np.array([mean, middle], float), rtol=1e-13)
    for m in map(mp.mpf, ("1e-7", "0.3", "0.9999999")):
        across, along = mp.ellipe(m) - (1 - m) * mp.ellipk(m), mp.ellipe(1 - m) - m * mp.ellipk(1 - m)
        found = [
            function(float(along / across), np.inf)
            for function in (analytic.bar_magnetometric, analytic.bar_fluxmetric)
        ]
        np.testing.assert_allclose(found, np.array([4 / mp.pi * along * across / (1 - m), across], float), rtol=1e-12)


def test_chens_table_4():
    rows = table("chen-table-4")
    assert len(rows) == 185
    for row in rows:
        p = float(row["c_over_a"])
        found = (
            analytic.elliptic_bar(p)
            if row["section"] == "ellipse"
            else getattr(analytic, f"bar_{row['factor']}")(p, float(row["chi"]))
        )
        assert found == pytest.approx(float(row["computed"]), rel=1e-9), row


def test_aharonis_table():
    for row in table("aharoni-table-1"):
        p = float(row["aspect"])
        for column, found in (
            ("spheroid", analytic.ellipsoid(1, 1, p)[2]),
            ("prism", analytic.prism_magnetometric(1, 1, p)),
        ):
            assert abs(found - float(row[column])) <= last_digit(row[column]), row


def test_chens_estimates():
    zero, infinite = 0.02, 0.004
    found = analytic.chen_magnetometric([0, np.sqrt(251) - 1, 250, np.inf], zero, infinite, aspect=20)
    np.testing.assert_allclose(found, [zero, np.sqrt(zero * infinite), infinite, infinite])
    found = analytic.chen_fluxmetric([0, 2.5, np.sqrt(3.5 * 251) - 1, 1e4], 0.001, infinite, aspect=20)
    np.testing.assert_allclose(found, [0.001, 0.001, 0.002, infinite])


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
