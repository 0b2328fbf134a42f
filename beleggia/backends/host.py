"""The driver of the cpu and numpy back ends: it cuts work into short pieces, and gives them to threads.

The arithmetic is in `loops`, which is the compiled extension or `numpy_loops`.
`protocol.Backend` describes the methods.
"""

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
from . import host_fft, host_nufft
from .formulas import REAL_TYPES, Formula, Kernel
from .layouts import GROUP_SIZE, TILE_SIDE
from .offsets import as_offsets
from .protocol import (
    BLOCK_COST,
    CostModel,
    FieldParts,
    NearSurface,
    NufftSeconds,
    PointGrid,
    SurfaceNodes,
    Table,
    Value,
)
from .reference import fft as reference_fft

# The sizes of the pieces all trade the same two things. Large pieces spend less on calls from Python. Small ones stay
# in cache, let the threads end together, and keep the progress bar and Ctrl-C responsive.

# `evaluate` aims at so many pieces, of at most so many points.
PIECES_OF_POINTS = 32
MOST_POINTS = 2**15
# A table's cost counts only up to this, so that enough points pass over each block while it is in cache.
MOST_COUNTED_COST = 4 * BLOCK_COST
# Beyond this cost the pieces shrink again, since one call would take too long.
HUGE_COST = 2**18
# `add_listed` aims at so many pieces, within these numbers of groups.
PIECES_OF_GROUPS = 16
LEAST_GROUPS = 16
MOST_GROUPS = 256
# `run` aims at so many pieces for each thread. The items that need scratch memory are the long ones.
PIECES_PER_THREAD = 8
LEAST_LONG_ITEMS = 4
LEAST_SHORT_ITEMS = 4096
# The near-surface term has at least so many pieces. A face at a tile counts as 2048 terms, four rows at 512 points,
# and adding a tile to the field counts as so many faces.
PIECES_OF_TILES = 16
TERMS_PER_TILE_FACE = 4 * TILE_SIDE**3
TILE_OVERHEAD_IN_FACES = 16
# These are the pieces of `eigen` and of `product`.
TENSORS_AT_ONCE = 2**14
MATRIX_ROWS_AT_ONCE = 48

# These two rough costs only share out the progress bar between the near-surface term and the transforms.
PROGRESS_TERMS_PER_TILE_FACE = 1000
PROGRESS_SECONDS_PER_GRID_POINT = 1e-7


def _spacing_and_shape(grid: PointGrid) -> tuple[np.ndarray, np.ndarray]:
    """Return the two arguments by which the loops take a grid."""
    return grid.numbers, np.array(grid.shape, np.int32)


@dataclass
class HostBackend:
    """A back end whose device is the processor."""

    name: str
    loops: Any
    terms_per_call: int  # the points × rows that one call of the loops should have
    xp: Any = np
    # These two are also sizes of pieces; see the note at the top.
    points_at_once: int = 2**14
    entries_at_once: int = 128
    # An item of a block product is a whole group, however many numbers it has.
    outputs_at_once: int = 2**30

    # Sums

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> np.ndarray:
        formula = tables[0].formula
        count = len(places)
        # A complex result is stored point by point, so that it can be viewed as complex numbers in the end.
        if formula.is_complex:
            result = np.empty((count, formula.width), dtype).T
        else:
            result = np.empty((formula.width, count), dtype)
        add_sum = self._adder(tables, places)

        def work(part: slice) -> None:
            out = result[:, part]
            # The processor always sums in float64.
            total = out if out.dtype == np.float64 else np.empty_like(out, np.float64)
            total[:] = 0
            add_sum(part, total)
            if total is not out:
                out[:] = total

        in_threads(work, self._pieces_of_points(tables, count), advance)
        return result.T.view(np.result_type(dtype, np.complex64))[:, 0] if formula.is_complex else result

    def _adder(self, tables: Sequence[Table], places: Any) -> Callable[[slice, np.ndarray], None]:
        """Return a function that adds the tables' sums at a part of the places to an array (width, points)."""
        grid = _spacing_and_shape(places) if isinstance(places, PointGrid) else None

        def add_sum(part: slice, total: np.ndarray) -> None:
            for table in tables:
                name = table.formula.name
                if grid:
                    self.loops.add_sum_on_lattice(name, table.numbers, table.blocks, *grid, part.start, total)
                else:
                    points = np.ascontiguousarray(places[part], dtype=float)
                    self.loops.add_sum(name, table.numbers, table.blocks, points, total)

        return add_sum

    def _pieces_of_points(self, tables: Sequence[Table], count: int) -> Iterator[slice]:
        """Cut the points into whole SIMD batches, in a way that does not depend on the number of threads.

        The points of one batch take the same branches, so any other cut could change the result's last digits.
        """
        cost = sum(table.cost for table in tables)
        largest = self.terms_per_call // min(cost, MOST_COUNTED_COST) // max(1, cost // HUGE_COST)
        largest = min(largest, MOST_POINTS)
        # A short job is cut up to four times finer.
        size = min(largest, max(count // PIECES_OF_POINTS, largest // 4))
        return chunks(count, GROUP_SIZE * max(1, size // GROUP_SIZE))

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        bounds = as_offsets(bounds)
        ranges = as_offsets(ranges)

        def work(groups: slice) -> None:
            part = slice(GROUP_SIZE * groups.start, GROUP_SIZE * groups.stop)
            self.loops.add_listed(formula.name, numbers, bounds[groups], ranges, points[part], out[:, part])

        # The numpy loops gather all the groups that share a range, so they are fastest in one piece.
        if thread_count() == 1 or self.name == "numpy":
            work(slice(0, len(bounds)))
        else:
            size = min(max(len(bounds) // PIECES_OF_GROUPS, LEAST_GROUPS), MOST_GROUPS)
            in_threads(work, chunks(len(bounds), size))

    def run(self, kernel: Kernel, items: int, scratch: int, *arguments: Any) -> None:
        kernel.check_result(arguments[-1])
        typed = [
            np.asarray(value, REAL_TYPES[c_type], "C") if c_type in REAL_TYPES else as_offsets(value)
            for value, c_type in zip(arguments, kernel.parameters.values(), strict=True)
        ]

        def work(part: slice) -> None:
            self.loops.run_items(kernel.name, part.start, part.stop, scratch, typed)

        threads = thread_count()
        least = LEAST_LONG_ITEMS if scratch else LEAST_SHORT_ITEMS
        size = max(items // (PIECES_PER_THREAD * threads), least) if threads > 1 else items
        in_threads(work, chunks(items, size))

    # The Fourier method

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> np.ndarray:
        return host_nufft.surface_transform(nodes, modes, accuracy, dtype, advance)

    def weigh(self, spectrum: np.ndarray, windows: Sequence[Table], modes: PointGrid) -> None:
        flat = spectrum.reshape(-1)
        add_sum = self._adder(windows, modes)

        def work(part: slice) -> None:
            weights = np.zeros((1, part.stop - part.start))
            add_sum(part, weights)
            flat[part] *= weights[0]

        in_threads(work, self._pieces_of_points(windows, len(modes)))

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> np.ndarray:
        near_share = 0.0
        if parts.near:
            near_seconds = len(parts.near.rows) * PROGRESS_TERMS_PER_TILE_FACE * self.costs().term
            near_share = near_seconds / (near_seconds + PROGRESS_SECONDS_PER_GRID_POINT * prod(parts.shape))
        components = host_fft.smooth_field(parts, self.loops, share(advance, 1 - near_share))
        if parts.near:
            self._add_near_surface(parts.near, components, share(advance, near_share))
        return components

    def _add_near_surface(self, near: NearSurface, components: np.ndarray, advance: Advance) -> None:
        """Compute the term tile by tile, and add each tile to its part of the components."""
        grid = _spacing_and_shape(near.grid)

        def work(tiles: slice) -> None:
            corners = near.corners[tiles]
            bounds = near.bounds[tiles.start : tiles.stop + 1]
            values = np.empty((len(corners), len(components), TILE_SIDE, TILE_SIDE, TILE_SIDE))
            self.loops.near_surface(near.table.numbers, near.terms, corners, bounds, near.rows, *grid, values)
            for (i, j, k), of_tile in zip(corners.tolist(), values, strict=True):
                # A tile may overhang the grid.
                target = components[:, i : i + TILE_SIDE, j : j + TILE_SIDE, k : k + TILE_SIDE]
                _, nx, ny, nz = target.shape
                target += of_tile[:, :nx, :ny, :nz]

        faces = np.diff(near.bounds) + TILE_OVERHEAD_IN_FACES
        faces_per_piece = min(self.terms_per_call // TERMS_PER_TILE_FACE, faces.sum() / PIECES_OF_TILES)
        in_threads(work, weighted_chunks(faces, faces_per_piece), advance)

    def transformed_columns(self, values: np.ndarray, length: int, kept: int, *, is_forward: bool) -> np.ndarray:
        """Return the first `kept` values of an unscaled FFT along axis 1, which is padded with zeros to `length`."""
        columns = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
        out = np.empty((len(values), kept, columns.shape[2]), values.dtype)
        loops = self.loops if self.loops.can_transform(length) else reference_fft
        loops.transform_padded_columns(columns, length, is_forward, out)
        return out.reshape(len(values), kept, *values.shape[2:])

    def product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        result = np.empty((len(a), b.shape[1]), b.dtype)
        in_threads(lambda rows: np.matmul(a[rows], b, out=result[rows]), chunks(len(a), MATRIX_ROWS_AT_ONCE))
        return result

    # Arrays

    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        return HOST_CACHE.get(owner, key, make)

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        return in_threads(work, pieces, advance)

    # Memory

    def fits(self, needed: float) -> bool:
        return affordable(needed)

    @contextmanager
    def working(self, needed: float, purpose: str) -> Iterator[None]:
        require_memory(needed, purpose)
        yield

    def release(self) -> None:
        """Do nothing, since NumPy gives memory back by itself."""

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        return 8.0 * numbers + dtype.itemsize * width * points

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        return host_nufft.needed_bytes(nodes, modes)

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        half_transformed = prod(box) if box else 0
        return dtype.itemsize * (float(width) * prod(shape) + half_transformed)

    # The rest

    def costs(self, dtype: Any = np.float64) -> CostModel:
        term = calibration.SECONDS_PER_TERM[self.name]
        return CostModel(
            term=term,
            wave_term=calibration.WAVE_TERM_OVER_TERM * term,
            fft_point=calibration.SECONDS_PER_FFT_POINT,
            flop=calibration.SECONDS_PER_FLOP,
            transform=NufftSeconds(*calibration.NUFFT_SECONDS),
        )

    def eigen(self, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = components.shape[1]
        values = np.empty((count, 3), components.dtype)
        vectors = np.empty((count, 3, 3), components.dtype)

        def work(part: slice) -> None:
            values[part], vectors[part] = np.linalg.eigh(as_matrices(components[:, part]))

        in_threads(work, chunks(count, TENSORS_AT_ONCE))
        return values, vectors

    def describe(self) -> str:
        return f"{getattr(self.loops, 'instruction_set', 'the reference')}, {thread_count()} threads"

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        from scipy import fft

        spectrum = np.ones((side, side, side // 2 + 1), np.result_type(dtype, np.complex64))
        for _ in range(6):
            fft.irfftn(spectrum, (side,) * 3, workers=thread_count())
