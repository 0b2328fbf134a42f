"""The slope of the poles' potentials by the Fourier route, the same on every back end."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ...backends.formulas import H_FIELD, TENSOR, Quantity
from ...backends.layouts import TILE_SIDE
from ...backends.protocol import SLAB_POINTS, Backend, FieldParts, FineSpectrum, NearSurface, PointGrid, Table
from ...numerics.quadrature import tensor_nodes
from ...sources.interface import Poles
from ...tools.arrays import COMPONENT_POWERS, chunks
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.progress import Advance, no_progress, share
from ..evaluator import PointSum
from .coarse import CoarsePart
from .spectrum import Spectrum
from .split import Plan, open_plan, periodic_plan
from .window import Window, smoothed_kernel_terms

MOST_IMAGE_TRIANGLES = 16_000_000
MOST_IMAGES = 10_000
# A face costs this many rows of the closed form at a point that is within reach.
NEAR_ROWS = 12
# For each point, as the processor finds those that a curved surface blurs.
BLUR_SECONDS = 1.5e-7
CUTOFF_SHARES, NEAR_SHARE = (0.5, 0.63, 0.8), 0.08


@dataclass(frozen=True)
class FourierRoute:
    """Gives the tensor, or with one density of poles -H. `tol` is relative to the largest density."""

    poles: Poles
    grid: PointGrid
    engine: Backend
    tol: float
    dtype: np.dtype
    window_name: str | None = "kaiser"
    sharp: bool = True
    volume: float | None = None  # in each cell of a periodic lattice; None for an open boundary

    @property
    def _periodic(self) -> bool:
        return self.volume is not None

    @property
    def _quantity(self) -> Quantity:
        return TENSOR if self.poles.M is None else H_FIELD

    @property
    def _powers(self) -> Any:
        return COMPONENT_POWERS if self.poles.M is None else ((1, 0, 0), (0, 1, 0), (0, 0, 1))

    @cached_property
    def _lattice(self) -> PointGrid:
        """An open grid's spacing along an axis of one point means nothing, and must not set the cutoff."""
        extended = np.array(self.grid.shape) > 1
        if self._periodic or not extended.any():
            return self.grid
        return replace(self.grid, step=np.where(extended, self.grid.step, self.grid.step[extended].max()))

    @cached_property
    def _kaiser(self) -> Window:
        """Where the near-surface term is cheap beside the transforms, a lower cutoff leaves fewer modes."""
        window = Window.kaiser(self.tol, np.pi / self._lattice.step.max())
        if self.sharp and self.poles.mesh and not self._periodic:
            spare = NEAR_SHARE * self.engine.costs(self.dtype).fft_point * len(self.grid)
            reaches = (window.reach / share for share in CUTOFF_SHARES)
            return window.with_reach(next((own for own in reaches if self._near_seconds(own) < spare), window.reach))
        return window

    def _near_seconds(self, reach: float) -> float:
        # Each item's share of the shell within reach of the surface.
        shells = (2 * reach + TILE_SIDE / 4 * self._lattice.step.min()) * 2.5 * (self.poles.spheres[:, 3] + reach) ** 2
        points = np.minimum(shells * (1 if self.poles.mesh else 5) / self._lattice.step.prod(), len(self.grid))
        rows = float(points @ self.poles.costs) * (NEAR_ROWS / 4 if self.poles.mesh else 3)
        return self.engine.costs(self.dtype).term * rows + (0 if self.poles.mesh else BLUR_SECONDS * len(self.grid))

    @cached_property
    def window(self) -> Window:
        if self.window_name == "gaussian":
            return Window.gaussian(self.tol, self._kaiser.cutoff)
        return self._kaiser if self.window_name else Window.none()

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.poles, self.engine, self.tol, self.window.cutoff, self.dtype)

    @cached_property
    def plan(self) -> Plan:
        if self._periodic:
            return periodic_plan(self._lattice, self.window)
        prices = self._spectrum.seconds_per_mode, self.engine.costs(self.dtype)
        return open_plan(self._lattice, self.poles.bounds, self.window, self._kaiser, *prices)

    @property
    def _spectra(self) -> list[tuple[PointGrid, Window]]:
        parts = (self.plan.fine, self.window), (self.plan.coarse, self.plan.splitter)
        return [(modes, window) for modes, window in parts if modes is not None and window is not None]

    def is_faster_than(self, seconds: float) -> bool:
        prices, spectrum = self.engine.costs(self.dtype), self._spectrum
        total = self.plan.seconds(0.0, prices) * self._quantity.width / 6
        total += self._near_seconds(self.window.reach) if self.sharp else 0
        # The spectra are looked at closely only if the rest leaves time for them.
        least = sum(prod(modes.shape) for modes, _ in self._spectra) * spectrum.seconds_per_mode / 2
        return total + least < seconds and total + sum(spectrum.seconds(*part) for part in self._spectra) < seconds

    def needed_bytes(self, on_device: bool) -> float:
        """The most that is held at once on the back end's device."""
        plan, size, width = self.plan, self.dtype.itemsize, self._quantity.width
        fine, coarse = (2.0 * size * prod(modes.shape) if modes else 0.0 for modes in (plan.fine, plan.coarse))
        kept = fine + coarse * (self._powers[0][0] + 1) * self.grid.shape[0] / (
            plan.coarse.shape[0] if plan.coarse else 1
        )
        total = kept + self.engine.synthesis_bytes(self.grid.shape, width, plan.box, self.dtype, on_device)
        if plan.coarse and self.engine.xp is not np:
            # The coarse part's second product on one slab; twice, since the pool may split the block that it frees.
            (nx, ny, nz), mz = self.grid.shape, plan.coarse.shape[2]
            total += 4.0 * size * min(nx, max(SLAB_POINTS // (ny * nz), 1)) * ny * mz
        if not self.engine.fits(total):
            return total
        # The near-surface term's table is made first, so that its tiles can be counted.
        near = self._near_surface
        table = 8.0 * len(near.table.numbers) if near else 0.0
        if near and self.engine.xp is not np:
            total += table * (size % 8) / 8 + near.rows.nbytes + width * size * TILE_SIDE**3 * len(near.corners)
        return table + max(total, kept + coarse + max(self._spectrum.needed_bytes(*part) for part in self._spectra))

    def run(self, on_device: bool, advance: Advance = no_progress) -> Any:
        """The components, (width, nx, ny, nz)."""
        if not self.sharp or self.poles.mesh:
            return self.engine.synthesize(self._parts(share(advance, 0.3)), on_device, share(advance, 0.7))
        components = replace(self, sharp=False).run(False, share(advance, 0.7))
        if self._periodic:
            for shift in self._image_shifts():
                alone = replace(self, grid=replace(self.grid, centre=self.grid.centre - shift), volume=None)
                smooth = replace(alone, sharp=False).run(False)
                components -= smooth
                components += alone._with_closed_form(smooth, no_progress)
        else:
            self._with_closed_form(components, share(advance, 0.3))
        return self.engine.upload(components) if on_device else components

    @cached_property
    def _near_surface(self) -> NearSurface | None:
        if not self.sharp or self.plan.fine is None:
            return None
        where = self._lattice, self.window.reach, smoothed_kernel_terms(self.tol), self.tol, self._image_shifts()
        return self.poles.compact.near_surface(self.engine, *where)

    def _parts(self, advance: Advance) -> FieldParts:
        plan, grid = self.plan, self._lattice
        fine = coarse = None
        if plan.fine is not None and plan.box is not None:
            windows = [self.window.table(), *([plan.splitter.table(-1.0)] if plan.splitter else [])]
            spectrum = self._weighted(plan.fine, self.window, windows, share(advance, 0.7))
            periods = np.array(plan.box) * grid.step
            phases = [np.exp(1j * plan.fine.axis(axis) * grid.bounds[0, axis]) / periods[axis] for axis in range(3)]
            fine = FineSpectrum(spectrum, plan.fine, plan.box, phases, float((self.volume or 0.0) / 3 / periods.prod()))
        if plan.coarse is not None and plan.splitter is not None:
            windows = [plan.splitter.table(kernel_range=plan.kernel_range)]
            spectrum = self._weighted(plan.coarse, plan.splitter, windows, share(advance, 0.3))
            coarse = CoarsePart(spectrum, plan.coarse, grid, self._powers, self.engine)
        near = self._near_surface
        # The route may outlive a failure, and must not keep the table on the device.
        del self.__dict__["_near_surface"]
        return FieldParts(grid.shape, self._powers, self.dtype, fine, coarse, near)

    def _weighted(self, modes: PointGrid, window: Window, weights: list[Table], advance: Advance) -> Any:
        self.engine.release()
        spectrum = self._spectrum.on(modes, window, advance)
        self.engine.weigh(spectrum, weights, modes)
        return spectrum

    def _image_shifts(self) -> np.ndarray:
        """The periodic images that come within the window's reach of the grid."""
        if not self._periodic:
            return np.zeros((1, 3))
        periods = np.array(self.grid.shape) * self.grid.step
        (grid_low, grid_high), (body_low, body_high) = self.grid.bounds, self.poles.bounds
        first = np.ceil((grid_low - body_high - self.window.reach) / periods)
        last = np.floor((grid_high - body_low + self.window.reach) / periods)
        triangles = max(len(self.poles.area_vectors), 1)
        if (count := (last - first + 1).prod()) > (most := min(MOST_IMAGES, MOST_IMAGE_TRIANGLES // triangles)):
            raise InputError(
                f"with a sharp surface, at most {most:,} periodic images of this body may reach the grid; "
                f"got {count:,.0f}: use a larger grid"
            )
        return tensor_nodes([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)]).reshape(-1, 3) * periods

    def _with_closed_form(self, components: np.ndarray, advance: Advance) -> np.ndarray:
        """Overwrite the points that the window may have blurred."""
        flat, exact = (
            components.reshape(len(components), -1),
            PointSum([self.poles], self._quantity, self.engine, self.tol, len(self.grid)),
        )

        def work(part: slice) -> None:
            points = self.grid.points(part)
            blurred = self.poles.blurred(points, self.window.reach)
            flat[:, part][:, blurred] = exact.within(points[blurred], self.tol * self.poles.strongest / 2)

        self.engine.map(work, chunks(len(self.grid), 4 * self.engine.points_at_once), advance)
        return components
