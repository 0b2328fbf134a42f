"""Assemblies and cells for the tests and the benchmarks."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

from .answers import MU_0
from .bodies import rotation


def turned_cubes(count, seed=0):
    """Of side 5, about a cubic lattice of spacing 12: the bodies, their M, and their rotations."""
    random, side = np.random.default_rng(seed), int(np.ceil(count ** (1 / 3) - 1e-9))
    places = bg.Grid(side, 12.0).points().reshape(-1, 3)[:count] + random.uniform(-1, 1, (count, 3))
    turns, cube = Rotation.from_quat(random.normal(size=(count, 4))), bg.box(5, 5, 5)
    bodies = [cube.rotated(turn).translated(place) for turn, place in zip(turns.as_matrix(), places, strict=True)]
    return bodies, 4.8e5 * Rotation.from_quat(random.normal(size=(count, 4))).apply((0, 0, 1)), turns


def of_every_kind(spacing=2.4, seed=0):
    """Six turned bodies in two rows, and their M."""
    shapes = [
        bg.box(1, 2, 1.5),
        bg.Ellipsoid(0.5, 1, 0.7),
        bg.cone(1, 1.5, 0.2),
        bg.tube(0.4, 1, 1),
        bg.tetrahedron(2),
        bg.prism(12, 1, 1),
    ]
    bodies = [
        body.rotated(rotation(n)).translated(spacing * np.array([n % 3, n // 3, 0.1 * n]))
        for n, body in enumerate(shapes)
    ]
    return bodies, 1e5 * np.random.default_rng(seed).normal(size=(6, 3))


def akoun_and_yonnet():
    bodies = bg.box(0.02, 0.012, 0.006), bg.box(0.012, 0.02, 0.006).translated((-0.004, -0.004, 0.008))
    return bg.Magnets(bodies, (0, 0, 0.38 / MU_0))


def cut_into_tetrahedra(shape, sides=(1, 1, 1)):
    """A centred box of so many boxes, each cut into six; half of the cells are inverted."""
    nodes = np.add(shape, 1)
    points, strides = (
        bg.Grid(nodes, np.divide(sides, shape)).points().reshape(-1, 3),
        [nodes[1] * nodes[2], nodes[2], 1],
    )
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(strides)]
    return points, ((np.argwhere(np.ones(shape)) @ strides)[:, None, None] + paths).reshape(-1, 4)


def vortex(points, core=0.2):
    x, y, _ = np.moveaxis(points, -1, 0)
    directions = np.stack([-y, x, np.full_like(x, core)], axis=-1)
    return 4.8e5 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)


def summed_H(bodies, M, points):
    """From the closed form of each body's tensor."""
    return -sum(bg.tensor_at(body, points) @ own for body, own in zip(bodies, M, strict=True))


def relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()
