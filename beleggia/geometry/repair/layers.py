"""What lies on either side of each triangle, from a ray through a point within it."""

import numpy as np

from ...tools.arrays import dot, normalised, plane_basis
from ..mesh import unit_normals
from ..rays import crossings

# Rays run in directions, and through points, that no drawn model favours.
_SKEW = normalised(np.array([0.2718, 0.3141, 0.9096]))
RAY_AXES = np.vstack([plane_basis(_SKEW), _SKEW])
WITHIN = np.array([0.3183, 0.3679, 0.3138])


class Layers:
    """`front` and `back` are the surface's winding numbers beside each triangle; the normal points to the front.

    Triangles within `slack` of each other make one layer. The pairs `a`, `b` lie on each other.
    """

    def __init__(self, corners: np.ndarray, slack: float) -> None:
        self.normals = unit_normals(corners)
        slopes = self.normals @ RAY_AXES.T
        steepest = np.abs(slopes).argmax(axis=1)
        above, step, self.thickness = np.zeros((3, len(corners)), int)
        pairs = [np.empty((2, 0), int)]
        for axis in np.unique(steepest).tolist():
            turned = corners @ np.roll(RAY_AXES, 2 - axis, axis=0).T
            chosen = np.flatnonzero(steepest == axis)
            starts = WITHIN @ turned[chosen]
            for ray, met, height, upward in crossings(turned, starts[:, :2]):
                rise, own, sign = height - starts[ray, 2], chosen[ray], 2 * upward - 1
                higher, level = rise > 2 * slack, np.abs(rise) <= 2 * slack
                np.add.at(above, own[higher], sign[higher])
                np.add.at(step, own[level], sign[level])
                np.add.at(self.thickness, own[level], 1)
                pairs.append(np.stack([own, met])[:, level & (own != met)])
        up = slopes[np.arange(len(corners)), steepest] > 0
        self.front, self.back = np.where(up, above, above + step), np.where(up, above + step, above)
        a, b = np.concatenate(pairs, axis=1)
        cosines = dot(self.normals[a], self.normals[b])
        parallel = np.abs(cosines) > 0.99
        self.a, self.b, self.same_way = a[parallel], b[parallel], cosines[parallel] > 0

    @property
    def facing(self) -> np.ndarray:
        """By parity alone: 1 where the normal leaves the body, -1 where it enters, 0 with one medium on both sides."""
        return self.back % 2 - self.front % 2

    @property
    def doubled(self) -> np.ndarray:
        """Where a side is neither empty nor filled once."""
        return (np.minimum(self.front, self.back) < 0) | (np.maximum(self.front, self.back) > 1)
