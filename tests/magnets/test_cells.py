"""Magnets made of cells: tetrahedra, and arrays of boxes.

Most tests build one magnetization in two ways, such as a body and its cells, which take different code.
"""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from support.answers import MU_0, box_mean
from support.bodies import random_hull, rotation
from support.magnets import cut_into_tetrahedra, relative_error, vortex

import beleggia as bg

M = np.array([1e5, -2e5, 3e5])


def random_M(shape):
    """Return a different M for each box of an array."""
    return 1e5 * np.random.default_rng(16).normal(size=(*shape, 3))


def tetrahedra_of_array(M_of_boxes, spacing):
    """Return the magnet of `from_array`, but with each box cut into six tetrahedra that follow one another."""
    shape = M_of_boxes.shape[:3]
    nodes, cells = cut_into_tetrahedra(shape, np.multiply(spacing, shape))
    return bg.Magnets.from_cells(nodes, cells, M_of_boxes.reshape(-1, 3).repeat(6, axis=0))


def test_a_body_cut_into_random_cells_is_the_uncut_body(fast_backend):
    random = np.random.default_rng(16)
    body = random_hull(3)
    candidates = random.uniform(-5, 5, (60, 3))
    nodes = np.vstack([body.vertices, candidates[body.contains(candidates)]])
    cut = bg.Magnets.from_cells(nodes, Delaunay(nodes).simplices, M)
    uncut = bg.Magnets(body, M)
    points = random.uniform(-6, 6, (300, 3))
    pixels = points[:, :2]

    for quantity, targets in (("H", points), ("B", points), ("gradient", points), ("phase", pixels)):
        actual = getattr(cut, quantity)(targets, tol=1e-7, backend=fast_backend)
        assert relative_error(actual, getattr(uncut, quantity)(targets, tol=1e-10)) <= 1e-7
    assert cut.energy(tol=1e-7, backend=fast_backend) == pytest.approx(bg.magnetometric(body).energy(M), rel=1e-7)
    assert relative_error(cut.thickness(pixels), uncut.thickness(pixels)) < 1e-10
    integral_of_H = cut.volumes @ cut.mean_H(tol=1e-5, backend=fast_backend)
    assert relative_error(integral_of_H, body.volume * uncut.mean_H()[0]) <= 1e-5


def test_boxes_and_their_tetrahedra_agree(backend):
    shape = (3, 2, 2)
    spacing = np.array([1.0, 1.5, 0.7])
    boxes = bg.Magnets.from_array(random_M(shape), spacing)
    tetrahedra = tetrahedra_of_array(random_M(shape), spacing)
    assert tetrahedra.energy(tol=1e-8, backend=backend) == pytest.approx(boxes.energy(), rel=1e-8)

    near_centres = bg.Grid(shape, spacing).points() + 0.01
    assert relative_error(tetrahedra.B(near_centres, backend=backend), boxes.B(near_centres)) < 1e-6
    if backend != "numpy":
        mean_H_of_boxes = tetrahedra.mean_H(backend=backend).reshape(*shape, 6, 3).mean(axis=3)
        assert relative_error(mean_H_of_boxes, boxes.mean_H()) < 1e-6


def test_an_array_is_its_boxes_as_bodies():
    """One box is empty, and the array is turned and moved."""
    grid = bg.Grid((2, 3, 1), (1, 2, 0.5), (4, 5, 6))
    M_of_boxes = random_M(grid.shape)
    M_of_boxes[1, 1] = 0
    turn = rotation(1)
    array = bg.Magnets.from_array(M_of_boxes, grid.spacing, grid.center).rotated(turn).translated((1, 0, 0))
    boxes = [bg.box(*grid.spacing).translated(place) for place in grid.points().reshape(-1, 3)]
    as_bodies = bg.Magnets(boxes, M_of_boxes.reshape(-1, 3)).rotated(turn).translated((1, 0, 0))

    mean_H = array.mean_H()
    assert mean_H.shape == M_of_boxes.shape
    assert relative_error(mean_H.reshape(-1, 3), as_bodies.mean_H(tol=1e-10)) < 1e-9
    points = array.centroids + np.random.default_rng(17).normal(size=(99, 3))
    assert relative_error(array.B(points), as_bodies.B(points)) < 1e-6
    assert relative_error(array.moment, as_bodies.moment) < 1e-14


@pytest.mark.parametrize("shape", [(1, 1, 1), (40, 7, 1), (9, 10, 11)])
def test_a_uniform_array_has_aharonis_energy(shape):
    spacing = np.array([2e-9, 3e-9, 1e-9])
    magnets = bg.Magnets.from_array(np.broadcast_to(M, (*shape, 3)), spacing)
    sides = spacing * shape
    expected = MU_0 * sides.prod() / 2 * (M @ box_mean(sides) @ M)
    assert magnets.energy(tol=1e-10) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.slow
def test_the_energy_of_a_vortex_converges_at_second_order(compiled):
    """Halving the tetrahedra must quarter the error. The limit is Richardson's extrapolation of two fine arrays."""

    def energy_of_tetrahedra(per_side):
        nodes, cells = cut_into_tetrahedra((per_side,) * 3)
        return bg.Magnets.from_nodes(nodes, cells, vortex(nodes, 0.5)).energy(tol=1e-5)

    def energy_of_boxes(per_side):
        centres = bg.Grid(per_side, 1 / per_side).points()
        return bg.Magnets.from_array(vortex(centres, 0.5), 1 / per_side).energy()

    limit = (4 * energy_of_boxes(48) - energy_of_boxes(24)) / 3
    coarse_error = energy_of_tetrahedra(4) - limit
    fine_error = energy_of_tetrahedra(8) - limit
    assert 3.5 < coarse_error / fine_error < 4.5


@pytest.mark.parametrize("kind", [pytest.param("boxes", marks=pytest.mark.slow), "tetrahedra"])
def test_a_set_of_cells_is_one_body_among_others(compiled, kind):
    """It has one force and one torque, but a mean H for each cell. The answers come from its two cubes as bodies."""
    M_of_cubes = random_M((2, 1, 1))
    cells = bg.Magnets.from_array(M_of_cubes, 1) if kind == "boxes" else tetrahedra_of_array(M_of_cubes, 1)
    cubes = [bg.box(1, 1, 1).translated((x, 0, 0)) for x in (-0.5, 0.5)]
    cylinder = bg.Magnets(bg.Cylinder(0.5, 1).translated((0.2, 0, 1.2)), M)
    with_cells = cells + cylinder
    with_cubes = bg.Magnets(cubes, M_of_cubes.reshape(2, 3)) + cylinder

    forces = with_cubes.forces(tol=1e-9)
    assert relative_error(with_cells.forces(), np.array([forces[:2].sum(axis=0), forces[2]])) < 1e-6

    torques = with_cubes.torques(tol=1e-9)
    about_origin = torques + np.cross(with_cubes.centroids, forces)
    assert relative_error(with_cells.torques(), np.array([about_origin[:2].sum(axis=0), torques[2]])) < 1e-6

    mean_H = with_cells.mean_H()
    mean_H_of_cubes = mean_H[:-1].reshape(2, -1, 3).mean(axis=1)
    assert relative_error(np.vstack([mean_H_of_cubes, mean_H[-1]]), with_cubes.mean_H(tol=1e-9)) < 1e-6

    assert with_cells.energy() == pytest.approx(with_cubes.energy(tol=1e-9), rel=1e-6)
    with pytest.raises(bg.InputError, match="bodies 0 and 1 overlap"):
        cells + cylinder.translated((0, 0, -0.3))


def test_cells_that_share_no_points_count_each_wall_once():
    """The answer is the same mesh with shared nodes, whose cells take the mean M of their corners."""
    nodes, cells = cut_into_tetrahedra((2, 2, 1))
    M_of_cells = vortex(nodes)[cells].mean(axis=1)
    loose = bg.Magnets.from_cells(nodes[cells].reshape(-1, 3), np.arange(cells.size).reshape(-1, 4), M_of_cells)
    assert loose.energy() == pytest.approx(bg.Magnets.from_nodes(nodes, cells, vortex(nodes)).energy(), rel=1e-9)


NODES, CELLS = cut_into_tetrahedra((1, 1, 1))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((NODES, np.vstack([CELLS, CELLS[2, ::-1]]), M), "cell 6 (repeats|overlaps) cell"),
        ((NODES, np.vstack([CELLS[:1], CELLS[:1]]), M), "cell 1 repeats cell 0"),
        ((NODES, np.vstack([CELLS, [0, 1, 2, 3]]), M), "1 are flat, the first being cell 6"),
        ((NODES, [[0, 1, 1, 7]], M), "are flat"),
        ((np.vstack([NODES, NODES + 0.3]), np.vstack([CELLS, CELLS + 8]), M), "cells must not overlap"),
        ((NODES, CELLS + 1, M), "indices from 0 to 7"),
        ((NODES, CELLS[:, :3], M), r"shape \(m, 4\)"),
        ((NODES, CELLS, np.ones((8, 3))), "a row for each cell"),
        ((NODES, CELLS, np.full((6, 3), np.nan)), "M must be finite"),
    ],
)
def test_bad_cells(arguments, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.Magnets.from_cells(*arguments)
