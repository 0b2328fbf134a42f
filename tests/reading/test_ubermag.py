"""Ubermag's files are read, in each of its formats, and bad HDF5 files are refused."""

import h5py
import numpy as np
import pytest
from support.mesh_files import damaged
from support.simulated_sample import (
    BOUNDS,
    DIRECTIONS,
    FOLDER,
    MS,
    SPACING,
    assert_is_array,
    read,
)

import beleggia as bg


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
    path = tmp_path / "m.hdf5"
    df.Field(mesh, nvdim=3, value=DIRECTIONS).to_file(path)
    saturation = np.array([1e5, MS, MS, MS])[:, None, None, None]
    assert_is_array(read(path, Ms={"left": 1e5, "default": MS}), saturation * DIRECTIONS)
    df.Field(df.Mesh(region=region, n=(4, 3, 2)), nvdim=3, value=DIRECTIONS).sel(y=1.5).to_file(path)
    assert_is_array(read(path, Ms=MS, thickness=4e-9), MS * DIRECTIONS[:, :1], [(0, -2e-9, 0), (8e-9, 2e-9, 2e-9)])


def old_ubermag(path, counts=(4, 3, 2), **array):
    """Write an HDF5 file in the layout of Ubermag's older versions. `array` goes to h5py's `create_dataset`."""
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


@pytest.mark.slow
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
