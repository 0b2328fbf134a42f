"""The errors that the factors aim at and report, against Newell's sums in many digits and closed forms."""

import numpy as np
import pytest
from oracles.hard_cases import box_interaction
from support.answers import six

import beleggia as bg
from beleggia.factors.directional import factor_along
from beleggia.numerics.adaptive import integrate_smooth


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


@pytest.mark.parametrize(
    ("source_size", "target_size", "offset"),
    [
        ((1, 1, 1), (1, 1, 1), (5, 0, 0)),
        ((4, 4, 4), (1, 1, 1), (6.5, 1, 0)),
        ((4, 4, 4), (2**-6, 2**-6, 2**-6), (2.125, 2, 1)),
        ((64, 64, 64), (1, 1, 2**-10), (36, 32, 0)),
    ],
)
def test_a_far_pair_meets_a_tight_tol(source_size, target_size, offset):
    error, _ = error_of_box_interaction(source_size, target_size, offset, tol=1e-13)
    assert error < 1e-13


def test_a_far_pair_refuses_a_tol_that_the_rounding_of_its_nodes_spoils():
    """The probe is so small and so close to an edge that N changes by over 1e-12 with the last bit of a position."""
    side = 2**-20
    with pytest.raises(bg.InputError, match="tol must be at least"):
        error_of_box_interaction((1, 1, 1), (side, side, side), (0.5 + 8 * side, 0.5, 0.25), tol=1e-13)


@pytest.mark.parametrize("body", [bg.box(1, 2, 3), bg.Ellipsoid(1, 2, 3)], ids=repr)
def test_a_factor_along_a_diagonal_takes_the_errors_of_all_nine_entries(body):
    """Along (1, 1, 1) / √3 the factor is a third of the sum of the entries, so it may have three times their error."""
    _, errors = factor_along(body, np.ones(3) / np.sqrt(3), np.zeros(1), flux=False, quiet=False)
    assert errors[0] / bg.magnetometric(body).error == pytest.approx(3)


def test_a_refusal_says_in_a_whole_number_how_much_larger_tol_must_be():
    """No refinement resolves so fast a wave."""
    with pytest.raises(bg.InputError, match=r"about [\d,]{2,} times larger"):
        integrate_smooth(lambda _, u: np.exp(1e9j * u), 1, tol=1e-5)
