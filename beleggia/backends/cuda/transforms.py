"""The GPU's Fourier transforms: cuFFT's own, and the non-uniform FFT that is built on it.

The non-uniform FFT spreads each node on a fine grid by a bell-shaped function, transforms that grid, and divides each
mode by the bell's transform; see kernels/spreading.h.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, log10, prod
from typing import Any

import cupy
import numpy as np

from ...geometry import surface_rule
from ...numerics.quadrature import gauss
from ...tools.arrays import chunks, fast_length
from ...tools.caching import cached_property
from ...tools.errors import BackendError
from ...tools.progress import Advance
from ..protocol import PointGrid, SurfaceNodes
from .device import upload
from .kernels import launch

# A transform of more points than 32-bit indices can count is taken not to fit.
LARGEST_FFT = 2**31 - 1
# cuFFT's work area is taken as just over the data. For a length with a larger prime factor than this, it turns to
# Bluestein's algorithm, for which its manual allows up to eight complex arrays.
LARGEST_FAST_FACTOR = 127
USUAL_WORK_AREA = 1.05
BLUESTEIN_WORK_AREA = 16.0

# The bell covers at most so many grid points. This mirrors kernels/spreading.h.
WIDEST_SPREAD = 16
# This is the bell's steepness β over its width, which Barnett et al. choose for a grid twice as fine as the modes.
BETA_PER_POINT = 2.3
# The bell's transform is taken by a Gauss rule with so many nodes for each grid point that it covers.
GAUSS_NODES_PER_POINT = 4
# A spreading grid may have this many points, or as many as there are modes. Beyond that the modes go in slabs.
USUAL_CELLS = 2**23
# The round-off of n additions in float32 is about 6e-8 √n. At this n it is a tenth of float32's tightest `tol`, 1e-5.
MOST_SINGLE_ADDITIONS = 300
# This keeps a launch short, as `kernels.LAUNCH_TERMS` does.
ADDITIONS_PER_LAUNCH = 2**30
# A triangle has three corners and a place in its group in int32, and a complex strength.
BYTES_PER_TRIANGLE = 32


def work_area(shape: tuple[int, ...], itemsize: int) -> float:
    """Estimate the bytes that cuFFT needs for a transform of so many real or complex numbers."""
    points = prod(shape)
    if points > LARGEST_FFT:
        return np.inf
    large_factors = points
    for factor in range(2, LARGEST_FAST_FACTOR + 1):
        while large_factors % factor == 0:
            large_factors //= factor
    return itemsize * points * (USUAL_WORK_AREA if large_factors == 1 else BLUESTEIN_WORK_AREA)


def _transformed(transform: Callable[..., Any], array: Any, **settings: Any) -> Any:
    """Call one of CuPy's transforms, which may overwrite the array, and translate cuFFT's errors."""
    try:
        return transform(array, overwrite_x=True, **settings)
    except RuntimeError as error:
        # cuFFT's error class cannot be imported without loading its library.
        if "CUFFT_ALLOC_FAILED" in str(error) or "CUFFT_INTERNAL_ERROR" in str(error):
            raise cupy.cuda.memory.OutOfMemoryError(
                array.nbytes, cupy.get_default_memory_pool().total_bytes()
            ) from None
        raise BackendError(f"cuFFT failed on {' × '.join(map(str, array.shape))} points: {error}") from error


def real_inverse(spectrum: Any, box: tuple[int, ...]) -> Any:
    """Return the unscaled inverse real FFT on a box of points. The spectrum is overwritten."""
    from cupyx.scipy import fft

    # Axes of one point are left out, since CuPy gives those other plans.
    lengths = tuple(n for n in box if n > 1)
    if box[2] > 1:
        return _transformed(fft.irfftn, spectrum.reshape(*lengths[:-1], -1), s=lengths, norm="forward")
    values = _transformed(fft.ifftn, spectrum.reshape(lengths), norm="forward") if lengths else spectrum
    return values.real.copy()


def forget_plans() -> None:
    """Empty CuPy's cache of plans, each of which holds a work area as large as its transform."""
    # Its `clear` would run Python's garbage collector, which takes longer than most transforms.
    cache = cupy.fft.config.get_plan_cache()
    size = cache.get_size()
    cache.set_size(0)
    cache.set_size(size)


@dataclass(frozen=True)
class NonUniformFft:
    """The plan of one `surface_transform`, which goes through the modes in slabs of k_z."""

    nodes: SurfaceNodes
    modes: PointGrid
    accuracy: float
    dtype: np.dtype

    @property
    def width(self) -> int:
        """The grid points that the bell covers along an axis: one for each digit, and two more."""
        # The small term keeps the rounding of the logarithm of a power of ten from adding a point.
        return min(ceil(2 - log10(self.accuracy) - 1e-9), WIDEST_SPREAD)

    def _grid_length(self, modes: int) -> int:
        return fast_length(2 * max(modes, self.width)) if modes > 1 else 1

    @cached_property
    def slabs(self) -> list[slice]:
        """Ranges of k_z of about equal length, each of whose grids has an affordable size."""
        mx, my, mz = self.modes.shape
        points_per_plane_of_modes = 2 * self._grid_length(mx) * self._grid_length(my)
        affordable_planes = max(USUAL_CELLS, len(self.modes)) // points_per_plane_of_modes
        # A slab that is thinner than the bell would need no smaller grid.
        slab_count = ceil(mz / max(affordable_planes, self.width))
        return list(chunks(mz, ceil(mz / slab_count)))

    @cached_property
    def grid_shape(self) -> tuple[int, ...]:
        mx, my, _ = self.modes.shape
        return tuple(self._grid_length(modes) for modes in (mx, my, self.slabs[0].stop))

    @cached_property
    def _footprint(self) -> int:
        """The number of grid points to which one node adds."""
        return self.width ** sum(length > 1 for length in self.grid_shape)

    @cached_property
    def real_type(self) -> np.dtype:
        """The precision of the grid, which is float64 if many nodes add to each point."""
        mean_additions = self.nodes.size * self._footprint / prod(self.grid_shape)
        # The nodes lie on a surface and crowd few grid points. As a rough guess, it fills four bell-thick planes.
        additions = mean_additions * max(self.grid_shape) / (4 * self.width)
        return np.dtype(np.float64) if additions > MOST_SINGLE_ADDITIONS else self.dtype

    @property
    def needed_bytes(self) -> float:
        complex_size = 2 * self.real_type.itemsize
        grid = complex_size * prod(self.grid_shape) + work_area(self.grid_shape, complex_size)
        return grid + self.nodes.points.nbytes + BYTES_PER_TRIANGLE * len(self.nodes.orders)

    def _corrections(self, mode_counts: tuple[int, ...]) -> np.ndarray:
        """Return one over the bell's transform, for the modes of each axis in turn."""
        z, weights = gauss(GAUSS_NODES_PER_POINT * self.width)
        bell = self.width * weights * np.exp(BETA_PER_POINT * self.width * (np.sqrt(1 - z * z) - 1))
        factors = []
        for count, length in zip(mode_counts, self.grid_shape, strict=True):
            phases = np.outer(np.arange(count) - count // 2, np.pi * self.width / length * z)
            factors.append(1 / (np.cos(phases) @ bell) if length > 1 else np.ones(1))
        return np.concatenate(factors).astype(self.real_type)

    def run(self, advance: Advance) -> Any:
        """Return the spectrum. For each slab of modes, all the nodes are spread and the grid is transformed."""
        from cupyx.scipy import fft

        nodes = self.nodes
        gx, gy, gz = self.grid_shape
        result = cupy.empty(self.modes.shape, np.result_type(self.dtype, np.complex64))
        # As in `real_inverse`, axes of one point are left out.
        lengths = [length for length in self.grid_shape if length > 1]
        grid = cupy.empty(lengths or 1, np.result_type(self.real_type, np.complex64))
        spread = partial(
            launch,
            "Spread",
            points=upload(nodes.points),
            triangles=upload(nodes.triangles.astype(np.int32)),
            strengths=upload(np.ascontiguousarray(nodes.strengths).view(float)),
            gx=gx,
            gy=gy,
            gz=gz,
            width=self.width,
            beta=self.real_type.type(BETA_PER_POINT * self.width),
            grid=grid.view(self.real_type),
        )
        # The triangles of a group share a rule, whose rows are three barycentric coordinates and a weight.
        groups = [
            (cupy.asarray(group.astype(np.int32)), cupy.asarray(np.column_stack([barycentric, weights])))
            for group, barycentric, weights in surface_rule.groups(nodes.orders)
        ]
        for slab in self.slabs:
            modes = self.modes.slab(slab, axis=2)
            middle_mode = modes.shift + np.array(modes.shape) // 2
            band = cupy.asarray(modes.step / (2 * np.pi) * [np.ones(3), middle_mode])
            grid.fill(0)
            for group, rule in groups:
                for part in chunks(len(group), ADDITIONS_PER_LAUNCH // (len(rule) * self._footprint)):
                    threads = (part.stop - part.start) * len(rule)
                    spread(threads, group=group[part], rule=rule, nodes=len(rule), band=band)
            self._unspread(_transformed(fft.fftn, grid) if grid.size > 1 else grid, modes, slab, result)
            advance(1 / len(self.slabs))
        forget_plans()
        return result

    def _unspread(self, transformed_grid: Any, modes: PointGrid, slab: slice, result: Any) -> None:
        """Write the slab's modes into `result[..., slab]`, divided by the bell's transform."""
        gx, gy, gz = self.grid_shape
        mx, my, mz = modes.shape
        launch(
            "Unspread",
            len(modes),
            grid=transformed_grid,
            corrections=cupy.asarray(self._corrections(modes.shape)),
            gx=gx,
            gy=gy,
            gz=gz,
            mx=mx,
            my=my,
            mz=mz,
            first=slab.start,
            planes=self.modes.shape[2],
            out=result,
        )
