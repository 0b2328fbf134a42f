"""Binary trees of clusters, each of which is held by a sphere."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...backends.layouts import GROUP_SIZE
from ...backends.protocol import Backend
from ...numerics.multipole_orders import leaf_bounds
from ...sources.interface import Clusters, Sources
from ...tools.arrays import expand_runs
from ...tools.caching import cached_property


@dataclass(frozen=True, eq=False)
class Tree:
    """Cluster 1 is the root, and cluster i has the children 2i and 2i + 1.

    The last `leaves` clusters are the leaves. Leaf j, which is cluster `leaves + j`, holds the items
    `sorted_items[leaf_starts[j] : leaf_starts[j + 1]]`.
    """

    sorted_items: np.ndarray
    leaf_starts: np.ndarray
    spheres: np.ndarray  # (clusters, 4); an empty cluster has the radius -1, and any other a positive one

    @classmethod
    def of_spheres(cls, spheres: np.ndarray, leaf_size: int, backend: Backend) -> "Tree":
        """Build the tree by halving each cluster along its longest side."""
        filled_leaves = -(-len(spheres) // leaf_size)
        leaves = 1 << (filled_leaves - 1).bit_length()
        sorted_items = np.empty(len(spheres), np.int32)
        cluster_spheres = np.zeros((2 * leaves, 4))
        backend.loops.halve(np.ascontiguousarray(spheres), leaf_size, sorted_items, cluster_spheres)
        return cls(sorted_items, leaf_bounds(len(spheres), leaf_size, leaves).astype(np.int32), cluster_spheres)

    @classmethod
    def of_points(cls, points: np.ndarray, leaf_size: int, backend: Backend) -> "Tree":
        return cls.of_spheres(np.column_stack([points, np.zeros(len(points))]), leaf_size, backend)

    @classmethod
    def of_sources(cls, sources: Sources, leaf_size: int, backend: Backend) -> "Tree":
        """Return the tree that the sources keep, and build it on first use."""
        key = leaf_size, backend.name
        if key not in sources.trees:
            sources.trees.setdefault(key, cls.of_spheres(sources.spheres, leaf_size, backend))
        return sources.trees[key]

    @property
    def leaves(self) -> int:
        return len(self.leaf_starts) - 1

    @property
    def leaf_clusters(self) -> Clusters:
        return Clusters(self.sorted_items, self.leaf_starts, self.spheres[self.leaves :])

    @cached_property
    def leaf_of_item(self) -> np.ndarray:
        leaves = np.empty(len(self.sorted_items), np.int32)
        leaves[self.sorted_items] = expand_runs(np.diff(self.leaf_starts))[0]
        return leaves

    def without_lowest(self, levels: int) -> "Tree":
        return Tree(self.sorted_items, self.leaf_starts[:: 2**levels], self.spheres[: len(self.spheres) >> levels])

    def levels(self) -> Iterator[np.ndarray]:
        """Yield the clusters that are not empty, level by level, from the root's children down."""
        for level in range(1, self.leaves.bit_length()):
            yield 2**level + np.flatnonzero(self.spheres[2**level : 2 ** (level + 1), 3] >= 0)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Return the sum of the items' values in each cluster."""
        levels = [np.bincount(self.leaf_of_item, values, self.leaves)]
        while len(levels[0]) > 1:
            levels.insert(0, levels[0][::2] + levels[0][1::2])
        # There is no cluster 0.
        return np.concatenate([[0], *levels])

    def items_of(self, leaves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the items of the given leaves, leaf after leaf, and how many each has."""
        counts = self.leaf_starts[leaves + 1] - self.leaf_starts[leaves]
        leaf, position = expand_runs(counts)
        return self.sorted_items[self.leaf_starts[leaves][leaf] + position], counts


class TargetTree:
    """Target points in a tree whose leaves are the kernels' groups. The last point is repeated to fill its group."""

    def __init__(self, points: np.ndarray, backend: Backend) -> None:
        self.count = len(points)
        padded = np.pad(points, ((0, -len(points) % GROUP_SIZE), (0, 0)), "edge")
        self.tree = Tree.of_points(padded, GROUP_SIZE, backend)
        self.points = padded[self.tree.sorted_items]
        self.cluster_of_group = self.tree.leaves + np.flatnonzero(np.diff(self.tree.leaf_starts))

    def lists(self, clusters: np.ndarray) -> np.ndarray:
        """Return, for each group, the range (groups, 2) that its own cluster takes in the ascending `clusters`."""
        ends = [np.searchsorted(clusters, self.cluster_of_group, side) for side in ("left", "right")]
        return np.stack(ends, axis=1)

    def in_given_order(self, values: np.ndarray) -> np.ndarray:
        """Undo the tree's order and padding of values (width, points)."""
        result = np.empty_like(values)
        result[:, self.tree.sorted_items] = values
        return result[:, : self.count]


def compact_batches(points: np.ndarray, backend: Backend) -> list[np.ndarray]:
    """Return the indices of batches of neighbouring points. Each gets its own tree, so threads can share the work."""
    if len(points) <= backend.points_at_once:
        return [np.arange(len(points))]
    tree = Tree.of_points(points, backend.points_at_once, backend)
    return [batch for batch in np.split(tree.sorted_items, tree.leaf_starts[1:-1]) if len(batch)]
