"""Pictures of an induced field, among whose magnets a soft body stands with M = 0."""

import numpy as np

import beleggia as bg
from beleggia.plot.cuts import points_inside


def test_a_soft_body_has_an_inside():
    grid = bg.Grid((7, 7, 3), 0.45)
    field = bg.induced(bg.sphere(1), 10, applied=(0, 0, 1e3)).field(grid)
    points = grid.points()
    assert np.array_equal(points_inside(field), np.linalg.norm(points, axis=-1) < 1)
    assert bg.plot.surface(field).axes
    assert bg.plot.profile(field).axes
