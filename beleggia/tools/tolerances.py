"""The limits on `tol`, and the refusal of one that was not met.

`tol` is the error that the user allows. For N and the factors it is absolute. For fields, forces and torques it is
relative to the largest magnitude in the result. For a soft body, whose M is induced through its χ, it is relative too.
docs/conventions.md says what it bounds in each call.
"""

from math import ceil, floor, log10
from typing import Any

import numpy as np

from . import arguments
from .errors import InputError

# These are for fields, and for *loads*: forces and torques. The tightest is what the round-off of each precision leaves
# after a long sum. Beyond the loosest, the Fourier method's smoothing windows and the multipole series would be so
# short that the rules for their errors no longer hold.
TIGHTEST_FIELD_TOL = {"float64": 1e-10, "float32": 1e-5}
LOOSEST_FIELD_TOL = 1e-3
# Factors are sums of order one in float64, which keep about 14 digits.
TIGHTEST_FACTOR_TOL = 1e-14
# A soft body's surface is divided into panels, and the integrals over those are not taken more accurately than this.
TIGHTEST_INDUCED_TOL = 1e-9
# A tolerance that was computed, such as 0.1**3, may miss a limit by this share.
LIMIT_MARGIN = 1e-9


def checked_field_tol(tol: Any, precision: np.dtype | None = None) -> float:
    """Check the tolerance of a field or a load, which is computed in `precision`, by default float64."""
    name = "float64" if precision is None else precision.name
    tol = arguments.number("tol", tol)
    tightest = TIGHTEST_FIELD_TOL[name]
    if not tightest * (1 - LIMIT_MARGIN) <= tol <= LOOSEST_FIELD_TOL * (1 + LIMIT_MARGIN):
        raise arguments.refusal("tol", f"from {tightest:g} to {LOOSEST_FIELD_TOL:g} in {name}", tol)
    return tol


def checked_optional_tol(tol: Any, tightest: float = TIGHTEST_FACTOR_TOL) -> float | None:
    """Check the tolerance of a result that has its own default, for which None stands."""
    if tol is None:
        return None
    if not tightest <= arguments.number("tol", tol) < 1:
        raise arguments.refusal("tol", f"None, or from {tightest:g} to below 1", tol)
    return float(tol)


def require_met(tol: float | None, error: float, cause: str, subject: str = "this body") -> None:
    """Refuse a tolerance that the estimated error exceeds, and offer one that it does not. None asks for nothing."""
    if tol is not None and not error <= tol:
        raise InputError(
            f"tol must be at least {_rounded_up(error):.1e} for {subject}, because of {cause}; got {tol:g}"
        )


def _rounded_up(error: float) -> float:
    """Round up to two digits, so that the printed tolerance is not refused in its turn."""
    if not np.isfinite(error):
        return error
    last_digit = 10.0 ** (floor(log10(error)) - 1)
    return ceil(error / last_digit) * last_digit
