"""Which cells of a VTK grid make the body. The grids are rows of four unit cubes, so volumes are counted by hand."""

import numpy as np
import pytest

import beleggia as bg

pytestmark = pytest.mark.filterwarnings("ignore:.*the body is taken from")

HEAD = (
    "# vtk DataFile Version 3.0\nrow\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 5 2 2\nSPACING 1 1 1\nCELL_DATA 4\n"
)
THREE_CELLS = "0 0 1  0 0 1  0 0 1  0 0 0"


def scalars(name, values):
    return f"SCALARS {name} float\nLOOKUP_TABLE default\n{values}\n"


def volume_of(tmp_path, arrays):
    path = tmp_path / "row.vtk"
    path.write_text(HEAD + arrays)
    return bg.read_body(path).volume


@pytest.mark.parametrize(
    ("name", "values"),
    [("material.A", "1e-11 1e-11 1e-11 0"), ("partition", "0 0 1 1"), ("voltage", "0.1 0.2 0.3 0.4")],
)
def test_the_magnetization_outranks_arrays_that_only_sound_like_labels(tmp_path, name, values):
    assert volume_of(tmp_path, scalars(name, values) + f"VECTORS m float\n{THREE_CELLS}\n") == pytest.approx(3)


def test_colours_with_no_components_are_skipped(tmp_path):
    assert volume_of(tmp_path, f"COLOR_SCALARS c 0\nVECTORS m float\n{THREE_CELLS}\n") == pytest.approx(3)


@pytest.mark.parametrize(("labels", "volume"), [("", 3), (scalars("material", "1 1 1 0"), 2)], ids=["bare", "labels"])
def test_blanked_cells_are_left_out(tmp_path, labels, volume):
    """The flag 32 hides a cell, and 16 only says that it lies on the outside."""
    assert volume_of(tmp_path, labels + scalars("vtkGhostType", "32 16 0 0")) == pytest.approx(volume)


def test_magnets_keep_the_cells_that_are_flagged_as_exterior(tmp_path):
    pyvista = pytest.importorskip("pyvista")
    mesh = pyvista.ImageData(dimensions=(5, 2, 2)).cast_to_unstructured_grid()
    mesh.cell_data["m"] = np.tile([0.0, 0.0, 1.0], (4, 1))
    # The first two are a copy and a hidden cell.
    mesh.cell_data["vtkGhostType"] = np.array([1, 32, 16, 0], np.uint8)
    mesh.save(tmp_path / "row.vtu")
    assert bg.read_magnets(tmp_path / "row.vtu", Ms=1e5).moment[2] == pytest.approx(2e5)
