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
    """Return bodies of every kind, an array and tetrahedra. data/field-v2-magnets.npz holds these, so keep them."""
    bodies = bg.Magnets(*of_every_kind())
    boxes = bg.Magnets.from_array(vortex(bg.Grid(2).points()), 0.4, (0, -3, 0))
    nodes, cells = cut_into_tetrahedra((1, 1, 1))
    tetrahedra = bg.Magnets.from_nodes(np.add(nodes, (3, -3, 0)), cells, vortex(nodes))
    return bodies + boxes + tetrahedra


@pytest.fixture(scope="module")
def field():
    return mixed().field(GRID)


def test_a_stored_field_comes_back_whole(field, tmp_path):
    field.save(tmp_path / "a.npz")
    loaded = bg.load(tmp_path / "a.npz")
    assert np.array_equal(loaded.H, field.H)
    assert np.array_equal(loaded.B, field.B)
    assert loaded.grid == GRID
    assert repr(loaded) == repr(field)
    assert np.array_equal(loaded.magnets.H((1, 2, 3)), field.magnets.H((1, 2, 3)))


def test_files_of_format_version_2_still_open(field):
    loaded = bg.load(DATA / "field-v2-magnets.npz")
    assert relative_error(loaded.B, field.B) < 2e-6
    assert relative_error(loaded.magnets.field(GRID).H, field.H) < 2e-6
    cone = bg.load(DATA / "field-v2-revolved.npz")
    assert cone.body.volume == pytest.approx(2 * np.pi / 3)
    assert np.abs(cone.matrix() - bg.tensor_at(bg.cone(1, 2), cone.grid.points())).max() < 1e-6


def test_exports(field, tmp_path):
    """xarray and PyVista read their formats back. In a VTK file, x varies fastest."""
    for name in ("a.nc", "a.ovf", "a.vti"):
        field.save(tmp_path / name)
    with xarray.open_dataset(tmp_path / "a.nc") as stored:
        assert stored.equals(field.to_xarray())
        assert np.array_equal(stored["By"], field.B[..., 1])
        assert stored["Bz"].units == "T"
    assert np.array_equal(ovf_reading.read((tmp_path / "a.ovf").read_bytes()).values, field.H)
    image = pytest.importorskip("pyvista").read(tmp_path / "a.vti")
    assert np.array_equal(image["B"].reshape(3, 8, 9, 3).transpose(2, 1, 0, 3), field.B)


def test_pictures(field):
    ax = plot.section(field, "Hx").axes[0]
    H_x_of_middle_layer = field.H[:, :, 1, 0]
    assert np.array_equal(ax.images[0].get_array(), H_x_of_middle_layer.T)
    assert len(ax.collections[0].get_segments()) > 10
    assert len(plot.profile(field).axes[0].lines) == 4
    assert len(plot.components(field).axes) == 6
    assert len(plot.assembly(field).axes[0].collections) == 3
    assert len(plot.assembly(field.magnets).axes[0].collections) == 2
    shown_in_millitesla = plot.stray(field, "x").axes[0].images[0].get_array()
    assert np.allclose(shown_in_millitesla, 1e3 * field.B[:, :, -1, 0].T)
    with pytest.raises(bg.InputError, match="M and applied must be left out"):
        plot.section(field, "H", M=(1, 0, 0))
    plt.close("all")


@pytest.mark.parametrize(
    ("M", "colour"),
    [
        pytest.param((4e5, 0, 0), "red", marks=pytest.mark.slow),
        ((-2e5, 3.5e5, 0), "green"),
        pytest.param((-2e5, -3.5e5, 0), "blue", marks=pytest.mark.slow),
    ],
)
def test_the_contours_take_the_colour_of_the_induction(M, colour):
    """At a sphere's centre B lies along M. The colour wheel has red at 0°, green at 120° and blue at 240°."""
    grid = bg.Grid((41, 41, 1), 2e-9)
    phase = bg.Magnets(bg.sphere(2e-8), M).phase(grid.points()[..., :2])
    ax = plot.phase(phase, grid).axes[1]
    central_pixel = ax.images[0].get_array()[20, 20]
    assert central_pixel.argmax() == ("red", "green", "blue").index(colour)
    assert ax.get_xlabel() == "$x$ (nm)"
    plt.close("all")
