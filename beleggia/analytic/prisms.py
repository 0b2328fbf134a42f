"""These are the factors of a uniformly magnetized rectangular prism, along its side c.

The papers' sums of logarithms cancel for needles and plates. Writing 1/r = (2/√π) ∫ exp(-t² r²) dt in the energy of the
surface poles gives the same numbers as an integral of a positive product, with one function for each axis:

    N = (2/√π) ∫ segment(a t) segment(b t) between_ends(c t) d(ln t).

On the middle section, `at_middle` takes the place of `between_ends`. Those functions, and the integral `over_t`, are in
`numerics.gaussian_integrals`, where one for a new cross-section would go too. Below, x, y and z are a t, b t and c t.
"""

from typing import Any

import numpy as np

from ..numerics.gaussian_integrals import at_middle, between_ends, over_t, segment
from .aspect_ratios import relative_lengths


def prism_magnetometric(a: Any, b: Any, c: Any) -> np.ndarray:
    """Return the magnetometric factor along c of a rectangular prism, at χ = 0.

    This is equation (1) of Aharoni, J. Appl. Phys. 83, 3432 (1998).

    Parameters
    ----------
    a, b, c : array_like
        The sides, or the half sides.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.prism_magnetometric(1, 1, 2).round(5))
    0.19832
    """
    sides = relative_lengths(a=a, b=b, c=c)
    return over_t(lambda x, y, z: segment(x) * segment(y) * between_ends(z), *sides)


def prism_fluxmetric(a: Any, b: Any, c: Any) -> np.ndarray:
    """Return the factor along c on the middle section of a rectangular prism, at χ = 0.

    This is equation (1) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

    Parameters
    ----------
    a, b, c : array_like
        The sides, or the half sides.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.prism_fluxmetric(1, 1, 1).round(5))
    0.25873
    """
    sides = relative_lengths(a=a, b=b, c=c)
    return over_t(lambda x, y, z: segment(x) * segment(y) * at_middle(z), *sides)
