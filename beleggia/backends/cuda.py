"""The back end that runs on an NVIDIA GPU through CuPy."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import cupy
import numpy as np
from cupy.cuda import driver, runtime
from cupy.cuda.compiler import CompileException

from ..arrays import COMPONENT_AXES, chunks, weighted_chunks
from ..errors import BackendError, NoDeviceError
from ..memory import shortage
from ..progress import Advance, no_progress
from .cuda_kernels import kernel
from .protocol import TILE, WIDTHS, Lattice, NearSurface, Periodic, Synthesis, Table
from .tables import BLOCK_ROWS

# Points × rows of one launch, by the size of a number. A card that drives a display ends launches that take
# seconds, and workstation cards are some thirty times slower in float64.
LAUNCH_WORK = {4: 2**28, 8: 2**26}
# Elements that one launch, or one slab on its way to the host, covers at most.
LAUNCH_POINTS = 2**22
LARGEST_FFT = 2**31 - 1
# Formulas with no cancellation between positions: they take k, or points, in the working precision.
NARROW_PLACES = ("Amplitude", "Window", "PatchAttraction")
STUB_LIBRARY, INSUFFICIENT_DRIVER, NO_DEVICE = 34, 35, 100


class CudaBackend:
    name = "cuda"
    seconds_per_row = 3e-10

    def __init__(self) -> None:
        try:
            found = cupy.cuda.runtime.getDeviceCount()
        except runtime.CUDARuntimeError as error:
            old_driver = error.status == INSUFFICIENT_DRIVER and cupy.cuda.runtime.driverGetVersion() > 0
            if old_driver or error.status not in (STUB_LIBRARY, INSUFFICIENT_DRIVER, NO_DEVICE):
                raise BackendError(
                    f"CUDA does not start ({error}): install the extra that matches your driver, cuda12 or cuda13"
                ) from None
            found = 0
        if not found:
            raise NoDeviceError("the cuda back end found no GPU: install NVIDIA's driver, and check with nvidia-smi")
        self.xp = cupy
        self._resident: WeakKeyDictionary[Table, dict[np.dtype, Any]] = WeakKeyDictionary()

    def describe(self) -> str:
        device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
        card = f"{device['name'].decode()}, sm_{device['major']}{device['minor']}"
        return f"{card}, {self._free() / 1e9:.1f} GB free, CuPy {cupy.__version__}"

    def upload(self, array: np.ndarray) -> Any:
        return cupy.asarray(np.ascontiguousarray(array))

    def download(self, array: Any) -> np.ndarray:
        return array.get()

    def _free(self) -> int:
        return cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        try:
            if needed > self._free():
                raise shortage(needed, self._free(), purpose, "GPU memory")
            yield
        except BaseException as error:
            # The traceback's frames would keep their arrays on the card for as long as the error is held.
            traceback.clear_frames(error.__traceback__)
            self._resident.clear()
            _forget_plans()
            cupy.get_default_memory_pool().free_all_blocks()
            if isinstance(error, cupy.cuda.memory.OutOfMemoryError):
                raise MemoryError(
                    f"the GPU ran out of memory during {purpose}, which needs about {needed / 1e9:.2f} GB ({error}): "
                    'use float32, a smaller grid or backend="cpu"'
                ) from None
            if isinstance(error, runtime.CUDARuntimeError | driver.CUDADriverError | CompileException | ImportError):
                raise BackendError(f"the GPU failed during {purpose}: {error}") from error
            raise

    def synthesis_bytes(self, grid: int, box: int, itemsize: int, on_device: bool) -> float:
        if box > LARGEST_FFT:
            return np.inf
        # One component's spectrum, its transform, and cuFFT's work area.
        return itemsize * (3.05 * box + 6.0 * grid * on_device + 3 * min(grid, LAUNCH_POINTS))

    def _table_arguments(self, table: Table, dtype: np.dtype, wide: bool = True) -> tuple[Any, Any]:
        """The table in the working precision and in float64; each goes up once."""
        copies = self._resident.setdefault(table, {})
        for kind in {dtype, np.dtype(np.float64)} if wide else {dtype}:
            if kind not in copies:
                copies[kind] = self.upload(table.numbers.astype(kind, copy=False))
        return copies[dtype], copies[np.dtype(np.float64)] if wide else cupy.empty(1, np.float64)

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        dtype, formula, count = np.dtype(dtype), tables[0].formula, len(places)
        width, wide, interleaved = WIDTHS[formula], formula not in NARROW_PLACES, formula == "Amplitude"
        ny, nz = places.shape[1:] if isinstance(places, Lattice) else (0, 0)
        positions = places.numbers if isinstance(places, Lattice) else places
        positions = cupy.ascontiguousarray(cupy.asarray(positions, np.float64 if wide else dtype))
        resident = [self._table_arguments(table, dtype, wide) for table in tables]

        def allocate(xp: Any, points: int) -> Any:
            return xp.zeros((points, width) if interleaved else (width, points), dtype)

        result = allocate(cupy if on_device else np, count)
        rows = min(max(table.rows for table in tables), 2 * BLOCK_ROWS)
        for part in chunks(count, min(LAUNCH_POINTS, LAUNCH_WORK[dtype.itemsize] // rows)):
            size = part.stop - part.start
            out, offset = (result, part.start) if on_device else (allocate(cupy, size), 0)
            strides = (width, 1) if interleaved else (1, out.shape[1])
            for table, numbers in zip(tables, resident, strict=True):
                for block in table.blocks:
                    kernel(table.formula)(
                        *numbers, *block, positions, ny, nz, part.start, offset, *strides, out, size=size
                    )
            if not on_device:
                result[part if interleaved else (slice(None), part)] = out.get()
            _wait(advance, size / count)
        return result.view(np.result_type(dtype, np.complex64)).reshape(count) if interleaved else result

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: Lattice) -> None:
        spectrum *= self.evaluate(windows, modes, np.finfo(spectrum.dtype).dtype, on_device=True).reshape(modes.shape)

    def product(self, a: Any, b: Any) -> Any:
        return a @ b

    def synthesize(self, parts: Synthesis, on_device: bool, advance: Advance) -> Any:
        (nx, ny, nz), dtype, fine = parts.shape, parts.dtype, parts.fine
        near_values, slots = self._near_surface(parts.near, parts.shape, dtype)
        advance(0.25)
        components = (cupy if on_device else np).zeros((6, nx, ny, nz), dtype)
        if fine:
            phases = self.upload(np.concatenate(fine.phases).astype(fine.spectrum.dtype))
            steps = self.upload(fine.modes.step.astype(dtype))
        for component in range(6):
            box = _inverse(fine, phases, steps, component) if fine else None
            for slab in chunks(nx, LAUNCH_POINTS // (ny * nz)):
                out = components[component, slab] if on_device else cupy.zeros((slab.stop - slab.start, ny, nz), dtype)
                if parts.coarse:
                    parts.coarse(component, slab, out)
                if fine:
                    grid = near_values[component], slots, ny, nz, slab.start * ny * nz
                    kernel("Assemble")(box, *fine.box[1:], *grid, out, size=out.size)
                if not on_device:
                    out.get(out=components[component, slab])
            del box
            _wait(advance, 0.125)
        _forget_plans()
        return components

    def _near_surface(self, near: NearSurface | None, shape: tuple[int, ...], dtype: np.dtype) -> tuple[Any, Any]:
        """The term on the tiles that have one, (6, tiles × 512), and each tile's place among them."""
        slots = np.full([-(-n // TILE) for n in shape], -1, np.int32)
        values = cupy.empty((6, len(near.corners) * TILE**3 if near else 1), dtype)
        if near:
            slots[tuple(near.corners.T // TILE)] = np.arange(len(near.corners))
            table = (
                *self._table_arguments(near.table, dtype),
                0,
                0,
                self.upload(near.terms.astype(dtype)),
                len(near.terms),
            )
            tiles = [self.upload(array) for array in (near.grid.numbers, near.corners, near.bounds, near.rows)]
            for part in weighted_chunks(np.diff(near.bounds), LAUNCH_WORK[dtype.itemsize] // (8 * TILE**3)):
                start, size = part.start * TILE**3, (part.stop - part.start) * TILE**3
                kernel("NearSurface")(*table, *tiles, start, values.shape[1], values, size=size)
        return values, self.upload(slots)

    def solid_angles(self, table: Table, faces: int, points: np.ndarray, dtype: Any) -> np.ndarray:
        result = np.empty((faces, len(points)), dtype)
        numbers, places = self._table_arguments(table, result.dtype), self.upload(points)
        stride = (table.span[1] - table.span[0]) // faces
        for part in chunks(faces, LAUNCH_POINTS // len(points)):
            out = cupy.empty(result[part].shape, dtype)
            first = table.span[0] + stride * part.start
            kernel("SolidAngles")(*numbers, first, 0, places, len(points), stride, out, size=out.size)
            out.get(out=result[part])
        return result


def _inverse(fine: Periodic, phases: Any, steps: Any, component: int) -> Any:
    """One component on the whole box."""
    from cupyx.scipy import fft

    bx, by, bz = fine.box
    mx, my, mz = fine.modes.shape
    spectrum = cupy.empty((bx, by, bz // 2 + 1), fine.spectrum.dtype)
    mean = steps.dtype.type(fine.mean if component < 3 else 0)
    constants = mx // 2, my // 2, mz - 1, bx, by, bz, *COMPONENT_AXES[component], mean
    for part in chunks(spectrum.size, 16 * LAUNCH_POINTS):
        size = part.stop - part.start
        kernel("ComponentSpectrum")(fine.spectrum, phases, steps, *constants, part.start, spectrum, size=size)
    try:
        return fft.irfftn(spectrum, s=fine.box, norm="forward", overwrite_x=True)
    except RuntimeError as error:
        # cuFFT's error class cannot be imported without loading its library.
        if "CUFFT_ALLOC_FAILED" in str(error) or "CUFFT_INTERNAL_ERROR" in str(error):
            raise cupy.cuda.memory.OutOfMemoryError(
                spectrum.nbytes, cupy.get_default_memory_pool().total_bytes()
            ) from None
        raise BackendError(f"cuFFT failed on {bx} × {by} × {bz} points: {error}") from error


def _forget_plans() -> None:
    """A cached plan holds its work area, which is as large as the transform."""
    cupy.fft.config.get_plan_cache().clear()


def _wait(advance: Advance, fraction: float) -> None:
    """Launches only queue work; waiting keeps the progress bar true and lets Ctrl-C in."""
    cupy.cuda.get_current_stream().synchronize()
    advance(fraction)
