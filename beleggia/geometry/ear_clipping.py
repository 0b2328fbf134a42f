"""Dividing one concave polygon in the plane into triangles, by ear clipping.

An *ear* is a convex corner whose triangle, with its two neighbours, holds no other corner. Every simple polygon has
one, so ears can be cut off until one triangle is left. The `outline` is an array of complex numbers x + iy that runs
anticlockwise. It may visit a point twice, as it does to reach a hole.
"""

import numpy as np

from ..tools.arrays import chunks
from .geometric_tolerances import TINY

# This bounds the memory for comparing all sides with all others, at 4 MB an array.
SIDE_PAIRS_AT_ONCE = 2**18


def crosses_itself(outline: np.ndarray, margin: float) -> bool:
    """Return whether two sides each reach more than `margin` to both sides of the other."""

    def straddles(start: np.ndarray, end: np.ndarray, line_start: np.ndarray, line_end: np.ndarray) -> np.ndarray:
        at_start = _left_of(line_start, line_end, start)
        at_end = _left_of(line_start, line_end, end)
        return (np.minimum(at_start, at_end) < -margin) & (np.maximum(at_start, at_end) > margin)

    ends = np.roll(outline, -1)
    for batch in chunks(len(outline), SIDE_PAIRS_AT_ONCE // len(outline)):
        some_sides = outline[batch, None], ends[batch, None]
        if (straddles(outline, ends, *some_sides) & straddles(*some_sides, outline, ends)).any():
            return True
    return False


def clip_ears(outline: np.ndarray, least_height: float, negligible_height: float) -> np.ndarray | None:
    """Return triangles (n, 3) of positions in the outline that cover it, or None if it is not a simple polygon.

    An ear must be higher than `least_height`. If none is left, what remains must be within `negligible_height` of
    having no area.
    """
    remaining = np.flatnonzero(outline != np.roll(outline, 1))
    ears = []
    position = 0
    misses_in_a_row = 0
    while len(remaining) > 3 and misses_in_a_row < len(remaining):
        triangle = remaining.take([position - 1, position, position + 1], mode="wrap")
        if _is_ear(outline[triangle], outline[remaining], least_height):
            ears.append(triangle)
            remaining = np.delete(remaining, position % len(remaining))
            misses_in_a_row = 0
        else:
            misses_in_a_row += 1
        position += 1

    # What remains is one triangle, or has no area. Then it becomes triangles of no area, which mending drops.
    last_fan = [remaining[[0, i, i + 1]] for i in range(1, len(remaining) - 1)] or [np.zeros(3, int)]
    if len(last_fan) > 1 and any(abs(_left_of(*outline[triangle])) > negligible_height for triangle in last_fan):
        return None
    return np.array(ears + last_fan)


def _is_ear(triangle: np.ndarray, corners: np.ndarray, margin: float) -> bool:
    """Return whether the triangle turns left, and none of the other `corners` is in it or within `margin` of it."""
    a, b, c = triangle
    if _left_of(c, a, b) <= margin:
        return False
    depths = np.minimum.reduce([_left_of(a, b, corners), _left_of(b, c, corners), _left_of(c, a, corners)])
    is_other_corner = (corners != a) & (corners != b) & (corners != c)
    return not (is_other_corner & (depths >= -margin)).any()


def _left_of(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return how far the points lie to the left of the line from `start` through `end`."""
    return ((points - start) * np.conj(end - start)).imag / np.maximum(np.abs(end - start), TINY)
