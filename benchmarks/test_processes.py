"""Start-up time and peak memory, each in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

TESTS = Path(__file__).parents[1] / "tests"
# This prints Linux's high-water mark in KiB, which unlike getrusage's does not start from the parent's.
PEAK = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
IMPORTS = "import beleggia as bg; from support.bodies import lumpy_ellipsoid"


def peak_bytes_untimed(statement):
    """Run a statement in a fresh interpreter, and return the most memory that it held."""
    command = [sys.executable, "-c", f"{IMPORTS}; {statement}; {PEAK}"]
    return 1024 * int(subprocess.check_output(command, cwd=TESTS))


def peak_bytes(race, statement):
    """Do the same as the benchmark's one race."""
    peaks = []
    race(lambda: peaks.append(peak_bytes_untimed(statement)), rounds=1)
    return peaks[0]


@pytest.mark.parametrize(("arguments", "target"), [("--help", 0.3), ("factors box:1,2,3", 1)])
def test_start_up(race, arguments, target):
    command = [Path(sys.executable).with_name("beleggia"), *arguments.split()]
    (seconds,) = race(lambda: subprocess.run(command, check=True, capture_output=True), rounds=7)
    race.report(f"`beleggia {arguments}`: seconds", seconds, "≤", target)


@pytest.mark.parametrize(
    ("n", "body"), [(256, "tetrahedron(72)"), (512, "tetrahedron(144)"), (256, "box(256, 256, 256)")]
)
def test_memory_over_the_result(race, backend, n, body):
    """The result has six components of eight bytes at each point."""
    peak = peak_bytes(race, f"bg.tensor_field(bg.{body}, bg.Grid({n}), method='fourier', backend={backend!r})")
    race.report(f"`{body}`, {n}³: peak memory over the result", peak / (48 * n**3), "≤", 1.75, f"{peak / 1e9:.2f} GB")


@pytest.mark.parametrize(
    ("title", "statement"),
    [
        ("Hexagonal disc, 512 × 512 × 8", "bg.tensor_field(bg.prism(6, 200, 4), bg.Grid((512, 512, 8)))"),
        ("Section of 1024²", "bg.tensor_field(bg.tetrahedron(36), bg.Grid((1024, 1024, 1), 0.05))"),
        ("128³ zoomed on a corner", "bg.tensor_field(b := bg.tetrahedron(36), bg.Grid(128, 1e-4, b.vertices[0]))"),
        ("128³ far away", "bg.tensor_field(bg.tetrahedron(36), bg.Grid(128, 1, (1e5, 0, 0)))"),
        (
            "81,920 faces, field and factors",
            "bg.tensor_field(b := bg.Polyhedron(*lumpy_ellipsoid(6)), bg.Grid(128)); "
            "bg.magnetometric(b, method='surface')",
        ),
    ],
)
def test_memory_of_awkward_cases(race, title, statement):
    race.report(f"{title}: peak GB", peak_bytes(race, statement) / 1e9, "≤", 2)


def test_each_region_of_a_tomogram(race, tmp_path):
    """Eight times as many grains of one size have 8 times the surface, but 64 times the product of grains and voxels.

    So the ratio of the times tells which of the two the work follows. The grains are Voronoi cells of random seeds.
    """
    from scipy.spatial import KDTree

    seconds = []
    for n, count in ((128, 125), (256, 1000)):
        seeds = KDTree(np.random.default_rng(0).random((count, 3)) * n)
        voxels = np.indices((n,) * 3, np.int16).reshape(3, -1).T
        labels = seeds.query(voxels, workers=-1)[1] + 1
        path = tmp_path / f"{n}.npy"
        np.save(path, labels.astype(np.uint16).reshape(n, n, n))
        rows = f"bg.factors_of_many([{str(path)!r}], each_region=True)"
        statement = f"assert sum(row.mean.error < 1e-6 for row in {rows}) == {count}"
        start = time.perf_counter()
        peak = peak_bytes(race, statement) if n == 256 else peak_bytes_untimed(statement)
        seconds.append(time.perf_counter() - start)
    race.report("Each of 1,000 grains in 256³: peak GB", peak / 1e9, "≤", 2)
    detail = f"{seconds[1]:.0f} s, {seconds[0]:.1f} s"
    race.report("The same: time over 125 grains in 128³", seconds[1] / seconds[0], "≤", 12, detail)


CUBES = "from support.magnets import *; cubes = bg.Magnets(*turned_cubes(100_000)[:2])"
CELLS = "from support.magnets import *; nodes, cells = cut_into_tetrahedra((56,) * 3)"
LARGE_MAGNETS = {
    "100,000 cubes on one grid": f"{CUBES}; cubes.field(bg.Grid(128, 12 * 10 ** (5 / 3) / 128), backend=BACKEND)",
    "100,000 cubes at as many points": f"{CUBES}; cubes.H(cubes.centroids + 3, backend=BACKEND)",
    "A million tetrahedra, a 256² plane": f"{CELLS}; plane = bg.Grid((256, 256, 1), 1.5 / 256, (0, 0, 0.6)); "
    "bg.Magnets.from_nodes(nodes, cells, vortex(nodes)).field(plane, backend=BACKEND)",
}


@pytest.mark.parametrize("title", LARGE_MAGNETS)
def test_memory_of_large_magnets(race, backend, title):
    peak = peak_bytes(race, f"BACKEND = {backend!r}; {LARGE_MAGNETS[title]}")
    race.report(f"{title}: peak GB", peak / 1e9, "≤", 4)
