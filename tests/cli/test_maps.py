"""`beleggia stray` and `beleggia phase`."""

import re
import shlex

import numpy as np
import pytest
import tifffile
import xarray
from matplotlib.figure import Figure
from support.answers import MU_0, sample
from support.magnetization_files import ovf
from support.magnets import relative_error, vortex

import beleggia as bg
from beleggia.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(shlex.split(command)), *capsys.readouterr())


def test_the_published_map(run):
    published = xarray.load_dataset(sample("maps/grid_body_9_40_0.3.nc"))
    x, y, _ = published["centroid"].values
    command = (
        f"stray {sample('meshes/body_9_40_mult.tec')} --unit um --ms 482476.91 --height 0.3 --pixels 101 --width 6"
    )
    assert run(f"{command} --center {x},{y} -o map.nc")[0] == 0
    assert relative_error(1e9 * xarray.load_dataset("map.nc")["B"].values.T, published["bz"].values) < 1e-4


def test_a_spheres_stray_field_along_a_tilted_sensor(run, tmp_path):
    command = "stray sphere:50 --magnetization 0,0,4e5 --unit nm --height 30 --pixels 21 --width 400 --axis 1,0,1"
    assert run(f"{command} -o map.nc --plot map.png")[0] == run(f"{command} -o map.tif")[0] == 0
    stored = xarray.load_dataset("map.nc")
    x, y = np.meshgrid(stored["x"], stored["y"], indexing="ij")
    squared = x**2 + y**2 + 80**2
    expected = MU_0 * 4e5 * 50**3 / 3 * (3 * 80 * (x + 80) - squared) / squared**2.5 / np.sqrt(2)
    assert relative_error(stored["B"].values, expected) < 1e-6 and stored["x"].units == "nm" and x.max() == 200
    assert relative_error(tifffile.imread("map.tif"), expected.T[::-1]) < 1e-6 and (tmp_path / "map.png").stat().st_size


def test_the_phase_of_a_tilted_file_that_states_metres(run, written, tmp_path):
    M = vortex(bg.Grid((4, 4, 1), 0.3).points())
    written("m.ovf", ovf([M / 4.8e5], (5e-9,) * 3, unit="1"))
    status, out, _ = run("phase m.ovf --unit nm --ms 4.8e5 --tilt 30 --pixels 16 -o map.nc --plot map.png")
    stored, c, s = xarray.load_dataset("map.nc"), np.cos(np.pi / 6), np.sin(np.pi / 6)
    magnets = bg.Magnets.from_array(M, 5e-9).rotated([[1, 0, 0], [0, c, -s], [0, s, c]])
    pixels = 1e-9 * np.stack(np.meshgrid(stored["x"] - 10, stored["y"] - 10, indexing="ij"), axis=-1)
    assert status == 0 and "16 cells" in out and (tmp_path / "map.png").stat().st_size
    assert relative_error(stored["phase"].values, magnets.phase(pixels)) < 2e-6
    assert relative_error(stored["thickness"].values, magnets.thickness(pixels)) < 1e-9


def test_the_fringes_of_a_small_sample_in_a_wide_map_do_not_alias(run, monkeypatch):
    titles = []
    save = Figure.savefig

    def note_and_save(figure, *arguments, **options):
        titles.append(figure.axes[1].get_title())
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", note_and_save)
    command = "phase sphere:20 --magnetization 4e5,0,0 --unit nm --pixels 65 --width 600 -o map.nc --plot map.png"
    assert run(command)[::2] == (0, "")
    gain = float(re.search(r"[\d.]+", titles[0])[0])
    step = np.abs(np.diff(xarray.load_dataset("map.nc")["phase"].values, axis=1)).max()
    assert 6 <= 2 * np.pi / (gain * step) < 7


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
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1) and complaint in err
