"""The vector g on a mesh's own surface, in time proportional to its faces.

A fast multipole method by interpolation (Fong and Darve, J. Comput. Phys., 2009): the triangles are
halved into a tree of boxes, and boxes that are well apart interact through a few Gauss nodes in each.
"""

from dataclasses import replace

import numpy as np

from ..arrays import chunks, equal_runs, expand, length, offsets_of
from ..backends import tables
from ..backends.protocol import Backend, Table
from ..bodies.polyhedron import Polyhedron
from ..quadrature import gauss, lagrange_values, tensor_nodes, triangle_rule
from ..threads import in_threads

LEAF_TRIANGLES = 48
POINTS_AT_ONCE = 2**13
# Boxes are well apart if the gap between them is this many of their largest half widths.
SEPARATION = 1.1
# The series for distant triangles start this many sides away; their error is measured with the far field's.
DISTANT_SIDES = 2.5


class MultipoleField:
    """Call `expand`, then call the object with a triangle for each row of points (rows, nodes, 3) on it."""

    def __init__(self, body: Polyhedron, engine: Backend) -> None:
        self.mesh, self.engine = body.mesh, engine
        corners = body.mesh.corners
        depth = max(1, int(np.ceil(np.log2(len(corners) / LEAF_TRIANGLES))))
        # Three more halvings order each leaf, so that the points of one SIMD batch lie close together.
        self.members, bounds = _halved(corners.mean(axis=1), depth + 3)
        self.bounds = bounds[::8]
        self.rank = rank = np.argsort(self.members)
        self.leaf = np.searchsorted(self.bounds, rank, side="right") - 1
        leaf_in_order = self.leaf[self.members]
        rows, head = tables.facet_rows(body.mesh.grouped(rank), leaf_in_order, DISTANT_SIDES), tables.field_head(body)
        table = tables.table_of("FacetAttraction", head, rows, grouped=True)

        low = np.minimum.reduceat(corners.min(axis=1)[self.members], self.bounds[:-1])
        high = np.maximum.reduceat(corners.max(axis=1)[self.members], self.bounds[:-1])
        self.centres: list[np.ndarray] = []
        self.halves: list[np.ndarray] = []
        for _ in range(depth):
            self.centres.insert(0, (low + high) / 2)
            self.halves.insert(0, np.maximum(high - low, 1e-6 * length(high - low)[:, None]) / 2)
            low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])

        self.apart: list[list[np.ndarray]] = []
        target, source = np.zeros((2, 1), int)
        for centre, half in zip(self.centres, self.halves, strict=True):
            target, source = (2 * target[:, None] + [0, 0, 1, 1]).ravel(), (2 * source[:, None] + [0, 1, 0, 1]).ravel()
            gap = length(np.maximum(np.abs(centre[target] - centre[source]) - half[target] - half[source], 0))
            far = gap >= SEPARATION * np.maximum(half[target], half[source]).max(axis=1)
            self.apart.append(_lists(target[far], source[far], len(centre)))
            target, source = target[~far], source[~far]
        self.near_tables = self._near_tables(table, len(head) + 4 * rows.shape[1] * self.bounds, target, source)

    def expand(self, order: int) -> None:
        """Find the far part of g at `order`³ nodes in each leaf."""
        self.order = order
        cube = tensor_nodes([2 * gauss(order)[0] - 1] * 3).reshape(-1, 3)
        charges = [self._leaf_charges()]
        for level in range(len(self.centres) - 1, 0, -1):
            lifted = _along_each_axis(self._to_children(level).swapaxes(2, 3), charges[0])
            charges.insert(0, lifted[::2] + lifted[1::2])
        self.far = np.zeros_like(charges[0])
        for level, (centre, half) in enumerate(zip(self.centres, self.halves, strict=True)):
            if level:
                self.far = _along_each_axis(self._to_children(level), np.repeat(self.far, 2, axis=0))
            self._add_distant_boxes(centre[:, None] + half[:, None] * cube, charges[level], self.apart[level])

    def _add_distant_boxes(self, nodes: np.ndarray, charges: np.ndarray, apart: list[np.ndarray]) -> None:
        rows = tables.source_rows(nodes.reshape(-1, 3), charges.reshape(-1, 3)).reshape(len(nodes), -1, 6)

        def work(box: int) -> None:
            table = tables.table_of("PatchAttraction", np.empty(0), rows[apart[box]].reshape(-1, 6))
            self.far[box] += self.engine.evaluate([table], nodes[box]).T.reshape(self.far.shape[1:])

        in_threads(work, [box for box, sources in enumerate(apart) if len(sources)])

    def _to_children(self, level: int) -> np.ndarray:
        """For each box and axis, the matrix that interpolates from its parent's nodes to its own."""
        nodes = self.centres[level][..., None] + self.halves[level][..., None] * (2 * gauss(self.order)[0] - 1)
        centre, half = (np.repeat(boxes[level - 1], 2, axis=0)[..., None] for boxes in (self.centres, self.halves))
        return lagrange_values((nodes - centre) / half, self.order)

    def _basis(self, leaves: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For points (rows, nodes, 3) in the rows' leaves: the Lagrange polynomials in x, and in y and z together."""
        within = (points - self.centres[-1][leaves, None]) / self.halves[-1][leaves, None]
        x, y, z = lagrange_values(within.reshape(-1, 3).T, self.order).reshape(3, *points.shape[:2], -1)
        return x, np.einsum("rnj,rnk->rnjk", y, z).reshape(*points.shape[:2], -1)

    def _leaf_charges(self) -> np.ndarray:
        nodes, weights = triangle_rule(self.order // 2 + 1, self.order // 2 + 1)
        area_vectors = self.mesh.normals * self.mesh.areas[:, None]
        charges = np.empty((len(self.near_tables), self.order, 3, self.order**2))

        def work(leaves: slice) -> None:
            bounds = self.bounds[leaves.start : leaves.stop + 1]
            own = self.members[bounds[0] : bounds[-1]]
            x, yz = self._basis(self.leaf[own], nodes @ self.mesh.corners[own])
            strengths = np.einsum("rni,rc->rnic", x * weights[:, None], area_vectors[own]).reshape(-1, 3 * self.order)
            yz, limits = yz.reshape(len(strengths), -1), (bounds - bounds[0]) * len(weights)
            for charge, rows in zip(charges[leaves], map(slice, limits, limits[1:]), strict=True):
                charge[:] = (strengths[rows].T @ yz[rows]).reshape(charge.shape)

        in_threads(work, chunks(len(charges), 16))
        return charges.swapaxes(2, 3).reshape(-1, *[self.order] * 3, 3)

    def __call__(self, triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
        values = np.empty_like(points)
        in_order = np.argsort(self.rank[triangles])
        leaf_of_row = self.leaf[triangles[in_order]]

        def work(part: slice) -> None:
            places, leaves = points[in_order[part]], leaf_of_row[part]
            x, yz = self._basis(leaves, places)
            near, far = np.empty(places.shape), np.empty((*places.shape[:2], self.order * 3))
            for rows in equal_runs(leaves):
                leaf = leaves[rows.start]
                own = places[rows]
                near[rows] = self.engine.evaluate([self.near_tables[leaf]], own.reshape(-1, 3)).T.reshape(own.shape)
                expansion = self.far[leaf].reshape(self.order, -1, 3).swapaxes(0, 1).reshape(yz.shape[2], -1)
                np.matmul(yz[rows].reshape(-1, yz.shape[2]), expansion, out=far[rows].reshape(-1, far.shape[2]))
            values[in_order[part]] = near + (x[..., None, :] @ far.reshape(*x.shape, 3))[..., 0, :]

        # Many leaves at a time, since short NumPy calls would keep the threads waiting for each other.
        in_threads(work, chunks(len(points), POINTS_AT_ONCE // points.shape[1] // 16 * 16))
        return values

    def _near_tables(self, table: Table, offsets: np.ndarray, target: np.ndarray, source: np.ndarray) -> list[Table]:
        """For each leaf its neighbours' rows, in place; neighbours that follow each other make one block."""
        leaves = len(self.bounds) - 1
        rows = np.bincount(target, 4 * np.diff(self.bounds)[source], leaves).astype(int).tolist()
        keys = np.sort(target << 32 | source)
        first, last = keys[np.diff(keys, prepend=-2) > 1], keys[np.diff(keys, append=keys[-1] + 2) > 1]
        blocks = _lists(first >> 32, offsets[np.column_stack([first, last + 1]) & 0xFFFFFFFF], leaves)
        return [replace(table, blocks=own.tolist(), rows=count) for own, count in zip(blocks, rows, strict=True)]


def _halved(points: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """An order of the points, and the bounds of 2^depth runs in it, from halving each run along its longest side."""
    order = np.arange(len(points))
    for level in range(depth):
        bounds = np.arange(2**level + 1) * len(points) // 2**level
        run, ordered = expand(np.diff(bounds))[0], points[order]
        longest = (np.maximum.reduceat(ordered, bounds[:-1]) - np.minimum.reduceat(ordered, bounds[:-1])).argmax(axis=1)
        order = order[np.lexsort((ordered[np.arange(len(order)), longest[run]], run))]
    return order, np.arange(2**depth + 1) * len(points) // 2**depth


def _lists(keys: np.ndarray, values: np.ndarray, count: int) -> list[np.ndarray]:
    return np.split(values[np.argsort(keys, kind="stable")], offsets_of(np.bincount(keys, minlength=count))[1:-1])


def _along_each_axis(matrices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply (boxes, 3, p, p) to the three node axes of (boxes, p, p, p, 3)."""
    for axis in range(3):
        product = matrices[:, axis] @ values.reshape(*values.shape[:2], -1)
        values = np.moveaxis(product.reshape(values.shape), 1, 3)
    return np.ascontiguousarray(values)
