"""The constructors of polyhedra, and what every body can do: move, be pickled, and say what it contains."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.answers import six
from support.bodies import hollow_box, l_shape, lumpy_ellipsoid, rotation

import beleggia as bg
from beleggia.bodies.solids import SOLIDS

EVERY_KIND = [l_shape(), bg.Ellipsoid(1, 2, 3), bg.Cylinder(2, 3)]
# These are the textbook numbers of vertices and of faces, and the volume for an edge of 1.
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
    assert hexagonal.volume == pytest.approx(30 * np.sqrt(3))
    assert hexagonal.bounds[1, 0] == 2
    assert sorted(map(len, hexagonal.faces)) == [4] * 6 + [6] * 2
    assert bg.Cylinder(2, 3).volume == pytest.approx(12 * np.pi)
    assert bg.sphere(3).volume == pytest.approx(36 * np.pi)


def test_hull_stays_where_it_is_and_ignores_inner_points():
    """The points fill a cube of 2 nm that is 1 mm from the origin."""
    points = bg.Grid(3, 1e-9, (1e-3, 0, 0)).points().reshape(-1, 3)
    body = bg.hull(points)
    assert body.volume == pytest.approx(8e-27, rel=1e-8, abs=0)
    assert body.centroid[0] == pytest.approx(1e-3, rel=1e-12)


@pytest.mark.parametrize("seed", [26, 41, 56, 58])
def test_hull_of_nearly_coplanar_points_gives_no_warning(seed):
    """Turning and shifting a cube of points rounds them off its faces. A `RepairWarning` fails any test."""
    points = bg.Grid(5).points().reshape(-1, 3) @ rotation(seed) + seed * (seed % 3)
    assert bg.hull(points).volume == pytest.approx(64)


@pytest.mark.parametrize("name", SOLIDS)
def test_solids(name):
    vertex_count, face_count, volume = SOLID_FACTS[name]
    body = bg.solid(name, 2)
    assert len(body.vertices) == vertex_count
    assert len(body.faces) == face_count
    assert body.volume == pytest.approx(8 * volume, abs=5e-6)
    sides = np.concatenate([np.diff(body.vertices[[*face, face[0]]], axis=0) for face in body.faces])
    np.testing.assert_allclose(np.linalg.norm(sides, axis=1), 2, rtol=1e-14)
    np.testing.assert_allclose(body.centroid, 0, atol=1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_voxels_are_the_sum_of_their_cells(seed):
    mask = np.random.default_rng(seed).random((5, 4, 6)) < 0.6
    spacing = np.array([1.0, 2, 0.5])
    body = bg.voxels(mask, spacing)
    centres = bg.Grid(mask.shape, spacing).points()
    assert body.volume == pytest.approx(mask.sum())
    assert np.array_equal(body.contains(centres), mask)

    points = np.random.default_rng(seed).normal(size=(20, 3)) * 2
    sum_over_cells = bg.tensor_at(bg.box(*spacing), points[:, None] - centres[mask]).sum(axis=1)
    np.testing.assert_allclose(bg.tensor_at(body, points), sum_over_cells, atol=1e-12)
    # Its faces must also pass the checks that `voxels` skips.
    assert bg.Polyhedron(body.vertices, body.faces).volume == pytest.approx(mask.sum())


def test_huangs_slab_as_voxels_is_the_box():
    """The slab is that of Huang and Pardavi-Horvath (1996)."""
    slab = bg.voxels(np.ones((80, 80, 4), bool))
    assert len(slab.faces) == 6
    grid = bg.Grid((80, 80, 4))
    field = bg.tensor_field(slab, grid)
    assert np.abs(field.components - six(bg.tensor_at(bg.box(80, 80, 4), grid.points()))).max() < 1e-6
    at_centre_side_and_corner = field["zz"][[40, 79, 79], [40, 40, 79], 2]
    np.testing.assert_allclose(at_centre_side_and_corner, [0.95503, 0.56472, 0.33797], atol=6e-6)


@pytest.mark.parametrize("body", EVERY_KIND, ids=repr)
def test_transforms_carry_the_measures_and_the_field_along(body):
    turn = rotation(0)
    shift = np.array([3, -1, 2])
    moved = body.translated(shift).rotated(Rotation.from_matrix(turn)).scaled(2)
    assert moved.volume == pytest.approx(8 * body.volume)
    assert body.scaled((2, 2, 3)).volume == pytest.approx(12 * body.volume)
    np.testing.assert_allclose(moved.centroid, 2 * turn @ (body.centroid + shift))

    points = np.random.default_rng(0).normal(size=(200, 3)) * 2
    moved_points = 2 * (points + shift) @ turn.T
    assert body.contains(points).any()
    assert np.array_equal(moved.contains(moved_points), body.contains(points))
    turned_tensors = turn @ bg.tensor_at(body, points) @ turn.T
    np.testing.assert_allclose(bg.tensor_at(moved, moved_points), turned_tensors, atol=1e-12)

    # The bounds are tight: on a grid that reaches just beyond them, the points inside come within three steps.
    grid = bg.Grid(41, np.ptp(moved.bounds, axis=0) / 38, moved.bounds.mean(axis=0))
    inside = grid.points()[moved.contains(grid.points())]
    bounds_of_inside = np.array([inside.min(axis=0), inside.max(axis=0)])
    assert (np.abs(bounds_of_inside - moved.bounds) <= 3 * np.array(grid.spacing)).all()


@pytest.mark.parametrize("body", EVERY_KIND, ids=repr)
def test_bodies_are_immutable_and_picklable(body):
    with pytest.raises(AttributeError):
        body.volume = 1
    # The arrays that it hands out are copies.
    body.centroid[:] = 7
    body.bounds[:] = 7
    assert 7 not in body.centroid
    copy = pickle.loads(pickle.dumps(body))
    assert np.array_equal(copy.bounds, body.bounds)
    assert np.array_equal(bg.tensor_at(copy, (1, 2, 3)), bg.tensor_at(body, (1, 2, 3)))


def test_contains_includes_the_surface_and_not_the_cavity():
    points = bg.Grid(11).points()
    in_cube = np.abs(points).max(axis=-1) <= 4
    in_cavity = np.abs(points - (0, 1, 0)).max(axis=-1) < 2
    expected = in_cube & ~in_cavity
    assert np.array_equal(hollow_box().contains(points), expected)
    turn = rotation(1)
    assert np.array_equal(hollow_box().rotated(turn).contains(points @ turn.T), expected)


def test_rays_through_vertices_count_once():
    """Each point is straight below a vertex. The trace of N, which is 1 inside and 0 outside, uses no rays."""
    body = bg.Polyhedron(*lumpy_ellipsoid(2))
    points = body.vertices - (0, 0, 3.1)
    traces = np.trace(bg.tensor_at(body, points), axis1=1, axis2=2)
    assert np.array_equal(body.contains(points), traces > 0.5)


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
