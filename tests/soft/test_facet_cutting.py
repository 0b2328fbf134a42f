"""Facets that are cut into pieces: only true copies share their pieces, and no sharp edge is lost."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import beleggia as bg
from beleggia.soft.panels.facet_outline import outline_of
from beleggia.soft.panels.layout import layout_of
from beleggia.tools.arrays import dot, length


def square_bifrustum():
    """Two truncated pyramids, base to base. Opposite faces differ, but the middles of their sides are alike."""
    square = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    return bg.hull([(half * x, half * y, z) for half, z in [(1, -1), (2, 0), (1, 1)] for x, y in square])


def test_the_panels_of_a_bifrustum_have_its_volume_and_second_moment():
    """The section at height z is a square of half side h = 2 - |z|, so the integral of z² is that of 4 h² z²."""
    body = square_bifrustum()
    panels = layout_of(body).panels(8)
    points = (panels.points - body.local_centroid) * body.frame.unit
    areas = panels.areas * body.frame.unit**2
    assert length(areas).sum() == pytest.approx(8 + 24 * np.sqrt(2), rel=1e-10)
    assert dot(points, areas).sum() / 3 == pytest.approx(56 / 3, rel=1e-10)
    assert points[:, 2] ** 3 @ areas[:, 2] / 3 == pytest.approx(64 / 15, rel=1e-10)


@pytest.mark.usefixtures("compiled")
def test_a_barely_soft_bifrustum_has_the_factors_of_a_rigid_one():
    """`induced` takes no exact value at χ = 0, so its moment χ V H / (1 + χ N) tests the panels alone."""
    body = square_bifrustum()
    chi = 1e-3
    moment = bg.induced(body, chi, (0, 0, 1)).moments[0, 2]
    factor = body.volume / moment - 1 / chi
    assert_allclose(factor, bg.magnetometric(body).tensor[2, 2], rtol=1e-3)


@pytest.mark.parametrize("sharp_edge", [0, 1])
def test_a_straight_side_is_sharp_if_any_of_its_edges_is(sharp_edge):
    """Edges 0 and 1 form the rectangle's lower side."""
    points = np.array([(0, 0, 0), (1, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)], float)
    start = np.arange(5)
    outline = outline_of(points, start, np.roll(start, -1), start == sharp_edge, np.array([0.0, 0, 1]), 1e-12)
    assert outline.is_sharp.tolist() == [True, False, False, False]
