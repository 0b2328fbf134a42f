"""The multipole method's trees, and which of their clusters interact how. This is the twin of kernels/cpu/trees.h.

A tree is a complete binary one: cluster 1 is the root, cluster i has the children 2i and 2i + 1, and the second half
of the clusters are the leaves. Each has a sphere (x, y, z, radius) that holds its items; an empty one has radius -1.
"""

import numpy as np

from ...numerics.multipole_orders import leaf_bounds, orders_needed
from ...tools.arrays import expand_runs, length
from ..layouts import GROUP_SIZE

# Expansions are in units of the radius, so the sphere of a single point must have one too.
LEAST_RADIUS = 1e-30


def halve(items: np.ndarray, leaf_size: int, order: np.ndarray, spheres: np.ndarray) -> None:
    """Build a tree over the spheres `items`, by halving each cluster along its longest axis.

    This fills `order` with the items' indices, leaf after leaf, and `spheres` with those of the clusters.
    """
    leaves = len(spheres) // 2
    bounds = leaf_bounds(len(items), leaf_size, leaves)
    order[:] = np.arange(len(items))
    spheres[1:] = (0, 0, 0, -1)
    for level in range(leaves.bit_length()):
        cuts = bounds[:: leaves >> level]
        filled = np.flatnonzero(np.diff(cuts))
        starts = cuts[filled]
        cluster_of_item, _ = expand_runs(np.diff(cuts)[filled])
        places = items[order, :3]
        low = np.minimum.reduceat(places, starts)
        high = np.maximum.reduceat(places, starts)
        centres = (low + high) / 2
        radii = np.maximum.reduceat(length(places - centres[cluster_of_item]) + items[order, 3], starts)
        spheres[2**level + filled] = np.column_stack([centres, np.maximum(radii, LEAST_RADIUS)])
        # Sorting each cluster along its longest axis puts each half into one child.
        longest_axis = (high - low).argmax(axis=1)[cluster_of_item]
        order[:] = order[np.lexsort((places[np.arange(len(places)), longest_axis], cluster_of_item))]


def _children(clusters: np.ndarray) -> np.ndarray:
    return (2 * clusters[:, None] + [0, 1]).ravel()


def pair_nodes(
    targets: np.ndarray,
    first_points: np.ndarray,
    points: np.ndarray,
    sources: np.ndarray,
    charges: np.ndarray,
    allowed_error: float,
    top_order: int,
    derivatives: int,
    decay: int,
    local_clusters: int,
) -> list[np.ndarray]:
    """Split the pair of the two roots until each pair can use an expansion, or is a pair of leaves.

    `targets` and `sources` are the clusters' spheres, and `first_points` says where each target leaf's `points` start.
    `charges` bounds each source cluster's charge. The quantity of one charge falls as distance^-decay, and
    `orders_needed` gives the estimate of the error that these enter.

    The three results are each in runs of one target:

    - (target, source, order), where the source's multipoles become a local expansion about the target. Only the
      targets numbered below `local_clusters` get one.
    - (target, source, order), where they are evaluated at each point of a leaf. Without `points` this list is empty.
    - (target, source), for leaves that are too close for either.
    """
    target_leaves = len(targets) // 2
    source_leaves = len(sources) // 2
    budget = (allowed_error, top_order, derivatives, decay)
    multipole_to_local = []
    multipole_to_points = []
    direct = []
    target = np.ones(1, int)
    source = np.ones(1, int)
    while len(target):
        matters = (targets[target, 3] >= 0) & (sources[source, 3] >= 0) & (charges[source] != 0)
        target = target[matters]
        source = source[matters]
        target_radius = targets[target, 3]
        source_radius = sources[source, 3]
        source_centre = sources[source, :3]
        at_leaf = target >= target_leaves
        has_local = target < local_clusters

        distance = length(targets[target, :3] - source_centre)
        order = orders_needed(charges[source], target_radius + source_radius, distance, *budget, derivatives)
        done = (order >= 0) & has_local
        multipole_to_local.append(np.column_stack([target, source, order])[done])

        tried = np.flatnonzero(at_leaf & ~done & (len(points) > 0))
        leaf_points = points[first_points[target[tried] - target_leaves, None] + np.arange(GROUP_SIZE)]
        nearest = length(leaf_points - source_centre[tried, None]).min(axis=1)
        order = orders_needed(charges[source[tried]], source_radius[tried], nearest, *budget)
        multipole_to_points.append(np.column_stack([target[tried], source[tried], order])[order >= 0])
        done[tried] = order >= 0

        # Of a pair that is left, the larger cluster is split if it can be.
        source_first = at_leaf | (has_local & (source_radius > target_radius))
        split_source = ~done & (source < source_leaves) & source_first
        split_target = ~done & ~split_source & ~at_leaf
        direct.append(np.column_stack([target, source])[~done & ~split_source & at_leaf])
        target = np.concatenate([np.repeat(target[split_source], 2), _children(target[split_target])])
        source = np.concatenate([_children(source[split_source]), np.repeat(source[split_target], 2)])
    lists = [np.concatenate(parts).astype(np.int32) for parts in (multipole_to_local, multipole_to_points, direct)]
    return [entries[np.lexsort((entries[:, 1], entries[:, 0]))] for entries in lists]
