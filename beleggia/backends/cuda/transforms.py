"""cuFFT, and the non-uniform FFT that is built on it; see kernels/spreading.h."""

from collections.abc import Callable
from dataclasses import dataclass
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
from .kernels import compiled

LARGEST_FFT = 2**31 - 1
WIDEST_SPREAD, BETA_PER_CELL = 16, 2.3
# A spreading grid may have this many cells, or as many as there are modes.
USUAL_CELLS = 2**23
# Beyond this many additions to a cell, float32 would lose the tolerance.
MOST_SINGLE_ADDITIONS = 300
ADDITIONS_PER_LAUNCH = 2**30


def work_area(shape: tuple[int, ...], itemsize: int) -> float:
    """What cuFFT is taken to need for a transform of so many real or complex numbers.

    Its manual allows up to eight complex arrays where a length has a prime factor above 127, for Bluestein's algorithm.
    """
    rest = prod(shape)
    for factor in range(2, 128):
        while rest % factor == 0:
            rest //= factor
    return itemsize * prod(shape) * (1.05 if rest == 1 else 16.0) if prod(shape) <= LARGEST_FFT else np.inf


def _transformed(transform: Callable[..., Any], array: Any, **settings: Any) -> Any:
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
    """Unscaled; the spectrum is spoiled. Axes of one point are left out, since CuPy gives those other plans."""
    from cupyx.scipy import fft

    lengths = tuple(n for n in box if n > 1)
    if box[2] > 1:
        return _transformed(fft.irfftn, spectrum.reshape(*lengths[:-1], -1), s=lengths, norm="forward")
    whole = _transformed(fft.ifftn, spectrum.reshape(lengths), norm="forward") if lengths else spectrum
    return whole.real.copy()


def forget_plans() -> None:
    """A cached plan holds its work area, which is as large as the transform."""
    # Its `clear` would run Python's garbage collector, which takes longer than most transforms.
    cache = cupy.fft.config.get_plan_cache()
    size = cache.get_size()
    cache.set_size(0)
    cache.set_size(size)


@dataclass(frozen=True)
class Spreading:
    """One non-uniform FFT, in slabs of k_z."""

    nodes: SurfaceNodes
    modes: PointGrid
    accuracy: float
    dtype: np.dtype

    @property
    def width(self) -> int:
        return min(ceil(2 - log10(self.accuracy) - 1e-9), WIDEST_SPREAD)

    def _cells(self, modes: int) -> int:
        return fast_length(2 * max(modes, self.width)) if modes > 1 else 1

    @cached_property
    def slabs(self) -> list[slice]:
        mx, my, mz = self.modes.shape
        most = max(max(USUAL_CELLS, len(self.modes)) // (2 * self._cells(mx) * self._cells(my)), self.width)
        return list(chunks(mz, ceil(mz / ceil(mz / most))))

    @cached_property
    def cells(self) -> tuple[int, ...]:
        return tuple(map(self._cells, (*self.modes.shape[:2], self.slabs[0].stop)))

    @cached_property
    def _footprint(self) -> int:
        return self.width ** sum(n > 1 for n in self.cells)

    @cached_property
    def real_type(self) -> np.dtype:
        # The nodes lie on a surface, and so on a small share of the cells.
        additions = self.nodes.size * self._footprint / prod(self.cells) * max(self.cells) / (4 * self.width)
        return np.dtype(np.float64) if additions > MOST_SINGLE_ADDITIONS else self.dtype

    @property
    def needed_bytes(self) -> float:
        size = 2 * self.real_type.itemsize
        return (
            size * prod(self.cells)
            + work_area(self.cells, size)
            + self.nodes.points.nbytes
            + 32 * len(self.nodes.orders)
        )

    def _corrections(self, shape: tuple[int, ...]) -> np.ndarray:
        """One over the kernel's transform, for the modes of each axis in turn."""
        z, weights = gauss(4 * self.width)
        bell = self.width * weights * np.exp(BETA_PER_CELL * self.width * (np.sqrt(1 - z * z) - 1))
        factors = [
            1 / (np.cos(np.outer(np.arange(n) - n // 2, np.pi * self.width / cells * z)) @ bell) if cells > 1 else [1.0]
            for n, cells in zip(shape, self.cells, strict=True)
        ]
        return np.concatenate(factors).astype(self.real_type)

    def run(self, advance: Advance) -> Any:
        from cupyx.scipy import fft

        nodes, real_type = self.nodes, self.real_type
        result = cupy.empty(self.modes.shape, np.result_type(self.dtype, np.complex64))
        grid = cupy.empty([n for n in self.cells if n > 1] or 1, np.result_type(real_type, np.complex64))
        arrays = nodes.points, nodes.triangles.astype(np.int32), np.ascontiguousarray(nodes.strengths).view(float)
        surface = [cupy.asarray(np.ascontiguousarray(array)) for array in arrays]
        rules = [
            (cupy.asarray(group.astype(np.int32)), cupy.asarray(np.column_stack([corners, weights])))
            for group, corners, weights in surface_rule.groups(nodes.orders)
        ]
        spreading = *self.cells, self.width, real_type.type(BETA_PER_CELL * self.width), grid.view(real_type)
        for slab in self.slabs:
            part = self.modes.slab(slab, axis=2)
            band = cupy.asarray(part.step / (2 * np.pi) * [np.ones(3), part.shift + np.array(part.shape) // 2])
            grid.fill(0)
            for chosen, rule in rules:
                for some in chunks(len(chosen), ADDITIONS_PER_LAUNCH // (len(rule) * self._footprint)):
                    size = (some.stop - some.start) * len(rule)
                    compiled("Spread")(*surface, chosen[some], rule, len(rule), band, *spreading, size=size)
            modes = _transformed(fft.fftn, grid) if grid.size > 1 else grid
            placing = *self.cells, *part.shape, slab.start, self.modes.shape[2]
            compiled("Unspread")(modes, cupy.asarray(self._corrections(part.shape)), *placing, result, size=len(part))
            del modes
            advance(1 / len(self.slabs))
        forget_plans()
        return result
