"""A warning points at the user's line, however deep within the package it arises."""

import numpy as np
import pytest

import beleggia as bg


def mend_a_mesh(_):
    cube = bg.box(1, 1, 1)
    bg.Polyhedron(cube.vertices, np.vstack([cube.triangles[:1, ::-1], cube.triangles[1:]]))


def read_a_union_of_regions(folder):
    labels = np.zeros((4, 4, 6), np.uint8)
    labels[1:3, 1:3, 1:5] = [1, 1, 2, 2]
    np.save(folder / "labels.npy", labels)
    bg.read_body(folder / "labels.npy")


@pytest.mark.parametrize("call", [mend_a_mesh, read_a_union_of_regions])
def test_a_warning_names_the_callers_file(call, tmp_path):
    with pytest.warns(bg.RepairWarning) as caught:
        call(tmp_path)
    assert {warning.filename for warning in caught} == {__file__}
