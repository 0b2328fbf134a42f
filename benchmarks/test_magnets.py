"""The fields, forces and energies of many magnets, of cells and of curved bodies, and the electron's phase.

Where Magpylib would take minutes or hours, it is timed on a sample of the points, and its time is scaled up.
"""

import numpy as np
import pytest
from support.answers import MU_0
from support.bodies import lumpy_ellipsoid
from support.magnets import akoun_and_yonnet, cut_into_tetrahedra, turned_cubes, vortex

import beleggia as bg

magpylib = pytest.importorskip("magpylib")


def magpylib_cubes(bodies, M, turns):
    """Return the result of `turned_cubes` as Magpylib's magnets, whose M is given in their own axes."""
    cubes = []
    for body, body_M, turn in zip(bodies, M, turns, strict=True):
        local_M = turn.inv().apply(body_M)
        cubes.append(
            magpylib.magnet.Cuboid(dimension=(5, 5, 5), position=body.centroid, orientation=turn, magnetization=local_M)
        )
    return cubes


def sample_of(grid, count):
    points = grid.points().reshape(-1, 3)
    return points[:: len(points) // count][:count]


@pytest.mark.parametrize("where", ["among", "above"])
def test_fields_of_a_thousand_cubes(race, backend, where):
    bodies, M, turns = turned_cubes(1000)
    top = bg.Magnets(bodies, M).bounds[1, 2]
    grid = bg.Grid(128) if where == "among" else bg.Grid((512, 512, 1), 0.25, (0, 0, top + 5))
    theirs = magpylib_cubes(bodies, M, turns)
    sample = sample_of(grid, 500)
    ours, peer = race(
        lambda: bg.Magnets(bodies, M).field(grid, backend=backend).H,
        lambda: magpylib.getH(theirs, sample, sumup=True),
        rounds=3,
    )
    peer *= grid.size / len(sample)
    title = "128³ points among them" if where == "among" else "a 512² plane above them"
    target = 1000 if where == "among" else 200
    race.report(f"1,000 cubes, {title}: speed over Magpylib", peer / ours, "≥", target, f"{ours:.2f} s, {peer:.0f} s")


def test_force_between_two_boxes(race, backend):
    first = magpylib.magnet.Cuboid(dimension=(0.02, 0.012, 0.006), polarization=(0, 0, 0.38))
    second = magpylib.magnet.Cuboid(
        dimension=(0.012, 0.02, 0.006), polarization=(0, 0, 0.38), position=(-0.004, -0.004, 0.008)
    )
    ours, peer = race(
        lambda: akoun_and_yonnet().forces(tol=1e-9, backend=backend),
        lambda: magpylib.getFT(first, second, meshing=1000),
        rounds=15,
    )
    detail = f"{1e3 * ours:.1f} ms, {1e3 * peer:.1f} ms"
    race.report("Force between two boxes to 1e-9: speed over `getFT` with 1,000 cells", peer / ours, "≥", 1, detail)


def test_a_thousand_forces_and_torques(race, backend):
    bodies, M, _ = turned_cubes(1000)

    def both():
        magnets = bg.Magnets(bodies, M)
        return magnets.forces(backend=backend), magnets.torques(backend=backend)

    (seconds,) = race(both, rounds=2)
    race.report("1,000 cubes: seconds for all forces and torques", seconds, "≤", 10)


@pytest.mark.parametrize("where", ["one grid", "as many points"])
def test_growth_with_the_bodies(race, backend, where):
    """The cubes lie 12 apart. The one grid spans the larger assembly, which has 10^(5/3) cubes along a side."""

    def field_of(count):
        bodies, M, _ = turned_cubes(count)
        side = 12 * count ** (1 / 3)
        points = np.random.default_rng(0).uniform(-side / 2, side / 2, (count, 3))
        if where == "one grid":
            return lambda: bg.Magnets(bodies, M).field(bg.Grid(128, 12 * 10 ** (5 / 3) / 128), backend=backend).H
        return lambda: bg.Magnets(bodies, M).H(points, backend=backend)

    many, few = race(field_of(100_000), field_of(10_000), rounds=1)
    race.report(f"100,000 cubes over 10,000, on {where}: time", many / few, "≤", 15, f"{many:.1f} s, {few:.2f} s")


def test_scattered_points(race, backend):
    """Translating by zero gives a new body, for which nothing is cached yet."""
    body = bg.Polyhedron(*lumpy_ellipsoid(6))
    grid = bg.Grid(100, 1.28)
    points = np.random.default_rng(0).uniform(-64, 64, (10**6, 3))
    ours, peer = race(
        lambda: bg.tensor_at(body.translated((0, 0, 0)), points, tol=1e-6, backend=backend),
        lambda: bg.tensor_field(body.translated((0, 0, 0)), grid, backend=backend),
        rounds=2,
    )
    race.report(
        "81,920 faces: time for 1e6 scattered points over a 100³ grid",
        ours / peer,
        "≤",
        3,
        f"{ours:.1f} s, {peer:.1f} s",
    )


def test_plane_above_tetrahedra(race, backend):
    """Magpylib is timed on 200 of the cells and 1,000 of the points. 56³ boxes are ten times 26³."""
    grid = bg.Grid((256, 256, 1), 1.5 / 256, (0, 0, 0.6))

    def field_of(side):
        points, cells = cut_into_tetrahedra((side,) * 3)
        M = vortex(points)
        return lambda: bg.Magnets.from_nodes(points, cells, M).field(grid, backend=backend).H

    points, cells = cut_into_tetrahedra((26,) * 3)
    theirs = [magpylib.magnet.Tetrahedron(vertices=points[cell], magnetization=(1e5, 0, 0)) for cell in cells[:200]]
    sample = sample_of(grid, 1000)
    ours, peer, tenfold = race(field_of(26), lambda: magpylib.getH(theirs, sample, sumup=True), field_of(56), rounds=2)
    peer *= len(cells) * grid.size / (len(theirs) * len(sample))
    title = f"{len(cells):,} tetrahedra, a 256² plane: speed over Magpylib"
    race.report(title, peer / ours, "≥", 5000, f"{ours:.2f} s, {peer / 3600:.1f} h")
    race.report("Ten times the cells: time", tenfold / ours, "≤", 12, f"{tenfold:.1f} s")


def test_energy_of_tetrahedra(race, backend):
    points, cells = cut_into_tetrahedra((16,) * 3)
    (seconds,) = race(
        lambda: bg.Magnets.from_nodes(points, cells, vortex(points)).energy(tol=1e-5, backend=backend), rounds=1
    )
    race.report("24,576 tetrahedra: seconds for the energy to 1e-5", seconds, "≤", 4)


def test_energy_of_boxes(race, backend):
    M = vortex(bg.Grid(64, 1 / 64).points())

    def both():
        magnets = bg.Magnets.from_array(M, 1e-9)
        return magnets.energy(tol=1e-9, backend=backend), magnets.mean_H(tol=1e-9, backend=backend)

    (seconds,) = race(both, rounds=2)
    race.report("64³ boxes: seconds for the energy and `mean_H` to 1e-9", seconds, "≤", 3)


def test_phase(race, backend):
    mesh = lumpy_ellipsoid(4, 1e-7)
    pixels = bg.Grid((1024, 1024, 1), 1.28e-7 / 1024).points()[:, :, 0, :2]
    body = bg.Polyhedron(*mesh)
    (seconds,) = race(lambda: bg.Magnets(body, (4e5, 2e5, 1e5)).phase(pixels, backend=backend))
    race.report("5,120 faces: seconds for the phase on 1024² pixels", seconds, "≤", 1)


def test_cylinder_and_tube(race, backend):
    grid = bg.Grid(128)
    sample = sample_of(grid, 2**16)

    def three_fields():
        for M in 1e5 * np.eye(3):
            magpylib.magnet.Cylinder(dimension=(70, 60), magnetization=M).getH(sample)

    ours, peer, tube = race(
        lambda: bg.tensor_field(bg.Cylinder(35, 60), grid, backend=backend),
        three_fields,
        lambda: bg.tensor_field(bg.tube(20, 35, 60), grid, backend=backend),
    )
    peer *= grid.size / len(sample)
    race.report("Cylinder, 128³: speed over Magpylib", peer / ours, "≥", 30, f"{ours:.2f} s, {peer:.1f} s")
    race.report("Tube, 128³: time over the cylinder's", tube / ours, "≤", 2, f"{tube:.2f} s")


def test_force_between_two_cylinders(race, backend):
    def force():
        cylinder = bg.Cylinder(0.02, 0.04)
        M = np.array([0, 0, 1.3 / MU_0])
        return bg.Magnets([cylinder, cylinder.translated((0, 0, 0.05))], [M, -M]).forces(tol=1e-8, backend=backend)

    (seconds,) = race(force, rounds=9)
    race.report("Force between two cylinders to 1e-8: seconds", seconds, "≤", 0.1)
