"""Every public result keeps its `tol`, in a seeded sweep against answers that share no code with the package.

Most answers come from the closed forms for boxes and spheres in oracles/scenes.py. A scene computes them along the
axes, and its `vectors` and `tensors` turn them as its bodies were turned. A warning that a result is uncertain fails
the test.
"""

from functools import cache

import numpy as np
import pytest
from oracles.scenes import Boxes, Spheres
from support.answers import SOFT_CUBE, box_mean, prism_fluxmetric, six
from support.bodies import rotation, together
from support.magnets import cut_into_tetrahedra, relative_error

import beleggia as bg

TOLS = (1e-3, 1e-6, 1e-9)
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
pytestmark = [
    pytest.mark.usefixtures("compiled"),
    pytest.mark.filterwarnings("error::beleggia.AccuracyWarning"),
    pytest.mark.parametrize("seed", SEEDS),
]


def as_one_body(scene):
    meshes = [(body.vertices, body.triangles) for body in scene.bodies()]
    return bg.Polyhedron(*together(*meshes))


def grid_over(scene, shape):
    """Return a grid over the turned scene, and its points in the scene's own axes."""
    centres = scene.vectors(scene.centres)
    grid = bg.Grid(shape, (np.ptp(centres, axis=0) + 3) / shape, centres.mean(axis=0))
    return grid, grid.points().reshape(-1, 3) @ scene.turn


@pytest.mark.parametrize("method", ["auto", "fourier", "direct", "multipole"])
def test_tensor_field(seed, method):
    scene = Boxes.scattered(seed, per_side=2)
    grid, points = grid_over(scene, (12, 11, 10))
    expected = six(scene.tensors(scene.tensors_at(points).sum(axis=0)))
    for tol in TOLS:
        field = bg.tensor_field(as_one_body(scene), grid, tol=tol, method=method)
        assert np.abs(field.components.reshape(6, -1) - expected).max() <= tol


@pytest.mark.slow
def test_tensor_at_and_the_fields_of_many_boxes(seed):
    """There are so many points that the multipole sum is chosen. A part of them is checked."""
    scene = Boxes.scattered(seed, per_side=6)
    body = as_one_body(scene)
    magnets = scene.magnets()
    points = scene.points(20_000)
    checked = slice(60)
    N = scene.tensors(scene.tensors_at(points[checked]).sum(axis=0))
    for tol in TOLS:
        assert np.abs(bg.tensor_at(body, scene.vectors(points), tol=tol)[checked] - N).max() <= tol
    for name in ("H", "B"):
        expected = scene.vectors(getattr(scene, name)(points[checked]))
        for tol in TOLS:
            field = getattr(magnets, name)(scene.vectors(points), tol=tol)
            assert np.abs(field[checked] - expected).max() <= tol * np.abs(field).max()


@pytest.mark.parametrize("method", ["auto", "fourier", "multipole"])
def test_the_field_of_magnets_on_a_grid(seed, method):
    scene = Boxes.stacked(seed)
    grid, points = grid_over(scene, (12, 11, 10))
    expected = scene.vectors(scene.B(points))
    for tol in (1e-3, 1e-6, 1e-8):
        B = scene.magnets().field(grid, tol=tol, method=method).B
        assert relative_error(B.reshape(-1, 3), expected) <= tol


def test_the_field_gradient_and_phase_of_spheres(seed):
    scene = Spheres(seed, count=40)
    magnets = scene.magnets()
    points = scene.points(2000)
    turned = scene.vectors(points)
    for tol in TOLS:
        assert relative_error(magnets.H(turned, tol=tol), scene.vectors(scene.H(points))) <= tol
        assert relative_error(magnets.gradient(turned, tol=tol), scene.tensors(scene.gradient(points))) <= tol
        assert relative_error(magnets.phase(turned[:, :2], tol=tol), scene.phase(turned[:, :2])) <= tol


SCENES = {
    "boxes that touch": Boxes.stacked,
    "boxes across a narrow gap": lambda seed: Boxes.stacked(seed, gap=2.0**-10),
    "spheres that touch": lambda seed: Spheres(seed, count=6),
}
SCENE_NAMES = [
    "boxes that touch",
    "spheres that touch",
    pytest.param("boxes across a narrow gap", marks=pytest.mark.slow),
]


@cache
def scene_of(name, seed):
    """A scene keeps its many-digit interactions, so two tests share it."""
    return SCENES[name](seed)


@pytest.mark.parametrize("name", SCENE_NAMES)
def test_mean_fields_energies_and_forces(seed, name):
    scene = scene_of(name, seed)
    magnets = scene.magnets()
    expected = {
        "mean_H": scene.vectors(scene.mean_H()),
        "energy": scene.energy(),
        "forces": scene.vectors(scene.forces()),
    }
    if isinstance(scene, Spheres):
        expected["torques"] = scene.vectors(scene.torques())
    for quantity, answer in expected.items():
        for tol in TOLS:
            assert relative_error(getattr(magnets, quantity)(tol=tol), answer) <= tol, (quantity, tol)


@pytest.mark.parametrize("name", SCENE_NAMES)
def test_interactions(seed, name):
    scene = scene_of(name, seed)
    bodies = scene.bodies()
    expected = scene.tensors(scene.interactions())
    for tol in TOLS:
        assert relative_error(bg.interactions(bodies, tol=tol), expected) <= tol
        assert np.abs(bg.interaction(bodies[1], bodies[0], tol=tol) - expected[0, 1]).max() <= tol


@pytest.mark.slow
def test_cells(seed):
    """Eight boxes, each with its own M, are given once as an array and once as six tetrahedra each."""
    scene = Boxes.scattered(seed, per_side=2)
    spacing = scene.sides[0]
    scene.sides = np.tile(spacing, (8, 1))
    scene.centres = bg.Grid(2, spacing).points().reshape(-1, 3)
    mean_H = scene.mean_H()
    energy = scene.energy()
    boxes = bg.Magnets.from_array(scene.M.reshape(2, 2, 2, 3), spacing)
    nodes, cells = cut_into_tetrahedra((2, 2, 2), 2 * spacing)
    tetrahedra = bg.Magnets.from_cells(nodes, cells, np.repeat(scene.M, 6, axis=0))
    for tol in (1e-3, 1e-6):
        assert relative_error(boxes.mean_H(tol=tol).reshape(8, 3), mean_H) <= tol
        of_tetrahedra = tetrahedra.mean_H(tol=tol)
        assert np.abs(of_tetrahedra.reshape(8, 6, 3).mean(axis=1) - mean_H).max() <= tol * np.abs(of_tetrahedra).max()
        assert relative_error(boxes.energy(tol=tol), energy) <= tol
        assert relative_error(tetrahedra.energy(tol=tol), energy) <= tol


def test_factors(seed):
    """The answers are Chen, Pardo and Sanchez's closed forms, for a box whose sides differ by up to 1,000 times."""
    sides = 10 ** np.random.default_rng(seed).uniform(-1.5, 1.5, 3)
    turn = rotation(seed)
    box = bg.box(*sides).rotated(turn)
    for tol in (*TOLS, 1e-12):
        mean = bg.magnetometric(box, tol=tol)
        assert np.abs(mean.tensor - turn @ box_mean(sides) @ turn.T).max() <= mean.error <= tol
        assert abs(bg.fluxmetric(box, turn[:, 2], tol=tol) - prism_fluxmetric(*sides)) <= tol


@pytest.mark.slow
def test_the_factors_of_separate_boxes_as_one_body(seed):
    """The mean tensor is the mean, weighted by volume, of what each box receives from all of them."""
    scene = Boxes.stacked(seed, gap=2.0**-10)
    expected = np.einsum("t,tsij->ij", scene.volumes, scene.tensors(scene.interactions()))
    for tol in TOLS:
        mean = bg.magnetometric(as_one_body(scene), tol=tol)
        assert np.abs(mean.tensor - expected / scene.volumes.sum()).max() <= mean.error <= tol


def test_the_factors_of_a_soft_cube(seed):
    cube = bg.box(1, 1, 1).rotated(rotation(seed))
    for chi, expected in SOFT_CUBE.items():
        for tol in (1e-3, 1e-6):
            assert np.abs(bg.magnetometric(cube, chi=chi, tol=tol).factors - expected).max() <= tol


def test_the_moment_of_a_soft_sphere(seed):
    """A sphere has M = 3χ H / (χ + 3), and this one has the volume 4π / 3."""
    random = np.random.default_rng(seed)
    chi = 10 ** random.uniform(-1, 4)
    applied = random.normal(size=3)
    expected = 4 * np.pi * chi / (chi + 3) * applied
    for tol in (1e-3, 1e-5):
        assert relative_error(bg.induced(bg.sphere(1), chi, applied, tol=tol).moments, expected) <= tol
