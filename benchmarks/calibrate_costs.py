"""Measure the costs of beleggia/calibration.py again: `python benchmarks/calibrate_costs.py`, on an idle machine.

Each function times the work that some numbers stand for, and yields their names and measured values. The stored ones
are rounded, and need only be right to a factor of two or three: where two methods cost about the same, either will do.
"""

import sys
import time
from pathlib import Path

import numpy as np

import beleggia as bg
from beleggia import backends, calibration
from beleggia.backends.formulas import H_FIELD, TENSOR
from beleggia.backends.protocol import PointGrid, SurfaceNodes
from beleggia.fields.requests import local_grid
from beleggia.geometry import surface_rule
from beleggia.integrals import spectral
from beleggia.integrals.potentials import Rule, Segments, integrate
from beleggia.integrals.unit_potentials import unit_potentials
from beleggia.operators import costs
from beleggia.operators.choice import plan
from beleggia.operators.fourier.near_surface import near_surface_seconds
from beleggia.operators.fourier.window import Window
from beleggia.operators.interface import Request
from beleggia.operators.multipole.expansions import order_for
from beleggia.tools.progress import no_progress

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.bodies import lumpy_ellipsoid

CPU = backends.select("cpu")
RANDOM = np.random.default_rng(0)
MESHES = {subdivisions: bg.Polyhedron(*lumpy_ellipsoid(subdivisions)) for subdivisions in (2, 3, 4, 5)}


def seconds(work):
    """Return the best of three times."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def fitted(sizes, times):
    """Return the cost of each column of `sizes`, none negative, so that the relative misfit of the times is least."""
    from scipy.optimize import nnls

    return nnls(np.divide(sizes, np.array(times)[:, None]), np.ones(len(times)))[0]


def field_seconds(body, side, **options):
    grid = bg.Grid(side, 2 * np.ptp(body.bounds, axis=0).max() / side, body.centroid)
    return seconds(lambda: bg.tensor_field(body, grid, **{"backend": "cpu", **options}))


def seconds_per_term(backend="cpu", side=40):
    mesh = MESHES[3]
    return field_seconds(mesh, side, method="direct", backend=backend) / costs.direct_terms(mesh.sources, side**3)


TERM = seconds_per_term()


def direct_sums():
    yield "SECONDS_PER_TERM", {"cpu": TERM, "numpy": seconds_per_term("numpy", side=10)}

    def terms_per_point(body):
        return field_seconds(body, 100, method="direct") / TERM / 100**3

    tetrahedron = bg.tetrahedron(1)
    overhead = terms_per_point(tetrahedron) - tetrahedron.sources.costs.sum()
    yield "DIRECT_TERMS_PER_POINT", overhead
    yield "ELLIPSOID_TERMS", terms_per_point(bg.Ellipsoid(1, 2, 3)) - overhead
    yield "UPRIGHT_WALL_TERMS", terms_per_point(bg.Cylinder(1, 2)) - overhead
    yield "SLANTED_SIDE_TERMS", terms_per_point(bg.cone(1, 2)) - overhead


def multipole_sums():
    tol = max(tol for tol in 10 ** np.arange(-10, -3, 0.25) if order_for(tol) >= costs.CALIBRATED_ORDER)

    def planned(mesh, targets):
        allowed_error = tol / 3  # H is about a third of M.
        return plan(Request(mesh.sources, targets, H_FIELD, CPU, allowed_error, tol, is_reused=True), "multipole")

    def sum_seconds(mesh, targets):
        jumps = np.tile([0.0, 0.6, 0.8], (len(mesh.sources), 1))
        return seconds(lambda: planned(mesh, targets).apply(jumps))

    def points(mesh, count):
        return RANDOM.uniform(*1.5 * mesh.sources.bounds, (count, 3))

    cases = [(MESHES[size], count) for size in (2, 4, 5) for count in (300, 10_000, 100_000)]
    sizes = [(1, len(mesh.sources), count) for mesh, count in cases]
    times = [sum_seconds(mesh, points(mesh, count)) for mesh, count in cases]
    names = "MULTIPOLE_TERMS_TO_START", "MULTIPOLE_TERMS_PER_ITEM", "MULTIPOLE_TERMS_PER_POINT"
    yield from zip(names, fitted(sizes, times) / TERM, strict=True)

    mesh = MESHES[5]
    around = points(mesh, 100_000)
    above = around * (1, 1, 0) + (0, 0, 1.2 * mesh.sources.bounds[1, 2])
    yield "CLEAR_TARGETS_SHARE", sum_seconds(mesh, above) / sum_seconds(mesh, around)
    planning = seconds(lambda: planned(mesh, around)._all_batches)
    terms = costs.multipole_terms(len(mesh.sources), len(around), H_FIELD, tol)
    yield "LEAST_SECONDS_PER_MULTIPOLE_TERM", planning / terms


def transforms():
    mesh = MESHES[3]
    k = RANDOM.normal(size=(20_000, 3))
    wave_terms = len(k) * mesh.sources.amplitude_cost(TENSOR)
    yield "WAVE_TERM_OVER_TERM", seconds(lambda: bg.shape_amplitude(mesh, k, backend="cpu")) / wave_terms / TERM

    fft_point = field_seconds(bg.sphere(1), 128, surface="smooth", boundary="periodic") / 128**3
    yield "SECONDS_PER_FFT_POINT", fft_point
    matrix = RANDOM.normal(size=(1000, 1000))
    yield "SECONDS_PER_FLOP", seconds(lambda: matrix @ matrix) / (2 * 1000**3)

    sizes = []
    times = []
    for highest, order in ((4, 2), (4, 12), (60, 2), (60, 12)):
        modes = PointGrid.of_modes([highest] * 3, np.ones(3))
        triangles = surface_rule.from_apex(MESHES[4].mesh)
        orders = np.full((len(triangles), 2), order)
        nodes = SurfaceNodes(MESHES[4].mesh.points, triangles, orders, np.ones(len(triangles), complex))
        arguments = nodes, modes, 4e-7, np.dtype(float), no_progress
        sizes.append((1, len(modes), nodes.size))
        times.append(seconds(lambda arguments=arguments: CPU.surface_transform(*arguments)))
    yield "NUFFT_SECONDS", tuple(fitted(sizes, times))

    amplitude = np.ones(modes.shape)
    moments = seconds(lambda: spectral._sum_of_k_products(amplitude, modes, CPU)) * len(spectral.REACH_SHARES)
    yield "SPECTRAL_MOMENT_FFT_POINTS", moments / len(modes) / fft_point


def fourier_sums():
    cases = [(MESHES[size], side) for size in (2, 4) for side in (64, 128)]
    sizes = [(side**3, len(mesh.sources)) for mesh, side in cases]
    times = [field_seconds(mesh, side, method="fourier") for mesh, side in cases]
    yield from zip(("FOURIER_TERMS_PER_POINT", "FOURIER_TERMS_PER_ITEM"), fitted(sizes, times) / TERM, strict=True)

    def seconds_to_sharpen(body, side):
        return field_seconds(body, side, method="fourier") - field_seconds(body, side, surface="smooth")

    mesh = MESHES[4]
    grid = local_grid(bg.Grid(128, 2 * np.ptp(mesh.bounds, axis=0).max() / 128), mesh.frame, mesh)
    reach = Window.kaiser(1e-6, np.pi / grid.step[0]).reach
    predicted_terms = near_surface_seconds(mesh.sources, grid, reach, CPU.costs()) / CPU.costs().term
    yield "NEAR_SURFACE_TERMS", calibration.NEAR_SURFACE_TERMS * seconds_to_sharpen(mesh, 128) / TERM / predicted_terms
    yield "SECONDS_PER_BLUR_TEST", seconds_to_sharpen(bg.sphere(1), 128) / 128**3


def integrals():
    from beleggia.integrals.voxel_pairs import VoxelBody

    bodies = [VoxelBody.of(bg.voxels(RANDOM.random((side,) * 3) < 0.95)) for side in (8, 48)]
    times = [seconds(voxels.mean_tensor) for voxels in bodies]
    yield "VOXEL_PAIR_SECONDS", tuple(fitted([(1, 8**3), (1, 48**3)], times))

    one_edge = Segments(np.zeros((1, 3)), np.ones((1, 3)), np.ones((1, 1, 3))).as_domains()
    cube = bg.box(1, 1, 1)
    one_round = seconds(lambda: integrate(one_edge, unit_potentials(cube, CPU), np.inf, Rule()))
    yield "TERMS_PER_QUADRATURE_ROUND", one_round / TERM


def text(value):
    if isinstance(value, dict):
        return ", ".join(f"{name} {text(number)}" for name, number in value.items())
    return ", ".join(f"{number:.2g}" for number in np.atleast_1d(value))


if __name__ == "__main__":
    print(f"{CPU.describe()}\n\n| Cost | Stored | Measured |\n|---|---|---|")
    for measure in (direct_sums, multipole_sums, transforms, fourier_sums, integrals):
        for name, value in measure():
            print(f"| {name} | {text(getattr(calibration, name))} | {text(value)} |", flush=True)
