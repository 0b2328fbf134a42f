"""Factors of boxes and cylinders as integrals with positive integrands, which cannot cancel.

Writing 1/r as an integral of exp(-t² r²) over t separates the energy of the poles into one factor for each axis.
The result equals the closed forms of Aharoni, Chen and Joseph, whose terms cancel for needles and plates.
"""

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from ..tools.arrays import chunks

# The integrands are analytic within pi / 4 of the real ln t axis: the trapezoid rule errs by exp(-pi² / (2 STEP)).
STEP = 0.14


def over_t(integrand: Callable[..., np.ndarray], *lengths: ArrayLike) -> np.ndarray:
    """The integral over ln t of `integrand(*(length * t))`, times 2 / sqrt(pi), for broadcast lengths."""
    stacked = np.stack(np.broadcast_arrays(*lengths)).astype(float)
    ratios = stacked.reshape(len(lengths), -1) / stacked.max(axis=0).ravel()
    t = np.exp(np.arange(-14, 37 - np.log(ratios.min(initial=1)), STEP))
    result = np.empty(ratios.shape[1])
    for part in chunks(len(result), 256):
        result[part] = integrand(*(ratios[:, part, None] * t)).sum(axis=1)
    return (2 * STEP / np.sqrt(np.pi) * result).reshape(stacked.shape[1:])[()]


def segment(x: np.ndarray) -> np.ndarray:
    """t times the mean, over a segment of length x / t, of the integral of the Gaussian along it."""
    from scipy.special import erf

    return np.sqrt(np.pi) * erf(x) + np.expm1(-x * x) / x


def disc(x: np.ndarray) -> np.ndarray:
    """t² times the mean, over a disc of radius x / t, of the integral of the Gaussian over it."""
    from scipy.special import i0e, i1e

    y = 2 * x * x
    series = [(-2.0) ** n * np.prod(np.arange(1.5, n + 1)) / (factorial(n + 2) * factorial(n + 1)) for n in range(20)]
    small = np.minimum(y, 1)
    return np.pi * np.where(y < 1, small * np.polynomial.polynomial.polyval(small, series), 1 - i0e(y) - i1e(y))


def between_ends(x: np.ndarray) -> np.ndarray:
    """The volume mean along the magnetization, for a length x / t."""
    return -np.expm1(-x * x) / (2 * np.pi * x)


def at_middle(x: np.ndarray) -> np.ndarray:
    """The same on the middle section."""
    return x * np.exp(-x * x / 4) / (2 * np.pi)


def cylinder_axial(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    return over_t(lambda r, h: disc(r) * between_ends(h), radius, height)


def cylinder_radial(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    from scipy.special import i1e

    return over_t(lambda r, h: i1e(2 * r * r) * segment(h) / 2, radius, height)


def cylinder_middle(radius: ArrayLike, height: ArrayLike) -> np.ndarray:
    return over_t(lambda r, h: disc(r) * at_middle(h), radius, height)
