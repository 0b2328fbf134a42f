"""These are Chen's estimates of a long body's factor at any χ, from its factors at χ = 0 and at infinity.

The source is equations (35) to (39) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002. On a plot of ln N against
ln(1 + χ), N stays at N(0) up to an onset, follows a straight line to N(∞) at χ = 1 / N(∞), and stays there.
Equation (37) as printed does not join those two ends, so the straight line of the paper's Figure 6 is used.
"""

from typing import Any

import numpy as np

from ..tools import arguments
from .aspect_ratios import broadcast

# The paper offers its estimates only for bodies that are at least this long.
LEAST_ASPECT = 10
# The paper's onset for the fluxmetric factor is this fraction of 1 / N(∞).
ONSET_FRACTION = 0.01


def chen_magnetometric(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any) -> np.ndarray:
    """Estimate the magnetometric factor of a long body at any χ, to about 10%.

    These are equations (35) and (36) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

    Parameters
    ----------
    chi : array_like
        From 0 to infinity.
    at_zero, at_infinity : array_like
        The factors at χ = 0 and at infinity.
    aspect : array_like
        10 or more.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.chen_magnetometric(10, 0.04, 0.015, 10).round(5))
    0.02289
    """
    return _interpolated(chi, at_zero, at_infinity, aspect, onset=0.0)


def chen_fluxmetric(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any, onset: Any = None) -> np.ndarray:
    """Estimate the fluxmetric factor of a long body at any χ, to about 10%.

    These are equations (35) and (37) to (39) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

    Parameters
    ----------
    chi : array_like
        From 0 to infinity.
    at_zero, at_infinity : array_like
        The factors at χ = 0 and at infinity.
    aspect : array_like
        10 or more.
    onset : array_like, optional
        The χ up to which the factor keeps its value at 0. The default is Chen's 0.01 / at_infinity, which he gives
        for an aspect of 100 or more. From 10 to 100 it is an extrapolation.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.chen_fluxmetric(10, 0.005, 0.016, 10).round(5))
    0.00917
    """
    if onset is not None:
        onset = arguments.positive_array("onset", onset)
    return _interpolated(chi, at_zero, at_infinity, aspect, onset)


def _interpolated(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any, onset: Any) -> np.ndarray:
    """Follow the straight line from the onset to χ = 1 / N(∞). The aspect only decides whether that is allowed."""
    chi, at_zero, at_infinity, aspect = broadcast(
        chi=arguments.real_array("chi", chi, allow_infinite=True),
        at_zero=arguments.positive_array("at_zero", at_zero),
        at_infinity=arguments.positive_array("at_infinity", at_infinity),
        aspect=arguments.positive_array("aspect", aspect),
    )
    if (chi < 0).any():
        raise arguments.refusal("chi", "0 or more for Chen's estimates", chi.min())
    if (aspect < LEAST_ASPECT).any():
        raise arguments.refusal("aspect", f"at least {LEAST_ASPECT} for Chen's estimates", aspect.min())

    line_start = np.log1p(ONSET_FRACTION / at_infinity if onset is None else onset)
    line_end = np.log1p(1 / at_infinity)
    if np.any(line_start >= line_end):
        raise arguments.refusal("onset", "below 1 / at_infinity", onset)
    fraction_of_line = np.clip((np.log1p(chi) - line_start) / (line_end - line_start), 0, 1)
    return at_zero * (at_infinity / at_zero) ** fraction_of_line
