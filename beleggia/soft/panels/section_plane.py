"""The plane of a section through a body."""

from typing import NamedTuple

import numpy as np


class SectionPlane(NamedTuple):
    """A point and a unit normal, in the body's local coordinates. The normal points to the side called *beyond*."""

    point: np.ndarray
    normal: np.ndarray

    @property
    def offset(self) -> float:
        """The plane's signed distance from the origin."""
        return float(self.point @ self.normal)

    def heights(self, points: np.ndarray, surface_tol: float) -> np.ndarray:
        """Return the signed distances of points (..., 3) from the plane. Those within `surface_tol` are exactly 0."""
        heights = (points - self.point) @ self.normal
        heights[np.abs(heights) < surface_tol] = 0
        return heights
