"""The multipole sum over the point dipoles of a soft body, against their formula summed in NumPy."""

import numpy as np
import pytest

import beleggia as bg
from beleggia.backends.formulas import SOLID_ANGLES
from beleggia.operators.choice import plan
from beleggia.operators.interface import Request
from beleggia.sources.point_sources import PointDipoles


@pytest.mark.parametrize("count", [33, 200], ids=["one leaf holds a single dipole", "all hold several"])
def test_dipoles_keep_a_tight_tolerance(backend, count):
    random = np.random.default_rng(count)
    places = 1 + 0.1 * random.normal(size=(count, 3))
    area_vectors = random.normal(size=(count, 3)) / count
    densities = random.uniform(-1, 1, (count, 3))
    targets = random.normal(size=(20, 3)) - 3
    offsets = places - targets[:, None]
    solid_angles = (offsets * area_vectors).sum(axis=2) / np.linalg.norm(offsets, axis=2) ** 3
    expected = solid_angles @ densities / (4 * np.pi)

    allowed_error = 1e-9 * np.abs(expected).max()
    dipoles = PointDipoles(places=places, area_vectors=area_vectors, surface_tol=1e-14)
    request = Request(dipoles, targets, SOLID_ANGLES, bg.backends.select(backend), allowed_error, tol=1e-10)
    assert np.abs(plan(request, "multipole").apply(densities).T - expected).max() <= allowed_error
