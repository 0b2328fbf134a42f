"""The map from the regions' M to H at points, or to its component along one axis. Lengths are local."""

from threading import Lock
from typing import Any

import numpy as np

from ...backends.layouts import GROUP_SIZE
from ...backends.protocol import Backend
from ...operators.hierarchical.elements import ElementTree, Outlines
from ...operators.hierarchical.matrix import HierarchicalMatrix
from ...operators.multipole.expansions import HIGHEST_ORDER, order_for
from ...sources.point_sources import dipole_moments
from ...tools.arrays import COMPONENT_OF, chunks
from .region_fields import RegionFields
from .regions import Regions

# Smaller leaves have fewer near blocks, but more translations in each product. That of the points is a whole number of
# the kernels' groups.
REGIONS_PER_LEAF = 24
POINTS_PER_LEAF = 2 * GROUP_SIZE
# The matrix chooses among the usual order plus these. Points that are far from the regions need the fewest, and points
# among them the most.
EXTRA_ORDERS = (1, 4, 7)
# The dense matrix is filled for so many regions at a time, whose table takes some megabytes, and in pieces of so many
# pairs of a point and a region, which stay in cache.
REGIONS_AT_ONCE = 2**10
PAIRS_AT_ONCE = 2**14


class Sensors:
    """Points as the elements of a hierarchical matrix. Each measures H along the rows of `directions`."""

    volumes = None

    def __init__(self, points: np.ndarray, directions: np.ndarray) -> None:
        self.points = points
        self.directions = directions
        self.width = len(directions)

    @property
    def outlines(self) -> Outlines:
        return Outlines(self.points[:, None], np.zeros(len(self.points)))

    def moments(self, elements: np.ndarray, spheres: np.ndarray, order: int, backend: Backend) -> np.ndarray:
        return dipole_moments(self.points[elements], self.directions, spheres, order, backend)


class MapToPoints:
    """The matrix is filled at the first product, since `fill_dense` has no need of it."""

    def __init__(self, regions: Regions, sensors: Sensors, backend: Backend, tol: float) -> None:
        self._regions = regions
        self._sensors = sensors
        self.width = sensors.width
        self._backend = backend
        self._tol = tol
        # This takes the six components of N to the entries of H = -N M along the sensors' directions, (6, width × 3).
        entry_of_component = np.eye(6)[:, COMPONENT_OF]
        self._entries_of_components = -np.einsum("wi,cij->cwj", sensors.directions, entry_of_component).reshape(6, -1)
        rows = ElementTree(sensors, POINTS_PER_LEAF, backend)
        columns = ElementTree(regions, REGIONS_PER_LEAF, backend)
        orders = sorted({min(order_for(tol) + extra, HIGHEST_ORDER) for extra in EXTRA_ORDERS})
        self._matrix = HierarchicalMatrix(rows, columns, self._near_blocks, orders, tol)
        self._is_filled = False
        self._filling = Lock()

    def product(self, x: Any, is_transposed: bool = False) -> Any:
        """Multiply M, (regions, 3), or for the transpose H, (points, width). Both are on the device."""
        if not self._is_filled:
            with self._filling:
                if not self._is_filled:
                    self._matrix.fill()
                    self._is_filled = True
        return self._matrix.product(x, is_transposed)

    def _entries(self, fields: RegionFields, regions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the entries of each row's region at the row's points, (rows, nodes, width, 3)."""
        tensors = fields.at(regions, points)
        return (tensors.reshape(-1, 6) @ self._entries_of_components).reshape(*tensors.shape[:2], -1, 3)

    def _near_blocks(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        regions, positions, counts = np.unique(columns, return_inverse=True, return_counts=True)
        fields = RegionFields(self._regions, regions, counts * rows.shape[1], self._backend, self._tol)
        points = np.repeat(self._sensors.points[rows], columns.shape[1], axis=0)
        entries = self._entries(fields, positions.ravel(), points)
        return entries.reshape(*columns.shape, *entries.shape[1:]).transpose(0, 2, 3, 1, 4)

    def fill_dense(self, out: np.ndarray) -> None:
        """Write every entry into `out`, (points, width, regions, 3)."""
        for columns in chunks(len(self._regions), REGIONS_AT_ONCE):
            self._fill_columns(np.arange(columns.start, columns.stop), out[:, :, columns])

    def _fill_columns(self, regions: np.ndarray, out: np.ndarray) -> None:
        points = self._sensors.points
        count = len(regions)
        fields = RegionFields(self._regions, regions, np.full(count, len(points)), self._backend, self._tol)

        def fill(rows: slice, columns: np.ndarray) -> np.ndarray:
            for_each_region = np.broadcast_to(points[rows], (len(columns), rows.stop - rows.start, 3))
            return self._entries(fields, columns, for_each_region).transpose(1, 2, 0, 3)

        def fill_rows(rows: slice) -> None:
            out[rows] = fill(rows, np.arange(count))

        if fields.has_large_bodies:
            # A multipole sum pays only if it gets all the points at once.
            for columns in chunks(count, PAIRS_AT_ONCE // len(points)):
                out[:, :, columns] = fill(slice(0, len(points)), np.arange(count)[columns])
        else:
            groups_at_once = max(PAIRS_AT_ONCE // (count * GROUP_SIZE), 1)
            self._backend.map(fill_rows, chunks(len(points), groups_at_once * GROUP_SIZE))
