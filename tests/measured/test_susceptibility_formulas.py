"""The three solutions of 1 / χ_external = 1 / χ + N agree with values that are easy to work out."""

import numpy as np
import pytest

import beleggia as bg
from beleggia.measured import effective_factor, external_susceptibility, internal_susceptibility


def test_a_sphere_from_a_superconductor_to_infinite_chi():
    chi = np.array([-1, 0, 1e-9, 3, np.inf])
    external = external_susceptibility(chi, 1 / 3)
    np.testing.assert_allclose(external, [-1.5, 0, 1e-9, 1.5, 3])
    np.testing.assert_allclose(internal_susceptibility(external, 1 / 3), chi)
    np.testing.assert_allclose(effective_factor([-1.5, 1.5, 3], [-1, 3, np.inf]), 1 / 3)


def test_more_than_one_over_N_is_refused():
    with pytest.raises(bg.InputError, match="at most 1 / N"):
        internal_susceptibility(4, 1 / 3)


def test_complex_susceptibilities():
    chi = np.array([0, -1 + 0.5j, 3 + 4j])
    external = external_susceptibility(chi, 0.25)
    np.testing.assert_allclose(external, chi / (1 + 0.25 * chi))
    np.testing.assert_allclose(internal_susceptibility(external, 0.25), chi)
