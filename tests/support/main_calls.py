"""One call of each kind, on bodies that a test may share between threads or processes."""

from typing import NamedTuple

import numpy as np

import beleggia as bg

from .bodies import icosphere


class SharedBodies(NamedTuple):
    mesh: bg.Polyhedron
    cube: bg.Polyhedron
    magnets: bg.Magnets


def shared_bodies():
    """Return new bodies, for which nothing is cached yet."""
    mesh = bg.Polyhedron(*icosphere(3))
    cube = bg.box(1, 1, 1)
    return SharedBodies(mesh, cube, bg.Magnets([cube, mesh.translated((0, 0, 2))], (0, 0, 1e6)))


def fourier_field(mesh):
    """Return N_zz near the centre. The mesh has faces enough for the non-uniform FFT, which runs on OpenMP threads."""
    return bg.tensor_field(mesh, bg.Grid.around(mesh, 40), tol=1e-3, method="fourier")["zz"][20, 20, 20]


def main_calls(bodies):
    """Return one number from each call. The first is N_zz inside a meshed sphere, which is close to 1/3."""
    mesh, cube, magnets = bodies
    grid = bg.Grid(8, 0.7)
    return np.array(
        [
            fourier_field(mesh),
            bg.tensor_at(mesh, (0.1, 0.2, 0.3))[2, 2],
            bg.magnetometric(mesh, tol=1e-4).factors[0],
            bg.magnetometric(cube, chi=np.inf, tol=1e-5).factors[0],
            bg.fluxmetric(cube),
            magnets.field(grid, method="multipole", tol=1e-3).H[4, 4, 4, 2],
            magnets.forces(tol=1e-3)[0, 2],
            magnets.rotated([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]).phase((0, 1), tol=1e-3),
            bg.induced(bg.sphere(1), 3, (0, 0, 1), tol=1e-2).moments[0, 2],
        ]
    )
