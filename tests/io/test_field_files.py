import numpy as np
import pytest
import xarray
from support.answers import DATA
from support.bodies import random_hull

import beleggia as bg
from beleggia.io import npz

BODY, GRID = random_hull(0), bg.Grid((5, 4, 3), (1.5, 2, 2.5), (1, -2, 0.5))
M, APPLIED = np.array([1e5, -2e5, 3e5]), np.array([0, 0, 1e4])


@pytest.fixture(params=["float64", "float32"])
def field(request):
    return bg.tensor_field(BODY, GRID, tol=1e-5, dtype=request.param)


def assert_right_at(points, tensors=None, fields=None):
    expected = bg.tensor_at(BODY, points)
    assert expected.size == 9 * GRID.size
    if tensors is not None:
        np.testing.assert_allclose(tensors, expected, atol=1e-5)
    if fields is not None:
        np.testing.assert_allclose(fields, APPLIED - expected @ M, atol=5)


def test_npz_holds_the_body_and_settings(tmp_path):
    field = bg.tensor_field(BODY, GRID, surface="smooth", window=None, boundary="periodic")
    field.save(tmp_path / "a field.NPZ")
    loaded = bg.load(str(tmp_path / "a field.NPZ"))
    assert np.array_equal(loaded.components, field.components) and np.array_equal(loaded.body.vertices, BODY.vertices)
    for name in ("grid", "settings", "method", "backend", "blur"):
        assert getattr(loaded, name) == getattr(field, name)
    assert [path.name for path in tmp_path.iterdir()] == ["a field.NPZ"]


@pytest.mark.parametrize("body", [bg.box(1, 2, 3), bg.Ellipsoid(1, 2, 3), bg.Cylinder(1, 2)], ids=repr)
def test_files_of_format_version_1_still_open(body):
    field = bg.load(DATA / f"field-v1-{type(body).__name__.lower()}.npz")
    body = body.translated((5, 0, 0)).rotated([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    assert field.grid == bg.Grid((4, 3, 2), (0.7, 0.9, 1.1), (0, 5, 0.25)) and field.settings.tol == 1e-8
    for source in (body, field.body):
        np.testing.assert_allclose(field.matrix(), bg.tensor_at(source, field.grid.points()), atol=1e-8)


def test_foreign_damaged_and_future_files_are_refused(tmp_path):
    whole, path = (DATA / "field-v1-polyhedron.npz").read_bytes(), tmp_path / "a.npz"
    arrays = dict(np.load(DATA / "field-v1-polyhedron.npz"))
    for changes, complaint in (
        ({"format_version": 99}, "upgrade"),
        ({"header": np.array({}, object)}, "pickled"),
        ({"components": np.zeros(3)}, "components"),
        ({"body_triangles": arrays["body_triangles"][1:]}, "closed"),
    ):
        np.savez(path, **arrays | changes)
        with pytest.raises(bg.InputError, match=complaint):
            bg.load(path)
    for data in (b"", whole[:-50], b"text"):
        path.write_bytes(data)
        with pytest.raises(bg.InputError, match=r"a\.npz: this is not"):
            bg.load(path)


def test_an_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch, field):
    def interrupted(path, *_):
        path.write_text("half")
        raise KeyboardInterrupt

    (path := tmp_path / "a.npz").write_text("old")
    monkeypatch.setattr(npz, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        field.save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_bad_destinations(tmp_path, field):
    for name, options, complaint in (
        ("a.txt", {}, "suffix"),
        ("no/a.npz", {}, "does not exist"),
        ("a.npz", {"M": M}, "M must"),
        ("a.ovf", {"unit": "inch"}, "unit"),
    ):
        with pytest.raises(bg.InputError, match=complaint):
            field.save(tmp_path / name, **options)


def test_vti_in_vtk_and_its_glyph_filter(tmp_path, field):
    pyvista, vtk = pytest.importorskip("pyvista"), pytest.importorskip("vtk")
    field.save(tmp_path / "a.vti", M=M, applied=APPLIED, unit="µm")
    image = pyvista.read(tmp_path / "a.vti")
    assert_right_at(np.array(image.points), image["N"].reshape(-1, 3, 3), image["H"])
    glyphs = vtk.vtkTensorGlyph()
    glyphs.SetInputData(image)
    glyphs.SetSourceData(pyvista.Box())
    glyphs.Update()
    assert glyphs.GetOutput().GetNumberOfPoints() == 8 * GRID.size


def test_netcdf_in_xarray(tmp_path, field):
    field.save(tmp_path / "a.nc", M=M, applied=APPLIED, unit="nm")
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        points = np.stack(xarray.broadcast(data.x, data.y, data.z), axis=-1)
        tensors = np.stack([data["N" + "".join(sorted(a + b))] for a in "xyz" for b in "xyz"], axis=-1)
        assert_right_at(points, tensors.reshape(*GRID.shape, 3, 3), np.stack([data.Hx, data.Hy, data.Hz], axis=-1))
        assert data.x.units == "nm" and data.attrs["tol"] == 1e-5 and data.Nxy.equals(field.to_xarray().Nxy)


def test_ovf_in_ubermag(tmp_path, field):
    ubermag = pytest.importorskip("discretisedfield")
    field.save(tmp_path / "n.ovf", unit="nm")
    field.save(tmp_path / "h.ohf", M=M, applied=APPLIED, unit="nm")
    tensor, vector = (ubermag.Field.from_file(tmp_path / name) for name in ("n.ovf", "h.ohf"))
    points = np.array(list(tensor.mesh))
    assert tensor.vdims == ["xx", "yy", "zz", "xy", "xz", "yz"]
    matrices = np.array([tensor(point) for point in points])[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    assert_right_at(points / 1e-9, matrices, [vector(point) for point in points])
