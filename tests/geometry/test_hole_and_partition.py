"""A mesh may have both a hole and a partition that is given once."""

import numpy as np
import pytest

import beleggia as bg
from beleggia.geometry.inspection import MeshOrigin
from beleggia.tools.errors import RepairWarning


@pytest.mark.parametrize("length", [1.0, 5.0])
def test_the_rim_of_a_partition_is_no_hole(length):
    """Two boxes of 1 × 1 × length share a square, and half of one end is missing."""
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    vertices = np.array([(x, y, z) for z in (0, length, 2 * length) for x, y in square], float)
    faces = [(0, 2, 1), (0, 3, 2), (4, 5, 6), (4, 6, 7), (8, 9, 10)]
    for base in (0, 4):
        for corner in range(4):
            a = base + corner
            b = base + (corner + 1) % 4
            faces += [(a, b, b + 4), (a, b + 4, a + 4)]
    with pytest.warns(RepairWarning, match="capped 1 hole "):
        body = bg.Polyhedron.from_file_data(vertices, np.array(faces), 1e-16, MeshOrigin("boxes", repair=True))
    assert body.volume == pytest.approx(2 * length)
