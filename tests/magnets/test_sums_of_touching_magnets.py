"""Magnets that were accepted as touching are not later taken for a cut-out."""

import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg


def test_small_magnets_far_away_do_not_turn_a_contact_into_a_cut_out():
    """The small magnets lower the typical touching depth below 7e-10. Their field at the large ones is negligible."""
    M = (0, 0, 1e6)
    turn = Rotation.from_rotvec((0.3, 0.5, 0.7))
    cube = bg.box(1, 1, 1)
    speck = bg.box(1e-3, 1e-3, 1e-3)
    pair = bg.Magnets([cube, cube.translated((1 - 7e-10, 0.3, 0.2))], M)
    specks = bg.Magnets([speck.translated((5 + 1e-3 * i, 0, 0)) for i in range(3)], M)
    forces = (pair.rotated(turn) + specks.rotated(turn)).forces()
    expected = pair.forces() @ turn.as_matrix().T
    np.testing.assert_allclose(forces[:2], expected, atol=1e-5 * np.abs(expected).max())
