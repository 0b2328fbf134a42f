"""The tensor field by the Fourier route, the same on every back end."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import chunks
from ..backends.protocol import Backend, Lattice, Periodic, Synthesis, Table
from ..bodies.base import Body
from ..bodies.curved import CurvedBody
from ..bodies.polyhedron import Polyhedron
from ..closed_form import closed_form
from ..errors import InputError
from ..progress import Advance, no_progress, share
from ..quadrature import tensor_nodes
from ..threads import in_threads
from .coarse import CoarsePart
from .near import near_surface
from .plan import Plan, open_plan, periodic_plan
from .spectrum import Spectrum
from .window import Window

MOST_IMAGE_TRIANGLES = 16_000_000
MOST_IMAGES = 10_000


@dataclass(frozen=True)
class FourierRoute:
    body: Body
    grid: Lattice
    engine: Backend
    tol: float
    dtype: np.dtype
    window_name: str | None
    sharp: bool
    periodic: bool

    @cached_property
    def _lattice(self) -> Lattice:
        """An open grid's spacing along an axis of one point means nothing, and must not set the cutoff."""
        extended = np.array(self.grid.shape) > 1
        if self.periodic or not extended.any():
            return self.grid
        return replace(self.grid, step=np.where(extended, self.grid.step, self.grid.step[extended].max()))

    @cached_property
    def _kaiser(self) -> Window:
        return Window.kaiser(self.tol, np.pi / self._lattice.step.max())

    @cached_property
    def window(self) -> Window:
        if self.window_name == "gaussian":
            return Window.gaussian(self.tol, self._kaiser.cutoff)
        return self._kaiser if self.window_name else Window.none()

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.body, self.engine, self.tol, self.window.cutoff, self.dtype)

    @cached_property
    def plan(self) -> Plan:
        if self.periodic:
            return periodic_plan(self._lattice, self.window)
        per_mode = self._spectrum.seconds_per_mode
        return open_plan(self._lattice, self.body.local_bounds, self.window, self._kaiser, per_mode)

    @property
    def seconds(self) -> float:
        """Rough, for the choice of route."""
        total = self.plan.seconds(self._spectrum.seconds_per_mode)
        if self.sharp and isinstance(self.body, Polyhedron):
            near_points = min(len(self.grid), 8 * self.window.reach**3 / self._lattice.step.prod())
            total += 12 * self.engine.seconds_per_row * near_points * len(self.body.mesh.facets)
        return total

    def run(self, on_device: bool, advance: Advance = no_progress) -> Any:
        """The six components."""
        body = self.body
        if not (self.sharp and isinstance(body, CurvedBody)):
            return self.engine.synthesize(self._parts(share(advance, 0.3)), on_device, share(advance, 0.7))
        components = replace(self, sharp=False).run(False, share(advance, 0.7))
        if self.periodic:
            for shift in self._image_shifts():
                alone = replace(self, grid=replace(self.grid, centre=self.grid.centre - shift), periodic=False)
                smooth = replace(alone, sharp=False).run(False)
                components -= smooth
                components += alone._with_closed_form(body, smooth, no_progress)
        else:
            self._with_closed_form(body, components, share(advance, 0.3))
        return self.engine.upload(components) if on_device else components

    def _parts(self, advance: Advance) -> Synthesis:
        plan, grid = self.plan, self._lattice
        fine = coarse = near = None
        if plan.fine is not None and plan.box is not None:
            windows = [self.window.table(), *([plan.splitter.table(-1.0)] if plan.splitter else [])]
            spectrum = self._weighted(plan.fine, self.window, windows, share(advance, 0.7))
            periods = np.array(plan.box) * grid.step
            phases = [np.exp(1j * plan.fine.axis(axis) * grid.bounds[0, axis]) / periods[axis] for axis in range(3)]
            mean = self.body.local_volume / 3 / periods.prod() if self.periodic else 0.0
            fine = Periodic(spectrum, plan.fine, plan.box, phases, float(mean))
        if plan.coarse is not None and plan.splitter is not None:
            windows = [plan.splitter.table(kernel_range=plan.kernel_range)]
            spectrum = self._weighted(plan.coarse, plan.splitter, windows, share(advance, 0.3))
            coarse = CoarsePart(spectrum, plan.coarse, grid, self.engine)
        if self.sharp and fine and isinstance(self.body, Polyhedron):
            near = near_surface(self.body, grid, self.window.reach, self.tol, self._image_shifts())
        return Synthesis(grid.shape, self.dtype, fine, coarse, near)

    def _weighted(self, modes: Lattice, window: Window, weights: list[Table], advance: Advance) -> Any:
        spectrum = self._spectrum.on(modes, window, advance)
        self.engine.weigh(spectrum, weights, modes)
        return spectrum

    def _image_shifts(self) -> np.ndarray:
        """The periodic images that come within the window's reach of the grid."""
        if not self.periodic:
            return np.zeros((1, 3))
        periods = np.array(self.grid.shape) * self.grid.step
        (grid_low, grid_high), (body_low, body_high) = self.grid.bounds, self.body.local_bounds
        first = np.ceil((grid_low - body_high - self.window.reach) / periods)
        last = np.floor((grid_high - body_low + self.window.reach) / periods)
        triangles = len(self.body.triangles) if isinstance(self.body, Polyhedron) else 1
        if (count := (last - first + 1).prod()) > (most := min(MOST_IMAGES, MOST_IMAGE_TRIANGLES // triangles)):
            raise InputError(
                f"with a sharp surface, at most {most:,} periodic images of this body may reach the grid; "
                f"got {count:,.0f}: use a larger grid"
            )
        return tensor_nodes([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)]).reshape(-1, 3) * periods

    def _with_closed_form(self, body: CurvedBody, components: np.ndarray, advance: Advance) -> np.ndarray:
        """Overwrite the points that the window may have blurred."""
        flat = components.reshape(6, -1)

        def work(part: slice) -> None:
            points = self.grid.points(part)
            blurred = np.abs(body.local_height(points)) < self.window.reach
            if blurred.any():
                flat[:, part][:, blurred] = closed_form(body, "Tensor", self.engine, points[blurred])

        in_threads(work, chunks(len(self.grid), 2**16), advance)
        return components
