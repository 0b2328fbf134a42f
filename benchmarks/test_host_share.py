"""What stays on the processor when a GPU does the rest: the cuda back end, with the device's work skipped.

Each case is a function of the back end's name. It works on a copy of its body, for which nothing is cached yet.
"""

import copy
from unittest import mock

import pytest
from support import host_gpu
from support.bodies import lumpy_ellipsoid
from support.magnets import turned_cubes

import beleggia as bg
from beleggia.integrals import spectral

FLOAT32 = {"tol": 1e-5, "dtype": "float32"}


def mesh_field(subdivisions):
    body = bg.Polyhedron(*lumpy_ellipsoid(subdivisions))
    return lambda backend: bg.tensor_field(copy.copy(body), bg.Grid(128), backend=backend, **FLOAT32)


def magnets_field():
    bodies, M, _ = turned_cubes(1000)
    magnets = bg.Magnets(bodies, M)
    return lambda backend: copy.copy(magnets).field(bg.Grid(128), backend=backend, **FLOAT32)


def cylinder_field():
    return lambda backend: bg.tensor_field(bg.Cylinder(35, 60), bg.Grid(128), backend=backend, **FLOAT32)


def mesh_factors():
    """A skipped sum would never converge, so the GPU's steps are answered with what the processor computed."""
    body = bg.Polyhedron(*lumpy_ellipsoid(6))
    second_moments = spectral._second_moments
    recorded = []

    def work(backend):
        if backend == "cpu":
            recorded.clear()
        replayed = iter(recorded)

        def record_or_replay(*arguments):
            moments = second_moments(*arguments)
            if backend == "cuda":
                return next(replayed)
            recorded.append(moments)
            return moments

        with mock.patch.object(spectral, "_second_moments", record_or_replay):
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
        with_gpu, without_gpu = race(lambda: work("cuda"), lambda: work("cpu"))
    race.report(
        f"With a GPU, {title}: the host's share of the time on `cpu`",
        with_gpu / without_gpu,
        "≤",
        target,
        f"{with_gpu:.3f} s, {without_gpu:.2f} s",
    )
