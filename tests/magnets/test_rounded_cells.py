"""Grains that touch without sharing nodes, and whose coordinates were rounded after they had been turned."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.magnets import cut_into_tetrahedra, relative_error

import beleggia as bg

M = np.array([1e5, -2e5, 3e5])
TURNS = [Rotation.from_rotvec(vector) for vector in [(0.3, -0.8, 0.5), (2.0, 0.1, 1.1), (0, 1e-3, 0.7)]]


def float32(points):
    return points.astype(np.float32)


def six_digits(points):
    return np.char.mod("%.6g", points).astype(float)


def stacked_grains(sides, overlap=0.0):
    """Return the nodes and cells of two boxes that meet at z = 0, and are cut differently."""
    lower_nodes, lower_cells = cut_into_tetrahedra((3, 3, 2), sides)
    upper_nodes, upper_cells = cut_into_tetrahedra((4, 2, 1), sides)
    rise = np.array([0, 0, sides[2] / 2 - overlap / 2])
    return (lower_nodes - rise, lower_cells), (upper_nodes + rise, upper_cells)


def one_mesh(first, second):
    return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1] + len(first[0])])


@pytest.mark.parametrize("rounded", [float32, six_digits])
@pytest.mark.parametrize("sides", [(1, 1, 1), (1, 1, 1e-3), (1, 1e-3, 1), (300, 1, 1)])
@pytest.mark.parametrize("shift", [0, 3])
def test_grains_in_contact_have_the_field_of_the_whole_box(rounded, sides, shift):
    nodes, cells = one_mesh(*stacked_grains(sides))
    for turn in TURNS:
        grains = bg.Magnets.from_cells(rounded(turn.apply(nodes) + shift), cells, M)
        box = bg.box(sides[0], sides[1], 2 * sides[2]).rotated(turn).translated((shift,) * 3)
        points = turn.apply(max(sides) * np.array([(1, 0.2, 0.3), (0.1, -0.7, 1.5)])) + shift
        # Six digits move a node by up to 1e-5 of its largest coordinate, which changes the thinnest side most.
        allowed = 1e-5 * (shift + max(sides)) / min(sides)
        assert relative_error(grains.H(points), bg.Magnets(box, M).H(points)) < allowed


def test_cells_that_each_have_their_own_rounding_have_the_energy_of_the_cube():
    nodes, cells = cut_into_tetrahedra((2, 2, 1))
    corners = nodes[cells].reshape(-1, 3)
    corners += np.random.default_rng(0).uniform(-1e-7, 1e-7, corners.shape)
    loose = bg.Magnets.from_cells(corners, np.arange(cells.size).reshape(-1, 4), M)
    assert loose.energy(tol=1e-4) == pytest.approx(4e-7 * np.pi * (M @ M) / 6, rel=1e-4)


@pytest.mark.parametrize("rounded", [float32, six_digits])
def test_grains_of_two_meshes_feel_the_force_between_two_boxes(rounded):
    turn = TURNS[0]
    lower, upper = (
        bg.Magnets.from_cells(rounded(turn.apply(nodes)), cells, M) for nodes, cells in stacked_grains((1, 1, 1))
    )
    boxes = bg.Magnets([bg.box(1, 1, 1).translated((0, 0, z)).rotated(turn) for z in (-0.5, 0.5)], M)
    assert relative_error((lower + upper).forces(tol=1e-4), boxes.forces()) < 2e-4


@pytest.mark.parametrize(("thickness", "overlap"), [(1, 1e-4), (1e-3, 1e-4), (1e-6, 5e-7)])
def test_grains_that_overlap_by_more_than_rounding_are_refused(thickness, overlap):
    grains = stacked_grains((1, 1, thickness), overlap)
    nodes, cells = one_mesh(*grains)
    with pytest.raises(bg.InputError, match="cells must not overlap"):
        bg.Magnets.from_cells(TURNS[0].apply(nodes), cells, M)
    lower, upper = (bg.Magnets.from_cells(*grain, M) for grain in grains)
    with pytest.raises(bg.InputError, match="bodies 0 and 1 overlap"):
        lower + upper


def test_rods_that_cross_far_from_the_middle_of_any_wall_are_refused():
    along_x, cells = cut_into_tetrahedra((1, 1, 1), (100, 1, 1))
    along_y, _ = cut_into_tetrahedra((1, 1, 1), (1, 100, 1))
    nodes, cells = one_mesh((along_x + np.array([45, 0, 0]), cells), (along_y + np.array([0, 45, 0.9]), cells))
    with pytest.raises(bg.InputError, match="cells must not overlap"):
        bg.Magnets.from_cells(nodes, cells, M)
