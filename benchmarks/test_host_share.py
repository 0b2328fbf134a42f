"""What stays on the processor when a GPU does the rest: the cuda back end, with the device's work skipped."""

import copy
from unittest import mock

import pytest
from support import host_gpu
from support.bodies import lumpy_ellipsoid
from support.magnets import turned_cubes

import beleggia as bg
from beleggia.integrals import spectral

SINGLE = {"tol": 1e-5, "dtype": "float32"}


def mesh_field(subdivisions):
    body = bg.Polyhedron(*lumpy_ellipsoid(subdivisions))
    return lambda backend: bg.tensor_field(copy.copy(body), bg.Grid(128), backend=backend, **SINGLE)


def magnets_field():
    bodies, M, _ = turned_cubes(1000)
    magnets = bg.Magnets(bodies, M)
    return lambda backend: copy.copy(magnets).field(bg.Grid(128), backend=backend, **SINGLE)


def cylinder_field():
    return lambda backend: bg.tensor_field(bg.Cylinder(35, 60), bg.Grid(128), backend=backend, **SINGLE)


def mesh_factors():
    body = bg.Polyhedron(*lumpy_ellipsoid(6))
    real, recorded = spectral._second_moments, []

    def work(backend):
        """A skipped sum would never converge, so the card's steps are answered with what the processor found."""
        if backend == "cpu":
            recorded.clear()
        answers = iter(recorded)

        def moments(*given):
            found = real(*given)
            return next(answers) if backend == "cuda" else recorded.append(found) or found

        with mock.patch.object(spectral, "_second_moments", moments):
            return bg.magnetometric(copy.copy(body), backend=backend)

    return work


@pytest.mark.parametrize(
    ("title", "make", "target"),
    [
        ("5,120 faces, 128³ in float32", lambda: mesh_field(4), 0.1),
        ("81,920 faces, 128³ in float32", lambda: mesh_field(6), 0.1),
        ("1,000 cubes, 128³ in float32", magnets_field, 0.2),
        ("a cylinder, 128³ in float32", cylinder_field, 0.2),
        ("the factors of 81,920 faces", mesh_factors, 0.2),
    ],
)
def test_the_hosts_share(race, title, make, target):
    if not host_gpu.install():
        pytest.skip("this needs Linux, CuPy, g++, and no real GPU")
    work = make()
    with host_gpu.plugged_in(dry=True):
        ours, whole = race(lambda: work("cuda"), lambda: work("cpu"))
    race.report(
        f"With a GPU, {title}: the host's share of the time on `cpu`",
        ours / whole,
        "≤",
        target,
        f"{ours:.3f} s, {whole:.2f} s",
    )
