import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.answers import six
from support.bodies import hollow_box, l_shape, lumpy_ellipsoid, rotation

import beleggia as bg
from beleggia.bodies.solids import SOLIDS

EVERY_KIND = [l_shape(), bg.Ellipsoid(1, 2, 3), bg.Cylinder(2, 3)]
# Vertices, faces, and the volume for edge 1.
SOLID_FACTS = {
    "tetrahedron": (4, 4, 0.117851),
    "cube": (8, 6, 1),
    "octahedron": (6, 8, 0.471405),
    "dodecahedron": (20, 12, 7.663119),
    "icosahedron": (12, 20, 2.181695),
    "truncated-tetrahedron": (12, 8, 2.710576),
    "cuboctahedron": (12, 14, 2.357023),
    "truncated-cube": (24, 14, 13.599663),
    "truncated-octahedron": (24, 14, 11.313708),
    "rhombicuboctahedron": (24, 26, 8.714045),
    "truncated-cuboctahedron": (48, 26, 41.798990),
    "snub-cube": (24, 38, 7.889477),
    "icosidodecahedron": (30, 32, 13.835526),
    "truncated-dodecahedron": (60, 32, 85.039665),
    "truncated-icosahedron": (60, 32, 55.287731),
    "rhombicosidodecahedron": (60, 62, 41.615324),
    "truncated-icosidodecahedron": (120, 62, 206.803399),
    "snub-dodecahedron": (60, 92, 37.616650),
}


def test_constructors_follow_the_conventions():
    corners = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    np.testing.assert_allclose(bg.tetrahedron(36).vertices, 36 / np.sqrt(8) * corners)
    assert bg.box(1, 2, 3).bounds.tolist() == [[-0.5, -1, -1.5], [0.5, 1, 1.5]]
    hexagonal = bg.prism(6, 2, 5)
    assert hexagonal.volume == pytest.approx(30 * np.sqrt(3)) and hexagonal.bounds[1, 0] == 2
    assert sorted(map(len, hexagonal.faces)) == [4] * 6 + [6] * 2
    assert bg.Cylinder(2, 3).volume == pytest.approx(12 * np.pi) and bg.sphere(3).volume == pytest.approx(36 * np.pi)


def test_hull_stays_where_it_is_and_ignores_inner_points():
    body = bg.hull(bg.Grid(3, 1e-9, (1e-3, 0, 0)).points().reshape(-1, 3))
    assert body.volume == pytest.approx(8e-27, rel=1e-8, abs=0) and body.centroid[0] == pytest.approx(1e-3, rel=1e-12)


@pytest.mark.parametrize("seed", [26, 41, 56, 58])
def test_hull_of_nearly_coplanar_points_gives_no_warning(seed):
    points = bg.Grid(5).points().reshape(-1, 3) @ rotation(seed) + seed * (seed % 3)
    assert bg.hull(points).volume == pytest.approx(64)


@pytest.mark.parametrize("name", SOLIDS)
def test_solids(name):
    body, (vertices, faces, volume) = bg.solid(name, 2), SOLID_FACTS[name]
    assert (len(body.vertices), len(body.faces)) == (vertices, faces)
    assert body.volume == pytest.approx(8 * volume, abs=5e-6)
    sides = np.concatenate([np.diff(body.vertices[[*face, face[0]]], axis=0) for face in body.faces])
    np.testing.assert_allclose(np.linalg.norm(sides, axis=1), 2, rtol=1e-14)
    np.testing.assert_allclose(body.centroid, 0, atol=1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_voxels_are_the_sum_of_their_cells(seed):
    mask, spacing = np.random.default_rng(seed).random((5, 4, 6)) < 0.6, np.array([1.0, 2, 0.5])
    body, centres = bg.voxels(mask, spacing), bg.Grid(mask.shape, spacing).points()
    assert body.volume == pytest.approx(mask.sum()) and np.array_equal(body.contains(centres), mask)
    points = np.random.default_rng(seed).normal(size=(20, 3)) * 2
    cells = bg.tensor_at(bg.box(*spacing), points[:, None] - centres[mask]).sum(axis=1)
    np.testing.assert_allclose(bg.tensor_at(body, points), cells, atol=1e-12)
    assert bg.Polyhedron(body.vertices, body.faces).volume == pytest.approx(mask.sum())


def test_huangs_slab_as_voxels_is_the_box():
    slab, grid = bg.voxels(np.ones((80, 80, 4), bool)), bg.Grid((80, 80, 4))
    assert len(slab.faces) == 6
    field = bg.tensor_field(slab, grid)
    assert np.abs(field.components - six(bg.tensor_at(bg.box(80, 80, 4), grid.points()))).max() < 1e-6
    np.testing.assert_allclose(field["zz"][[40, 79, 79], [40, 40, 79], 2], [0.95503, 0.56472, 0.33797], atol=6e-6)


@pytest.mark.parametrize("body", EVERY_KIND, ids=repr)
def test_transforms(body):
    turn, shift, points = rotation(0), np.array([3, -1, 2]), np.random.default_rng(0).normal(size=(200, 3)) * 2
    moved = body.translated(shift).rotated(Rotation.from_matrix(turn)).scaled(2)
    assert moved.volume == pytest.approx(8 * body.volume)
    np.testing.assert_allclose(moved.centroid, 2 * turn @ (body.centroid + shift))
    carried = 2 * (points + shift) @ turn.T
    assert np.array_equal(moved.contains(carried), body.contains(points)) and body.contains(points).any()
    np.testing.assert_allclose(bg.tensor_at(moved, carried), turn @ bg.tensor_at(body, points) @ turn.T, atol=1e-12)
    grid = bg.Grid(41, np.ptp(moved.bounds, axis=0) / 38, moved.bounds.mean(axis=0))
    inside = grid.points()[moved.contains(grid.points())]
    assert (np.abs([inside.min(axis=0), inside.max(axis=0)] - moved.bounds) <= 3 * np.array(grid.spacing)).all()
    assert body.scaled((2, 2, 3)).volume == pytest.approx(12 * body.volume)


@pytest.mark.parametrize("body", EVERY_KIND, ids=repr)
def test_bodies_are_immutable_and_picklable(body):
    with pytest.raises(AttributeError):
        body.volume = 1
    body.centroid[:] = body.bounds[:] = 7
    copy = pickle.loads(pickle.dumps(body))
    assert np.array_equal(copy.bounds, body.bounds) and 7 not in body.centroid
    assert np.array_equal(bg.tensor_at(copy, (1, 2, 3)), bg.tensor_at(body, (1, 2, 3)))


def test_contains_includes_the_surface_and_not_the_cavity():
    points = bg.Grid(11).points()
    outer, cavity = np.abs(points).max(axis=-1) <= 4, np.abs(points - (0, 1, 0)).max(axis=-1) < 2
    assert np.array_equal(hollow_box().contains(points), outer & ~cavity)
    turn = rotation(1)
    assert np.array_equal(hollow_box().rotated(turn).contains(points @ turn.T), outer & ~cavity)


def test_rays_through_vertices_count_once():
    body = bg.Polyhedron(*lumpy_ellipsoid(2))
    below = body.vertices - (0, 0, 3.1)
    assert np.array_equal(body.contains(below), np.trace(bg.tensor_at(body, below), axis1=1, axis2=2) > 0.5)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: bg.box(1, -2, 3), "y must be positive; got -2"),
        (lambda: bg.box(1, 1, 1e-13), "thinner"),
        (lambda: bg.tetrahedron(np.inf), "edge must be finite"),
        (lambda: bg.tetrahedron(1e200), "size"),
        (lambda: bg.prism(2, 1, 1), "sides"),
        (lambda: bg.prism(10**9, 1, 1), "sides"),
        (lambda: bg.solid("blob", 1), "cuboctahedron"),
        (lambda: bg.hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)]), "plane"),
        (lambda: bg.voxels(np.zeros((2, 2, 2))), "no true cell"),
        (lambda: bg.voxels(np.ones((2, 2))), "3-D"),
        (lambda: bg.voxels(np.full((2, 2, 2), 0.5)), "threshold"),
        (lambda: bg.Ellipsoid(1, 0, 1), "b must be positive"),
        (lambda: bg.Cylinder(1, 1).scaled((1, 2, 1)), "circular"),
        (lambda: bg.box(1, 1, 1).rotated(np.diag([1, 1, -1])), "rotation"),
        (lambda: bg.box(1, 1, 1).scaled(0), "s must be positive"),
        (lambda: bg.box(1, 1, 1).translated(1), "three numbers"),
    ],
)
def test_refusals(make, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        make()
