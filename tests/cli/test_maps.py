"""`beleggia stray` and `beleggia phase` write the right maps, and refuse what they cannot use."""

import re

import numpy as np
import pytest
import tifffile
import xarray
from matplotlib.figure import Figure
from support.answers import MU_0, sample
from support.magnetization_files import ovf
from support.magnets import relative_error, vortex

import beleggia as bg


def test_the_published_map(run):
    """The map that was published with this grain's magnetization is in nT, and is indexed [y, x]."""
    published = xarray.load_dataset(sample("maps/grid_body_9_40_0.3.nc"))
    x, y, _ = published["centroid"].values
    command = (
        f"stray {sample('meshes/body_9_40_mult.tec')} --unit um --ms 482476.91 --height 0.3 --pixels 101 --width 6"
    )
    assert run(f"{command} --center {x},{y} -o map.nc").status == 0
    assert relative_error(1e9 * xarray.load_dataset("map.nc")["B"].values.T, published["bz"].values) < 1e-4


def test_a_spheres_stray_field_along_a_tilted_sensor(run, tmp_path):
    """Outside the sphere B is a dipole's, µ0 M R³ (3 z r - r² e_z) / 3 r⁵, and the sensor takes (B_x + B_z) / √2."""
    command = "stray sphere:50 --magnetization 0,0,4e5 --unit nm --height 30 --pixels 21 --width 400 --axis 1,0,1"
    assert run(f"{command} -o map.nc --plot map.png").status == 0
    assert run(f"{command} -o map.tif").status == 0
    stored = xarray.load_dataset("map.nc")
    x, y = np.meshgrid(stored["x"], stored["y"], indexing="ij")
    z = 50 + 30
    r_squared = x**2 + y**2 + z**2
    expected = MU_0 * 4e5 * 50**3 / 3 * (3 * z * (x + z) - r_squared) / r_squared**2.5 / np.sqrt(2)
    assert relative_error(stored["B"].values, expected) < 1e-6
    assert stored["x"].units == "nm"
    assert x.max() == 200
    # A TIFF's rows run from the top.
    assert relative_error(tifffile.imread("map.tif"), expected.T[::-1]) < 1e-6
    assert (tmp_path / "map.png").stat().st_size


@pytest.mark.parametrize("with_picture", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_phase_of_a_tilted_file_that_states_metres(run, written, tmp_path, with_picture):
    """The expected values are the library's, for the same cells in metres."""
    M = vortex(bg.Grid((4, 4, 1), 0.3).points())
    written("m.ovf", ovf([M / 4.8e5], (5e-9,) * 3, unit="1"))
    command = "phase m.ovf --unit nm --ms 4.8e5 --tilt 30 --pixels 16 -o map.nc"
    outcome = run(f"{command} --plot map.png" if with_picture else command)
    assert outcome.status == 0
    assert "16 cells" in outcome.out
    if with_picture:
        assert (tmp_path / "map.png").stat().st_size

    stored = xarray.load_dataset("map.nc")
    cos = np.cos(np.pi / 6)
    sin = np.sin(np.pi / 6)
    magnets = bg.Magnets.from_array(M, 5e-9).rotated([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    # These magnets are centred on the origin, and the file's on x = y = 10 nm.
    pixels = 1e-9 * np.stack(np.meshgrid(stored["x"] - 10, stored["y"] - 10, indexing="ij"), axis=-1)
    assert relative_error(stored["phase"].values, magnets.phase(pixels)) < 2e-6
    assert relative_error(stored["thickness"].values, magnets.thickness(pixels)) < 1e-9


@pytest.mark.slow
def test_the_fringes_of_a_small_sample_in_a_wide_map_do_not_alias(run, monkeypatch):
    titles = []
    save = Figure.savefig

    def note_and_save(figure, *arguments, **options):
        titles.append(figure.axes[1].get_title())
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", note_and_save)
    command = "phase sphere:20 --magnetization 4e5,0,0 --unit nm --pixels 65 --width 600 -o map.nc --plot map.png"
    outcome = run(command)
    assert outcome.status == 0
    assert outcome.err == ""
    gain = float(re.search(r"[\d.]+", titles[0])[0])
    step = np.abs(np.diff(xarray.load_dataset("map.nc")["phase"].values, axis=1)).max()
    pixels_per_fringe = 2 * np.pi / (gain * step)
    assert 6 <= pixels_per_fringe < 7


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("stray box:1,1,1 --unit nm --height 1", "--magnetization MX,MY,MZ must be given"),
        ("stray m.ovf --unit nm --height 1", "Ms (--ms) must be given"),
        ("stray m.ovf --unit nm --ms 1e5 --height -1", "--height must be"),
        ("stray m.ovf --unit nm --ms 1e5 --height 1 -o map.csv", "the suffix of map.csv"),
        ("stray missing.tec --unit nm --height 1", "No such file"),
        ("phase m.ovf --unit nm --ms 1e5 --pixels 1", "--pixels must be"),
        ("phase m.ovf --unit nm --ms 1e5 --magnetization 1,0,0", "--ms must be left out"),
        ("phase m.ovf --unit nm --ms 1e5 -o a.tif --plot a.tif", "must not replace"),
    ],
)
def test_mistakes(run, written, command, complaint):
    written("m.ovf", ovf([np.ones((1, 1, 1, 3)) / 2], (5e-9,) * 3, unit="1"))
    outcome = run(command)
    assert outcome.status == 2
    assert outcome.out == ""
    assert outcome.err.count("\n") == 1
    assert complaint in outcome.err
