"""These are the factors of an ellipsoid, in which the field is uniform at any χ.

The papers use Legendre's elliptic integrals, which need the axes in order of length and give 0 / 0 when two are equal.
Carlson's symmetric integral R_D covers every case with one formula: N_c = a b c R_D(a², b², c²) / 3.
"""

from typing import Any

import numpy as np

from ..geometry.ellipsoid_shape import factors_over_abc
from .aspect_ratios import relative_lengths


def ellipsoid(a: Any, b: Any, c: Any) -> np.ndarray:
    """Return the three factors of an ellipsoid, which hold at any χ.

    These are the formulas of Osborn, Phys. Rev. 67, 351 (1945), and equations (3) to (5) of Chen, Pardo and Sanchez,
    IEEE Trans. Magn., 2002.

    Parameters
    ----------
    a, b, c : array_like
        The semi-axes.

    Returns
    -------
    ndarray, (..., 3)

    Examples
    --------
    >>> print(bg.analytic.ellipsoid(1, 1, 2).round(5))
    [0.41322 0.41322 0.17356]
    """
    semi_axes = np.moveaxis(relative_lengths(a=a, b=b, c=c), 0, -1)
    return semi_axes.prod(axis=-1, keepdims=True) * factors_over_abc(semi_axes**2)
