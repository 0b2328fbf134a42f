"""Gauss rules over a mesh, with one order along each triangle and one across it, so that a sliver takes few points."""

from collections.abc import Iterator

import numpy as np

from ..numerics.quadrature import triangle_rule
from ..tools.arrays import chunks
from .mesh import Mesh


def spans(mesh: Mesh) -> np.ndarray:
    """Each triangle's longest and shortest side, (n, 2), from which its two orders follow."""
    a, b, c = mesh.side_lengths.T
    return np.column_stack([np.maximum(np.maximum(a, b), c), np.minimum(np.minimum(a, b), c)])


def apex_first(lengths: np.ndarray) -> np.ndarray:
    """The order of each triangle's corners that starts at the one facing the shortest of these sides."""
    return (lengths.argmin(axis=1)[:, None] + [2, 0, 1]) % 3


def from_apex(mesh: Mesh) -> np.ndarray:
    """The triangles with their corners in that order."""
    return np.take_along_axis(mesh.triangles, apex_first(mesh.side_lengths), axis=1)


def groups(orders: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each rule that occurs: the triangles that have it, its barycentric nodes, and its weights."""
    keys = orders @ [2**16, 1]
    for key in np.unique(keys).tolist():
        yield np.flatnonzero(keys == key), *triangle_rule(*divmod(key, 2**16))


def batches(
    triangles: np.ndarray, orders: np.ndarray, points: np.ndarray, strengths: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """About `size` nodes (3, n) at a time, and their shares of the triangles' `strengths`."""
    places, weights = [], []
    for group, nodes, fractions in groups(orders):
        for part in chunks(len(group), size // len(nodes)):
            places.append((points[triangles[group[part]]].transpose(2, 0, 1) @ nodes.T).reshape(3, -1))
            weights.append(np.outer(strengths[group[part]], fractions).ravel())
            if sum(map(len, weights)) >= size // 2:
                yield np.concatenate(places, axis=1), np.concatenate(weights)
                places, weights = [], []
    if places:
        yield np.concatenate(places, axis=1), np.concatenate(weights)
