"""The solution at one level, and the fields and loads that follow from it."""

from dataclasses import dataclass, replace

import numpy as np

from ..backends.formulas import SCALAR_POTENTIAL
from ..backends.protocol import Backend
from ..magnets.material import STEP_ASIDE, magnetization_at
from ..tools.arrays import group_sums, length, normalised
from .current_sheet import CurrentSheet
from .discretization import Levels
from .equation import DIAMAGNETIC, LARGEST_CHI, Equation
from .panels.rings import Rings
from .scene import Scene

# A harmonic round a quarter turn needs so many nodes for ten digits.
QUARTER_ORDER = 10
# In thicknesses.
SIDE_STEP = 3e-4


@dataclass(frozen=True, eq=False)
class State:
    """`sheet` gives B everywhere. Where that cancels, in diamagnets and in shielded hollows, `inner` gives H."""

    scene: Scene
    sheet: CurrentSheet
    inner: CurrentSheet
    moments: np.ndarray
    accuracy: float
    residual: float

    @classmethod
    def solve(cls, scene: Scene, levels: Levels, level: int, engine: Backend) -> "State":
        surface, accuracy = levels.surface(level), levels.accuracy(level)
        points, areas, shells = surface.points, surface.areas, surface.shells
        bodies, chi = scene.body_of_shell[shells], np.minimum(scene.chi, LARGEST_CHI)
        operator = levels.operator(surface, level, engine)
        equation = Equation(operator, length(areas), shells, bodies, accuracy, levels.least_factor)
        potential, residual = equation.potential(chi, scene.applied(points, engine, _tol(accuracy), SCALAR_POTENTIAL))
        signs = np.isin(shells, list(scene.cavities)) - 1.0 * (chi[bodies] < DIAMAGNETIC)
        layer, left = equation.layer(signs, potential)
        densities, scale = [chi[bodies] * potential, layer], 1.0
        moments = -group_sums(bodies, densities[0][:, None] * areas, len(chi))
        if isinstance(surface, Rings):
            # These are in the body's own coordinates.
            scale = scene.bodies[0].frame.unit / scene.frame.unit
            orders = np.column_stack([np.full(len(levels.layout.rows), QUARTER_ORDER), np.repeat(surface.orders, 4)])
            panels = replace(levels.layout.panels(1), orders=orders)
            densities = [scale * surface.on_sectors(density, panels) for density in densities]
        else:
            panels = surface
        sheet, inner = (CurrentSheet(panels, density) for density in densities)
        return cls(scene, sheet, inner, scale**3 * moments, accuracy, max(residual, left))

    def fields(self, points: np.ndarray, engine: Backend) -> tuple[np.ndarray, np.ndarray]:
        """H and B / µ0 at local points. On a surface, the mean of its two sides."""
        body, on_surface = self.scene.locate(points)
        found = np.empty((2, len(points), 3))
        found[:, ~on_surface] = self._off_surface(points[~on_surface], body[~on_surface], engine)
        if on_surface.any():
            # Each side's is carried on from two points, since the field is noisy right where several panels meet.
            step = max(SIDE_STEP * self.scene.thickness, self.scene.step) * normalised(STEP_ASIDE)
            beside = (points[on_surface, None] + np.outer([1, -1, 2, -2], step)).reshape(-1, 3)
            sides = self._off_surface(beside, self.scene.locate(beside)[0], engine)
            found[:, on_surface] = [1, 1, -0.5, -0.5] @ sides.reshape(2, -1, 4, 3)
        return found[0], found[1]

    def _off_surface(self, points: np.ndarray, body: np.ndarray, engine: Backend) -> np.ndarray:
        scene = self.scene
        permeability = 1 + np.append(np.minimum(scene.chi, LARGEST_CHI), 0)[body, None]
        is_inner = permeability[:, 0] < 1 + DIAMAGNETIC
        for cavity in scene.cavities.values():
            is_inner[body < 0] |= cavity.contains(scene.frame.world(points[body < 0]))
        H, tol, rest = np.empty((len(points), 3)), _tol(self.accuracy), ~is_inner
        if is_inner.any():
            H[is_inner] = self.inner.field(points[is_inner], engine, tol)
        H[rest] = (
            scene.applied(points[rest], engine, tol) + self.sheet.field(points[rest], engine, tol)
        ) / permeability[rest]
        return np.array([H, permeability * H + (magnetization_at(scene.magnets, points) if scene.magnets else 0)])

    def loads(self, engine: Backend) -> tuple[np.ndarray, np.ndarray]:
        """Forces and torques over µ0 in local units, (2, 2, bodies, 3); and the size of the terms that cancel in each.

        They are given without the panels' rims and with them. Those double the digits, but are noisy at a contact.
        """
        scene, count, tol = self.scene, len(self.scene.bodies), _tol(self.accuracy)
        if scene.magnets is None and count == 1:
            torque = np.cross(self.moments, scene.uniform)
            return np.array([[0 * torque, torque]] * 2), np.array([0, length(self.moments)[0] * length(scene.uniform)])
        elements = self.sheet.elements
        panels, places, currents, inward = map(np.concatenate, zip(*elements, strict=True))
        owners = scene.body_of_shell[self.sheet.panels.shell]
        # From within, a body that is touched feels the limit of a vanishing gap.
        body, points = owners[panels], places + scene.step * inward
        H = scene.applied(points, engine, tol)
        for number in range(count) if count > 1 else ():
            H[body != number] += self.sheet.part(owners == number).field(points[body != number], engine, tol)
        # A uniform field pulls on no closed current, so its share is taken out, not left to cancel.
        counts = np.bincount(body)[:, None]
        mean = group_sums(body, H, count) / counts
        pulls, arms = np.cross(currents, H - mean[body]), places - scene.soft.centroids[body]
        terms, whole = np.stack([pulls, np.cross(arms, pulls)], axis=1), np.cross(self.moments, mean) * [[[0]], [[1]]]
        ends = len(elements[0].panels), len(panels)
        loads = np.array([group_sums(body[:end], terms[:end], count).swapaxes(0, 1) + whole for end in ends])
        spreads = np.bincount(body, length(H - mean[body])) / counts[:, 0]
        sizes = length(self.moments) * np.array([spreads / scene.radii, spreads + length(mean)])
        return loads, sizes.max(axis=1)


def _tol(accuracy: float) -> float:
    return float(np.clip(accuracy / 10, 1e-10, 1e-6))
