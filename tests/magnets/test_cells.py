"""Tetrahedra and arrays of boxes."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from support.answers import MU_0, box_mean
from support.bodies import random_hull, rotation
from support.magnets import cut_into_tetrahedra, relative_error, vortex

import beleggia as bg

RANDOM, M = np.random.default_rng(16), np.array([1e5, -2e5, 3e5])


def test_a_body_cut_into_random_cells_is_the_uncut_body(fast_backend):
    body, how = random_hull(3), {"tol": 1e-7, "backend": fast_backend}
    inner = RANDOM.uniform(-5, 5, (60, 3))
    nodes = np.vstack([body.vertices, inner[body.contains(inner)]])
    cut, whole = bg.Magnets.from_cells(nodes, Delaunay(nodes).simplices, M), bg.Magnets(body, M)
    points = RANDOM.uniform(-6, 6, (300, 3))
    for name, places in (("H", points), ("B", points), ("gradient", points), ("phase", points[:, :2])):
        assert relative_error(getattr(cut, name)(places, **how), getattr(whole, name)(places, tol=1e-10)) <= 1e-7
    assert cut.energy(**how) == pytest.approx(bg.magnetometric(body).energy(M), rel=1e-7)
    assert relative_error(cut.thickness(points[:, :2]), whole.thickness(points[:, :2])) < 1e-10
    assert (
        relative_error(cut.volumes @ cut.mean_H(tol=1e-5, backend=fast_backend), body.volume * whole.mean_H()[0])
        <= 1e-5
    )


def test_boxes_and_their_tetrahedra_agree(backend):
    shape, spacing = (3, 2, 2), np.array([1.0, 1.5, 0.7])
    own, (nodes, cells) = 1e5 * RANDOM.normal(size=(*shape, 3)), cut_into_tetrahedra(shape, spacing * shape)
    boxes, cut = (
        bg.Magnets.from_array(own, spacing),
        bg.Magnets.from_cells(nodes, cells, own.reshape(-1, 3).repeat(6, axis=0)),
    )
    assert cut.energy(tol=1e-8, backend=backend) == pytest.approx(boxes.energy(), rel=1e-8)
    points = bg.Grid((7, 5, 5), spacing / 2).points()[1::2]
    assert (
        relative_error(cut.B(points[:, 1::2, 1::2] + 0.01, backend=backend), boxes.B(points[:, 1::2, 1::2] + 0.01))
        < 1e-6
    )
    if backend != "numpy":
        assert relative_error(cut.mean_H(backend=backend).reshape(*shape, 6, 3).mean(axis=3), boxes.mean_H()) < 1e-6


def test_an_array_is_its_boxes_as_bodies():
    own, grid, turn = 1e5 * RANDOM.normal(size=(2, 3, 1, 3)), bg.Grid((2, 3, 1), (1, 2, 0.5), (4, 5, 6)), rotation(1)
    own[1, 1] = 0
    array = bg.Magnets.from_array(own, grid.spacing, grid.center).rotated(turn).translated((1, 0, 0))
    bodies = [bg.box(*grid.spacing).translated(place) for place in grid.points().reshape(-1, 3)]
    apart, points = (
        bg.Magnets(bodies, own.reshape(-1, 3)).rotated(turn).translated((1, 0, 0)),
        RANDOM.normal(size=(99, 3)),
    )
    assert (
        array.mean_H().shape == own.shape
        and relative_error(array.mean_H().reshape(-1, 3), apart.mean_H(tol=1e-10)) < 1e-9
    )
    points += array.centroids
    assert (
        relative_error(array.B(points), apart.B(points)) < 1e-6 and relative_error(array.moment, apart.moment) < 1e-14
    )


@pytest.mark.parametrize("shape", [(1, 1, 1), (40, 7, 1), (9, 10, 11)])
def test_a_uniform_array_has_aharonis_energy(shape):
    spacing = np.array([2e-9, 3e-9, 1e-9])
    magnets, sides = bg.Magnets.from_array(np.broadcast_to(M, (*shape, 3)), spacing), spacing * shape
    assert magnets.energy(tol=1e-10) == pytest.approx(
        MU_0 * sides.prod() / 2 * (M @ box_mean(sides) @ M), rel=1e-11, abs=0
    )


def test_the_energy_of_a_vortex_converges_at_second_order(compiled):
    def energy(side):
        nodes, cells = cut_into_tetrahedra((side,) * 3)
        return bg.Magnets.from_nodes(nodes, cells, vortex(nodes, 0.5)).energy(tol=1e-5)

    coarse, fine = (bg.Magnets.from_array(vortex(bg.Grid(n, 1 / n).points(), 0.5), 1 / n).energy() for n in (24, 48))
    errors = np.array([energy(4), energy(8)]) - (4 * fine - coarse) / 3
    assert 3.5 < errors[0] / errors[1] < 4.5


@pytest.mark.parametrize("kind", ["boxes", "tetrahedra"])
def test_a_set_of_cells_is_one_body_among_others(compiled, kind):
    own, (nodes, cells) = 1e5 * RANDOM.normal(size=(2, 1, 1, 3)), cut_into_tetrahedra((2, 1, 1), (2, 1, 1))
    cut = (
        bg.Magnets.from_array(own, 1)
        if kind == "boxes"
        else bg.Magnets.from_cells(nodes, cells, own.reshape(2, 3).repeat(6, 0))
    )
    other = bg.Magnets(bg.Cylinder(0.5, 1).translated((0.2, 0, 1.2)), M)
    joined = cut + other
    apart = bg.Magnets([bg.box(1, 1, 1).translated((x, 0, 0)) for x in (-0.5, 0.5)], own.reshape(2, 3)) + other
    forces, torques, means = apart.forces(tol=1e-9), apart.torques(tol=1e-9), joined.mean_H()
    about_centre = (torques + np.cross(apart.centroids, forces))[:2].sum(axis=0)
    assert relative_error(joined.forces(), np.array([forces[:2].sum(axis=0), forces[2]])) < 1e-6
    assert relative_error(joined.torques(), np.array([about_centre, torques[2]])) < 1e-6
    assert (
        relative_error(np.vstack([means[:-1].reshape(2, -1, 3).mean(axis=1), means[-1]]), apart.mean_H(tol=1e-9)) < 1e-6
    )
    assert joined.energy() == pytest.approx(apart.energy(tol=1e-9), rel=1e-6)
    with pytest.raises(bg.InputError, match="bodies 0 and 1 overlap"):
        cut + other.translated((0, 0, -0.3))


def test_cells_that_share_no_points_count_each_wall_once():
    nodes, cells = cut_into_tetrahedra((2, 2, 1))
    own = vortex(nodes)[cells].mean(axis=1)
    loose = bg.Magnets.from_cells(nodes[cells].reshape(-1, 3), np.arange(cells.size).reshape(-1, 4), own)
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
