"""Soft bodies and what magnetizes them, in one frame. All points here are in its local coordinates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..backends.formulas import H_FIELD, SCALAR_POTENTIAL, UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..bodies.body_list import BodyList
from ..bodies.group import BodyGroup
from ..bodies.location import bodies_at
from ..bodies.overlap import find_overlap, refuse_overlaps
from ..magnets.assembly import Assembly
from ..magnets.magnets import Magnets
from ..magnets.material import magnetization_at
from ..magnets.parts.uniform import UniformBodies
from ..operators.source_field import SourceField
from ..sources.distribution import Distribution
from ..tools.arrays import offsets_of
from ..tools.caching import cached_property
from .adaptive_layout import refined_toward
from .cavities import cavities_of
from .discretization import Discretization, RingDiscretization, discretization_of
from .panels.panel_layout import PanelLayout
from .panels.slenderness import thickness_of

# A point steps off a surface by the smaller of these shares of the largest radius and of the least thickness. That
# changes no field in its first digits. The step is also kept this many times above the rounding of the coordinates.
STEP_SHARE_OF_RADIUS = 1e-7
STEP_SHARE_OF_THICKNESS = 1e-4
STEP_ROUNDINGS = 1e3
# Points within this many roundings of the coordinates from a panel lie on it.
SURFACE_ROUNDINGS = 16
# Panels are halved toward sources until all bodies together have this many nodes. That leaves room for two more
# levels within the nodes of a matrix.
MOST_ADAPTED_NODES = 6000
# Each body is adapted to the others only if there are at most this many, since that costs the square of their number.
MOST_BODIES_ADAPTED = 12
# Only the shape of the potentials matters for the layout.
LAYOUT_TOL = 1e-6
# A body shields its cavities noticeably from this χ on.
SHIELDING_CHI = 1


class Scene:
    def __init__(self, bodies: Sequence[Body], chi: np.ndarray, applied: np.ndarray | Magnets) -> None:
        self.bodies = bodies
        self.chi = chi
        self.group = BodyGroup([BodyList(bodies)])
        self.frame = self.group.frame
        magnet_parts = applied._parts if isinstance(applied, Magnets) else ()
        self.uniform_field = np.zeros(3) if isinstance(applied, Magnets) else applied
        self.magnets = Assembly(magnet_parts, self.frame) if magnet_parts else None
        # Fields are drawn and stored with the soft bodies among the magnets, where they have no fixed magnetization.
        self.outlines = Magnets._of(UniformBodies(bodies, np.zeros((len(bodies), 3))), *magnet_parts)

        units = np.array([body.frame.unit for body in bodies]) / self.frame.unit
        self.radii = units * [body.local_size / 2 for body in bodies]
        self.thickness = float((units * [thickness_of(body) for body in bodies]).min())
        step = min(STEP_SHARE_OF_RADIUS * self.radii.max(), STEP_SHARE_OF_THICKNESS * self.thickness)
        self.step_off_surface = max(step, STEP_ROUNDINGS * self.frame.resolution) + self._depth_of_contacts()

    def _depth_of_contacts(self) -> float:
        """Refuse bodies that overlap. Return how deep they may reach into each other through their rounding."""
        everything = self.outlines._assembly.group

        def are_both_magnets(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            """The magnets were tested among themselves when they were made."""
            return np.minimum(first, second) >= len(self.bodies)

        if not find_overlap(everything, are_both_magnets, exactly=True):
            return 0.0
        refuse_overlaps(everything, are_both_magnets)
        return 2 * float(everything.uncertainties.max()) * everything.frame.unit / self.frame.unit

    def applied_H(self, points: np.ndarray, backend: Backend, tol: float) -> np.ndarray:
        if self.magnets is None:
            return np.broadcast_to(self.uniform_field, points.shape).copy()
        return SourceField(self.magnets.charged, H_FIELD, backend, tol).relative_at(points).T

    def applied_potential(self, points: np.ndarray, backend: Backend, tol: float) -> np.ndarray:
        if self.magnets is None:
            return -points @ self.uniform_field
        return SourceField(self.magnets.charged, SCALAR_POTENTIAL, backend, tol).relative_at(points)[0]

    def magnets_M(self, points: np.ndarray) -> np.ndarray:
        return magnetization_at(self.magnets, points) if self.magnets else np.zeros(points.shape)

    def bodies_before(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Return the soft body that lies just outside each of some points of a surface, or `AIR`."""
        bodies, _ = bodies_at(self.group, points + self.step_off_surface * normals)
        return bodies

    @cached_property
    def _lone_discretizations(self) -> list[Discretization]:
        """What each body would have alone in a uniform field, in its own local coordinates."""
        return [discretization_of(body) for body in self.bodies]

    @cached_property
    def _layouts(self) -> list[PanelLayout]:
        pairs = zip(self._lone_discretizations, self.bodies, strict=True)
        return [alone.layout.placed(body.frame, self.frame) for alone, body in pairs]

    @cached_property
    def body_of_shell(self) -> np.ndarray:
        """The body of each closed surface. These are numbered through all the bodies."""
        return np.repeat(np.arange(len(self.bodies)), [layout.shell.max() + 1 for layout in self._layouts])

    @cached_property
    def shielded_cavities(self) -> dict[int, Body]:
        """The cavities that hold nothing, in bodies that shield them, by their closed surface."""
        first_shells = offsets_of(np.bincount(self.body_of_shell))
        panels = PanelLayout.joined(self._layouts).panels(1)
        magnet_points = [charged.sources.spheres[:, :3] for charged in self.magnets.charged] if self.magnets else []
        cavities = {}
        for body in np.flatnonzero(self.chi > SHIELDING_CHI).tolist():
            for shell_of_body, cavity in cavities_of(self.bodies[body]).items():
                shell = int(first_shells[body] + shell_of_body)
                other_points = np.concatenate([panels.points[panels.shells != shell], *magnet_points])
                if not cavity.contains(self.frame.world(other_points)).any():
                    cavities[shell] = cavity
        return cavities

    def discretization(self, backend: Backend) -> Discretization:
        alone = self._lone_discretizations
        if len(alone) == 1 and isinstance(alone[0], RingDiscretization) and self.magnets is None:
            return replace(alone[0], layout=self._layouts[0])
        layouts = [
            refined_toward(layout, self._sources_around(body, backend), MOST_ADAPTED_NODES / len(self.bodies))
            for body, layout in enumerate(self._layouts)
        ]
        surface_tol = max(lone.surface_tol * body.frame.unit for lone, body in zip(alone, self.bodies, strict=True))
        return Discretization(
            PanelLayout.joined(layouts),
            self.thickness,
            least_factor=min(lone.least_factor for lone in alone),
            thickness_over_size=min(lone.thickness_over_size for lone in alone),
            surface_tol=max(surface_tol / self.frame.unit, SURFACE_ROUNDINGS * self.frame.resolution),
        )

    def _sources_around(self, body: int, backend: Backend) -> list[SourceField]:
        """Return the potentials that a body's panels must resolve."""
        sources = []
        if 1 < len(self.bodies) <= MOST_BODIES_ADAPTED:
            # The others' magnetization is not known yet. Their potentials for M along x, y and z favour no direction.
            others = BodyGroup([BodyList([*self.bodies[:body], *self.bodies[body + 1 :]])], self.frame)
            distributions = [Distribution(surfaces) for surfaces in others.surfaces]
            sources.append(SourceField(distributions, UNIT_POTENTIALS, backend, LAYOUT_TOL))
        if self.magnets and self.magnets.charged:
            sources.append(SourceField(self.magnets.charged, SCALAR_POTENTIAL, backend, LAYOUT_TOL))
        return sources
