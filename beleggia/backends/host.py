"""The driver of both back ends that run on the processor: it cuts work into short pieces for threads."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import chunks, weighted_chunks
from ..memory import require_memory
from ..progress import Advance, no_progress, share
from ..threads import in_threads, thread_count
from .host_fft import transform
from .protocol import TILE, WIDTHS, Lattice, NearSurface, Synthesis, Table
from .tables import BLOCK_ROWS

MOST_POINTS = 2**15


def _arguments_of(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    return lattice.numbers, np.array(lattice.shape, np.int32)


@dataclass
class HostBackend:
    """`kernels` is the compiled extension or the `reference` package; `batch` is the points × rows of one call."""

    name: str
    kernels: Any
    batch: int
    seconds_per_row: float
    xp: Any = np

    def describe(self) -> str:
        return f"{getattr(self.kernels, 'instruction_set', 'the reference')}, {thread_count()} threads"

    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        require_memory(needed, purpose)
        yield

    def synthesis_bytes(self, grid: int, box: int, itemsize: int, on_device: bool) -> float:
        return itemsize * (6.0 * grid + box)

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> np.ndarray:
        width, count = WIDTHS[tables[0].formula], len(places)
        is_complex = tables[0].formula == "Amplitude"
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

    def weigh(self, spectrum: np.ndarray, windows: Sequence[Table], modes: Lattice) -> None:
        flat, add_sum = spectrum.reshape(-1), self._adder(windows, modes)

        def work(part: slice) -> None:
            add_sum(part, weights := np.zeros((1, part.stop - part.start)))
            flat[part] *= weights[0]

        in_threads(work, self._parts(windows, len(modes)))

    def _adder(self, tables: Sequence[Table], places: Any) -> Callable[[slice, np.ndarray], None]:
        """What adds the tables' sums at a part of the places to an array (width, points)."""
        sums = [(table.formula, table.numbers, np.array(table.blocks, np.int32)) for table in tables]
        lattice = _arguments_of(places) if isinstance(places, Lattice) else None

        def add_sum(part: slice, total: np.ndarray) -> None:
            for terms in sums:
                if lattice:
                    self.kernels.add_sum_on_lattice(*terms, *lattice, part.start, total)
                else:
                    self.kernels.add_sum(*terms, np.ascontiguousarray(places[part], dtype=float), total)

        return add_sum

    def _parts(self, tables: Sequence[Table], count: int) -> Iterator[slice]:
        """Whole SIMD batches, whatever the thread count. A short job is cut finer, so that the threads end together."""
        rows = sum(table.rows for table in tables)
        size = min(self.batch // min(rows, 4 * BLOCK_ROWS) // max(1, rows // 2**18), MOST_POINTS)
        return chunks(count, max(16, min(size, max(count // 32, size // 4)) // 16 * 16))

    def product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        result = np.empty((len(a), b.shape[1]), b.dtype)
        in_threads(lambda part: np.matmul(a[part], b, out=result[part]), chunks(len(a), 48))
        return result

    def synthesize(self, parts: Synthesis, on_device: bool, advance: Advance) -> np.ndarray:
        near_share = 0.0
        if parts.near:
            near_seconds = len(parts.near.rows) * 1000 * self.seconds_per_row
            near_share = near_seconds / (near_seconds + 1e-7 * float(np.prod(parts.shape)))
        components = transform(parts, self.kernels, share(advance, 1 - near_share))
        if parts.near:
            self._add_near_surface(parts.near, components, share(advance, near_share))
        return components

    def _add_near_surface(self, near: NearSurface, components: np.ndarray, advance: Advance) -> None:
        grid = _arguments_of(near.grid)

        def work(part: slice) -> None:
            corners, bounds = near.corners[part], near.bounds[part.start : part.stop + 1]
            blocks = np.empty((len(corners), 6, TILE, TILE, TILE))
            self.kernels.near_surface(near.table.numbers, near.terms, corners, bounds, near.rows, *grid, blocks)
            for (i, j, k), block in zip(corners.tolist(), blocks, strict=True):
                target = components[:, i : i + TILE, j : j + TILE, k : k + TILE]
                target += block[tuple(map(slice, target.shape))]

        costs = np.diff(near.bounds) + 16
        in_threads(work, weighted_chunks(costs, min(self.batch // 2048, costs.sum() / 16)), advance)

    def solid_angles(self, table: Table, faces: int, points: np.ndarray, dtype: Any) -> np.ndarray:
        result = np.empty((faces, len(points)), dtype)
        points = np.ascontiguousarray(points)
        first, stride = table.span[0], (table.span[1] - table.span[0]) // faces

        def work(part: slice) -> None:
            angles = np.empty((part.stop - part.start, len(points)))
            rows = first + stride * part.start, first + stride * part.stop
            self.kernels.solid_angles(table.numbers, *rows, table.rows // faces, points, angles)
            result[part] = angles

        in_threads(work, chunks(faces, self.batch // (16 * len(points))))
        return result
