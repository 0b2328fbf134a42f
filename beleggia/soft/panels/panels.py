"""Panels that carry polynomials: their nodes, and the same functions on finer panels. See kernels/panels.h."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legder, legvander

from ...geometry.topology import group_rows
from ...numerics.graded_maps import graded, surface_at
from ...numerics.quadrature import gauss, lagrange_series, lagrange_values
from ...tools.arrays import dot, expand_runs, length, normalised, offsets_of
from ...tools.caching import cached_property

# Across a section, a panel is summed along so many lines for each of its nodes.
LINES_PER_NODE = 16


def alike(keys: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each distinct row of whole numbers, and where it occurs."""
    first, group = group_rows(keys)
    for number, own in enumerate(first):
        yield keys[own].tolist(), np.flatnonzero(group == number)


def lagrange_slopes(x: np.ndarray, order: int) -> np.ndarray:
    """Of the polynomials on the Gauss nodes of [0, 1]."""
    return 2 * legvander(2 * x - 1, max(order - 2, 0)) @ legder(lagrange_series(order))


def ungraded(grading: np.ndarray, s: np.ndarray) -> np.ndarray:
    """The x at which a graded parameter is s, within its range."""
    power, steepness, low, high = np.moveaxis(grading, -1, 0)
    a = np.maximum(steepness, 1e-30)
    return np.clip((np.arcsinh(np.clip(s, 0, 1) ** (1 / power) * np.sinh(a)) / a - low) / (high - low), 0, 1)


def crossing(grading: np.ndarray, start: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """The x at which start + rise s changes its sign."""
    return ungraded(grading, -start / np.where(np.abs(rise) < 1e-200, 1e-200, rise))


@dataclass(frozen=True, eq=False)
class Panels:
    """Cell c has `orders[c]` Gauss nodes along its two parameters, and lies on the closed surface `shell[c]`."""

    rows: np.ndarray
    orders: np.ndarray
    shell: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def firsts(self) -> np.ndarray:
        """The number of each panel's first node, and last that of all."""
        return offsets_of(self.orders.prod(axis=1))

    @cached_property
    def panel_of(self) -> np.ndarray:
        return expand_runs(np.diff(self.firsts))[0]

    @property
    def shells(self) -> np.ndarray:
        """Of each node."""
        return self.shell[self.panel_of]

    @cached_property
    def is_flat(self) -> np.ndarray:
        return np.abs(self.rows["bend"]).max(axis=1) == 0

    def nodes_of(self, panels: np.ndarray) -> np.ndarray:
        """(panels, rows, columns), of panels with the same orders."""
        orders = self.orders[panels[0]]
        return self.firsts[panels, None, None] + np.arange(orders.prod()).reshape(orders)

    def at(self, panels: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """The points (panels, len(x), len(y), 3), and their slopes along x and y, whose product points outward."""
        rows = self.rows[panels]
        (s, ds), (t, dt) = (graded(rows["grading"][:, [axis]], own) for axis, own in enumerate((x, y)))
        points, along_s, along_t, _ = surface_at(rows, s, t)
        sense = rows["sense"][:, None]
        return points, along_s * (sense * ds)[:, :, None, None], along_t * dt[:, None, :, None]

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        points, areas = np.empty((2, self.firsts[-1], 3))
        for (rows, columns), panels in alike(self.orders):
            (x, across), (y, along), nodes = gauss(rows), gauss(columns), self.nodes_of(panels)
            points[nodes], a, b = self.at(panels, x, y)
            areas[nodes] = np.cross(a, b) * np.outer(across, along)[..., None]
        own, normals = self.is_flat[self.panel_of], self.boxes[1][self.panel_of, 2]
        areas[own] = (length(areas)[:, None] * normals)[own]
        return points, areas

    @property
    def points(self) -> np.ndarray:
        return self._nodes[0]

    @property
    def areas(self) -> np.ndarray:
        """The area that each node stands for, as an outward vector."""
        return self._nodes[1]

    def _evenly(self, fractions: np.ndarray) -> list[np.ndarray]:
        ends = graded(self.rows["grading"][:, :, None], np.array([0.0, 1.0]))[0]
        return surface_at(self.rows, *(ends[..., :1] + np.diff(ends) * fractions).swapaxes(0, 1))

    def even_points(self, fractions: np.ndarray) -> np.ndarray:
        """At these fractions of both sides of each panel, whatever its grading."""
        return self._evenly(fractions)[0]

    @cached_property
    def _samples(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nine points of each panel, evenly spread; the slopes there, along its whole length; and how it is graded."""
        ends, slopes = graded(self.rows["grading"][:, :, None], np.array([0.0, 1.0]))
        spans, (points, a, b, _) = ends[..., 1] - ends[..., 0], self._evenly(np.array([0, 0.5, 1]))
        tangents = np.stack([a, b], axis=1).reshape(-1, 2, 9, 3) * spans[..., None, None]
        return points.reshape(-1, 9, 3), tangents, slopes[..., 1] / spans

    @cached_property
    def sides(self) -> np.ndarray:
        """The greatest length along each parameter, (panels, 2)."""
        return length(self._samples[1]).max(axis=2)

    @property
    def stretches(self) -> np.ndarray:
        """By how much the grading thins the nodes out at the far end, (panels, 2)."""
        return self._samples[2]

    @cached_property
    def boxes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Centres, axes as rows, and half sides. The last axis is the outward normal in the middle."""
        points, tangents, _ = self._samples
        a, b = tangents[:, 0, 4], tangents[:, 1, 4]
        normals = normalised(np.cross(a, b)) * self.rows["sense"][:, None]
        longer = normalised(np.where((length(a) > length(b))[:, None], a, b))
        axes = np.stack([longer, np.cross(normals, longer), normals], axis=1)
        own = (points - points[:, 4:5]) @ axes.swapaxes(1, 2)
        low, high = own.min(axis=1), own.max(axis=1)
        return points[:, 4] + (((low + high) / 2)[:, None] @ axes)[:, 0], axes, (high - low) / 2

    def split(self, counts: np.ndarray) -> tuple["Panels", np.ndarray]:
        """Each panel cut into `counts` (panels, 2) of equal range, and the parent of each of those."""
        parent, position = expand_runs(counts.prod(axis=1))
        rows, place = self.rows[parent], np.column_stack(np.divmod(position, counts[parent, 1]))
        low, high = rows["grading"][..., 2].copy(), rows["grading"][..., 3]
        step = (high - low) / counts[parent]
        rows["grading"][..., 2], rows["grading"][..., 3] = low + step * place, low + step * (place + 1)
        return Panels(rows, self.orders[parent], self.shell[parent]), parent

    def currents(self, values: np.ndarray, counts: np.ndarray, orders: np.ndarray) -> tuple["Panels", np.ndarray]:
        """n × ∇values, as the current element of each node of the panels when they are split and given these orders."""
        fine, parent = self.split(counts)
        fine = replace(fine, orders=orders[parent])
        elements, starts = np.empty((fine.firsts[-1], 3)), offsets_of(counts.prod(axis=1))
        for key, panels in alike(np.hstack([self.orders, counts, orders])):
            (old, pieces, new), own = np.reshape(key, (3, 2)), values[self.nodes_of(panels)]
            x, y = (
                ((np.arange(n)[:, None] + gauss(order)[0]) / n).ravel() for n, order in zip(pieces, new, strict=True)
            )
            weights = np.outer(*(np.tile(gauss(order)[1], n) / n for n, order in zip(pieces, new, strict=True)))
            along_x = lagrange_slopes(x, old[0]) @ own @ lagrange_values(2 * y - 1, old[1]).T
            along_y = lagrange_values(2 * x - 1, old[0]) @ own @ lagrange_slopes(y, old[1]).T
            _, a, b = self.at(panels, x, y)
            along_x *= self.rows["sense"][panels, None, None]
            found = (along_x[..., None] * b - along_y[..., None] * a) * weights[..., None]
            children = (starts[panels, None] + np.arange(pieces.prod())).ravel()
            found = found.reshape(-1, pieces[0], new[0], pieces[1], new[1], 3).swapaxes(2, 3)
            elements[fine.nodes_of(children)] = found.reshape(-1, *new, 3)
        return fine, elements

    def rims(self, values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The currents round each panel, where its values drop to zero, by Gauss rules of `counts` (panels, 2) nodes.

        Returns their panels, their places, the elements, and directions that lead from there into the body.
        """
        found, ends = [], np.array([0.0, 1.0])
        for key, panels in alike(np.hstack([self.orders, counts])):
            own, sense = values[self.nodes_of(panels)], self.rows["sense"][panels, None, None, None]
            for axis in (0, 1):
                nodes, weights = gauss(key[2 + axis])
                x, y = (ends, nodes) if axis else (nodes, ends)
                level = lagrange_values(2 * x - 1, key[0]) @ own @ lagrange_values(2 * y - 1, key[1]).T
                places, a, b = self.at(panels, x, y)
                signs = np.outer([1, -1], weights) if axis else np.outer(weights, [-1, 1])
                elements = (level * signs)[..., None] * (sense * b if axis else a)
                # The grading has no slope at a sharp edge. At a right angle both its panels give one direction.
                _, a, b = self.at(panels, np.clip(x, 1e-3, 1 - 1e-3), np.clip(y, 1e-3, 1 - 1e-3))
                normals = normalised(np.cross(a, b))
                across = np.cross(normalised(sense * b if axis else a), normals) * np.sign(signs)[..., None]
                vectors = places, elements, across - normals
                found.append((np.repeat(panels, signs.size), *(part.reshape(-1, 3) for part in vectors)))
        panel, places, elements, inward = map(np.concatenate, zip(*found, strict=True))
        return panel, places, elements, inward

    def _heights(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
        """The least and the greatest of each panel over a plane."""
        heights = (self._samples[0] - point) @ normal
        heights[np.abs(heights) < surface_tol] = 0
        return np.array([heights.min(axis=1), heights.max(axis=1)])

    def crossed(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
        return np.sign(self._heights(point, normal, surface_tol)).prod(axis=0) < 0

    def step_across(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
        """The polynomials closest to the function that is 1 beyond a plane, ½ on it and 0 behind it. Flat only."""
        sides, is_cut = (
            np.sign(self._heights(point, normal, surface_tol).sum(axis=0)),
            self.crossed(point, normal, surface_tol),
        )
        values = ((1 + sides) / 2)[self.panel_of]
        for (rows, columns), chosen in alike(self.orders[is_cut]):
            panels = np.flatnonzero(is_cut)[chosen]
            # The lines run the way in which the plane is crossed more steeply.
            steeper = np.abs(self._samples[1][panels, :, 4] @ normal).argmax(axis=1)
            for axis in np.unique(steeper).tolist():
                own, order = panels[steeper == axis], (rows, columns)[axis]
                terms = self.rows["terms"][own] @ normal
                terms, grading = terms if axis else terms.swapaxes(1, 2), self.rows["grading"][own]
                across, (lines, weights) = rows + columns - order, gauss(LINES_PER_NODE * (rows + columns - order))
                other, slope = graded(grading[:, [1 - axis]], lines)
                start, rise = (terms[:, 0, [j]] + terms[:, 1, [j]] * other for j in (0, 1))
                cut = crossing(grading[:, [axis]], start - point @ normal, rise)[..., None]
                first, width = np.where(rise[..., None] < 0, [0 * cut, cut], [cut, 1 - cut])
                x, shares = first + width * gauss(order + 8)[0], width * gauss(order + 8)[1]
                along, stretch = graded(grading[:, None, [axis]], x)
                density = self._density(own, axis, other[..., None], along) * stretch * shares
                sums = np.einsum("clq,clqk->clk", density, lagrange_values(2 * x - 1, order))
                sums = lagrange_values(2 * lines - 1, across).T @ (sums * (slope * weights)[..., None])
                nodes = self.nodes_of(own)
                values[nodes] = (sums if axis else sums.swapaxes(1, 2)) / length(self.areas[nodes])
        return values

    def _density(self, panels: np.ndarray, axis: int, across: np.ndarray, along: np.ndarray) -> np.ndarray:
        """The area of flat panels for each unit of their parameters, where that of `axis` is `along`."""
        terms, normals = self.rows["terms"][panels], self.boxes[1][panels, 2]
        a, b, twist, (s, t) = terms[:, 1, 0], terms[:, 0, 1], terms[:, 1, 1], (across, along)[:: 1 if axis else -1]
        level, per_s, per_t = (dot(np.cross(*two), normals)[:, None, None] for two in ((a, b), (a, twist), (twist, b)))
        return np.abs(level + per_s * s + per_t * t)
