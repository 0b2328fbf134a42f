"""Triangles that pass through each other (Möller, J. Graphics Tools, 1997). Touching is allowed."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..tools.arrays import dot, normalised
from .inspection import Inspection, OverlapError, counted
from .mesh import unit_normals
from .slivers import close_pairs

# Counting stops here, so that a hopeless mesh is refused quickly.
ENOUGH = 10_000


def crossings_among(
    corners: np.ndarray, pairs: Iterable[tuple[np.ndarray, np.ndarray]], round_off: float, slack: float, leeway: float
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of the pairs that reach over `slack` through each other along more than `leeway`, and one such place."""
    normals = unit_normals(corners)
    levels = dot(corners[:, 0], normals)

    def heights(triangle: np.ndarray, plane: np.ndarray) -> np.ndarray:
        return np.einsum("nij,nj->in", corners[triangle], normals[plane]) - levels[plane]

    for a, b in pairs:
        for _ in range(2):
            height = heights(a, b)
            straddles = (height.min(axis=0) < -slack) & (height.max(axis=0) > slack)
            a, b = b[straddles], a[straddles]
        line = normalised(np.cross(normals[a], normals[b]))
        start_a, end_a = _chord(corners[a], heights(a, b).T, line, round_off)
        start_b, end_b = _chord(corners[b], heights(b, a).T, line, round_off)
        shared = np.minimum(dot(end_a, line), dot(end_b, line)) - np.maximum(dot(start_a, line), dot(start_b, line))
        if len(crossing := np.flatnonzero(shared > leeway)):
            first = crossing[0]
            yield a[crossing], b[crossing], max(start_a[first], start_b[first], key=line[first].dot)


def refuse_crossings(corners: np.ndarray, inspection: Inspection) -> None:
    pairs = close_pairs(corners, inspection.round_off)
    distances = inspection.round_off, inspection.rounding_distance, inspection.weld_distance
    count = 0
    example = np.zeros(3)
    for crossing, _, place in crossings_among(corners, pairs, *distances):
        count += len(crossing)
        example = place
        if count >= ENOUGH:
            break
    if count:
        faces = counted(count, "pair of faces intersects", "pairs of faces intersect")
        raise OverlapError(
            f"the surface must not cross itself, nor parts overlap: {'at least ' * (count >= ENOUGH)}"
            f"{faces}, one at {inspection.place(example)}"
        )


def _chord(corners: np.ndarray, heights: np.ndarray, line: np.ndarray, round_off: float) -> list[np.ndarray]:
    """The two ends, in order along `line`, of the chord in which each triangle meets a plane."""
    heights = np.where(np.abs(heights) < round_off, 0.0, heights)
    following = np.roll(heights, -1, axis=1)
    meets = (heights == 0) | (heights * following < 0)
    fraction = heights / np.where(heights * following < 0, heights - following, np.inf)
    places = corners + fraction[..., None] * (np.roll(corners, -1, axis=1) - corners)
    along, each = dot(places, line[:, None]), np.arange(len(corners))
    return [places[each, np.where(meets, order * along, np.inf).argmin(axis=1)] for order in (1, -1)]
