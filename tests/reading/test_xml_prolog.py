"""Comments may come before the root of a VTK XML file, but a DOCTYPE may not."""

import numpy as np
import pytest
from support.magnetization_files import vtk_grid

import beleggia as bg

CELL = vtk_grid((2, 2, 2), (1, 2, 3), on_cells={"m": np.array([[0.0, 0.0, 1.0]])})


@pytest.mark.parametrize("before", ["", "<!-- <VTKFile> follows -->\n", "<?note <VTKFile ?>"])
def test_a_doctype_is_refused_whatever_comes_before_it(written, before):
    assert bg.read_body(written("plain.vti", before + CELL)).volume == pytest.approx(6)
    with pytest.raises(bg.InputError, match="does not start with <VTKFile>"):
        bg.read_body(written("typed.vti", before + '<!DOCTYPE VTKFile [<!ENTITY one "1">]>' + CELL))
