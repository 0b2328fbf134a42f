"""The grading of a panel's parameter, and the intervals for nearly singular integrals, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beleggia.numerics.graded_maps import Intervals, graded, ungraded
from beleggia.numerics.quadrature import gauss

PLAIN = np.array([1.0, 0, 0, 1])
STEEP = np.array([3.0, 2, 0, 1])
X = np.linspace(0, 1, 9)


def test_without_steepness_the_grading_is_a_power():
    cubic = graded(np.array([3.0, 0, 0, 1]), X)
    assert_allclose(cubic.value, X**3)
    assert_allclose(cubic.derivative, 3 * X**2)


def test_the_derivative_and_the_inverse_on_a_part_of_a_steep_range():
    grading = np.array([3.0, 2, 0.25, 0.75])
    step = 1e-6
    difference = graded(grading, X + step).value - graded(grading, X - step).value
    assert_allclose(graded(grading, X).derivative, difference / (2 * step), rtol=1e-8)
    assert_allclose(ungraded(grading, graded(grading, X).value), X, atol=1e-14)


@pytest.mark.parametrize("grading", [PLAIN, STEEP])
@pytest.mark.parametrize("gap", [1.0, 1e-5])
def test_the_intervals_resolve_a_peak(grading, gap):
    """The integral of gap / (gap² + (s - foot)²) is an arctangent."""
    foot = 0.3
    ranges = Intervals(grading[None], np.array([foot]), np.array([gap]), widest=np.ones(1))
    intervals = ranges.cut(degree=np.zeros(1), nodes=8)
    nodes, weights = gauss(8)
    s = graded(grading, intervals.start[:, None] + intervals.width[:, None] * nodes)
    integrand = gap / (gap**2 + (s.value - foot) ** 2) * s.derivative
    expected = np.arctan((1 - foot) / gap) + np.arctan(foot / gap)
    assert intervals.width @ integrand @ weights == pytest.approx(expected, rel=1e-9)
    # Their number grows only as the logarithm of the gap.
    assert len(intervals.item) < 60
