"""A computed value together with its error, and the search for an accuracy relative to that value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# A first pass at this relative accuracy finds the magnitude of a result, at a small part of the final pass's cost.
ROUGH_TOL = 1e-3
# Work aims at this share of a tolerance. That leaves a margin for round-off, which is added afterwards, and in
# `to_relative_accuracy` for a slightly smaller magnitude, which would force another pass.
AIM = 0.9


@dataclass(frozen=True)
class Estimate:
    """A value and two estimates of its absolute error. Each is one number, or one for each row of the value.

    More work would reduce `error`. It would not reduce `rounding`, the round-off of terms that cancel.
    """

    value: Any
    error: Any = 0.0
    rounding: Any = 0.0

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.error + other.error, self.rounding + other.rounding)

    def times(self, factor: Any) -> "Estimate":
        """Multiply by one number, or by one for each row."""
        for_rows = np.reshape(factor, np.shape(factor) + (1,) * (np.ndim(self.value) - np.ndim(factor)))
        return Estimate(self.value * for_rows, self.error * np.abs(factor), self.rounding * np.abs(factor))

    def with_value(self, value: Any) -> "Estimate":
        """Return a value that has the same errors, such as this one reshaped, or with an exact term added."""
        return Estimate(value, self.error, self.rounding)

    def rows(self, chosen: Any) -> "Estimate":
        """Return some of the rows. The errors must have one entry for each."""
        return Estimate(self.value[chosen], self.error[chosen], self.rounding[chosen])

    def summed(self) -> "Estimate":
        """Add up the rows. The errors must have one entry for each."""
        return Estimate(np.sum(self.value, axis=0), np.sum(self.error), np.sum(self.rounding))

    @property
    def total_error(self) -> float:
        """The largest error of any row, round-off included."""
        return float(np.max(self.error + self.rounding, initial=0))

    @property
    def magnitude(self) -> float:
        return float(np.max(np.abs(self.value), initial=0))

    @classmethod
    def stacked(cls, estimates: list["Estimate"]) -> "Estimate":
        """Join the rows of several estimates."""
        values = np.concatenate([estimate.value for estimate in estimates])
        errors = [np.broadcast_to(estimate.error, len(estimate.value)) for estimate in estimates]
        roundings = [np.broadcast_to(estimate.rounding, len(estimate.value)) for estimate in estimates]
        return cls(values, np.concatenate(errors), np.concatenate(roundings))


def to_relative_accuracy(
    compute: Callable[[float], Estimate], tol: float, scale: float, least_error: float, is_measured: bool = False
) -> Estimate:
    """Call `compute(allowed_error)` with ever smaller errors, until that is within `tol` of the result's magnitude.

    `scale` is a guess at the magnitude. A result may be exactly zero, so no error below `least_error` is asked for.
    If the guess `is_measured`, and is likely to be below the magnitude, no rough pass comes first.
    """
    allowed_error = max(scale * (tol if is_measured else max(tol, ROUGH_TOL)), least_error)
    while True:
        estimate = compute(allowed_error)
        least_magnitude = estimate.magnitude - allowed_error
        if np.isnan(least_magnitude):
            # No further pass would mend this, and no comparison with it would end the loop.
            return estimate
        if allowed_error <= max(tol * least_magnitude, least_error):
            return estimate
        if least_magnitude > allowed_error:
            allowed_error = AIM * tol * least_magnitude
        else:
            # The result is still lost in its error, so its magnitude is unknown.
            allowed_error *= ROUGH_TOL
        allowed_error = max(allowed_error, least_error)
