"""The driver of the GPU: it cuts work into short launches, and keeps account of the card's memory."""

import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from math import prod
from typing import Any

import cupy
import numpy as np

from ...tools.arrays import chunks, weighted_chunks
from ...tools.caching import Cache
from ...tools.memory import shortage
from ...tools.processes import worker_number
from ...tools.progress import Advance, no_progress
from ..formulas import Formula, Kernel
from ..layouts import GROUP_SIZE, TILE_SIDE
from ..offsets import as_offsets
from ..protocol import (
    BLOCK_COST,
    SLAB_POINTS,
    CostModel,
    FieldParts,
    FineSpectrum,
    NearSurface,
    PointGrid,
    SurfaceNodes,
    Table,
    Value,
)
from . import device, transforms
from .downloads import Courier
from .kernels import compiled

# Points × rows of one launch, by the size of a number. A card that drives a display ends launches that take
# seconds, and workstation cards are some thirty times slower in float64.
LAUNCH_WORK = {4: 2**28, 8: 2**26}
# Elements that one launch, or one slab on its way to the host, covers at most.
LAUNCH_POINTS = SLAB_POINTS
# About as many rows stand for one entry of a listed sum.
ENTRY_ROWS = 64
MOST_ROOM = 2**24
# For the small arrays, and for the rounding of the large ones to 2 MiB.
SLACK = 2**24


def _on_device(value: Any, kind: str) -> Any:
    """Return a kernel's argument as its declared type."""
    if kind == "int":
        return int(as_offsets(value))
    return cupy.ascontiguousarray(
        cupy.asarray(value, np.float64) if kind == "double*" else cupy.asarray(as_offsets(value))
    )


class CudaBackend:
    name, xp, points_at_once, entries_at_once = "cuda", cupy, 2**18, 1

    def __init__(self, loops: Callable[[], Any]) -> None:
        self.cards, self._loops, self._cache = device.count_cards(), loops, Cache()

    @property
    def loops(self) -> Any:
        return self._loops()

    def describe(self) -> str:
        properties = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
        name = f"{properties['name'].decode()}, sm_{properties['major']}{properties['minor']}"
        return f"{name}, {self._free() / 1e9:.1f} GB free, CuPy {cupy.__version__}" + f", {self.cards} cards" * (
            self.cards > 1
        )

    def costs(self, dtype: Any = np.float64) -> CostModel:
        return device.costs(cupy.cuda.runtime.getDevice(), np.dtype(dtype).itemsize)

    def upload(self, array: np.ndarray) -> Any:
        return cupy.asarray(np.asarray(array, order="C"))

    def download(self, array: Any) -> np.ndarray:
        return array.get()

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        return self._cache.get(owner, (cupy.cuda.runtime.getDevice(), key), make)

    def _free(self) -> int:
        return cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()

    def fits(self, needed: float) -> bool:
        if needed > self._free():
            self._cache.clear()
        return needed <= self._free()

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        number = worker_number()
        with nullcontext() if number is None else cupy.cuda.Device(number % self.cards), device.full_precision():
            try:
                if needed and not self.fits(needed):
                    raise shortage(needed, self._free(), purpose, "GPU memory")
                yield
            except BaseException as error:
                # The traceback's frames would keep their arrays on the card for as long as the error is held.
                traceback.clear_frames(error.__traceback__)
                self._cache.clear()
                # A card that has failed may refuse even this.
                with suppress(RuntimeError):
                    transforms.forget_plans()
                    self.release()
                if ours := device.explained(error, needed, purpose):
                    raise ours from error
                raise

    def release(self) -> None:
        """Else the next small array would be cut from a large free block, and pin it."""
        cupy.get_default_memory_pool().free_all_blocks()

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        held = width * points if on_device else min(width * points, 2 * LAUNCH_POINTS)
        return SLACK + 16.0 * numbers + dtype.itemsize * held

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        return SLACK + transforms.Spreading(nodes, modes, accuracy, dtype).needed_bytes

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        slab = min(max(LAUNCH_POINTS // prod(shape[1:]), 1), shape[0]) * prod(shape[1:])
        total = SLACK + dtype.itemsize * (width * float(prod(shape)) + slab if on_device else 3.0 * slab)
        if box is None:
            return total
        # One component's spectrum, its transform, and cuFFT's work area.
        spectrum = 2.0 * box[0] * box[1] * (box[2] // 2 + 1)
        return (
            total
            + dtype.itemsize * (spectrum + prod(box))
            + transforms.work_area(box, dtype.itemsize * (1 + (box[2] == 1)))
        )

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        pieces, results = list(pieces), []
        for piece in pieces:
            results.append(work(piece))
            advance(1 / len(pieces))
        return results

    def _resident(self, table: Table, dtype: np.dtype) -> tuple[Any, Any, Any]:
        """The table in the working precision and in float64, and its blocks; each goes up once."""

        def make() -> tuple[Any, Any, Any]:
            wide = cupy.asarray(table.numbers)
            return wide.astype(dtype, copy=False), wide, self.upload(table.blocks)

        return self.cached(table, dtype, make)

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        dtype, formula, count = np.dtype(dtype), tables[0].formula, len(places)
        width, pairs = formula.width, formula.is_complex
        precisions = [dtype if table.formula.single else np.dtype(np.float64) for table in tables]
        ny, nz = places.shape[1:] if isinstance(places, PointGrid) else (0, 0)
        positions = places.numbers if isinstance(places, PointGrid) else places
        positions = cupy.ascontiguousarray(cupy.asarray(positions, precisions[0] if formula.of_waves else np.float64))
        result = (cupy.zeros if on_device else np.empty)((count, width) if pairs else (width, count), dtype)
        work, rows = LAUNCH_WORK[precisions[0].itemsize], min(max(table.cost for table in tables), BLOCK_COST)
        with Courier() as courier:
            for part in chunks(count, min(LAUNCH_POINTS // width, work // rows)):
                size = part.stop - part.start
                out = result if on_device else cupy.zeros((size, width) if pairs else (width, size), dtype)
                placing = (
                    ny,
                    nz,
                    part.start,
                    size,
                    part.start * on_device,
                    *((width, 1) if pairs else (1, out.shape[1])),
                )
                for table, precision in zip(tables, precisions, strict=True):
                    *numbers, blocks = self._resident(table, precision)
                    # Few points take many blocks at once, so that the card has threads enough.
                    for some in chunks(len(blocks), work // (rows * size)):
                        threads = size * (some.stop - some.start)
                        compiled(table.formula.name)(*numbers, blocks[some], positions, *placing, out, size=threads)
                if not on_device:
                    courier.send(out, result[part] if pairs else result[:, part])
                del out
                advance(size / count)
        return result.view(np.result_type(dtype, np.complex64)).reshape(count) if pairs else result

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        lists = [self.upload(as_offsets(array)) for array in (bounds, ranges)]
        for part in weighted_chunks(bounds[:, 1] - bounds[:, 0] + 1, LAUNCH_WORK[8] // (GROUP_SIZE * ENTRY_ROWS)):
            start, size = GROUP_SIZE * part.start, GROUP_SIZE * (part.stop - part.start)
            compiled(f"Listed{formula.name}")(numbers, *lists, points, start, len(points), out, size=size)

    def run(self, kernel: Kernel, items: int, room: int, *arguments: Any) -> None:
        kernel.check_result(arguments[-1])
        typed = [_on_device(value, kind) for value, kind in zip(arguments, kernel.types, strict=True)]
        most = max(min(items, MOST_ROOM // max(room, 8)), 1)
        scratch = cupy.empty(max(room * most, 1))
        for part in chunks(items, most):
            compiled(kernel.name)(part.start, most, scratch, *typed, size=part.stop - part.start)

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> Any:
        result = transforms.Spreading(nodes, modes, accuracy, dtype).run(advance)
        self.release()
        return result

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: PointGrid) -> None:
        for slab in chunks(modes.shape[0], LAUNCH_POINTS // prod(modes.shape[1:])):
            own = spectrum[slab]
            own *= self.evaluate(windows, modes.slab(slab), own.real.dtype, on_device=True).reshape(own.shape)
        self.release()

    def product(self, a: Any, b: Any) -> Any:
        return a @ b

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> Any:
        self.release()
        (nx, ny, nz), dtype, fine, width = parts.shape, parts.dtype, parts.fine, len(parts.powers)
        near_values, slots = self._near_surface(parts.near, parts.shape, width, dtype)
        advance(0.25)
        components = (cupy.zeros if on_device else np.empty)((width, nx, ny, nz), dtype)
        inverse = _Inverse(fine, dtype) if fine else None
        with Courier() as courier:
            for component, powers in enumerate(parts.powers):
                box = inverse(powers, component < 3) if inverse else None
                for slab in chunks(nx, LAUNCH_POINTS // (ny * nz)):
                    out = (
                        components[component, slab]
                        if on_device
                        else cupy.zeros((slab.stop - slab.start, ny, nz), dtype)
                    )
                    if parts.coarse:
                        parts.coarse(component, slab, out)
                    if fine:
                        grid = near_values[component], slots, ny, nz, slab.start * ny * nz
                        compiled("Assemble")(box, *fine.box[1:], *grid, out, size=out.size)
                    if not on_device:
                        courier.send(out, components[component, slab])
                    del out
                del box
                advance(0.75 / width)
        transforms.forget_plans()
        return components

    def _near_surface(
        self, near: NearSurface | None, shape: tuple[int, ...], width: int, dtype: np.dtype
    ) -> tuple[Any, Any]:
        """The term on the tiles that have one, (width, tiles × 512), and each tile's place among them."""
        slots = np.full([-(-n // TILE_SIDE) for n in shape], -1, np.int32)
        values = cupy.empty((width, len(near.corners) * TILE_SIDE**3 if near else 1), dtype)
        if near:
            slots[tuple(near.corners.T // TILE_SIDE)] = np.arange(len(near.corners))
        placed = self.upload(slots)
        if near:
            wide = near.table.numbers
            table = wide.astype(dtype, copy=False), wide, self.upload(near.terms.astype(dtype)), len(near.terms)
            tiles = [self.upload(array) for array in (near.grid.numbers, near.corners, near.bounds, near.rows)]
            for part in weighted_chunks(np.diff(near.bounds), LAUNCH_WORK[dtype.itemsize] // (8 * TILE_SIDE**3)):
                start, size = part.start * TILE_SIDE**3, (part.stop - part.start) * TILE_SIDE**3
                compiled(f"NearSurface<{3 if width == 6 else 1}>")(
                    *table, *tiles, start, values.shape[1], values, size=size
                )
            del table, tiles
            self.release()
        return values, placed

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        for _ in range(6):
            transforms.real_inverse(
                cupy.zeros((side, side, side // 2 + 1), np.result_type(dtype, np.complex64)), (side,) * 3
            )
        cupy.cuda.get_current_stream().synchronize()

    def eigen(self, components: Any) -> tuple[Any, Any]:
        count, components = components.shape[1], cupy.ascontiguousarray(components)
        values, vectors = cupy.empty((count, 3), components.dtype), cupy.empty((count, 3, 3), components.dtype)
        for part in chunks(count, LAUNCH_POINTS):
            compiled("Eigen")(components, part.start, count, values, vectors, size=part.stop - part.start)
        return values, vectors


class _Inverse:
    """Gives one component after another on the whole box, from one array for their spectra."""

    def __init__(self, fine: FineSpectrum, dtype: np.dtype) -> None:
        self.fine, (bx, by, bz) = fine, fine.box
        self.phases = cupy.asarray(np.concatenate(fine.phases).astype(fine.spectrum.dtype))
        self.steps = cupy.asarray(fine.modes.step.astype(dtype))
        self.spectrum = cupy.empty((bx, by, bz // 2 + 1), fine.spectrum.dtype)

    def __call__(self, powers: Sequence[int], has_mean: bool) -> Any:
        fine, (mx, my, mz) = self.fine, self.fine.modes.shape
        # The axes of the two factors of k; 3 stands for none.
        axes = [*np.repeat(range(3), powers).tolist(), 3][:2]
        constants = mx // 2, my // 2, mz - 1, *fine.box, *axes, self.steps.dtype.type(fine.mean * has_mean)
        for part in chunks(self.spectrum.size, 16 * LAUNCH_POINTS):
            given = fine.spectrum, self.phases, self.steps, *constants, part.start
            compiled("ComponentSpectrum")(*given, self.spectrum, size=part.stop - part.start)
        return transforms.real_inverse(self.spectrum, fine.box)
