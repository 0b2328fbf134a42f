"""A table's head leaves the far points to another formula, so every back end must give them nothing."""

import numpy as np
import pytest

import beleggia as bg
from beleggia import backends
from beleggia.backends.formulas import H_FIELD, H_GRADIENT
from beleggia.backends.tables import field_head
from beleggia.geometry.frame import OrientedBox


@pytest.mark.parametrize("quantity", [H_FIELD, H_GRADIENT], ids=["H", "gradient"])
@pytest.mark.parametrize("body", [bg.box(1, 2, 3), bg.Ellipsoid(1, 2, 3)], ids=["flat", "curved"])
def test_a_head_drops_the_far_points_and_leaves_the_near_ones_alone(backend, body, quantity):
    engine = backends.select(backend)
    sources = body.sources
    M = np.tile([1.0, 2.0, 3.0], (len(sources), 1))
    head = field_head(OrientedBox(np.zeros(3), np.eye(3), np.ones(3)), far=3.0)
    near_and_far = np.array([[1.5, 0.7, 0.9], [7.0, 2.0, 3.0]])

    everywhere = engine.evaluate([sources.table(engine, quantity, M)], near_and_far)
    with_head = engine.evaluate([sources.table(engine, quantity, M, head)], near_and_far)

    assert everywhere[:, 1].any()
    assert not with_head[:, 1].any()
    np.testing.assert_allclose(with_head[:, 0], everywhere[:, 0], rtol=1e-12)
