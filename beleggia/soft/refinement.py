"""The loop that solves at ever finer levels, and the error that is left at the last of them.

When to stop is decided by its callers, converged.py and factors.py.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .. import calibration

Solved = TypeVar("Solved")

# The error is estimated from the changes among this many levels.
LEVELS_COMPARED = 3
# With no `tol`, a relative error above this is pointed out with a warning.
WARN_ABOVE = 1e-3


class Step(NamedTuple, Generic[Solved]):
    """The last two or three levels and their solutions, the finest last."""

    levels: Sequence[int]
    solutions: list[Solved]
    order: float  # of convergence: the error falls at least as level^-order

    @property
    def level(self) -> int:
        return self.levels[-1]

    def remaining_error(self, changes: Sequence[np.ndarray]) -> np.ndarray:
        """Extrapolate the sizes of the `changes` from each level to the next into the error of the last.

        If errors go as level^-order, the last change is the last error times (ratio of the levels)^order - 1. The
        first levels are far apart and not yet on that curve, so that divisor is capped. The cap is a cautious choice,
        not a derived one: the number order - 1, which is 3 for order 4.
        """
        levels = self.levels
        divisor = min((levels[-1] / levels[-2]) ** self.order - 1, self.order - 1)
        error = calibration.REFINEMENT_SAFETY * changes[-1] / divisor
        if len(changes) == 1:
            return error
        # Two levels can agree by chance, so the change before the last counts too.
        return np.maximum(error, changes[-2] * (levels[-2] / levels[-3]) ** -calibration.FASTEST_CONVERGENCE_ORDER)


def refinements(
    levels: Sequence[int], order: float, solve: Callable[[int], Solved], start: int = 0
) -> Iterator[Step[Solved]]:
    """Solve at one level after another, and yield each step from the second level on. The caller stops when satisfied.

    Steps whose finest level is below `start` are skipped.
    """
    solutions: dict[int, Solved] = {}
    for count in range(2, len(levels) + 1):
        if levels[count - 1] >= start:
            compared = levels[max(count - LEVELS_COMPARED, 0) : count]
            solutions = {level: solutions[level] if level in solutions else solve(level) for level in compared}
            yield Step(compared, list(solutions.values()), order)
