"""What the direct and the multipole sum cost, in terms; see calibration.py. The Fourier sum prices its own plan."""

from collections.abc import Iterable
from typing import Any

from .. import calibration
from ..backends.formulas import Quantity
from ..backends.protocol import Backend
from ..sources.interface import Sources
from .multipole.expansions import order_for

# The multipole costs of calibration.py are for expansions of this order.
CALIBRATED_ORDER = 12


def direct_terms(sources: Sources, targets: float) -> float:
    return targets * (float(sources.costs.sum()) + calibration.DIRECT_TERMS_PER_POINT)


def multipole_terms(items: Any, targets: Any, quantity: Quantity, tol: float) -> Any:
    """Return the cost for so many source items and target points, which may be arrays."""
    # Expansions have order² coefficients, and half of the work on them is the same for any number of channels.
    growth = (order_for(tol) / CALIBRATED_ORDER) ** 2 * (1 + quantity.channels) / 2
    work = calibration.MULTIPOLE_TERMS_PER_ITEM * items + calibration.MULTIPOLE_TERMS_PER_POINT * targets
    return calibration.MULTIPOLE_TERMS_TO_START + growth * work


def seconds_per_multipole_term(backend: Backend) -> float:
    return max(backend.costs().term, calibration.LEAST_SECONDS_PER_MULTIPOLE_TERM)


def terms_at_points(sets: Iterable[Sources], targets: float, quantity: Quantity, tol: float) -> float:
    """Return the cost of the cheaper method for each set, added up. It tells whether a GPU is worth loading."""
    return sum(
        min(direct_terms(sources, targets), multipole_terms(len(sources), targets, quantity, tol)) for sources in sets
    )


def terms_on_grid(sets: Iterable[Sources], targets: float) -> float:
    """Return the same for a grid, more roughly."""
    for_points = calibration.FOURIER_TERMS_PER_POINT * targets
    return sum(
        min(direct_terms(sources, targets), for_points + calibration.FOURIER_TERMS_PER_ITEM * len(sources))
        for sources in sets
    )
