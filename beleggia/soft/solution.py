"""The solution for a scene at one level, and the fields and loads that follow from it. Lengths are local."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..bodies.group import AIR
from ..bodies.location import bodies_at
from ..magnets.material import ODD_DIRECTION
from ..tools.arrays import group_sums, length, normalised
from .current_sheet import CurrentSheet
from .discretization import Discretization
from .equation import DIAMAGNETIC, LARGEST_CHI, Equation, Nodes
from .panels.currents import CurrentElements
from .panels.rings import Rings
from .scene import Scene

# A first harmonic round a quarter turn needs this many nodes for ten digits.
QUARTER_TURN_ORDER = 10
# The field on a surface is extrapolated from this share of the thickness to either side, and from twice as far.
# Closer than that it is noisy where several panels meet.
SIDE_STEP_SHARE = 3e-4
SIDE_STEPS = np.array([1, -1, 2, -2])
SIDE_WEIGHTS = np.array([1, 1, -0.5, -0.5])
# Sums over sources are taken ten times more accurately than the level, within the range that the multipole sum serves.
LOOSEST_SUM_TOL = 1e-6
TIGHTEST_SUM_TOL = 1e-10


class Fields(NamedTuple):
    H: np.ndarray
    B_over_mu0: np.ndarray


class ForcesAndTorques(NamedTuple):
    """Both are over µ0, with a row for each body."""

    forces: np.ndarray
    torques: np.ndarray


class SoftLoads(NamedTuple):
    """The loads in two forms. With the rims of the current sheet they are more accurate, but noisy at a contact."""

    without_rims: ForcesAndTorques
    with_rims: ForcesAndTorques
    # The size of the terms that cancel in the largest force and the largest torque.
    force_terms: float
    torque_terms: float


@dataclass(frozen=True, eq=False)
class Solution:
    """`sheet` gives B everywhere. Where that is a small remainder of large terms, `inner` gives H instead.

    Those places are the cavity of a shield, and the material of a body whose χ is below DIAMAGNETIC.
    """

    scene: Scene
    sheet: CurrentSheet
    inner: CurrentSheet
    moments: np.ndarray
    accuracy: float
    residual: float

    @classmethod
    def solve(cls, scene: Scene, discretization: Discretization, level: int, backend: Backend) -> "Solution":
        surface = discretization.surface(level)
        accuracy = discretization.accuracy(level)
        points, areas = surface.points, surface.areas
        nodes = Nodes(length(areas), surface.shells, scene.body_of_shell[surface.shells])
        equation = Equation(
            discretization.double_layer(surface, level, backend),
            nodes,
            lambda chosen: scene.bodies_before(points[chosen], normalised(areas[chosen])),
            accuracy,
            discretization.least_factor,
        )
        chi = np.minimum(scene.chi, LARGEST_CHI)
        potential = equation.potential(chi, scene.applied_potential(points, backend, _sum_tol(accuracy)))
        faces_cavity = np.isin(nodes.shells, list(scene.shielded_cavities))
        bounds_diamagnet = chi[nodes.bodies] < DIAMAGNETIC
        inner_layer = equation.inner_layer(1.0 * faces_cavity - bounds_diamagnet, potential.values)

        density = chi[nodes.bodies] * potential.values
        inner_density = inner_layer.values
        # The moment is the volume integral of -χ grad u.
        moments = -group_sums(nodes.bodies, density[:, None] * areas, len(chi))
        if isinstance(surface, Rings):
            # Rings are in their body's own coordinates, and their fields are taken from panels in the scene's.
            scale = scene.bodies[0].frame.unit / scene.frame.unit
            band_orders = np.repeat(surface.orders, 4)
            orders = np.column_stack([np.full(len(band_orders), QUARTER_TURN_ORDER), band_orders])
            panels = replace(discretization.layout.panels(1), orders=orders)
            density = scale * surface.on_sectors(density, panels)
            inner_density = scale * surface.on_sectors(inner_density, panels)
            moments *= scale**3
        else:
            panels = surface
        residual = max(potential.residual, inner_layer.residual)
        return cls(
            scene, CurrentSheet(panels, density), CurrentSheet(panels, inner_density), moments, accuracy, residual
        )

    def fields(self, points: np.ndarray, backend: Backend) -> Fields:
        """Return the total fields. On a surface they are the mean of its two sides."""
        scene = self.scene
        bodies, on_surface = bodies_at(scene.group, points)
        fields = np.empty((2, len(points), 3))
        fields[:, ~on_surface] = self._off_surface(points[~on_surface], bodies[~on_surface], backend)
        if on_surface.any():
            step = max(SIDE_STEP_SHARE * scene.thickness, scene.step_off_surface) * normalised(ODD_DIRECTION)
            beside = (points[on_surface, None] + np.outer(SIDE_STEPS, step)).reshape(-1, 3)
            at_sides = np.array(self._off_surface(beside, bodies_at(scene.group, beside)[0], backend))
            fields[:, on_surface] = SIDE_WEIGHTS @ at_sides.reshape(2, -1, len(SIDE_STEPS), 3)
        return Fields(fields[0], fields[1])

    def _off_surface(self, points: np.ndarray, bodies: np.ndarray, backend: Backend) -> Fields:
        scene, tol = self.scene, _sum_tol(self.accuracy)
        # The last entry is that of the air.
        chi = np.append(np.minimum(scene.chi, LARGEST_CHI), 0)[bodies]
        permeability = 1 + chi[:, None]
        is_inner = chi < DIAMAGNETIC
        for cavity in scene.shielded_cavities.values():
            is_inner[bodies == AIR] |= cavity.contains(scene.frame.world(points[bodies == AIR]))

        H = np.empty((len(points), 3))
        if is_inner.any():
            H[is_inner] = self.inner.field(points[is_inner], backend, tol)
        outer_points = points[~is_inner]
        permeability_times_H = scene.applied_H(outer_points, backend, tol) + self.sheet.field(
            outer_points, backend, tol
        )
        H[~is_inner] = permeability_times_H / permeability[~is_inner]
        return Fields(H, permeability * H + scene.magnets_M(points))

    def loads(self, backend: Backend) -> SoftLoads:
        """Return the force on each body's current sheet, current × H of all else, and its torque about the centroid."""
        scene, count = self.scene, len(self.scene.bodies)
        if scene.magnets is None and count == 1:
            torques = np.cross(self.moments, scene.uniform_field)
            exact = ForcesAndTorques(np.zeros_like(torques), torques)
            return SoftLoads(exact, exact, 0.0, float(length(self.moments[0]) * length(scene.uniform_field)))

        within, rims = self.sheet.elements()
        elements = CurrentElements(*map(np.concatenate, zip(within, rims, strict=True)))
        bodies = scene.body_of_shell[self.sheet.panels.shell[elements.panels]]
        # Seen from within, a body that is touched feels the limit of a vanishing gap.
        H = self._H_of_others(elements.places + scene.step_off_surface * elements.inward, bodies, backend)

        # A uniform field pulls on no closed current, so each body's mean is taken out and not left to cancel.
        element_counts = np.bincount(bodies)
        mean_H = group_sums(bodies, H, count) / element_counts[:, None]
        variation = H - mean_H[bodies]
        forces = np.cross(elements.currents, variation)
        torques = np.cross(elements.places - scene.group.centroids[bodies], forces)

        def summed(chosen: slice) -> ForcesAndTorques:
            torque = group_sums(bodies[chosen], torques[chosen], count) + np.cross(self.moments, mean_H)
            return ForcesAndTorques(group_sums(bodies[chosen], forces[chosen], count), torque)

        mean_variation = np.bincount(bodies, length(variation)) / element_counts
        force_terms = length(self.moments) * mean_variation / scene.radii
        torque_terms = length(self.moments) * (mean_variation + length(mean_H))
        return SoftLoads(summed(slice(len(within.panels))), summed(slice(None)), force_terms.max(), torque_terms.max())

    def _H_of_others(self, points: np.ndarray, bodies: np.ndarray, backend: Backend) -> np.ndarray:
        """Return the applied field at each point, plus that of all soft bodies but the point's own."""
        scene, tol = self.scene, _sum_tol(self.accuracy)
        H = scene.applied_H(points, backend, tol)
        if len(scene.bodies) > 1:
            body_of_panel = scene.body_of_shell[self.sheet.panels.shell]
            for body in range(len(scene.bodies)):
                H[bodies != body] += self.sheet.on_panels(body_of_panel == body).field(
                    points[bodies != body], backend, tol
                )
        return H


def _sum_tol(accuracy: float) -> float:
    return float(np.clip(accuracy / 10, TIGHTEST_SUM_TOL, LOOSEST_SUM_TOL))
