"""Show why each error rule of beleggia/calibration.py has its value: `python benchmarks/calibrate_errors.py [NAME]`.

For each rule, some hard cases are run with the stored value and with a looser one. The table gives the largest true
error as a share of what was promised, so a rule holds while that is below 1. True values come from the direct sum, from
closed forms in many digits, or from published figures.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import beleggia as bg
from beleggia import calibration

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles.scenes import Boxes, Spheres
from support.answers import SOFT_CUBE, box_mean, six, table
from support.bodies import lumpy_ellipsoid
from support.magnets import cut_into_tetrahedra, relative_error, vortex

TOLS = (1e-3, 1e-5, 1e-7)


def multipole_fields():
    """A smooth mesh's charges have one sign over wide areas, so the errors of its clusters add up."""
    body = bg.Polyhedron(*lumpy_ellipsoid(4))
    grid = bg.Grid.around(body, 24)
    exact = six(bg.tensor_at(body, grid.points()))
    for tol in TOLS:
        yield np.abs(bg.tensor_field(body, grid, tol=tol, method="multipole").components - exact).max() / tol


def fourier_fields():
    """A sphere focuses the window's ripple at its centre, and a fine mesh takes the non-uniform FFT."""
    for body in (bg.sphere(40), bg.box(70, 50, 8), bg.Polyhedron(*lumpy_ellipsoid(4))):
        grid = bg.Grid(33, 4.0)
        exact = six(bg.tensor_at(body, grid.points()))
        for tol in TOLS:
            yield np.abs(bg.tensor_field(body, grid, tol=tol, method="fourier").components - exact).max() / tol


def fourier_factors():
    for sides in ((1, 1.2, 1.5), (1, 2, 3)):
        for tol in TOLS:
            mean = bg.magnetometric(bg.box(*sides), method="fourier", tol=tol)
            yield np.abs(mean.tensor - box_mean(sides)).max() / tol


def loads_among_many_bodies():
    """Aligned boxes add their errors up. Their true loads are taken at a far tighter tolerance."""
    scene = Boxes.scattered(0, per_side=5)
    magnets = bg.Magnets(scene.unturned_bodies(), (0, 0, 1e5))
    for result in (magnets.forces, magnets.mean_H):
        exact = result(tol=1e-10)
        yield from (relative_error(result(tol=tol), exact) / tol for tol in TOLS)
    chain = Spheres(0, count=30)
    yield from (relative_error(chain.magnets().forces(tol=tol), chain.vectors(chain.forces())) / tol for tol in TOLS)


def loads_between_close_bodies():
    """The bounding spheres of these boxes are barely apart."""
    for seed in range(6):
        scene = Boxes.stacked(seed, count=2)
        scene.centres = np.array([(0, 0, 0), scene.sides.sum(axis=0)])
        scene.centres *= 0.505 * np.linalg.norm(scene.sides, axis=1).sum() / np.linalg.norm(scene.centres)
        magnets = scene.magnets()
        for result, exact in ((magnets.forces, scene.forces()), (magnets.mean_H, scene.mean_H())):
            yield from (relative_error(result(tol=tol), scene.vectors(exact)) / tol for tol in TOLS)


def mean_fields_in_cells():
    """The mean over the six tetrahedra of a box is the convolution's, which is exact."""
    M = np.random.default_rng(0).normal(size=(5, 5, 5, 3))
    exact = bg.Magnets.from_array(M, 0.2).mean_H().reshape(-1, 3)
    cells = bg.Magnets.from_cells(*cut_into_tetrahedra((5, 5, 5)), np.repeat(M.reshape(-1, 3), 6, axis=0))
    for tol in (1e-3, 1e-5):
        mean_H = cells.mean_H(tol=tol)
        yield np.abs(mean_H.reshape(-1, 6, 3).mean(axis=1) - exact).max() / (tol * np.abs(mean_H).max())


def energies_of_cells():
    for M in (np.random.default_rng(0).normal(size=(5, 5, 5, 3)), vortex(bg.Grid(10, 0.1).points())):
        exact = bg.Magnets.from_array(M, 1 / len(M)).energy()
        cells = bg.Magnets.from_cells(*cut_into_tetrahedra(M.shape[:3]), np.repeat(M.reshape(-1, 3), 6, axis=0))
        yield from (relative_error(cells.energy(tol=tol), exact) / tol for tol in TOLS)


def operators_of_meshes():
    """In a regular mesh the pairs' errors add up. A mesh of random points has cells of all sizes, and slivers.

    The true operator is one of a far tighter `tol`.
    """
    from scipy.spatial import Delaunay

    random = np.random.default_rng(0)
    scattered = random.uniform(size=(300, 3))
    for points, cells in (cut_into_tetrahedra((12, 5, 4), (2.4, 1, 0.6)), (scattered, Delaunay(scattered).simplices)):
        mesh = bg.Magnets.from_cells(points, cells, np.zeros((len(cells), 3)))
        exact = mesh.operator(tol=1e-9)
        directions = random.normal(size=(len(cells), 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        for tol in TOLS:
            operator = mesh.operator(tol=tol)
            for M in (directions, np.tile([0, 0, 1], (len(cells), 1))):
                yield np.abs(operator.apply(M) - exact.apply(M)).max() / tol


def soft_factors():
    """Here the promise is the stated error. The uncertainty of the other solver's value is excused."""
    cube = bg.box(1, 1, 1)
    for chi, exact in SOFT_CUBE.items():
        mean = bg.magnetometric(cube, chi=chi)
        yield (np.abs(mean.factors - exact) / mean.errors).max()
    bodies = {}
    for row in table("revolved-chi"):
        profile = np.array([point.split(",") for point in row["profile_r_z"].split()], float)
        mean = bg.magnetometric(bodies.setdefault(row["body"], bg.revolve(profile)), chi=float(row["chi"]))
        error = abs(mean.tensor[2, 2] - float(row["N_axial"])) - float(row["uncertainty"])
        yield error / mean.errors[np.abs(mean.axes[2]).argmax()]


# For each rule: its cases, and a looser value.
RULES = {
    "PAIR_ERROR_SHARE": (multipole_fields, 1.2),
    "BODY_PAIR_ERROR_SHARE": (loads_among_many_bodies, 1.0),
    "BODY_PAIR_ERROR_EXPONENT": (loads_among_many_bodies, 1.0),
    "MEAN_MULTIPOLE_ERROR_SHARE": (loads_among_many_bodies, 0.001),
    "MULTIPOLE_ERROR_SHARE_OF_CELLS": (energies_of_cells, 0.0005),
    "TETRAHEDRON_PAIR_SHARE": (operators_of_meshes, 3.0),
    "KRONROD_DISCOUNT_WHEN_APART": (loads_between_close_bodies, 1000),
    "KRONROD_DISCOUNT_ON_WALLS": (mean_fields_in_cells, 600),
    "KRONROD_DISCOUNT_ON_CELL_EDGES": (energies_of_cells, 1000),
    "WINDOW_EDGE_OVER_TOL": (fourier_fields, 10.0),
    "GAUSS_RULE_OVER_TOL": (fourier_fields, 40),
    "NUFFT_ERROR_OVER_TOL": (fourier_fields, 4.0),
    "SPECTRAL_WINDOW_OVER_TOL": (fourier_factors, 2.0),
    "REFINEMENT_SAFETY": (soft_factors, 0.15),
    "FASTEST_CONVERGENCE_ORDER": (soft_factors, 100.0),
    "SHARED_CHANGE_AMONG_CHI": (soft_factors, 0.0),
}


def worst_share(cases, changes):
    """This runs in a new process, since some modules read their numbers when they are first imported."""
    warnings.simplefilter("ignore")
    for name, value in changes.items():
        setattr(calibration, name, value)
    try:
        return f"{max(cases()):.2g}"
    except bg.InputError:
        return "refused"


def main(wanted=""):
    as_stored = {}
    print("| Rule | Stored | Error / promise | Looser | Error / promise |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, (cases, looser) in RULES.items():
            if wanted not in name:
                continue
            if cases not in as_stored:
                as_stored[cases] = pool.submit(worst_share, cases, {}).result()
            loosened = pool.submit(worst_share, cases, {name: looser}).result()
            print(
                f"| {name} | {getattr(calibration, name):g} | {as_stored[cases]} | {looser:g} | {loosened} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
