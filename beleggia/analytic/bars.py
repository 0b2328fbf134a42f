"""These are the factors of infinitely long bars that are magnetized across their length.

The formulas are from Brown, Magnetostatic Principles in Ferromagnetism (1962). The equations' numbers are those of
Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

At infinite χ a rectangular bar is solved by a conformal map of modulus k, with k² + k'² = 1. In terms of the complete
elliptic integrals K and E, the sides of its section are in the ratio

    p = (E(k') - k² K(k')) / (E(k) - k'² K(k)).

This is equation (12). The paper prints k'² K(k') for k² K(k'), both there and in (11).
"""

from typing import Any, NamedTuple

import numpy as np

from ..tools import arguments
from .aspect_ratios import checked_aspect

# Each step of the bisection gains one bit, so this is a few more than a float holds.
BISECTIONS = 56


class _ConformalMap(NamedTuple):
    along: np.ndarray  # E(k') - k² K(k'), in proportion to the side along the field
    across: np.ndarray  # E(k) - k'² K(k), in proportion to the other side
    k_prime_squared: np.ndarray


def elliptic_bar(p: Any) -> np.ndarray:
    """Return the factor across an infinite bar of elliptic section, which holds at any χ.

    This is 1 / (1 + p), equation (14) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.elliptic_bar(3).round(5))
    0.25
    """
    return 1 / (1 + checked_aspect("p", p))


def bar_magnetometric(p: Any, chi: float = 0.0) -> np.ndarray:
    """Return the magnetometric factor across an infinite rectangular bar.

    These are Brown's formulas: equation (7) of Chen, Pardo and Sanchez (IEEE Trans. Magn., 2002) at χ = 0, and (11) at
    infinity.

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.
    chi : float
        0 or infinity.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.bar_magnetometric(1, np.inf).round(5))
    0.45695
    """
    p = checked_aspect("p", p)
    if _is_infinite(chi):
        section = _conformal_map(p)
        return 4 / np.pi * section.along * section.across / section.k_prime_squared
    # The paper's 2 p ln p - p ln(1 + p²) cancels at large p, and is written as one logarithm here.
    return (4 * np.arctan(1 / p) + np.log1p(p * p) / p - p * np.log1p(p**-2)) / (2 * np.pi)


def bar_fluxmetric(p: Any, chi: float = 0.0) -> np.ndarray:
    """Return the factor across an infinite rectangular bar, on its middle section.

    These are Brown's formulas: equation (6) of Chen, Pardo and Sanchez (IEEE Trans. Magn., 2002) at χ = 0, and (10) at
    infinity.

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.
    chi : float
        0 or infinity.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.bar_fluxmetric(1).round(5))
    0.44868
    """
    p = checked_aspect("p", p)
    if _is_infinite(chi):
        return _conformal_map(p).across
    return 2 / np.pi * np.arctan(2 / p) - p / (2 * np.pi) * np.log1p(4 / p**2)


def _is_infinite(chi: float) -> bool:
    """Tell Brown's two cases apart, and refuse any other χ."""
    if arguments.number("chi", chi, allow_infinite=True) not in (0, np.inf):
        raise arguments.refusal("chi", "0 or infinity for Brown's bars", chi)
    return chi != 0


def _conformal_map(p: np.ndarray) -> _ConformalMap:
    """Solve equation (12) for the modulus, by bisection on ln(k'² / k²).

    That logarithm lies within 1 of ln p, which is as far as the steps ½, ¼, ... reach. It gives both k² and k'² to full
    precision however small one of them is.
    """
    from scipy.special import elliprd

    log_ratio = np.log(p)
    for halving in range(BISECTIONS):
        k_prime_squared = 1 / (1 + np.exp(-log_ratio))
        k_squared = 1 / (1 + np.exp(log_ratio))
        # Carlson's form E(k) - k'² K(k) = k² k'² R_D(0, 1, k'²) / 3 has no difference that could cancel.
        along = k_prime_squared * k_squared * elliprd(0, 1, k_squared) / 3
        across = k_prime_squared * k_squared * elliprd(0, 1, k_prime_squared) / 3
        step = 0.5 ** (halving + 1)
        log_ratio = log_ratio + np.where(along < p * across, step, -step)
    return _ConformalMap(along, across, k_prime_squared)
