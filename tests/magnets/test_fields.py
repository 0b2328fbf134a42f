"""H, B and the gradient of many magnets, mostly against the sum of each body's -N M from `tensor_at`."""

import pickle

import numpy as np
import pytest
from support.answers import MU_0, box_tensor
from support.bodies import lumpy_ellipsoid, rotation
from support.magnets import derivative_at_zero, of_every_kind, relative_error, summed_H, turned_cubes
from support.slow_cases import slow_except

import beleggia as bg

TOLS = [1e-3, 1e-6, 1e-9]


def hard_scenes():
    """Return the bodies, their M and the targets, for arrangements that strain a multipole sum's error estimate."""
    cubes, M, _ = turned_cubes(125)
    cloud = np.random.default_rng(15).uniform(-30, 30, (2000, 3))
    on_faces = np.array([cube.vertices[cube.triangles].mean(axis=1) for cube in cubes]).reshape(-1, 3)
    plane = bg.Grid((40, 40, 1), 20, (0, 0, 700)).points()
    aligned = [bg.box(5, 5, 5).translated(place) for place in bg.Grid(5, 6).points().reshape(-1, 3)]
    above_block = (0, 0, 2.6)
    specks = [cube.scaled(1e-3).translated(above_block) for cube in cubes]
    gap = np.array([6e5, 0, 0])
    two_clusters = [cube.translated(gap) if number % 3 == 0 else cube for number, cube in enumerate(cubes)]
    return {
        "among and inside": (cubes, M, cloud),
        "on faces": (cubes, M, on_faces),
        "a distant plane": (cubes, M, plane),
        "all aligned": (aligned, np.tile([1e5, 0, 2e5], (125, 1)), cloud),
        "sizes that differ by 1e3": ([*specks, bg.box(5, 5, 5)], M.repeat(2, axis=0)[:126], cloud / 1e3 + above_block),
        "two clusters": (two_clusters, M, np.vstack([cloud[:800], cloud[800:1600] + gap])),
        "between two clusters": (two_clusters, M, cloud + gap / 2),
    }


HARD_SCENES = hard_scenes()


@pytest.mark.parametrize("name", slow_except(HARD_SCENES, "on faces", "a distant plane", "two clusters"))
def test_tol_holds(fast_backend, name):
    bodies, M, points = HARD_SCENES[name]
    magnets = bg.Magnets(bodies, M)
    expected = summed_H(bodies, M, points)
    for tol in TOLS:
        assert relative_error(magnets.H(points, tol=tol, backend=fast_backend), expected) <= tol


@pytest.mark.parametrize("distance", [3, 1e2, 1e4, 1e7])
def test_one_cube_against_many_digits(backend, distance):
    points = distance * np.array([[1, 0.3, 0.2], [-0.4, 0.1, 0.9]])
    M = np.array([1e5, -2e5, 3e5])
    expected = np.array([-box_tensor((1, 2, 3), point) @ M for point in points])
    assert relative_error(bg.Magnets(bg.box(1, 2, 3), M).H(points, tol=1e-9, backend=backend), expected) <= 1e-9


@pytest.mark.slow_on_numpy(unless={"method": "multipole"})
@pytest.mark.parametrize("method", ["auto", "fourier", "direct", "multipole"])
def test_every_kind_of_body_on_a_grid(backend, method):
    bodies, M = of_every_kind()
    grid = bg.Grid((13, 11, 7), 0.55, (2.3, 1.2, 0.6))
    points = grid.points()
    H = summed_H(bodies, M, points)
    M_at_points = np.zeros_like(H)
    for body, body_M in zip(bodies, M, strict=True):
        M_at_points[body.contains(points)] += body_M

    field = bg.Magnets(bodies, M).field(grid, method=method, backend=backend)
    assert relative_error(field.H, H) <= 1e-6
    assert relative_error(field.B, MU_0 * (H + M_at_points)) <= 1e-6
    assert field.grid == grid
    assert field.backend == backend
    if method != "auto":
        assert field.method == method


@pytest.mark.parametrize(
    ("tol", "dtype"),
    [
        pytest.param(1e-3, "f4", marks=pytest.mark.slow),
        (1e-5, "f4"),
        pytest.param(1e-6, "f8", marks=pytest.mark.slow),
        (1e-9, "f8"),
    ],
)
def test_the_fourier_sum_holds_its_tolerance(fast_backend, tol, dtype):
    (bodies, M, _) = turned_cubes(27)
    grid = bg.Grid((33, 30, 31), 1.25)
    field = bg.Magnets(bodies, M).field(grid, tol=tol, method="fourier", dtype=dtype, backend=fast_backend)
    assert field.H.dtype == dtype
    assert relative_error(field.H, summed_H(bodies, M, grid.points())) <= tol


def test_a_weak_field_is_refused_by_the_fourier_sum_alone():
    """Its error is a share of M, which far from the magnet is more than `tol` times the field."""
    magnets = bg.Magnets(bg.box(1, 1, 1), (0, 0, 1))
    grid = bg.Grid(8, 1, (0, 0, 300))
    with pytest.raises(bg.InputError, match="tol must be at least"):
        magnets.field(grid, method="fourier")
    assert relative_error(magnets.field(grid).H, summed_H([bg.box(1, 1, 1)], [(0, 0, 1)], grid.points())) <= 1e-6


def test_B_on_faces_edges_and_corners_counts_each_side_by_its_solid_angle():
    """B / μ0 - H is M. On a surface each body's M counts by its share of the solid angle, which is the trace of N."""
    turn = rotation(4)
    M = np.array([[1e5, 2e5, 3e5], [-3e5, 1e5, 0], [0, 1e5, 1e5]])
    shapes = [bg.box(2, 2, 2), bg.box(2, 2, 2).translated((2, 0, 0)), bg.Cylinder(1, 2).translated((0, 0, 2))]
    bodies = [body.rotated(turn) for body in shapes]
    points = bg.Grid((7, 5, 7), 1.0).points() @ turn.T
    shares = [np.trace(bg.tensor_at(body, points), axis1=-2, axis2=-1) for body in bodies]
    # The points do include faces, edges and corners.
    assert len(np.unique(np.round(shares, 6))) > 4

    magnets = bg.Magnets(bodies, M)
    M_at_points = magnets.B(points, tol=1e-10) / MU_0 - magnets.H(points, tol=1e-10)
    assert relative_error(M_at_points, np.einsum("b...,bi->...i", shares, M)) < 1e-9


def test_B_in_a_film_keeps_its_own_digits():
    """H and M nearly cancel there, and `tol` is relative to what is left. The answer is computed in 70 digits."""
    film = bg.box(1, 1, 1e-4)
    points = np.random.default_rng(15).uniform(-0.2, 0.2, (3, 3)) * (1, 1, 1e-4)
    expected = [MU_0 * (np.eye(3) - box_tensor((1, 1, 1e-4), point))[2] for point in points]
    assert relative_error(bg.Magnets(film, (0, 0, 1)).B(points, tol=1e-8), np.array(expected)) <= 1e-8


def test_the_gradient_is_the_derivative_of_H(backend):
    """The answer comes from central differences. The trace is div H, which vanishes off the surfaces."""
    bodies, M = of_every_kind()
    points = np.random.default_rng(15).uniform(-1, 5, (40, 3)) * (1, 0.7, 0.4)

    def derivative_along(axis):
        return derivative_at_zero(lambda distance: summed_H(bodies, M, points + distance * axis), step=2e-5)

    expected = np.stack([derivative_along(axis) for axis in np.eye(3)], axis=-1)
    gradient = bg.Magnets(bodies, M).gradient(points, tol=1e-8, backend=backend)
    assert relative_error(gradient, expected) < 1e-8
    assert np.abs(np.trace(gradient, axis1=1, axis2=2)).max() < 1e-8 * np.abs(gradient).max()


@pytest.mark.parametrize("tol", slow_except(TOLS, 1e-6))
def test_the_gradient_by_multipoles(compiled, tol):
    """For the answer, the points are passed in sets so small that the direct sum is chosen."""
    magnets = bg.Magnets(bg.Polyhedron(*lumpy_ellipsoid(4)), (1, 2, 3))
    points = np.random.default_rng(15).uniform(-80, 80, (3000, 3))
    few_at_a_time = np.concatenate([magnets.gradient(part, tol=1e-10) for part in np.split(points, 60)])
    assert 0 < relative_error(magnets.gradient(points, tol=tol), few_at_a_time) <= tol


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_rotation_translation_and_scale(scale):
    (bodies, M) = of_every_kind()
    points = np.random.default_rng(15).uniform(-1, 5, (50, 3))
    turn = rotation(9)
    shift = scale * np.array([1e5, -2e5, 3e4])
    moved = bg.Magnets([body.scaled(scale) for body in bodies], M).rotated(turn).translated(shift)
    assert relative_error(moved.H(scale * points @ turn.T + shift), summed_H(bodies, M, points) @ turn.T) < 1e-6


def test_sums_of_magnets_pickle_and_are_immutable():
    (bodies, M) = of_every_kind()
    points = np.random.default_rng(15).uniform(-1, 5, (5, 3))
    summed = sum(bg.Magnets(body, body_M) for body, body_M in zip(bodies, M, strict=True))
    magnets = pickle.loads(pickle.dumps(summed))
    assert len(magnets) == 6
    assert relative_error(magnets.H(points), summed_H(bodies, M, points)) < 1e-6
    np.testing.assert_allclose(magnets.moment, [body.volume for body in bodies] @ M)
    assert magnets.H((0, 0, 9)).shape == (3,)
    assert magnets.B(np.zeros((0, 3))).shape == (0, 3)
    with pytest.raises(AttributeError, match="immutable"):
        magnets.M = M
    with pytest.raises(ValueError, match="read-only"):
        magnets.M[0] = 0


def test_no_magnetization_gives_no_field():
    magnets = bg.Magnets([bg.box(1, 1, 1), bg.sphere(1).translated((3, 0, 0))], (0, 0, 0))
    assert not np.any(magnets.B((0, 0, 0)))
    assert not np.any(magnets.field(bg.Grid(2)).B)
    assert not np.any(magnets.energy())
    assert not np.any(magnets.forces())
    assert not np.any(magnets.mean_H())
    assert not np.any(magnets.phase((0, 0)))


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: bg.Magnets([], (0, 0, 1)), "bodies must be one body or more"),
        (lambda: bg.Magnets("box:1,1,1", (0, 0, 1)), "each of bodies must be a body"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), np.ones((2, 3))), "M must be three numbers, or have a row for each body"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), (0, np.nan, 1)), "M must be finite"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), (0, 0, 1)).H((0, 0, 1), tol=1e-12), "tol must be from 1e-10"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), (0, 0, 1)).H((0, 0, 1e30)), "points must lie within"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), (0, 0, 1)).phase((0, 0, 1)), r"points must have shape \(..., 2\)"),
        (lambda: bg.Magnets(bg.box(1, 1, 1), (0, 0, 1)).field(8), "grid must"),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        make()


def test_a_gradient_beside_a_very_thin_wall_says_that_it_is_uncertain():
    with pytest.warns(bg.AccuracyWarning, match="gradient near a body of revolution may err"):
        bg.Magnets(bg.tube(0.9999, 1, 2), (1, 2, 3)).gradient((1.0001, 0, 0.2))
