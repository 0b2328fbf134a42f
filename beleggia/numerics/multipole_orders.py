"""How many terms a multipole expansion needs, and how items are shared among the leaves of a tree."""

import numpy as np

# No expansion is used if the clusters' radii add up to more than this share of their distance: it would converge
# more slowly than splitting the clusters does. kernels/cpu/trees.h has the same number.
WIDEST_ANGLE = 0.8


def leaf_bounds(count: int, leaf_size: int, leaves: int) -> np.ndarray:
    """Return where each leaf's items start, and last their count. Every leaf is full or empty, but for the last."""
    filled_leaves = -(-count // leaf_size)
    return np.minimum(count, np.arange(leaves + 1) * filled_leaves // leaves * leaf_size)


def orders_needed(
    charge: np.ndarray,
    radius: np.ndarray,
    distance: np.ndarray,
    allowed_error: float,
    top_order: int,
    derivatives: int,
    decay: int,
    lost_orders: int = 0,
) -> np.ndarray:
    """Return the least order at which each expansion errs by about `allowed_error`, or -1 if none does.

    For charges within `radius`, and r = radius / distance, the terms beyond order p add up to about

        charge × r^(p + 1) × (p + 2)^(derivatives - 1) / ((1 - r) × distance^decay).

    Each derivative brings a factor of the order, and the thinning of the charges toward a sphere's skin takes one
    away. `decay` is the power of the distance with which the quantity of one charge falls. A local expansion that is
    differentiated loses `lost_orders` of its terms. The thinning is typical and not certain, so this is no bound.
    """
    ratio = np.minimum(radius / np.maximum(distance, 1e-300), 1)[:, None]
    orders = np.arange(lost_orders, top_order + 1)
    errors = charge[:, None] * ratio ** (orders + 1 - lost_orders) * (orders + 2.0) ** (derivatives - 1)
    suffices = (errors <= allowed_error * (1 - ratio) * distance[:, None] ** decay) & (ratio < WIDEST_ANGLE)
    return np.where(suffices.any(axis=1), lost_orders + suffices.argmax(axis=1), -1)
