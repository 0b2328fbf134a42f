"""A tree of bounding volumes that stay tight around bundles of long slivers, in any orientation.

Take each triangle's corners in order from its apex, the corner that faces its shortest side. For a bundle of similar
slivers, the first corners then lie in one small box, the second in another, and the third in a third. The bundle lies
within the convex hull of those three boxes. Two hulls are apart if some plane separates them. Only a few likely planes
are tried, so a pair may be kept needlessly, but none is dropped wrongly.
"""

from typing import NamedTuple

import numpy as np

from ..tools.arrays import chunks, dot, expand_runs, length, normalised, offsets_of
from .box_tree import PAIRS_AT_ONCE, PairBatches
from .mesh import sides_of
from .surface_rule import apex_first

NO_CHILD = -1
# This is added to the squared length of a spine, which may be 0. The product of two of them must not underflow.
LEAST_SQUARED_LENGTH = 1e-100
# Between two spines, a squared sine below this is mostly round-off.
LEAST_SQUARED_SINE = 1e-14


class _Level(NamedTuple):
    """The nodes at one depth of the tree."""

    low: np.ndarray  # (nodes, 9), the least of each coordinate of each corner
    high: np.ndarray
    child: np.ndarray
    triangle: np.ndarray


class HullTree:
    """A binary tree over triangles (n, 3, 3), whose root is node 0.

    Node i has the children `child[i]` and `child[i] + 1`, or is a leaf that holds `triangle[i]`. Its three boxes have
    the centres `centre[i]` and the half sides `half[i]`, each (corner, axis). `width[i]` is the largest of those half
    sides, and is negative for a leaf.
    """

    def __init__(self, corners: np.ndarray) -> None:
        corner_order = apex_first(length(sides_of(corners)))
        coordinates = np.take_along_axis(corners, corner_order[..., None], axis=1).reshape(-1, 9)
        low, high, self.child, self.triangle = map(np.concatenate, zip(*_levels(coordinates), strict=True))
        self.centre = ((low + high) / 2).reshape(-1, 3, 3)
        self.half = ((high - low) / 2).reshape(-1, 3, 3)
        self.width = np.where(self.child == NO_CHILD, -1.0, self.half.max(axis=(1, 2)))


def _levels(coordinates: np.ndarray) -> list[_Level]:
    """Build a k-d tree over the triangles as points in nine dimensions, one whole level at a time."""
    levels = []
    # `members` lists the triangles of this level's nodes, node after node, and `counts` says how many each has.
    members = np.arange(len(coordinates))
    counts = np.array([len(coordinates)])
    node_count = 1
    while len(counts):
        starts = offsets_of(counts)[:-1]
        member_coordinates = coordinates[members]
        low = np.minimum.reduceat(member_coordinates, starts)
        high = np.maximum.reduceat(member_coordinates, starts)
        divides = counts > 1
        first_child = node_count + 2 * (np.cumsum(divides) - 1)
        levels.append(_Level(low, high, np.where(divides, first_child, NO_CHILD), members[starts]))
        node_count += 2 * int(divides.sum())

        goes_on = np.repeat(divides, counts)
        child = _child_of_members(member_coordinates, counts, low, high)[goes_on]
        members = members[goes_on][np.argsort(child, kind="stable")]
        counts = np.unique(child, return_counts=True)[1]
    return levels


def _child_of_members(coordinates: np.ndarray, counts: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Halve the widest of each node's nine ranges. Label the members of node i with 2i or 2i + 1, by their half."""
    node, position = expand_runs(counts)
    widest = (high - low).argmax(axis=1)[node]
    middle = (low / 2 + high / 2)[node, widest]
    is_upper = coordinates[np.arange(len(coordinates)), widest] > middle
    # Equal triangles would all go one way for ever, so they are dealt out in turn.
    upper_counts = np.bincount(node, is_upper)
    is_one_sided = (upper_counts == 0) | (upper_counts == counts)
    return 2 * node + np.where(is_one_sided[node], position % 2, is_upper)


def unseparated(first: HullTree, second: HullTree, gap: float) -> PairBatches:
    """Yield the pairs of triangles between which no plane was found with `gap` to spare.

    If the two trees are one, each pair of different triangles comes once.
    """
    root = np.zeros(1, int)
    stack = [(root, root)]
    while stack:
        a, b = stack.pop()
        # A node that is paired with itself needs no test. It gives the three pairs of its children l and l + 1.
        is_same_node = (a == b) & (first is second)
        lower = first.child[a[is_same_node]]
        lower = lower[lower != NO_CHILD]
        a, b = a[~is_same_node], b[~is_same_node]

        close = _not_apart(first.centre[a], first.half[a], second.centre[b], second.half[b], gap)
        a, b = a[close], b[close]
        are_leaves = (first.child[a] == NO_CHILD) & (second.child[b] == NO_CHILD)
        if are_leaves.any():
            yield first.triangle[a[are_leaves]], second.triangle[b[are_leaves]]
        a, b = a[~are_leaves], b[~are_leaves]

        # The wider node of each pair is replaced by its first child, and then by its second.
        a_divides = first.width[a] >= second.width[b]
        a = np.where(a_divides, first.child[a], a)
        b = np.where(a_divides, b, second.child[b])
        a = np.concatenate([a, np.where(a_divides, a + 1, a), lower, lower, lower + 1])
        b = np.concatenate([b, np.where(a_divides, b, b + 1), lower, lower + 1, lower + 1])
        stack += [(a[batch], b[batch]) for batch in chunks(len(a), PAIRS_AT_ONCE)]


def _not_apart(a: np.ndarray, a_half: np.ndarray, b: np.ndarray, b_half: np.ndarray, gap: float) -> np.ndarray:
    """Return the indices of the pairs of hulls that none of the likely planes separates.

    `a` and `b` are the centres of the hulls' boxes, (pairs, corner, axis).
    """
    remaining = np.arange(len(a))
    for plane_normal in (_between_spines, _across_bisector, _normal_of_first, _normal_of_second):
        normal = normalised(plane_normal(a, b))[:, None]
        a_low, a_high = _extent(a, a_half, normal)
        b_low, b_high = _extent(b, b_half, normal)
        clearance = np.maximum(b_low - a_high, a_low - b_high)
        # A guess may be the zero vector, which separates nothing. Any other has length 1.
        has_no_normal = dot(normal, normal)[:, 0] < 0.5
        close = np.flatnonzero((clearance < gap) | has_no_normal)
        remaining = remaining[close]
        a, a_half = a[close], a_half[close]
        b, b_half = b[close], b_half[close]
    return remaining


def _extent(centres: np.ndarray, half: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest coordinate of each hull along its direction (n, 1, 3)."""
    middle = dot(centres, direction).T
    spread = dot(half, np.abs(direction)).T
    return (middle - spread).min(axis=0), (middle + spread).max(axis=0)


def _spine(corners: np.ndarray) -> np.ndarray:
    """Return the vector from each sliver's apex to the middle of its short side."""
    return (corners[:, 1] + corners[:, 2]) / 2 - corners[:, 0]


def _between_spines(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the shortest vector between the two spines, which are the segments s u and offset + t v for s, t ≤ 1."""
    u = _spine(a)
    v = _spine(b)
    offset = b[:, 0] - a[:, 0]
    uu = dot(u, u) + LEAST_SQUARED_LENGTH
    vv = dot(v, v) + LEAST_SQUARED_LENGTH
    uv = dot(u, v)
    u_offset = dot(u, offset)
    v_offset = dot(v, offset)
    # Start from the closest points of the infinite lines, then take the best t for that s, and the best s for that t.
    determinant = np.maximum(uu * vv - uv * uv, LEAST_SQUARED_SINE * uu * vv)
    s = np.clip((u_offset * vv - v_offset * uv) / determinant, 0, 1)
    t = np.clip((s * uv - v_offset) / vv, 0, 1)
    s = np.clip((t * uv + u_offset) / uu, 0, 1)
    return offset + t[:, None] * v - s[:, None] * u


def _across_bisector(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the normal of the plane that bisects the spines. It parts two wedges of a fan, whose spines touch."""
    return normalised(_spine(a)) - normalised(_spine(b))


def _normal_of_first(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.cross(a[:, 1] - a[:, 0], a[:, 2] - a[:, 0])


def _normal_of_second(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _normal_of_first(b, a)
