"""The multipole sum against the direct sum, which `tensor_at` takes when it is given no `tol`.

Where a test asks for an error above zero, that shows that the multipole sum was really used.
"""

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
    body = bg.Polyhedron(*lumpy_ellipsoid(4))
    random = np.random.default_rng(0)
    on_faces = body.vertices[body.triangles[::5]].mean(axis=1)
    points = np.vstack([random.uniform(-70, 70, (3000, 3)), on_faces, body.vertices[::50]])
    error = np.abs(bg.tensor_at(body, points, tol=tol, backend=fast_backend) - bg.tensor_at(body, points)).max()
    assert 0 < error <= tol


def test_a_distant_plane_keeps_its_own_digits(compiled):
    """The tensor is tiny there, so an absolute error of `tol` would leave few digits."""
    body = bg.Polyhedron(*lumpy_ellipsoid(4))
    grid = bg.Grid((60, 60, 1), 100, (0, 0, 5000))
    field = bg.tensor_field(body, grid, tol=1e-8)
    assert field.method == "multipole"
    assert relative_error(field.components, six(bg.tensor_at(body, grid.points()))) < 1e-8


def test_the_multipole_method_on_every_back_end(backend):
    body = bg.Polyhedron(*lumpy_ellipsoid(3))
    grid = bg.Grid((48, 40, 1), 4.0)
    field = bg.tensor_field(body, grid, tol=1e-4, method="multipole", backend=backend)
    assert 0 < np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max() < 1e-4


def test_faces_of_many_edges_and_repeated_points(compiled):
    body = bg.prism(900, 3, 2).rotated(rotation(1))
    points = np.repeat(np.random.default_rng(1).normal(size=(60, 3)) * 3, 50, axis=0)
    assert np.abs(bg.tensor_at(body, points, tol=1e-7) - bg.tensor_at(body, points)).max() < 1e-7


@pytest.mark.parametrize("count", [1, 5, 16, 100])
def test_every_sphere_holds_its_items(backend, count):
    """This walks from each item's leaf up to the root, which is cluster 1. Cluster i has the parent i // 2."""
    spheres = np.abs(np.random.default_rng(count).normal(size=(count, 4)))
    centres = spheres[:, :3]
    radii = spheres[:, 3]
    tree = Tree.of_spheres(spheres, 4, backends.select(backend))
    clusters = tree.leaves + tree.leaf_of_item
    while clusters[0] >= 1:
        reach = np.linalg.norm(centres - tree.spheres[clusters, :3], axis=1) + radii
        assert (reach <= tree.spheres[clusters, 3] * (1 + 1e-14)).all()
        clusters = clusters // 2
    assert sorted(tree.sorted_items) == list(range(count))
