"""Gauss rules over the triangles of a mesh.

A triangle's nodes lie on rays from its *apex*, the corner that faces its shortest side. Its rule has two orders: the
number of nodes along a ray, which follows from the longest side, and the number of rays, which follows from the
shortest. So a long sliver takes few nodes. The caller turns `spans` into `orders`, (triangles, 2), for its integrand.
"""

from collections.abc import Iterator

import numpy as np

from ..numerics.quadrature import triangle_rule
from ..tools.arrays import chunks
from .mesh import Mesh

# A rule's two orders are the two digits of one integer in this base, since integers sort faster than rows.
ORDER_BASE = 2**16


def spans(mesh: Mesh) -> np.ndarray:
    """Return each triangle's longest and shortest side, (n, 2)."""
    a, b, c = mesh.side_lengths.T
    longest = np.maximum(np.maximum(a, b), c)
    shortest = np.minimum(np.minimum(a, b), c)
    return np.column_stack([longest, shortest])


def apex_first(lengths: np.ndarray) -> np.ndarray:
    """Return the cyclic order (n, 3) of each triangle's corners that starts at its apex, from its sides' lengths."""
    # Side i runs from corner i to corner i + 1, so it faces corner i + 2.
    return (lengths.argmin(axis=1)[:, None] + [2, 0, 1]) % 3


def from_apex(mesh: Mesh) -> np.ndarray:
    """Return the mesh's triangles, each starting at its apex."""
    return np.take_along_axis(mesh.triangles, apex_first(mesh.side_lengths), axis=1)


def groups(orders: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield, for each rule that occurs, the triangles that have it, its barycentric nodes and its weights."""
    keys = orders @ [ORDER_BASE, 1]
    for key in np.unique(keys).tolist():
        nodes, weights = triangle_rule(*divmod(key, ORDER_BASE))
        yield np.flatnonzero(keys == key), nodes, weights


def batches(
    triangles: np.ndarray, orders: np.ndarray, points: np.ndarray, strengths: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield about `size` nodes (3, n) at a time, with weights (n,) that sum to each triangle's entry of `strengths`.

    The triangles must start at their apex. Rules with few triangles share a batch.
    """
    places, weights = [], []
    for group, nodes, rule_weights in groups(orders):
        for batch in chunks(len(group), size // len(nodes)):
            corners = points[triangles[group[batch]]]
            places.append((corners.transpose(2, 0, 1) @ nodes.T).reshape(3, -1))
            weights.append(np.outer(strengths[group[batch]], rule_weights).ravel())
            if sum(map(len, weights)) >= size // 2:
                yield np.concatenate(places, axis=1), np.concatenate(weights)
                places, weights = [], []
    if places:
        yield np.concatenate(places, axis=1), np.concatenate(weights)
