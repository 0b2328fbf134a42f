"""The cells of a magnetization file are described here, in the file's own unit of length.

They are a `RectilinearCells` grid of boxes or a `VolumeMesh`. Both can average values on their nodes over their cells.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...conversion.elements import structured_cells
from ...geometry.polygons import Polygons
from ...numerics.quadrature import tensor_nodes
from ...tools.errors import InputError

# Below this, volumes and their products with fields stay well within the range of float64.
LARGEST_COORDINATE = 1e60
# Six digits, as %g writes, move a coordinate by 5e-6 of itself, and the grid that it is compared with by as much.
ROUNDING = 1e-5
# Far from the origin that rounding could hide a grid's unevenness, so it never excuses more than this share of a cell.
LARGEST_SHIFT = 0.02


@dataclass(frozen=True)
class VolumeMesh:
    """Volume cells of any shape, each listed by its corners among `points`."""

    points: np.ndarray
    cells: Polygons

    @classmethod
    def joined(cls, parts: list["VolumeMesh"]) -> "VolumeMesh":
        cells = []
        first_point = 0
        for part in parts:
            cells.append(Polygons(part.cells.corners + first_point, part.cells.counts))
            first_point += len(part.points)
        return cls(np.concatenate([part.points for part in parts]), Polygons.joined(cells))

    def cell_means(self, values: np.ndarray) -> np.ndarray:
        """Average the nodes' values, (nodes, width), over each cell's distinct corners."""
        means = np.empty((len(self.cells), values.shape[1]))
        for cell_indices, corners in self.cells.by_count():
            # A brick may repeat corners, to stand for a wedge or a tetrahedron.
            corners = np.sort(corners, axis=1)
            is_distinct = np.diff(corners, axis=1, prepend=-1) != 0
            sums = np.einsum("cnw,cn->cw", values[corners], is_distinct)
            means[cell_indices] = sums / is_distinct.sum(axis=1, keepdims=True)
        return means


@dataclass(frozen=True)
class RectilinearCells:
    """Boxes between the `walls` along each of three axes.

    The coordinates (u, v, w) of the walls stand for the point `origin + direction @ (u, v, w)`. Along the `flat_axes`
    the file has one layer of points, which does not settle the cells' thickness. In lists of cells or nodes, u varies
    fastest.
    """

    walls: list[np.ndarray]
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    direction: np.ndarray = field(default_factory=lambda: np.eye(3))
    flat_axes: tuple[int, ...] = ()

    @classmethod
    def regular(cls, low: np.ndarray, spacing: np.ndarray, shape: tuple[int, ...]) -> "RectilinearCells":
        """Make equal boxes from their lowest corner. A spacing of zero marks a layer of unknown thickness."""
        walls = [step * np.arange(count + 1) for step, count in zip(spacing, shape, strict=True)]
        flat_axes = tuple(axis for axis in range(3) if shape[axis] == 1 and not spacing[axis])
        return cls(walls, low, flat_axes=flat_axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(walls) - 1 for walls in self.walls)

    def cell_means(self, values: np.ndarray) -> np.ndarray:
        """Average the nodes' values, (nodes, width), over each cell's corners."""
        node_counts = [1 if axis in self.flat_axes else len(self.walls[axis]) for axis in range(3)]
        means = values.reshape(*node_counts[::-1], -1)
        # Averaging neighbours along each axis in turn gives the mean of a cell's corners.
        for axis, count in enumerate(node_counts[::-1]):
            if count > 1:
                means = (np.delete(means, 0, axis) + np.delete(means, -1, axis)) / 2
        return means.reshape(-1, values.shape[1])

    def with_thickness(self, thickness: float, scale: np.ndarray) -> "RectilinearCells":
        """Give the flat axes the extent that `scale` takes to `thickness`, half on each side of the points."""
        walls = list(self.walls)
        for axis in self.flat_axes:
            half = thickness / np.linalg.norm(scale * self.direction[:, axis]) / 2
            walls[axis] = walls[axis].mean() + np.array([-half, half])
        return replace(self, walls=walls)

    def as_mesh(self) -> VolumeMesh:
        """List the boxes as bricks, in the same order."""
        nodes = tensor_nodes(self.walls).swapaxes(0, 2).reshape(-1, 3)
        bricks = structured_cells(tuple(map(len, self.walls)))
        return VolumeMesh(self.origin + nodes @ self.direction.T, Polygons.regular(bricks))


def require_finite(*coordinates: np.ndarray) -> None:
    for values in coordinates:
        is_usable = np.abs(values) < LARGEST_COORDINATE
        if not is_usable.all():
            raise InputError(f"coordinates must be finite; got {values[~is_usable][0]}")


def rounding_allowance(coordinates: np.ndarray, step: float) -> float:
    """Return how far the rounding in a file may have moved these coordinates off a grid of this step."""
    return min(ROUNDING * float(np.abs(coordinates).max()), LARGEST_SHIFT * step)
