"""`Magnets.operator`: its values against closed forms, its transpose, its matrix, and its use in SciPy."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from oracles.scenes import Boxes, Spheres, box_tensors
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, eigsh, lsqr
from scipy.spatial import Delaunay
from support.bodies import l_shape, lumpy_ellipsoid, rotation
from support.magnets import cut_into_tetrahedra, of_every_kind, relative_error, summed_H, turned_cubes, vortex
from support.slow_cases import slow_except

import beleggia as bg
from beleggia.magnets.operator import to_means, to_points
from beleggia.tools import memory

TOLS = [1e-3, 1e-6, 1e-9]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def states(centres):
    """Return a random, a smooth and a flux-closed M of unit length at these places."""
    random = np.random.default_rng(0).normal(size=centres.shape)
    smooth = np.array([0.3, 0.2, 1]) + 0.5 * np.sin(2 * centres[..., ::-1])
    return [unit(random), unit(smooth), unit(vortex(centres, core=0.01))]


def empty_mesh(shape, sides=(1, 1, 1)):
    points, cells = cut_into_tetrahedra(shape, sides)
    return bg.Magnets.from_cells(points, cells, np.zeros((len(cells), 3)))


@pytest.fixture
def tiny_leaves(monkeypatch):
    """Let a few cells have far pairs too, so that the numpy back end can test the whole matrix."""
    monkeypatch.setattr(to_means, "REGIONS_PER_LEAF", 2)
    monkeypatch.setattr(to_points, "REGIONS_PER_LEAF", 2)


def assert_is_transpose(operator, M):
    H = operator.apply(M)
    other = np.random.default_rng(1).normal(size=H.shape)
    forward = (other * H).sum()
    backward = (operator.apply_transpose(other) * M).sum()
    assert abs(forward - backward) <= 1e-14 * np.abs(other * H).sum()


@pytest.mark.parametrize("tol", slow_except(TOLS, 1e-3))
def test_the_mean_field_of_tetrahedra_is_that_of_their_boxes(compiled, tol):
    """Six tetrahedra make a box. The boxes' convolution shares no code with the pairs or the expansions."""
    shape, sides = (12, 5, 4), (2.4, 1, 0.6)
    spacing = np.divide(sides, shape)
    operator = empty_mesh(shape, sides).operator(tol=tol)
    for M in states(bg.Grid(shape, spacing).points()):
        expected = bg.Magnets.from_array(M, spacing).mean_H().reshape(-1, 3)
        M_of_cells = np.repeat(M.reshape(-1, 3), 6, axis=0)
        assert np.abs(operator.apply(M_of_cells).reshape(-1, 6, 3).mean(axis=1) - expected).max() <= tol
    assert_is_transpose(operator, M_of_cells)


@pytest.mark.parametrize("tol", slow_except(TOLS, 1e-6))
def test_each_cell_of_an_irregular_mesh_keeps_the_tolerance(compiled, tol):
    """The cells' own method integrates the potential over their walls."""
    points = np.random.default_rng(2).uniform(-0.5, 0.5, (14, 3))
    cells = Delaunay(points).simplices
    M = states(points[cells].mean(axis=1))[0]
    mesh = bg.Magnets.from_cells(points, cells, M)
    expected = mesh._parts[0].mean_H_alone(bg.backends.select("cpu"), tol / 10).value
    assert np.abs(mesh.operator(tol=tol).apply(M) - expected).max() <= tol


def test_every_back_end_gives_the_mean_field(backend, tiny_leaves):
    M = states(bg.Grid((5, 1, 1)).points())[0]
    expected = bg.Magnets.from_array(M, 1.0).mean_H(backend="numpy").reshape(-1, 3)
    operator = empty_mesh((5, 1, 1), (5, 1, 1)).operator(tol=1e-3, backend=backend)
    M_of_cells = np.repeat(M.reshape(-1, 3), 6, axis=0)
    assert np.abs(operator.apply(M_of_cells).reshape(-1, 6, 3).mean(axis=1) - expected).max() <= 1e-3
    assert_is_transpose(operator, M_of_cells)


@cache
def equal_boxes(shape):
    scene = Boxes(0, np.prod(shape))
    scene.sides = np.tile(scene.sides[0], (len(scene.sides), 1))
    scene.centres = bg.Grid(shape, scene.sides[0]).points().reshape(-1, 3)
    return scene


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("shape", slow_except([(3, 2, 2), (2, 1, 2), (1, 4, 1), (1, 1, 1)], (2, 1, 2), (1, 1, 1)))
def test_an_array_of_boxes_has_newells_sums(backend, shape, dtype):
    scene = equal_boxes(shape)
    boxes = bg.Magnets.from_array(np.zeros((*shape, 3)), scene.sides[0]).rotated(scene.turn)
    operator = boxes.operator(tol=1e-5, dtype=dtype, backend=backend)
    expected = -scene.tensors(scene.interactions())
    accuracy = 20 * np.finfo(dtype).eps
    matrix = operator.toarray()
    assert np.abs(matrix - expected.swapaxes(1, 2).reshape(matrix.shape)).max() < accuracy
    H = operator.apply(scene.M.reshape(*shape, 3))
    assert (H.shape, H.dtype, matrix.dtype) == ((*shape, 3), dtype, dtype)
    assert relative_error(H.reshape(-1, 3), np.einsum("tsij,sj->ti", expected, scene.M)) < 3 * accuracy


@pytest.mark.parametrize("tol", slow_except(TOLS, 1e-6))
@pytest.mark.parametrize("make", [Boxes.stacked, lambda seed: Spheres(seed, 60)], ids=["boxes", "spheres"])
def test_the_mean_field_of_bodies_that_touch(compiled, make, tol):
    scene = make(0)
    operator = scene.magnets().operator(tol=tol)
    M = scene.vectors(scene.M)
    assert np.abs(operator.apply(M) - scene.vectors(scene.mean_H())).max() <= tol * np.abs(M).max()
    assert_is_transpose(operator, M)


def a_mix():
    """Return two arrays of boxes that touch, a small one, tetrahedra on top, a ball and a concave body."""
    random = np.random.default_rng(3)
    points, cells = cut_into_tetrahedra((2, 2, 1), (0.8, 0.8, 0.3))
    return (
        bg.Magnets.from_array(random.normal(size=(4, 4, 4, 3)), 0.25)
        + bg.Magnets.from_cells(points, cells, random.normal(size=(len(cells), 3))).translated((0, 0.05, 0.65))
        + bg.Magnets.from_array(random.normal(size=(16, 2, 2, 3)), 0.2, (2.1, 0, 0))
        + bg.Magnets([bg.sphere(0.3).translated((0, -1, 0)), l_shape().scaled(0.1).translated((0, 2, 0))], (1, 0, 1))
        + bg.Magnets.from_array(random.normal(size=(2, 1, 1, 3)), 0.3, (-1, 0, 0))
    )


@pytest.mark.slow
def test_a_mix_of_every_kind_has_the_mean_field_of_one_call(fast_backend):
    magnets = a_mix()
    operator = magnets.operator(tol=1e-4, backend=fast_backend)
    expected = magnets.mean_H(tol=1e-5)
    largest_M = np.abs(magnets.M).max()
    assert np.abs(operator.apply(magnets.M) - expected).max() <= 1e-4 * largest_M
    assert np.abs(operator.toarray() @ magnets.M.ravel() - expected.ravel()).max() <= 1e-4 * largest_M
    assert_is_transpose(operator, magnets.M)


def test_the_weighted_mean_field_is_symmetric_and_between_minus_one_and_zero(compiled, tiny_leaves):
    magnets = empty_mesh((6, 1, 1), (3, 0.5, 0.4)) + bg.Magnets.from_array(np.zeros((2, 2, 1, 3)), 0.3, (0, 0, 0.35))
    operator = magnets.operator(tol=1e-5)
    applied = operator @ np.eye(operator.shape[1])
    assert np.abs(applied - operator.toarray()).max() < 1e-5
    roots = np.repeat(np.sqrt(magnets.volumes), 3)
    weighted = roots[:, None] * applied / roots
    assert np.abs(weighted - weighted.T).max() < 1e-14
    eigenvalues = np.linalg.eigvalsh(weighted)
    assert -1 - 1e-5 < eigenvalues[0] <= eigenvalues[-1] < 1e-5
    # Each cell's own tensor has the trace 1.
    assert eigenvalues.mean() == pytest.approx(-1 / 3, abs=1e-5)


@pytest.mark.parametrize("tol", slow_except(TOLS, 1e-6))
@pytest.mark.parametrize("height", [0, 0.5, 300], ids=["through", "above", "far"])
def test_the_field_of_cells_at_points_is_the_direct_sum(compiled, height, tol):
    """Joseph and Schlömann's sums over the boxes are taken in extended precision."""
    shape, spacing = (6, 5, 3), 0.2
    centres = bg.Grid(shape, spacing).points()
    points = bg.Grid((32, 32, 1), (2 + height) / 32, (0.013, 0.007, height + 0.011)).points()
    checked = points.reshape(-1, 3)[::23]
    tensors = np.array([box_tensors([spacing] * 3, checked - centre) for centre in centres.reshape(-1, 3)])
    largest_field = np.linalg.norm(tensors, axis=3).sum(axis=0).max()
    of_boxes = bg.Magnets.from_array(0 * centres, spacing).operator(points, tol=tol)
    of_cells = empty_mesh(shape, spacing * np.array(shape)).operator(points, tol=tol)
    # The oracle's own terms cancel far away.
    allowed_error = tol * largest_field + 3e-18
    for M in states(centres):
        expected = -np.einsum("bnij,bj->ni", tensors, M.reshape(-1, 3))
        for operator, strengths in ((of_boxes, M), (of_cells, np.repeat(M.reshape(-1, 3), 6, axis=0))):
            assert np.abs(operator.apply(strengths).reshape(-1, 3)[::23] - expected).max() <= allowed_error
    assert_is_transpose(of_boxes, M)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_every_back_end_gives_a_sensors_component(backend, tiny_leaves, dtype):
    bodies, M = of_every_kind()
    points = np.random.default_rng(4).normal(size=(2, 40, 3)) + np.array([[[2, 1, 0]], [[40, 0, 0]]])
    axis = unit(np.array([1, -2, 2]))
    operator = bg.Magnets(bodies, (0, 0, 0)).operator(points, axis=3 * axis, tol=1e-5, dtype=dtype, backend=backend)
    expected = summed_H(bodies, M, points) @ axis
    H = operator.apply(M)
    assert (H.shape, H.dtype, operator.shape) == ((2, 40), dtype, (80, 18))
    for group in range(2):
        assert relative_error(H[group], expected[group]) < 1e-5
    assert relative_error(operator.toarray() @ M.ravel(), expected.ravel()) < 1e-6
    assert relative_error(operator.T @ expected.ravel(), operator.toarray().T @ expected.ravel()) < 1e-5


@pytest.mark.parametrize("distance", [1e2, 1e4, 1e7])
def test_the_matrix_of_tiny_grains_keeps_its_digits_far_away(compiled, distance):
    bodies, M, _ = turned_cubes(3)
    points = distance * unit(np.random.default_rng(5).normal(size=(20, 3)))
    operator = bg.Magnets(bodies, M).operator(points, tol=1e-8)
    expected = summed_H(bodies, M, points)
    assert relative_error(operator.apply(M), expected) < 1e-8
    assert relative_error(operator.toarray() @ M.ravel(), expected.ravel()) < 1e-8


def test_a_body_of_many_faces_among_others(compiled):
    bodies = [bg.Polyhedron(*lumpy_ellipsoid(4)), bg.box(5, 5, 5).translated((0, 0, 60))]
    M = np.array([(1, 2, 3), (-3, 0, 1)])
    points = np.random.default_rng(6).uniform(-70, 70, (3000, 3))
    matrix = bg.Magnets(bodies, M).operator(points).toarray()
    assert relative_error((matrix @ M.ravel()).reshape(-1, 3)[::30], summed_H(bodies, M, points[::30])) < 1e-6


def test_points_on_walls_edges_and_corners_get_what_H_gives(compiled):
    points, cells = cut_into_tetrahedra((2, 2, 2))
    M = np.tile([1.0, 2, 3], (len(cells), 1))
    mesh = bg.Magnets.from_cells(points, cells, M)
    on_walls = bg.Grid(5, 0.25).points()
    assert np.abs(mesh.operator(on_walls).apply(M) - mesh.H(on_walls)).max() < 1e-5


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_the_operators_turn_and_scale_with_the_mesh(compiled, scale):
    points, cells = cut_into_tetrahedra((6, 2, 2), (3, 1, 1))
    M = states(points[cells].mean(axis=1))[0]
    sensors = np.random.default_rng(7).normal(size=(100, 3))
    turn = rotation(1)

    def moved(places):
        return scale * (places @ turn.T + 100)

    mesh = bg.Magnets.from_cells(points, cells, M)
    other = bg.Magnets.from_cells(moved(points), cells, M)
    assert np.abs(other.operator().apply(M @ turn.T) @ turn - mesh.operator().apply(M)).max() < 2e-6
    at_sensors = mesh.operator(sensors).apply(M)
    assert relative_error(other.operator(moved(sensors)).apply(M @ turn.T) @ turn, at_sensors) < 2e-6


def test_scipys_solvers_take_it_as_it_is(compiled):
    bodies, M, _ = turned_cubes(8)
    grains = bg.Magnets(bodies, M)
    plane = bg.Grid((12, 12, 1), 3.0, (0, 0, 16)).points()
    to_plane = grains.operator(plane, axis="z")
    assert isinstance(to_plane, LinearOperator)
    measured = summed_H(bodies, M, plane)[..., 2].ravel()
    assert relative_error(lsqr(to_plane, measured, atol=1e-13, btol=1e-13, iter_lim=500)[0], M.ravel()) < 1e-5

    # In a lone sphere, M = χ (H + applied) gives 3 χ / (3 + χ) times the applied field.
    ball = bg.Magnets(bg.sphere(1), (0, 0, 0)).operator()
    induced, _ = cg(aslinearoperator(np.eye(3)) / 2 - ball, [1, 2, 3], rtol=1e-12)
    np.testing.assert_allclose(induced, 1.2 * np.array([1, 2, 3]), rtol=1e-9)

    boxes = bg.Magnets.from_array(np.zeros((4, 3, 2, 3)), (1, 2, 3)).operator()
    lowest = eigsh(boxes, 1, which="SA", v0=np.arange(72.0))[0]
    assert lowest == pytest.approx(np.linalg.eigvalsh(boxes.toarray())[0], abs=1e-10)


def test_threads_share_one_operator(compiled):
    bodies, M, _ = turned_cubes(64)
    points = 40 * np.random.default_rng(8).normal(size=(500, 3))
    operator = bg.Magnets(bodies, M).operator(points)
    with ThreadPoolExecutor(4) as pool:
        fields = list(pool.map(lambda factor: operator.apply(factor * M) / factor, (1, 2, 4, 8)))
    assert all(np.array_equal(H, fields[0]) for H in fields)
    assert relative_error(fields[0], summed_H(bodies, M, points)) < 1e-6


def test_no_points_and_one_point():
    ball = bg.Magnets(bg.sphere(1), (0, 0, 0))
    assert ball.operator(np.zeros((0, 3))).toarray().shape == (0, 3)
    assert ball.operator(np.zeros((0, 3))).apply([(1, 2, 3)]).shape == (0, 3)
    assert ball.operator((0, 0, 2), axis="z").apply([(0, 0, 12)]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda op: op.apply(np.ones(6)), r"M must have shape \(2, 3\); got shape \(6,\)"),
        (lambda op: op.apply([(1, 2, np.nan), (0, 0, 0)]), "M must be finite"),
        (lambda op: op.apply_transpose(np.ones((4, 3))), r"H must have shape \(4,\)"),
        (lambda op: op @ np.ones((2, 3)), "x must be a vector of 6 numbers"),
        (lambda op: op.T @ np.full(4, np.inf), "x must be finite"),
    ],
)
def test_a_bad_array_is_refused(call, message):
    pair = bg.Magnets([bg.sphere(1), bg.sphere(1).translated((0, 0, 3))], (0, 0, 0))
    with pytest.raises(bg.InputError, match=message):
        call(pair.operator(np.full((4, 3), 5.0), axis="x"))


@pytest.mark.parametrize(
    "settings",
    [{"axis": "z"}, {"tol": 1e-11}, {"dtype": "float32"}, {"dtype": int}, {"points": [(0, np.nan, 0)]}],
    ids=str,
)
def test_a_bad_argument_is_refused(settings):
    with pytest.raises(bg.InputError, match=r"(axis|tol|dtype|points) must"):
        bg.Magnets(bg.sphere(1), (0, 0, 1)).operator(**settings)


def test_what_would_not_fit_is_refused_with_its_size(compiled, monkeypatch):
    mesh = empty_mesh((8, 8, 8))
    boxes = bg.Magnets.from_array(np.zeros((40, 40, 40, 3)), 1.0)
    to_plane = boxes.operator(bg.Grid((100, 100, 1), 1.0, (0, 0, 500)).points(), tol=1e-3)
    monkeypatch.setattr(memory, "ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 2e7)
    with pytest.raises(MemoryError, match=r"the matrix of 30,000 × 192,000 numbers needs (about )?46"):
        to_plane.toarray()
    with pytest.raises(MemoryError, match="operator from 3,072 bodies or cells"):
        mesh.operator()
    with pytest.raises(MemoryError, match="64,000 boxes"):
        boxes.operator()


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("kind", ["boxes", "cells", "mix", "points"])
def test_a_product_of_cupy_arrays_neither_copies_nor_waits(card, tiny_leaves, kind, dtype):
    import cupy

    boxes = bg.Magnets.from_array(np.zeros((4, 4, 4, 3)), 0.25).rotated(rotation(0))
    cells = empty_mesh((5, 1, 1)).translated((0, 0, 3))
    magnets = {"boxes": boxes, "mix": boxes + cells}.get(kind, cells)
    points = 3 * np.random.default_rng(9).normal(size=(200, 3)) if kind == "points" else None
    operator = magnets.operator(points, tol=1e-3, dtype=dtype, backend="cuda")
    M = np.random.default_rng(10).normal(size=magnets.M.shape).astype(dtype)
    expected = magnets.operator(points, tol=1e-5, backend="cpu").apply(M)
    assert relative_error(operator.apply(M), expected) < 1e-3

    on_gpu = cupy.asarray(M)
    card.reset()
    H = operator.apply(on_gpu)
    back = operator.T @ (operator @ on_gpu.ravel())
    assert (card.uploaded, card.downloaded, card.waits) == (0, 0, 0)
    assert isinstance(H, cupy.ndarray) and isinstance(back, cupy.ndarray) and H.dtype == dtype
    assert relative_error(H.get(), expected) < 1e-3
    assert relative_error(back.get(), operator.apply_transpose(expected).ravel()) < 3e-3
    assert card.downloaded > 0 and card.waits > 0
