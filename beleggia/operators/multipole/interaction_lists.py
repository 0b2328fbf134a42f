"""Which source clusters reach which target clusters in which way.

Both trees are walked from their roots. A pair of clusters is settled by the least order of expansion whose estimated
error is within the budget. If there is none, the larger cluster is split, and two leaves are summed directly. A target
leaf may also take the source's expansion at each of its points, which converges where a local expansion does not.

The estimate is `numerics.multipole_orders.orders_needed`. The walk in backends/reference/trees.py calls it, and the
compiled walk in kernels/cpu/trees.h has a copy that must be changed with it. To make the sum more cautious, lower
`calibration.PAIR_ERROR_SHARE` instead.
"""

from typing import NamedTuple

import numpy as np

from ...backends.protocol import Backend
from .tree import Tree

NO_POINTS = np.zeros((0, 3))


class ErrorBudget(NamedTuple):
    """What decides the order of each pair of clusters."""

    allowed_error: float  # for one pair
    top_order: int  # of the expansions that there are
    derivatives: int  # of the potential
    decay: int  # the quantity of one charge falls as distance^-decay; 0 for the logarithm in a plane


class InteractionLists(NamedTuple):
    """Rows of (target cluster, source cluster, order), in runs of one target. The direct pairs have no order."""

    multipole_to_local: np.ndarray  # the source's expansion becomes a local one about the target
    multipole_to_points: np.ndarray  # the source's expansion is evaluated at each point of a target leaf
    direct: np.ndarray  # two leaves that are too close for any expansion


def interaction_lists(
    backend: Backend,
    targets: Tree,
    points: np.ndarray,
    sources: Tree,
    charges: np.ndarray,
    budget: ErrorBudget,
    local_clusters: int,
) -> InteractionLists:
    """Pair the clusters of two trees. `charges` bounds the charge of each source cluster.

    `points` are the targets in their tree's order, or `NO_POINTS` if the targets are bodies. Only the target clusters
    numbered below `local_clusters` get local expansions.
    """
    lists = backend.loops.pair_nodes(
        targets.spheres,
        targets.leaf_starts[:-1],
        points,
        sources.spheres,
        charges,
        budget.allowed_error,
        budget.top_order,
        budget.derivatives,
        budget.decay,
        local_clusters,
    )
    return InteractionLists(*lists)
