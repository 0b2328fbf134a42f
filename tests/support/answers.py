"""Answers that share no code with the package: published figures, and closed forms in many digits."""

import csv
import itertools
import json
import os
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

DATA = Path(__file__).parents[1] / "data"
HARD_CASES = json.loads((DATA / "hard-cases.json").read_text())
MU_0 = 1.25663706127e-6
# The magnetometric factor by χ, from the polarizabilities of Helsing and Perfekt, arXiv:1203.5997.
SOFT_CUBE = {np.inf: 1 / 3.644305190268, -1: 1 - 1 / 1.638415712937}
# The in-plane factor of meshes/obj_ring42.obj at χ = 1000, from oracles/polygonal_ring.py.
RING_42_IN_PLANE = 0.086948
RING_42_UNCERTAINTY = 1e-6


def table(name, **wanted):
    """Return the rows of a CSV file in tests/data, as dictionaries of strings, whose columns have the wanted values."""
    with (DATA / f"{name}.csv").open() as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]


def last_digit(printed):
    """Return the value of a printed figure's last decimal place, such as 0.001 for "0.125"."""
    return 10.0 ** -len(printed.partition(".")[2])


def sample(name):
    """Return the path of a real-world file from outside the repository, or skip the test if there are none."""
    if "BELEGGIA_SAMPLES" not in os.environ:
        pytest.skip("BELEGGIA_SAMPLES is not set")
    return Path(os.environ["BELEGGIA_SAMPLES"], name)


def six(matrices):
    """Turn symmetric matrices (..., 3, 3) into components (6, ...), in the order xx, yy, zz, xy, xz, yz."""
    return np.stack([matrices[..., i, j] for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))])


def relative_errors(actual, expected):
    """Return the largest error of each item along the first axis, over that item's largest expected entry."""
    count = len(expected)
    sizes = np.abs(expected).reshape(count, -1).max(axis=1)
    errors = np.abs(actual - expected).reshape(count, -1).max(axis=1)
    return errors / sizes


@mp.workdps(70)
def box_tensor(sides, point):
    """Return N of a centred box at one point, by Joseph and Schlömann's sums over its corners."""
    tensor = mp.zeros(3)
    for signs in itertools.product((1, -1), repeat=3):
        r = [mp.mpf(side) / 2 - sign * mp.mpf(float(x)) for side, sign, x in zip(sides, signs, point, strict=True)]
        distance = mp.norm(r)
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            tensor[i, i] += mp.atan(r[j] * r[k] / (r[i] * distance))
            tensor[i, j] -= signs[i] * signs[j] * mp.asinh(r[k] / mp.hypot(r[i], r[j]))
            tensor[j, i] = tensor[i, j]
    return np.array((tensor / (4 * mp.pi)).tolist(), float)


@mp.workdps(120)
def tetrahedron_amplitude(edge, k):
    """Return D(k) of the regular tetrahedron, by Beleggia and De Graef's equations (26) and (27)."""
    a = mp.mpf(edge) / mp.sqrt(2)
    kx, ky, kz = (mp.mpf(float(component)) for component in k)
    total = 0
    for sx, sy, sz in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)):
        x = a * sx * kx
        y = a * sy * ky
        z = a * sz * kz
        total += mp.expj(-(x + y + z) / 2) / ((x + y) * (x + z) * (y + z))
    return complex(-6j * mp.mpf(edge) ** 3 / (6 * mp.sqrt(2)) * total)


@mp.workdps(80)
def prism_magnetometric(a, b, c):
    """Return a box's magnetometric factor along c, by Chen, Pardo and Sanchez's equation (2), or Aharoni's (1)."""
    a, b, c = map(mp.mpf, map(float, (a, b, c)))

    def term(u, v, w):
        numerator = (u**2 + w**2) * (u**2 + 2 * v**2 + 2 * v * mp.hypot(u, v))
        return u**2 * v * mp.log(numerator / (u**2 * (u**2 + 2 * v**2 + w**2 + 2 * v * diagonal)))

    diagonal = mp.norm([a, b, c])
    powers = a**3 + b**3 - 2 * c**3 + (a**2 + b**2 - 2 * c**2) * diagonal - mp.hypot(a, b) ** 3
    powers += (2 * c**2 - a**2) * mp.hypot(a, c) + (2 * c**2 - b**2) * mp.hypot(b, c)
    logarithms = term(a, b, c) + term(b, a, c) - term(c, a, b) - term(c, b, a)
    return float((2 * mp.atan(a * b / (c * diagonal)) + (powers / 3 + logarithms / 2) / (a * b * c)) / mp.pi)


@mp.workdps(80)
def prism_fluxmetric(a, b, c):
    """Return a box's fluxmetric factor along c, by Chen, Pardo and Sanchez's equation (1)."""
    a, b, c = map(mp.mpf, map(float, (a, b, c)))

    def term(u, v):
        numerator = c**2 * (8 * u**2 + 4 * v**2 + c**2 + 4 * u * diagonal)
        return u * mp.log(numerator / ((4 * v**2 + c**2) * (8 * u**2 + c**2 + 4 * u * mp.hypot(2 * u, c))))

    diagonal = mp.norm([2 * a, 2 * b, c])
    roots_and_logarithms = mp.hypot(2 * a, c) + mp.hypot(2 * b, c) - diagonal - c + term(a, b) + term(b, a)
    return float((2 * mp.atan(4 * a * b / (c * diagonal)) + c * roots_and_logarithms / (2 * a * b)) / mp.pi)


def box_mean(sides):
    """Return the mean tensor of a box whose edges lie along the axes."""
    return np.diag([prism_magnetometric(*np.roll(sides, 2 - axis)) for axis in range(3)])
