"""Panels at one level of refinement: their nodes, the area that each node stands for, and their sizes.

A panel is the image of the unit square of (x, y), through the graded parameters (s, t) of numerics/graded_maps.py. Its
nodes are those of a Gauss rule in x times one in y, whose lengths are the panel's two *orders*. A function is stored
as its values on the nodes, and is the polynomial in x and y through them. With orders (3, 2) and grading along x:

    y                         t
    ^  1    3    5            ^ 1  3            5
    |                  ->     |
    |  0    2    4            | 0  2            4
    +--------------> x        +--------------------> s

Nodes are numbered panel after panel, as drawn. Nothing joins the polynomials of neighbouring panels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.topology import group_rows
from ...numerics.graded_maps import HIGH, LOW, Graded, MappedPoints, graded, surface_at
from ...numerics.quadrature import gauss, lagrange_values
from ...tools.arrays import expand_runs, length, normalised, offsets_of
from ...tools.caching import cached_property
from .section_plane import SectionPlane

# A panel's size is measured on 3 × 3 samples, at these fractions of its sides. The fifth of them is its middle.
SAMPLED_FRACTIONS = np.array([0, 0.5, 1])
MIDDLE_SAMPLE = 4


def grouped_by(keys: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """Yield each distinct row of integers, and the indices at which it occurs. Panels of equal orders form a batch."""
    first_rows, group = group_rows(keys)
    for number, row in enumerate(first_rows):
        yield keys[row].tolist(), np.flatnonzero(group == number)


def node_polynomials(x: np.ndarray, order: int) -> np.ndarray:
    """Return, as (..., order), the polynomials that are 1 on one Gauss node of [0, 1] and 0 on the others."""
    return lagrange_values(2 * x - 1, order)


class PanelPoints(NamedTuple):
    """Points and their derivatives, each (panels, x, y, 3). `along_x` × `along_y` is the outward element of area.

    For that, `along_x` is the derivative times the panel's `sense`.
    """

    points: np.ndarray
    along_x: np.ndarray
    along_y: np.ndarray


class PanelBoxes(NamedTuple):
    """A box about each panel's samples. Its first axis is the longer side, and its last the outward normal."""

    centres: np.ndarray
    axes: np.ndarray  # (panels, 3, 3), as rows
    half_sides: np.ndarray


class PanelSamples(NamedTuple):
    points: np.ndarray  # (panels, 9, 3)
    tangents: np.ndarray  # (panels, 2, 9, 3): along each parameter, and as long as the panel is there


@dataclass(frozen=True, eq=False)
class Panels:
    """Each field has an entry for each panel."""

    rows: np.ndarray  # of `backends.layouts.PANEL`
    orders: np.ndarray  # (panels, 2)
    shell: np.ndarray  # the closed surface that it lies on

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _first_nodes(self) -> np.ndarray:
        return offsets_of(self.orders.prod(axis=1))

    @property
    def node_count(self) -> int:
        return int(self._first_nodes[-1])

    @cached_property
    def panel_of(self) -> np.ndarray:
        """The panel of each node."""
        return np.repeat(np.arange(len(self)), self.orders.prod(axis=1))

    @property
    def shells(self) -> np.ndarray:
        """The closed surface of each node."""
        return self.shell[self.panel_of]

    @cached_property
    def is_flat(self) -> np.ndarray:
        return (self.rows["bend"] == 0).all(axis=1)

    def nodes_of(self, batch: np.ndarray) -> np.ndarray:
        """Return the numbers (batch, x, y) of the nodes of some panels, which must have the same orders."""
        orders = self.orders[batch[0]]
        return self._first_nodes[batch, None, None] + np.arange(orders.prod()).reshape(orders)

    def at(self, batch: np.ndarray, x: np.ndarray, y: np.ndarray) -> PanelPoints:
        """Evaluate some panels at every combination of x and y."""
        rows = self.rows[batch]
        s = graded(rows["grading"][:, [0]], x)
        t = graded(rows["grading"][:, [1]], y)
        surface = surface_at(rows, s.value, t.value)
        along_x = surface.along_s * (rows["sense"][:, None] * s.derivative)[:, :, None, None]
        along_y = surface.along_t * t.derivative[:, None, :, None]
        return PanelPoints(surface.points, along_x, along_y)

    @cached_property
    def _points_and_areas(self) -> tuple[np.ndarray, np.ndarray]:
        points, areas = np.empty((2, self.node_count, 3))
        for (order_x, order_y), batch in grouped_by(self.orders):
            x, weights_x = gauss(order_x)
            y, weights_y = gauss(order_y)
            nodes = self.nodes_of(batch)
            points[nodes], along_x, along_y = self.at(batch, x, y)
            areas[nodes] = np.cross(along_x, along_y) * np.outer(weights_x, weights_y)[..., None]
        # All nodes of a flat panel get one normal. Near an apex, round-off would tilt the product of the tangents.
        is_on_flat = self.is_flat[self.panel_of]
        normals = self.normals[self.panel_of[is_on_flat]]
        areas[is_on_flat] = length(areas[is_on_flat])[:, None] * normals
        return points, areas

    @property
    def points(self) -> np.ndarray:
        """The position of each node, (nodes, 3)."""
        return self._points_and_areas[0]

    @property
    def areas(self) -> np.ndarray:
        """The area that each node stands for, as an outward vector."""
        return self._points_and_areas[1]

    @cached_property
    def _parameter_ends(self) -> Graded:
        """The two parameters at x or y = 0 and 1, as (panels, parameter, end)."""
        return graded(self.rows["grading"][:, :, None], np.array([0.0, 1.0]))

    @cached_property
    def _parameter_spans(self) -> np.ndarray:
        ends = self._parameter_ends.value
        return ends[..., 1] - ends[..., 0]

    def _evenly_at(self, fractions: np.ndarray) -> MappedPoints:
        parameters = self._parameter_ends.value[..., :1] + self._parameter_spans[..., None] * fractions
        return surface_at(self.rows, parameters[:, 0], parameters[:, 1])

    def even_points(self, fractions: np.ndarray) -> np.ndarray:
        """Return the points (panels, n, n, 3) at n fractions of both sides of each panel, whatever its grading."""
        return self._evenly_at(fractions).points

    @cached_property
    def _samples(self) -> PanelSamples:
        surface = self._evenly_at(SAMPLED_FRACTIONS)
        derivatives = np.stack([surface.along_s, surface.along_t], axis=1).reshape(-1, 2, 9, 3)
        return PanelSamples(surface.points.reshape(-1, 9, 3), derivatives * self._parameter_spans[..., None, None])

    @property
    def middle_tangents(self) -> np.ndarray:
        """The vectors (panels, 2, 3) that span each panel along its two parameters, through its middle."""
        return self._samples.tangents[:, :, MIDDLE_SAMPLE]

    @cached_property
    def normals(self) -> np.ndarray:
        """The outward unit normal in the middle of each panel."""
        along_s, along_t = self.middle_tangents.swapaxes(0, 1)
        return normalised(np.cross(along_s, along_t)) * self.rows["sense"][:, None]

    @cached_property
    def sides(self) -> np.ndarray:
        """The greatest length along each parameter, (panels, 2)."""
        return length(self._samples.tangents).max(axis=2)

    @cached_property
    def stretches(self) -> np.ndarray:
        """How many times wider the grading spaces the nodes at the far end than no grading would, (panels, 2)."""
        return self._parameter_ends.derivative[..., 1] / self._parameter_spans

    @cached_property
    def boxes(self) -> PanelBoxes:
        along_s = self.middle_tangents[:, 0]
        along_t = self.middle_tangents[:, 1]
        is_s_longer = length(along_s) > length(along_t)
        first_axes = normalised(np.where(is_s_longer[:, None], along_s, along_t))
        axes = np.stack([first_axes, np.cross(self.normals, first_axes), self.normals], axis=1)
        middles = self._samples.points[:, MIDDLE_SAMPLE]
        coordinates = (self._samples.points - middles[:, None]) @ axes.swapaxes(1, 2)
        low = coordinates.min(axis=1)
        high = coordinates.max(axis=1)
        centres = middles + (((low + high) / 2)[:, None] @ axes)[:, 0]
        return PanelBoxes(centres, axes, (high - low) / 2)

    def height_ranges(self, plane: SectionPlane, surface_tol: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest height of each panel's samples over a plane."""
        heights = plane.heights(self._samples.points, surface_tol)
        return heights.min(axis=1), heights.max(axis=1)

    def crossed_by(self, plane: SectionPlane, surface_tol: float) -> np.ndarray:
        lowest, highest = self.height_ranges(plane, surface_tol)
        return (lowest < 0) & (highest > 0)

    def split(self, counts: np.ndarray, orders: np.ndarray) -> "Panels":
        """Cut each panel evenly in x and y into `counts` smaller ones of these `orders`; both are (panels, 2).

        The parts of a panel are consecutive, and numbered as its nodes are.
        """
        parent, number = expand_runs(counts.prod(axis=1))
        position = np.column_stack(np.divmod(number, counts[parent, 1]))
        parent_grading = self.rows["grading"][parent]
        low = parent_grading[..., LOW]
        step = (parent_grading[..., HIGH] - low) / counts[parent]
        rows = self.rows[parent]
        rows["grading"][..., LOW] = low + step * position
        rows["grading"][..., HIGH] = low + step * (position + 1)
        return Panels(rows, orders[parent], self.shell[parent])
