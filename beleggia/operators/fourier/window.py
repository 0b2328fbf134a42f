"""Radial windows, which end the spectrum smoothly.

Multiplying the spectrum by W(k) averages the field over a ball, whose radius is the window's *reach*. Away from the
surface N is harmonic, and so equals its own mean over any ball: the window changes nothing beyond its reach.
No function ends in both spaces, so that holds only to within the step of W at the cutoff, which is about the tolerance.
Kaiser's window has the shortest reach for a given cutoff and tolerance.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ... import calibration
from ...backends.protocol import Table
from ...backends.tables import window_table
from ...numerics.quadrature import gauss

# The share of a box of modes that lies within the ball of the cutoff.
SHARE_WITHIN_CUTOFF = np.pi / 6
# The fits for so many tolerances are kept. Each takes a millisecond, and a kilobyte.
TOLERANCES_KEPT = 64
# A window's power series is computed to this many terms, and then cut where they fall below round-off.
MOST_TERMS = 200
NEGLIGIBLE_TERM = 1e-17
# The smoothed kernel is integrated and interpolated at orders that give round-off for any tolerance. Its fit is then
# cut at this share of the tolerance, since the field takes two derivatives of it.
KERNEL_QUADRATURE_ORDER = 64
KERNEL_FIT_DEGREE = 30
KERNEL_FIT_OVER_TOL = 0.02


@dataclass(frozen=True, eq=False)
class Window:
    """W(k) is the power `series` in 1 - (k / cutoff)² below the cutoff, and 0 above. W(0) is 1."""

    series: np.ndarray
    cutoff: float
    reach: float

    @classmethod
    def kaiser(cls, tol: float, cutoff: float) -> "Window":
        """Return I0(β sqrt(1 - (k / cutoff)²)) / I0(β)."""
        beta = _kaiser_beta(calibration.WINDOW_EDGE_OVER_TOL * tol)
        return cls(_normalised_series(beta**2 / 4 / np.arange(1, MOST_TERMS) ** 2), cutoff, beta / cutoff)

    @classmethod
    def gaussian(cls, tol: float, cutoff: float) -> "Window":
        """Return exp(-a (k / cutoff)²)."""
        a = -np.log(calibration.WINDOW_EDGE_OVER_TOL * tol)
        return cls(_normalised_series(a / np.arange(1, MOST_TERMS)), cutoff, 2 * a / cutoff)

    @classmethod
    def none(cls) -> "Window":
        return cls(np.ones(1), np.inf, np.inf)

    def with_reach(self, reach: float) -> "Window":
        """Return a window of the same shape, stretched to another reach."""
        return Window(self.series, self.cutoff * self.reach / reach, reach)

    def at_fraction(self, fraction: np.ndarray) -> np.ndarray:
        """Return W at these fractions of the cutoff."""
        return np.polynomial.polynomial.polyval(1 - fraction**2, self.series)

    def table(self, factor: float = 1.0, kernel_range: float = 0.0) -> Table:
        """Return the table of factor × W(k) / k². A `kernel_range` cuts Coulomb's kernel off at that distance."""
        return window_table(factor * self.series, self.cutoff, kernel_range)


def _normalised_series(ratios: np.ndarray) -> np.ndarray:
    """Return the series whose successive terms have these ratios, scaled so that they add up to 1."""
    series = np.cumprod(np.concatenate([[1.0], ratios]))
    series /= series.sum()
    return series[: np.flatnonzero(series > NEGLIGIBLE_TERM)[-1] + 1]


@lru_cache(TOLERANCES_KEPT)
def _kaiser_beta(value_at_cutoff: float) -> float:
    """Solve 1 / I0(β) = value. The slope of ln I0 is nearly 1, so each step of this iteration gains over a digit."""
    beta = 10.0
    for _ in range(12):
        beta -= float(np.log(np.i0(beta) * value_at_cutoff))
    return beta


def smoothed_kernel_terms(tol: float) -> np.ndarray:
    """Return the rows of `PolynomialTerm` in kernels/near_surface.h, for 1/r smoothed by Kaiser's window."""
    return _smoothed_kernel_terms(tol, _kaiser_beta(calibration.WINDOW_EDGE_OVER_TOL * tol))


@lru_cache(TOLERANCES_KEPT)
def _smoothed_kernel_terms(tol: float, beta: float) -> np.ndarray:
    """Fit (2 / π) ∫ W(k) sin(kr) / (kr) dk by a polynomial in r², for r up to the reach, which is the unit here."""
    fractions, weights = gauss(KERNEL_QUADRATURE_ORDER)
    weighted_window = 2 * beta / np.pi * weights * Window.kaiser(tol, 1.0).at_fraction(fractions)

    def kernel(r_squared: np.ndarray) -> np.ndarray:
        return np.sinc(np.outer(np.sqrt(r_squared), fractions) * beta / np.pi) @ weighted_window

    fit = Chebyshev.interpolate(kernel, KERNEL_FIT_DEGREE, domain=[0, 1]).trim(KERNEL_FIT_OVER_TOL * tol)
    coefficients = np.array(fit.convert(kind=Polynomial).coef, float)
    # The kernel integrates r^2j along an edge by a recurrence over j, and gets its factors beside each coefficient.
    odd = 2 * np.arange(len(coefficients)) + 1
    return np.column_stack([coefficients, 1 / odd, (odd - 1) / odd, (odd - 1) * coefficients])
