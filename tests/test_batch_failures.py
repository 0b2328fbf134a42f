"""What a batch tells of a failure."""

import pytest
from support import mesh_files
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES

import beleggia as bg


def test_a_failed_row_keeps_the_warning_that_reading_its_file_alone_gives(tmp_path):
    path = tmp_path / "inside out.stl"
    path.write_bytes(mesh_files.binary_stl(CUBE_VERTICES, CUBE_TRIANGLES[:, ::-1]))
    with pytest.warns(bg.RepairWarning) as alone:
        bg.read_body(path)
    (row,) = bg.factors_of_many([path], chi=1, method="fourier")
    assert "when chi is not 0" in row.failure
    assert row.warnings == (str(alone[0].message),)


@pytest.mark.parametrize("option", ["method", "backend", "chi", "tol"])
def test_a_mistyped_option_is_refused_before_any_row(option):
    with pytest.raises(bg.InputError, match=option):
        bg.factors_of_many(["cube:1"], **{option: "typo"})
