"""Gauss rules on triangles that are just good enough for a windowed spectrum.

On a side of length L, a Gauss rule of n nodes integrates exp(ikx) with an error of at most
(n!)⁴ / ((2n + 1) (2n)!³) × (k L)^2n. Only that error times the window's value at k reaches the field.
"""

from functools import lru_cache
from math import lgamma

import numpy as np

from ... import calibration
from ...backends.protocol import PointGrid
from .window import TOLERANCES_KEPT, Window

# Triangles that share a rule are handled together, so the orders come from a short list however varied the faces.
ORDERS = np.unique(np.concatenate([np.arange(1, 13), np.geomspace(12, 2000, 48).round()])).astype(int)
# The error is tried at these shares of the highest k. The window varies little between them.
SHARES_OF_K = np.linspace(0.02, 1, 50)


def gauss_orders(lengths: np.ndarray, modes: PointGrid, window: Window, tol: float) -> np.ndarray | None:
    """Return the order for each of the lengths; or None if one is too long for any."""
    highest_k = min(window.cutoff, float(np.linalg.norm(np.abs(modes.bounds).max(axis=0))))
    largest_phases = _largest_phases(window.series.tobytes(), calibration.GAUSS_RULE_OVER_TOL * tol)
    choices = np.searchsorted(largest_phases, highest_k * lengths)
    return ORDERS[choices] if choices.max() < len(ORDERS) else None


@lru_cache(TOLERANCES_KEPT)
def _largest_phases(window_series: bytes, allowed_error: float) -> np.ndarray:
    """Return, for each of `ORDERS`, the largest (highest k) × L at which the windowed error is allowed at every k."""
    window = Window(np.frombuffer(window_series), 1.0, 1.0).at_fraction(SHARES_OF_K)
    ln_factors = np.array([4 * lgamma(n + 1) - 3 * lgamma(2 * n + 1) - np.log(2 * n + 1) for n in ORDERS])
    ln_powers = np.log(allowed_error / window) - ln_factors[:, None]
    return (np.exp(ln_powers / (2 * ORDERS[:, None])) / SHARES_OF_K).min(axis=1)
