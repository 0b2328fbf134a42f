"""Soft bodies and what magnetizes them, in one frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..backends.formulas import H_FIELD, SCALAR_POTENTIAL, UNIT_POTENTIALS, Quantity
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..bodies.overlap import refuse_overlaps
from ..magnets.assembly import Assembly
from ..magnets.magnets import Magnets
from ..magnets.material import magnetization_at
from ..magnets.parts.uniform import Uniform
from ..numerics.quadrature import gauss, lagrange_series
from ..operators.evaluator import PointSum
from ..sources.interface import Poles
from ..tools.arrays import length, offsets_of
from ..tools.caching import cached_property
from .cavities import cavities_of
from .discretization import Levels, RingLevels, levels_of
from .panels.layout import PanelLayout, least_factor_of, thickness_of

# Panels are halved until polynomials on them miss this little of a source's potential, or level 4 has so many nodes.
MISSED, MOST_NODES, SAMPLES = 2e-3, 6000, 6
# Each of so few bodies is refined toward the others too.
FEW_BODIES = 12


class Scene:
    def __init__(self, bodies: Sequence[Body], chi: np.ndarray, applied: np.ndarray | Magnets) -> None:
        self.bodies, self.chi = bodies, chi
        # Its M tells how much of the surroundings of a point is soft, and of which body.
        marks = np.column_stack([np.ones(len(bodies)), np.arange(len(bodies)), np.zeros(len(bodies))])
        self.soft = Assembly([Uniform(bodies, marks)])
        self.frame, parts = self.soft.frame, applied._parts if isinstance(applied, Magnets) else ()
        self.uniform = np.zeros(3) if isinstance(applied, Magnets) else applied
        self.magnets = Assembly(parts, self.frame) if parts else None
        self.outlines = Magnets._of(Uniform(bodies, 0 * marks), *parts)
        self.thickness = min(thickness_of(body) * body.frame.unit for body in bodies) / self.frame.unit
        self.radii = np.array([body.local_size / 2 * body.frame.unit for body in bodies]) / self.frame.unit
        # A step that leaves a surface, and changes no field.
        self.step = max(min(1e-7 * self.radii.max(), 1e-4 * self.thickness), 1e3 * self.frame.resolution)
        # The magnets were checked among themselves when they were made.
        if refuse_overlaps(self.outlines._assembly, exempt=lambda a, b: np.minimum(a, b) >= len(bodies)):
            uncertainties = np.concatenate([part.uncertainties for part in self.outlines._parts])
            self.step += 2 * uncertainties.max() / self.frame.unit

    def applied(self, points: np.ndarray, engine: Backend, tol: float, quantity: Quantity = H_FIELD) -> np.ndarray:
        """H (points, 3), or its potential."""
        if self.magnets is None:
            return np.broadcast_to(self.uniform, points.shape).copy() if quantity is H_FIELD else -points @ self.uniform
        found = PointSum(self.magnets.sources, quantity, engine, tol, len(points)).relative(points)
        return found[0] if quantity is SCALAR_POTENTIAL else -found.T

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The soft body that holds each point, or -1; and which points lie on a surface."""
        share, number, _ = magnetization_at(self.soft, points).T
        on_surface = np.abs(share - np.round(share)) + np.abs(number - np.round(number)) > 1e-6
        for body in self.bodies if len(self.bodies) > 2 else ():
            # Between two bodies whose numbers have a whole mean.
            on_surface[share > 0.75] |= body.locate(self.frame.world(points[share > 0.75]))[1]
        return np.where(share > 0.5, np.round(number), -1).astype(int), on_surface

    @cached_property
    def _own_levels(self) -> list[Levels]:
        return [levels_of(body) for body in self.bodies]

    @cached_property
    def _layouts(self) -> list[PanelLayout]:
        pairs = zip(self._own_levels, self.bodies, strict=True)
        return [levels.layout.placed(body.frame, self.frame) for levels, body in pairs]

    @cached_property
    def body_of_shell(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.bodies)), [own.layout.shell.max() + 1 for own in self._own_levels])

    @cached_property
    def cavities(self) -> dict[int, Body]:
        """By shell: those that hold nothing, in bodies that shield them."""
        firsts, found = offsets_of(np.bincount(self.body_of_shell)), {}
        panels = PanelLayout.joined(self._layouts).panels(1)
        sources = [poles.spheres[:, :3] for poles in self.magnets.sources] if self.magnets else []
        for number in np.flatnonzero(self.chi > 1).tolist():
            for shell, cavity in cavities_of(self.bodies[number]).items():
                others = np.concatenate([panels.points[panels.shells != firsts[number] + shell], *sources])
                if not cavity.contains(self.frame.world(others)).any():
                    found[int(firsts[number] + shell)] = cavity
        return found

    def levels(self, engine: Backend) -> Levels:
        own, layouts = self._own_levels, list(self._layouts)
        if len(own) == 1 and isinstance(own[0], RingLevels) and self.magnets is None:
            return replace(own[0], layout=layouts[0])
        for number in range(len(layouts)):
            others = [*self.bodies[:number], *self.bodies[number + 1 :]] if len(layouts) <= FEW_BODIES else []
            sources: list[tuple[list[Poles], Quantity]] = []
            if others:
                # The potentials of the others for M along x, y and z together favour no direction.
                surfaces = Assembly([Uniform(others, np.ones((len(others), 3)))], self.frame).surfaces
                sources.append(([poles.without_magnetization for poles in surfaces], UNIT_POTENTIALS))
            if self.magnets and self.magnets.sources:
                sources.append((self.magnets.sources, SCALAR_POTENTIAL))
            layouts[number] = _refined(layouts[number], sources, MOST_NODES / len(layouts), engine)
        surface_tol = max(
            max(body.edge_floor * body.frame.unit for body in self.bodies) / self.frame.unit / 8,
            16 * self.frame.resolution,
        )
        measures = min(map(least_factor_of, self.bodies)), min(levels.slimness for levels in own)
        return Levels(PanelLayout.joined(layouts), self.thickness, *measures, surface_tol)


def _refined(
    layout: PanelLayout, sources: list[tuple[list[Poles], Quantity]], most_nodes: float, engine: Backend
) -> PanelLayout:
    norms = None
    while sources:
        panels = layout.panels(1)
        points, roots = panels.even_points(gauss(SAMPLES)[0]), np.sqrt(panels.sides.min(axis=1))
        sums = (PointSum(*source, engine, 1e-6, points.size / 3) for source in sources)
        values = np.vstack([own.relative(points.reshape(-1, 3)) for own in sums]).reshape(-1, len(panels), SAMPLES**2)
        firsts = offsets_of([quantity.width for _, quantity in sources])[:-1]
        # In the norm of the field's energy.
        if norms is None:
            norms = (np.sqrt(np.add.reduceat(values.var(axis=2), firsts)) * roots).max(axis=1)[:, None, None]
        # A curved panel follows a uniform field well enough.
        basis = (
            np.linalg.qr(np.insert(points.reshape(len(panels), -1, 3), 0, 1, axis=2))[0]
            * ~panels.is_flat[:, None, None]
        )
        values -= (basis @ (basis.swapaxes(1, 2) @ values[..., None]))[..., 0]
        series = lagrange_series(SAMPLES) @ values.reshape(-1, *points.shape[:3]) @ lagrange_series(SAMPLES).T
        tails = [length(own[..., -2:, :].reshape(*values.shape[:2], -1)) for own in (series, series.swapaxes(2, 3))]
        missed = np.sqrt(np.add.reduceat(np.stack(tails, axis=2) ** 2, firsts))
        missed = (missed * roots[:, None] / np.maximum(norms, 1e-300)).max(axis=0)
        chosen = missed > max(missed.max() / 2, MISSED)
        finer = layout.halved(chosen[:, 0], 0).halved(np.repeat(chosen[:, 1], 1 + chosen[:, 0]), 1)
        if not chosen.any() or finer.count(4) > most_nodes:
            break
        layout = finer
    return layout
