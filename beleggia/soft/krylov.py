"""Krylov subspaces for the equations of soft bodies.

A solution of A x = b is sought in a small space that grows by a few directions at a time. The product of A with every
direction is kept, so the residual of any member of the space is known exactly. The directions themselves may come
from a rough preconditioner, such as one in float32, without limiting the accuracy of the solution (a flexible method:
Saad, SIAM J. Sci. Comput. 14, 461, 1993).
"""

from collections.abc import Callable

import numpy as np

from ..tools.arrays import length

# A linear map of the columns of an array (unknowns, columns).
LinearMap = Callable[[np.ndarray], np.ndarray]

# A direction adds nothing if less than this share of it lies outside the space: the rest would be mostly round-off.
LEAST_NEW_SHARE = 1e-6
# Gram and Schmidt's second pass only cleans up, so a direction that shrinks below this in it was round-off after all.
LEAST_KEPT_SHARE = 0.1
# Plain powers of T converge in a few dozen steps, unless the body is slender. After this many, factoring the matrix is
# cheaper than going on.
PLAIN_STEPS = 35
# After this many steps the space is dropped and begun again from the residual, which bounds memory and work per step.
STEPS_BETWEEN_RESTARTS = 100


def new_directions(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span what the `columns` add to the orthonormal rows of `basis`."""
    rows = columns.T / np.maximum(length(columns.T), 1e-300)[:, None]
    for least_share in (LEAST_NEW_SHARE, LEAST_KEPT_SHARE):
        rows = rows - rows @ basis.T @ basis
        squares, combinations = np.linalg.eigh(rows @ rows.T)
        kept = squares > least_share**2
        rows = (combinations[:, kept] / np.sqrt(squares[kept])).T @ rows
    return rows


class KrylovSpace:
    """Orthonormal directions (`basis`) and the product of an operator with each (`images`), both as rows."""

    def __init__(self, operator: LinearMap, unknowns: int, capacity: int) -> None:
        self._operator = operator
        self._basis = np.empty((capacity, unknowns))
        self._images = np.empty((capacity, unknowns))
        self.size = 0

    @property
    def basis(self) -> np.ndarray:
        return self._basis[: self.size]

    @property
    def images(self) -> np.ndarray:
        return self._images[: self.size]

    def extend(self, columns: np.ndarray) -> np.ndarray:
        """Add what is new in the columns, and return the images of the new directions as columns."""
        first = self.size
        rows = new_directions(columns, self.basis)
        if len(rows):
            self.size += len(rows)
            self.basis[first:] = rows
            self.images[first:] = self._operator(rows.T).T
        return self.images[first:].T


def minimize_residual(
    operator: LinearMap, preconditioner: LinearMap, right_side: np.ndarray, tol: float, most_steps: int
) -> tuple[np.ndarray, float]:
    """Solve `operator(x) = right_side` for one column, and return x with its relative residual.

    The residual exceeds `tol` only if the steps ran out, or if round-off allowed no more progress.
    """
    size = float(np.linalg.norm(right_side))
    solution = np.zeros_like(right_side)
    residual = right_side
    for steps_left in range(most_steps, 0, -STEPS_BETWEEN_RESTARTS):
        steps = min(steps_left, STEPS_BETWEEN_RESTARTS)
        correction, has_ended = _one_cycle(operator, preconditioner, residual, tol * size, steps)
        solution += correction
        residual = right_side - operator(solution)
        if has_ended:
            break
    return solution, float(np.linalg.norm(residual)) / size


def _one_cycle(
    operator: LinearMap, preconditioner: LinearMap, right_side: np.ndarray, allowed: float, steps: int
) -> tuple[np.ndarray, bool]:
    """Return the best solution in one space, and whether the search ended before the steps ran out."""
    space = KrylovSpace(operator, len(right_side), steps)
    # An orthonormal basis of the images: the least residual is what it leaves of the right side.
    reached = np.empty((steps, len(right_side)))
    count = 0
    residual = right_side
    has_ended = False
    while space.size < steps and not has_ended:
        image = space.extend(preconditioner(residual))
        if not image.size and space.size:
            # The last step left the residual as it was, so the last image has to lead on.
            image = space.extend(preconditioner(space.images[-1:].T))
        for row in new_directions(image, reached[:count]):
            reached[count] = row
            count += 1
            residual = residual - row[:, None] * (row @ residual)
        has_ended = not image.size or float(np.linalg.norm(residual)) <= allowed
    weights = np.linalg.lstsq(reached[:count] @ space.images.T, reached[:count] @ right_side)[0]
    return space.basis.T @ weights, has_ended
