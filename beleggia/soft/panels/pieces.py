"""The quadrilateral *pieces* into which a flat facet is cut, the kinds of their sides, and the pieces of triangles.

Side k of a piece runs from its corner k to the next. A triangle is a piece whose last corner repeats its first, the
*apex*, so that its side 3 has no length:

    3-------2                2
    |       |             .' |
    |       |        3 = 0   |
    |       |             '. |
    0-------1                1
"""

from typing import NamedTuple

import numpy as np

from ...geometry.mesh import sides_of
from ...geometry.surface_rule import apex_first
from ...tools.arrays import dot, length, normalised
from .ties import comparable_lengths

# These are the kinds of a piece's side, in ascending order of the grading that they need. Nodes crowd toward a side
# that lies on a sharp EDGE of the body, and toward one that only ends in a CORNER. The grading is the same, but on a
# thin plate that toward a CORNER stops at a coarser scale.
SMOOTH, CORNER, EDGE = range(3)
# A surface or an outline that turns by more than 25° is sharp there. At a slighter bend the field is so weakly singular
# that grading would cost more nodes than it saves.
SHARP_BELOW_COSINE = np.cos(np.radians(25))
# Integrals over a panel whose lines cross at a smaller angle than this take long.
MOST_SKEW_COSINE = np.cos(np.radians(28))
# A triangle with an angle above 134.4° is very obtuse. That keeps the common angle of 135° off the limit.
VERY_OBTUSE_COSINE = -0.7


class Pieces(NamedTuple):
    """Quadrilaterals whose corners run anticlockwise, as seen from outside the body."""

    corners: np.ndarray  # (n, 4, 3)
    side_kinds: np.ndarray  # (n, 4)

    def flipped(self) -> "Pieces":
        """Return the same pieces as seen from their other side."""
        return Pieces(self.corners[:, ::-1], self.side_kinds[:, [2, 1, 0, 3]])

    def graded_toward_all_sides(self) -> "Pieces":
        return Pieces(self.corners, np.maximum(self.side_kinds, CORNER))


def is_well_shaped(corners: np.ndarray) -> np.ndarray:
    """Return whether each quadrilateral (n, 4, 3) is convex, with no corner too pointed or too flat."""
    tangents = normalised(sides_of(corners))
    next_tangents = np.roll(tangents, -1, axis=1)
    turns = np.cross(tangents, next_tangents)
    is_convex = (dot(turns, turns.sum(axis=1, keepdims=True)) > 0).all(axis=1)
    return is_convex & (np.abs(dot(tangents, next_tangents)) < MOST_SKEW_COSINE).all(axis=1)


def pieces_of_triangles(corners: np.ndarray, is_sharp: np.ndarray) -> tuple[Pieces, np.ndarray]:
    """Return the pieces of triangles (n, 3, 3), and the triangle of each. `is_sharp` (n, 3) is for their sides.

    The apex faces the shortest side, so that the lines from it are as nearly parallel as they can be.
    """
    corners, is_sharp, parent = _split_very_obtuse(corners, is_sharp)
    from_apex = apex_first(comparable_lengths(length(sides_of(corners))))
    is_sharp = np.take_along_axis(is_sharp, from_apex, axis=1)
    is_apex_on_edge = is_sharp[:, 0] | is_sharp[:, 2]
    pieces = Pieces(
        corners=np.take_along_axis(corners, from_apex[:, [0, 1, 2, 0], None], axis=1),
        side_kinds=np.column_stack([np.where(is_sharp, EDGE, SMOOTH), np.where(is_apex_on_edge, CORNER, SMOOTH)]),
    )
    return pieces, parent


def _split_very_obtuse(corners: np.ndarray, is_sharp: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut each very obtuse triangle into two right ones, along its altitude, since it would be a very skew panel.

    Returns the corners, the sharp sides and the parent of every triangle that there then is.
    """
    triangles = np.arange(len(corners))
    longest_side = comparable_lengths(length(sides_of(corners))).argmax(axis=1)
    from_longest = (longest_side[:, None] + np.arange(3)) % 3
    a, b, c = corners[triangles[:, None], from_longest].swapaxes(0, 1)
    is_split = dot(normalised(a - c), normalised(b - c)) < VERY_OBTUSE_COSINE
    foot = a + (b - a) * (dot(c - a, b - a) / dot(b - a, b - a))[:, None]

    first_halves = np.stack([a, foot, c], axis=1)[is_split]
    second_halves = np.stack([foot, b, c], axis=1)[is_split]
    # The altitude is side 1 of the first half and side 2 of the second, and is never sharp.
    sharp_of_split = is_sharp[triangles[:, None], from_longest][is_split]
    sharp_of_first = sharp_of_split & [True, False, True]
    sharp_of_second = sharp_of_split & [True, True, False]
    return (
        np.concatenate([corners[~is_split], first_halves, second_halves]),
        np.concatenate([is_sharp[~is_split], sharp_of_first, sharp_of_second]),
        np.concatenate([triangles[~is_split], triangles[is_split], triangles[is_split]]),
    )
