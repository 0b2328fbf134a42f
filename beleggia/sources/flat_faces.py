"""Flat faces that each carry a uniform density of charge."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..backends import tables
from ..backends.formulas import FACE_ROWS, Formula, Quantity
from ..backends.layouts import face_layout, width_of
from ..backends.offsets import as_offsets, require_addressable
from ..backends.protocol import Backend, Table
from ..backends.tables import PLAIN_HEAD
from ..geometry.curved_shape import SurfacePoints
from ..geometry.facets import Facets
from ..geometry.frame import Frame
from ..geometry.mesh import Mesh, sides_of
from ..geometry.surface_rule import from_apex
from ..geometry.topology import renumbered
from ..tools.arrays import dot, expand_runs, length, offsets_of
from ..tools.caching import cached_property
from .interface import Clusters, Strengths, Surfaces
from .triangle_moments import ChargedTriangles, triangle_moments

# A point near a face pays for all its edges, so `split_up` cuts a face with more into its triangles.
MOST_EDGES = 8
# From this many of its longest sides away, the kernels' short series give a triangle's field to round-off.
DISTANT_SIDES = 5.0
# A face's row has this many numbers of geometry before its densities; see `face_layout`.
GEOMETRY_COLUMNS = 12


class FaceChoice(NamedTuple):
    """The faces that go into a table, and which of them share the work of their common edges."""

    faces: np.ndarray
    offsets: np.ndarray  # where each starts in the table
    clusters: np.ndarray  # a label for every face of the set; only faces of one label share an edge
    ring: np.ndarray  # for every half-edge, the next one along the same edge


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatFaces(Surfaces):
    """An item is a planar polygon, which may be concave or have holes."""

    facets: Facets
    closed_mesh: Mesh | None = None  # if the faces bound one body: its mesh, whose measures are known already

    leaf_size = 16

    @cached_property
    def mesh(self) -> Mesh:
        return self.closed_mesh or Mesh(self.facets.points, self.facets.triangles)

    @cached_property
    def spheres(self) -> np.ndarray:
        return np.column_stack([self.facets.centres, self.facets.radii])

    @property
    def bounds(self) -> np.ndarray:
        return self.mesh.bounds

    @cached_property
    def costs(self) -> np.ndarray:
        return self.facets.counts + 1

    @cached_property
    def unit_charges(self) -> np.ndarray:
        return self.facets.areas / (4 * np.pi)

    @cached_property
    def unit_term_sizes(self) -> np.ndarray:
        # An edge's term is its length, up to two radii, times a logarithm, over 4π. A quarter of a radius covers that.
        return self.facets.radii * self.facets.counts / 4

    def formula(self, quantity: Quantity) -> Formula:
        return quantity.flat

    def face_densities(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        """Return the densities on each face, (faces, channels)."""
        return self.densities(quantity.channels, strengths, self.facets.normals)

    def largest_densities(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        return np.abs(self.face_densities(quantity, strengths)).max(axis=1)

    def subset(self, items: np.ndarray) -> "FlatFaces":
        triangles, counts = self._triangles_of(items)
        used, corners = np.unique(self.facets.triangles[triangles], return_inverse=True)
        labels = expand_runs(counts)[0]
        facets = Facets(self.facets.points[used], corners.reshape(-1, 3), self.facets.area_vectors[triangles], labels)
        return self._with_facets(facets, items)

    def _triangles_of(self, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the triangles of the faces, face after face, and how many each has."""
        by_face, starts = self.facets.triangle_order
        counts = starts[faces + 1] - starts[faces]
        face, position = expand_runs(counts)
        return by_face[starts[faces][face] + position], counts

    def _with_facets(self, facets: Facets, parents: np.ndarray) -> "FlatFaces":
        """Return new faces that take their tolerances and owners from the faces `parents` of this set."""
        return FlatFaces(
            facets=facets,
            owners=self.owners[parents],
            surface_tol=self.surface_tol[parents],
            edge_floor=self.edge_floor[parents],
        )

    def split_up(self) -> tuple["FlatFaces", np.ndarray | slice]:
        return self._with_large_faces_cut or (self, slice(None))

    @cached_property
    def _with_large_faces_cut(self) -> tuple["FlatFaces", np.ndarray] | None:
        old = self.facets
        if old.counts.max() <= MOST_EDGES:
            return None
        is_cut = old.counts[old.labels] > MOST_EDGES
        piece_of_face = np.where(is_cut, 1 + np.arange(len(old.labels)), 0)
        # One number stands for each pair of a face and a piece of it.
        labels = renumbered(old.labels << 32 | piece_of_face)
        parents = np.empty(labels.max() + 1, int)
        parents[labels] = old.labels
        # A sliver keeps the normal of the face that it was part of.
        area_vectors = length(old.area_vectors)[:, None] * old.normals[old.labels]
        return self._with_facets(Facets(old.points, old.triangles, area_vectors, labels), parents), parents

    def face_rows(
        self, densities: np.ndarray, distant_from: np.ndarray, shift: Any = 0.0, scale: float = 1.0
    ) -> np.ndarray:
        """Return each face's own row, as in `face_layout`, with all lengths shifted and then scaled.

        From the distance `distant_from` on, which is scaled already, the kernels take a triangle by a short series.
        """
        facets = self.facets
        return np.column_stack(
            [
                facets.counts,
                (facets.centres + shift) * scale,
                facets.normals,
                facets.radii * scale,
                np.where(facets.counts == 3, distant_from**2, np.inf),
                facets.areas * scale**2,
                self.surface_tol * scale,
                self.edge_floor * scale,
                densities,
            ]
        )

    def item_rows(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        longest_sides = np.maximum.reduceat(self.facets.lengths, self.facets.offsets[:-1])
        return self.face_rows(self.face_densities(quantity, strengths), DISTANT_SIDES * longest_sides)

    def table_offsets(self, faces: np.ndarray, channels: int) -> np.ndarray:
        """Return where each face starts in a table with no head. It takes one row, and one more for each edge."""
        return width_of(face_layout(channels)) * offsets_of(self.costs[faces])

    @cached_property
    def _connectivity(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two ends of each half-edge, where each face's half-edges start, and the face of each half-edge."""
        facets = self.facets
        ends = np.stack([facets.start, facets.end], axis=1)
        return as_offsets(ends), as_offsets(facets.offsets), as_offsets(facets.face)

    def pack(self, backend: Backend, points: np.ndarray, face_rows: np.ndarray, choice: FaceChoice, table: Any) -> None:
        """Write the chosen faces and their edges into a table on the device; see kernels/face_rows.h."""
        ends, first_half_edges, face_of_half_edge = self._connectivity
        backend.run(
            FACE_ROWS,
            len(choice.faces),
            0,
            points,
            ends,
            first_half_edges,
            face_rows,
            face_of_half_edge,
            choice.ring,
            choice.clusters,
            choice.faces,
            choice.offsets,
            face_rows.shape[1] - GEOMETRY_COLUMNS,
            table,
        )

    def table_rows(
        self,
        backend: Backend,
        item_rows: np.ndarray,
        items: np.ndarray,
        clusters: np.ndarray,
        head: np.ndarray = PLAIN_HEAD,
    ) -> tuple[Any, np.ndarray]:
        offsets = len(head) + self.table_offsets(items, item_rows.shape[1] - GEOMETRY_COLUMNS)
        require_addressable(int(offsets[-1]))
        table = backend.xp.empty(int(offsets[-1]))
        table[: len(head)] = backend.upload(head)
        self.pack(backend, self.facets.points, item_rows, FaceChoice(items, offsets, clusters, self.facets.ring), table)
        return table, offsets

    def moments(
        self, backend: Backend, quantity: Quantity, strengths: Strengths, clusters: Clusters, order: int
    ) -> Any:
        facets = self.facets
        densities = self.face_densities(quantity, strengths)[facets.labels]
        charges = densities * (length(facets.area_vectors)[:, None] / (4 * np.pi))
        triangles, counts = self._triangles_of(clusters.members)
        of_triangles = Clusters(triangles, offsets_of(counts)[clusters.starts], clusters.spheres)
        return triangle_moments(
            backend, ChargedTriangles(facets.points, facets.triangles, charges), of_triangles, order
        )

    def amplitude_cost(self, quantity: Quantity) -> float:
        # Komrska's sum has a term for each triangle and its three edges. It needs a closed surface of one density.
        return np.inf if quantity.takes_strengths else 4 * self.facets.as_triangles

    def amplitude_table(self, strengths: Strengths, cutoff: float, frame: Frame | None = None) -> Table:
        assert strengths is None
        return tables.amplitude_table(self.mesh, cutoff, frame or tables.LOCAL)

    @cached_property
    def _patches(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners (patches, 4, 3) and the face of each patch.

        A convex quadrilateral is one patch. Any other face has one for each triangle, whose apex counts twice.
        """
        facets = self.facets
        quadrilaterals, corners = self._convex_quadrilaterals()
        is_left = ~np.isin(facets.labels, quadrilaterals)
        triangles = facets.points[from_apex(self.mesh)[is_left][:, [0, 1, 2, 0]]]
        return np.concatenate([corners, triangles]), np.append(quadrilaterals, facets.labels[is_left])

    def _convex_quadrilaterals(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the faces that are convex and made of two triangles, and their corners in order."""
        facets = self.facets
        by_face, starts = facets.triangle_order
        faces = np.flatnonzero((facets.counts == 4) & (np.diff(starts) == 2))
        first = facets.triangles[by_face[starts[faces]]]
        second = facets.triangles[by_face[starts[faces] + 1]]
        corners = facets.points[
            np.hstack([_side_from_free_corner(first, second), _side_from_free_corner(second, first)])
        ]
        sides = sides_of(corners)
        turns = np.cross(sides, np.roll(sides, -1, axis=1))
        is_convex = (dot(turns, facets.normals[faces, None]) > 0).all(axis=1)
        return faces[is_convex], corners[is_convex]

    @property
    def patch_items(self) -> np.ndarray:
        return self._patches[1]

    def points_on_patches(self, patches: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        # The bilinear map a + u along + v across + u v twist, whose Jacobian is linear in u and v.
        a, b, c, d = self._patches[0][patches].swapaxes(0, 1)
        along = b - a
        across = d - a
        twist = c - b - across
        normals = self.facets.normals[self.patch_items[patches]]
        places = np.stack([np.ones_like(u), u, v, u * v], axis=-1) @ np.stack([a, along, across, twist], axis=1)

        def area(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return dot(np.cross(first, second), normals)[:, None]

        areas = area(along, across) + u * area(along, twist) + v * area(twist, across)
        return SurfacePoints(places, normals[:, None], areas, None)


def _side_from_free_corner(triangles: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return the corner of each triangle that its neighbour lacks, and the corner after it, (n, 2)."""
    free_corner = (triangles[:, :, None] != neighbours[:, None]).all(axis=2).argmax(axis=1)
    return np.take_along_axis(triangles, (free_corner[:, None] + [0, 1]) % 3, axis=1)
