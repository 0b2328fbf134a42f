"""An array of equal boxes, each with its own magnetization."""

from dataclasses import dataclass
from itertools import permutations
from math import prod
from typing import Any, Self

import numpy as np

from ...backends.protocol import Backend
from ...bodies.group import AIR
from ...geometry.frame import Frame
from ...numerics.estimate import Estimate
from ...numerics.quadrature import tensor_nodes
from ...operators.choice import plan
from ...operators.convolution import Convolution, MeanInBoxes
from ...sources.box_array import BoxArray
from ...tools import arguments
from ...tools.arrays import frozen
from ...tools.caching import HOST_CACHE
from ...tools.errors import InputError
from ...tools.memory import require_memory
from .cell_set import CellSet, Walls
from .part import Arrays

# A wall takes this much as a source: its triangles, its edges and their frames.
BYTES_PER_WALL = 900


@dataclass(frozen=True, eq=False)
class Boxes(CellSet):
    M: np.ndarray  # (nx, ny, nz, 3)
    spacing: np.ndarray
    centre: np.ndarray
    axes: np.ndarray  # the array's own, as columns

    kind = "boxes"
    # Corner 4 i + 2 j + k lies at the high end of the axes whose index is 1. Each tetrahedron is a path from 0 to 7.
    walls_of_cell = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    tetrahedra_of_cell = np.array([np.cumsum((0, *steps)) for steps in permutations((4, 2, 1))])

    @classmethod
    def checked(cls, M: Any, spacing: Any, center: Any, axes: Any = None) -> Self:
        """Build the part from a user's arguments."""
        M = arguments.vectors("M", M)
        if M.ndim != 4 or not M.size:
            raise InputError(f"M must have shape (nx, ny, nz, 3); got shape {M.shape}")
        return cls(
            M.copy(),
            arguments.one_or_three("spacing", spacing),
            arguments.vector("center", center),
            np.eye(3) if axes is None else arguments.rotation("axes", axes),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.M.shape[:3]

    def _offsets(self, counts: Any) -> np.ndarray:
        """Return the offsets from the centre of a grid with this array's spacing and so many points."""
        along_axes = [
            (np.arange(count) - (count - 1) / 2) * step for count, step in zip(counts, self.spacing, strict=True)
        ]
        return tensor_nodes(along_axes).reshape(-1, 3) @ self.axes.T

    def points_in(self, frame: Frame) -> np.ndarray:
        return (self.centre - frame.origin + self._offsets(np.add(self.shape, 1))) / frame.unit

    def cell_corners(self, frame: Frame) -> np.ndarray:
        points = self.points_in(frame).reshape(*np.add(self.shape, 1), 3)
        windows = np.lib.stride_tricks.sliding_window_view(points, (2, 2, 2), axis=(0, 1, 2))
        return np.moveaxis(windows, 3, -1).reshape(-1, 8, 3)

    def region_centres(self) -> np.ndarray:
        return self.centre + self._offsets(self.shape)

    @property
    def volumes(self) -> np.ndarray:
        return np.full(prod(self.shape), self.spacing.prod())

    @property
    def bounds(self) -> np.ndarray:
        return self.centre + np.outer([-0.5, 0.5], np.abs(self.axes) @ (self.spacing * self.shape))

    def walls(self, only_with_jump: bool) -> Walls:
        across_axes = [self._walls_across(axis, only_with_jump) for axis in range(3)]
        return Walls(*map(np.concatenate, zip(*across_axes, strict=True)))

    def _walls_across(self, axis: int, only_with_jump: bool) -> Walls:
        cells = np.arange(prod(self.shape)).reshape(self.shape)
        behind = np.insert(cells, 0, AIR, axis)
        in_front = np.insert(cells, self.shape[axis], AIR, axis)
        is_kept = self.has_jump(behind, in_front) if only_with_jump else np.ones(behind.shape, bool)
        # The other two axes are likely to need as much.
        require_memory(3.0 * BYTES_PER_WALL * is_kept.sum(), f"the walls of {cells.size:,} cells")
        _, points_y, points_z = np.add(self.shape, 1)
        strides = np.array([points_y * points_z, points_z, 1])
        _, u, v = np.roll(strides, -axis)
        lowest_corners = np.argwhere(is_kept) @ strides
        return Walls(lowest_corners[:, None] + [0, u, u + v, v], behind[is_kept], in_front[is_kept])

    def convolution(self, backend: Backend, dtype: np.dtype) -> Convolution:
        """Plan the operator from M to the mean of H in each box. One that would not fit is refused."""
        operator = plan(MeanInBoxes(BoxArray(self.shape, self.spacing, self.axes), backend, dtype))
        assert isinstance(operator, Convolution)
        with backend.working(operator.needed_bytes(), f"the field of {prod(self.shape):,} boxes"):
            return operator

    def mean_H_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        def compute() -> np.ndarray:
            operator = self.convolution(backend, np.dtype(np.float64))
            return frozen(backend.download(operator.apply(backend.upload(self.M.reshape(-1, 3)))))

        # It is exact, so the energy and every round of a search for its magnitude can share it.
        return Estimate(HOST_CACHE.get(self, ("mean H", backend.name), compute))

    def moved(self, rotation: np.ndarray | None, shift: np.ndarray) -> Self:
        turn = np.eye(3) if rotation is None else rotation
        return type(self)(self.M @ turn.T, self.spacing, turn @ self.centre + shift, turn @ self.axes)

    def state(self) -> Arrays:
        return {"M": self.M, "spacing": self.spacing, "center": self.centre, "axes": self.axes}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        return cls.checked(state["M"], state["spacing"], state["center"], state["axes"])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.M, self.spacing, self.centre, self.axes)
