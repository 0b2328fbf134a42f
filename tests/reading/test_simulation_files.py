"""Simulations are read as their writers meant. A warning that a test does not expect is an error."""

import gzip
import re
import warnings
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.answers import MU_0
from support.magnetization_files import irregular_ovf, legacy_vtk, merrill, ovf, vtk_grid
from support.magnets import cut_into_tetrahedra, vortex
from support.mesh_files import damaged

import beleggia as bg
from beleggia.cli import main
from beleggia.io import files

FOLDER = Path(__file__).parents[1] / "data" / "magnetizations"
MS = 8e5
SPACING = (2e-9, 3e-9, 1e-9)
VOLUME = 6e-27
# Unit vectors that differ from cell to cell, so that any other order shows.
DIRECTIONS = np.random.default_rng(0).normal(size=(4, 3, 2, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=-1, keepdims=True)
CENTRES = (np.moveaxis(np.indices((4, 3, 2)), 0, -1) + 0.5) * SPACING
BOUNDS = np.array([(0, 0, 0), (8e-9, 9e-9, 2e-9)])
ALONG_Z = np.array([0, 0, 1.0])


def rows(array):
    return array.swapaxes(0, 2).reshape(-1, *array.shape[3:])


def read(path, *scale, warning=None, **options):
    if warning is None:
        return bg.read_magnets(path, *scale, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        magnets = bg.read_magnets(path, *scale, **options)
    assert any(re.search(warning, str(entry.message)) and entry.category is bg.RepairWarning for entry in caught)
    return magnets


def assert_close(actual, expected, allowed=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=allowed * np.abs(expected).max())


def assert_is_array(magnets, M, bounds=BOUNDS, allowed=1e-12):
    assert_close(magnets.M, M, allowed)
    assert_close(magnets.bounds, bounds, allowed)


@pytest.mark.parametrize("is_gzipped", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "moment", "warning"),
    [
        ("nodes-film.vti", {"Ms": MS, "values_at": "nodes"}, (4.8e-19, 0, 0), None),
        ("nodes-film.vti", {"Ms": MS}, (1.8e-18, 0, 0), "taken as the centres.*values_at"),
        ("centres-two-layers.vts", {"Ms": MS, "values_at": "centers"}, (3.2e-18, 0, 0), None),
        ("centres-two-layers.vts", {"Ms": MS}, (9e-19, 0, 0), "taken as the corners.*values_at"),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5e-9}, (1.6e-18, 0, 0), None),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5e-9, "values_at": "nodes"}, (9e-19, 0, 0), None),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5}, (1.6e-9, 0, 0), "check --thickness"),
        ("ms-array-two-materials.vti", {}, (0, 0, 1.25e-19), None),
        ("ms-array-two-materials.vti", {"Ms": MS}, (0, 0, 2e-19), "in place of the file's own, 200000 to 800000"),
        ("valid-mask.vti", {}, (0, 0, 1e-19), None),
        ("two-materials.vtu", {"scale": 1e-9, "Ms": {1: MS, 2: 2e5}}, (0, 0, 3.6e-20), None),
        ("two-materials.vtu", {"scale": 1e-9, "Ms": MS}, (0, 0, 5.76e-20), "1, 2 all get one Ms"),
        ("wire-field.ohf", {}, (0, 3e-18, 0), "may hold a field"),
        ("mumaxplus-demag-field.ovf", {"Ms": MS}, (0, 0, -2e-19), "may hold a field"),
        ("title-zero-field.ovf", {}, (4e-19, 0, 0), None),
        ("zones-two-sizes.tec", {"scale": 1e-6, "Ms": 4.8e5}, (0, 0, 5.832e-17), "2 states, and the last"),
        ("zones-two-sizes.tec", {"scale": 1e-6, "Ms": 4.8e5, "step": 0}, (0, 0, 1.728e-17), None),
        ("meshunit-NM.ovf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("length-unit-greek-mu.tec", {"Ms": 4.8e5}, (0, 0, 1.728e-17), None),
        ("metres.ovf", {"scale": 1e-9, "Ms": MS}, (4e-46, 0, 0), "in metres already"),
        ("metres.ovf", {"scale": 2, "Ms": MS}, (3.2e-18, 0, 0), "in metres already"),
        ("metres-cells.vti", {"scale": 1e-9, "Ms": MS}, (0, 0, 4e-46), "smaller than an atom"),
        ("base-disagrees.omf", {}, (4e-19, 0, 0), "ybase does not fit"),
        ("irregular-v1.omf", {}, (2e-19, 0, 0), None),
        ("unit-Ms.omf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("unit-quoted.ovf", {}, (4e-19, 0, 0), None),
        ("spirit-csv.ovf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("ubermag.h5", {}, (4e-19, 0, 0), None),
        ("ubermag-xml.vtk", {}, (4e-19, 0, 0), None),
        ("fortran-exponent.tec", {"scale": 1e-6, "Ms": 4.8e5}, (0, 0, 1.728e-17), None),
        ("equal-boxes-film.vts", {"scale": 1e-9, "Ms": MS}, (0, 0, 1.024e-19), None),
    ],
)
def test_moments_of_files_that_are_easy_to_misread(written, name, options, moment, warning, is_gzipped):
    path = written(f"{name}.GZ", gzip.compress((FOLDER / name).read_bytes())) if is_gzipped else FOLDER / name
    assert_close(read(path, warning=warning, **options).moment, moment)


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("centres-one-layer.vts", {}, "give --thickness, or thickness="),
        ("centres-one-layer.vts", {"thickness": 0}, "thickness must be positive"),
        ("centres-two-layers.vts", {"thickness": 1e-9}, "thickness.* must be left out"),
        ("centres-two-layers.vts", {"values_at": "cells"}, "values_at must be one of 'nodes', 'centers'"),
        ("metres.ovf", {"values_at": "nodes"}, "values_at.* must be left out"),
        ("two-materials.vtu", {"values_at": "centers"}, "values_at.* must be left out"),
        ("two-materials.vtu", {"Ms": {1: MS}}, "each of the subdomains 1, 2"),
        ("merrill-state.dat", {}, r"MERRILL.*\.tec.*holds the mesh"),
    ],
)
def test_refusals_name_the_way_out(name, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.read_magnets(FOLDER / name, **{"Ms": MS, **options})


@pytest.mark.parametrize(
    ("command", "moment", "warning"),
    [
        ("stray metres-cells.vti --ms 8e5 --height 10", "0, 0, 4e-46", "smaller than an atom.*--scale 1e\\+09"),
        ("stray nodes-film.vti --ms 8e5 --height 10 --scale 1e9 --values-at nodes", "4.8e-19, 0, 0", "^$"),
        ("stray centres-one-layer.vts --ms 8e5 --height 10 --scale 1e9 --thickness 5", "1.6e-18, 0, 0", "^$"),
        ("phase two-materials.vtu --ms 1=8e5,2=2e5", "0, 0, 3.6e-20", "^$"),
        ("phase meshunit-NM.ovf --ms 8e5", "4e-19, 0, 0", "^$"),
        ("phase ubermag.h5", "4e-19, 0, 0", "^$"),
    ],
)
@pytest.mark.filterwarnings("always::beleggia.RepairWarning")
def test_the_commands(monkeypatch, capsys, command, moment, warning):
    monkeypatch.chdir(FOLDER)
    assert main([*command.split(), "--unit", "nm", "--pixels", "2"]) == 0
    output = capsys.readouterr()
    assert f"({moment}) A m²" in output.out
    assert re.search(warning, output.err)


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


def zones(*meshes):
    """Each zone has its own points and cells, no subdomains, and m along z."""
    texts = [merrill(points, cells, [np.tile(ALONG_Z, (len(points), 1))], by_point=True) for points, cells in meshes]
    texts = [text.replace('T="0"', f'T="part {number}"') for number, text in enumerate(texts)]
    return texts[0] + "".join(text.split("\n", 2)[2] for text in texts[1:])


def test_a_core_and_its_shell_are_one_state_and_a_larger_pair_the_next(written):
    points, cells = cut_into_tetrahedra((3, 3, 3))
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    is_core = (np.abs(points[cells].mean(axis=1)) < 1 / 6).all(axis=1)
    pairs = [(size * points, cells[part]) for size in (1, 1.1) for part in (is_core, ~is_core)]
    Ms = {"part 0": 27.0, "part 1": 0}
    assert_close(read(written("one.tec", zones(*pairs[:2])), Ms=Ms).moment, ALONG_Z)
    path = written("two.tec", zones(*pairs))
    assert_close(read(path, Ms=1, step=0).moment, ALONG_Z)
    assert_close(read(path, Ms=1, warning="2 states").moment, 1.1**3 * ALONG_Z)


# Units


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *product(["nm", "NM", "nanometers", "Nanometre", '"nm"', "{nm}", "[nm]", "1e-9 m"], [1e-9]),
        *product(["um", "µm", "μm", "micron", "Microns", "micrometer", r"$\mu$m"], [1e-6]),
        *product(["Å", "\u212b", "angstrom", "Ångström", "100 pm"], [1e-10]),
        *product(["m", "M", "meters"], [1]),
        ("MM", 1e-3),
        ("cm", 1e-2),
    ],
)
def test_spellings_of_lengths(written, unit, metres):
    path = written("m.ovf", ovf([MS * DIRECTIONS], np.divide(SPACING, metres), meshunit=unit))
    assert_is_array(read(path), MS * DIRECTIONS)


@pytest.mark.parametrize(
    ("names", "sides", "warning"),
    [
        ('"X [NM]","Y [NM]","Z [NM]"', [1e-9] * 3, None),
        ('"x/nm","y/nm","z/um"', [1e-9, 1e-9, 1e-6], None),
        ('"X_nm","Y_nm","Z_nm"', [1e-9] * 3, None),
        ('"X (nm)","Y","Z"', [1e-9] * 3, None),
        ('"X (lex)","Y (lex)","Z (lex)"', [1] * 3, "'lex', is not known"),
    ],
)
def test_lengths_in_tecplots_names(written, names, sides, warning):
    text = zones((np.eye(4, 3), np.array([[0, 1, 2, 3]]))).replace('"X","Y","Z"', names)
    np.testing.assert_allclose(read(written("m.tec", text), Ms=MS, warning=warning).bounds[1], sides, rtol=1e-12)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *product(["a/m", "{A/m}", "'A/m'", "A m^-1", "{A m-1}", "A·m⁻¹", "A / m", "Ampere/meter", "(A/m)"], [1]),
        *product(["kA/m", "KA/M", "emu/cc", "emu/cm³", "emu cm^-3"], [1e3]),
        ("MA/m", 1e6),
        ("mA/m", 1e-3),
        ("A/cm", 100),
        ("Tesla", 1 / MU_0),
        ("mT", 1e-3 / MU_0),
        *product(["Ms", "M/Ms", "{}", '""', "none", "dimensionless", "arb. units", "1.0"], [None]),
    ],
)
def test_spellings_of_magnetizations(written, version, unit, size):
    path = written("m.ovf", ovf([MS * DIRECTIONS / (size or MS)], SPACING, version=version, unit=unit))
    assert_is_array(read(path, Ms=None if size else MS), MS * DIRECTIONS, allowed=1e-9)


@pytest.mark.parametrize("unit", ["Oe", "G", "rad/s", "A/m^2", "J/m3", "N/m3", "m", "Am"])
def test_other_units_are_refused(written, unit):
    with pytest.raises(bg.InputError, match="must be in A/m"):
        read(written("m.ovf", ovf([DIRECTIONS], SPACING, unit=unit)), Ms=MS)


# Fields


@pytest.mark.parametrize(
    "title",
    [
        *["Oxs_Demag::Field", "Oxs_SpinXferEvolve:evolver:Spin torque", "Oxs_RungeKuttaEvolve::dm/dt", "B_demag"],
        *["Oxs_SpinXferEvolve::Total field", "Oxs_CGEvolve::mxHxm", "Oxs_CGEvolve::H", "Heff", "H (A/m)", "LLtorque"],
        *["C:/runs/spin-Oxs_UZeeman-Field-00-0000001.ovf", "/runs/a.ohf", "Demagnetization field", "Field of a wire"],
        *["magnet:exchange_field", "antiferromagnet_1:neel_vector", "Energy density", "anisU", "stray field 300 K"],
    ],
)
def test_a_fields_title_warns_and_does_not_refuse(written, title):
    path = written("a.ovf", ovf([MS * DIRECTIONS], SPACING, title=title))
    assert_is_array(read(path, warning="may hold a field"), MS * DIRECTIONS)


@pytest.mark.parametrize(
    "title",
    [
        *["Field", "m_full", "Oxs_MinDriver::Spin", "ferromagnet_1:full_magnetization", "SPIRIT Version 2.2", ""],
        *["/demag/field-Oxs_TimeDriver-Magnetization-00-0000001.omf", "test.field0000-pass00000.omf", "zero field"],
        *["Magnetization in an applied field", "magnetization field", "vector field"],
    ],
)
def test_a_magnetizations_title_gives_no_warning(written, title):
    assert_is_array(read(written("a.ovf", ovf([MS * DIRECTIONS], SPACING, title=title))), MS * DIRECTIONS)


def test_a_field_with_no_name_shows_by_its_lengths(written):
    """Ubermag gives everything the title Field, and often no unit."""
    points = bg.Grid((8, 7, 3), 0.3, (0.1, 0.2, 1.5)).points()
    H = bg.Magnets(bg.sphere(1), (0, 0, MS)).H(points)
    read(written("a.ovf", ovf([H], SPACING, title="Field", unit="None")), warning="vary throughout")
    read(written("a.ovf", ovf([MU_0 * H], SPACING, title="Field", unit="None")), Ms=MS, warning="no unit vectors")
    read(written("a.ovf", ovf([9e6 * DIRECTIONS], SPACING, title="Field")), warning="as in no material")
    two_materials = vortex(points) * np.where(points[..., :1] > 0, 1, 0.3)
    assert_close(read(written("a.ovf", ovf([two_materials], SPACING, title="Field"))).M, two_materials)


def test_a_spin_torque_is_not_taken_for_the_spins(written):
    arrays = {"spin_torque": [(1, 0, 0)], "demagnetization field": [(0, 1, 0)], "state": [ALONG_Z]}
    assert_close(read(written("m.vti", vtk_grid((2, 2, 2), SPACING, {}, arrays)), Ms=MS).M[0, 0, 0], MS * ALONG_Z)


# OVF's meshes


def with_header(**entries):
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


# Ubermag


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("m.h5", {}),
        ("m.omf", {}),
        *(("m.vtk", {"representation": representation}) for representation in ("xml", "bin", "txt")),
    ],
)
def test_what_ubermag_writes(tmp_path, name, options):
    df = pytest.importorskip("discretisedfield")
    valid = np.arange(24).reshape(4, 3, 2) % 5 > 0 if name != "m.omf" else np.ones((4, 3, 2), bool)
    mesh = df.Mesh(p1=BOUNDS[0] - 1e-9, p2=BOUNDS[1] - 1e-9, cell=SPACING)
    field = df.Field(mesh, nvdim=3, value=MS * DIRECTIONS, valid=valid)
    field.to_file(str(tmp_path / name), **options)
    for magnets in (read(tmp_path / name), bg.as_magnets(field)):
        assert_is_array(magnets, MS * DIRECTIONS * valid[..., None], BOUNDS - 1e-9, 1e-9)


def test_ubermags_subregions_units_and_planes(tmp_path):
    df = pytest.importorskip("discretisedfield")
    region = df.Region(p1=(0, 0, 0), p2=(8, 9, 2), units=["nm"] * 3)
    mesh = df.Mesh(region=region, n=(4, 3, 2), subregions={"left": df.Region(p1=(0, 0, 0), p2=(2, 9, 2))})
    df.Field(mesh, nvdim=3, value=DIRECTIONS).to_file(path := tmp_path / "m.hdf5")
    saturation = np.array([1e5, MS, MS, MS])[:, None, None, None]
    assert_is_array(read(path, Ms={"left": 1e5, "default": MS}), saturation * DIRECTIONS)
    df.Field(df.Mesh(region=region, n=(4, 3, 2)), nvdim=3, value=DIRECTIONS).sel(y=1.5).to_file(path)
    assert_is_array(read(path, Ms=MS, thickness=4e-9), MS * DIRECTIONS[:, :1], [(0, -2e-9, 0), (8e-9, 2e-9, 2e-9)])


def old_ubermag(path, counts=(4, 3, 2), **array):
    with h5py.File(path, "w") as file:
        file["field/mesh/region/p1"], file["field/mesh/region/p2"] = BOUNDS[::-1]
        file["field/mesh/n"] = counts
        file["field/dim"] = 3
        file.create_dataset("field/array", **array)
    return path


def test_ubermags_old_layout_and_a_series(tmp_path):
    assert_is_array(read(old_ubermag(tmp_path / "m.h5", data=MS * DIRECTIONS)), MS * DIRECTIONS)
    path = old_ubermag(tmp_path / "m.h5", data=[MS * DIRECTIONS, -MS * DIRECTIONS])
    assert_is_array(read(path, warning="2 states"), -MS * DIRECTIONS)


@pytest.mark.parametrize(
    ("counts", "array", "complaint"),
    [
        ((4, 3, 2), {"data": DIRECTIONS[..., :1]}, "three real components"),
        ((4, 3, 2), {"data": DIRECTIONS * 1j}, "three real components"),
        ((4, 3, 3), {"data": DIRECTIONS}, "three real components"),
        ((4000,) * 3, {"shape": (4000, 4000, 4000, 3), "dtype": "f8", "chunks": True}, "may have at most"),
        ((4, 3, 2), {"shape": (4, 3, 2, 3), "dtype": "f8", "external": [("other.bin", 0, 576)]}, "file itself holds"),
    ],
)
def test_bad_hdf5(tmp_path, counts, array, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        read(old_ubermag(tmp_path / "m.h5", counts, **array), Ms=MS)


@pytest.mark.parametrize("length", [4, 1000, 9000])
def test_hdf5_that_is_cut_off(written, length):
    with pytest.raises(bg.InputError, match="not a whole HDF5 file"):
        read(written("m.h5", (FOLDER / "ubermag.h5").read_bytes()[:length]))


@pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")
def test_damaged_hdf5_ends_in_magnets_or_an_input_error(written):
    data = (FOLDER / "ubermag.h5").read_bytes()
    refused = 0
    for seed in range(150):
        try:
            assert np.isfinite(bg.read_magnets(written("m.h5", damaged(data, seed))).moment).all()
        except bg.InputError:
            refused += 1
    assert 50 < refused < 150


# Gzip


def test_what_a_gzipped_file_unpacks_to_is_bounded(written, monkeypatch):
    data = ovf([MS * DIRECTIONS], SPACING)
    # Two members, as `cat` makes of two gzipped files, count together.
    path = written("m.ovf.gz", gzip.compress(data[:500]) + gzip.compress(data[500:]))
    monkeypatch.setattr(files, "LARGEST_UNPACKED", len(data))
    assert_is_array(read(path), MS * DIRECTIONS)
    monkeypatch.setattr(files, "LARGEST_UNPACKED", len(data) - 1)
    with pytest.raises(bg.InputError, match="may unpack to at most"):
        read(path)


def test_a_gzipped_file_that_is_cut_off(written):
    with pytest.raises(bg.InputError, match="gzipped file is cut off"):
        read(written("m.ovf.gz", gzip.compress(ovf([MS * DIRECTIONS], SPACING))[:-5]))
