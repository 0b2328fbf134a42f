"""The Fourier sum as an operator: the tensor, or H, on a grid. The package's docstring explains the method."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ...backends.formulas import H_FIELD, TENSOR
from ...backends.layouts import TILE_SIDE
from ...backends.protocol import SLAB_POINTS, FieldParts, FineSpectrum, PointGrid, Table
from ...numerics.quadrature import tensor_nodes
from ...sources.curved_surfaces import CurvedSurfaces
from ...sources.flat_faces import FlatFaces
from ...sources.interface import Strengths, Surfaces
from ...tools.arrays import COMPONENT_POWERS, chunks
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.progress import Advance, no_progress, share
from ...tools.tolerances import LOOSEST_FIELD_TOL, TIGHTEST_FIELD_TOL
from ..interface import FourierOptions, Operator, Request
from .coarse import CoarsePart
from .near_surface import NearSurfacePlan, near_surface_seconds
from .spectrum import Spectrum
from .split import Split, open_split, periodic_split
from .window import Window

# The powers of k_x, k_y and k_z in each component of H.
VECTOR_POWERS = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
# The error over the density may lie this many times below the tightest `tol` of each precision. For H it is rounded
# down to a power of two, which takes up to 2; and in float64 another 2 admits a field somewhat weaker than M.
MARGIN_OF_FLOAT64 = 4
MARGIN_OF_FLOAT32 = 2
# Each periodic image that reaches the grid needs its own near-surface term. These limits keep that to a few gigabytes.
MOST_IMAGES = 10_000
MOST_IMAGE_TRIANGLES = 16_000_000
# A lower cutoff leaves fewer modes, but widens the near-surface term. The lowest of these shares of Nyquist's limit
# is taken at which that term still costs less than the given share of the FFTs.
CUTOFF_SHARES = (0.5, 0.63, 0.8)
NEAR_SURFACE_SHARE = 0.08
# The rough share of the time that the spectra take, for the progress bar.
SPECTRA_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class FourierSum(Operator):
    """The plan holds the window, the split, the triangles' Gauss rules and the tiles near the surface.

    Curved surfaces have no near-surface term. The points close to them get the exact field instead, from operators that
    `plan_at_points` makes at each application.
    """

    request: Request
    plan_at_points: Callable[[Request], Operator]
    cutoff: float | None = None  # the highest k at which the window may end, if not the grid's own Nyquist limit

    method = "fourier"

    @staticmethod
    def supports(request: Request) -> bool:
        """Return whether the request is for the tensor or H of surfaces on a grid. Only the tensor may be periodic."""
        quantities = (TENSOR,) if request.fourier.is_periodic else (TENSOR, H_FIELD)
        return request.is_on_grid and isinstance(request.sources, Surfaces) and request.quantity in quantities

    @property
    def _surfaces(self) -> Surfaces:
        assert isinstance(self.request.sources, Surfaces)
        return self.request.sources

    @property
    def _powers(self) -> tuple[tuple[int, ...], ...]:
        return VECTOR_POWERS if self.request.quantity.takes_strengths else COMPONENT_POWERS

    @cached_property
    def error_over_density(self) -> float:
        """The allowed error over the largest density, to which the method's errors are proportional."""
        request = self.request
        if not request.quantity.takes_strengths:
            return request.allowed_error
        tol = request.allowed_error / float(np.max(request.largest_densities))
        # Each distinct tolerance has its window fitted, so there should be few.
        return min(2 ** np.floor(np.log2(tol)), LOOSEST_FIELD_TOL)

    @property
    def meets_tolerance(self) -> bool:
        return self.error_over_density >= TIGHTEST_FIELD_TOL["float64"] / MARGIN_OF_FLOAT64

    @property
    def _precision(self) -> np.dtype:
        """The type in which the field is computed. A field much weaker than M needs float64 whatever the result's."""
        is_too_tight = self.error_over_density < TIGHTEST_FIELD_TOL["float32"] / MARGIN_OF_FLOAT32
        return np.dtype(np.float64) if is_too_tight else self.request.dtype

    @cached_property
    def _grid(self) -> PointGrid:
        """The targets. An open grid's step along an axis of one point means nothing, and must not set the cutoff."""
        grid = self.request.targets
        is_extended = np.array(grid.shape) > 1
        if self.request.fourier.is_periodic or not is_extended.any():
            return grid
        return replace(grid, step=np.where(is_extended, grid.step, grid.step[is_extended].max()))

    @cached_property
    def _kaiser(self) -> Window:
        """Kaiser's window, which ends at the grid's Nyquist limit or, if the near-surface term is cheap, below it."""
        window = Window.kaiser(self.error_over_density, self.cutoff or np.pi / self._grid.step.max())
        if self.request.fourier.is_sharp and self._surfaces.mesh and not self.request.fourier.is_periodic:
            fft_seconds = self.request.backend.costs(self._precision).fft_point * len(self._grid)
            for cutoff_share in CUTOFF_SHARES:
                if self._near_surface_seconds(window.reach / cutoff_share) < NEAR_SURFACE_SHARE * fft_seconds:
                    return window.with_reach(window.reach / cutoff_share)
        return window

    def _near_surface_seconds(self, reach: float) -> float:
        return near_surface_seconds(self._surfaces, self._grid, reach, self.request.backend.costs(self._precision))

    @cached_property
    def window(self) -> Window:
        name = self.request.fourier.window
        if name == "gaussian":
            return Window.gaussian(self.error_over_density, self._kaiser.cutoff)
        return self._kaiser if name else Window.none()

    @cached_property
    def _spectrum(self) -> Spectrum:
        request = self.request
        return Spectrum(
            self._surfaces,
            request.quantity,
            request.backend,
            self.error_over_density,
            self.window.cutoff,
            self._precision,
        )

    @cached_property
    def _split(self) -> Split:
        if self.request.fourier.is_periodic:
            return periodic_split(self._grid, self.window)
        costs = self.request.backend.costs(self._precision)
        return open_split(
            self._grid, self._surfaces.bounds, self.window, self._kaiser, self._spectrum.seconds_per_mode, costs
        )

    @property
    def _spectra_needed(self) -> list[tuple[PointGrid, Window]]:
        """The modes of the fine and of the coarse part, where there is one, each with the window that ends it."""
        parts = (self._split.fine_modes, self.window), (self._split.coarse_modes, self._split.coarse_window)
        return [(modes, window) for modes, window in parts if modes is not None and window is not None]

    @cached_property
    def _near_surface(self) -> NearSurfacePlan | None:
        surfaces = self._surfaces
        if not self.request.fourier.is_sharp or self._split.fine_modes is None or not isinstance(surfaces, FlatFaces):
            return None
        request = self.request
        reach = self.window.reach
        near = NearSurfacePlan(surfaces, request.quantity, request.backend, self._grid, reach, self._image_shifts())
        return near if near.tile_count else None

    def _image_shifts(self) -> np.ndarray:
        """Return the shifts (images, 3) of the body and of its periodic images that come within reach of the grid."""
        if not self.request.fourier.is_periodic:
            return np.zeros((1, 3))
        periods = np.array(self._grid.shape) * self._grid.step
        grid_low, grid_high = self._grid.bounds
        body_low, body_high = self._surfaces.bounds
        first = np.ceil((grid_low - body_high - self.window.reach) / periods)
        last = np.floor((grid_high - body_low + self.window.reach) / periods)
        count = (last - first + 1).prod()
        mesh = self._surfaces.mesh
        most = min(MOST_IMAGES, MOST_IMAGE_TRIANGLES // (len(mesh.triangles) if mesh else 1))
        if count > most:
            raise InputError(
                f"with a sharp surface, at most {most:,} periodic images of this body may reach the grid; "
                f"got {count:,.0f}: use a larger grid"
            )
        steps = [np.arange(low, high + 1) for low, high in zip(first, last, strict=True)]
        return tensor_nodes(steps).reshape(-1, 3) * periods

    def is_faster_than(self, seconds: float) -> bool:
        """Return whether the estimated time is below `seconds`, without planning more than that needs."""
        costs = self.request.backend.costs(self._precision)
        without_spectra = self._split.seconds(0.0, costs) * self.request.quantity.width / 6
        if self.request.fourier.is_sharp:
            without_spectra += self._near_surface_seconds(self.window.reach)
        # About half of the modes lie within the cutoff. The spectra are priced closely only if there is time for those.
        modes = sum(prod(modes.shape) for modes, _ in self._spectra_needed)
        if without_spectra + modes / 2 * self._spectrum.seconds_per_mode >= seconds:
            return False
        return without_spectra + sum(self._spectrum.seconds(*part) for part in self._spectra_needed) < seconds

    def needed_bytes(self) -> float:
        request, split, backend = self.request, self._split, self.request.backend
        shape, width, itemsize = self._grid.shape, request.quantity.width, self._precision.itemsize
        is_gpu = backend.name == "cuda"

        # These are held to the end: the fine spectrum, and the coarse one after its sum along x for each power of k_x.
        held = 2.0 * itemsize * prod(split.fine_modes.shape) if split.fine_modes else 0.0
        coarse_spectrum = synthesis = 0.0
        if split.coarse_modes:
            modes_x, modes_y, modes_z = split.coarse_modes.shape
            coarse_spectrum = 2.0 * itemsize * modes_x * modes_y * modes_z
            highest_x_power = max(powers[0] for powers in self._powers)
            held += coarse_spectrum / modes_x * shape[0] * (1 + highest_x_power)
            if is_gpu:
                # The sum along y on one slab counts twice, since CuPy's pool may split the block that it frees.
                planes = min(shape[0], max(SLAB_POINTS // (shape[1] * shape[2]), 1))
                synthesis += 4.0 * itemsize * planes * shape[1] * modes_z
        synthesis += backend.synthesis_bytes(shape, width, split.box, self._precision, request.on_device)
        if not backend.fits(held + synthesis):
            # The tiles of a grid that is far too large must not be listed.
            return held + synthesis

        near = self._near_surface
        table = 8.0 * near.table_size if near else 0.0
        if near and is_gpu:
            copy_in_float32 = table / 2 if itemsize == 4 else 0.0
            synthesis += copy_in_float32 + near.nbytes + width * itemsize * TILE_SIDE**3 * near.tile_count
        spectra = coarse_spectrum + max(self._spectrum.needed_bytes(*part) for part in self._spectra_needed)
        return table + held + max(synthesis, spectra)

    def evaluate(self, prepared: Strengths, advance: Advance = no_progress) -> Any:
        request = self.request
        if request.fourier.is_sharp and isinstance(self._surfaces, CurvedSurfaces):
            values = self._sharp_field_of_curved(prepared, advance)
            values = request.backend.upload(values) if request.on_device else values
        else:
            parts = self._parts(prepared, share(advance, SPECTRA_SHARE))
            values = request.backend.synthesize(parts, request.on_device, share(advance, 1 - SPECTRA_SHARE))
        return values.reshape(request.quantity.width, -1).astype(request.dtype, copy=False)

    def _parts(self, strengths: Strengths, advance: Advance) -> FieldParts:
        split, grid, backend = self._split, self._grid, self.request.backend
        strengths = self.request.quantity.signed(strengths)
        near = self._near_surface.with_strengths(strengths, self.error_over_density) if self._near_surface else None
        amplitude = self._spectrum.of_strengths(strengths)

        def weighted(modes: PointGrid, window: Window, weights: list[Table], time_share: float) -> Any:
            """Return the spectrum times the sum of the weights, each of which is a window over k²."""
            backend.release()
            spectrum = amplitude.on(modes, window, share(advance, time_share))
            backend.weigh(spectrum, weights, modes)
            return spectrum

        fine = coarse = None
        if split.fine_modes is not None and split.box is not None:
            weights = [self.window.table()]
            if split.coarse_window:
                weights.append(split.coarse_window.table(factor=-1.0))
            spectrum = weighted(split.fine_modes, self.window, weights, 0.7)
            periods = np.array(split.box) * grid.step
            first_point = grid.bounds[0]
            phases = [np.exp(1j * split.fine_modes.axis(axis) * first_point[axis]) / periods[axis] for axis in range(3)]
            # At k = 0, k kᵀ / k² is taken as its mean over all directions, which is a third of the identity.
            mean = float((self.request.fourier.periodic_volume or 0.0) / 3 / periods.prod())
            fine = FineSpectrum(spectrum, split.fine_modes, split.box, phases, mean)
        if split.coarse_modes is not None and split.coarse_window is not None:
            weights = [split.coarse_window.table(kernel_range=split.kernel_range)]
            spectrum = weighted(split.coarse_modes, split.coarse_window, weights, 0.3)
            coarse = CoarsePart(spectrum, split.coarse_modes, grid, self._powers, backend)
        return FieldParts(grid.shape, self._powers, self._precision, fine, coarse, near)

    def _variant(self, **changes: Any) -> "FourierSum":
        """Return the sum under the same window with some changes to its request, and with its result on the host."""
        return FourierSum(replace(self.request, on_device=False, **changes), self.plan_at_points, self.window.cutoff)

    def _sharp_field_of_curved(self, strengths: Strengths, advance: Advance) -> np.ndarray:
        """Compute the smooth field, and put the exact one wherever the window has blurred it."""
        smooth = replace(self.request.fourier, is_sharp=False)
        values = self._variant(fourier=smooth).apply(strengths, share(advance, 0.7))
        if not self.request.fourier.is_periodic:
            self._overwrite_blurred(values, strengths, share(advance, 0.3))
            return values
        # In a lattice, each image adds the difference between its own sharp and smooth fields.
        grid = self.request.targets
        for shift in self._image_shifts():
            shifted_grid = replace(grid, centre=grid.centre - shift)
            alone = self._variant(targets=shifted_grid, fourier=replace(smooth, periodic_volume=None))
            image = alone.apply(strengths)
            values -= image
            alone._overwrite_blurred(image, strengths, no_progress)
            values += image
        return values

    def _overwrite_blurred(self, values: np.ndarray, strengths: Strengths, advance: Advance) -> None:
        surfaces, grid, backend = self._surfaces, self.request.targets, self.request.backend
        assert isinstance(surfaces, CurvedSurfaces)
        at_points = replace(
            self.request,
            allowed_error=self.request.allowed_error / 2,
            dtype=np.dtype(np.float64),
            on_device=False,
            expected_targets=len(grid),
            fourier=FourierOptions(),
        )
        prepared: dict[Hashable, Any] = {}

        def overwrite(part: slice) -> None:
            points = grid.points(part)
            is_blurred = surfaces.within_reach(points, self.window.reach)
            if is_blurred.any():
                exact = self.plan_at_points(replace(at_points, targets=points[is_blurred]))
                if exact.preparation not in prepared:
                    prepared[exact.preparation] = exact.prepare(strengths)
                values[:, part][:, is_blurred] = exact.evaluate(prepared[exact.preparation])

        # About a quarter of the points of a crowded grid are blurred, and make one batch of the multipole sum.
        backend.map(overwrite, chunks(len(grid), 4 * backend.points_at_once), advance)
