"""Binary trees of spheres."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...backends.layouts import GROUP_SIZE
from ...backends.protocol import Backend
from ...backends.reference.trees import leaf_bounds
from ...tools.arrays import expand_runs
from ...tools.caching import cached_property


@dataclass(frozen=True, eq=False)
class Tree:
    """Node 1 is the root, and node i has children 2i and 2i + 1. Leaf j holds `order[bounds[j] : bounds[j + 1]]`."""

    order: np.ndarray
    bounds: np.ndarray
    spheres: np.ndarray  # (nodes, 4); an empty node has the radius -1

    @classmethod
    def of(cls, spheres: np.ndarray, leaf: int, engine: Backend) -> "Tree":
        leaves = 1 << (-(-len(spheres) // leaf) - 1).bit_length()
        order, nodes = np.empty(len(spheres), np.int32), np.zeros((2 * leaves, 4))
        engine.loops.halve(np.ascontiguousarray(spheres), leaf, order, nodes)
        return cls(order, leaf_bounds(len(spheres), leaf, leaves).astype(np.int32), nodes)

    @classmethod
    def of_points(cls, points: np.ndarray, leaf: int, engine: Backend) -> "Tree":
        return cls.of(np.column_stack([points, np.zeros(len(points))]), leaf, engine)

    @property
    def leaves(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def leaf_of(self) -> np.ndarray:
        """Of each item."""
        leaves = np.empty(len(self.order), np.int32)
        leaves[self.order] = expand_runs(np.diff(self.bounds))[0]
        return leaves

    def without(self, levels: int) -> "Tree":
        """The tree less its lowest levels."""
        return Tree(self.order, self.bounds[:: 2**levels], self.spheres[: len(self.spheres) >> levels])

    def levels(self) -> Iterator[np.ndarray]:
        """The nodes that are not empty, level by level, from the root's children on."""
        for level in range(1, self.leaves.bit_length()):
            yield 2**level + np.flatnonzero(self.spheres[2**level : 2 ** (level + 1), 3] >= 0)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum over each node's items."""
        levels = [np.bincount(self.leaf_of, values, self.leaves)]
        while len(levels[0]) > 1:
            levels.insert(0, levels[0][::2] + levels[0][1::2])
        return np.concatenate([[0], *levels])

    def members(self, leaves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The items of these leaves, and how many each has."""
        counts = self.bounds[leaves + 1] - self.bounds[leaves]
        leaf, position = expand_runs(counts)
        return self.order[self.bounds[leaves][leaf] + position], counts


class Targets:
    """Points in a tree whose leaves are the groups of a listed sum. The last is repeated to fill its group."""

    def __init__(self, points: np.ndarray, engine: Backend) -> None:
        self.count = len(points)
        padded = np.pad(points, ((0, -len(points) % GROUP_SIZE), (0, 0)), "edge")
        self.tree = Tree.of_points(padded, GROUP_SIZE, engine)
        self.points = padded[self.tree.order]
        # The node of each group.
        self.nodes = self.tree.leaves + np.flatnonzero(np.diff(self.tree.bounds))

    def lists(self, entries: np.ndarray) -> np.ndarray:
        """For each group, its range among entries that start with their target's node."""
        return np.stack([np.searchsorted(entries[:, 0], self.nodes, side) for side in ("left", "right")], axis=1)

    def restored(self, values: np.ndarray) -> np.ndarray:
        """(width, points) in the order in which the points were given."""
        result = np.empty_like(values)
        result[:, self.tree.order] = values
        return result[:, : self.count]
