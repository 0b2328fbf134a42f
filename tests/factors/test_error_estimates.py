"""The errors that the factors aim at and report, against Newell's sums in many digits and closed forms."""

import numpy as np
import pytest
from oracles.hard_cases import box_interaction
from support.answers import six

import beleggia as bg


def error_of_box_interaction(source_size, target_size, offset, tol=None):
    """Give the largest error of an entry, and the largest entry."""
    exact = np.array(box_interaction(source_size, target_size, offset))
    tensor = bg.interaction(bg.box(*source_size), bg.box(*target_size).translated(offset), tol=tol)
    return np.abs(six(tensor) - exact).max(), np.abs(exact).max()


def test_a_small_probe_on_a_thin_film_keeps_the_digits_of_its_weak_field():
    side = 2**-4
    thickness = 1e-6
    offset = (0.5, 0.5, (side + thickness) / 2)
    error, magnitude = error_of_box_interaction((1, 1, thickness), (side, side, side), offset)
    assert error < 2e-9 * magnitude
