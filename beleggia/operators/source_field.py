"""The field of fixed strengths, at targets that come later and may come many times."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import calibration
from ..backends.formulas import Quantity
from ..backends.protocol import Backend
from ..geometry.frame import EPSILON
from ..numerics.estimate import AIM, Estimate, to_relative_accuracy
from ..sources.distribution import Distribution
from ..sources.interface import Sources
from ..tools.arrays import length
from ..tools.progress import Advance, no_progress, share
from . import costs
from .choice import plan
from .direct import DirectSum
from .interface import ROUNDING_MARGIN, Operator, Request, sample_of

# A function that is added to the field, such as M for B / µ0. It takes points (n, 3), and gives (n, width).
Addend = Callable[[np.ndarray], np.ndarray]

# The field's magnitude is needed to one digit only.
MAGNITUDE_TOL = 0.1
# Charges of both signs make a field this much weaker than the bound for one sign, as a first guess.
TYPICAL_CANCELLATION = 0.01
# A scale is kept above this, so that its products with tolerances stay within the range of float64.
SMALLEST_SCALE = 1e-280


class SourceField:
    """A quantity of some distributions. It plans an operator for each set of targets, and prepares the sources once.

    `tol` is relative to the field's magnitude. With `expected_targets`, about how many targets there will be in all,
    it sets the order and the leaves of the multipole sum.
    """

    def __init__(
        self,
        distributions: Sequence[Distribution[Sources]],
        quantity: Quantity,
        backend: Backend,
        tol: float,
        expected_targets: float = 0,
    ) -> None:
        self.distributions = distributions
        self.quantity = quantity
        self.backend = backend
        self.tol = tol
        self.expected_targets = expected_targets
        # The back end's cache may drop what is prepared, or have no room for it, so it is held here too.
        self._prepared: dict[tuple[Distribution[Sources], Hashable], Any] = {}

    def request(
        self, distribution: Distribution[Sources], targets: Any, allowed_error: float, **options: Any
    ) -> Request:
        """Return the request for one distribution's field. The options are further fields of `Request`."""
        return Request(
            distribution.sources,
            targets,
            self.quantity,
            self.backend,
            allowed_error,
            self.tol,
            largest_densities=distribution.largest_densities(self.quantity),
            expected_targets=self.expected_targets,
            **options,
        )

    def apply(self, operator: Operator, distribution: Distribution[Sources], advance: Advance = no_progress) -> Any:
        """Apply an operator to the distribution's strengths, with what earlier operators have prepared of them."""
        if operator.preparation is None:
            return operator.apply(distribution.strengths, advance)
        key = operator.preparation, self.backend.name
        if (distribution, key) not in self._prepared:
            prepared = self.backend.cached(distribution, key, lambda: operator.prepare(distribution.strengths))
            self._prepared[distribution, key] = prepared
        return operator.evaluate(self._prepared[distribution, key], advance)

    def at(self, points: np.ndarray, allowed_error: float, advance: Advance = no_progress) -> np.ndarray:
        """Return the values (width, points), each within an absolute error."""
        count = len(self.distributions)
        if not count or not len(points):
            return np.zeros((self.quantity.width, len(points)))
        total = 0
        for distribution in self.distributions:
            operator = plan(self.request(distribution, points, allowed_error / count))
            total += self.apply(operator, distribution, share(advance, 1 / count))
        return np.asarray(total)

    def exactly_at(self, points: Any, on_device: bool = False) -> Any:
        """Return the values (width, points) by the direct sum, whatever it costs."""
        total = None
        for distribution in self.distributions:
            values = self.apply(
                DirectSum(self.request(distribution, points, np.inf, on_device=on_device)), distribution
            )
            total = values if total is None else total + values
        return np.zeros((self.quantity.width, len(points))) if total is None else total

    def relative_at(self, points: np.ndarray, addend: Addend | None = None) -> np.ndarray:
        """Return the values, with any addend, within `tol` of their largest magnitude."""
        added = addend(points).T if addend else 0.0
        if self._is_cheap(len(points)):
            # `plan` needs an absolute error, and finding that would cost more than the exact answer does.
            values = self.exactly_at(points) + added
            allowed_error = self.tol * np.abs(values).max(initial=0)
            requests = (self.request(distribution, points, allowed_error) for distribution in self.distributions)
            if not any(request.direct_sum_is_noisy for request in requests):
                return values
        return self.at(points, self.allowed_error_at(points, addend)) + added

    def _is_cheap(self, targets: int) -> bool:
        sets = (distribution.sources for distribution in self.distributions)
        return all(costs.direct_terms(sources, targets) < calibration.MULTIPOLE_TERMS_TO_START for sources in sets)

    def allowed_error_at(self, targets: Any, addend: Addend | None = None) -> float:
        """Turn `tol` into an absolute error: `tol` times a lower bound on the largest magnitude at the targets.

        Where the field vanishes because its terms cancel, it is their round-off instead.
        """
        if not self.distributions or not len(targets):
            return 1.0
        corners = np.concatenate([distribution.sources.bounds for distribution in self.distributions])
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        radius = float(length(np.ptp(corners, axis=0))) / 2
        sample = sample_of(targets, centre)
        distance = max(float(length(sample - centre).min()), radius)

        charge = sum(distribution.charges(self.quantity).sum() for distribution in self.distributions)
        field_of_one_sign = charge / distance ** (1 + self.quantity.derivatives)
        field_of_dipole = max(field_of_one_sign * radius / distance, SMALLEST_SCALE)
        added = addend(sample).T if addend else 0.0
        return absolute_error(
            lambda allowed_error: self.at(sample, allowed_error) + added,
            self.tol,
            bound=field_of_dipole,
            guess=TYPICAL_CANCELLATION * field_of_dipole,
        )

    def plan_for_digits(self, request: Request, method: str = "auto") -> Operator:
        """Plan a request with an absolute error. A multipole sum is also held to `tol` of the magnitude.

        That costs little, and far from the body it keeps the digits that the direct sum would have given.
        """
        operator = plan(request, method)
        if operator.method != "multipole":
            return operator
        # Half of the absolute error is left for rounding the result to float32.
        allowed_error = min(self.allowed_error_at(request.targets), request.allowed_error / 2)
        return plan(replace(request, allowed_error=allowed_error), "multipole")


def absolute_error(sample_values: Callable[[float], np.ndarray], tol: float, bound: float, guess: float) -> float:
    """Return `tol` times the largest magnitude of `sample_values(allowed_error)`, or round-off if that is larger.

    `bound` is the size that the values would have if nothing cancelled, and `guess` a first guess at their magnitude.
    """
    round_off = ROUNDING_MARGIN * EPSILON * bound
    sample = to_relative_accuracy(lambda error: Estimate(sample_values(error)), MAGNITUDE_TOL, guess, round_off)
    return max(AIM * tol * sample.magnitude, round_off)
