"""Adaptive quadrature along many curves at once."""

from collections.abc import Callable

import numpy as np

from ..quadrature import kronrod

# (curve of each interval, parameters (intervals, nodes) in [0, 1], weights (2, intervals, nodes))
# -> the two weighted sums of the integrand on each interval, (2, intervals, components)
Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

MOST_HALVINGS = 60
# True features need a few intervals each. Far more than that means that round-off is being chased.
MOST_INTERVALS, MOST_INTERVALS_PER_CURVE = 8192, 64
# With this many curves, errors of either sign are trusted to offset each other.
MANY_CURVES = 2000


def integrate(rule: Rule, noise: np.ndarray, tol: float, order: int = 7) -> tuple[np.ndarray, float]:
    """The sum over curves, and a bound on its error. `noise` is each curve's round-off, below which nothing is refined.

    The integrands behave as x ln x at the ends of a curve. At high order, a cubic change of variable tames that.
    The error given is that of the Gauss rule, and the sum is Kronrod's, which is ten or more times better.
    """
    nodes, weights = kronrod(order)

    def apply(curve: np.ndarray, low: np.ndarray, width: np.ndarray) -> list[np.ndarray]:
        u = low[:, None] + width[:, None] * nodes
        place, slope = (u * u * (3 - 2 * u), 6 * u * (1 - u)) if order >= 5 else (u, np.ones_like(u))
        fine, rough = rule(curve, place, weights[:, None, :] * (width[:, None] * slope))
        return [curve, low, width, fine, fine - rough, noise[curve] * width * slope.max(axis=1)]

    intervals = apply(np.arange(len(noise)), np.zeros(len(noise)), np.ones(len(noise)))
    for halvings in range(MOST_HALVINGS + 1):
        curve, low, width, sums, differences, floors = intervals
        sizes = np.abs(differences).max(axis=1)
        error = sizes.sum()
        if len(noise) >= MANY_CURVES:
            error = min(error, np.abs(differences.sum(axis=0)).max() + 3 * np.linalg.norm(sizes))
        if (
            error <= tol
            or halvings == MOST_HALVINGS
            or len(curve) > MOST_INTERVALS + MOST_INTERVALS_PER_CURVE * len(noise)
        ):
            break
        # The smallest errors may make up half of the tolerance; the rest are halved.
        ascending, split = np.argsort(sizes), sizes > floors
        split[ascending] &= np.cumsum(sizes[ascending]) > sizes.sum() * tol / (2 * error)
        if not split.any():
            break
        half = np.tile(width[split] / 2, 2)
        halves = apply(np.tile(curve[split], 2), np.tile(low[split], 2) + half * np.repeat([0, 1], split.sum()), half)
        intervals = [np.concatenate([old[~split], new]) for old, new in zip(intervals, halves, strict=True)]
    return sums.sum(axis=0), float(error + noise.sum())
