"""What sets of cells share, whatever their shape."""

from abc import abstractmethod

import numpy as np

from ...geometry.frame import Frame
from ...geometry.mesh import area_vectors
from ...tools.arrays import length
from ...tools.caching import cached_property
from .part import Faces, Part, Walls


class Cells(Part):
    """A cell with no magnetization is air."""

    @abstractmethod
    def _points(self, frame: Frame) -> np.ndarray: ...

    @abstractmethod
    def _walls(self, wanted: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The corners (walls, 3 or 4) of "all" walls or those with "jumps", and the cell behind and before each."""

    @cached_property
    def _with_air(self) -> np.ndarray:
        """M, and a last row of zeros for the cell -1."""
        return np.vstack([self.M.reshape(-1, 3), np.zeros(3)])

    def _faces(self, frame: Frame, corners: np.ndarray, behind: np.ndarray, before: np.ndarray) -> Faces:
        points, used = self._points(frame), np.zeros(corners.max() + 1, bool)
        used[corners] = True
        points, corners = points[: len(used)][used], (np.cumsum(used) - 1)[corners]
        halves, M = corners.shape[1] - 2, self._with_air
        triangles = corners[:, [0, 1, 2, 0, 2, 3][: 3 * halves]].reshape(-1, 3)
        surface = points, triangles, area_vectors(points[triangles]), np.repeat(np.arange(len(corners)), halves)
        filled, size = M.any(axis=1).astype(float), float(length(np.ptp(points, axis=0)))
        jumps = M[behind] - M[before], filled[behind] - filled[before]
        return Faces(*surface, *jumps, np.zeros(len(corners), int), np.full(len(corners), size))

    def faces(self, frame: Frame) -> Faces | None:
        walls = self._walls("jumps")
        return self._faces(frame, *walls) if len(walls[0]) else None

    def walls(self, frame: Frame) -> Walls:
        corners, behind, before = self._walls("all")
        return Walls(self._faces(frame, corners, behind, before).poles(frame), behind, before)

    def centroids(self, frame: Frame) -> np.ndarray:
        filled = self._with_air[:-1].any(axis=1)
        weights = self.volumes * (filled if filled.any() else 1)
        return (weights @ frame.local(self.arrows()) / weights.sum())[None]
