"""Pairs of triangles that may meet, also where thousands of long slivers have overlapping boxes, as in a CAD fan.

Slivers whose corners are close, corner by corner, lie in the convex hull of three small boxes. A tree of such hulls
stays tight in any orientation, but each of its tests costs several of the boxes', so it serves crowded meshes only.
"""

from collections.abc import Iterator

import numpy as np

from ..tools.arrays import chunks, dot, expand_runs, length, normalised, offsets_of
from .box_tree import PAIRS_AT_ONCE, BoxTree, overlapping
from .frame import EPSILON
from .mesh import sides_of
from .surface_rule import apex_first

Pairs = Iterator[tuple[np.ndarray, np.ndarray]]

# The mean number of boxes that one box, or one line, may touch before the hulls pay.
CROWDED = 120
SAMPLE = 128


def close_pairs(corners: np.ndarray, round_off: float) -> Pairs:
    """Batches that hold each pair of triangles (n, 3, 3) that passes through each other, once."""
    boxes = BoxTree.of_corners(corners)
    if not _crowded(corners, boxes):
        return overlapping(boxes)
    hulls = HullTree(corners)
    return _unseparated(hulls, hulls, -round_off)


def pairs_with_lines(columns: np.ndarray, corners: np.ndarray) -> Pairs:
    """Batches of (line, triangle) that hold each pair that meets, for vertical lines through `columns` (n, 2)."""
    boxes = BoxTree.of_corners(corners[..., :2])
    if not _crowded(columns[:, None], boxes):
        return overlapping(BoxTree(columns, columns), boxes)
    reach = float(np.abs(corners).max())
    lines = np.empty((len(columns), 3, 3))
    lines[..., :2], lines[..., 2] = columns[:, None], (-reach, reach, reach)
    return _unseparated(HullTree(lines), HullTree(corners), 64 * EPSILON * reach)


def _crowded(corners: np.ndarray, boxes: BoxTree) -> bool:
    if len(corners) < SAMPLE or len(boxes.order) < CROWDED:
        return False
    sample = corners[np.random.default_rng(0).integers(len(corners), size=SAMPLE)]
    return sum(len(a) for a, _ in overlapping(BoxTree.of_corners(sample), boxes)) > CROWDED * SAMPLE


class HullTree:
    """Node 0 is the root. A node has the children `child` and `child + 1`, or is a leaf with one `triangle`."""

    def __init__(self, corners: np.ndarray) -> None:
        places = np.take_along_axis(corners, apex_first(length(sides_of(corners)))[..., None], axis=1).reshape(-1, 9)
        members, counts = np.arange(len(places)), np.array([len(places)])
        levels, made = [], 1
        while len(counts):
            starts, (node, position), own = offsets_of(counts)[:-1], expand_runs(counts), places[members]
            low, high = np.minimum.reduceat(own, starts), np.maximum.reduceat(own, starts)
            divides = counts > 1
            levels.append((low, high, np.where(divides, made + 2 * np.cumsum(divides) - 2, -1), members[starts]))
            made += 2 * int(divides.sum())
            # Halve the widest of the nine ranges; equal triangles are shared out by number.
            widest = (high - low).argmax(axis=1)[node]
            upper = own[np.arange(len(own)), widest] > (low / 2 + high / 2)[node, widest]
            alike = np.bincount(node, upper) % counts == 0
            side = (2 * node + np.where(alike[node], position % 2, upper))[divides[node]]
            members = members[divides[node]][np.argsort(side, kind="stable")]
            counts = np.unique(side, return_counts=True)[1]
        low, high, self.child, self.triangle = map(np.concatenate, zip(*levels, strict=True))
        # (nodes, corner, axis)
        self.centre, self.half = ((low + high) / 2).reshape(-1, 3, 3), ((high - low) / 2).reshape(-1, 3, 3)
        self.width = np.where(self.child < 0, -1.0, self.half.max(axis=(1, 2)))


def _unseparated(first: HullTree, second: HullTree, gap: float) -> Pairs:
    """The pairs of leaves between which no plane was found with `gap` to spare."""
    stack = [(np.zeros(1, int), np.zeros(1, int))]
    while stack:
        a, b = stack.pop()
        same = (a == b) & (first is second)
        halves = first.child[a[same & (first.child[a] >= 0)]]
        a, b = a[~same], b[~same]
        close = _not_apart(first.centre[a], first.half[a], second.centre[b], second.half[b], gap)
        a, b = a[close], b[close]
        leaves = (first.child[a] < 0) & (second.child[b] < 0)
        if leaves.any():
            yield first.triangle[a[leaves]], second.triangle[b[leaves]]
        a, b = a[~leaves], b[~leaves]
        wider = first.width[a] >= second.width[b]
        a, b = np.where(wider, first.child[a], a), np.where(wider, b, second.child[b])
        a = np.concatenate([a, a + wider, halves, halves, halves + 1])
        b = np.concatenate([b, b + ~wider, halves, halves + 1, halves + 1])
        stack += [(a[part], b[part]) for part in chunks(len(a), PAIRS_AT_ONCE)]


def _not_apart(a: np.ndarray, a_half: np.ndarray, b: np.ndarray, b_half: np.ndarray, gap: float) -> np.ndarray:
    """Indices of the pairs of hulls that none of a few likely planes separates."""
    left = np.arange(len(a))
    for guess in (_between_spines, _bisector, _first_normal, lambda a, b: _first_normal(b, a)):
        axis = normalised(guess(a, b))[:, None]
        ours, our_spread = dot(a, axis).T, dot(a_half, np.abs(axis)).T
        theirs, their_spread = dot(b, axis).T, dot(b_half, np.abs(axis)).T
        clearance = np.maximum(
            (theirs - their_spread).min(axis=0) - (ours + our_spread).max(axis=0),
            (ours - our_spread).min(axis=0) - (theirs + their_spread).max(axis=0),
        )
        close = np.flatnonzero((clearance < gap) | (dot(axis, axis)[:, 0] < 0.5))
        left, a, a_half, b, b_half = left[close], a[close], a_half[close], b[close], b_half[close]
    return left


def _spine(corners: np.ndarray) -> np.ndarray:
    return (corners[:, 1] + corners[:, 2]) / 2 - corners[:, 0]


def _between_spines(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The shortest way between the two segments from apex to base."""
    u, v, offset = _spine(a), _spine(b), b[:, 0] - a[:, 0]
    uu, uv, vv, uo, vo = dot(u, u) + 1e-100, dot(u, v), dot(v, v) + 1e-100, dot(u, offset), dot(v, offset)
    s = np.clip((uo * vv - vo * uv) / np.maximum(uu * vv - uv * uv, 1e-14 * uu * vv), 0, 1)
    t = np.clip((s * uv - vo) / vv, 0, 1)
    s = np.clip((t * uv + uo) / uu, 0, 1)
    return offset + t[:, None] * v - s[:, None] * u


def _bisector(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For two wedges of one fan, which touch at its centre."""
    return normalised(_spine(a)) - normalised(_spine(b))


def _first_normal(a: np.ndarray, _: np.ndarray) -> np.ndarray:
    return np.cross(a[:, 1] - a[:, 0], a[:, 2] - a[:, 0])
