"""A VTK file's only array of vectors is taken as the magnetization, unless its name rules that out."""

import numpy as np
import pytest
from support.magnetization_files import vtk_grid

import beleggia as bg

ALONG_Z = np.array([[0.0, 0.0, 1.0]])
ALONG_X = np.array([[1.0, 0.0, 0.0]])


def moment_of_cell(written, arrays):
    """Read one cell of 1 × 2 × 3 with Ms = 10, whose moment is 60 times its vector."""
    path = written("cell.vti", vtk_grid((2, 2, 2), (1, 2, 3), on_cells=arrays))
    return bg.read_magnets(path, Ms=10.0).moment


@pytest.mark.parametrize("name", ["Normals", "cell_normals", "NormalVector", "H_1", "uniaxial_anisotropy"])
def test_another_quantity_is_not_taken_even_alone(written, name):
    with pytest.raises(bg.InputError, match="one vector array must be named m"):
        moment_of_cell(written, {name: ALONG_Z})


@pytest.mark.parametrize("name", ["normalized_m", "m_normalised", "Normalized magnetization", "u"])
def test_the_magnetization_is_taken_alone_or_beside_normals(written, name):
    assert moment_of_cell(written, {name: ALONG_Z}) == pytest.approx([0, 0, 60])
    assert moment_of_cell(written, {"Normals": ALONG_X, name: ALONG_Z}) == pytest.approx([0, 0, 60])
