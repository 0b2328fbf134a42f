"""The arguments that the factors share."""

from typing import Any

from ..bodies.body import Body
from ..tools import arguments
from ..tools.errors import InputError

TIGHTEST_TOL = 1e-14
# The surface route's default tolerance, by the most faces (counted as triangles) that it applies to.
DEFAULT_TOLS = {300: 1e-10, 1500: 1e-9, 8000: 1e-6}
DEFAULT_TOL_BEYOND = 1e-4


def susceptibility(chi: Any) -> float:
    value = arguments.number("chi", chi, allow_infinite=True)
    if value < -1:
        raise arguments.refusal("chi", "from -1 to infinity (the SI volume susceptibility)", chi)
    return value


def tolerance(tol: Any) -> float | None:
    if tol is not None and not TIGHTEST_TOL <= arguments.number("tol", tol) < 1:
        raise arguments.refusal("tol", f"None, or from {TIGHTEST_TOL:g} to below 1", tol)
    return None if tol is None else float(tol)


def default_tol(body: Body) -> float:
    faces = body.mesh.facets.as_triangles if body.mesh else 0
    return next((tol for most, tol in DEFAULT_TOLS.items() if faces <= most), DEFAULT_TOL_BEYOND)


def require_met(tol: float | None, error: float, limit: str) -> None:
    if tol is not None and not error <= tol:
        raise InputError(f"tol must be at least {error:.1e} for this body, because of {limit}; got {tol:g}")
