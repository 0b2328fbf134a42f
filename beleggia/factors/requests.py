"""The checks that the factors share: of χ before the work, and of the estimated error against `tol` after it."""

from typing import Any

from ..tools import arguments
from ..tools.errors import AccuracyWarning, warn
from ..tools.tolerances import require_met

# With no `tol`, an error up to this passes without a word, since it is what fields and loads promise by default.
QUIET_ERROR = 1e-6


def checked_chi(chi: Any) -> float:
    value = arguments.number("chi", chi, allow_infinite=True)
    if value < -1:
        raise arguments.refusal("chi", "from -1 to infinity (the SI volume susceptibility)", chi)
    return value


def require_met_or_warn(tol: float | None, error: float, warn_above: float, subject: str) -> None:
    """Refuse a `tol` that the error exceeds. With none, warn of a large error, which a bare number cannot state."""
    require_met(tol, error, "round-off or the limit on refinement", subject)
    if tol is None and error > max(warn_above, QUIET_ERROR):
        warn(f"the result for {subject} is uncertain by {error:.1e}", AccuracyWarning)
