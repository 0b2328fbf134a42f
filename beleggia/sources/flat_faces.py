"""Poles of uniform density on flat faces."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..backends import tables
from ..backends.formulas import FACE_ROWS, H_FIELD, MOMENTS, PLANAR_MOMENTS, TENSOR, Formula, Kernel, Quantity
from ..backends.layouts import SPHERES_AT_ONCE, TILE_SIDE, face_layout, harmonic_count, width_of
from ..backends.offsets import as_offsets, require_addressable
from ..backends.protocol import Backend, NearSurface, PointGrid, Table
from ..backends.tables import PLAIN_HEAD
from ..geometry.curved_shape import SurfacePoints
from ..geometry.facets import Facets
from ..geometry.frame import Frame
from ..geometry.mesh import Mesh, sides_of
from ..geometry.surface_rule import from_apex
from ..geometry.topology import renumbered
from ..tools.arrays import dot, expand_runs, length, offsets_of
from ..tools.caching import cached_property
from .interface import Poles

# A point near a face pays for all its edges, so a face with more is left in triangles.
MOST_EDGES = 8
# From this many sides away, series give a triangle's field to round-off.
DISTANT_SIDES = 5.0


def triangle_moments(
    engine: Backend, kernel: Kernel, surface: tuple[np.ndarray, ...], groups: tuple[np.ndarray, ...], order: int
) -> Any:
    """See kernels/moments.h. `surface` is points, triangles and charges; `groups` the members, bounds and spheres."""
    count, channels = len(groups[2]), surface[2].shape[1]
    turns = np.exp(1j * np.pi * np.arange(2 * order + 2) / (order + 1)).view(float)
    size = 2 * (order + 1 if kernel is PLANAR_MOMENTS else harmonic_count(order))
    out, room = engine.xp.empty((count, channels, size)), 8 * (9 + channels) + channels * (2 * order + 2 + size)
    engine.run(kernel, -(-count // SPHERES_AT_ONCE), room, *surface, *groups, turns, count, order, channels, out)
    return out


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatPoles(Poles):
    facets: Facets
    solid: Mesh | None = None  # the one body that the faces bound, if they do
    leaf = 16

    @cached_property
    def mesh(self) -> Mesh:
        return self.solid or Mesh(self.facets.points, self.facets.triangles)

    @property
    def area_vectors(self) -> np.ndarray:
        return self.facets.area_vectors

    @property
    def triangle_jumps(self) -> np.ndarray | None:
        return None if self.M is None else self.M[self.facets.labels]

    @cached_property
    def strengths(self) -> np.ndarray:
        return self.densities(self.facets.normals)

    @cached_property
    def _magnitudes(self) -> np.ndarray:
        return np.abs(self.strengths).max(axis=1)

    @cached_property
    def spheres(self) -> np.ndarray:
        return np.column_stack([self.facets.centres, self.facets.radii])

    @property
    def bounds(self) -> np.ndarray:
        return self.mesh.bounds

    @property
    def costs(self) -> np.ndarray:
        return self.facets.counts + 1

    @property
    def wave_cost(self) -> float:
        return 4 * self.facets.as_triangles if self.M is None else np.inf

    @property
    def strongest(self) -> float:
        return float(self._magnitudes.max())

    @cached_property
    def charges(self) -> np.ndarray:
        return self._magnitudes * self.facets.areas / (4 * np.pi)

    @cached_property
    def term_sizes(self) -> np.ndarray:
        return self._magnitudes * self.facets.radii * self.facets.counts / 4

    @property
    def compact(self) -> Self:
        return self if self.facets.counts.max() <= MOST_EDGES else self._with_large_faces_cut

    @cached_property
    def _with_large_faces_cut(self) -> Self:
        old = self.facets
        own = (1 + np.arange(len(old.labels))) * (old.counts[old.labels] > MOST_EDGES)
        labels = renumbered(old.labels << 32 | own)
        parent = np.empty(labels.max() + 1, int)
        parent[labels] = old.labels
        # A sliver keeps the normal of the face that it was part of.
        facets = Facets(old.points, old.triangles, length(old.area_vectors)[:, None] * old.normals[old.labels], labels)
        M = None if self.M is None else self.M[parent]
        owners = self.owners[parent] if len(self.owners) else self.owners
        return replace(
            self,
            facets=facets,
            M=M,
            owners=owners,
            surface_tol=self.surface_tol[parent],
            edge_floor=self.edge_floor[parent],
        )

    def formula(self, quantity: Quantity) -> Formula:
        return quantity.flat

    def _measures(self, distant: np.ndarray, shift: Any = 0.0, scale: float = 1.0) -> np.ndarray:
        """The numbers of each face's own row. Only a triangle can be `distant`."""
        facets = self.facets
        placed = facets.counts, (facets.centres + shift) * scale, facets.normals, facets.radii * scale
        limits = np.where(facets.counts == 3, distant**2, np.inf), facets.areas * scale**2
        return np.column_stack([*placed, *limits, self.surface_tol * scale, self.edge_floor * scale, self.strengths])

    @cached_property
    def _own_measures(self) -> np.ndarray:
        return self._measures(DISTANT_SIDES * np.maximum.reduceat(self.facets.lengths, self.facets.offsets[:-1]))

    @cached_property
    def _links(self) -> list[np.ndarray]:
        facets = self.facets
        ends = np.stack([facets.start, facets.end], axis=1)
        return [np.ascontiguousarray(indices, np.int32) for indices in (ends, facets.offsets, facets.face)]

    def _offsets(self, chosen: np.ndarray, first: int) -> np.ndarray:
        return first + width_of(face_layout(self.channels)) * offsets_of(self.facets.counts[chosen] + 1)

    def _pack(self, engine: Backend, points: np.ndarray, measures: np.ndarray, *placing: np.ndarray, out: Any) -> None:
        """`placing` is the ring, the clusters, the chosen faces and their offsets."""
        ends, offsets, face_of = self._links
        engine.run(
            FACE_ROWS, len(placing[2]), 0, points, ends, offsets, measures, face_of, *placing, self.channels, out
        )

    def rows(
        self, engine: Backend, chosen: np.ndarray, clusters: np.ndarray, head: np.ndarray = PLAIN_HEAD
    ) -> tuple[Any, np.ndarray]:
        offsets = self._offsets(chosen, len(head))
        require_addressable(int(offsets[-1]))
        numbers = engine.xp.empty(int(offsets[-1]))
        numbers[: len(head)] = engine.upload(head)
        self._pack(
            engine, self.facets.points, self._own_measures, self.facets.ring, clusters, chosen, offsets, out=numbers
        )
        return numbers, offsets

    def moments(self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int) -> Any:
        facets, (in_order, starts) = self.facets, self.facets.triangle_order
        counts = np.diff(starts)[members]
        face, position = expand_runs(counts)
        groups = in_order[starts[members][face] + position], offsets_of(counts)[bounds], spheres
        return triangle_moments(
            engine, MOMENTS, (facets.points, facets.triangles, self._triangle_charges), groups, order
        )

    @cached_property
    def _triangle_charges(self) -> np.ndarray:
        return self.strengths[self.facets.labels] * (length(self.facets.area_vectors)[:, None] / (4 * np.pi))

    def amplitude_table(self, cutoff: float, frame: Frame | None = None) -> Table | None:
        return tables.amplitude_table(self.mesh, cutoff, frame or tables.LOCAL) if self.M is None else None

    @cached_property
    def _patches(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners (n, 4, 3) and the face of each. A triangle has its apex twice."""
        facets, (in_order, starts) = self.facets, self.facets.triangle_order
        is_quad = (facets.counts == 4) & (np.diff(starts) == 2)
        first, second = (facets.triangles[in_order[starts[:-1][is_quad] + own]] for own in (0, 1))
        # Each of its two triangles starts at the corner that the other lacks.
        first, second = (
            np.take_along_axis(
                own, ((own[:, :, None] != other[:, None]).all(axis=2).argmax(axis=1)[:, None] + [0, 1]) % 3, 1
            )
            for own, other in ((first, second), (second, first))
        )
        quads = facets.points[np.hstack([first, second])]
        turns = np.cross(sides_of(quads), np.roll(sides_of(quads), -1, axis=1))
        is_convex = (dot(turns, facets.normals[is_quad, None]) > 0).all(axis=1)
        is_quad[is_quad] = is_convex
        left = ~is_quad[facets.labels]
        triangles = facets.points[from_apex(self.mesh)[left][:, [0, 1, 2, 0]]]
        return np.concatenate([quads[is_convex], triangles]), np.append(np.flatnonzero(is_quad), facets.labels[left])

    @property
    def patch_items(self) -> np.ndarray:
        return self._patches[1]

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        (a, b, c, d), normals = self._patches[0][patch].swapaxes(0, 1), self.facets.normals[self.patch_items[patch]]
        along, across, twist = b - a, d - a, c - b - (d - a)
        terms = np.stack([np.ones_like(u), u, v, u * v], axis=-1)
        areas = [dot(np.cross(*pair), normals)[:, None] for pair in ((along, across), (along, twist), (twist, across))]
        places = terms @ np.stack([a, along, across, twist], axis=1)
        return SurfacePoints(places, normals[:, None], areas[0] + u * areas[1] + v * areas[2], None)

    def blurred(self, points: np.ndarray, reach: float) -> np.ndarray:
        return np.zeros(len(points), bool)

    def near_surface(
        self, engine: Backend, grid: PointGrid, reach: float, terms: np.ndarray, tol: float, shifts: np.ndarray
    ) -> NearSurface | None:
        facets, in_order, grid = self.facets, self.facets.triangle_order[0], grid.scaled(1 / reach)
        by_face = [np.ascontiguousarray(values[in_order], np.int32) for values in (facets.triangles, facets.labels)]
        every, lattice = np.arange(len(self)), (grid.numbers, np.array(grid.shape, np.int32))
        offsets, tiles, rows, copies = self._offsets(every, 0), [], [], list[np.ndarray]()
        for shift in shifts:
            counts, faces = engine.loops.faces_near_tiles((facets.points + shift) / reach, *by_face, *lattice)
            if len(faces):
                tiles.append(counts[:, 0])
                rows.append(as_offsets(offsets + len(PLAIN_HEAD) + len(copies) * offsets[-1])[faces[:, 0]])
                copies.append(shift)
        if not copies:
            return None

        numbers = engine.xp.zeros(len(PLAIN_HEAD) + len(copies) * int(offsets[-1]))
        # A rule of degree five errs as (radius / distance)^6.
        distant = facets.radii / reach * (0.05 / tol) ** (1 / 6)
        unshared = np.arange(len(facets.face)), every
        for copy, shift in enumerate(copies):
            measures = self._measures(np.where(distant < 1, distant, np.inf), shift, 1 / reach)
            places = offsets + len(PLAIN_HEAD) + copy * offsets[-1]
            self._pack(engine, (facets.points + shift) / reach, measures, *unshared, every, places, out=numbers)
        listed, counts = np.concatenate(rows), np.sum(tiles, axis=0)
        if len(copies) > 1:
            listed = listed[np.argsort(np.concatenate([expand_runs(own)[0] for own in tiles]), kind="stable")]
        filled = np.flatnonzero(counts)
        corners = TILE_SIDE * np.stack(np.unravel_index(filled, [-(-n // TILE_SIDE) for n in grid.shape]), axis=1)
        table = Table((TENSOR if self.M is None else H_FIELD).flat, numbers, np.zeros((1, 2), np.int32), 0)
        return NearSurface(table, terms, grid, corners.astype(np.int32), as_offsets(offsets_of(counts[filled])), listed)
