"""The surface potential of several bodies, each with its own χ, in one applied potential."""

from dataclasses import dataclass

import numpy as np

from ..geometry.topology import connected, renumbered
from ..tools.caching import cached_property
from ..tools.errors import InputError
from .double_layer import Linear, Matrices, Operator
from .krylov import minimize_residual
from .response import IN_CONTACT, STIFF, TOUCHING_PARTS, without_constants

# Beyond it, nothing changes in twelve digits.
LARGEST_CHI = 1e12
# Below it, H in the material is a small difference over a small 1 + χ, and gets a layer of its own.
DIAMAGNETIC = -0.5
PLAIN_STEPS, MOST_STEPS = 40, 400


@dataclass(frozen=True, eq=False)
class Equation:
    """The arrays have a row for each node."""

    operator: Operator
    sizes: np.ndarray  # areas
    shells: np.ndarray
    bodies: np.ndarray
    accuracy: float
    least_factor: float

    @cached_property
    def _contacts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """K1 of each node's own body and of one that lies on it, and the number of that one."""
        total, numbered = self.operator(np.column_stack([np.ones(len(self.sizes)), self.bodies])).T
        other = np.where(total > IN_CONTACT, np.round(2 * total - 1) / 2, 0)
        partner = np.round((numbered - self.bodies / 2) / np.maximum(other, 0.5)).astype(int)
        partner = np.where(other > 0, np.clip(partner, 0, self.bodies.max()), self.bodies)
        if (partner == self.bodies)[other > 0].any():
            raise InputError(TOUCHING_PARTS)
        return total - other, other, partner

    @cached_property
    def touching(self) -> np.ndarray:
        """For each body."""
        _, other, partner = self._contacts
        return np.bincount(np.append(self.bodies[other > 0], partner[other > 0]), minlength=self.bodies.max() + 1) > 0

    @cached_property
    def _groups(self) -> np.ndarray:
        """Nodes that share one free constant: a closed surface, or bodies that touch."""
        joined = connected(len(self.touching), self.bodies, self._contacts[2])[self.bodies]
        return renumbered(np.where(self.touching[self.bodies], -1 - joined, self.shells))

    def potential(self, chi: np.ndarray, applied: np.ndarray) -> tuple[np.ndarray, float]:
        """u, less a constant on each closed surface, and the relative residual. `chi` has a row for each body."""
        if (refused := np.flatnonzero(self.touching & (chi < DIAMAGNETIC))).size:
            raise InputError(
                f"a body with chi below {DIAMAGNETIC:g} must not touch another soft body, as body {refused[0]} does: "
                "join them, or leave a gap"
            )
        own, other, partner = self._contacts
        return self._solve(chi[self.bodies], 1 + chi[self.bodies] * own + chi[partner] * other, applied)

    def layer(self, signs: np.ndarray, potential: np.ndarray) -> tuple[np.ndarray, float]:
        """Dipoles that have this potential behind the nodes whose sign is -1, and in the cavities where it is 1."""
        own = self._contacts[0] - (signs > 0)
        density, residual = self._solve(signs, 1 + signs * own, np.abs(signs) * potential)
        return -signs * density, residual

    def _solve(self, chi: np.ndarray, diagonal: np.ndarray, applied: np.ndarray) -> tuple[np.ndarray, float]:
        # The unknowns are the larger of u and χ u. Their mean on each group stands for its free constant.
        scales, groups, size = np.maximum(chi, 1), self._groups, len(chi)
        diagonal, factors, weights = diagonal / scales, chi / scales, self.sizes * scales
        rows = (np.sqrt(self.sizes) / np.maximum(diagonal, 1))[:, None]
        given = rows * without_constants(applied[:, None], self.sizes, groups)

        def apply(v: np.ndarray) -> np.ndarray:
            means = (np.bincount(groups, weights * v[:, 0]) / np.bincount(groups, weights))[groups, None]
            return rows * (diagonal[:, None] * v - self.operator(factors[:, None] * v) + means)

        def solved(guess: Linear, steps: int) -> tuple[np.ndarray, float]:
            return minimize_residual(apply, lambda y: guess(y / rows), given, self.accuracy / 10, steps)

        if not given.any():
            return np.zeros(size), 0.0
        operator, residual = self.operator, np.inf
        if not isinstance(operator, Matrices) or self.least_factor > STIFF:
            steps = PLAIN_STEPS if isinstance(operator, Matrices) else MOST_STEPS
            v, residual = solved(lambda y: y / np.maximum(diagonal, 1)[:, None], steps)
        if isinstance(operator, Matrices) and residual > self.accuracy:
            inverse = operator.inverse(diagonal + np.clip(self.least_factor / 3, 3e-6, 1e-3), factors)
            v, residual = solved(lambda y: inverse(y, False), MOST_STEPS)
        return without_constants(v, self.sizes, self.shells)[:, 0] / scales, residual
