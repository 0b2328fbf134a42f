"""A lumpy ellipsoid, 100 cells long, beside ESA's polyhedral-gravity."""

import copy

import numpy as np
import pytest
from support.bodies import fan_cylinder, lumpy_ellipsoid, rotation, together
from support.magnets import turned_cubes
from support.mesh_files import binary_stl, text_stl

import beleggia as bg

GRID = bg.Grid(128)
SUBDIVISIONS = {1280: 3, 5120: 4, 20480: 5, 81920: 6}


def mesh(faces):
    return bg.Polyhedron(*lumpy_ellipsoid(SUBDIVISIONS[faces]))


def field_of(body, backend, method="fourier"):
    return lambda: bg.tensor_field(body, GRID, method=method, backend=backend).grid


def test_against_polyhedral_gravity(race, backend):
    gravity, body = pytest.importorskip("polyhedral_gravity"), mesh(5120)
    evaluable = gravity.GravityEvaluable(
        gravity.Polyhedron((body.vertices, body.triangles), 1.0, integrity_check=gravity.PolyhedronIntegrity.DISABLE)
    )
    sample = np.random.default_rng(0).choice(GRID.points().reshape(-1, 3), 20_000)
    # It gives the same tensor, times -4 pi G.
    theirs = np.array([point[2] for point in evaluable(sample[:20], parallel=True)])[:, :3] / (-4 * np.pi * 6.6743e-11)
    np.testing.assert_allclose(theirs, np.einsum("nii->ni", bg.tensor_at(body, sample[:20])), atol=1e-9)

    field, peer, points = race(
        field_of(body, backend),
        lambda: evaluable(sample[:1000], parallel=True),
        lambda: bg.tensor_at(body, sample, backend=backend),
    )
    peer, points = peer / 1000, points / len(sample)
    detail = f"{field:.2f} s, {peer * GRID.size / 60:.0f} min"
    race.report("5,120 faces, 128³: speed over polyhedral-gravity", peer * GRID.size / field, "≥", 5000, detail)
    detail = f"{points / 5120e-9:.1f} ns, {peer / 5120e-9:.0f} ns a point and face"
    race.report("5,120 faces, `tensor_at`: speed over polyhedral-gravity", peer / points, "≥", 30, detail)


def test_growth_with_the_faces(race, backend):
    faces = np.array(sorted(SUBDIVISIONS, reverse=True))
    times = np.array(race(*(field_of(mesh(count), backend) for count in faces), rounds=2))
    race.report(
        "128³: time for 81,920 faces over 5,120", times[0] / times[2], "≤", 5, f"{times[0]:.2f} s, {times[2]:.2f} s"
    )
    detail = ", ".join(f"{seconds:.2f} s" for seconds in times[::-1])
    race.report(
        "1,280 to 81,920 faces: largest growth for four times the faces", (times[:-1] / times[1:]).max(), "≤", 4, detail
    )


def test_two_threads_over_one(race, backend):
    gain, detail = race.gain_of_a_second_thread(field_of(mesh(5120), backend), rounds=6)
    race.report("5,120 faces, 128³: two threads over one", gain, detail=detail)


@pytest.mark.parametrize("body", [bg.box(100, 76, 60), *(bg.Polyhedron(*lumpy_ellipsoid(n)) for n in (0, 1))])
def test_where_the_direct_method_stops_paying(race, backend, body):
    fourier, direct = race(field_of(body, backend), field_of(body, backend, "direct"), rounds=3)
    title = f"{len(body.faces)} faces, 128³: time of `direct` over `fourier`"
    race.report(title, direct / fourier, detail=f"{direct:.2f} s, {fourier:.2f} s")


def test_reading_and_checking(race, tmp_path):
    paths = tmp_path / "binary.stl", tmp_path / "text.stl"
    for path, write in zip(paths, (binary_stl, text_stl), strict=True):
        path.write_bytes(write(*lumpy_ellipsoid(6)))
    times = race(*(lambda path=path: bg.read_body(path) for path in paths), rounds=2)
    for path, seconds in zip(paths, times, strict=True):
        race.report(f"81,920 faces: seconds to read and check a {path.stem} STL", seconds, "≤", 3)


@pytest.mark.parametrize(("faces", "tol", "target"), [(5120, 1e-6, 3), (81920, 1e-4, 10)])
def test_magnetometric(race, backend, faces, tol, target):
    body = mesh(faces)
    times = race(
        *(
            lambda m=method: bg.magnetometric(body, tol=tol, method=m, backend=backend)
            for method in ("auto", "surface")
        ),
        rounds=1,
    )
    race.report(
        f"{faces:,} faces: seconds for `magnetometric` to {tol:.0e}",
        times[0],
        "≤",
        target,
        f'{times[1]:.1f} s by "surface"',
    )


@pytest.mark.parametrize("title", ["upright", "turned"])
def test_checking_fans(race, title):
    meshes = [fan_cylinder(sections) for sections in (5000, 500)]
    turn = rotation(0) if title == "turned" else np.eye(3)
    many, few = race(*(lambda mesh=mesh: bg.Polyhedron(mesh[0] @ turn, mesh[1]) for mesh in meshes), rounds=3)
    detail = f"{many:.2f} s, {few:.2f} s"
    race.report(f"Checking a cylinder of fans, {title}: time for 5,000 sections over 500", many / few, "≤", 15, detail)


@pytest.mark.parametrize("title", ["1,000 cubes", "a block with 1,000 pores"])
def test_the_factors_of_many_parts(race, backend, title):
    cubes = [(own.vertices, own.triangles) for own in turned_cubes(1000)[0]]
    block = [(bg.box(130, 130, 130).vertices, bg.box(1, 1, 1).triangles)]
    vertices, faces = together(*(cubes if "cubes" in title else [*block, *((v, f[:, ::-1]) for v, f in cubes)]))
    # The surface of as many faces, 6,000, that Fibonacci's points give.
    turns = np.arange(count := 3002)
    z, angles = (2 * turns + 1) / count - 1, np.pi * (3 - np.sqrt(5)) * turns
    smooth = bg.hull(
        np.column_stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z]) * (5, 4, 3)
    )
    bodies = bg.Polyhedron(vertices, faces), smooth
    many, one = race(
        *(lambda body=body: bg.magnetometric(copy.copy(body), backend=backend) for body in bodies), rounds=2
    )
    race.report(
        f"`magnetometric` of {title}: time over a smooth body's", many / one, "≤", 2, f"{many:.2f} s, {one:.2f} s"
    )
