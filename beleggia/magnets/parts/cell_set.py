"""What sets of cells share. It holds for cells of any shape with planar walls. They need not be convex."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...backends.protocol import Backend
from ...bodies.group import AIR, Faces, Member
from ...geometry.frame import Frame
from ...geometry.mesh import area_vectors
from ...integrals.over_cells import mean_H_in_cells
from ...numerics.estimate import Estimate
from ...sources.distribution import Distribution
from ...sources.interface import Surfaces
from ...tools.arrays import length
from ...tools.caching import cached_property
from .part import Part

# The corners of the one or two triangles of a wall with three or four corners.
TRIANGLES_OF_WALL = {3: [0, 1, 2], 4: [0, 1, 2, 0, 2, 3]}


class Walls(NamedTuple):
    """Walls between cells. Each is wound so that its normal points from the cell behind to that in front, or `AIR`.

    A wall must be planar, since it becomes one flat face, and nothing checks that. Give a warped one as two triangles.
    """

    corners: np.ndarray  # (walls, 3 or 4), as indices of points
    behind: np.ndarray
    in_front: np.ndarray

    def where(self, mask: np.ndarray) -> "Walls":
        return Walls(self.corners[mask], self.behind[mask], self.in_front[mask])


class CellSet(Part):
    """Cells that count as one body. A cell with no magnetization is air: it has no thickness or weight."""

    # By the positions of a cell's corners in `cell_corners`: its walls, wound outward, and tetrahedra that fill it.
    walls_of_cell: ClassVar[np.ndarray]
    tetrahedra_of_cell: ClassVar[np.ndarray]

    @abstractmethod
    def cell_corners(self, frame: Frame) -> np.ndarray:
        """Return each cell's corners, (cells, corners, 3), in the local coordinates of `frame`."""

    @abstractmethod
    def points_in(self, frame: Frame) -> np.ndarray:
        """Return the corners of all cells in the local coordinates of `frame`."""

    @abstractmethod
    def walls(self, only_with_jump: bool) -> Walls:
        """Return all walls, or only those across which M jumps."""

    @cached_property
    def M_with_air(self) -> np.ndarray:
        """M as rows, and a last row of zeros for `AIR`."""
        return np.vstack([self.M.reshape(-1, 3), np.zeros(3)])

    def has_jump(self, behind: np.ndarray, in_front: np.ndarray) -> np.ndarray:
        return (self.M_with_air[behind] != self.M_with_air[in_front]).any(axis=-1)

    def faces(self, frame: Frame) -> Faces | None:
        walls = self.walls(only_with_jump=True)
        return self._as_faces(walls, frame) if len(walls.corners) else None

    def _as_faces(self, walls: Walls, frame: Frame) -> Faces:
        """Make a face of each wall, and keep only the points that these use."""
        is_used = np.zeros(walls.corners.max() + 1, bool)
        is_used[walls.corners] = True
        points = self.points_in(frame)[: len(is_used)][is_used]
        corners = (np.cumsum(is_used) - 1)[walls.corners]
        count, corners_per_wall = corners.shape
        triangles = corners[:, TRIANGLES_OF_WALL[corners_per_wall]].reshape(-1, 3)
        is_material = self.M_with_air.any(axis=1).astype(float)
        return Faces(
            points=points,
            triangles=triangles,
            area_vectors=area_vectors(points[triangles]),
            labels=np.repeat(np.arange(count), corners_per_wall - 2),
            behind=walls.behind,
            in_front=walls.in_front,
            material_jumps=is_material[walls.behind] - is_material[walls.in_front],
            owners=np.zeros(count, int),
            owner_sizes=np.full(count, float(length(np.ptp(points, axis=0)))),
        )

    def centroids(self, frame: Frame) -> np.ndarray:
        is_material = self.M_with_air[:-1].any(axis=1)
        weights = self.volumes * is_material if is_material.any() else self.volumes
        return (weights @ frame.local(self.region_centres()) / weights.sum())[None]

    def mean_H_of(
        self, distributions: Sequence[Distribution[Surfaces]], frame: Frame, backend: Backend, allowed_error: float
    ) -> Estimate:
        """Return the mean in each cell of the H of some distributions, which lie in `frame`."""
        if not distributions:
            return Estimate(np.zeros((len(self.volumes), 3)))
        walls = self._as_faces(self.walls(only_with_jump=False), frame)
        return mean_H_in_cells(walls, frame, self.volumes / frame.unit**3, distributions, backend, allowed_error)


class SeparateCells(Member):
    """Some cells of a set, each as a body with all its own walls. Their `corners` are in the frame of their group."""

    def __init__(self, cells: CellSet, numbers: np.ndarray, corners: np.ndarray) -> None:
        self._cells = cells
        self._numbers = numbers
        self._corners = corners

    @property
    def body_count(self) -> int:
        return len(self._corners)

    @property
    def volumes(self) -> np.ndarray:
        return self._cells.volumes[self._numbers]

    @property
    def bounds(self) -> np.ndarray:
        return self._cells.bounds

    def centroids(self, frame: Frame) -> np.ndarray:
        return self._corners.mean(axis=1)

    def faces(self, frame: Frame) -> Faces:
        count, corners_per_cell, _ = self._corners.shape
        walls_per_cell, corners_per_wall = self._cells.walls_of_cell.shape
        of_one_cell = self._cells.walls_of_cell[:, TRIANGLES_OF_WALL[corners_per_wall]].reshape(-1, 3)
        triangles = (corners_per_cell * np.arange(count)[:, None, None] + of_one_cell).reshape(-1, 3)
        points = self._corners.reshape(-1, 3)
        owners = np.repeat(np.arange(count), walls_per_cell)
        # On an edge the fields of neighbouring cells diverge against each other, so all need the same tolerances.
        size = float(length(np.ptp(self.bounds, axis=0))) / frame.unit
        return Faces(
            points=points,
            triangles=triangles,
            area_vectors=area_vectors(points[triangles]),
            labels=np.repeat(np.arange(len(owners)), corners_per_wall - 2),
            behind=owners,
            in_front=np.full(len(owners), AIR),
            material_jumps=np.ones(len(owners)),
            owners=owners,
            owner_sizes=np.full(len(owners), size),
        )
