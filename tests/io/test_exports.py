"""Exported fields are opened with the programs that they are meant for.

The points that such a program reports, and its values at them, must agree with `tensor_at`. That checks the order of
the axes and of the components, the origin and the spacing all at once.
"""

import numpy as np
import pytest
import xarray
from support.bodies import random_hull

import beleggia as bg
from beleggia.io import ovf_reading

BODY = random_hull(0)
GRID = bg.Grid((5, 4, 3), (1.5, 2, 2.5), (1, -2, 0.5))
M = np.array([1e5, -2e5, 3e5])
APPLIED = np.array([0, 0, 1e4])
# This is the index of each entry of the matrix among xx, yy, zz, xy, xz and yz.
MATRIX_ENTRIES = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


@pytest.fixture(params=["float64", "float32"])
def field(request):
    return bg.tensor_field(BODY, GRID, tol=1e-5, dtype=request.param)


def assert_right_at(points, tensors, H):
    expected = bg.tensor_at(BODY, points)
    assert expected.size == 9 * GRID.size
    np.testing.assert_allclose(tensors, expected, atol=1e-5)
    # The bound is about tol times M.
    np.testing.assert_allclose(H, APPLIED - expected @ M, atol=5)


def test_bad_destinations_are_refused(tmp_path, field):
    for name, options, complaint in (
        ("a.txt", {}, "suffix"),
        ("no/a.npz", {}, "does not exist"),
        ("a.npz", {"M": M}, "M must"),
        ("a.ovf", {"unit": "inch"}, "unit"),
    ):
        with pytest.raises(bg.InputError, match=complaint):
            field.save(tmp_path / name, **options)


def test_vti_in_vtk_and_its_glyph_filter(tmp_path, field):
    pyvista = pytest.importorskip("pyvista")
    vtk = pytest.importorskip("vtk")
    field.save(tmp_path / "a.vti", M=M, applied=APPLIED, unit="µm")
    image = pyvista.read(tmp_path / "a.vti")
    assert_right_at(np.array(image.points), image["N"].reshape(-1, 3, 3), image["H"])

    # The filter draws a box of eight corners at each point, but only if it finds an active tensor.
    glyphs = vtk.vtkTensorGlyph()
    glyphs.SetInputData(image)
    glyphs.SetSourceData(pyvista.Box())
    glyphs.Update()
    assert glyphs.GetOutput().GetNumberOfPoints() == 8 * GRID.size


def test_netcdf_in_xarray(tmp_path, field):
    field.save(tmp_path / "a.nc", M=M, applied=APPLIED, unit="nm")
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        points = np.stack(xarray.broadcast(data.x, data.y, data.z), axis=-1)
        components = np.stack([data.Nxx, data.Nyy, data.Nzz, data.Nxy, data.Nxz, data.Nyz], axis=-1)
        H = np.stack([data.Hx, data.Hy, data.Hz], axis=-1)
        assert_right_at(points, components[..., MATRIX_ENTRIES], H)
        assert data.x.units == "nm"
        assert data.attrs["tol"] == 1e-5
        assert data.Nxy.equals(field.to_xarray().Nxy)


def save_as_ovf(field, folder):
    """Save the tensor and H with their lengths in nm, and return the two paths."""
    field.save(folder / "n.ovf", unit="nm")
    field.save(folder / "h.ohf", M=M, applied=APPLIED, unit="nm")
    return folder / "n.ovf", folder / "h.ohf"


def test_ovf_in_the_packages_reader(tmp_path, field):
    tensor, H = (ovf_reading.read(path.read_bytes()) for path in save_as_ovf(field, tmp_path))
    indices = np.moveaxis(np.indices(GRID.shape), 0, -1)
    centres = tensor.low + (indices + 0.5) * tensor.spacing
    assert_right_at(centres / 1e-9, tensor.values[..., MATRIX_ENTRIES], H.values)


# Importing Ubermag takes seconds.
@pytest.mark.slow
def test_ovf_in_ubermag(tmp_path, field):
    ubermag = pytest.importorskip("discretisedfield")
    tensor, H = (ubermag.Field.from_file(path) for path in save_as_ovf(field, tmp_path))
    assert tensor.vdims == ["xx", "yy", "zz", "xy", "xz", "yz"]
    points = np.array(list(tensor.mesh))
    components = np.array([tensor(point) for point in points])
    assert_right_at(points / 1e-9, components[:, MATRIX_ENTRIES], [H(point) for point in points])
