"""The equation for the surface potential of several bodies, each with its own χ, in one applied potential.

At a node of body b, with K_c the double layer of body c,

    (1 + Σ_c χ_c K_c 1) u - Σ_c χ_c K_c u = the applied potential.

K_c 1 is 1/2 for the node's own body, and 0 for a body that is apart. For one that touches it there, it is 1/2, or 1 if
a slight overlap buries the node in that body. K1 without an index is the sum over all bodies.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..geometry.topology import connected, renumbered
from ..tools.errors import InputError
from .double_layer import IN_CONTACT, TOUCHING_PARTS, DenseDoubleLayer, DoubleLayer, without_constants
from .krylov import PLAIN_STEPS, LinearMap, minimize_residual
from .panels.slenderness import STIFF_BELOW

# A larger χ changes nothing in twelve digits, so it stands for infinity.
LARGEST_CHI = 1e12
# Below this χ, H in the material is a small difference over a small 1 + χ, and gets a layer of its own.
DIAMAGNETIC = -0.5
# A solution that has not converged in this many steps will not; its residual then enters the stated error.
MOST_STEPS = 400
# The residual is taken this far below the level's accuracy, since the error can be larger than the residual.
RESIDUAL_SHARE = 0.1
# The preconditioner's diagonal is raised by a third of the least factor, within these limits. That keeps it regular in
# spite of the free constants, and within reach of float32.
LEAST_SHIFT = 3e-6
MOST_SHIFT = 1e-3


class Nodes(NamedTuple):
    """Each array has an entry for each node."""

    areas: np.ndarray
    shells: np.ndarray  # its closed surface
    bodies: np.ndarray


class Solved(NamedTuple):
    values: np.ndarray
    residual: float  # relative


class Equation:
    """`touching_bodies(nodes)` gives the body that lies against each of some nodes, or a negative number for none."""

    def __init__(
        self,
        double_layer: DoubleLayer,
        nodes: Nodes,
        touching_bodies: Callable[[np.ndarray], np.ndarray],
        accuracy: float,
        least_factor: float,
    ) -> None:
        self._double_layer = double_layer
        self._nodes = nodes
        self._accuracy = accuracy
        self._least_factor = least_factor

        # The share of K1 that another body gives is read from K itself, so that the two agree on every contact.
        K1 = double_layer(np.ones((len(nodes.areas), 1)))[:, 0]
        in_contact = np.flatnonzero(K1 > IN_CONTACT)
        self._K1_of_partner = np.zeros(len(K1))
        self._K1_of_partner[in_contact] = np.round(2 * K1[in_contact] - 1) / 2
        self._K1_of_own_body = K1 - self._K1_of_partner
        self._partners = nodes.bodies.copy()
        if len(in_contact):
            self._partners[in_contact] = touching_bodies(in_contact)
        if (self._partners < 0).any() or (self._partners == nodes.bodies)[in_contact].any():
            raise InputError(TOUCHING_PARTS)

        body_count = nodes.bodies.max() + 1
        self._is_touched = np.isin(np.arange(body_count), [nodes.bodies[in_contact], self._partners[in_contact]])
        # One constant is free on each closed surface, or on each cluster of bodies that touch.
        clusters = connected(body_count, nodes.bodies, self._partners)[nodes.bodies]
        self._groups = renumbered(
            np.where(self._is_touched[nodes.bodies], nodes.shells.max() + 1 + clusters, nodes.shells)
        )

    def potential(self, chi: np.ndarray, applied: np.ndarray) -> Solved:
        """Return u, less a constant on each closed surface. `chi` has an entry for each body."""
        refused = np.flatnonzero(self._is_touched & (chi < DIAMAGNETIC))
        if len(refused):
            raise InputError(
                f"a body with chi below {DIAMAGNETIC:g} must not touch another soft body, as body {refused[0]} does: "
                "join them, or leave a gap"
            )
        chi_of_node = chi[self._nodes.bodies]
        diagonal = 1 + chi_of_node * self._K1_of_own_body + chi[self._partners] * self._K1_of_partner
        return self._solve(diagonal, chi_of_node, applied)

    def inner_layer(self, sides: np.ndarray, potential: np.ndarray) -> Solved:
        """Return the density of a double layer that has this potential on one side of some closed surfaces.

        `sides` is -1 for the nodes where that is the material behind them, 1 where it is the cavity in front, and 0
        where there is no layer. This is Dirichlet's problem for the density μ:

            μ/2 + K μ = u from behind,        -μ/2 + K μ = u from in front.

        For the unknown -sides × μ, both have the form that `_solve` takes, with χ = sides and a diagonal of 1/2.
        """
        diagonal = 1 + sides * (self._K1_of_own_body - (sides > 0))
        density, residual = self._solve(diagonal, sides, np.abs(sides) * potential)
        return Solved(-sides * density, residual)

    def _solve(self, diagonal: np.ndarray, chi: np.ndarray, applied: np.ndarray) -> Solved:
        """Solve diagonal × u - K (χ u) = applied, up to the free constants.

        The unknowns v are the larger of u and χ u, which stay finite for any χ. Their mean on each group stands for
        that group's free constant, and is added to its rows to make the system regular. That is as if the applied
        potential had another constant there, which changes no field.
        """
        areas, groups, K = self._nodes.areas, self._groups, self._double_layer
        v_over_u = np.maximum(chi, 1)
        diagonal = diagonal / v_over_u
        column_factors = chi / v_over_u
        # A constant u is a v in proportion to `v_over_u`, so these weights measure v along that free direction.
        mean_weights = areas * v_over_u
        # With these weights on the rows, the residual's norm is an integral over the surface.
        row_weights = (np.sqrt(areas) / np.maximum(diagonal, 1))[:, None]
        right_side = row_weights * without_constants(applied[:, None], areas, groups)
        if not right_side.any():
            return Solved(np.zeros(len(areas)), 0.0)

        def system(v: np.ndarray) -> np.ndarray:
            means = v - without_constants(v, mean_weights, groups)
            return row_weights * (diagonal[:, None] * v - K(column_factors[:, None] * v) + means)

        def solve_with(preconditioner: LinearMap, most_steps: int) -> tuple[np.ndarray, float]:
            tol = RESIDUAL_SHARE * self._accuracy
            return minimize_residual(
                system, lambda rows: preconditioner(rows / row_weights), right_side, tol, most_steps
            )

        def over_diagonal(columns: np.ndarray) -> np.ndarray:
            return columns / np.maximum(diagonal, 1)[:, None]

        if not isinstance(K, DenseDoubleLayer):
            v, residual = solve_with(over_diagonal, MOST_STEPS)
        else:
            residual = np.inf
            if self._least_factor > STIFF_BELOW:
                v, residual = solve_with(over_diagonal, PLAIN_STEPS)
            if residual > self._accuracy:
                shift = np.clip(self._least_factor / 3, LEAST_SHIFT, MOST_SHIFT)
                inverse = K.rough_inverse(diagonal + shift, column_factors)
                v, residual = solve_with(lambda columns: inverse(columns, False), MOST_STEPS)
        return Solved(without_constants(v, areas, self._nodes.shells)[:, 0] / v_over_u, residual)
