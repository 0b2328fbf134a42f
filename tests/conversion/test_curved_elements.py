"""An element of higher order is noted as curved if any of its edges is."""

from itertools import product

import numpy as np
import pytest

from beleggia.conversion.elements import Elements
from beleggia.geometry.polygons import Polygons


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("is_curved", [False, True])
def test_a_tetrahedron_with_one_face_on_a_sphere(order, is_curved):
    """Pushing the slanted face out to the unit sphere bends three of the six edges."""
    steps = np.array([step for step in product(range(order + 1), repeat=3) if sum(step) <= order])
    is_corner = np.isin(steps.max(axis=1), (0, order))
    steps = np.concatenate([steps[is_corner], steps[~is_corner]])
    nodes = steps / order
    if is_curved:
        on_face = steps.sum(axis=1) == order
        nodes[on_face] /= np.linalg.norm(nodes[on_face], axis=1, keepdims=True)
    element = Elements(nodes, Polygons.regular(np.arange(len(nodes))[None]), np.array([3]), np.array([4]))
    assert any("curved" in note for note in element.model({}).notes) == is_curved
