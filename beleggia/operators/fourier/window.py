"""Radial windows. N is harmonic away from the surface, so smoothing it within `reach` changes nothing farther off."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ...backends.protocol import Table
from ...backends.tables import window_table
from ...numerics.quadrature import gauss

# The window's value at its cutoff, over tol. Flat faces would allow ten times more; but a sphere focuses
# the ripple of the cutoff at its centre, and layers two cells apart resonate with it.
EDGE_OVER_TOL = 1.0
# The share of a lattice of modes that lies within the cutoff.
BALL = np.pi / 6
# The fits for so many tolerances are kept. Each takes a millisecond, and a kilobyte.
TOLERANCES_KEPT = 64


@dataclass(frozen=True, eq=False)
class Window:
    """W(k) is `series` in powers of 1 - (k / cutoff)² below the cutoff, and 0 above."""

    series: np.ndarray
    cutoff: float
    reach: float

    @classmethod
    def kaiser(cls, tol: float, cutoff: float) -> "Window":
        """I0(β sqrt(1 - (k / cutoff)²)) / I0(β)"""
        beta = kaiser_beta(tol)
        return cls(_normalised_series(beta**2 / 4 / np.arange(1, 200) ** 2), cutoff, beta / cutoff)

    @classmethod
    def gaussian(cls, tol: float, cutoff: float) -> "Window":
        """exp(-a (k / cutoff)²)"""
        a = -np.log(EDGE_OVER_TOL * tol)
        return cls(_normalised_series(a / np.arange(1, 200)), cutoff, 2 * a / cutoff)

    @classmethod
    def none(cls) -> "Window":
        return cls(np.ones(1), np.inf, np.inf)

    def with_reach(self, reach: float) -> "Window":
        return Window(self.series, self.cutoff * self.reach / reach, reach)

    def at_fraction(self, fraction: np.ndarray) -> np.ndarray:
        """W at these fractions of the cutoff."""
        return np.polynomial.polynomial.polyval(1 - fraction**2, self.series)

    def table(self, factor: float = 1.0, kernel_range: float = 0.0) -> Table:
        return window_table(factor * self.series, self.cutoff, kernel_range)


def _normalised_series(ratios: np.ndarray) -> np.ndarray:
    series = np.cumprod(np.concatenate([[1.0], ratios]))
    series /= series.sum()
    return series[: np.flatnonzero(series > 1e-17)[-1] + 1]


@lru_cache(TOLERANCES_KEPT)
def kaiser_beta(tol: float) -> float:
    beta = 10.0
    for _ in range(12):
        beta -= float(np.log(np.i0(beta) * EDGE_OVER_TOL * tol))
    return beta


@lru_cache(TOLERANCES_KEPT)
def smoothed_kernel_terms(tol: float) -> np.ndarray:
    """The table of `Polynomial` in kernels/near_surface.h: 1/r smoothed by Kaiser's window, within its reach."""
    beta, (fractions, weights) = kaiser_beta(tol), gauss(64)
    spectrum = 2 * beta / np.pi * weights * Window.kaiser(tol, 1.0).at_fraction(fractions)

    def kernel(r_squared: np.ndarray) -> np.ndarray:
        return np.sinc(np.outer(np.sqrt(r_squared), fractions) * beta / np.pi) @ spectrum

    fit = Chebyshev.interpolate(kernel, 30, domain=[0, 1]).trim(0.02 * tol)
    coefficients = np.array(fit.convert(kind=Polynomial).coef, float)
    odd = 2 * np.arange(len(coefficients)) + 1
    return np.column_stack([coefficients, 1 / odd, (odd - 1) / odd, (odd - 1) * coefficients])
