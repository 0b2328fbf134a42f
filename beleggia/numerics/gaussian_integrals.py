"""Factors of boxes and cylinders as integrals with positive integrands, which cannot cancel.

A factor is the energy of the surface poles, N = (1 / 4πV) ∬ σ σ' / r. With 1/r = (2 / sqrt(π)) ∫ exp(-t² r²) dt, the
double integral separates into one function for each axis, whose argument is that axis's length times t. For a box of
sides a, b and c that is magnetized along c,

    N = (2 / sqrt(π)) ∫ segment(a t) segment(b t) between_ends(c t) d(ln t).

A cylinder has `disc` for the two segments, and the factor on the middle section has `at_middle` for `between_ends`.
The results equal the closed forms of Aharoni, Chen and Joseph, whose terms cancel for needles and plates.
"""

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from ..tools.arrays import chunks

# The integrands are analytic within pi / 4 of the real ln t axis: the trapezoid rule errs by exp(-pi² / (2 STEP)).
STEP = 0.14
# The range of ln t runs from this far below 1 / (the greatest length), where the integrand goes as t³, to this far
# above 1 / (the least length), where it falls at least as 1 / t. Both tails are then below round-off.
LN_T_BELOW = 14
LN_T_ABOVE = 37
# This many shapes are integrated together, which keeps the arrays near a megabyte.
SHAPES_AT_ONCE = 256
# The power series in `disc` has converged to round-off after this many terms.
DISC_SERIES_TERMS = 20


def over_t(integrand: Callable[..., np.ndarray], *lengths: ArrayLike) -> np.ndarray:
    """Return 2 / sqrt(π) times the integral over ln t of `integrand(a t, b t, ...)`, for broadcast lengths a, b, ..."""
    stacked = np.stack(np.broadcast_arrays(*lengths)).astype(float)
    # The integral depends only on the ratios of the lengths, so all shapes can share their values of t.
    ratios = stacked.reshape(len(lengths), -1) / stacked.max(axis=0).ravel()
    t = np.exp(np.arange(-LN_T_BELOW, LN_T_ABOVE - np.log(ratios.min(initial=1)), STEP))
    sums = np.empty(ratios.shape[1])
    for shapes in chunks(len(sums), SHAPES_AT_ONCE):
        sums[shapes] = integrand(*(ratios[:, shapes, None] * t)).sum(axis=1)
    integrals = 2 * STEP / np.sqrt(np.pi) * sums
    # Indexing by () gives a scalar for scalar lengths.
    return integrals.reshape(stacked.shape[1:])[()]


def segment(x: np.ndarray) -> np.ndarray:
    """Return (t / L) ∬ exp(-t² r²) over all pairs of points of a segment of length L, for x = L t."""
    from scipy.special import erf

    return np.sqrt(np.pi) * erf(x) + np.expm1(-x * x) / x


def disc(x: np.ndarray) -> np.ndarray:
    """Return (t² / πR²) ∬ exp(-t² r²) over all pairs of points of a disc of radius R, for x = R t.

    With y = 2 x² that is π (1 - exp(-y) (I0(y) + I1(y))). Below y = 1 this cancels, and its power series is used.
    """
    from scipy.special import i0e, i1e

    y = 2 * x * x
    coefficients = [_disc_coefficient(n) for n in range(DISC_SERIES_TERMS)]
    small_y = np.minimum(y, 1)
    by_series = small_y * np.polynomial.polynomial.polyval(small_y, coefficients)
    return np.pi * np.where(y < 1, by_series, 1 - i0e(y) - i1e(y))


def _disc_coefficient(n: int) -> float:
    """Return the coefficient of y^(n + 1) in 1 - exp(-y) (I0(y) + I1(y))."""
    return (-2.0) ** n * np.prod(np.arange(1.5, n + 1)) / (factorial(n + 2) * factorial(n + 1))


def between_ends(x: np.ndarray) -> np.ndarray:
    """Return the function for the axis of magnetization, of length x / t, in the mean over the volume.

    The poles of each end meet themselves, which gives 1, and the opposite ones, which gives -exp(-x²).
    """
    return -np.expm1(-x * x) / (2 * np.pi * x)


def at_middle(x: np.ndarray) -> np.ndarray:
    """Return the function for the axis of magnetization, of length x / t, in the mean over the middle section."""
    return x * np.exp(-x * x / 4) / (2 * np.pi)


def cylinder_axial(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    """Return the magnetometric factor along the axis."""
    return over_t(lambda r, h: disc(r) * between_ends(h), radius, height)


def cylinder_radial(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    """Return the magnetometric factor across the axis. The poles go as cos φ round the wall, which gives I1."""
    from scipy.special import i1e

    return over_t(lambda r, h: i1e(2 * r * r) * segment(h) / 2, radius, height)


def cylinder_middle(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    """Return the fluxmetric factor along the axis."""
    return over_t(lambda r, h: disc(r) * at_middle(h), radius, height)
