"""No label overlaps another or is cut off, and drawing changes none of Matplotlib's settings."""

import runpy
import shlex
import subprocess
import sys
from functools import cache
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from support.labels import label_faults

import beleggia as bg
from beleggia import plot
from beleggia.cli import main

# Matplotlib warns when labels leave no room for the axes.
pytestmark = pytest.mark.filterwarnings("error:.*layout.*:UserWarning")

SHAPES = {
    "block": (1, 0.8, 0.6),
    "strip": (1, 0.09, 0.09),
    "post": (0.09, 1, 0.3),
    "film": (1, 1, 1e-3),
    "needle": (1e-3, 1e-3, 1),
}
LONG_NAME = "2024-03-18_NiZn-ferrite_annealed_900C_WWMM_field-cooled_$run$_" * 4 + ".csv"
LONG_UNIT = "lattice constants of magnetite"


class PlacedBox:
    """This is a box of some size and shape, `distance` sizes from the origin, with fields on grids of its proportions.

    The odd numbers give the ticks many digits, and keep the grid's points off the surface.
    """

    def __init__(self, size, shape, distance, unit=None):
        sides = size * np.array(SHAPES[shape])
        centre = distance * size * np.array([1, -1.2345, 0.777])
        self.size = size
        self.unit = unit
        self.body = bg.box(*sides).translated(centre)
        self.grid = bg.Grid(11, sides / 6.3, centre)
        self.plane = bg.Grid((24, 24, 1), sides / 10, centre + sides * (0, 0, 1))
        self.tensor = bg.tensor_field(self.body, self.grid)
        self.magnets = bg.Magnets(self.body, (3e5, 1e5, 2e5))
        self.field = self.magnets.field(self.grid)


placed_box = cache(PlacedBox)
EVERY_QUANTITY = ["xx", "yy", "zz", "xy", "xz", "yz", "trace", "H", "Hx", "Hy", "Hz", "B", "Bx", "By", "Bz"]
PICTURES = {
    "section": lambda box: plot.section(box.tensor, "Hx", M=(box.size, 0, 0), lines=False, unit=box.unit),
    "components": lambda box: plot.components(box.tensor, unit=box.unit),
    "vector components": lambda box: plot.components(box.field, unit=box.unit),
    "profile": lambda box: plot.profile(box.tensor, EVERY_QUANTITY, M=(box.size, 0, 0), unit=box.unit),
    "surface": lambda box: plot.surface(box.tensor, unit=box.unit),
    "glyphs": lambda box: plot.glyphs(box.tensor, 3, unit=box.unit),
    "assembly": lambda box: plot.assembly(box.field, unit=box.unit),
    "stray": lambda box: plot.stray(box.magnets.field(box.plane), (-1, -1, 1), unit=box.unit),
    "phase": lambda box: plot.phase(box.magnets.phase(box.plane.points()[:, :, 0, :2]), box.plane, unit=box.unit),
    "energy": lambda box: plot.energy(bg.magnetometric(box.body), 4.8e5),
    "energy_map": lambda box: plot.energy_map(bg.magnetometric(box.body), 4.8e5),
    "energy_surface": lambda box: plot.energy_surface(bg.magnetometric(box.body), 4.8e5),
}
# These are the arguments of `PlacedBox`: size, shape, distance and perhaps a unit.
SWEEP = [
    *product([1e-9], SHAPES, [0, 1e6]),
    *product([1e6], ["block", "strip", "needle"], [1e6]),
    (1e6, "film", 0),
    (1, "block", 0),
    (3e-4, "post", 37),
    *product([1e-9], ["block", "strip"], [1e3], [LONG_UNIT]),
]
# The default run takes these: an image, a box in space, two panels with their keys, and a square image that must shrink
# for its wide labels.
QUICK_CASES = [
    ("section", (1e-9, "strip", 0)),
    ("glyphs", (1e-9, "strip", 0)),
    ("phase", (1e-9, "strip", 1e6)),
    ("section", (1e6, "film", 0)),
]


def pictures_of_boxes():
    for box, picture in product(SWEEP, PICTURES):
        distance = box[2]
        # The energy is the same wherever the body is.
        if "energy" in picture and distance:
            continue
        yield pytest.param(picture, box, marks=() if (picture, box) in QUICK_CASES else pytest.mark.slow)


def test_the_measure_finds_each_fault():
    figure = Figure()
    figure.text(0.5, 0.5, "one")
    assert label_faults(figure) == []
    figure.text(0.51, 0.51, "two")
    figure.text(0.99, 0.2, "three")
    assert label_faults(figure) == ["'three' is cut off", "'one' overlaps 'two'"]


def test_the_measure_finds_faults_in_space():
    ax = Figure().add_subplot(projection="3d")
    ax.set_zticks(np.linspace(0, 1, 50))
    assert any("overlaps" in fault for fault in label_faults(ax.figure))


@pytest.mark.parametrize(("picture", "box"), list(pictures_of_boxes()), ids=str)
def test_every_size_shape_and_place(picture, box):
    figure = PICTURES[picture](placed_box(*box))
    assert label_faults(figure) == []


@pytest.mark.slow
@pytest.mark.parametrize(("sides", "centre"), [((4e5, 4e5, 2e6), (0, 0, 1e12)), ((2e3, 1e3, 10), (-1e6, -1e6, 1e9))])
def test_long_tick_labels_in_space(sides, centre):
    field = bg.tensor_field(bg.box(*sides).translated(centre), bg.Grid(3, np.divide(sides, 3), centre))
    assert label_faults(plot.glyphs(field, 1)) == []


def number_in(label):
    """Read a tick label, with or without a typeset power of ten."""
    text = label.get_text().replace("−", "-")
    return float(text.replace(r"$\mathdefault{{\times}10^{", "e").rstrip("}$"))


@pytest.mark.parametrize(
    ("size", "distance"),
    [
        (1e-9, 0),
        (1e-9, 1e6),
        pytest.param(1, 0, marks=pytest.mark.slow),
        pytest.param(1e6, 1e6, marks=pytest.mark.slow),
    ],
)
def test_tick_labels_state_their_places(size, distance):
    ax = plot.section(placed_box(size, "block", distance).tensor).axes[0]
    ax.figure.draw_without_rendering()
    for axis in (ax.xaxis, ax.yaxis):
        values = [number_in(label) for label in axis.get_ticklabels()]
        assert len(values) >= 2
        np.testing.assert_allclose(values, axis.get_ticklocs(), rtol=0, atol=1e-6 * size)


@pytest.mark.slow
@pytest.mark.parametrize("directions", [[(0, 0, 1)], [(-0.57735e-9, -0.57735e-9, 1.2345e-9)] * 3])
def test_field_vectors(directions):
    assert label_faults(plot.field_vectors([np.diag([0.5, 0.3, 0.2])] * 2, directions)) == []


def named_curves(written, titles, rows):
    """Give corrected data of nine curves with the same rows, whose long names differ only at the end."""
    lines = [f"{LONG_NAME[:90]}{curve},{row}" for curve in range(9) for row in rows]
    loop = bg.measured.read_loop(written("a.csv", "\n".join([f"Curve,{titles}", *lines, ""])))
    return bg.measured.correct(loop, N=0.123456789)


def test_a_long_title_and_long_names_of_curves(written):
    corrected = named_curves(written, "H (A/m),M (A/m)", ["-1e-4,-1e-9", "0,0", "1e-4,1e-9"])
    figure = plot.loop(corrected, title=LONG_NAME)
    assert label_faults(figure) == []
    assert figure.get_suptitle().replace("\n", "").replace("\\", "") == LONG_NAME


@pytest.mark.slow
@pytest.mark.parametrize("frequencies", [(1000, 1001, 1002), (110, 400, 950), (1, 30, 90), (1e-3, 1, 1e9)])
@pytest.mark.parametrize("on_users_axes", [False, True])
def test_susceptibilities(written, frequencies, on_users_axes):
    rows = [f"{frequency},{1e-7 + 1e-13 * row},1e-9" for row, frequency in enumerate(frequencies)]
    corrected = named_curves(written, "f (Hz),χ' (SI),χ'' (SI)", rows)
    ax = plt.subplots(layout="constrained")[1] if on_users_axes else None
    assert label_faults(plot.loop(corrected, title=LONG_NAME, ax=ax)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "field box:1e-9,2e-9,3e-9 --grid 16 -o field.npz",
        "field box:1e6,1e5,1e3 --grid 16 --unit um -o field.npz",
        "energy box:1,1,1.001 --ms 4.8e5 --unit nm",
        "stray sphere:1e-9 --magnetization 1,0,1 --unit m --height 1e-6 --pixels 16 --axis 1,1,-1",
        "phase box:1e6,1e4,1e3 --magnetization 4e5,0,0 --unit nm --pixels 32 --center 1e9,1e9",
        f"correct {LONG_NAME} --body box:1,1,1 --unit mm -o corrected.csv",
    ],
    ids=lambda command: command[:20],
)
def test_the_commands(command, written, tmp_path, monkeypatch):
    written(LONG_NAME, f"Field {'of the coil ' * 12}(Oe),Moment (emu)\n-1e4,-1e-7\n0,0\n1e4,1e-7\n")
    monkeypatch.chdir(tmp_path)
    figures = []

    def keep_figure(figure, path, **_):
        figures.append(figure)
        Path(path).touch()

    with monkeypatch.context() as patch:
        patch.setattr(Figure, "savefig", keep_figure)
        assert main([*shlex.split(command), "--plot", "picture.png"]) == 0
    assert label_faults(figures[0]) == []


@pytest.mark.slow
def test_the_overview():
    pictures = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "pictures.py"))
    assert label_faults(pictures["overview"](), pictures["DPI"]) == []


SETTINGS_SCRIPT = """
import matplotlib
matplotlib.use("svg")

def settings():
    return dict(matplotlib.rcParams), matplotlib.get_backend(), list(matplotlib.colormaps)

before = settings()
from beleggia.cli import main
assert main("phase sphere:9 --magnetization 1,0,0 --unit nm --pixels 8 --plot a.png".split()) == 0
assert settings() == before
"""


def test_a_command_keeps_the_back_end(tmp_path):
    usual = plt.get_backend()
    plt.switch_backend("svg")
    try:
        command = "stray sphere:9 --magnetization 1,0,0 --unit nm --height 1 --pixels 4 --plot"
        assert main([*command.split(), str(tmp_path / "a.png")]) == 0
        assert plt.get_backend() == "svg"
        assert not plt.get_fignums()
    finally:
        plt.switch_backend(usual)


@pytest.mark.slow
def test_importing_and_a_command_change_no_setting(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(bg.__file__).parents[1]))
    subprocess.run([sys.executable, "-c", SETTINGS_SCRIPT], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def settings():
    return dict(plt.rcParams), plt.get_backend(), list(plt.colormaps)


@pytest.mark.slow
@pytest.mark.parametrize("picture", PICTURES)
def test_drawing_changes_no_setting(picture):
    before = settings()
    PICTURES[picture](placed_box(1, "block", 0)).draw_without_rendering()
    assert settings() == before
