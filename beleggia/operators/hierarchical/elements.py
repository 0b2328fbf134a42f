"""The elements of a matrix's rows or columns, their tree, and the pairs of clusters that are near and far."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...backends.offsets import as_offsets
from ...backends.protocol import Backend
from ...tools.arrays import length
from ..multipole.tree import Tree

# Expansions are in units of a cluster's radius, so that of a single point needs one. Lengths are local.
LEAST_RADIUS = 1e-8


class Outlines(NamedTuple):
    """Each element lies within its margin of the convex hull of its corners."""

    corners: np.ndarray  # (elements, corners, 3)
    margins: np.ndarray


class MatrixElements(Protocol):
    """Points or regions. Each has `width` rows or columns in the matrix: three, or one for a sensor's axis."""

    width: int

    @property
    def outlines(self) -> Outlines: ...

    @property
    def volumes(self) -> np.ndarray | None:
        """The volume of each region, or None for points."""

    def moments(self, elements: np.ndarray, spheres: np.ndarray, order: int, backend: Backend) -> np.ndarray:
        """Return the multipole expansions of some elements about the given spheres, (elements, width, numbers).

        Those of a region are for a unit M along each axis, and those of a point for a unit dipole.
        """


class ElementTree:
    """A tree of elements whose leaves that are not empty are the *groups* of a block matrix.

    A vector is *grouped* if it is in the tree's order, as (groups, leaf size × width), with zeros to fill the last.
    """

    def __init__(self, elements: MatrixElements, leaf_size: int, backend: Backend) -> None:
        corners, margins = elements.outlines
        self.elements = elements
        self.backend = backend
        self.count = len(corners)
        self.leaf_size = min(leaf_size, self.count)
        self.tree = Tree.of_points(corners.mean(axis=1), self.leaf_size, backend)
        self._fit_spheres(corners[self.tree.sorted_items], margins[self.tree.sorted_items])

        is_filled = np.diff(self.tree.leaf_starts) > 0
        self.cluster_of_group = self.tree.leaves + np.flatnonzero(is_filled)
        self.group_of_leaf = np.cumsum(is_filled) - 1
        # The last element is repeated to fill its group.
        filled = np.pad(self.tree.sorted_items, (0, -self.count % self.leaf_size), "edge")
        self.members = filled.reshape(-1, self.leaf_size)
        self._sorted_items = backend.upload(as_offsets(self.tree.sorted_items))
        self._positions = backend.upload(as_offsets(np.argsort(self.tree.sorted_items)))

    def _fit_spheres(self, corners: np.ndarray, margins: np.ndarray) -> None:
        """Give each cluster the sphere about the centre of its box that just holds its elements, which are sorted."""
        tree = self.tree
        low = corners.min(axis=1) - margins[:, None]
        high = corners.max(axis=1) + margins[:, None]
        for level in range(tree.leaves.bit_length()):
            bounds = tree.leaf_starts[:: tree.leaves >> level]
            filled = np.flatnonzero(np.diff(bounds))
            starts = bounds[filled]
            centres = (np.minimum.reduceat(low, starts) + np.maximum.reduceat(high, starts)) / 2
            centre_of_element = np.repeat(centres, np.diff(bounds)[filled], axis=0)
            reaches = length(corners - centre_of_element[:, None]).max(axis=1) + margins
            radii = np.maximum(np.maximum.reduceat(reaches, starts), LEAST_RADIUS)
            tree.spheres[2**level + filled] = np.column_stack([centres, radii])

    @property
    def group_size(self) -> int:
        return self.leaf_size * self.elements.width

    def zeros(self) -> Any:
        """Return a grouped vector of zeros on the device."""
        return self.backend.xp.zeros((len(self.members), self.group_size))

    def grouped(self, values: Any) -> Any:
        """Take values (elements, width) on the device to a grouped vector."""
        vector = self.zeros()
        vector.reshape(-1, self.elements.width)[: self.count] = values.take(self._sorted_items, axis=0)
        return vector

    def ungrouped(self, vector: Any) -> Any:
        return vector.reshape(-1, self.elements.width).take(self._positions, axis=0)


class ClusterPairs(NamedTuple):
    """Each pair of a row's element and a column's lies in exactly one of these pairs, or in one's mirror image."""

    near: np.ndarray  # (pairs, 2): groups
    far: np.ndarray  # (pairs, 2): clusters


def openings(rows: ElementTree, columns: ElementTree, pairs: np.ndarray) -> np.ndarray:
    """Return the sum of each pair's radii over its distance. An expansion converges as the powers of this."""
    ours = rows.tree.spheres[pairs[:, 0]]
    theirs = columns.tree.spheres[pairs[:, 1]]
    radii = ours[:, 3] + theirs[:, 3]
    return radii / np.maximum(length(ours[:, :3] - theirs[:, :3]), radii)


def pair_clusters(
    rows: ElementTree, columns: ElementTree, widest_opening: float, require_near: Callable[[int], None]
) -> ClusterPairs:
    """Split the larger cluster of each pair, until the pair's opening is narrow enough or both are leaves.

    If the two trees are the same, only one of two mirror images is listed. `require_near(count)` is told how many near
    pairs have been found so far, and may refuse them.
    """
    # The root is cluster 1, the children of i are 2i and 2i + 1, and an empty cluster has a negative radius.
    pairs = np.array([[1, 1]])
    first_leaves = np.array([rows.tree.leaves, columns.tree.leaves])
    near = []
    far = []
    while len(pairs):
        radii = np.column_stack([rows.tree.spheres[pairs[:, 0], 3], columns.tree.spheres[pairs[:, 1], 3]])
        is_filled = (radii >= 0).all(axis=1)
        pairs = pairs[is_filled]
        is_far = openings(rows, columns, pairs) < widest_opening
        is_leaf = pairs >= first_leaves
        is_near = ~is_far & is_leaf.all(axis=1)
        far.append(pairs[is_far])
        near.append(pairs[is_near] - first_leaves)
        require_near(sum(map(len, near)))

        side_to_split = np.where(is_leaf, -1, radii[is_filled]).argmax(axis=1)
        is_left = ~is_far & ~is_near
        pairs = _children(pairs[is_left], side_to_split[is_left], is_symmetric=rows is columns)

    leaves = np.concatenate(near)
    groups = np.column_stack([rows.group_of_leaf[leaves[:, 0]], columns.group_of_leaf[leaves[:, 1]]])
    # In the order of the columns, each batch of blocks needs the faces of few elements.
    return ClusterPairs(groups[np.lexsort(groups.T)], np.concatenate(far))


def _children(pairs: np.ndarray, side_to_split: np.ndarray, is_symmetric: bool) -> np.ndarray:
    """Replace one cluster of each pair by its two children. A cluster with itself becomes three pairs."""
    is_itself = (pairs[:, 0] == pairs[:, 1]) & is_symmetric
    of_itself = 2 * pairs[is_itself, None] + np.array([(0, 0), (0, 1), (1, 1)])
    is_split = np.eye(2, dtype=int)[side_to_split[~is_itself]]
    with_first_child = pairs[~is_itself] * (1 + is_split)
    return np.concatenate([of_itself.reshape(-1, 2), with_first_child, with_first_child + is_split])
