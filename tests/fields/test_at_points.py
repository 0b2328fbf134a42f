"""shape_amplitude, tensor_at and vector_potential."""

from functools import partial

import numpy as np
import pytest
from support import answers
from support.answers import HARD_CASES, MU_0, relative_errors, six
from support.bodies import CUBE_TRIANGLES, cube, hollow_box, l_shape, lumpy_ellipsoid, named, random_hull, rotation

import beleggia as bg


def directions(seed, count):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def box_amplitude(sides, k):
    return np.prod(sides) * np.sinc(k * np.array(sides) / (2 * np.pi)).prod(axis=-1)


def test_hard_amplitudes(backend):
    for case in HARD_CASES["shape_amplitude"]:
        body = named(case["body"])
        found = bg.shape_amplitude(body, case["k"], backend=backend)
        assert abs(found - complex(case["real"], case["imag"])) < 1e-12 * body.volume, case


def test_hard_tensors(backend):
    for case in HARD_CASES["tensor_at"]:
        found = six(bg.tensor_at(named(case["body"]), case["point"], backend=backend))
        assert np.abs(found - case["tensor"]).max() < 1e-10 * np.abs(case["tensor"]).max(), case


def test_tetrahedron_amplitude_is_the_papers_equation_26(backend):
    body, nudges = bg.tetrahedron(36), directions(1, 120) * np.geomspace(1e-13, 0.1, 120)[:, None]
    k = [directions(0, 120) * np.geomspace(1e-9, 1e3, 120)[:, None], nudges + 0.07, nudges + np.array([0.3, 0.1, -0.1])]
    expected = [answers.tetrahedron_amplitude(36, wave) for wave in np.concatenate(k)]
    assert np.abs(bg.shape_amplitude(body, np.concatenate(k), backend=backend) - expected).max() < 1e-13 * body.volume


@pytest.mark.parametrize("sides", [(1, 2, 3), (1, 1, 1e3), (1e3, 1e3, 1), (1e-9, 2e-9, 3e-9)])
def test_amplitude_of_turned_and_moved_boxes(backend, sides):
    turn, shift = rotation(2), np.array([0.3, -0.2, 1.1]) * min(sides)
    k = directions(3, 400) * np.geomspace(1e-4, 300, 400)[:, None] / sides
    found = bg.shape_amplitude(bg.box(*sides).rotated(turn).translated(shift), k @ turn.T, backend=backend)
    assert np.abs(found - box_amplitude(sides, k) * np.exp(-1j * k @ turn.T @ shift)).max() < 1e-12 * np.prod(sides)


def test_amplitude_of_concave_and_hollow_bodies(backend):
    k = directions(4, 300) * np.geomspace(1e-5, 30, 300)[:, None]

    def placed(sides, centre):
        return box_amplitude(sides, k) * np.exp(-1j * k @ np.array(centre))

    for body, expected in (
        (l_shape(), placed((8, 3, 4), (0, -1.5, 0)) + placed((3, 4, 4), (-2.5, 2, 0))),
        (hollow_box(), placed((8, 8, 8), (0, 0, 0)) - placed((4, 4, 4), (0, 1, 0))),
    ):
        assert np.abs(bg.shape_amplitude(body, k, backend=backend) - expected).max() < 1e-13 * body.volume


def test_amplitude_of_a_body_whose_faces_fill_several_blocks(backend):
    """An edge's two faces may be far apart in the table, and one of them may take the series while the other cannot."""
    cells = np.argwhere(mask := np.random.default_rng(8).random((9, 8, 7)) < 0.5) - (np.array(mask.shape) - 1) / 2
    spacing = np.array([1, 0.05, 3])
    k = np.repeat(directions(9, 30) * np.geomspace(0.01, 40, 30)[:, None], 16, axis=0)
    k *= 1 + 0.01 * directions(10, len(k))
    expected = box_amplitude(spacing, k) * np.exp(-1j * k @ (cells * spacing).T).sum(axis=1)
    body = bg.voxels(mask, spacing)
    assert np.abs(bg.shape_amplitude(body, k, backend=backend) - expected).max() < 1e-13 * body.volume


def test_earlier_calls_on_a_body_change_no_result(backend):
    near, far = directions(11, 5), 1e6 * directions(12, 5)
    calls = [partial(bg.tensor_at, points=near), partial(bg.tensor_at, points=far)]
    calls += [partial(bg.vector_potential, M=(1, 2, 3), points=points) for points in (far, near, near)]
    used = bg.box(1, 2, 3)
    for call in calls:
        assert np.array_equal(call(used, backend=backend), call(bg.box(1, 2, 3), backend=backend))


def test_extreme_arguments_give_finite_values(backend):
    huge = directions(5, 40) * np.geomspace(1e9, 1e300, 40)[:, None]
    for body in (bg.box(1, 2, 3), bg.Cylinder(1, 2), bg.Ellipsoid(1, 2, 3)):
        assert np.abs(bg.shape_amplitude(body, huge, backend=backend)).max() < 1e-12
        assert 0 < np.abs(bg.tensor_at(body, huge, backend=backend)).max() < 1e-26


@pytest.mark.parametrize("sides", [(1, 2, 3), (1, 1, 1e4), (1e4, 1e4, 1)])
def test_tensor_from_beside_an_edge_to_far_away(backend, sides):
    edge, turn = np.array(sides) * (0.5, 0.5, 0.2), rotation(6)
    points = edge + directions(7, 150) * np.geomspace(1e-6, 1e9, 150)[:, None] * max(sides)
    expected = np.array([answers.box_tensor(sides, point) for point in points])
    found = bg.tensor_at(bg.box(*sides).rotated(turn), points @ turn.T, backend=backend)
    assert relative_errors(turn.T @ found @ turn, expected).max() < 1e-8


def test_faces_edges_and_vertices(backend):
    turn = rotation(8)
    body = bg.Polyhedron(*cube(1.0, (0, 0, 0), CUBE_TRIANGLES)).rotated(turn)
    points = np.array([(1, 0.3, 0.4), (1, 0.5, 0.5), (1, 1, 0.4), (1, 1, 1), (1, 1, 2)]) @ turn.T
    found = bg.tensor_at(body, points, backend=backend)
    np.testing.assert_allclose(np.trace(found, axis1=1, axis2=2), [1 / 2, 1 / 2, 1 / 4, 1 / 8, 0], atol=1e-12)
    both_sides = bg.tensor_at(body, points[:2] + np.array([1e-9, -1e-9])[:, None, None] * turn[:, 0], backend=backend)
    np.testing.assert_allclose(found[:2], both_sides.mean(axis=0), atol=1e-8)
    at_floor = answers.box_tensor((1, 1, 1), (0.5 + 1e-12, 0.5 + 1e-12, -0.1))
    assert (turn.T @ found[2] @ turn)[0, 1] == pytest.approx(at_floor[0, 1], rel=0.02)
    assert np.trace(bg.tensor_at(l_shape(), (-1, 0, 0), backend=backend)) == pytest.approx(3 / 4)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_scale_and_distance_from_the_origin_change_nothing(backend, scale):
    body, shift = random_hull(9), np.array([1e7, -3e6, 2e6])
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
    body, points = bg.Polyhedron(*lumpy_ellipsoid(3)), directions(12, 96) * np.geomspace(1, 1e6, 96)[:, None]
    found = bg.tensor_at(body, points, backend=backend)
    assert relative_errors(found, bg.tensor_at(body, points, backend="numpy")).max() < 1e-10
    np.testing.assert_allclose(np.trace(found, axis1=1, axis2=2), body.contains(points), atol=1e-13)


@pytest.mark.parametrize("body", [l_shape(), bg.Cylinder(2, 3), bg.Ellipsoid(1, 2, 3)], ids=repr)
def test_the_curl_of_the_vector_potential_is_the_flux_density(backend, body):
    body, M = body.rotated(rotation(13)).scaled(1e-9), np.array([1e5, -2e5, 4e5])
    points = directions(14, 40) * np.geomspace(1e-10, 1e-3, 40)[:, None]
    steps = 1e-5 * np.linalg.norm(points, axis=1)[:, None, None] * np.eye(3)
    ahead, behind = (bg.vector_potential(body, M, points[:, None] + side * steps, backend=backend) for side in (1, -1))
    slopes = (ahead - behind) / (2 * steps[:, :1, :1])
    curl = (slopes - slopes.swapaxes(1, 2))[:, [1, 2, 0], [2, 0, 1]]
    expected = MU_0 * (body.contains(points)[:, None] * M - bg.tensor_at(body, points) @ M)
    assert relative_errors(curl, expected).max() < 1e-5


def test_vector_potential_of_a_sphere():
    M, points = np.array([0, 0, 1e6]), np.array([(0.5, 0, 0), (0, 4, 1)])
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
