"""Fields, factors, reading and checking of large meshes. Most cases take a lumpy ellipsoid, 100 grid steps long."""

import copy
from functools import partial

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
    """ESA's polyhedral-gravity gives the same tensor, times -4πG. That is checked before the two are timed."""
    gravity = pytest.importorskip("polyhedral_gravity")
    body = mesh(5120)
    unchecked = gravity.PolyhedronIntegrity.DISABLE
    polyhedron = gravity.Polyhedron((body.vertices, body.triangles), 1.0, integrity_check=unchecked)
    evaluable = gravity.GravityEvaluable(polyhedron)
    sample = np.random.default_rng(0).choice(GRID.points().reshape(-1, 3), 20_000)

    their_tensors = np.array([tensor for _, _, tensor in evaluable(sample[:20], parallel=True)])
    their_diagonals = their_tensors[:, :3] / (-4 * np.pi * 6.6743e-11)
    np.testing.assert_allclose(their_diagonals, np.einsum("nii->ni", bg.tensor_at(body, sample[:20])), atol=1e-9)

    on_grid, peer, at_points = race(
        field_of(body, backend),
        lambda: evaluable(sample[:1000], parallel=True),
        lambda: bg.tensor_at(body, sample, backend=backend),
    )
    peer_per_point = peer / 1000
    ours_per_point = at_points / len(sample)
    peer_on_grid = peer_per_point * GRID.size
    detail = f"{on_grid:.2f} s, {peer_on_grid / 60:.0f} min"
    race.report("5,120 faces, 128³: speed over polyhedral-gravity", peer_on_grid / on_grid, "≥", 5000, detail)
    detail = f"{ours_per_point / 5120e-9:.1f} ns, {peer_per_point / 5120e-9:.0f} ns a point and face"
    speed = peer_per_point / ours_per_point
    race.report("5,120 faces, `tensor_at`: speed over polyhedral-gravity", speed, "≥", 30, detail)


def test_growth_with_the_faces(race, backend):
    face_counts = sorted(SUBDIVISIONS, reverse=True)
    fields = [field_of(mesh(count), backend) for count in face_counts]
    times = np.array(race(*fields, rounds=2))
    detail = f"{times[0]:.2f} s, {times[2]:.2f} s"
    race.report("128³: time for 81,920 faces over 5,120", times[0] / times[2], "≤", 5, detail)

    growth = times[:-1] / times[1:]
    detail = ", ".join(f"{seconds:.2f} s" for seconds in times[::-1])
    race.report("1,280 to 81,920 faces: largest growth for four times the faces", growth.max(), "≤", 4, detail)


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
    times = race(*(partial(bg.read_body, path) for path in paths), rounds=2)
    for path, seconds in zip(paths, times, strict=True):
        race.report(f"81,920 faces: seconds to read and check a {path.stem} STL", seconds, "≤", 3)


@pytest.mark.parametrize(("faces", "tol", "target"), [(5120, 1e-6, 3), (81920, 1e-4, 10)])
def test_magnetometric(race, backend, faces, tol, target):
    factors = partial(bg.magnetometric, mesh(faces), tol=tol, backend=backend)
    by_auto, by_surface = race(partial(factors, method="auto"), partial(factors, method="surface"), rounds=1)
    detail = f'{by_surface:.1f} s by "surface"'
    race.report(f"{faces:,} faces: seconds for `magnetometric` to {tol:.0e}", by_auto, "≤", target, detail)


@pytest.mark.parametrize("title", ["upright", "turned"])
def test_checking_fans(race, title):
    meshes = [fan_cylinder(sections) for sections in (5000, 500)]
    turn = rotation(0) if title == "turned" else np.eye(3)

    def check(vertices, faces):
        return bg.Polyhedron(vertices @ turn, faces)

    many, few = race(*(partial(check, *fans) for fans in meshes), rounds=3)
    detail = f"{many:.2f} s, {few:.2f} s"
    race.report(f"Checking a cylinder of fans, {title}: time for 5,000 sections over 500", many / few, "≤", 15, detail)


def fibonacci_ellipsoid(count):
    """Return the hull of evenly spread points on an ellipsoid, which has 2 × count - 4 faces."""
    numbers = np.arange(count)
    z = (2 * numbers + 1) / count - 1
    angles = np.pi * (3 - np.sqrt(5)) * numbers
    radii = np.sqrt(1 - z**2)
    return bg.hull(np.column_stack([radii * np.cos(angles), radii * np.sin(angles), z]) * (5, 4, 3))


@pytest.mark.parametrize("title", ["1,000 cubes", "a block with 1,000 pores"])
def test_the_factors_of_many_parts(race, backend, title):
    """The smooth body has as many faces as the cubes, 6,000."""
    cubes, _, _ = turned_cubes(1000)
    shells = [(cube.vertices, cube.triangles) for cube in cubes]
    if "pores" in title:
        block = bg.box(130, 130, 130).vertices, bg.box(1, 1, 1).triangles
        pores = [(vertices, faces[:, ::-1]) for vertices, faces in shells]
        shells = [block, *pores]
    smooth = fibonacci_ellipsoid(3002)
    of_many_parts = bg.Polyhedron(*together(*shells))

    def factors(body):
        return bg.magnetometric(copy.copy(body), backend=backend)

    many, one = race(partial(factors, of_many_parts), partial(factors, smooth), rounds=2)
    detail = f"{many:.2f} s, {one:.2f} s"
    race.report(f"`magnetometric` of {title}: time over a smooth body's", many / one, "≤", 2, detail)
