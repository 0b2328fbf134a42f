"""The multipole sum against the direct sum."""

import numpy as np
import pytest
from support.answers import six
from support.bodies import lumpy_ellipsoid, rotation
from support.magnets import relative_error

import beleggia as bg
from beleggia import backends
from beleggia.operators.multipole.tree import Tree


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_tensor_at_holds_its_tolerance(fast_backend, tol):
    body, random = bg.Polyhedron(*lumpy_ellipsoid(4)), np.random.default_rng(0)
    on_faces = body.vertices[body.triangles[::5]].mean(axis=1)
    points = np.vstack([random.uniform(-70, 70, (3000, 3)), on_faces, body.vertices[::50]])
    error = np.abs(bg.tensor_at(body, points, tol=tol, backend=fast_backend) - bg.tensor_at(body, points)).max()
    assert 0 < error <= tol


def test_a_distant_plane_keeps_its_own_digits(compiled):
    body, grid = bg.Polyhedron(*lumpy_ellipsoid(4)), bg.Grid((60, 60, 1), 100, (0, 0, 5000))
    field = bg.tensor_field(body, grid, tol=1e-8)
    assert field.method == "multipole"
    assert relative_error(field.components, six(bg.tensor_at(body, grid.points()))) < 1e-8


def test_the_multipole_method_on_every_back_end(backend):
    body, grid = bg.Polyhedron(*lumpy_ellipsoid(3)), bg.Grid((48, 40, 1), 4.0)
    field = bg.tensor_field(body, grid, tol=1e-4, method="multipole", backend=backend)
    assert 0 < np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max() < 1e-4


def test_faces_of_many_edges_and_repeated_points(compiled):
    body = bg.prism(900, 3, 2).rotated(rotation(1))
    points = np.repeat(np.random.default_rng(1).normal(size=(60, 3)) * 3, 50, axis=0)
    assert np.abs(bg.tensor_at(body, points, tol=1e-7) - bg.tensor_at(body, points)).max() < 1e-7


@pytest.mark.parametrize("count", [1, 5, 16, 100])
def test_every_sphere_holds_its_items(backend, count):
    spheres = np.abs(np.random.default_rng(count).normal(size=(count, 4)))
    tree = Tree.of_spheres(spheres, 4, backends.select(backend))
    nodes = tree.leaves + tree.leaf_of_item
    while nodes[0]:
        reach = np.linalg.norm(spheres[:, :3] - tree.spheres[nodes, :3], axis=1) + spheres[:, 3]
        assert (reach <= tree.spheres[nodes, 3] * (1 + 1e-14)).all()
        nodes = nodes // 2
    assert sorted(tree.sorted_items) == list(range(count))
