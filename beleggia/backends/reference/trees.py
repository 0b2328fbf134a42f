"""The fast sum's trees, and which of their nodes meet in which way; see kernels/cpu/trees.h.

Node 1 is the root, and node i has the children 2i and 2i + 1. Each has a sphere; an empty one has the radius -1.
"""

import numpy as np

from ...numerics.multipole_orders import leaf_bounds, orders_needed
from ...tools.arrays import expand_runs, length
from ..layouts import GROUP_SIZE

LEAST_RADIUS = 1e-30


def halve(items: np.ndarray, leaf: int, order: np.ndarray, spheres: np.ndarray) -> None:
    """Orders the items' spheres by halving each node along its longest side, and fills in the nodes' spheres."""
    leaves = len(spheres) // 2
    bounds, order[:], spheres[1:] = leaf_bounds(len(items), leaf, leaves), np.arange(len(items)), (0, 0, 0, -1)
    for level in range(leaves.bit_length()):
        cuts = bounds[:: leaves >> level]
        filled = np.flatnonzero(np.diff(cuts))
        run, own = expand_runs(np.diff(cuts)[filled])[0], items[order]
        low, high = (extreme.reduceat(own[:, :3], cuts[filled]) for extreme in (np.minimum, np.maximum))
        centres = (low + high) / 2
        radii = np.maximum.reduceat(length(own[:, :3] - centres[run]) + own[:, 3], cuts[filled])
        spheres[2**level + filled] = np.column_stack([centres, np.maximum(radii, LEAST_RADIUS)])
        order[:] = order[np.lexsort((own[np.arange(len(own)), (high - low).argmax(axis=1)[run]], run))]


def pair_nodes(
    targets: np.ndarray,
    first_points: np.ndarray,
    points: np.ndarray,
    sources: np.ndarray,
    strengths: np.ndarray,
    allowed: float,
    top_order: int,
    derivatives: int,
    decay: int,
    inner_nodes: int,
) -> list[np.ndarray]:
    """Three lists, each in runs of one target.

    They are (target, source, order) for series carried across to the target's sphere, if it is below `inner_nodes`;
    the same for the
    source's own series at a leaf's points, if there are `points`; and (target, source) for leaves that are close.
    """
    target_leaves, source_leaves = len(targets) // 2, len(sources) // 2
    across, outer, near, accuracy = [], [], [], (allowed, top_order, derivatives, decay)
    target, source = np.ones((2, 1), int)
    while len(target):
        real = (targets[target, 3] >= 0) & (sources[source, 3] >= 0) & (strengths[source] != 0)
        target, source = target[real], source[real]
        to, origin, at_leaf = targets[target], sources[source], target >= target_leaves
        order = orders_needed(
            strengths[source], to[:, 3] + origin[:, 3], length(to[:, :3] - origin[:, :3]), *accuracy, derivatives
        )
        inner = target < inner_nodes
        done = (order >= 0) & inner
        across.append(np.column_stack([target, source, order])[done])
        tried = np.flatnonzero(at_leaf & ~done & (len(points) > 0))
        own = points[first_points[target[tried] - target_leaves, None] + np.arange(GROUP_SIZE)]
        nearest = length(own - origin[tried, None, :3]).min(axis=1)
        order = orders_needed(strengths[source[tried]], origin[tried, 3], nearest, *accuracy)
        outer.append(np.column_stack([target[tried], source[tried], order])[order >= 0])
        done[tried] = order >= 0
        split_source = ~done & (source < source_leaves) & (at_leaf | (inner & (origin[:, 3] > to[:, 3])))
        near.append(np.column_stack([target, source])[~done & ~split_source & at_leaf])
        split_target = ~done & ~split_source & ~at_leaf
        target = np.concatenate([np.repeat(target[split_source], 2), (2 * target[split_target, None] + [0, 1]).ravel()])
        source = np.concatenate([(2 * source[split_source, None] + [0, 1]).ravel(), np.repeat(source[split_target], 2)])
    lists = [np.concatenate(parts).astype(np.int32) for parts in (across, outer, near)]
    return [entries[np.lexsort((entries[:, 1], entries[:, 0]))] for entries in lists]
