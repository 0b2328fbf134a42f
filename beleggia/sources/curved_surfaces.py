"""The poles of curved bodies, each with a uniform magnetization."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.formulas import CURVED_AMPLITUDE, Formula, Quantity
from ..backends.layouts import CURVED, harmonic_count, width_of
from ..backends.protocol import Backend, PointGrid, Table
from ..backends.reference.moments import from_generating, null_vectors
from ..backends.tables import LOCAL, PLAIN_HEAD
from ..geometry.curved_shape import Shape, SurfacePoints
from ..geometry.frame import Frame
from ..tools.arrays import chunks, expand_runs, length, offsets_of
from ..tools.caching import cached_property
from .interface import Poles

# In rows of the closed form: an ellipsoid, a wall along the axis, and any side of a profile that has a slanted one.
ELLIPSOID_COST, WALL_COST, CONE_COST = 30, 30, 400

# Over M and the length on which the field varies.
DIFFERENCE_NOISE = 4e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class CurvedPoles(Poles):
    """Body i is `centres[i] + units[i] * axes[i] @ x` for the points x of its shape."""

    shapes: Sequence[Shape]
    centres: np.ndarray
    axes: np.ndarray
    units: np.ndarray
    leaf = 1

    @property
    def mesh(self) -> None:
        return None

    @cached_property
    def _kinds(self) -> tuple[list[Shape], np.ndarray]:
        """The distinct shapes, and which of them each item has."""
        numbers: dict[bytes, tuple[int, Shape]] = {}
        keys = (shape.half.tobytes() + shape.sides.tobytes() for shape in self.shapes)
        kind = [numbers.setdefault(key, (len(numbers), shape))[0] for key, shape in zip(keys, self.shapes, strict=True)]
        return [shape for _, shape in numbers.values()], np.array(kind)

    def alike(self, items: np.ndarray) -> Iterator[tuple[Shape, np.ndarray]]:
        """Each shape that occurs among the items, and where."""
        shapes, kind = self._kinds
        order = np.argsort(kind[items], kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(kind[items[order]])) + 1) if len(items) else ():
            yield shapes[kind[items[own[0]]]], own

    def each(self, measure: Any) -> np.ndarray:
        """`measure(shape)` for each item."""
        shapes, kind = self._kinds
        return np.array([measure(shape) for shape in shapes])[kind]

    def own(self, item: Any, points: np.ndarray) -> np.ndarray:
        """Points in the coordinates of an item's shape."""
        return np.einsum("...i,...ij->...j", points - self.centres[item], self.axes[item]) / self.units[item, None]

    @cached_property
    def _magnitudes(self) -> np.ndarray:
        return np.ones(len(self)) if self.M is None else length(self.M)

    @cached_property
    def spheres(self) -> np.ndarray:
        return np.column_stack([self.centres, self.units * self.each(lambda shape: shape.radius)])

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each item's lowest and highest corner, (2, items, 3)."""
        reaches = np.empty((2, len(self), 3))
        for shape, items in self.alike(np.arange(len(self))):
            reaches[:, items] = -shape.support(-self.axes[items]), shape.support(self.axes[items])
        return self.centres + self.units[:, None] * reaches

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.boxes[0].min(axis=0), self.boxes[1].max(axis=0)])

    @cached_property
    def costs(self) -> np.ndarray:
        def cost(shape: Shape) -> int:
            walls = int(np.sum(shape.sides[:, 1] != shape.sides[:, 3]))
            return WALL_COST * walls if shape.upright else CONE_COST * len(shape.sides) or ELLIPSOID_COST

        return self.each(cost)

    @property
    def wave_cost(self) -> float:
        return float(self.costs.sum()) / 2

    @property
    def highest_k(self) -> float:
        """A slanted side is a quadrature, whose nodes grow with k."""
        return np.inf if self.costs.max() < CONE_COST or self.each(lambda shape: shape.upright).all() else 1e5

    @property
    def strongest(self) -> float:
        return float(self._magnitudes.max())

    @cached_property
    def charges(self) -> np.ndarray:
        return self._magnitudes * self.units**2 * self.each(lambda shape: shape.area) / (4 * np.pi)

    @cached_property
    def term_sizes(self) -> np.ndarray:
        return self._magnitudes * self.units * self.each(lambda shape: shape.term_size) / 10

    def gradient_noise(self, points: np.ndarray) -> float:
        """A body of revolution's gradient is taken by differences, whose step follows its wall and the distance."""
        assert self.M is not None
        walls = self.units * self.each(lambda shape: 2 * shape.volume / shape.area if len(shape.sides) else np.inf)
        low, high = points.min(axis=0), points.max(axis=0)
        distances = length(np.clip(self.spheres[:, :3], low, high) - self.spheres[:, :3]) - self.spheres[:, 3]
        return float(
            (
                DIFFERENCE_NOISE
                * length(self.M)
                / np.maximum(walls, distances**4 / self.spheres[:, 3] ** 3 * (distances > 0))
            ).max()
        )

    def formula(self, quantity: Quantity) -> Formula:
        assert quantity.curved
        return quantity.curved

    def _packed(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """Each body's row, followed by its sides; and where each starts."""
        rows = np.zeros(len(self), CURVED)
        rows["sides"], rows["upright"] = self.each(lambda shape: (len(shape.sides), shape.upright)).T
        rows["centre"], rows["axes"] = frame.world(self.centres), self.axes.swapaxes(1, 2)
        rows["half"], rows["unit"] = self.each(lambda shape: shape.half), self.units * frame.unit
        rows["surface_tol"], rows["edge_floor"] = self.surface_tol / self.units, self.edge_floor / self.units
        rows["M"], rows["constant"] = (0, 1) if self.M is None else (self.M, 0)
        offsets = offsets_of(width_of(CURVED) + 4 * rows["sides"].astype(int))
        numbers = np.empty(offsets[-1])
        for shape, items in self.alike(np.arange(len(self))):
            own = np.hstack(
                [rows[items].view(float).reshape(len(items), -1), np.tile(shape.sides.ravel(), (len(items), 1))]
            )
            numbers[offsets[items, None] + np.arange(own.shape[1])] = own
        return numbers, offsets

    @cached_property
    def _local_rows(self) -> tuple[np.ndarray, np.ndarray]:
        return self._packed(LOCAL)

    def rows(
        self, engine: Backend, chosen: np.ndarray, clusters: np.ndarray, head: np.ndarray = PLAIN_HEAD
    ) -> tuple[Any, np.ndarray]:
        numbers, offsets = self._local_rows
        sizes = np.diff(offsets)[chosen]
        item, position = expand_runs(sizes)
        return engine.upload(np.append(head, numbers[offsets[chosen][item] + position])), len(head) + offsets_of(sizes)

    def moments(self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int) -> Any:
        """Each sphere is empty, or is that of one item. Its poles sum any f as the volume integral of M · grad f."""
        result, k = np.zeros((len(spheres), self.channels, 2 * harmonic_count(order))), null_vectors(order)
        filled = np.flatnonzero(np.diff(bounds))
        for shape, alike in self.alike(members[bounds[filled]]):
            for part in chunks(len(alike), 512):
                own = filled[alike[part]]
                items = members[bounds[own]]
                powers = np.pad(shape.power_integrals(k @ self.axes[items], order - 1), ((0, 0), (0, 0), (1, 0)))
                slopes = self.densities(np.broadcast_to(k, (len(own), *k.shape)), items[:, None])
                factors = self.units[items] / (4 * np.pi * shape.radius**2)
                result[own] = from_generating(np.einsum("i,ian,iac->icna", factors, powers, slopes))
        return engine.upload(result)

    def amplitude_table(self, cutoff: float, frame: Frame | None = None) -> Table:
        numbers, offsets = self._packed(frame) if frame else self._local_rows
        numbers = np.append((cutoff / (frame or LOCAL).unit) ** 2, numbers)
        return Table.of_items(CURVED_AMPLITUDE, numbers, 1 + offsets, self.costs)

    def near_surface(
        self, engine: Backend, grid: PointGrid, reach: float, terms: np.ndarray, tol: float, shifts: np.ndarray
    ) -> None:
        return None

    @cached_property
    def _patches(self) -> tuple[np.ndarray, np.ndarray]:
        return expand_runs(self.each(lambda shape: shape.patches))

    @property
    def patch_items(self) -> np.ndarray:
        return self._patches[0]

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        items, position = (values[patch] for values in self._patches)
        own = [np.empty((*u.shape, *shape)) for shape in ((3,), (3,), (), (3, 3))]
        for shape, alike in self.alike(items):
            for whole, part in zip(own, shape.surface(position[alike, None], u[alike], v[alike]), strict=True):
                whole[alike] = part
        axes, units = self.axes[items], self.units[items, None, None]
        back = axes.swapaxes(1, 2)
        bending = axes[:, None] @ own[3] @ (back / units)[:, None]
        return SurfacePoints(
            self.centres[items, None] + own[0] @ (units * back), own[1] @ back, own[2] * units[..., 0] ** 2, bending
        )

    def blurred(self, points: np.ndarray, reach: float) -> np.ndarray:
        found, (low, high) = np.zeros(len(points), bool), self.boxes
        around = (low - reach < points.max(axis=0)) & (high + reach > points.min(axis=0))
        for item in np.flatnonzero(around.all(axis=1)):
            found |= np.abs(self.shapes[int(item)].height(self.own(item, points))) * self.units[item] < reach
        return found
