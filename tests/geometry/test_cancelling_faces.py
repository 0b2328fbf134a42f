"""Faces whose winding is trusted, and that all cancel, bound nothing."""

import numpy as np
import pytest

import beleggia as bg
from beleggia.geometry.inspection import MeshOrigin

VERTICES = np.array([(0.0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
FACES = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)])


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize("faces", [FACES, FACES[:3]], ids=["closed", "open"])
def test_faces_that_all_have_an_opposite_copy_are_refused(faces, repair):
    both_ways = np.vstack([faces, faces[:, ::-1]])
    with pytest.raises(bg.InputError, match="must have a volume"):
        bg.Polyhedron.from_file_data(VERTICES, both_ways, 1e-16, MeshOrigin("foil", repair=repair, wound=True))
