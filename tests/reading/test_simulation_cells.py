"""A simulation's cells get the right places, sizes and materials. An unexpected warning is an error."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.answers import MU_0
from support.magnetization_files import irregular_ovf, legacy_vtk, ovf, vtk_grid
from support.magnets import cut_into_tetrahedra
from support.simulated_sample import (
    ALONG_Z,
    BOUNDS,
    CENTRES,
    DIRECTIONS,
    FOLDER,
    MS,
    SPACING,
    VOLUME,
    assert_close,
    assert_is_array,
    read,
    rows,
    zones,
)

import beleggia as bg

# Nodes and centres


def test_values_at_nodes_are_averaged_and_take_the_cells_Ms(written):
    """This is NeuralMag's layout. The mean of a linear function over a box's corners is its value at the centre."""
    nodes = np.moveaxis(np.indices((5, 4, 3)), 0, -1) * SPACING
    saturation = MS * (1 + np.arange(24).reshape(4, 3, 2) / 24)
    filling = np.where(CENTRES[..., 0] < 6e-9, 1.0, 0.25)
    on_cells = {"material.Ms": rows(saturation), "rho": rows(filling), "material.Ku": np.arange(24)}
    path = written("m.vti", vtk_grid((5, 4, 3), SPACING, {"m": rows(nodes) / 2e-8}, on_cells))
    assert_is_array(read(path), CENTRES / 2e-8 * (saturation * filling)[..., None])


@pytest.mark.parametrize("suffix", [".vti", ".vts"])
def test_values_at_centres_keep_their_cells(written, suffix):
    grid = ((4, 3, 2), SPACING) if suffix == ".vti" else (CENTRES - CENTRES[0, 0, 0], None)
    path = written(f"m{suffix}", vtk_grid(*grid, {"m": rows(DIRECTIONS)}))
    assert_is_array(read(path, Ms=MS, values_at="centers"), MS * DIRECTIONS, BOUNDS - CENTRES[0, 0, 0])


@pytest.mark.parametrize("axis", range(3))
def test_a_single_layer_across_any_axis(written, axis):
    layer = np.take(CENTRES, [0], axis)
    M = MS * np.take(DIRECTIONS, [0], axis)
    path = written("m.vts", vtk_grid(layer * 1e9, None, {"M": rows(M)}))
    bounds = BOUNDS.copy()
    bounds[1, axis] = SPACING[axis]
    assert_is_array(read(path, 1e-9, thickness=SPACING[axis]), M, bounds)


def test_old_ubermag_files_hold_centres(written):
    text = "# vtk DataFile Version 3.0\nField\nASCII\nDATASET RECTILINEAR_GRID\nDIMENSIONS 2 2 2\n"
    text += "".join(f"{axis}_COORDINATES 2 float\n5e-10 1.5e-9\n" for axis in "XYZ") + "POINT_DATA 8\n"
    text += "".join(f"SCALARS {axis}-component double\nLOOKUP_TABLE default\n" + "1e5\n" * 8 for axis in "xyz")
    text += "VECTORS field double\n" + "1e5 1e5 1e5\n" * 8
    assert_close(read(written("m.vtk", text)).moment, [8e-22] * 3)


# Equal boxes


def test_a_film_of_equal_boxes_is_not_cut_up():
    assert read(FOLDER / "equal-boxes-film.vts", 1e-9, Ms=MS).volumes.size == 16


@pytest.mark.parametrize(
    ("matrix", "pieces"),
    [
        (Rotation.from_rotvec((0.3, 0.2, 0.1)).as_matrix(), 1),
        (np.diag([1.0, -1, 1]), 1),
        (np.eye(3)[[1, 0, 2]], 1),
        (np.array([(1, 0.2, 0), (0, 1, 0), (0, 0, 1)]), 24),
    ],
    ids=["turned", "mirrored", "swapped", "sheared"],
)
def test_structured_grids_keep_each_cell_in_its_place(written, matrix, pieces):
    """B / μ0 - H at a point within each cell is its M. A sheared cell is no box, and is cut into 24 pieces."""
    nodes = np.moveaxis(np.indices((5, 4, 3)), 0, -1) * SPACING
    magnets = read(written("m.vts", vtk_grid(nodes @ matrix.T, None, {}, {"m": rows(DIRECTIONS)})), Ms=MS)
    assert magnets.volumes.size == 24 * pieces
    points = (CENTRES + 1e-10 * np.array([1, 2.3, 0.7])) @ matrix.T
    assert_close(magnets.B(points) / MU_0 - magnets.H(points), MS * DIRECTIONS, 1e-5)


def test_an_uneven_grid_far_from_the_origin_stays_uneven(written):
    nodes = np.stack(np.meshgrid([1e7, 1e7 + 1, 1e7 + 4], [0, 1], [0, 1], indexing="ij"), axis=-1)
    path = written("m.vts", vtk_grid(nodes, None, {}, {"m": np.eye(3)[:2]}))
    assert_close(read(path, Ms=1).moment, (1, 3, 0), 1e-7)


def test_shuffled_bricks_with_a_gap_become_boxes(written):
    """Cell 5 is left out, and the others are listed in a random order as hexahedra, VTK's type 12."""
    offsets = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
    kept = np.random.default_rng(1).permutation(np.delete(np.arange(24), 5))
    corners = CENTRES.reshape(-1, 1, 3)[kept] + (offsets - 0.5) * SPACING
    arrays = {"m": DIRECTIONS.reshape(-1, 3)[kept]}
    path = written("m.vtk", legacy_vtk(corners.reshape(-1, 3), np.arange(23 * 8).reshape(-1, 8), 12, arrays, True))
    expected = MS * DIRECTIONS
    expected.reshape(-1, 3)[5] = 0
    assert_is_array(read(path, Ms=MS), expected)


# The file's own material


@pytest.mark.parametrize(
    ("name", "per_ampere"),
    [("Ms", 1), ("Msat", 1), ("M_s (kA/m)", 1e-3), ("Js", MU_0), ("magnetisation", 1 / 9.2740100657e-24)],
)
def test_arrays_of_Ms(written, name, per_ampere):
    """The three cells have 8e5, 0 and 2e5 A/m, in the unit that the name implies. The last unit is μ_B per m³."""
    arrays = {name: np.array([MS, 0, 2e5]) * per_ampere, "spins": [ALONG_Z, ALONG_Z * np.nan, ALONG_Z]}
    path = written("m.vti", vtk_grid((4, 2, 2), SPACING, {}, arrays))
    assert_close(read(path).moment, 1e6 * VOLUME * ALONG_Z, 1e-9)
    assert_close(read(path, Ms=1e5, warning="the file's own").moment, 2e5 * VOLUME * ALONG_Z)


@pytest.mark.parametrize(("name", "value"), [("Ms", MS), ("valid", 1), ("mask", 7), ("mu_s", 2.2), ("Ms", 1e-23)])
def test_empty_cells_stay_empty_under_the_users_Ms(written, name, value):
    path = written("m.vti", vtk_grid((3, 2, 2), SPACING, {}, {name: [value, 0], "spins": [ALONG_Z] * 2}))
    assert_close(read(path, Ms=MS).moment, MS * VOLUME * ALONG_Z)


def test_an_array_of_Ms_is_not_applied_twice(written):
    path = written("m.vti", vtk_grid((3, 2, 2), SPACING, {}, {"Ms": [MS, MS], "M": [MS * ALONG_Z] * 2}))
    assert_close(read(path).moment, 2 * MS * VOLUME * ALONG_Z)


def test_materials_on_the_nodes_apply_before_the_mean(written):
    """tetmag gives each node a material, so a cell may have two."""
    text = legacy_vtk(np.eye(4, 3), np.array([[0, 1, 2, 3]]), 10, {"Magnetization": np.eye(3)[[0, 0, 0, 2]]})
    path = written("m.vtk", text + "SCALARS Material int\nLOOKUP_TABLE default\n0 0 0 1\n")
    assert_close(read(path, Ms={0: 4e5, 1: 8e5}).M, [(3e5, 0, 2e5)])


def test_regions_of_an_image(written):
    path = written("m.vti", vtk_grid((4, 2, 2), SPACING, {}, {"regions": [5, 2, 5], "m": [ALONG_Z] * 3}))
    assert_close(read(path, Ms={2: 1e5, 5: 3e5}).M[:, 0, 0, 2], [3e5, 1e5, 3e5])


# Tecplot's zones


def test_a_core_and_its_shell_are_one_state_and_a_larger_pair_the_next(written):
    """The core is the middle 27th of a unit cube."""
    points, cells = cut_into_tetrahedra((3, 3, 3))
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    is_core = (np.abs(points[cells].mean(axis=1)) < 1 / 6).all(axis=1)
    pairs = [(size * points, cells[part]) for size in (1, 1.1) for part in (is_core, ~is_core)]
    Ms = {"part 0": 27.0, "part 1": 0}
    assert_close(read(written("one.tec", zones(*pairs[:2])), Ms=Ms).moment, ALONG_Z)
    path = written("two.tec", zones(*pairs))
    assert_close(read(path, Ms=1, step=0).moment, ALONG_Z)
    assert_close(read(path, Ms=1, warning="2 states").moment, 1.1**3 * ALONG_Z)


# OVF's meshes


def with_header(**entries):
    """Return the sample's OVF text with these entries of its header replaced. None removes one."""
    text = ovf([MS * DIRECTIONS], SPACING, kind="Text").decode()
    for key, value in entries.items():
        text = re.sub(f"# {key}: .*\n", "" if value is None else f"# {key}: {value}\n", text)
    return text


@pytest.mark.parametrize(
    ("entries", "shift", "warning"),
    [
        ({"xbase": 0, "ybase": 0, "zbase": 0}, 0, None),
        ({"xbase": None, "xstepsize": None}, 0, None),
        ({"xbase": 0, "xmin": 0, "xmax": 6e-9}, -1e-9, None),
        ({"xbase": 5e-8}, 0, "xbase does not fit"),
        ({"zmax": 4e-9}, 0, "zmin and zmax do not fit"),
    ],
    ids=["base at the corner", "bounds alone", "bounds of the centres", "wrong base", "wrong bounds"],
)
def test_headers_that_place_the_cells_twice(written, entries, shift, warning):
    magnets = read(written("m.ovf", with_header(**entries)), warning=warning)
    assert_is_array(magnets, MS * DIRECTIONS, BOUNDS + np.array([shift, 0, 0]))


def test_bounds_outweigh_a_base_that_is_wrong():
    magnets = read(FOLDER / "base-disagrees.omf", warning="contradicts itself")
    assert_close(magnets.bounds, [(-5e-8, 0, 0), (-4e-8, 1e-8, 5e-9)])


def test_a_negative_step_lists_the_cells_backwards(written):
    assert_is_array(read(written("m.ovf", with_header(xbase=7e-9, xstepsize=-2e-9))), MS * DIRECTIONS[::-1])


@pytest.mark.parametrize("kind", ["Text", "Binary 4", "Binary 8"])
@pytest.mark.parametrize("version", [1, 2])
def test_irregular_ovf(written, version, kind):
    """Cell 7 is left out, and the others are listed in a random order."""
    kept = np.random.default_rng(2).permutation(np.delete(np.arange(24), 7))
    M = MS * DIRECTIONS
    data = irregular_ovf(CENTRES.reshape(-1, 3)[kept], M.reshape(-1, 3)[kept], SPACING, version, kind)
    M.reshape(-1, 3)[7] = 0
    assert_is_array(read(written("m.omf", data)), M, allowed=1e-7 if kind == "Binary 4" else 1e-12)
    assert bg.read_body(written("m.omf", data)).volume == pytest.approx(23 * VOLUME, rel=1e-12, abs=0)


def test_an_irregular_ovf_with_no_step_sizes(written):
    path = written("m.ovf", irregular_ovf(rows(CENTRES), MS * rows(DIRECTIONS)))
    assert_is_array(read(path, warning="no xstepsize"), MS * DIRECTIONS)


@pytest.mark.parametrize(
    ("x", "complaint"), [((0, 2.7e-9), "whole steps"), ((0, 0), "must not repeat"), ((0, 1), "far more than")]
)
def test_irregular_points_that_are_no_cells(written, x, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        read(written("m.ovf", irregular_ovf(np.outer(x, (1, 0, 0)), np.full((2, 3), MS), SPACING)))
