"""Flat faces, each an unordered set of directed edges, so that it may be concave or have holes."""

import numpy as np

from ..tools.arrays import dot, group_sums, length, normalised, offsets_of
from ..tools.caching import cached_property
from .frame import EPSILON
from .topology import Edges, connected, group_pairs, renumbered


class Facets:
    """Face f has the half-edges `offsets[f]:offsets[f + 1]`, from `points[start]` to `points[end]`."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray, area_vectors: np.ndarray, labels: np.ndarray) -> None:
        self.points, self.triangles, self.area_vectors, self.labels = points, triangles, area_vectors, labels
        count = int(labels.max()) + 1
        start, end, face = triangles.ravel(), triangles[:, [1, 2, 0]].ravel(), np.repeat(labels, 3)
        outer = np.ones(len(face), bool)
        if count < len(triangles):
            a, b = Edges(triangles).twins()
            outer[a] = outer[b] = face[a] != face[b]
        kept = np.flatnonzero(outer)
        kept = kept[np.argsort(face[kept], kind="stable")]
        if count < len(triangles):
            # The kernels expect a triangle's sides in order, also if it was merged from smaller ones.
            first = np.searchsorted(face[kept], np.flatnonzero(np.bincount(face[kept]) == 3))
            swap = first[end[kept[first]] != start[kept[first + 1]]]
            kept[swap + 1], kept[swap + 2] = kept[swap + 2], kept[swap + 1]
        self.start, self.end, self.face = start[kept], end[kept], face[kept]
        self.half_edge = kept
        self.counts = np.bincount(self.face, minlength=count)
        self.offsets = offsets_of(self.counts)
        total = group_sums(labels, area_vectors, count)
        self.normals, self.areas = normalised(total), length(total)
        self.centres, self.radii = self.spheres(points)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def as_triangles(self) -> float:
        """How many triangles have as many sides, and so cost as much."""
        return len(self.face) / 3

    @property
    def sides(self) -> np.ndarray:
        return self.points[self.end] - self.points[self.start]

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The edge that each half-edge runs along, and the first half-edge of each edge."""
        order, edge, uses = self._pairs
        return edge, order[offsets_of(uses)[:-1]]

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return group_pairs(self.start, self.end)

    @cached_property
    def ring(self) -> np.ndarray:
        """For each half-edge, the next of those along the same edge; the last leads back to the first."""
        order, _, uses = self._pairs
        following, offsets = np.roll(order, -1), offsets_of(uses)
        following[offsets[1:] - 1] = order[offsets[:-1]]
        ring = np.empty(len(order), np.int32)
        ring[order] = following
        return ring

    @cached_property
    def lengths(self) -> np.ndarray:
        return length(self.sides)

    @cached_property
    def triangle_order(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles face after face, and where each face's start."""
        return np.argsort(self.labels, kind="stable"), offsets_of(np.bincount(self.labels))

    def spheres(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A centre in each face's plane, and the radius about it that holds the face."""
        corners = points[self.start]
        if self.counts.max() == 3 == self.counts.min():
            a, b, c = corners[::3], corners[1::3], corners[2::3]
            centres = a + ((b - a) + (c - a)) / 3
            return centres, np.maximum(np.maximum(length(a - centres), length(b - centres)), length(c - centres))
        first = corners[self.offsets[:-1]]
        # Summing offsets keeps a coordinate that all corners share exact.
        centres = first + np.add.reduceat(corners - first[self.face], self.offsets[:-1]) / self.counts[:, None]
        return centres, np.maximum.reduceat(length(corners - centres[self.face]), self.offsets[:-1])

    def edge_frames(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each half-edge's length, unit tangent and outward normal within its face."""
        sides = self.sides
        tangents = normalised(sides)
        return self.lengths, tangents, normalised(np.cross(tangents, self.normals[self.face]))


def coplanar_labels(
    points: np.ndarray, triangles: np.ndarray, normals: np.ndarray, areas: np.ndarray, bend: float = 0.0
) -> np.ndarray:
    """A label for each triangle, shared by neighbours that lie in one plane to round-off, or within `bend`."""
    round_off = max(8 * EPSILON * np.abs(points).max(), bend)
    edges = Edges(triangles)
    a, b = edges.twins()
    first, second = a // 3, b // 3
    apexes = points[triangles[first, (a + 2) % 3]] - points[triangles[second, (b + 2) % 3]]
    surer = np.where(areas[first] > areas[second], first, second)
    flat = (np.abs(dot(apexes, normals[surer])) <= round_off) & (dot(normals[first], normals[second]) > 0)
    labels = connected(len(triangles), first[flat], second[flat])
    if flat.any():
        # A chain of slivers can lead round a bend: such a group stays apart.
        mean = normalised(group_sums(labels, normals * areas[:, None], len(labels)))[labels]
        offsets = points[triangles] - points[triangles[labels, 0]][:, None]
        bent = np.abs(dot(offsets, mean[:, None])).max(axis=1) > 4 * round_off
        labels = np.where(np.isin(labels, labels[bent]), np.arange(len(labels)), labels)
    return renumbered(labels)


def outlines(facets: Facets, triangles: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """Each face as one loop of vertices, or as its triangles where it has no single loop."""
    starts, ends, offsets = facets.start.tolist(), facets.end.tolist(), facets.offsets.tolist()
    faces: list[tuple[int, ...]] = []
    for face in range(len(facets)):
        own = slice(offsets[face], offsets[face + 1])
        following = dict(zip(starts[own], ends[own], strict=True))
        loop = [starts[own.start]]
        while (corner := following.pop(loop[-1], loop[0])) != loop[0]:
            loop.append(corner)
        if len(loop) == own.stop - own.start:
            faces.append(tuple(loop))
        else:
            faces.extend(map(tuple, triangles[facets.labels == face].tolist()))
    return tuple(faces)
