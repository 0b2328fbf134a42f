"""Adaptive quadrature along many curves at once."""

from collections.abc import Callable

import numpy as np

from ..quadrature import kronrod

# (curve of each interval, parameters (intervals, nodes) in [0, 1], weights (2, intervals, nodes))
# -> the two weighted sums of the integrand on each interval, (2, intervals, components)
Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

MOST_HALVINGS = 40
# True features need a few intervals each. Far more than that at once means that round-off is being chased.
MOST_INTERVALS, MOST_INTERVALS_PER_CURVE = 4096, 16


def integrate(rule: Rule, noise: np.ndarray, tol: float, order: int = 7) -> tuple[np.ndarray, float]:
    """The sum over curves, and a bound on its error. `noise` is each curve's round-off, below which nothing is refined.

    The integrands behave as x ln x at the ends of a curve. At high order, a cubic change of variable tames that.
    """
    nodes, weights = kronrod(order)
    curve, low, width = np.arange(len(noise)), np.zeros(len(noise)), np.ones(len(noise))
    settled_sum, settled_error = 0.0, 0.0
    for halvings in range(MOST_HALVINGS + 1):
        u = low[:, None] + width[:, None] * nodes
        place, slope = (u * u * (3 - 2 * u), 6 * u * (1 - u)) if order >= 5 else (u, np.ones_like(u))
        fine, rough = rule(curve, place, weights[:, None, :] * (width[:, None] * slope))
        errors = np.abs(fine - rough).max(axis=1)
        # The smallest errors may take up half of what is left of the tolerance; the rest are halved.
        ascending = np.argsort(errors)
        running, left = np.cumsum(errors[ascending]), tol - settled_error
        done = errors <= noise[curve] * width * slope.max(axis=1)
        done[ascending] |= (running <= left / 2) | (running[-1] <= left) | (halvings == MOST_HALVINGS)
        done |= 2 * np.count_nonzero(~done) > MOST_INTERVALS + MOST_INTERVALS_PER_CURVE * len(noise)
        settled_sum, settled_error = settled_sum + fine[done].sum(axis=0), settled_error + errors[done].sum()
        if done.all():
            break
        curve, width = np.repeat(curve[~done], 2), np.repeat(width[~done] / 2, 2)
        low = np.repeat(low[~done], 2) + width * (np.arange(len(width)) % 2)
    return np.asarray(settled_sum), float(settled_error + noise.sum())
