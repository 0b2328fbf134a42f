"""Pairs of overlapping axis-aligned boxes, found by descending two trees at once."""

from collections.abc import Iterator

import numpy as np

from ..tools.arrays import chunks

PAIRS_AT_ONCE = 2**15


class BoxTree:
    """A binary tree over boxes (n, dimensions). Node i of a level has the children 2i and 2i + 1."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.order = spatial_order(low + high)
        # With the high corner negated, every comparison and every merge is of one kind.
        level = np.concatenate([low[self.order].T, -high[self.order].T])
        self.levels = []
        while True:
            if level.shape[1] % 2:
                level = np.column_stack([level, np.full(len(level), np.inf)])
            self.levels.append(np.ascontiguousarray(level))
            if level.shape[1] <= 2:
                break
            level = np.minimum(level[:, ::2], level[:, 1::2])

    @classmethod
    def of_corners(cls, corners: np.ndarray, margin: float | np.ndarray = 0.0) -> "BoxTree":
        return cls(corners.min(axis=1) - margin, corners.max(axis=1) + margin)


def spatial_order(points: np.ndarray) -> np.ndarray:
    """The order of points along Morton's curve."""
    dimensions = points.shape[1]
    offsets = points - points.min(axis=0)
    cells = (offsets * (65535 / max(offsets.max(), 1e-300))).astype(np.int64)
    byte = np.arange(256)
    spread = np.sum([(byte >> bit & 1) << (dimensions * bit) for bit in range(8)], axis=0)
    codes = (spread[cells >> 8] << (8 * dimensions) | spread[cells & 255]) @ (1 << np.arange(dimensions))
    return np.argsort(codes, kind="stable")


def overlapping(first: BoxTree, second: BoxTree | None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of index pairs whose boxes touch. With one tree: each pair of different boxes, once."""
    other = second or first
    dimensions = len(first.levels[0]) // 2
    stack = [(len(first.levels) - 1, len(other.levels) - 1, np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]))]
    while stack:
        depth, other_depth, a, b = stack.pop()
        if second is None:
            ordered = a < b if depth == 0 else a <= b
            a, b = a[ordered], b[ordered]
        ours, theirs = first.levels[depth], other.levels[other_depth]
        for low in range(dimensions):
            high = low + dimensions
            touch = np.flatnonzero((ours[low][a] <= -theirs[high][b]) & (theirs[low][b] <= -ours[high][a]))
            a, b = a[touch], b[touch]
        if depth == other_depth == 0:
            if len(a):
                yield first.order[a], other.order[b]
            continue
        # The deeper tree descends alone until the two have equally many levels left.
        descend, other_descends = depth >= other_depth, other_depth >= depth
        if descend:
            a, b = np.concatenate([2 * a, 2 * a + 1]), np.tile(b, 2)
        if other_descends:
            a, b = np.tile(a, 2), np.concatenate([2 * b, 2 * b + 1])
        for part in chunks(len(a), 2 * PAIRS_AT_ONCE):
            stack.append((depth - descend, other_depth - other_descends, a[part], b[part]))
