"""Gauss rules on a surface that are just good enough for a windowed spectrum."""

from functools import lru_cache
from math import lgamma

import numpy as np

from ...backends.protocol import PointGrid
from .window import Window

# Gauss's bound holds for the worst wave on the longest side, and few modes come near it.
RULE_OVER_TOL = 4
# Few distinct rules, however varied the faces.
ORDERS = np.unique(np.concatenate([np.arange(1, 13), np.geomspace(12, 2000, 48).round()])).astype(int)


def orders_for(spans: np.ndarray, modes: PointGrid, window: Window, tol: float) -> np.ndarray | None:
    """The order for each length of `spans`; None if one is too long for any."""
    highest_k = min(window.cutoff, float(np.linalg.norm(np.abs(modes.bounds).max(axis=0))))
    rungs = np.searchsorted(_phase_limits(window.series.tobytes(), tol), highest_k * spans)
    return ORDERS[rungs] if rungs.max() < len(ORDERS) else None


@lru_cache(32)
def _phase_limits(series: bytes, tol: float) -> np.ndarray:
    """For each order, the largest (highest k) × (length) at which Gauss's error times the window stays below tol."""
    fractions = np.linspace(0.02, 1, 50)
    envelope = Window(np.frombuffer(series), 1.0, 1.0).at_fraction(fractions)
    constants = np.array([4 * lgamma(n + 1) - 3 * lgamma(2 * n + 1) - np.log(2 * n + 1) for n in ORDERS])
    allowed = np.log(RULE_OVER_TOL * tol / envelope) - constants[:, None]
    return (np.exp(allowed / (2 * ORDERS[:, None])) / fractions).min(axis=1)
