"""`shape_amplitude`, `tensor_at` and `vector_potential`, against closed forms and many-digit figures.

Other tests take the direct sum of `tensor_at` as their answer, so they rest on these.
"""

from functools import cache, partial

import numpy as np
import pytest
from support import answers
from support.answers import HARD_CASES, MU_0, relative_errors, six
from support.bodies import CUBE_TRIANGLES, cube, hollow_box, l_shape, lumpy_ellipsoid, named, random_hull, rotation

import beleggia as bg


def directions(seed, count):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def spread_vectors(seed, count, shortest, longest):
    """Return vectors in random directions, whose lengths rise in equal ratios."""
    return directions(seed, count) * np.geomspace(shortest, longest, count)[:, None]


def box_amplitude(sides, k):
    """Return D(k) of a centred box, which is its volume times a sinc for each axis."""
    return np.prod(sides) * np.sinc(k * np.array(sides) / (2 * np.pi)).prod(axis=-1)


def test_hard_amplitudes(backend):
    """The answers are the 100-digit figures of oracles/hard_cases.py, for cases in which plain formulas cancel."""
    for case in HARD_CASES["shape_amplitude"]:
        body = named(case["body"])
        actual = bg.shape_amplitude(body, case["k"], backend=backend)
        assert abs(actual - complex(case["real"], case["imag"])) < 1e-12 * body.volume, case


def test_hard_tensors(backend):
    """The answers are the 100-digit figures of oracles/hard_cases.py, for cases in which plain formulas cancel."""
    for case in HARD_CASES["tensor_at"]:
        actual = six(bg.tensor_at(named(case["body"]), case["point"], backend=backend))
        assert np.abs(actual - case["tensor"]).max() < 1e-10 * np.abs(case["tensor"]).max(), case


def test_tetrahedron_amplitude_is_the_papers_equation_26(backend):
    """The equation's denominators vanish where two components of k are equal or opposite, so k also nears those."""
    body = bg.tetrahedron(36)
    nudges = spread_vectors(1, 120, 1e-13, 0.1)
    k = np.concatenate([spread_vectors(0, 120, 1e-9, 1e3), nudges + 0.07, nudges + np.array([0.3, 0.1, -0.1])])
    expected = [answers.tetrahedron_amplitude(36, wave) for wave in k]
    assert np.abs(bg.shape_amplitude(body, k, backend=backend) - expected).max() < 1e-13 * body.volume


@pytest.mark.parametrize("sides", [(1, 2, 3), (1, 1, 1e3), (1e3, 1e3, 1), (1e-9, 2e-9, 3e-9)])
def test_amplitude_of_turned_and_moved_boxes(backend, sides):
    turn = rotation(2)
    shift = np.array([0.3, -0.2, 1.1]) * min(sides)
    box = bg.box(*sides).rotated(turn).translated(shift)
    k_along_edges = spread_vectors(3, 400, 1e-4, 300) / sides
    k = k_along_edges @ turn.T
    expected = box_amplitude(sides, k_along_edges) * np.exp(-1j * k_along_edges @ turn.T @ shift)
    assert np.abs(bg.shape_amplitude(box, k, backend=backend) - expected).max() < 1e-12 * np.prod(sides)


def test_amplitude_of_concave_and_hollow_bodies(backend):
    """The L is the sum of two boxes, and the hollow box the difference of two."""
    k = spread_vectors(4, 300, 1e-5, 30)

    def placed(sides, centre):
        return box_amplitude(sides, k) * np.exp(-1j * k @ np.array(centre))

    for body, expected in (
        (l_shape(), placed((8, 3, 4), (0, -1.5, 0)) + placed((3, 4, 4), (-2.5, 2, 0))),
        (hollow_box(), placed((8, 8, 8), (0, 0, 0)) - placed((4, 4, 4), (0, 1, 0))),
    ):
        assert np.abs(bg.shape_amplitude(body, k, backend=backend) - expected).max() < 1e-13 * body.volume


def test_amplitude_of_a_body_whose_faces_fill_several_blocks(backend):
    """An edge's two faces may be far apart in the table, and one of them may take the series while the other cannot."""
    mask = np.random.default_rng(8).random((9, 8, 7)) < 0.5
    spacing = np.array([1, 0.05, 3])
    voxel_centres = (np.argwhere(mask) - (np.array(mask.shape) - 1) / 2) * spacing
    k = np.repeat(spread_vectors(9, 30, 0.01, 40), 16, axis=0)
    k *= 1 + 0.01 * directions(10, len(k))
    expected = box_amplitude(spacing, k) * np.exp(-1j * k @ voxel_centres.T).sum(axis=1)
    body = bg.voxels(mask, spacing)
    assert np.abs(bg.shape_amplitude(body, k, backend=backend) - expected).max() < 1e-13 * body.volume


def test_earlier_calls_on_a_body_change_no_result(backend):
    """A body caches tables for near and for far points. A new body, which has none, must give the same bits."""
    near = directions(11, 5)
    far = 1e6 * directions(12, 5)
    calls = [partial(bg.tensor_at, points=near), partial(bg.tensor_at, points=far)]
    calls += [partial(bg.vector_potential, M=(1, 2, 3), points=points) for points in (far, near, near)]
    used = bg.box(1, 2, 3)
    for call in calls:
        assert np.array_equal(call(used, backend=backend), call(bg.box(1, 2, 3), backend=backend))


def test_extreme_arguments_give_finite_values(backend):
    huge = spread_vectors(5, 40, 1e9, 1e300)
    for body in (bg.box(1, 2, 3), bg.Cylinder(1, 2), bg.Ellipsoid(1, 2, 3)):
        assert np.abs(bg.shape_amplitude(body, huge, backend=backend)).max() < 1e-12
        assert 0 < np.abs(bg.tensor_at(body, huge, backend=backend)).max() < 1e-26


@cache
def points_and_tensors_from_an_edge_outward(sides):
    on_edge = np.array(sides) * (0.5, 0.5, 0.2)
    points = on_edge + spread_vectors(7, 150, 1e-6, 1e9) * max(sides)
    return points, np.array([answers.box_tensor(sides, point) for point in points])


@pytest.mark.parametrize("sides", [(1, 2, 3), (1, 1, 1e4), (1e4, 1e4, 1)])
def test_tensor_from_beside_an_edge_to_far_away(backend, sides):
    """The answer is Joseph and Schlömann's formula in 70 digits, and each point is held to its own size of N."""
    turn = rotation(6)
    points, expected = points_and_tensors_from_an_edge_outward(sides)
    actual = bg.tensor_at(bg.box(*sides).rotated(turn), points @ turn.T, backend=backend)
    assert relative_errors(turn.T @ actual @ turn, expected).max() < 1e-8


def test_faces_edges_and_vertices(backend):
    """On the surface, the trace of N is the share of the full solid angle that the body fills."""
    turn = rotation(8)
    body = bg.Polyhedron(*cube(1.0, (0, 0, 0), CUBE_TRIANGLES)).rotated(turn)
    # They lie on a face, on a face's diagonal, on an edge, at a vertex, and on an edge's line outside the body.
    points = np.array([(1, 0.3, 0.4), (1, 0.5, 0.5), (1, 1, 0.4), (1, 1, 1), (1, 1, 2)]) @ turn.T
    N = bg.tensor_at(body, points, backend=backend)
    np.testing.assert_allclose(np.trace(N, axis1=1, axis2=2), [1 / 2, 1 / 2, 1 / 4, 1 / 8, 0], atol=1e-12)

    # On a face, N is the mean of the two sides.
    step = 1e-9 * turn[:, 0]
    both_sides = bg.tensor_at(body, [points[:2] + step, points[:2] - step], backend=backend)
    np.testing.assert_allclose(N[:2], both_sides.mean(axis=0), atol=1e-8)

    # On an edge N_xy is infinite. The package gives about its value at 1e-12 of the body's size from there.
    beside_edge = answers.box_tensor((1, 1, 1), (0.5 + 1e-12, 0.5 + 1e-12, -0.1))
    assert (turn.T @ N[2] @ turn)[0, 1] == pytest.approx(beside_edge[0, 1], rel=0.02)

    on_concave_edge = bg.tensor_at(l_shape(), (-1, 0, 0), backend=backend)
    assert np.trace(on_concave_edge) == pytest.approx(3 / 4)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_scale_and_distance_from_the_origin_change_nothing(backend, scale):
    """The points include the vertices and the faces' centres, which must still count as lying on the surface."""
    body = random_hull(9)
    shift = np.array([1e7, -3e6, 2e6])
    points = np.concatenate([directions(10, 50) * 4, body.vertices, body.vertices[body.triangles].mean(axis=1)])
    expected = bg.tensor_at(body, points, backend=backend)
    np.testing.assert_allclose(bg.tensor_at(body.scaled(scale), points * scale, backend=backend), expected, atol=1e-11)
    for far in (body.translated(shift).scaled(scale), bg.Polyhedron((body.vertices + shift) * scale, body.faces)):
        np.testing.assert_allclose(bg.tensor_at(far, (points + shift) * scale, backend=backend), expected, atol=1e-6)


def test_a_body_is_the_sum_of_its_halves(backend):
    points = np.concatenate([directions(11, 60) * 3, [(-2, 0, 0.5)]])
    halves = bg.box(8, 3, 4).translated((0, -1.5, 0)), bg.box(3, 4, 4).translated((-2.5, 2, 0))
    total = sum(bg.tensor_at(half, points, backend=backend) for half in halves)
    np.testing.assert_allclose(bg.tensor_at(l_shape(), points, backend=backend), total, atol=1e-13)


def test_distant_triangles_agree_with_the_reference(backend):
    """The reference is the numpy back end. The trace, which is 1 inside and 0 outside, checks that one too."""
    body = bg.Polyhedron(*lumpy_ellipsoid(3))
    points = spread_vectors(12, 96, 1, 1e6)
    actual = bg.tensor_at(body, points, backend=backend)
    assert relative_errors(actual, bg.tensor_at(body, points, backend="numpy")).max() < 1e-10
    np.testing.assert_allclose(np.trace(actual, axis1=1, axis2=2), body.contains(points), atol=1e-13)


@pytest.mark.parametrize("body", [l_shape(), bg.Cylinder(2, 3), bg.Ellipsoid(1, 2, 3)], ids=repr)
def test_the_curl_of_the_vector_potential_is_the_flux_density(backend, body):
    """The curl comes from central differences, and B = μ0 (M - N M) from the tensor."""
    body = body.rotated(rotation(13)).scaled(1e-9)
    M = np.array([1e5, -2e5, 4e5])
    points = spread_vectors(14, 40, 1e-10, 1e-3)
    step_lengths = 1e-5 * np.linalg.norm(points, axis=1)[:, None, None]
    steps = step_lengths * np.eye(3)
    ahead = bg.vector_potential(body, M, points[:, None] + steps, backend=backend)
    behind = bg.vector_potential(body, M, points[:, None] - steps, backend=backend)
    # derivatives[n, i, j] is ∂A_j / ∂x_i at point n.
    derivatives = (ahead - behind) / (2 * step_lengths)
    curl = (derivatives - derivatives.swapaxes(1, 2))[:, [1, 2, 0], [2, 0, 1]]
    M_at_points = np.where(body.contains(points)[:, None], M, 0)
    expected = MU_0 * (M_at_points - bg.tensor_at(body, points) @ M)
    assert relative_errors(curl, expected).max() < 1e-5


def test_vector_potential_of_a_sphere():
    """A is μ0 M × r / 3 inside, and (R / r)³ times that outside."""
    M = np.array([0, 0, 1e6])
    points = np.array([(0.5, 0, 0), (0, 4, 1)])
    expected = MU_0 / 3 * np.cross(M, points) * np.array([[1], [8 / 17**1.5]])
    np.testing.assert_allclose(bg.vector_potential(bg.sphere(2), M, points), expected, rtol=1e-13)


@pytest.mark.parametrize("shape", [(), (0,), (2, 5)])
def test_shapes_of_results(backend, shape):
    places = np.ones((*shape, 3))
    for body in (bg.box(1, 2, 3), bg.Cylinder(1, 2), bg.sphere(1)):
        assert np.shape(bg.shape_amplitude(body, places, backend=backend)) == shape
        assert bg.tensor_at(body, places, backend=backend).shape == (*shape, 3, 3)


@pytest.mark.parametrize("function", [bg.shape_amplitude, bg.tensor_at])
@pytest.mark.parametrize(
    ("places", "complaint"),
    [
        ([1, 2], "shape"),
        ([0, np.nan, 0], "finite"),
        ("abc", "numeric"),
        ([1j, 0, 0], "real"),
        ([[1], [1, 2]], "numeric"),
    ],
)
def test_bad_places_are_refused(function, places, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        function(bg.box(1, 1, 1), places)
