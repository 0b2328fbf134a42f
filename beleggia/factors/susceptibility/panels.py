"""Flat panels on a body's surface, graded toward the sharp edges where the pole density diverges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...bodies.base import Body
from ...bodies.polyhedron import Polyhedron
from ...bodies.revolved import Cylinder
from ...geometry.facets import Facets
from ...geometry.mesh import area_vectors
from ...geometry.surface_rule import apex_first
from ...geometry.topology import Edges, renumbered, unclosed
from ...tools.arrays import dot, expand, length, normalised, plane_basis

SHARP_BELOW_COSINE = np.cos(np.radians(25))


@dataclass(frozen=True)
class Panels:
    """Quadrilaterals (n, 4, 3) wound outward; a triangle repeats its first corner as its last."""

    corners: np.ndarray
    shell: np.ndarray  # which closed surface each belongs to

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def halves(self) -> np.ndarray:
        """Two triangles each, (2, n, 3, 3)."""
        return np.stack([self.corners[:, [0, 1, 2]], self.corners[:, [0, 2, 3]]])

    @cached_property
    def measures(self) -> tuple[np.ndarray, np.ndarray]:
        """Area vectors and centroids."""
        vectors = np.stack([area_vectors(half) for half in self.halves])
        areas = length(vectors)[..., None]
        return vectors.sum(axis=0), (areas * self.halves.mean(axis=2)).sum(axis=0) / areas.sum(axis=0)


@dataclass(frozen=True)
class Patches:
    """Quadrilaterals that are each cut into a grid of panels. Side s runs from corner s to the next."""

    corners: np.ndarray
    sharp: np.ndarray  # (n, 4)
    shell: np.ndarray
    counts: np.ndarray  # (n, 2) panels along sides 0 and 1 at level 1

    @classmethod
    def sized(cls, corners: np.ndarray, sharp: np.ndarray, shell: np.ndarray, thickness: float, most: int) -> "Patches":
        """Long sides get more panels, as far as `most` in all allows."""
        sides = length(np.roll(corners, -1, axis=1) - corners)
        ratios = np.maximum(sides[:, :2], sides[:, 2:]) / thickness
        # Across a side wall the poles vary as much as across a wide face, however thin the wall is.
        between_sharp_edges = sharp[:, [1, 0]] & sharp[:, [3, 2]]
        wanted = 2 * np.where(between_sharp_edges | (ratios > 1), np.sqrt(np.maximum(ratios, 1)), ratios)
        # The flux along a bar is lost between panels that are much longer than it is thick.
        wanted *= np.maximum(ratios / np.maximum(ratios[:, ::-1], 1), 1) ** 0.17
        while (counts := _even(wanted)).prod(axis=1).sum() > max(most, len(corners)):
            wanted *= 0.9
        return cls(corners, sharp, shell, counts)

    @property
    def size(self) -> int:
        return int(self.counts.prod(axis=1).sum())

    def panels(self, level: int | tuple[int, int]) -> Panels:
        counts = self.counts * level
        patch, position = expand(counts.prod(axis=1))
        i, j = np.divmod(position, counts[patch, 1])
        along = [
            [graded((index + step) / counts[patch, axis], self.sharp[patch][:, ends]) for step in (0, 1)]
            for axis, index, ends in ((0, i, [3, 1]), (1, j, [0, 2]))
        ]
        u, v = np.array(along[0])[[0, 1, 1, 0]].T[..., None], np.array(along[1])[[0, 0, 1, 1]].T[..., None]
        a, b, c, d = self.corners[patch].swapaxes(0, 1)[:, :, None]
        return Panels(a + u * (b - a) + v * (d - a) + u * v * (c - b - (d - a)), self.shell[patch])


def _even(counts: np.ndarray) -> np.ndarray:
    """One, or even so that the middle section falls between panels."""
    return np.maximum(2 * np.floor(counts / 2 + 0.25), 1).astype(int)


def graded(u: np.ndarray, sharp_ends: np.ndarray) -> np.ndarray:
    """A smooth map of [0, 1] onto itself, cubic at the sharp ends."""
    start, end = np.where(sharp_ends[:, 0], 0, np.pi / 2), np.where(sharp_ends[:, 1], np.pi, np.pi / 2)
    # Its slope is sin² of an angle that runs from `start` to `end`.
    sweep = end - start

    def integral(upper: np.ndarray | float) -> np.ndarray:
        return upper * (1 - np.cos(2 * start + sweep * upper) * np.sinc(sweep * upper / np.pi))

    return integral(u) / integral(1.0)


def polyhedron_patches(body: Polyhedron, most: int) -> Patches:
    """A convex face is one quadrilateral, or a fan about its centre; any other is left in its triangles."""
    mesh, facets = body.mesh, body.mesh.facets
    edges = Edges(mesh.triangles)
    first, second = edges.twins()
    sharp = np.ones(3 * len(mesh.triangles), bool)
    sharp[first] = sharp[second] = dot(mesh.normals[first // 3], mesh.normals[second // 3]) < SHARP_BELOW_COSINE
    shells = edges.patches()
    # Where parts meet along a loop of edges, the patches there close only together.
    shells = renumbered(np.where(unclosed(mesh.triangles, shells)[shells], -1, shells))
    whole = np.zeros(len(facets), bool)
    pieces = []
    for face in np.flatnonzero(facets.counts > 3):
        own = slice(facets.offsets[face], facets.offsets[face + 1])
        if piece := _convex_patches(mesh.points, facets, own, sharp[facets.half_edge[own]], body.snap):
            whole[face] = True
            pieces.append((*piece, np.full(len(piece[0]), shells[facets.half_edge[own.start] // 3])))
    left = np.flatnonzero(~whole[facets.labels])
    order = apex_first(mesh.corners[left])
    flags = sharp.reshape(-1, 3)[left[:, None], order]
    apex_is_sharp = flags[:, :1] | flags[:, 2:]
    pieces.append(
        (mesh.corners[left[:, None], order[:, [0, 1, 2, 0]]], np.hstack([flags, apex_is_sharp]), shells[left])
    )
    corners, flags, shell = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return Patches.sized(corners, flags, shell, _thickness(body), most)


def _convex_patches(
    points: np.ndarray, facets: Facets, own: slice, sharp: np.ndarray, snap: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Corners and sharp sides of the patches of one face, or None if it is not convex."""
    face = facets.face[own.start]
    start, end, centre = points[facets.start[own]], points[facets.end[own]], facets.centres[face]
    outward = normalised(np.cross(end - start, facets.normals[face]))
    if (start @ outward.T - dot(start, outward)).max() > snap:
        return None
    x, y = plane_basis(facets.normals[face]) @ (start - centre).T
    order = np.argsort(np.arctan2(y, x))
    start, outward, sharp = start[order], outward[order], sharp[order]
    turn = dot(outward, np.roll(outward, 1, axis=0))
    # Vertices in the middle of a straight side do not count.
    start, sharp, turn = (values[turn < 1 - 1e-12] for values in (start, sharp, turn))
    if len(start) == 4:
        return start[None], sharp[None]
    apex, pointed = np.broadcast_to(centre, start.shape), turn < SHARP_BELOW_COSINE
    flags = np.stack([pointed, sharp, np.roll(pointed, -1), np.zeros_like(sharp)], axis=1)
    return np.stack([apex, start, np.roll(start, -1, axis=0), apex], axis=1), flags


def _thickness(body: Body) -> float:
    """The side of a cube with the same ratio of volume to area."""
    return 6 * body.local_volume / body.local_area


def cylinder_wedge(body: Cylinder, sides: int) -> Patches:
    """The three patches of one side of a prism that has the cylinder's volume, along its own axes."""
    angle, (radius, _, top) = np.pi / sides, body.half
    x, y = radius * np.sqrt(2 * angle / np.sin(2 * angle)) * np.array([np.cos(angle), np.sin(angle)])
    low, high, below, above = (x, -y, -top), (x, y, top), (x, y, -top), (x, -y, top)
    corners = np.array(
        [[(0, 0, top), above, high, (0, 0, top)], [above, low, below, high], [(0, 0, -top), below, low, (0, 0, -top)]]
    )
    sharp = np.array([[0, 1, 0, 0], [0, 1, 0, 1], [0, 1, 0, 0]], bool)
    counts = _even(np.clip(4 * (np.array([radius, 2 * top, radius]) / _thickness(body)) ** 0.65, 2, 50))
    return Patches(corners, sharp, np.zeros(3, int), np.stack([counts, np.ones(3, int)], axis=1))
