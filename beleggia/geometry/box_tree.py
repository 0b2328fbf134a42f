"""Pairs of overlapping axis-aligned boxes, found without testing all pairs.

The boxes are sorted along Morton's space-filling curve, so that neighbours in the list are close in space. Merging them
two by two gives a binary tree of bounding boxes. A search descends two such trees at once, and drops every pair of
nodes whose boxes are apart. Each step treats a whole array of pairs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..tools.arrays import chunks
from .geometric_tolerances import TINY

# Larger batches spend less time in Python, and smaller ones stay in the processor's cache.
PAIRS_AT_ONCE = 2**15
# Morton's code takes two bytes of each coordinate.
LAST_MORTON_STEP = 2**16 - 1

# In each batch (a, b) of indices, a[i] is paired with b[i].
PairBatches = Iterator[tuple[np.ndarray, np.ndarray]]


class BoxTree:
    """A binary tree over the boxes from `low` to `high`, each (n, dimensions). A point is a box with low = high.

    `levels[0]` holds the boxes themselves, sorted by `order`, and the last level has two nodes. Node i of a level has
    the children 2i and 2i + 1 in the level before. A level has shape (2 × dimensions, nodes): a node's low corner,
    and then its high corner *negated*, so that merging two boxes is one minimum.
    """

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.order = spatial_order(low + high)
        level = np.concatenate([low[self.order].T, -high[self.order].T])
        self.levels = []
        while True:
            if level.shape[1] % 2:
                empty_box = np.full(len(level), np.inf)
                level = np.column_stack([level, empty_box])
            self.levels.append(np.ascontiguousarray(level))
            if level.shape[1] <= 2:
                break
            level = np.minimum(level[:, ::2], level[:, 1::2])

    @classmethod
    def of_corners(cls, corners: np.ndarray, margin: float | np.ndarray = 0.0) -> "BoxTree":
        """Build the tree around segments or triangles (n, corners, dimensions), each widened by `margin`."""
        return cls(corners.min(axis=1) - margin, corners.max(axis=1) + margin)


def spatial_order(points: np.ndarray) -> np.ndarray:
    """Return the order of points (n, dimensions) along Morton's curve, whose code interleaves the coordinates' bits."""
    dimensions = points.shape[1]
    offsets = points - points.min(axis=0)
    steps = (offsets * (LAST_MORTON_STEP / max(offsets.max(), TINY))).astype(np.int64)
    # This table moves bit i of a byte to bit i × dimensions, which leaves gaps for the other coordinates.
    byte = np.arange(256)
    spread = np.sum([(byte >> bit & 1) << (dimensions * bit) for bit in range(8)], axis=0)
    spread_steps = spread[steps >> 8] << (8 * dimensions) | spread[steps & 255]
    codes = spread_steps @ (1 << np.arange(dimensions))
    return np.argsort(codes, kind="stable")


class _NodePairs(NamedTuple):
    """The nodes `a` of one level of the first tree, each paired with a node `b` of one level of the second."""

    level_a: int
    level_b: int
    a: np.ndarray
    b: np.ndarray


def overlapping(first: BoxTree, second: BoxTree | None = None) -> PairBatches:
    """Yield the pairs of boxes that touch or overlap. With one tree, each pair of different boxes comes once."""
    within_one_tree = second is None
    second = second or first
    tops = _NodePairs(len(first.levels) - 1, len(second.levels) - 1, np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]))
    stack = [tops]
    while stack:
        level_a, level_b, a, b = stack.pop()
        if within_one_tree:
            # A node stays paired with itself until it is a single box, since its children may touch.
            is_wanted = a < b if level_a == 0 else a <= b
            a, b = a[is_wanted], b[is_wanted]
        a, b = _touching(first.levels[level_a], second.levels[level_b], a, b)
        if level_a or level_b:
            stack += _children(_NodePairs(level_a, level_b, a, b))
        elif len(a):
            yield first.order[a], second.order[b]


def _touching(boxes_a: np.ndarray, boxes_b: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the pairs whose ranges meet along every axis. Each axis tests only what the one before has left."""
    dimensions = len(boxes_a) // 2
    for low in range(dimensions):
        high = low + dimensions
        meet = np.flatnonzero((boxes_a[low][a] <= -boxes_b[high][b]) & (boxes_b[low][b] <= -boxes_a[high][a]))
        a, b = a[meet], b[meet]
    return a, b


def _children(pairs: _NodePairs) -> list[_NodePairs]:
    """Descend one level. The taller tree descends alone until the two have equally many levels left."""
    level_a, level_b, a, b = pairs
    if pairs.level_a >= pairs.level_b:
        level_a -= 1
        a = np.concatenate([2 * a, 2 * a + 1])
        b = np.tile(b, 2)
    if pairs.level_b >= pairs.level_a:
        level_b -= 1
        a = np.tile(a, 2)
        b = np.concatenate([2 * b, 2 * b + 1])
    return [_NodePairs(level_a, level_b, a[batch], b[batch]) for batch in chunks(len(a), 2 * PAIRS_AT_ONCE)]
