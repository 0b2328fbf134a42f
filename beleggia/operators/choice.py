"""The choice of an operator's method: the fastest that meets the tolerance.

To add a method, subclass `Operator`, add its name to `METHODS` and a branch to `plan`, and let "auto" compare its
seconds with the others', from timings in calibration.py. "auto" compares the cost of a single application.
"""

from typing import Any

import numpy as np

from .. import calibration
from ..backends.formulas import Quantity
from ..tools.arrays import length
from ..tools.errors import InputError
from ..tools.tolerances import TIGHTEST_FIELD_TOL
from . import costs
from .convolution import Convolution, MeanInBoxes
from .direct import DirectSum, has_cloud
from .fourier.fourier_sum import FourierSum
from .interface import Operator, Request
from .multipole.multipole_sum import MultipoleSum

METHODS = ("auto", "fourier", "direct", "multipole")
# Targets count as clear of the sources from this many of a typical item's radii away.
CLEAR_RADII = 2


def plan(request: Request | MeanInBoxes, method: str = "auto") -> Operator:
    """Return the operator for a request. It makes each part of its plan when that is first needed.

    A `method` other than "auto" is obeyed, except that the direct sum gives way to the multipole sum where its
    round-off would exceed the allowed error, and that smooth or periodic fields always take the Fourier sum. That sum
    takes by far the most memory, so "auto" passes it over where it would not fit.
    """
    assert method in METHODS
    if isinstance(request, MeanInBoxes):
        return Convolution(request)
    if method == "fourier" or request.fourier.needs_fourier:
        return _reachable_fourier_sum(request)
    if method == "multipole":
        return MultipoleSum(request)
    if method == "auto":
        direct_seconds, multipole_seconds = _seconds_without_fourier(request)
        fourier = _fourier_sum_within(request, min(direct_seconds, multipole_seconds))
        if fourier:
            return fourier
        if multipole_seconds < direct_seconds:
            return MultipoleSum(request)
    if not has_cloud(request) and request.direct_sum_is_noisy:
        return MultipoleSum(request)
    return DirectSum(request)


def multipole_pays(terms_per_target: Any, items: Any, targets: Any, quantity: Quantity, tol: float) -> Any:
    """Return whether `plan` would take the multipole sum on the processor, for callers that must know beforehand.

    The first three arguments may be arrays, with an entry for each of many sums.
    """
    direct_terms = targets * (terms_per_target + calibration.DIRECT_TERMS_PER_POINT)
    return costs.multipole_terms(items, targets, quantity, tol) < direct_terms


def _seconds_without_fourier(request: Request) -> tuple[float, float]:
    """Return the estimated times of the direct sum and of the multipole sum."""
    sources, backend = request.sources, request.backend
    targets = len(request.targets)
    # A GPU is faster in float32, but only some formulas may use it.
    precision = request.dtype if sources.formula(request.quantity).single else np.float64
    direct_seconds = costs.direct_terms(sources, targets) * backend.costs(precision).term
    share = calibration.CLEAR_TARGETS_SHARE if request.is_on_grid and _grid_is_clear(request) else 1
    multipole_terms = costs.multipole_terms(len(sources), share * targets, request.quantity, request.tol)
    return direct_seconds, multipole_terms * costs.seconds_per_multipole_term(backend)


def _grid_is_clear(request: Request) -> bool:
    sources_low, sources_high = request.sources.bounds
    grid_low, grid_high = request.targets.bounds
    gap = length(np.maximum(np.maximum(sources_low - grid_high, grid_low - sources_high), 0))
    return bool(gap > CLEAR_RADII * np.median(request.sources.spheres[:, 3]))


def _fourier_sum_within(request: Request, seconds: float) -> FourierSum | None:
    """Return the Fourier sum if it applies, meets the tolerance, takes less than `seconds`, and fits in memory."""
    if not FourierSum.supports(request):
        return None
    fourier = FourierSum(request, plan)
    if fourier.meets_tolerance and fourier.is_faster_than(seconds) and request.backend.fits(fourier.needed_bytes()):
        return fourier
    return None


def _reachable_fourier_sum(request: Request) -> FourierSum:
    assert FourierSum.supports(request)
    fourier = FourierSum(request, plan)
    if not fourier.meets_tolerance:
        least_tol = request.tol * TIGHTEST_FIELD_TOL["float64"] / fourier.error_over_density
        raise InputError(
            f'tol must be at least {least_tol:.0e} with method="fourier", since this field is so much weaker than M'
        )
    return fourier
