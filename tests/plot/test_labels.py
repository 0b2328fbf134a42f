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

SHAPES = {"block": (1, 0.8, 0.6), "strip": (1, 0.09, 0.09), "post": (0.09, 1, 0.3), "film": (1, 1, 1e-3)}
SHAPES["needle"] = (1e-3, 1e-3, 1)
LONG_NAME = "2024-03-18_NiZn-ferrite_annealed_900C_WWMM_field-cooled_$run$_" * 4 + ".csv"
LONG_UNIT = "lattice constants of magnetite"


class Scene:
    """A box of some size and shape, so many sizes from the origin, with a grid of its proportions."""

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


scene_of = cache(Scene)
EVERY_QUANTITY = ["xx", "yy", "zz", "xy", "xz", "yz", "trace", "H", "Hx", "Hy", "Hz", "B", "Bx", "By", "Bz"]
PICTURES = {
    "section": lambda s: plot.section(s.tensor, "Hx", M=(s.size, 0, 0), lines=False, unit=s.unit),
    "components": lambda s: plot.components(s.tensor, unit=s.unit),
    "vector components": lambda s: plot.components(s.field, unit=s.unit),
    "profile": lambda s: plot.profile(s.tensor, EVERY_QUANTITY, M=(s.size, 0, 0), unit=s.unit),
    "surface": lambda s: plot.surface(s.tensor, unit=s.unit),
    "glyphs": lambda s: plot.glyphs(s.tensor, 3, unit=s.unit),
    "assembly": lambda s: plot.assembly(s.field, unit=s.unit),
    "stray": lambda s: plot.stray(s.magnets.field(s.plane), (-1, -1, 1), unit=s.unit),
    "phase": lambda s: plot.phase(s.magnets.phase(s.plane.points()[:, :, 0, :2]), s.plane, unit=s.unit),
    "energy": lambda s: plot.energy(bg.magnetometric(s.body), 4.8e5),
    "energy_map": lambda s: plot.energy_map(bg.magnetometric(s.body), 4.8e5),
    "energy_surface": lambda s: plot.energy_surface(bg.magnetometric(s.body), 4.8e5),
}
SWEEP = [
    *product([1e-9], SHAPES, [0, 1e6]),
    *product([1e6], ["block", "strip", "needle"], [1e6]),
    (1e6, "film", 0),
    (1, "block", 0),
    (3e-4, "post", 37),
    *product([1e-9], ["block", "strip"], [1e3], [LONG_UNIT]),
]


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def test_the_measure_finds_each_fault():
    figure = Figure()
    figure.text(0.5, 0.5, "one")
    assert label_faults(figure) == []
    figure.text(0.51, 0.51, "two")
    figure.text(0.99, 0.2, "three")
    assert label_faults(figure) == ["'three' is cut off", "'one' overlaps 'two'"]
    ax = Figure().add_subplot(projection="3d")
    ax.set_zticks(np.linspace(0, 1, 50))
    assert any("overlaps" in fault for fault in label_faults(ax.figure))


@pytest.mark.parametrize(("picture", "distance"), [("section", 0), ("glyphs", 0), ("phase", 1e6)])
def test_a_tiny_thin_body(picture, distance):
    assert label_faults(PICTURES[picture](scene_of(1e-9, "strip", distance))) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("picture", "scene"),
    # The energy is the same wherever the body is.
    [(picture, scene) for scene in SWEEP for picture in PICTURES if not ("energy" in picture and scene[2])],
    ids=str,
)
def test_every_size_shape_and_place(picture, scene):
    assert label_faults(PICTURES[picture](scene_of(*scene))) == []


@pytest.mark.slow
@pytest.mark.parametrize(("sides", "centre"), [((4e5, 4e5, 2e6), (0, 0, 1e12)), ((2e3, 1e3, 10), (-1e6, -1e6, 1e9))])
def test_long_tick_labels_in_space(sides, centre):
    field = bg.tensor_field(bg.box(*sides).translated(centre), bg.Grid(3, np.divide(sides, 3), centre))
    assert label_faults(plot.glyphs(field, 1)) == []


@pytest.mark.parametrize(("size", "distance"), [(1e-9, 0), (1e-9, 1e6), (1, 0), (1e6, 1e6)])
def test_tick_labels_state_their_places(size, distance):
    ax = plot.section(scene_of(size, "block", distance).tensor).axes[0]
    ax.figure.draw_without_rendering()
    for axis in (ax.xaxis, ax.yaxis):
        texts = [label.get_text().replace("−", "-") for label in axis.get_ticklabels()]
        values = [float(text.replace(r"$\mathdefault{{\times}10^{", "e").rstrip("}$")) for text in texts]
        assert len(values) >= 2
        np.testing.assert_allclose(values, axis.get_ticklocs(), rtol=0, atol=1e-6 * size)


@pytest.mark.slow
@pytest.mark.parametrize("directions", [[(0, 0, 1)], [(-0.57735e-9, -0.57735e-9, 1.2345e-9)] * 3])
def test_field_vectors(directions):
    assert label_faults(plot.field_vectors([np.diag([0.5, 0.3, 0.2])] * 2, directions)) == []


def named_curves(written, titles, rows):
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
    with monkeypatch.context() as patch:
        patch.setattr(Figure, "savefig", lambda figure, path, **_: (figures.append(figure), Path(path).touch()))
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
        assert plt.get_backend() == "svg" and not plt.get_fignums()
    finally:
        plt.switch_backend(usual)


@pytest.mark.slow
def test_importing_and_a_command_change_no_setting(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(bg.__file__).parents[1]))
    subprocess.run([sys.executable, "-c", SETTINGS_SCRIPT], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("picture", PICTURES)
def test_drawing_changes_no_setting(picture):
    before = dict(plt.rcParams), plt.get_backend(), list(plt.colormaps)
    PICTURES[picture](scene_of(1, "block", 0)).draw_without_rendering()
    assert (dict(plt.rcParams), plt.get_backend(), list(plt.colormaps)) == before
