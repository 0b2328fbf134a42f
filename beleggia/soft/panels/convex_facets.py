r"""The pieces of a convex facet.

A well-shaped quadrilateral is one piece. A triangle with three sharp edges becomes three kites, each of which has two
of those edges. Any other polygon becomes a fan of triangles about its centre:

    +-----------+            /\              +-----+
    |           |           /  \            / \   / \
    |           |          +.  .+          /   \ /   \
    |           |         /  ''  \        +-----+-----+
    |           |        /    |   \        \   / \   /
    +-----------+       +-----+----+        \ /   \ /
                                             +-----+
"""

import numpy as np

from ...tools.arrays import dot, plane_basis
from .facet_outline import FacetOutline
from .pieces import CORNER, EDGE, SHARP_BELOW_COSINE, SMOOTH, Pieces, is_well_shaped, pieces_of_triangles


def convex_pieces(outline: FacetOutline) -> Pieces:
    """Cut a convex outline, whose centre must be the origin."""
    outline = _anticlockwise(outline)
    corners = outline.start
    if len(corners) == 3:
        return _triangle_pieces(corners, outline.is_sharp)
    if len(corners) == 4 and is_well_shaped(corners[None])[0]:
        return Pieces(corners[None], np.where(outline.is_sharp, EDGE, SMOOTH)[None])
    return _fan(outline)


def _anticlockwise(outline: FacetOutline) -> FacetOutline:
    """Put the sides in order round the origin. The first stays first, so the order turns with the body."""
    x, y = plane_basis(outline.normal) @ outline.start.T
    order = np.argsort(np.arctan2(y, x))
    order = np.roll(order, -order.argmin())
    return FacetOutline(outline.start[order], outline.end[order], outline.is_sharp[order], outline.normal)


def _triangle_pieces(corners: np.ndarray, is_sharp: np.ndarray) -> Pieces:
    middles = (corners + np.roll(corners, -1, axis=0)) / 2
    kites = np.stack([corners, middles, np.zeros_like(corners), np.roll(middles, 1, axis=0)], axis=1)
    if is_sharp.all() and is_well_shaped(kites).all():
        return Pieces(kites, np.tile([EDGE, SMOOTH, SMOOTH, EDGE], (3, 1)))
    pieces, _ = pieces_of_triangles(corners[None], is_sharp[None])
    # If the triangle was split, the altitude ends in one of the body's corners.
    was_split = len(pieces.corners) > 1
    return pieces.graded_toward_all_sides() if is_sharp.all() and was_split else pieces


def _fan(outline: FacetOutline) -> Pieces:
    """Return a triangle for each side, with its apex at the origin. Nodes crowd toward the spokes to sharp corners."""
    outward = outline.outward_normals()
    starts_at_corner = dot(outward, np.roll(outward, 1, axis=0)) < SHARP_BELOW_COSINE
    spoke_kinds = np.where(starts_at_corner, CORNER, SMOOTH)
    outer_kinds = np.where(outline.is_sharp, EDGE, SMOOTH)
    apex_kinds = np.full(outline.side_count, SMOOTH)
    apexes = np.zeros_like(outline.start)
    return Pieces(
        corners=np.stack([apexes, outline.start, np.roll(outline.start, -1, axis=0), apexes], axis=1),
        side_kinds=np.stack([spoke_kinds, outer_kinds, np.roll(spoke_kinds, -1), apex_kinds], axis=1),
    )
