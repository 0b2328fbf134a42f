"""The driver of the GPU: it cuts work into short launches, and keeps account of the GPU's memory.

`protocol.Backend` describes the methods.
"""

import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from math import prod
from typing import Any, NamedTuple

import cupy
import numpy as np

from ...tools.arrays import chunks, weighted_chunks
from ...tools.caching import Cache
from ...tools.memory import shortage
from ...tools.processes import worker_number
from ...tools.progress import Advance, no_progress
from ..formulas import REAL_TYPES, Formula, Kernel
from ..layouts import GROUP_SIZE
from ..offsets import as_offsets
from ..protocol import BLOCK_COST, CostModel, FieldParts, PointGrid, SurfaceNodes, Table, Value
from . import device, kernels, synthesis, transforms
from .downloads import Downloads

# In sizing launches, one range of a listed sum counts as so many terms at each point.
TERMS_PER_RANGE = 64
# The threads of one launch share at most so many numbers of scratch memory, which is 128 MiB.
MOST_SCRATCH = 2**24
# An item counts as needing at least so many of them, which bounds a launch of items that need none.
LEAST_COUNTED_SCRATCH = 8
# Every estimate of memory allows this for the small arrays, and for the rounding of the large ones to 2 MiB.
SPARE_BYTES = 2**24
# A table may be there twice: in float64, and in the working precision.
BYTES_PER_TABLE_NUMBER = 16.0


class _DeviceTable(NamedTuple):
    numbers: Any  # in the working precision
    wide: Any  # the same in float64
    blocks: Any


def _as_argument(value: Any, c_type: str) -> Any:
    """Return an item kernel's argument as its declared type, and on the device if it is an array."""
    if c_type == "int":
        return int(as_offsets(value))
    if c_type in REAL_TYPES:
        return cupy.ascontiguousarray(cupy.asarray(value, REAL_TYPES[c_type]))
    # Indices that a plan has left on the device were checked when they were uploaded.
    return value if isinstance(value, cupy.ndarray) else cupy.asarray(as_offsets(value))


class CudaBackend:
    """A back end whose device is CuPy's current GPU. `loops()` gives the processor's loops, once they are needed."""

    name = "cuda"
    xp = cupy
    # A GPU wants many threads, so its batches are large, and each thread takes all the translations to one target.
    points_at_once = 2**18
    entries_at_once = 1
    outputs_at_once = 1

    def __init__(self, loops: Callable[[], Any]) -> None:
        self._device_count = device.count()
        self._loops = loops
        self._cache = Cache()

    # Sums

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        dtype = np.dtype(dtype)
        formula = tables[0].formula
        count = len(places)
        precisions = [dtype if table.formula.single else np.dtype(np.float64) for table in tables]

        # To the kernels, ny = 0 means a list of points.
        ny, nz = places.shape[1:] if isinstance(places, PointGrid) else (0, 0)
        positions = places.numbers if isinstance(places, PointGrid) else places
        positions = cupy.ascontiguousarray(cupy.asarray(positions, precisions[0] if formula.of_waves else np.float64))

        def shape_for(points: int) -> tuple[int, int]:
            return (points, formula.width) if formula.is_complex else (formula.width, points)

        result = (cupy.zeros if on_device else np.empty)(shape_for(count), dtype)
        launch_terms = kernels.LAUNCH_TERMS[precisions[0].itemsize]
        block_cost = min(max(table.cost for table in tables), BLOCK_COST)
        with Downloads() as downloads:
            for part in chunks(count, min(kernels.LAUNCH_POINTS // formula.width, launch_terms // block_cost)):
                size = part.stop - part.start
                out = result if on_device else cupy.zeros(shape_for(size), dtype)
                for table, precision in zip(tables, precisions, strict=True):
                    uploaded = self._uploaded(table, precision)
                    # Few points take many blocks at once, so that the GPU has threads enough.
                    for blocks in chunks(len(uploaded.blocks), launch_terms // (block_cost * size)):
                        kernels.launch(
                            table.formula.name,
                            size * (blocks.stop - blocks.start),
                            numbers=uploaded.numbers,
                            wide=uploaded.wide,
                            blocks=uploaded.blocks[blocks],
                            places=positions,
                            ny=ny,
                            nz=nz,
                            start=part.start,
                            count=size,
                            offset=part.start if on_device else 0,
                            point_stride=formula.width if formula.is_complex else 1,
                            stride=1 if formula.is_complex else out.shape[1],
                            out=out,
                        )
                if not on_device:
                    downloads.start(out, result[part] if formula.is_complex else result[:, part])
                # The array is dropped before the next is made, so that the pool can use its memory again.
                del out
                advance(size / count)
        return result.view(np.result_type(dtype, np.complex64)).reshape(count) if formula.is_complex else result

    def _uploaded(self, table: Table, dtype: np.dtype) -> _DeviceTable:
        """Return the table on the device, where it stays for later calls."""

        def make() -> _DeviceTable:
            wide = cupy.asarray(table.numbers)
            return _DeviceTable(wide.astype(dtype, copy=False), wide, self.upload(table.blocks))

        return self.cached(table, dtype, make)

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        bounds_on_device = self.upload(as_offsets(bounds))
        ranges_on_device = self.upload(as_offsets(ranges))
        ranges_per_launch = kernels.LAUNCH_TERMS[8] // (GROUP_SIZE * TERMS_PER_RANGE)
        # A group counts one more than its ranges, so that empty lists fill a launch too.
        for groups in weighted_chunks(bounds[:, 1] - bounds[:, 0] + 1, ranges_per_launch):
            kernels.launch(
                f"Listed{formula.name}",
                GROUP_SIZE * (groups.stop - groups.start),
                numbers=numbers,
                bounds=bounds_on_device,
                ranges=ranges_on_device,
                points=points,
                start=GROUP_SIZE * groups.start,
                stride=len(points),
                out=out,
            )

    def run(self, kernel: Kernel, items: int, scratch: int, *arguments: Any) -> None:
        kernel.check_result(arguments[-1])
        typed = {
            name: _as_argument(value, c_type)
            for value, (name, c_type) in zip(arguments, kernel.parameters.items(), strict=True)
        }
        threads = max(min(items, MOST_SCRATCH // max(scratch, LEAST_COUNTED_SCRATCH)), 1)
        memory = cupy.empty(max(scratch * threads, 1))
        for part in chunks(items, threads):
            size = part.stop - part.start
            kernels.launch(kernel.name, size, start=part.start, stride=threads, scratch=memory, **typed)

    # The Fourier method

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> Any:
        result = transforms.NonUniformFft(nodes, modes, accuracy, dtype).run(advance)
        self.release()
        return result

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: PointGrid) -> None:
        for slab in chunks(modes.shape[0], kernels.LAUNCH_POINTS // prod(modes.shape[1:])):
            planes = spectrum[slab]
            planes *= self.evaluate(windows, modes.slab(slab), planes.real.dtype, on_device=True).reshape(planes.shape)
        self.release()

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> Any:
        return synthesis.synthesize(parts, on_device, advance)

    def product(self, a: Any, b: Any) -> Any:
        return a @ b

    # Arrays

    def upload(self, array: np.ndarray) -> Any:
        return device.upload(array)

    def download(self, array: Any) -> np.ndarray:
        return array.get()

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        return self._cache.get(owner, (cupy.cuda.runtime.getDevice(), key), make)

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        pieces = list(pieces)
        results = []
        for piece in pieces:
            results.append(work(piece))
            advance(1 / len(pieces))
        return results

    # Memory

    def fits(self, needed: float) -> bool:
        if needed > device.free_bytes():
            self._cache.clear()
        return needed <= device.free_bytes()

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        # The workers of a batch share out the GPUs. Any other caller keeps the current one.
        worker = worker_number()
        on_its_gpu = nullcontext() if worker is None else cupy.cuda.Device(worker % self._device_count)
        with on_its_gpu, device.full_precision():
            try:
                if needed and not self.fits(needed):
                    raise shortage(needed, device.free_bytes(), purpose, "GPU memory")
                yield
            except BaseException as error:
                self._free_after(error)
                explanation = device.explained(error, needed, purpose)
                if explanation:
                    raise explanation from error
                raise

    def _free_after(self, error: BaseException) -> None:
        # The traceback's frames would keep their arrays on the GPU for as long as the error is held.
        traceback.clear_frames(error.__traceback__)
        self._cache.clear()
        # A GPU that has failed may refuse even this.
        with suppress(RuntimeError):
            transforms.forget_plans()
            self.release()

    def release(self) -> None:
        device.free_unused_memory()

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        # On the way to the host, one piece is being copied while another is filled.
        held = width * points if on_device else min(width * points, 2 * kernels.LAUNCH_POINTS)
        return SPARE_BYTES + BYTES_PER_TABLE_NUMBER * numbers + dtype.itemsize * held

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        return SPARE_BYTES + transforms.NonUniformFft(nodes, modes, accuracy, dtype).needed_bytes

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        return SPARE_BYTES + synthesis.needed_bytes(shape, width, box, dtype, on_device)

    # The rest

    def costs(self, dtype: Any = np.float64) -> CostModel:
        return device.costs(cupy.cuda.runtime.getDevice(), np.dtype(dtype).itemsize)

    @property
    def loops(self) -> Any:
        return self._loops()

    def eigen(self, components: Any) -> tuple[Any, Any]:
        components = cupy.ascontiguousarray(components)
        count = components.shape[1]
        values = cupy.empty((count, 3), components.dtype)
        vectors = cupy.empty((count, 3, 3), components.dtype)
        for part in chunks(count, kernels.LAUNCH_POINTS):
            size = part.stop - part.start
            kernels.launch(
                "Eigen", size, components=components, start=part.start, stride=count, values=values, vectors=vectors
            )
        return values, vectors

    def describe(self) -> str:
        properties = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
        facts = [
            properties["name"].decode(),
            f"sm_{properties['major']}{properties['minor']}",
            f"{device.free_bytes() / 1e9:.1f} GB free",
            f"CuPy {cupy.__version__}",
        ]
        if self._device_count > 1:
            facts.append(f"{self._device_count} cards")
        return ", ".join(facts)

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        for _ in range(6):
            transforms.real_inverse(
                cupy.zeros((side, side, side // 2 + 1), np.result_type(dtype, np.complex64)), (side,) * 3
            )
        cupy.cuda.get_current_stream().synchronize()
