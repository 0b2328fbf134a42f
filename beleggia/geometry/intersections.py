"""Finding triangles that pass through each other. Triangles that only touch do not count.

The test is Möller's (J. Graphics Tools, 1997). If each of two triangles has corners on both sides of the other's plane,
then each meets the planes' common line in a chord. The triangles cross if those two chords overlap.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..tools.arrays import dot, normalised
from .inspection import Inspection, OverlapError, counted
from .mesh import unit_normals
from .slivers import close_pairs

# Counting stops here, so that a hopeless mesh is refused quickly.
MOST_CROSSINGS_COUNTED = 10_000


class CrossingTriangles(NamedTuple):
    """Triangle a[i] crosses triangle b[i]. The first of these pairs does so at `place`."""

    a: np.ndarray
    b: np.ndarray
    place: np.ndarray
    middles: np.ndarray  # of the line along which each pair crosses


def refuse_crossings(corners: np.ndarray, inspection: Inspection) -> None:
    """Raise an `OverlapError` if any of the triangles (n, 3, 3) pass through each other."""
    candidates = close_pairs(corners, inspection.round_off)
    batches = crossings_among(
        corners, candidates, inspection.round_off, depth=inspection.rounding_distance, shortest=inspection.weld_distance
    )
    count = 0
    example = np.zeros(3)
    for crossing in batches:
        count += len(crossing.a)
        example = crossing.place
        if count >= MOST_CROSSINGS_COUNTED:
            break
    if count:
        at_least = "at least " if count >= MOST_CROSSINGS_COUNTED else ""
        faces = counted(count, "pair of faces intersects", "pairs of faces intersect")
        raise OverlapError(
            f"the surface must not cross itself, nor parts overlap: {at_least}{faces}, "
            f"one at {inspection.place(example)}"
        )


def crossings_among(
    corners: np.ndarray, pairs: Iterable[tuple[np.ndarray, np.ndarray]], round_off: float, depth: float, shortest: float
) -> Iterator[CrossingTriangles]:
    """Yield those of the `pairs` of triangles that cross, in batches that are not empty.

    Each triangle must reach more than `depth` to both sides of the other's plane, and the two must meet along a line
    that is longer than `shortest`. A corner within `round_off` of a plane lies in it.
    """
    normals = unit_normals(corners)
    plane_levels = dot(corners[:, 0], normals)

    def heights(triangle: np.ndarray, plane: np.ndarray) -> np.ndarray:
        """Return the heights (3, n) of some triangles' corners over the planes of others."""
        return np.einsum("nij,nj->in", corners[triangle], normals[plane]) - plane_levels[plane]

    def straddles(triangle: np.ndarray, plane: np.ndarray) -> np.ndarray:
        height = heights(triangle, plane)
        return (height.min(axis=0) < -depth) & (height.max(axis=0) > depth)

    for a, b in pairs:
        kept = straddles(a, b)
        a, b = a[kept], b[kept]
        kept = straddles(b, a)
        a, b = a[kept], b[kept]

        line = normalised(np.cross(normals[a], normals[b]))
        start_a, end_a = _chords(corners[a], heights(a, b).T, line, round_off)
        start_b, end_b = _chords(corners[b], heights(b, a).T, line, round_off)
        shared_start = np.maximum(dot(start_a, line), dot(start_b, line))
        shared_end = np.minimum(dot(end_a, line), dot(end_b, line))
        crossing = np.flatnonzero(shared_end - shared_start > shortest)
        if len(crossing):
            first = crossing[0]
            later_start = max(start_a[first], start_b[first], key=line[first].dot)
            to_middles = (shared_start + shared_end) / 2 - dot(start_a, line)
            middles = start_a + to_middles[:, None] * line
            yield CrossingTriangles(a[crossing], b[crossing], later_start, middles[crossing])


def _chords(
    corners: np.ndarray, heights: np.ndarray, line: np.ndarray, round_off: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends, in order along `line`, of the chord in which each triangle meets a plane.

    `heights` (n, 3) are those of the corners over the plane.
    """
    heights = np.where(np.abs(heights) < round_off, 0.0, heights)
    next_heights = np.roll(heights, -1, axis=1)
    # A side meets the plane where it passes through, or else at its start, where the fraction is 0.
    passes_through = heights * next_heights < 0
    meets = passes_through | (heights == 0)
    fraction = heights / np.where(passes_through, heights - next_heights, np.inf)
    places = corners + fraction[..., None] * (np.roll(corners, -1, axis=1) - corners)

    along_line = dot(places, line[:, None])
    first_side = np.where(meets, along_line, np.inf).argmin(axis=1)
    last_side = np.where(meets, along_line, -np.inf).argmax(axis=1)
    triangle = np.arange(len(corners))
    return places[triangle, first_side], places[triangle, last_side]
