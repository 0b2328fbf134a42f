"""These are the factors of a uniformly magnetized circular cylinder.

Joseph's formulas are differences of complete elliptic integrals, which cancel for needles and discs.
`numerics.gaussian_integrals` gives the same numbers as integrals of positive terms.
"""

from typing import Any

import numpy as np

from ..numerics import gaussian_integrals
from .aspect_ratios import checked_aspect

# With a diameter of 1, the aspect is the length.
RADIUS = 0.5


def cylinder_magnetometric(aspect: Any) -> np.ndarray:
    """Return the magnetometric factor along a cylinder's axis, at χ = 0.

    This is the formula of Joseph, J. Appl. Phys. 37, 4639 (1966), and equation (23) of Chen, Pardo and Sanchez,
    IEEE Trans. Magn., 2002.

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_magnetometric(1).round(5))
    0.31158
    """
    return gaussian_integrals.cylinder_axial(RADIUS, checked_aspect("aspect", aspect))


def cylinder_radial(aspect: Any) -> np.ndarray:
    """Return the magnetometric factor across a cylinder's axis, at χ = 0.

    This is (1 - N) / 2 with the N of `cylinder_magnetometric`: section 2.1 of Goldfarb, in the Concise Encyclopedia of
    Magnetic and Superconducting Materials (1992). It keeps its digits for a thin disc, whose N is nearly 1.

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_radial(1).round(5))
    0.34421
    """
    return gaussian_integrals.cylinder_radial(RADIUS, checked_aspect("aspect", aspect))


def cylinder_fluxmetric(aspect: Any) -> np.ndarray:
    """Return the factor along a cylinder's axis on its middle section, at χ = 0.

    This is the formula of Joseph, J. Appl. Phys. 37, 4639 (1966), and equation (22) of Chen, Pardo and Sanchez,
    IEEE Trans. Magn., 2002.

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_fluxmetric(1).round(5))
    0.23221
    """
    return gaussian_integrals.cylinder_middle(RADIUS, checked_aspect("aspect", aspect))
