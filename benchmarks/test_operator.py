"""`Magnets.operator`: the time of a plan and of a product, its memory, and the Green's matrix beside Magpylib."""

import json
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np
import pytest
from scipy import fft
from support import host_gpu
from support.magnets import cut_into_tetrahedra, turned_cubes, vortex

import beleggia as bg
from beleggia.tools.threads import thread_count

TESTS = Path(__file__).parents[1] / "tests"
# This runs in a process of its own, so that the peak memory is the plan's.
PLAN_OF_A_MESH = """
import json, time, timeit
import beleggia as bg
from support.magnets import cut_into_tetrahedra, vortex

points, cells = cut_into_tetrahedra({shape})
mesh = bg.Magnets.from_nodes(points, cells, vortex(points))
start = time.perf_counter()
operator = mesh.operator(tol=1e-4, backend={backend!r})
plan = time.perf_counter() - start
product = min(timeit.repeat(lambda: operator.apply(mesh.M), number=1, repeat=5))
kilobytes = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps(dict(cells=len(cells), plan=plan, product=product, memory=1024 * kilobytes / 1e9)))
"""


def test_a_product_for_boxes(race, backend):
    M = vortex(bg.Grid(64, 1 / 64).points())
    operator = bg.Magnets.from_array(M, 1e-9).operator(backend=backend)

    def six_padded_transforms():
        for axis in range(3):
            spectrum = fft.rfftn(M[..., axis], (128,) * 3, workers=thread_count())
            fft.irfftn(spectrum, (128,) * 3, workers=thread_count())

    ours, peer = race(lambda: operator.apply(M), six_padded_transforms, rounds=15)
    race.report(
        "64³ boxes, one product: time over six padded FFTs", ours / peer, "≤", 0.5, f"{ours:.3f} s, {peer:.3f} s"
    )


def test_the_mean_field_of_tetrahedra(race, backend):
    figures = []

    def plan_both():
        for shape in ((16, 16, 16), (34, 35, 35)):
            script = PLAN_OF_A_MESH.format(shape=shape, backend=backend)
            figures.append(json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=TESTS)))

    race(plan_both, rounds=1)
    small, large = figures
    race.report("24,576 tetrahedra, mean field to 1e-4: seconds for the plan", small["plan"], "≤", 20)
    race.report("  seconds for a product", small["product"], "≤", 0.2)
    race.report("  GB", small["memory"], "≤", 2)
    for name in ("plan", "product", "memory"):
        title = f"  {large['cells']:,} tetrahedra: {name} over that"
        race.report(title, large[name] / small[name], "≤", 13, f"{large[name]:.3g}")


def test_the_matrix_of_cubes(race, backend):
    magpylib = pytest.importorskip("magpylib")
    bodies, M, turns = turned_cubes(200)
    points = np.random.default_rng(0).uniform(-40, 40, (10_000, 3))
    cubes = [
        magpylib.magnet.Cuboid(dimension=(5, 5, 5), position=body.centroid, orientation=turn)
        for body, turn in zip(bodies, turns, strict=True)
    ]

    def three_calls():
        for direction in np.eye(3):
            for cube in cubes:
                cube.magnetization = 1e5 * direction
            magpylib.getH(cubes, points)

    ours, peer = race(lambda: bg.Magnets(bodies, M).operator(points, backend=backend).toarray(), three_calls, rounds=3)
    title = "The matrix of 200 cubes at 10,000 points: speed over Magpylib"
    race.report(title, peer / ours, "≥", 30, f"{ours:.2f} s, {peer:.1f} s")


def test_products_from_tetrahedra_to_a_plane(race, backend):
    points, cells = cut_into_tetrahedra((26,) * 3)
    mesh = bg.Magnets.from_nodes(points, cells, vortex(points))
    plane = bg.Grid((256, 256, 1), 1.5 / 256, (0, 0, 0.6)).points()
    operators = []

    def first_call():
        operators.append(mesh.operator(plane, backend=backend))
        operators[0].apply(mesh.M)

    (first,) = race(first_call, rounds=1)
    product = min(timeit.repeat(lambda: operators[0].apply(mesh.M), number=1, repeat=5))
    one_field = timeit.timeit(lambda: mesh.H(plane, backend=backend), number=1)
    title = f"{len(cells):,} tetrahedra to a 256² plane: a product over the first call"
    race.report(title, product / first, "≤", 0.2, f"{product:.2f} s, {first:.1f} s")
    race.report("  over one call of `H`, which makes no plan", product / one_field, detail=f"{one_field:.2f} s")


def test_what_a_product_on_cupy_arrays_asks_of_the_host(race):
    """The GPU is emulated, so only the counts mean anything."""
    if not host_gpu.install():
        pytest.skip("this needs Linux, CuPy, g++, and no real GPU")
    import cupy

    points, cells = cut_into_tetrahedra((5, 5, 5))
    boxes = bg.Magnets.from_array(np.zeros((8, 8, 8, 3)), 0.1).translated((0, 0, 3))
    magnets = bg.Magnets.from_nodes(points, cells, vortex(points)) + boxes
    with host_gpu.plugged_in() as gpu:
        operator = magnets.operator(tol=1e-3, backend="cuda")
        M = cupy.asarray(magnets.M)
        operator.apply(M)
        gpu.reset()
        race(lambda: operator.apply(M), rounds=1)
        race.report("A product on CuPy arrays: bytes to or from the host", gpu.uploaded + gpu.downloaded, "≤", 0)
        race.report("  waits for the GPU", gpu.waits, "≤", 0)
