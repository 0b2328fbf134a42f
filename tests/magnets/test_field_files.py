"""Storing, exporting and drawing the field of magnets."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray
from support.answers import DATA
from support.magnets import cut_into_tetrahedra, of_every_kind, relative_error, vortex

import beleggia as bg
from beleggia import plot
from beleggia.io import ovf_reading

GRID = bg.Grid((9, 8, 3), 0.7, (2, 1, 0.4))


def mixed():
    nodes, cells = cut_into_tetrahedra((1, 1, 1))
    boxes = bg.Magnets.from_array(vortex(bg.Grid(2).points()), 0.4, (0, -3, 0))
    return bg.Magnets(*of_every_kind()) + boxes + bg.Magnets.from_nodes(np.add(nodes, (3, -3, 0)), cells, vortex(nodes))


@pytest.fixture(scope="module")
def field():
    return mixed().field(GRID)


def test_a_stored_field_comes_back_whole(field, tmp_path):
    field.save(tmp_path / "a.npz")
    loaded = bg.load(tmp_path / "a.npz")
    assert np.array_equal(loaded.H, field.H) and np.array_equal(loaded.B, field.B) and loaded.grid == GRID
    assert repr(loaded) == repr(field) and np.array_equal(loaded.magnets.H((1, 2, 3)), field.magnets.H((1, 2, 3)))


def test_files_of_format_version_2_still_open(field):
    loaded = bg.load(DATA / "field-v2-magnets.npz")
    assert relative_error(loaded.B, field.B) < 2e-6 and relative_error(loaded.magnets.field(GRID).H, field.H) < 2e-6
    cone = bg.load(DATA / "field-v2-revolved.npz")
    assert cone.body.volume == pytest.approx(2 * np.pi / 3)
    assert np.abs(cone.matrix() - bg.tensor_at(bg.cone(1, 2), cone.grid.points())).max() < 1e-6


def test_exports(field, tmp_path):
    for name in ("a.nc", "a.ovf", "a.vti"):
        field.save(tmp_path / name)
    with xarray.open_dataset(tmp_path / "a.nc") as stored:
        assert (
            stored.equals(field.to_xarray())
            and np.array_equal(stored["By"], field.B[..., 1])
            and stored["Bz"].units == "T"
        )
    assert np.array_equal(ovf_reading.read((tmp_path / "a.ovf").read_bytes()).values, field.H)
    image = pytest.importorskip("pyvista").read(tmp_path / "a.vti")
    assert np.array_equal(image["B"].reshape(3, 8, 9, 3).transpose(2, 1, 0, 3), field.B)


def test_pictures(field):
    (ax, *_), middle = plot.section(field, "Hx").axes, field.H[:, :, 1, 0]
    assert np.array_equal(ax.images[0].get_array(), middle.T) and len(ax.collections[0].get_segments()) > 10
    assert len(plot.profile(field).axes[0].lines) == 4 and len(plot.components(field).axes) == 6
    assert (
        len(plot.assembly(field).axes[0].collections) == 3
        and len(plot.assembly(field.magnets).axes[0].collections) == 2
    )
    assert np.allclose(plot.stray(field, "x").axes[0].images[0].get_array(), 1e3 * field.B[:, :, -1, 0].T)
    with pytest.raises(bg.InputError, match="M and applied must be left out"):
        plot.section(field, "H", M=(1, 0, 0))
    plt.close("all")


def test_the_contours_take_the_colour_of_the_induction():
    grid, ball = bg.Grid((41, 41, 1), 2e-9), bg.sphere(2e-8)
    for M, strongest in (((4e5, 0, 0), 0), ((-2e5, 3.5e5, 0), 1), ((-2e5, -3.5e5, 0), 2)):
        phase = bg.Magnets(ball, M).phase(grid.points()[..., :2])
        ax = plot.phase(phase, grid).axes[1]
        assert ax.images[0].get_array()[20, 20].argmax() == strongest and ax.get_xlabel() == "$x$ (nm)"
    plt.close("all")
