import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.answers import table

import beleggia as bg
from beleggia.soft.reduced_model import error_scales

TESTS = Path(__file__).parents[1] / "tests"
CHI = (-1, -0.5, 1, 10, 1e3, 1e5, np.inf)
PROFILES = {row["body"]: [point.split(",") for point in row["profile_r_z"].split()] for row in table("revolved-chi")}
CASES = {
    **{name: (lambda own=own: bg.revolve(np.array(own, float)), 1e-5, 3) for name, own in PROFILES.items()},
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
    (make, error, target), means = CASES[name], []

    def sweep():
        body = make()
        means[:] = [bg.magnetometric(body, chi=chi, backend=backend) for chi in CHI]

    (seconds,) = race(sweep, rounds=1)
    race.report(f"Soft {name}, seven χ: seconds", seconds, "≤", target)
    race.report(
        "  its relative error", max((mean.errors / error_scales(mean.factors)).max() for mean in means), "≤", error
    )


def test_the_cube_beside_material_response(race, backend):
    magpylib, response = pytest.importorskip("magpylib"), pytest.importorskip("magpylib_material_response.demag")
    from magpylib_material_response.meshing import mesh_Cuboid

    found = {}

    def ours():
        found["ours"] = bg.magnetometric(bg.box(1, 1, 1), chi=1000, tol=1e-6, backend=backend).factors[0]

    def peer():
        cube = magpylib.magnet.Cuboid(polarization=(0, 0, 1), dimension=(1, 1, 1))
        cells = response.apply_demag(mesh_Cuboid(cube, 512), susceptibility=1000)
        found["peer"] = (1 / np.mean([cell.polarization[2] for cell in cells.sources_all]) - 1) / 1000

    seconds, others = race(ours, peer, rounds=2)
    detail = f"{others:.3g} s for the peer's 512 cells, whose N is {abs(found['peer'] / found['ours'] - 1):.1%} off"
    race.report("Soft cube with tol=1e-6: seconds", seconds, "≤", 15, detail)


def test_a_large_smooth_mesh(race, backend):
    script = (
        "import beleggia as bg; from support.bodies import lumpy_ellipsoid as mesh; "
        f"mean = bg.magnetometric(bg.Polyhedron(*mesh(6)), chi=1000, backend={backend!r}); "
        "print((mean.errors / mean.factors).max(), open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    printed = []
    run = lambda: printed.append(subprocess.check_output([sys.executable, "-c", script], cwd=TESTS))  # noqa: E731
    (seconds,) = race(run, rounds=1)
    race.report("Soft mesh of 81,920 faces: seconds", seconds, "≤", 60)
    race.report("  its relative error", float(printed[0].split()[0]), "≤", 1e-4)
    race.report("  its memory: GB", int(printed[0].split()[1]) * 1024 / 1e9, "≤", 4)


def test_a_magnet_over_a_plate(race, backend):
    magnet = bg.Magnets(bg.Cylinder(5, 5).translated((0, 0, 5.5)), (0, 0, 1e6))
    (seconds,) = race(lambda: bg.induced(bg.box(60, 60, 4), 1000, magnet, backend=backend).forces(), rounds=2)
    race.report("The pull of a magnet on an iron plate: seconds", seconds)
