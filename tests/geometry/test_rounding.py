"""The precision of coordinates is judged from a sample of them."""

import numpy as np
import pytest

from beleggia.geometry.frame import EPSILON
from beleggia.geometry.inspection import rounding_of


@pytest.mark.parametrize("axis", range(3))
def test_round_numbers_along_one_axis_do_not_hide_full_precision(axis):
    vertices = np.random.default_rng(0).random((320, 3))
    vertices[:, axis] = np.arange(320) % 2
    assert rounding_of(vertices) == EPSILON
