"""The pieces of a facet that is concave or has holes.

The facet gets a conforming Delaunay triangulation: any side of the outline that is no side of a triangle is halved,
until all are. Neighbouring triangles are then joined in pairs, wherever that gives a well-shaped quadrilateral.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.mesh import sides_of
from ...geometry.topology import Edges
from ...tools.arrays import dot, length, normalised
from .facet_outline import MOST_OUTLINE_SIDES, FacetOutline
from .pieces import CORNER, EDGE, SHARP_BELOW_COSINE, SMOOTH, Pieces, is_well_shaped, pieces_of_triangles
from .ties import without_round_off


class _FacetTriangles(NamedTuple):
    points: np.ndarray  # (points, 3)
    triangles: np.ndarray  # (triangles, 3), as indices of points
    is_sharp: np.ndarray  # (triangles, 3): whether that side is a sharp edge of the body
    is_corner: np.ndarray  # (points,): whether the outline turns sharply there


def concave_pieces(outline: FacetOutline) -> Pieces | None:
    """Cut an outline whose centre is the origin. Return None if no triangulation is found."""
    facet = _triangulated(outline)
    if facet is None:
        return None
    has_sharp_edge = bool(outline.is_sharp.any())
    pairs, is_paired = _paired_triangles(facet, has_sharp_edge)
    lone, _ = pieces_of_triangles(facet.points[facet.triangles[~is_paired]], facet.is_sharp[~is_paired])
    if has_sharp_edge:
        # Every corner of a lone triangle lies on the outline.
        lone = lone.graded_toward_all_sides()
    return Pieces(np.concatenate([pairs.corners, lone.corners]), np.concatenate([pairs.side_kinds, lone.side_kinds]))


def _paired_triangles(facet: _FacetTriangles, has_sharp_edge: bool) -> tuple[Pieces, np.ndarray]:
    """Join triangles greedily. Return the quadrilaterals, and whether each triangle is in one."""
    # Half-edge h is side h % 3 of triangle h // 3. Each inner edge is the diagonal of a candidate, whose four sides are
    # the next two half-edges in each of its triangles.
    edges = Edges(facet.triangles)
    triangles, diagonal_sides = np.divmod(np.column_stack(edges.twins()), 3)
    half_edges = (3 * triangles[..., None] + (diagonal_sides[..., None] + [1, 2]) % 3).reshape(-1, 4)
    corners = facet.points[edges.start[half_edges]]

    # Candidates with more sharp edges come first, and among those the most nearly rectangular.
    is_sharp = facet.is_sharp.ravel()
    tangents = normalised(sides_of(corners))
    skews = np.abs(dot(tangents, np.roll(tangents, 1, axis=1))).max(axis=1)
    ranking = np.lexsort([without_round_off(skews), -is_sharp[half_edges].sum(axis=1)])
    is_paired = np.zeros(len(facet.triangles), bool)
    accepted = []
    for candidate in ranking[is_well_shaped(corners)[ranking]]:
        if not is_paired[triangles[candidate]].any():
            is_paired[triangles[candidate]] = True
            accepted.append(candidate)

    ends_in_corner = (facet.is_corner[edges.start] | facet.is_corner[edges.end]) & has_sharp_edge
    kinds = np.where(is_sharp, EDGE, np.where(ends_in_corner, CORNER, SMOOTH))
    return Pieces(corners[accepted], kinds[half_edges[accepted]]), is_paired


def _triangulated(outline: FacetOutline) -> _FacetTriangles | None:
    """Return triangles that fill the outline, or None if Qhull fails or the outline gets too many sides."""
    from scipy.spatial import Delaunay, QhullError

    axes = _scaled_axes(outline)
    while outline.side_count <= MOST_OUTLINE_SIDES:
        points, plane_points, sides = _numbered_corners(outline, axes)
        try:
            triangles = Delaunay(plane_points).simplices.astype(np.int64)
        except QhullError:
            return None
        triangle_sides = _side_keys(triangles, np.roll(triangles, -1, axis=1))
        outline_sides = _side_keys(*sides)
        is_missing = ~np.isin(outline_sides, triangle_sides)
        if is_missing.any():
            outline = _with_sides_halved(outline, is_missing)
            continue
        # Delaunay's triangles fill the convex hull, and so also the facet's bays and holes.
        is_inside = _is_enclosed(plane_points[triangles].mean(axis=1), plane_points[sides])
        is_sharp = np.isin(triangle_sides[is_inside], outline_sides[outline.is_sharp])
        return _FacetTriangles(points, triangles[is_inside], is_sharp, _is_corner(outline, sides, len(points)))
    return None


def _scaled_axes(outline: FacetOutline) -> np.ndarray:
    """Return two axes (2, 3) that turn with the facet, and give coordinates in units of its radius."""
    first_side = outline.end[0] - outline.start[0]
    radius = length(outline.start - outline.start.mean(axis=0)).max()
    return np.array([first_side, np.cross(outline.normal, first_side)]) / (length(first_side) * radius)


def _numbered_corners(outline: FacetOutline, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct corners in space and in the plane, and the numbers (2, sides) of the sides' starts and ends.

    Four corners on a circle have two triangulations, so Qhull must see the same numbers in the same order however the
    body was turned. The coordinates in the plane are therefore rounded, and sorted.
    """
    points, numbers = np.unique(np.vstack([outline.start, outline.end]), axis=0, return_inverse=True)
    plane_points = without_round_off(points @ axes.T)
    order = np.lexsort(plane_points.T)
    sides = np.argsort(order)[numbers].reshape(2, -1)
    return points[order], plane_points[order].astype(float), sides


def _side_keys(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return one integer for each directed side."""
    return start << 32 | end


def _with_sides_halved(outline: FacetOutline, is_halved: np.ndarray) -> FacetOutline:
    """Put the first halves in place of their sides, and append the second halves."""
    middles = (outline.start + outline.end) / 2
    shortened_ends = np.where(is_halved[:, None], middles, outline.end)
    return FacetOutline(
        start=np.vstack([outline.start, middles[is_halved]]),
        end=np.vstack([shortened_ends, outline.end[is_halved]]),
        is_sharp=np.append(outline.is_sharp, outline.is_sharp[is_halved]),
        normal=outline.normal,
    )


def _is_enclosed(points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return whether sides (2, n, 2) wind round each point (m, 2). They then subtend 2π in all, and otherwise 0."""
    starts, ends = sides @ [1, 1j]
    centres = (points @ [1, 1j])[:, None]
    return np.angle((ends - centres) / (starts - centres)).sum(axis=1) > np.pi


def _is_corner(outline: FacetOutline, sides: np.ndarray, point_count: int) -> np.ndarray:
    tangents = normalised(outline.end - outline.start)
    leaving, arriving = np.zeros((2, point_count, 3))
    leaving[sides[0]] = tangents
    arriving[sides[1]] = tangents
    return dot(arriving, leaving) < SHARP_BELOW_COSINE
