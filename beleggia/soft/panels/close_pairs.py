"""The pairs of a point and a panel for which the panel's own nodes are too few, and their integrals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...backends.formulas import PANEL_FIELDS, PANEL_SOLID_ANGLES
from ...backends.layouts import INTERVALS_AT_ONCE
from ...backends.protocol import Backend
from ...geometry.box_tree import BoxTree, overlapping, spatial_order
from ...numerics.quadrature import gauss, lagrange_series
from ...tools.arrays import chunks, length
from ...tools.caching import cached_property
from .panels import Panels, alike

Value = TypeVar("Value")

# An error in the solid angle that would unsettle the equation, however little the potential varies.
UNSETTLING = 3e-3
DISTANCES_TRIED = 2.0 ** np.arange(-4, 8, 0.25)


@dataclass(frozen=True, eq=False)
class ClosePairs:
    """For the solid angle, or for the `field`. Each pair that is left to the nodes errs by about `allowed` at most.

    The potential varies by all that it can over the distance `thickness`.
    """

    panels: Panels
    allowed: float
    thickness: float
    surface_tol: float
    field: bool = False

    @cached_property
    def _measures(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The area of each panel, and along each parameter its half length where its nodes are sparse, and a power."""
        panels = self.panels
        areas = np.bincount(panels.panel_of, length(panels.areas)) / (4 * np.pi)
        return areas, panels.sides * panels.stretches**0.6 / 2, np.maximum(2.0 * panels.orders - 1, 2)

    def _too_close(self, panel: np.ndarray | slice, distances: np.ndarray, heights: np.ndarray) -> np.ndarray:
        areas, halves, powers = (measure[panel] for measure in self._measures)
        loss = np.exp(-powers * np.arcsinh(distances[:, None] / halves))
        errors = np.minimum(heights * areas / (distances**3 + 1e-100), 1) * (loss[:, 0] + loss[:, 1])
        varying = 1 if self.field else np.minimum((distances + halves[:, 0] + halves[:, 1]) / self.thickness, 1)
        return (errors * varying > self.allowed) | (errors > UNSETTLING)

    @cached_property
    def _tree(self) -> BoxTree:
        (centres, axes, halves), sizes = self.panels.boxes, self._measures[1].max(axis=1)
        reaches = DISTANCES_TRIED[0] * sizes
        for tried in DISTANCES_TRIED:
            is_close = self._too_close(slice(None), tried * sizes, tried * sizes)
            reaches[is_close] = 1.2 * tried * sizes[is_close]
            if not is_close.any():
                break
        extents = (halves[:, None] @ np.abs(axes))[:, 0] + reaches[:, None]
        return BoxTree(centres - extents, centres + extents)

    def _pairs(self, points: np.ndarray) -> np.ndarray:
        (centres, axes, halves), found = self.panels.boxes, [np.zeros((0, 2), int)]
        for point, panel in overlapping(BoxTree(points, points), self._tree):
            own = np.abs(np.einsum("nij,nj->ni", axes[panel], points[point] - centres[panel]))
            distances = length(np.maximum(own - halves[panel], 0))
            flat = np.where(own[:, 2] > self.surface_tol / 4, own[:, 2], 0)
            heights = (
                distances + self.surface_tol
                if self.field
                else np.where(self.panels.is_flat[panel], flat, distances + self.surface_tol)
            )
            is_close = self._too_close(panel, distances, heights)
            found.append(np.column_stack([point[is_close], panel[is_close]]))
        return np.concatenate(found)

    @cached_property
    def _rule(self) -> np.ndarray:
        nodes = 4 if self.panels.orders.max() <= 3 and self.allowed > 1e-9 else 8
        # An interval's error follows from the largest ellipse about it that keeps clear of the point.
        widest = 2 / np.sinh(-np.log(10 * self.allowed * (30 if nodes == 4 else 1)) / (2 * nodes))
        return np.append(gauss(nodes), np.clip(widest, 0.7, 2.5))

    def _integrals(self, points: np.ndarray, backend: Backend) -> Iterator[tuple[np.ndarray, ...]]:
        kernel, width = (PANEL_FIELDS, 3) if self.field else (PANEL_SOLID_ANGLES, 1)
        pairs, nodes = self._pairs(points), len(self._rule) // 2
        for (rows, columns), own in alike(self.panels.orders[pairs[:, 1]]):
            room = width * (rows + 1) * columns + INTERVALS_AT_ONCE * nodes * (4 + columns)
            for part in chunks(len(own), 2**20 // (width * rows * columns)):
                chosen = pairs[own[part]]
                out, table = backend.xp.empty((len(chosen), width, rows, columns)), self.panels.rows.view(float)
                backend.run(kernel, len(chosen), room, table, points, chosen, self._rule, nodes, rows, columns, out)
                series = backend.download(out).reshape(-1, columns) @ lagrange_series(columns)
                weights = np.tensordot(series.reshape(-1, rows, columns), lagrange_series(rows), (1, 0)).swapaxes(1, 2)
                if self.field:
                    weights = weights / np.outer(gauss(rows)[1], gauss(columns)[1])
                taken = self.panels.nodes_of(chosen[:, 1]).reshape(len(chosen), -1)
                yield chosen[:, 0], taken, weights.reshape(len(chosen), width, -1)

    def visit(self, points: np.ndarray, backend: Backend, use: Callable[..., Value]) -> list[Value]:
        """`use(points, nodes, weights)` for batches of pairs: indices (n,) and (n, k), and (n, 1 or 3, k).

        The weights multiply the values on the nodes, or their current elements. No two threads share a point.
        """
        order, _ = spatial_order(points), self._tree

        def piece(part: slice) -> list[Value]:
            own = order[part]
            return [use(own[point], *rest) for point, *rest in self._integrals(points[own], backend)]

        size = np.clip(len(points) // 16, 256, backend.points_at_once // 4)
        return [made for some in backend.map(piece, chunks(len(points), size)) for made in some]
