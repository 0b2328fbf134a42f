"""Assemblies of magnets and meshes of cells for the tests and the benchmarks, and helpers for checking fields."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

from .answers import MU_0
from .bodies import rotation


def turned_cubes(count, seed=0):
    """Return the bodies, their M and their rotations, for cubes of side 5 near the points of a grid of spacing 12."""
    random = np.random.default_rng(seed)
    # The 1e-9 keeps the rounded root of a perfect cube from adding a layer.
    per_side = int(np.ceil(count ** (1 / 3) - 1e-9))
    grid_points = bg.Grid(per_side, 12.0).points().reshape(-1, 3)[:count]
    places = grid_points + random.uniform(-1, 1, (count, 3))
    turns = Rotation.from_quat(random.normal(size=(count, 4)))
    directions = Rotation.from_quat(random.normal(size=(count, 4))).apply((0, 0, 1))
    cube = bg.box(5, 5, 5)
    bodies = [cube.rotated(turn).translated(place) for turn, place in zip(turns.as_matrix(), places, strict=True)]
    return bodies, 4.8e5 * directions, turns


def of_every_kind(spacing=2.4, seed=0):
    """Return six turned bodies in two rows, and their M. The first four are a box and three curved bodies."""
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
    """Return Akoun and Yonnet's two crossed boxes of 0.38 T, which have a gap of 2 mm between them."""
    bodies = bg.box(0.02, 0.012, 0.006), bg.box(0.012, 0.02, 0.006).translated((-0.004, -0.004, 0.008))
    return bg.Magnets(bodies, (0, 0, 0.38 / MU_0))


def cut_into_tetrahedra(shape, sides=(1, 1, 1)):
    """Return the nodes (n, 3) and the cells (m, 4) of a centred box, cut into `shape` boxes of six tetrahedra each.

    Each tetrahedron is one of the six paths along edges from a box's lowest corner to its highest.
    Half of them are inverted.
    """
    node_counts = np.add(shape, 1)
    nodes = bg.Grid(node_counts, np.divide(sides, shape)).points().reshape(-1, 3)
    strides = [node_counts[1] * node_counts[2], node_counts[2], 1]
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(strides)]
    lowest_corners = np.argwhere(np.ones(shape)) @ strides
    return nodes, (lowest_corners[:, None, None] + paths).reshape(-1, 4)


def vortex(points, core=0.2):
    """Return an M of constant length that circles the z axis, and turns along it within about `core` of it."""
    x, y, _ = np.moveaxis(points, -1, 0)
    directions = np.stack([-y, x, np.full_like(x, core)], axis=-1)
    return 4.8e5 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)


def summed_H(bodies, M, points):
    """Return H as the sum of each body's -N M, from direct sums. This bypasses `Magnets`, but not the kernels."""
    return -sum(bg.tensor_at(body, points) @ body_M for body, body_M in zip(bodies, M, strict=True))


def derivative_at_zero(function, step):
    """Differentiate a function of one number by central differences of the fourth order."""
    weights = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
    return sum(weight * function(multiple * step) for multiple, weight in weights.items()) / step


def relative_error(actual, expected):
    """Return the largest error over the largest expected entry."""
    return np.abs(actual - expected).max() / np.abs(expected).max()
