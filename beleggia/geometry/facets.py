"""Flat faces that are merged from coplanar triangles.

The field of a charged facet is a sum over the sides of its outline, so merging triangles saves the terms of their inner
edges. The sum needs no order. A facet is therefore just a set of half-edges (see topology.py), and may be concave or
have holes.
"""

import numpy as np

from ..tools.arrays import dot, group_sums, length, normalised, offsets_of
from ..tools.caching import cached_property
from .frame import EPSILON
from .topology import Edges, PairGroups, connected, group_pairs, renumbered

# Two neighbours are coplanar if their far corners differ in height by at most this many roundings of a coordinate.
# Merging moves the surface by that much, so this is kept near the error of the height itself.
ROUNDINGS_IN_A_PLANE = 8
# Those small bends may add up over a whole facet, but only to this many times as much.
BENDS_IN_A_FACET = 4


class Facets:
    """The facets that `triangles` make, where `labels` gives each triangle's facet, counting from 0.

    Attributes
    ----------
    points, triangles, area_vectors, labels
        The arguments. The last three have a row for each triangle.
    start, end, face, half_edge
        These have an entry for each half-edge on an outline: its two vertices, its facet, and its number among the
        half-edges of `triangles`.
    counts, offsets
        Facet f has the `counts[f]` half-edges `offsets[f]:offsets[f + 1]`.
    normals, areas, centres, radii
        These have a row for each facet. The last two give a sphere that holds it.
    """

    def __init__(self, points: np.ndarray, triangles: np.ndarray, area_vectors: np.ndarray, labels: np.ndarray) -> None:
        self.points = points
        self.triangles = triangles
        self.area_vectors = area_vectors
        self.labels = labels
        facet_count = int(labels.max()) + 1

        start = triangles.ravel()
        end = triangles[:, [1, 2, 0]].ravel()
        facet = np.repeat(labels, 3)
        if facet_count < len(triangles):
            self.half_edge = _outline_half_edges(Edges(triangles), facet)
        else:
            self.half_edge = np.argsort(facet, kind="stable")
        self.start = start[self.half_edge]
        self.end = end[self.half_edge]
        self.face = facet[self.half_edge]
        self.counts = np.bincount(self.face, minlength=facet_count)
        self.offsets = offsets_of(self.counts)

        facet_area_vectors = group_sums(labels, area_vectors, facet_count)
        self.normals = normalised(facet_area_vectors)
        self.areas = length(facet_area_vectors)
        self.centres, self.radii = self.spheres(points)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def as_triangles(self) -> float:
        """How many triangles have as many sides, and so cost as much."""
        return len(self.face) / 3

    @property
    def sides(self) -> np.ndarray:
        """The vector along each half-edge."""
        return self.points[self.end] - self.points[self.start]

    @cached_property
    def lengths(self) -> np.ndarray:
        return length(self.sides)

    @cached_property
    def _by_edge(self) -> PairGroups:
        return group_pairs(self.start, self.end)

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The edge that each half-edge runs along, and the first half-edge of each edge."""
        order, edge, uses = self._by_edge
        return edge, order[offsets_of(uses)[:-1]]

    @cached_property
    def ring(self) -> np.ndarray:
        """For each half-edge, the next of those along the same edge; the last leads back to the first."""
        order, _, uses = self._by_edge
        offsets = offsets_of(uses)
        following = np.roll(order, -1)
        following[offsets[1:] - 1] = order[offsets[:-1]]
        ring = np.empty(len(order), np.int32)
        ring[order] = following
        return ring

    @cached_property
    def triangle_order(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles' numbers, facet after facet, and the offsets of the facets in that list."""
        return np.argsort(self.labels, kind="stable"), offsets_of(np.bincount(self.labels))

    def spheres(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of each facet's corners, and the radius about it that holds the facet.

        The vertices are taken from `points`, which may be in other coordinates than `self.points`.
        """
        corners = points[self.start]
        # Both ways average the offsets from the first corner, which keeps a coordinate that all corners share exact.
        if (self.counts == 3).all():
            a, b, c = corners[::3], corners[1::3], corners[2::3]
            centres = a + ((b - a) + (c - a)) / 3
            return centres, np.maximum(np.maximum(length(a - centres), length(b - centres)), length(c - centres))
        starts = self.offsets[:-1]
        first_corners = corners[starts]
        centres = first_corners + np.add.reduceat(corners - first_corners[self.face], starts) / self.counts[:, None]
        return centres, np.maximum.reduceat(length(corners - centres[self.face]), starts)

    def edge_frames(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each half-edge's length, its unit tangent, and its outward normal within its facet's plane."""
        tangents = normalised(self.sides)
        return self.lengths, tangents, normalised(np.cross(tangents, self.normals[self.face]))


def _outline_half_edges(edges: Edges, facet: np.ndarray) -> np.ndarray:
    """Return the half-edges whose twin is not in the same facet, facet after facet. `facet` labels the half-edges."""
    a, b = edges.twins()
    on_outline = np.ones(len(facet), bool)
    on_outline[a] = on_outline[b] = facet[a] != facet[b]
    outline = np.flatnonzero(on_outline)
    outline = outline[np.argsort(facet[outline], kind="stable")]

    # The kernels expect a triangle's sides in order, also if it was merged from smaller ones.
    triangular_facets = np.flatnonzero(np.bincount(facet[outline]) == 3)
    first_side = np.searchsorted(facet[outline], triangular_facets)
    is_out_of_order = edges.end[outline[first_side]] != edges.start[outline[first_side + 1]]
    second_side = first_side[is_out_of_order] + 1
    outline[second_side], outline[second_side + 1] = outline[second_side + 1], outline[second_side]
    return outline


def coplanar_labels(
    points: np.ndarray, triangles: np.ndarray, normals: np.ndarray, areas: np.ndarray, bend: float = 0.0
) -> np.ndarray:
    """Label the triangles so that neighbours share a label if they lie in one plane, to round-off or within `bend`."""
    allowed_bend = max(ROUNDINGS_IN_A_PLANE * EPSILON * np.abs(points).max(), bend)
    a, b = Edges(triangles).twins()
    first, second = a // 3, b // 3
    # The corner that faces half-edge h is number (h + 2) % 3 of its triangle.
    between_far_corners = points[triangles[first, (a + 2) % 3]] - points[triangles[second, (b + 2) % 3]]
    # The larger triangle has the more accurate normal.
    larger = np.where(areas[first] > areas[second], first, second)
    is_flat = np.abs(dot(between_far_corners, normals[larger])) <= allowed_bend
    is_flat &= dot(normals[first], normals[second]) > 0
    labels = connected(len(triangles), first[is_flat], second[is_flat])

    if is_flat.any():
        # A chain of slivers can lead round a bend. The triangles of such a group stay apart.
        mean_normals = normalised(group_sums(labels, normals * areas[:, None], len(labels)))[labels]
        # A label is the number of its group's first triangle.
        offsets = points[triangles] - points[triangles[labels, 0]][:, None]
        is_off_plane = np.abs(dot(offsets, mean_normals[:, None])).max(axis=1) > BENDS_IN_A_FACET * allowed_bend
        labels = np.where(np.isin(labels, labels[is_off_plane]), np.arange(len(labels)), labels)
    return renumbered(labels)


def outlines(facets: Facets, triangles: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """Return each facet as one loop of vertices, or as its triangles if its outline is not a single loop."""
    starts = facets.start.tolist()
    ends = facets.end.tolist()
    offsets = facets.offsets.tolist()
    polygons: list[tuple[int, ...]] = []
    for facet in range(len(facets)):
        first, stop = offsets[facet], offsets[facet + 1]
        loop = _first_loop(starts[first:stop], ends[first:stop])
        if len(loop) == stop - first:
            polygons.append(tuple(loop))
        else:
            polygons.extend(map(tuple, triangles[facets.labels == facet].tolist()))
    return tuple(polygons)


def _first_loop(starts: list[int], ends: list[int]) -> list[int]:
    """Follow the half-edges from the first one's start, until they lead back there or give out."""
    following = dict(zip(starts, ends, strict=True))
    loop = [starts[0]]
    while True:
        vertex = following.pop(loop[-1], loop[0])
        if vertex == loop[0]:
            return loop
        loop.append(vertex)
