"""The Gaussian integrals against symmetry and direct quadrature. test_analytic.py compares them with the literature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beleggia.numerics.gaussian_integrals import between_ends, cylinder_axial, cylinder_radial, disc, over_t, segment
from beleggia.numerics.quadrature import gauss


def test_a_cube_has_a_third():
    factor = over_t(lambda x, y, z: segment(x) * segment(y) * between_ends(z), 2.0, 2.0, 2.0)
    assert factor == pytest.approx(1 / 3, rel=1e-14)


def test_the_factors_of_any_cylinder_sum_to_one():
    heights = np.logspace(-8, 8, 5)
    assert_allclose(cylinder_axial(1, heights) + 2 * cylinder_radial(1, heights), 1, rtol=1e-13)


@pytest.mark.parametrize("x", [1e-6, 0.7, 0.71, 3.0])
def test_the_disc_on_both_sides_of_its_switch_to_a_series(x):
    """Two unit discs whose centres are d = 2 cos(angle) apart share the area 2 angle - sin(2 angle)."""
    nodes, weights = gauss(40)
    angles = np.pi / 2 * nodes
    distances = 2 * np.cos(angles)
    shared_areas = 2 * angles - np.sin(2 * angles)
    ring_areas = 2 * np.pi * distances * 2 * np.sin(angles) * np.pi / 2 * weights
    expected = x**2 / np.pi * ring_areas @ (shared_areas * np.exp(-((x * distances) ** 2)))
    assert_allclose(disc(np.array(x)), expected, rtol=1e-12)
