"""The driver of both back ends that run on the processor: it cuts work into short pieces for threads."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from .. import calibration
from ..tools.arrays import as_matrices, chunks, weighted_chunks
from ..tools.caching import HOST_CACHE
from ..tools.memory import affordable, require_memory
from ..tools.progress import Advance, no_progress, share
from ..tools.threads import in_threads, thread_count
from . import host_nufft
from .formulas import Formula, Kernel
from .host_fft import transform
from .layouts import GROUP_SIZE, TILE_SIDE
from .offsets import as_offsets
from .protocol import BLOCK_COST, CostModel, FieldParts, NearSurface, PointGrid, SurfaceNodes, Table, Value

MOST_POINTS = 2**15


def _arguments_of(lattice: PointGrid) -> tuple[np.ndarray, np.ndarray]:
    return lattice.numbers, np.array(lattice.shape, np.int32)


@dataclass
class HostBackend:
    """`loops` is the compiled extension or `numpy_loops`; `batch` is the points × rows of one call."""

    name: str
    loops: Any
    batch: int
    xp: Any = np
    points_at_once: int = 2**14
    entries_at_once: int = 128

    def costs(self, dtype: Any = np.float64) -> CostModel:
        term = calibration.SECONDS_PER_TERM[self.name]
        return CostModel(
            term=term,
            wave_term=calibration.WAVE_TERM_OVER_TERM * term,
            fft_point=calibration.SECONDS_PER_FFT_POINT,
            flop=calibration.SECONDS_PER_FLOP,
            transform=calibration.NUFFT_SECONDS,
        )

    def describe(self) -> str:
        return f"{getattr(self.loops, 'instruction_set', 'the reference')}, {thread_count()} threads"

    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        return HOST_CACHE.get(owner, key, make)

    def fits(self, needed: float) -> bool:
        return affordable(needed)

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        require_memory(needed, purpose)
        yield

    def release(self) -> None:
        """NumPy does that itself."""

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        return 8.0 * numbers + dtype.itemsize * width * points

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        return host_nufft.needed_bytes(nodes, modes)

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        return dtype.itemsize * (float(width) * prod(shape) + prod(box or (0,)))

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        return in_threads(work, pieces, advance)

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> np.ndarray:
        width, count = tables[0].formula.width, len(places)
        is_complex = tables[0].formula.is_complex
        result = np.empty((count, width), dtype).T if is_complex else np.empty((width, count), dtype)
        add_sum = self._adder(tables, places)

        def work(part: slice) -> None:
            out = result[:, part]
            total = out if out.dtype == np.float64 else np.empty_like(out, np.float64)
            total[:] = 0
            add_sum(part, total)
            if total is not out:
                out[:] = total

        in_threads(work, self._parts(tables, count), advance)
        return result.T.view(np.result_type(dtype, np.complex64))[:, 0] if is_complex else result

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        bounds, ranges = as_offsets(bounds), as_offsets(ranges)

        def work(groups: slice) -> None:
            own = slice(GROUP_SIZE * groups.start, GROUP_SIZE * groups.stop)
            self.loops.add_listed(formula.name, numbers, bounds[groups], ranges, points[own], out[:, own])

        if thread_count() == 1 or self.name == "numpy":
            work(slice(0, len(bounds)))
        else:
            in_threads(work, chunks(len(bounds), min(max(len(bounds) // 16, 16), 256)))

    def run(self, kernel: Kernel, items: int, room: int, *arguments: Any) -> None:
        kernel.check_result(arguments[-1])
        typed = [
            np.asarray(value, np.float64, "C") if kind == "double*" else as_offsets(value)
            for value, kind in zip(arguments, kernel.types, strict=True)
        ]
        # An item that needs room is a long one.
        size = max(items // (8 * thread_count()), 4 if room else 4096) if thread_count() > 1 else items
        in_threads(
            lambda part: self.loops.run_items(kernel.name, part.start, part.stop, room, typed), chunks(items, size)
        )

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> np.ndarray:
        return host_nufft.surface_transform(nodes, modes, accuracy, dtype, advance)

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        from scipy import fft

        spectrum = np.ones((side, side, side // 2 + 1), np.result_type(dtype, np.complex64))
        for _ in range(6):
            fft.irfftn(spectrum, (side,) * 3, workers=thread_count())

    def eigen(self, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = components.shape[1]
        values, vectors = np.empty((count, 3), components.dtype), np.empty((count, 3, 3), components.dtype)

        def work(part: slice) -> None:
            values[part], vectors[part] = np.linalg.eigh(as_matrices(components[:, part]))

        in_threads(work, chunks(count, 2**14))
        return values, vectors

    def weigh(self, spectrum: np.ndarray, windows: Sequence[Table], modes: PointGrid) -> None:
        flat, add_sum = spectrum.reshape(-1), self._adder(windows, modes)

        def work(part: slice) -> None:
            add_sum(part, weights := np.zeros((1, part.stop - part.start)))
            flat[part] *= weights[0]

        in_threads(work, self._parts(windows, len(modes)))

    def _adder(self, tables: Sequence[Table], places: Any) -> Callable[[slice, np.ndarray], None]:
        """What adds the tables' sums at a part of the places to an array (width, points)."""
        sums = [(table.formula.name, table.numbers, table.blocks) for table in tables]
        lattice = _arguments_of(places) if isinstance(places, PointGrid) else None

        def add_sum(part: slice, total: np.ndarray) -> None:
            for terms in sums:
                if lattice:
                    self.loops.add_sum_on_lattice(*terms, *lattice, part.start, total)
                else:
                    self.loops.add_sum(*terms, np.ascontiguousarray(places[part], dtype=float), total)

        return add_sum

    def _parts(self, tables: Sequence[Table], count: int) -> Iterator[slice]:
        """Whole SIMD batches, whatever the thread count. A short job is cut finer, so that the threads end together."""
        rows = sum(table.cost for table in tables)
        size = min(self.batch // min(rows, 4 * BLOCK_COST) // max(1, rows // 2**18), MOST_POINTS)
        return chunks(count, max(16, min(size, max(count // 32, size // 4)) // 16 * 16))

    def product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        result = np.empty((len(a), b.shape[1]), b.dtype)
        in_threads(lambda part: np.matmul(a[part], b, out=result[part]), chunks(len(a), 48))
        return result

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> np.ndarray:
        near_share = 0.0
        if parts.near:
            near_seconds = len(parts.near.rows) * 1000 * self.costs().term
            near_share = near_seconds / (near_seconds + 1e-7 * float(np.prod(parts.shape)))
        components = transform(parts, self.loops, share(advance, 1 - near_share))
        if parts.near:
            self._add_near_surface(parts.near, components, share(advance, near_share))
        return components

    def _add_near_surface(self, near: NearSurface, components: np.ndarray, advance: Advance) -> None:
        grid = _arguments_of(near.grid)

        def work(part: slice) -> None:
            corners, bounds = near.corners[part], near.bounds[part.start : part.stop + 1]
            blocks = np.empty((len(corners), len(components), TILE_SIDE, TILE_SIDE, TILE_SIDE))
            self.loops.near_surface(near.table.numbers, near.terms, corners, bounds, near.rows, *grid, blocks)
            for (i, j, k), block in zip(corners.tolist(), blocks, strict=True):
                target = components[:, i : i + TILE_SIDE, j : j + TILE_SIDE, k : k + TILE_SIDE]
                target += block[tuple(map(slice, target.shape))]

        costs = np.diff(near.bounds) + 16
        in_threads(work, weighted_chunks(costs, min(self.batch // 2048, costs.sum() / 16)), advance)
