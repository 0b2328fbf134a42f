"""The fixed rules against the integrals of monomials, which are known in closed form."""

from math import factorial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beleggia.numerics.quadrature import (
    disc_stack,
    gauss,
    interpolation_order,
    kronrod,
    lagrange_values,
    triangle_rule,
)


def errors_on_powers(nodes, weights, highest_degree):
    """The mean of x^n over [0, 1] is 1 / (n + 1)."""
    degrees = np.arange(highest_degree + 1)
    return np.abs(weights @ nodes[:, None] ** degrees - 1 / (degrees + 1))


@pytest.mark.parametrize("order", [1, 2, 7])
def test_a_gauss_rule_is_exact_below_twice_its_order_and_no_further(order):
    errors = errors_on_powers(*gauss(order), 2 * order)
    assert errors[:-1].max() < 1e-15
    assert errors[-1] > 1e-10


@pytest.mark.parametrize("order", [2, 7])
def test_kronrods_rule_and_the_gauss_rule_within_it(order):
    nodes, (kronrod_weights, gauss_weights) = kronrod(order)
    assert errors_on_powers(nodes, kronrod_weights, 3 * order + 1).max() < 1e-14
    assert errors_on_powers(nodes, gauss_weights, 2 * order - 1).max() < 1e-14


@pytest.mark.parametrize("powers", [(0, 0, 0), (7, 0, 0), (0, 7, 0), (2, 1, 4)])
def test_the_triangle_rule_against_dirichlets_integral(powers):
    nodes, weights = triangle_rule(4, 4)
    expected = 2 * np.prod([factorial(power) for power in powers]) / factorial(sum(powers) + 2)
    assert weights @ (nodes**powers).prod(axis=1) == pytest.approx(expected, rel=1e-13)


def test_the_moments_of_a_cylinder():
    """Over the unit disc, x⁴ has the mean 1/8 and x² y² the mean 1/24. Over |z| < 1, z² has the mean 1/3."""
    nodes, weights = disc_stack(across=5, along=3)
    x, y, z = nodes.T
    means = np.array([x**4, x**2 * y**2 * z**2, x**3 * z]) @ weights
    assert_allclose(means, [1 / 8, 1 / 72, 0], atol=1e-15)


def test_interpolation_at_the_predicted_order_meets_its_accuracy():
    """1 / (1 + x²) has its poles at the distance 1 from the interval."""
    order = int(interpolation_order(np.array(1.0), distance=1.0, accuracy=1e-8))
    nodes = 2 * gauss(order)[0] - 1
    x = np.linspace(-1, 1, 101)
    interpolated = lagrange_values(x, order) @ (1 / (1 + nodes**2))
    assert 1e-10 < np.abs(interpolated - 1 / (1 + x**2)).max() < 1e-7
