"""Seeded arrangements of magnets whose fields, energies and forces have closed forms that share no code with ours.

A scene is laid out along the axes. Its bodies are then turned, and `vectors` and `tensors` turn the answers likewise.
"""

import itertools
from functools import cache

import mpmath as mp
import numpy as np
from support.answers import MU_0
from support.bodies import rotation

import beleggia as bg

from .hard_cases import DIGITS, precise_box_interaction

SYMMETRIC = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
FLUX_QUANTUM = 2.067833848461929e-15


def box_tensors(sides, points):
    """Give N of a centred box at points (n, 3), by Joseph and Schlömann's sums over its corners."""
    points = np.asarray(points, np.longdouble)
    tensors = np.zeros((len(points), 3, 3), np.longdouble)
    for signs in itertools.product((1, -1), repeat=3):
        r = (np.asarray(sides) / 2 - np.array(signs) * points).T
        distance = np.sqrt((r**2).sum(axis=0))
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            tensors[:, i, i] += np.arctan(r[j] * r[k] / (r[i] * distance))
            tensors[:, i, j] -= signs[i] * signs[j] * np.arcsinh(r[k] / np.hypot(r[i], r[j]))
            tensors[:, j, i] = tensors[:, i, j]
    return (tensors / (4 * np.pi)).astype(float)


class Scene:
    """A subclass gives `centres`, `volumes`, `unturned_bodies`, `tensors_at` and `interactions`."""

    def __init__(self, seed, count):
        self.random = np.random.default_rng(seed)
        self.turn = rotation(seed)
        self.M = 1e5 * self.random.normal(size=(count, 3))

    def vectors(self, unturned):
        return unturned @ self.turn.T

    def tensors(self, unturned):
        return self.turn @ unturned @ self.turn.T

    def bodies(self):
        return [body.rotated(self.turn) for body in self.unturned_bodies()]

    def magnets(self):
        return bg.Magnets(self.bodies(), self.vectors(self.M))

    def points(self, count):
        spread = np.ptp(self.centres, axis=0) / 2 + 1
        return self.centres.mean(axis=0) + spread * self.random.uniform(-1.2, 1.2, (count, 3))

    def H(self, points):
        return -np.einsum("bnij,bj->ni", self.tensors_at(points), self.M)

    def B(self, points):
        """The trace of a body's tensor tells which points lie in it."""
        is_inside = np.einsum("bnii->nb", self.tensors_at(points)).round()
        return MU_0 * (self.H(points) + is_inside @ self.M)

    def mean_H(self):
        return -np.einsum("tsij,sj->ti", self.interactions(), self.M)

    def energy(self):
        return -MU_0 / 2 * np.einsum("t,ti,ti", self.volumes, self.M, self.mean_H())


class Boxes(Scene):
    """Unequal boxes. All lengths are multiples of 1/64, so that contacts are exact."""

    def __init__(self, seed, count):
        super().__init__(seed, count)
        self.sides = self.random.integers(8, 64, (count, 3)) / 32

    @classmethod
    def stacked(cls, seed, count=3, gap=0.0):
        """Put each on top of the one before, off its centre."""
        scene = cls(seed, count)
        heights = scene.sides[:, 2]
        z = np.cumsum(heights + gap) - heights / 2
        scene.centres = np.column_stack([scene.random.integers(-16, 16, (count, 2)) / 64, z])
        return scene

    @classmethod
    def scattered(cls, seed, per_side):
        scene = cls(seed, per_side**3)
        scene.centres = 2.25 * np.argwhere(np.ones((per_side,) * 3))
        return scene

    @property
    def volumes(self):
        return self.sides.prod(axis=1)

    def unturned_bodies(self):
        return [bg.box(*sides).translated(centre) for sides, centre in zip(self.sides, self.centres, strict=True)]

    def tensors_at(self, points):
        boxes = zip(self.sides, self.centres, strict=True)
        return np.array([box_tensors(sides, points - centre) for sides, centre in boxes])

    def _interaction(self, target, source, shift=(0, 0, 0)):
        offset = mp.matrix(self.centres[target] - self.centres[source]) + mp.matrix(shift)
        return precise_box_interaction(self.sides[source], self.sides[target], offset)

    @cache  # noqa: B019
    def interactions(self):
        count = len(self.sides)
        six = [[list(self._interaction(target, source)) for source in range(count)] for target in range(count)]
        return np.array(six, float)[..., SYMMETRIC]

    @mp.workdps(DIGITS)
    def forces(self):
        """Differentiate each pair's energy in many digits. The upper box moves up, so a contact opens."""
        step = mp.mpf(10) ** -(DIGITS // 3)
        forces = np.zeros_like(self.M)
        for lower, upper in itertools.combinations(range(len(self.sides)), 2):
            at_rest = self._interaction(upper, lower)
            for axis, direction in enumerate(np.eye(3)):
                moved = self._interaction(upper, lower, step * direction)
                slope = np.array(list((moved - at_rest) / step), float)[SYMMETRIC]
                force = -MU_0 * self.volumes[upper] * self.M[upper] @ slope @ self.M[lower]
                forces[upper, axis] += force
                forces[lower, axis] -= force
        return forces


class Spheres(Scene):
    """A bent chain of unequal spheres that touch. Outside itself each acts, and is acted on, as a point dipole."""

    def __init__(self, seed, count):
        super().__init__(seed, count)
        self.radii = self.random.uniform(0.4, 1, count)
        directions = np.array([0, 0, 1]) + self.random.uniform(-0.4, 0.4, (count - 1, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        steps = (self.radii[1:] + self.radii[:-1])[:, None] * directions
        self.centres = np.cumsum([(0, 0, 0), *steps], axis=0)
        self.volumes = 4 / 3 * np.pi * self.radii**3

    def unturned_bodies(self):
        return [bg.sphere(radius).translated(centre) for radius, centre in zip(self.radii, self.centres, strict=True)]

    def _seen_from_centres(self, points):
        """Give the unit vectors (bodies, n, 3), and the distances and which are inside (bodies, n, 1, 1)."""
        offsets = points - self.centres[:, None]
        distances = np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-9)
        return offsets / distances, distances[..., None], distances[..., None] < self.radii[:, None, None, None]

    def tensors_at(self, points):
        n, r, is_inside = self._seen_from_centres(points)
        dipole = (np.eye(3) - 3 * n[..., :, None] * n[..., None, :]) / (4 * np.pi * r**3)
        return np.where(is_inside, np.eye(3) / 3, self.volumes[:, None, None, None] * dipole)

    def gradient(self, points):
        n, r, is_inside = self._seen_from_centres(points)
        moments = (self.volumes[:, None] * self.M)[:, None]
        along = (n * moments).sum(axis=2)[..., None, None]
        mixed = moments[..., :, None] * n[..., None, :]
        shape = mixed + mixed.swapaxes(2, 3) + along * (np.eye(3) - 5 * n[..., :, None] * n[..., None, :])
        return np.where(is_inside, 0, 3 * shape / (4 * np.pi * r**4)).sum(axis=0)

    def interactions(self):
        return self.tensors_at(self.centres).swapaxes(0, 1)

    def forces(self):
        return MU_0 * np.einsum("t,tij,tj->ti", self.volumes, self.gradient(self.centres), self.M)

    def torques(self):
        return MU_0 * self.volumes[:, None] * np.cross(self.M, self.mean_H())

    def phase(self, points):
        """Give the electron's phase at points (n, 2) across the beam, for the turned scene."""
        x, y = np.moveaxis(points - self.vectors(self.centres)[:, None, :2], 2, 0)
        M_x, M_y = self.vectors(self.M).T[:2, :, None]
        squares = x**2 + y**2
        enclosed_share = 1 - np.maximum(1 - squares / self.radii[:, None] ** 2, 0) ** 1.5
        dipoles = self.volumes[:, None] * (M_x * y - M_y * x) / squares
        return -MU_0 / (2 * FLUX_QUANTUM) * (enclosed_share * dipoles).sum(axis=0)
