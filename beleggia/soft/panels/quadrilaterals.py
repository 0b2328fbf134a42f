"""A polyhedron's faces as quadrilaterals, with the sides marked toward which the nodes must crowd."""

from typing import NamedTuple

import numpy as np

from ...geometry.facets import coplanar_labels
from ...geometry.mesh import Mesh, sides_of
from ...geometry.surface_rule import apex_first
from ...geometry.topology import Edges, renumbered, unclosed
from ...tools.arrays import dot, length, normalised, plane_basis
from .ties import comparable_lengths, without_round_off

# A body of very few faces can afford to take any bend for a sharp edge.
SHARP_BELOW_COSINE, BENT_BELOW_COSINE, VERY_FEW_FACES = np.cos(np.radians(25)), np.cos(np.radians(3)), 16
# Integrals over a panel whose lines cross at a smaller angle than this take long.
MOST_SKEW_COSINE = np.cos(np.radians(28))
# Faces that meet at 60.5° or less make a knife edge. The half degree keeps a triangular prism off the limit.
KNIFE_EDGE_COSINE = np.cos(np.radians(180 - 60.5))
CORNER, EDGE = 1, 2
MOST_OUTLINE_POINTS, FEW_FACES = 2000, 1000


class Quadrilaterals(NamedTuple):
    """Wound outward. Side s runs from corner s to the next; a triangle repeats its first corner as its last."""

    corners: np.ndarray  # (n, 4, 3)
    marks: np.ndarray  # (n, 4): EDGE for a sharp edge, CORNER for a side that ends in a corner, else 0
    shell: np.ndarray
    is_blunt: bool  # whether all its edges are sharp, and none is acute


Pieces = tuple[np.ndarray, np.ndarray]
# The starts and the ends of a face's sides, and which are sharp.
Outline = tuple[np.ndarray, np.ndarray, np.ndarray]
# A point and a normal.
Plane = tuple[np.ndarray, np.ndarray]


def shells_of(mesh: Mesh) -> np.ndarray:
    """The closed surface that each triangle lies on."""
    shells = Edges(mesh.triangles).patches()
    # Where parts meet along a loop of edges, the patches there close only together.
    return renumbered(np.where(unclosed(mesh.triangles, shells)[shells], -1, shells))


def quadrilaterals(mesh: Mesh, surface_tol: float, plane: Plane | None = None) -> Quadrilaterals:
    """Convex faces are cut along the plane too."""
    # Far from the origin, the rounding of the vertices bends a face by more than the mesh's own faces allow.
    facets = mesh.grouped(coplanar_labels(mesh.points, mesh.triangles, mesh.normals, mesh.areas, surface_tol))
    shells, (first, second) = shells_of(mesh), Edges(mesh.triangles).twins()
    sharp, turns = np.ones(3 * len(mesh.triangles), bool), dot(mesh.normals[first // 3], mesh.normals[second // 3])
    sharp[first] = sharp[second] = turns < (SHARP_BELOW_COSINE if len(facets) > VERY_FEW_FACES else BENT_BELOW_COSINE)
    done, found, shapes = np.zeros(len(facets), bool), [], _Shapes(surface_tol)
    for face in np.flatnonzero((np.bincount(facets.labels) > 1) | (len(facets) <= FEW_FACES)):
        own, normal = slice(facets.offsets[face], facets.offsets[face + 1]), facets.normals[face]
        outline = _outline(mesh.points, facets.start[own], facets.end[own], sharp[facets.half_edge[own]], surface_tol)
        parts = [
            shapes.pieces(part, normal)
            for part in (_parted(outline, normal, plane, surface_tol) if plane else [outline])
        ]
        done[face], shell = all(parts), shells[facets.half_edge[own.start] // 3]
        found += [(*part, np.full(len(part[0]), shell)) for part in parts if part and done[face]]
    left = np.flatnonzero(~done[facets.labels] & (length(facets.area_vectors) > 0))
    corners, marks, parent = _of_triangles(mesh.corners[left], sharp.reshape(-1, 3)[left])
    corners, marks, shell = map(np.concatenate, zip(*found, (corners, marks, shells[left][parent]), strict=True))
    is_blunt = sharp[facets.half_edge].all() and turns.min() > KNIFE_EDGE_COSINE
    return Quadrilaterals(corners, marks, shell, bool(is_blunt))


class _Shapes:
    """The two sides of a thin plate must be cut alike, or no function would fit both."""

    def __init__(self, surface_tol: float) -> None:
        self.surface_tol = surface_tol
        self.known: dict[bytes, tuple[np.ndarray, Pieces | None]] = {}

    def pieces(self, outline: Outline, normal: np.ndarray) -> Pieces | None:
        start, end, sharp = outline
        centre = start.mean(axis=0)
        sides = np.column_stack([without_round_off(start + end - 2 * centre), sharp])
        if (key := np.unique(sides, axis=0).tobytes()) not in self.known:
            self.known[key] = normal, _cut(start - centre, end - centre, sharp, normal, self.surface_tol)
        facing, pieces = self.known[key]
        if pieces is None:
            return None
        corners, marks = pieces if normal @ facing > 0 else (pieces[0][:, ::-1], pieces[1][:, [2, 1, 0, 3]])
        return corners + centre, marks


def _is_convex(start: np.ndarray, end: np.ndarray, normal: np.ndarray, surface_tol: float) -> bool:
    outward = normalised(np.cross(end - start, normal))
    return (start @ outward.T - dot(start, outward)).max() <= surface_tol


def _parted(outline: Outline, normal: np.ndarray, plane: Plane, surface_tol: float) -> list[Outline]:
    start, end, sharp = outline
    heights = (np.array([start, end]) - plane[0]) @ plane[1]
    heights[np.abs(heights) < surface_tol] = 0
    if (
        not heights.min() < 0 < heights.max()
        or len(start) > MOST_OUTLINE_POINTS
        or not _is_convex(start, end, normal, surface_tol)
    ):
        return [outline]
    drop = heights[0] - heights[1]
    meeting, parts = start + (end - start) * (heights[0] / np.where(drop == 0, 1, drop))[:, None], []
    for tail, head in (heights > 0, heights < 0):
        starts, ends = np.where(tail[:, None], start, meeting), np.where(head[:, None], end, meeting)
        kept, seam = tail | head, (meeting[tail & ~head], meeting[head & ~tail])
        parts.append(
            (np.vstack([starts[kept], seam[0]]), np.vstack([ends[kept], seam[1]]), np.append(sharp[kept], False))
        )
    return parts


def _outline(
    points: np.ndarray, start: np.ndarray, end: np.ndarray, sharp: np.ndarray, surface_tol: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sides of a face, without the vertices that lie along them."""
    # The order of the vertices, unlike that of the triangles, is the same however the body was turned.
    by_vertex = np.lexsort([end, start])
    start, end, sharp = start[by_vertex], end[by_vertex], sharp[by_vertex]
    if len(start) > 4 and len(np.unique(start)) == len(start):
        order = np.argsort(start)
        following = order[np.searchsorted(start[order], end)]
        sides = points[end] - points[start]
        is_straight = length(np.cross(sides, sides[following])) <= surface_tol * length(sides + sides[following])
        is_straight &= dot(sides, sides[following]) > 0
        kept, last = np.ones(len(start), bool), np.arange(len(start))
        kept[following[is_straight]] = False
        last = last[kept]
        sharp = sharp[kept]
        while (going := is_straight[last]).any():
            last[going] = following[last[going]]
        start, end = start[kept], end[last]
    return points[start], points[end], sharp


def _cut(
    start: np.ndarray, end: np.ndarray, sharp: np.ndarray, normal: np.ndarray, surface_tol: float
) -> Pieces | None:
    """A convex face is one piece, or a fan about its centre. Any other is cut along Delaunay's diagonals."""
    if not 3 <= len(start) <= MOST_OUTLINE_POINTS:
        return None
    outward = normalised(np.cross(end - start, normal))
    if not _is_convex(start, end, normal, surface_tol):
        # Axes that turn with the face, in units of its radius.
        side = end[0] - start[0]
        return _concave(start, end, sharp, np.array([side, np.cross(normal, side)]) / (length(side) * _radius(start)))
    order = np.argsort(np.arctan2(*(plane_basis(normal) @ start.T)[::-1]))
    order = np.roll(order, -order.argmin())
    start, outward, sharp = start[order], outward[order], sharp[order]
    if len(start) == 3:
        middles = (start + np.roll(start, -1, axis=0)) / 2
        kites = np.stack([start, middles, 0 * start, np.roll(middles, 1, axis=0)], axis=1)
        if sharp.all() and _is_shapely(kites).all():
            return kites, np.tile([EDGE, 0, 0, EDGE], (3, 1))
        corners, marks, _ = _of_triangles(start[None], sharp[None])
        return corners, np.maximum(marks, CORNER * (sharp.all() and len(marks) > 1))
    if len(start) == 4 and _is_shapely(start[None])[0]:
        return start[None], EDGE * sharp[None]
    pointed = dot(outward, np.roll(outward, 1, axis=0)) < SHARP_BELOW_COSINE
    flags = np.stack([CORNER * pointed, EDGE * sharp, CORNER * np.roll(pointed, -1), 0 * sharp], axis=1)
    return np.stack([0 * start, start, np.roll(start, -1, axis=0), 0 * start], axis=1), flags


def _radius(corners: np.ndarray) -> float:
    return float(length(corners - corners.mean(axis=0)).max())


def _is_shapely(corners: np.ndarray) -> np.ndarray:
    """Convex, with no corner too pointed or too flat."""
    sides = normalised(sides_of(corners))
    following = np.roll(sides, -1, axis=1)
    turns = np.cross(sides, following)
    is_convex = (dot(turns, turns.sum(axis=1, keepdims=True)) > 0).all(axis=1)
    return is_convex & (np.abs(dot(sides, following)) < MOST_SKEW_COSINE).all(axis=1)


def _of_triangles(corners: np.ndarray, sharp: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pieces, their sharp sides, and the triangle of each. A very obtuse one is split along its altitude."""
    turn = (comparable_lengths(length(sides_of(corners))).argmax(axis=1)[:, None] + np.arange(3)) % 3
    every = np.arange(len(corners))
    (a, b, c), flags = corners[every[:, None], turn].swapaxes(0, 1), sharp[every[:, None], turn]
    is_obtuse = dot(normalised(c - a), normalised(b - c)) > 0.7
    foot = a + (b - a) * (dot(c - a, b - a) / dot(b - a, b - a))[:, None]
    halves = [np.stack(own, axis=1)[is_obtuse] for own in ((a, foot, c), (foot, b, c))]
    corners = np.concatenate([corners[~is_obtuse], *halves])
    sharp = np.concatenate(
        [sharp[~is_obtuse], flags[is_obtuse] & [True, False, True], flags[is_obtuse] & [True, True, False]]
    )
    parent, order = (
        np.concatenate([every[~is_obtuse], every[is_obtuse], every[is_obtuse]]),
        apex_first(comparable_lengths(length(sides_of(corners)))),
    )
    flags = np.take_along_axis(sharp, order, axis=1)
    pieces = np.take_along_axis(corners, order[:, [0, 1, 2, 0], None], axis=1)
    return pieces, np.hstack([EDGE * flags, CORNER * (flags[:, :1] | flags[:, 2:])]), parent


def _concave(start: np.ndarray, end: np.ndarray, sharp: np.ndarray, basis: np.ndarray) -> Pieces | None:
    found = _delaunay(start, end, sharp, basis)
    if found is None:
        return None
    points, triangles, on_outline, pointed = found
    edges, taken, quads, flags = Edges(triangles), np.zeros(len(triangles), bool), [], []
    diagonals = np.column_stack(edges.twins())
    # The half-edges round each pair of triangles.
    rounds = (diagonals[..., None] // 3 * 3 + (diagonals[..., None] + [1, 2]) % 3).reshape(-1, 4)
    marks = np.where(on_outline.ravel(), EDGE, CORNER * (pointed[edges.start] | pointed[edges.end]) * sharp.any())
    sides = normalised(sides_of(points[edges.start[rounds]]))
    skews = np.abs(dot(sides, np.roll(sides, 1, axis=1))).max(axis=1)
    is_shapely = _is_shapely(points[edges.start[rounds]])
    for pair in np.lexsort([without_round_off(skews), -on_outline.ravel()[rounds].sum(axis=1)]):
        if is_shapely[pair] and not taken[diagonals[pair] // 3].any():
            taken[diagonals[pair] // 3] = True
            quads.append(points[edges.start[rounds[pair]]])
            flags.append(marks[rounds[pair]])
    # A lone triangle meets the outline at a corner too, so its nodes crowd toward all its sides.
    corners, own, _ = _of_triangles(points[triangles[~taken]], on_outline[~taken])
    return np.concatenate([np.reshape(quads, (-1, 4, 3)), corners]), np.vstack(
        [*flags, np.maximum(own, CORNER * sharp.any())]
    )


def _delaunay(
    start: np.ndarray, end: np.ndarray, sharp: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, ...] | None:
    """Points, triangles, which of their sides are sharp ones of the outline, and which points are its corners.

    A side of the outline that is no side of a triangle is halved until it is.
    """
    from scipy.spatial import Delaunay, QhullError

    while len(start) <= MOST_OUTLINE_POINTS:
        points, index = np.unique(np.vstack([start, end]), axis=0, return_inverse=True)
        # Four corners on a circle have two triangulations, so Qhull must see the same numbers in the same order.
        flat = without_round_off(points @ basis.T)
        order = np.lexsort(flat.T)
        points, flat = points[order], flat[order].astype(float)
        tails, heads = np.argsort(order)[index].reshape(2, -1)
        try:
            triangles = Delaunay(flat).simplices.astype(np.int64)
        except QhullError:
            return None
        keys, wanted = triangles << 32 | np.roll(triangles, -1, axis=1), tails << 32 | heads
        if (missing := ~np.isin(wanted, keys)).any():
            middle = (start[missing] + end[missing]) / 2
            start, end = np.vstack([start, middle]), np.vstack([end, end[missing]])
            end[np.flatnonzero(missing)], sharp = middle, np.append(sharp, sharp[missing])
            continue
        centres = (flat[triangles].mean(axis=1) @ [1, 1j])[:, None]
        windings = np.angle((flat[heads] @ [1, 1j] - centres) / (flat[tails] @ [1, 1j] - centres)).sum(axis=1)
        arriving, leaving = np.zeros((2, len(points), 3))
        arriving[heads] = leaving[tails] = normalised(end - start)
        inside = windings > 4
        return (
            points,
            triangles[inside],
            np.isin(keys[inside], wanted[sharp]),
            dot(arriving, leaving) < SHARP_BELOW_COSINE,
        )
    return None
