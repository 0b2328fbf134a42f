"""The package's own format keeps all of a field, opens old files, and refuses damaged ones."""

import numpy as np
import pytest
from support.answers import DATA
from support.bodies import random_hull

import beleggia as bg
from beleggia.io import npz

BODY = random_hull(0)
GRID = bg.Grid((5, 4, 3), (1.5, 2, 2.5), (1, -2, 0.5))
STORED_FIELD = DATA / "field-v1-polyhedron.npz"


def test_npz_holds_the_body_and_settings(tmp_path):
    field = bg.tensor_field(BODY, GRID, surface="smooth", window=None, boundary="periodic")
    path = tmp_path / "a field.NPZ"
    field.save(path)
    loaded = bg.load(str(path))
    assert np.array_equal(loaded.components, field.components)
    assert np.array_equal(loaded.body.vertices, BODY.vertices)
    for name in ("grid", "settings", "method", "backend", "blur"):
        assert getattr(loaded, name) == getattr(field, name)
    # No temporary file is left, and no second suffix is added.
    assert [file.name for file in tmp_path.iterdir()] == ["a field.NPZ"]


@pytest.mark.parametrize("body", [bg.box(1, 2, 3), bg.Ellipsoid(1, 2, 3), bg.Cylinder(1, 2)], ids=repr)
def test_files_of_format_version_1_still_open(body):
    """The stored values must be the tensor both of the body that they were computed for and of the stored body."""
    field = bg.load(DATA / f"field-v1-{type(body).__name__.lower()}.npz")
    placed_body = body.translated((5, 0, 0)).rotated([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    assert field.grid == bg.Grid((4, 3, 2), (0.7, 0.9, 1.1), (0, 5, 0.25))
    assert field.settings.tol == 1e-8
    for source in (placed_body, field.body):
        np.testing.assert_allclose(field.matrix(), bg.tensor_at(source, field.grid.points()), atol=1e-8)


def test_files_with_a_future_version_or_a_wrong_array_are_refused(tmp_path):
    path = tmp_path / "a.npz"
    arrays = dict(np.load(STORED_FIELD))
    for changes, complaint in (
        ({"format_version": 99}, "upgrade"),
        ({"header": np.array({}, object)}, "pickled"),
        ({"components": np.zeros(3)}, "components"),
        ({"body_triangles": arrays["body_triangles"][1:]}, "closed"),
    ):
        np.savez(path, **arrays | changes)
        with pytest.raises(bg.InputError, match=complaint):
            bg.load(path)


def test_empty_cut_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "a.npz"
    for data in (b"", STORED_FIELD.read_bytes()[:-50], b"text"):
        path.write_bytes(data)
        with pytest.raises(bg.InputError, match=r"a\.npz: this is not"):
            bg.load(path)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_an_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch, dtype):
    def write_half(path, *_):
        path.write_text("half")
        raise KeyboardInterrupt

    field = bg.tensor_field(BODY, GRID, tol=1e-5, dtype=dtype)
    path = tmp_path / "a.npz"
    path.write_text("old")
    monkeypatch.setattr(npz, "write", write_half)
    with pytest.raises(KeyboardInterrupt):
        field.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"
