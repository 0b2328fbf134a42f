"""The surfaces of ellipsoids and bodies of revolution, each with a closed form of its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import calibration
from ..backends.formulas import CURVED_AMPLITUDE, Formula, Quantity
from ..backends.layouts import CURVED, width_of
from ..backends.protocol import Backend, Table
from ..backends.tables import LOCAL, PLAIN_HEAD
from ..geometry.curved_shape import Shape, SurfacePoints
from ..geometry.frame import Frame
from ..numerics.solid_harmonics import generating_vectors, harmonic_count, packed_from_generating
from ..tools.arrays import chunks, expand_runs, length, offsets_of
from ..tools.caching import cached_property
from .interface import Clusters, Strengths, Surfaces

# The transform of a slanted side is a quadrature whose nodes grow with k. At this local k one value takes a second.
HIGHEST_K_OF_SLANTED_SIDES = 1e5
# The gradient of a body of revolution is taken by differences. Its noise is this times M over the length on which the
# field varies.
DIFFERENCE_NOISE = 4e-11
# The moments of this many bodies are computed together, which keeps their arrays within a few tens of megabytes.
MOMENTS_AT_ONCE = 512
# A shape's `term_size` adds all its terms as positive. Their roundings are independent, and come to about this share.
ROUNDING_SHARE_OF_TERMS = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class CurvedSurfaces(Surfaces):
    """An item is a whole body. Item i is `centres[i] + units[i] * axes[i] @ x`, for the points x of `shapes[i]`."""

    shapes: Sequence[Shape]
    centres: np.ndarray
    axes: np.ndarray
    units: np.ndarray

    leaf_size = 1

    @property
    def mesh(self) -> None:
        return None

    def subset(self, items: np.ndarray) -> "CurvedSurfaces":
        return CurvedSurfaces(
            shapes=[self.shapes[item] for item in items.tolist()],
            centres=self.centres[items],
            axes=self.axes[items],
            units=self.units[items],
            owners=self.owners[items],
            surface_tol=self.surface_tol[items],
            edge_floor=self.edge_floor[items],
        )

    @cached_property
    def _distinct_shapes(self) -> tuple[list[Shape], np.ndarray]:
        """The distinct shapes, and which of them each item has. Many copies of one shape are then handled together."""
        numbers: dict[bytes, int] = {}
        distinct: list[Shape] = []
        shape_of_item = np.empty(len(self.shapes), int)
        for item, shape in enumerate(self.shapes):
            key = shape.half.tobytes() + shape.sides.tobytes()
            if key not in numbers:
                numbers[key] = len(distinct)
                distinct.append(shape)
            shape_of_item[item] = numbers[key]
        return distinct, shape_of_item

    def by_shape(self, items: np.ndarray) -> Iterator[tuple[Shape, np.ndarray]]:
        """Yield each shape that occurs among the items, with the positions in `items` that have it."""
        distinct, shape_of_item = self._distinct_shapes
        if not len(items):
            return
        order = np.argsort(shape_of_item[items], kind="stable")
        for positions in np.split(order, np.flatnonzero(np.diff(shape_of_item[items[order]])) + 1):
            yield distinct[shape_of_item[items[positions[0]]]], positions

    def per_item(self, measure: Callable[[Shape], Any]) -> np.ndarray:
        """Return `measure(shape)` for each item."""
        distinct, shape_of_item = self._distinct_shapes
        return np.array([measure(shape) for shape in distinct])[shape_of_item]

    def in_shape_coordinates(self, items: Any, points: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...ij->...j", points - self.centres[items], self.axes[items]) / self.units[items, None]

    def heights(self, items: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return about how far the points (n, k, 3) lie outside the items (n,). It is negative inside."""
        heights = np.empty(points.shape[:2])
        for shape, rows in self.by_shape(items):
            of_rows = items[rows, None]
            heights[rows] = shape.height(self.in_shape_coordinates(of_rows, points[rows])) * self.units[of_rows]
        return heights

    def within_reach(self, points: np.ndarray, reach: float) -> np.ndarray:
        """Return which points may lie within `reach` of any of the surfaces."""
        low, high = self.boxes
        may_reach = ((low - reach < points.max(axis=0)) & (high + reach > points.min(axis=0))).all(axis=1)
        is_close = np.zeros(len(points), bool)
        for item in np.flatnonzero(may_reach).tolist():
            heights = self.shapes[item].height(self.in_shape_coordinates(item, points))
            is_close |= np.abs(heights) * self.units[item] < reach
        return is_close

    @cached_property
    def spheres(self) -> np.ndarray:
        return np.column_stack([self.centres, self.units * self.per_item(lambda shape: shape.radius)])

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each item's lowest and highest corner, (2, items, 3)."""
        reaches = np.empty((2, len(self), 3))
        for shape, items in self.by_shape(np.arange(len(self))):
            reaches[0, items] = -shape.support(-self.axes[items])
            reaches[1, items] = shape.support(self.axes[items])
        return self.centres + self.units[:, None] * reaches

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.boxes[0].min(axis=0), self.boxes[1].max(axis=0)])

    @cached_property
    def costs(self) -> np.ndarray:
        return self.per_item(_cost_of_shape)

    @cached_property
    def unit_charges(self) -> np.ndarray:
        return self.units**2 * self.per_item(lambda shape: shape.area) / (4 * np.pi)

    @cached_property
    def unit_term_sizes(self) -> np.ndarray:
        return self.units * self.per_item(lambda shape: shape.term_size) * ROUNDING_SHARE_OF_TERMS

    def formula(self, quantity: Quantity) -> Formula:
        assert quantity.curved
        return quantity.curved

    def largest_densities(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        # Somewhere on a closed surface the normal is parallel to M, and somewhere across it.
        return np.ones(len(self)) if strengths is None else length(strengths)

    def gradient_noise(self, M: np.ndarray, points: np.ndarray) -> float:
        """Estimate the noise in the gradient of H at the points, which bodies of revolution take by differences."""
        walls = self.units * self.per_item(lambda shape: 2 * shape.volume / shape.area if len(shape.sides) else np.inf)
        radii = self.spheres[:, 3]
        nearest_points = np.clip(self.centres, points.min(axis=0), points.max(axis=0))
        distances = np.maximum(length(nearest_points - self.centres) - radii, 0)
        # Close by, the field varies over a wall's thickness. Far off it is a dipole's, and falls with the fourth power.
        lengths = np.maximum(walls, distances**4 / radii**3)
        return float((DIFFERENCE_NOISE * length(M) / lengths).max())

    @cached_property
    def _row_offsets(self) -> np.ndarray:
        """Where each item starts among all items' rows. Its own row is followed by four numbers for each side."""
        return offsets_of(width_of(CURVED) + 4 * self.per_item(lambda shape: len(shape.sides)))

    def _rows_in(self, frame: Frame, strengths: Strengths) -> np.ndarray:
        """Return the rows of all items one after another, with the lengths that `frame` gives them."""
        rows = np.zeros(len(self), CURVED)
        rows["sides"] = self.per_item(lambda shape: len(shape.sides))
        rows["upright"] = self.per_item(lambda shape: shape.upright)
        rows["centre"] = frame.world(self.centres)
        rows["axes"] = self.axes.swapaxes(1, 2)
        rows["half"] = self.per_item(lambda shape: shape.half)
        rows["unit"] = self.units * frame.unit
        rows["surface_tol"] = self.surface_tol / self.units
        rows["edge_floor"] = self.edge_floor / self.units
        # The transform is D(k) times (constant + k · M).
        if strengths is None:
            rows["constant"] = 1
        else:
            rows["M"] = strengths
        numbers = np.empty(self._row_offsets[-1])
        for shape, items in self.by_shape(np.arange(len(self))):
            sides = np.tile(shape.sides.ravel(), (len(items), 1))
            with_sides = np.hstack([rows[items].view(float).reshape(len(items), -1), sides])
            numbers[self._row_offsets[items, None] + np.arange(with_sides.shape[1])] = with_sides
        return numbers

    def item_rows(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        return self._rows_in(LOCAL, strengths)

    def table_rows(
        self,
        backend: Backend,
        item_rows: np.ndarray,
        items: np.ndarray,
        clusters: np.ndarray,
        head: np.ndarray = PLAIN_HEAD,
    ) -> tuple[Any, np.ndarray]:
        sizes = np.diff(self._row_offsets)[items]
        item, position = expand_runs(sizes)
        numbers = item_rows[self._row_offsets[items][item] + position]
        return backend.upload(np.append(head, numbers)), len(head) + offsets_of(sizes)

    def moments(
        self, backend: Backend, quantity: Quantity, strengths: Strengths, clusters: Clusters, order: int
    ) -> Any:
        """Each cluster must be empty, or be one item with its own sphere.

        By the divergence theorem, the charges M·n sum any function f as the volume integral of M · grad f. For the
        generating function f = (k · x)^n / n! that is M·k times the shape's integral of the next lower power.
        """
        moments = np.zeros((len(clusters.spheres), quantity.channels, 2 * harmonic_count(order)))
        k = generating_vectors(order)
        filled = np.flatnonzero(np.diff(clusters.starts))
        item_of = clusters.members[clusters.starts[filled]]
        for shape, positions in self.by_shape(item_of):
            for batch in chunks(len(positions), MOMENTS_AT_ONCE):
                items = item_of[positions[batch]]
                lower_powers = shape.power_integrals(k @ self.axes[items], order - 1)
                powers = np.pad(lower_powers, ((0, 0), (0, 0), (1, 0)))
                jumps = None if strengths is None else strengths[items, None]
                slopes = self.densities(quantity.channels, jumps, np.broadcast_to(k, (len(items), *k.shape)))
                # A moment is the sum of f(x / R) over 4π R, and the gradient brings another 1 / R. With the volume's
                # unit³ over R² = (unit × the shape's radius)², one unit is left.
                scales = self.units[items] / (4 * np.pi * shape.radius**2)
                generating = np.einsum("i,ian,iac->icna", scales, powers, slopes)
                moments[filled[positions[batch]]] = packed_from_generating(generating)
        return backend.upload(moments)

    def amplitude_cost(self, quantity: Quantity) -> float:
        # Bessel functions cost about half as much as the elliptic integrals of the field.
        return float(self.costs.sum()) / 2

    def amplitude_table(self, strengths: Strengths, cutoff: float, frame: Frame | None = None) -> Table:
        frame = frame or LOCAL
        numbers = np.append((cutoff / frame.unit) ** 2, self._rows_in(frame, strengths))
        return Table.of_items(CURVED_AMPLITUDE, numbers, 1 + self._row_offsets, self.costs)

    @property
    def highest_k(self) -> float:
        return HIGHEST_K_OF_SLANTED_SIDES if self.per_item(_has_slanted_side).any() else np.inf

    @cached_property
    def _patches(self) -> tuple[np.ndarray, np.ndarray]:
        """The item of each patch, and its number among that item's patches."""
        return expand_runs(self.per_item(lambda shape: shape.patches))

    @property
    def patch_items(self) -> np.ndarray:
        return self._patches[0]

    def points_on_patches(self, patches: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        items = self._patches[0][patches]
        patch_of_shape = self._patches[1][patches]
        places = np.empty((*u.shape, 3))
        normals = np.empty((*u.shape, 3))
        areas = np.empty(u.shape)
        bending = np.empty((*u.shape, 3, 3))
        for shape, rows in self.by_shape(items):
            on_shape = shape.surface(patch_of_shape[rows, None], u[rows], v[rows])
            places[rows], normals[rows], areas[rows], bending[rows] = on_shape
        axes = self.axes[items]
        axes_as_rows = axes.swapaxes(1, 2)
        units = self.units[items, None, None]
        return SurfacePoints(
            self.centres[items, None] + places @ (units * axes_as_rows),
            normals @ axes_as_rows,
            areas * units[..., 0] ** 2,
            axes[:, None] @ bending @ (axes_as_rows / units)[:, None],
        )


def _has_slanted_side(shape: Shape) -> bool:
    return len(shape.sides) > 0 and not shape.upright


def _cost_of_shape(shape: Shape) -> int:
    if not len(shape.sides):
        return calibration.ELLIPSOID_TERMS
    if _has_slanted_side(shape):
        return calibration.SLANTED_SIDE_TERMS * len(shape.sides)
    # A side is (r1, z1, r2, z2). The formula needs only those along the axis.
    return calibration.UPRIGHT_WALL_TERMS * int(np.sum(shape.sides[:, 1] != shape.sides[:, 3]))
