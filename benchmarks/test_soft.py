"""Soft bodies: the seconds and the stated error of their factors over a sweep of χ, and one induced force."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support.answers import table

import beleggia as bg
from beleggia.soft.reduced_model import error_scales

TESTS = Path(__file__).parents[1] / "tests"
CHI = (-1, -0.5, 1, 10, 1e3, 1e5, np.inf)
PROFILES = {row["body"]: [point.split(",") for point in row["profile_r_z"].split()] for row in table("revolved-chi")}
# Each case has a function that makes the body, the target for the relative error, and the target in seconds.
CASES = {
    **{name: (partial(bg.revolve, np.array(profile, float)), 1e-5, 3) for name, profile in PROFILES.items()},
    "box 1 × 3 × 10": (lambda: bg.box(1, 3, 10), 1e-4, 5),
    "hexagonal prism of aspect 10": (lambda: bg.prism(6, 1, 20), 1e-4, 5),
    "ring of 42 sides": (lambda: bg.read_body(TESTS / "data" / "meshes" / "obj_ring42.obj"), 1e-4, 5),
    "bar 1 × 1 × 1,000": (lambda: bg.box(1, 1, 1000), 1e-3, 15),
    "plate 1e5 × 1e5 × 1": (lambda: bg.box(1e5, 1e5, 1), 1e-3, 15),
    "ribbon 1e5 × 100 × 1": (lambda: bg.box(1e5, 100, 1), 1e-3, 15),
    "48-sided rod of aspect 1,000": (lambda: bg.prism(48, 1, 2000), 1e-3, 15),
}


@pytest.mark.parametrize("name", CASES)
def test_every_chi(race, backend, name):
    (make, target_error, target_seconds) = CASES[name]
    means = []

    def sweep():
        body = make()
        means[:] = [bg.magnetometric(body, chi=chi, backend=backend) for chi in CHI]

    (seconds,) = race(sweep, rounds=1)
    race.report(f"Soft {name}, seven χ: seconds", seconds, "≤", target_seconds)
    worst_error = max((mean.errors / error_scales(mean.factors)).max() for mean in means)
    race.report("  its relative error", worst_error, "≤", target_error)


def test_the_cube_beside_material_response(race, backend):
    magpylib = pytest.importorskip("magpylib")
    response = pytest.importorskip("magpylib_material_response.demag")
    from magpylib_material_response.meshing import mesh_Cuboid

    factors = {}

    def ours():
        factors["ours"] = bg.magnetometric(bg.box(1, 1, 1), chi=1000, tol=1e-6, backend=backend).factors[0]

    def peer():
        cube = magpylib.magnet.Cuboid(polarization=(0, 0, 1), dimension=(1, 1, 1))
        cells = response.apply_demag(mesh_Cuboid(cube, 512), susceptibility=1000)
        # The cube's polarization of 1 falls to 1 / (1 + χN).
        mean_polarization = np.mean([cell.polarization[2] for cell in cells.sources_all])
        factors["peer"] = (1 / mean_polarization - 1) / 1000

    seconds, peer_seconds = race(ours, peer, rounds=2)
    peer_error = abs(factors["peer"] / factors["ours"] - 1)
    detail = f"{peer_seconds:.3g} s for the peer's 512 cells, whose N is {peer_error:.1%} off"
    race.report("Soft cube with tol=1e-6: seconds", seconds, "≤", 15, detail)


def test_a_large_smooth_mesh(race, backend):
    """This runs in a process of its own, which prints its error and its peak memory."""
    script = (
        "import beleggia as bg; from support.bodies import lumpy_ellipsoid as mesh; "
        f"mean = bg.magnetometric(bg.Polyhedron(*mesh(6)), chi=1000, backend={backend!r}); "
        "print((mean.errors / mean.factors).max(), open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    printed = []

    def run():
        printed.append(subprocess.check_output([sys.executable, "-c", script], cwd=TESTS))

    (seconds,) = race(run, rounds=1)
    error, peak_in_kib = printed[0].split()
    race.report("Soft mesh of 81,920 faces: seconds", seconds, "≤", 60)
    race.report("  its relative error", float(error), "≤", 1e-4)
    race.report("  its memory: GB", int(peak_in_kib) * 1024 / 1e9, "≤", 4)


def test_a_magnet_over_a_plate(race, backend):
    magnet = bg.Magnets(bg.Cylinder(5, 5).translated((0, 0, 5.5)), (0, 0, 1e6))
    (seconds,) = race(lambda: bg.induced(bg.box(60, 60, 4), 1000, magnet, backend=backend).forces(), rounds=2)
    race.report("The pull of a magnet on an iron plate: seconds", seconds)
