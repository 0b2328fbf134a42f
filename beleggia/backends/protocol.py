"""What a back end offers, and the plain data that is handed to it. Input is checked above this layer."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from typing import Any, Protocol, TypeVar

import numpy as np

from ..tools.arrays import weighted_chunks
from ..tools.progress import Advance, no_progress
from .formulas import Formula, Kernel
from .offsets import as_offsets

Value = TypeVar("Value")

# A block stays in the processor's cache while many points pass over it.
BLOCK_COST = 2048
# A GPU finishes a field in slabs of this many points.
SLAB_POINTS = 2**21
# A distance or wave number that is never reached, and whose square fits float32.
NEVER = 1e18


@dataclass(frozen=True, eq=False)
class Table:
    """The constants of a formula, here or on the device. Each of `blocks` is a range of `numbers`, in whole items."""

    formula: Formula
    numbers: Any
    blocks: np.ndarray
    cost: int  # in terms, at one point

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.blocks.nbytes

    @classmethod
    def of_items(cls, formula: Formula, numbers: Any, offsets: np.ndarray, rows: np.ndarray) -> "Table":
        """Item i is `numbers[offsets[i] : offsets[i + 1]]`, and costs as much as `rows[i]` rows of the closed form."""
        cuts = offsets[[*(part.start for part in weighted_chunks(rows, BLOCK_COST)), -1]]
        return cls(formula, numbers, as_offsets(list(pairwise(cuts))), int(rows.sum()))


@dataclass(frozen=True)
class CostModel:
    """Rough seconds, by which routes are chosen. Those of the processor are for two cores."""

    term: float  # of the closed form, at one point
    wave_term: float  # of Komrska's sum, at one k
    fft_point: float  # six FFTs
    flop: float
    transform: tuple[float, float, float]  # a non-uniform FFT: to start, a mode, a node


@dataclass(frozen=True, eq=False)
class PointGrid:
    """Points `centre + (index + shift) * step`, in space or in k. They are computed from the index when needed."""

    shape: tuple[int, ...]
    shift: np.ndarray
    step: np.ndarray
    centre: np.ndarray

    @classmethod
    def of_modes(cls, highest: Sequence[int], step: np.ndarray) -> "PointGrid":
        """The wave vectors of a real function: -highest to highest along x and y, and from 0 along z."""
        x, y, z = map(int, highest)
        return cls((2 * x + 1, 2 * y + 1, z + 1), np.array([-x, -y, 0.0]), step, np.zeros(3))

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return prod(self.shape)

    @property
    def numbers(self) -> np.ndarray:
        return np.array([self.shift, self.step, self.centre], dtype=float)

    def axis(self, axis: int) -> np.ndarray:
        return self.centre[axis] + (np.arange(self.shape[axis]) + self.shift[axis]) * self.step[axis]

    def place(self, indices: np.ndarray) -> np.ndarray:
        return self.centre + (indices + self.shift) * self.step

    def points(self, part: slice) -> np.ndarray:
        return self.place(np.stack(np.unravel_index(np.arange(part.start, part.stop), self.shape), axis=1))

    @property
    def bounds(self) -> np.ndarray:
        return self.place(np.array([[0, 0, 0], np.array(self.shape) - 1]))

    def slab(self, part: slice, axis: int = 0) -> "PointGrid":
        shape = tuple(part.stop - part.start if a == axis else n for a, n in enumerate(self.shape))
        return replace(self, shape=shape, shift=self.shift + part.start * np.eye(3)[axis])

    def scaled(self, factor: float) -> "PointGrid":
        return replace(self, step=self.step * factor, centre=self.centre * factor)


@dataclass(frozen=True, eq=False)
class SurfaceNodes:
    """Gauss rules on triangles, each listed from its apex. `orders` is (triangles, 2); `strengths` are complex."""

    points: np.ndarray
    triangles: np.ndarray
    orders: np.ndarray
    strengths: np.ndarray

    @property
    def size(self) -> int:
        return int(self.orders[:, 0] @ self.orders[:, 1])


@dataclass(frozen=True, eq=False)
class NearSurface:
    """The near-surface term's work, in units of the window's reach: tiles of grid points and the faces near each."""

    table: Table
    terms: np.ndarray
    grid: PointGrid
    corners: np.ndarray  # (tiles, 3) grid indices
    bounds: np.ndarray  # a tile's faces start at table.numbers[rows[bounds[tile]:bounds[tile + 1]]]
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class FineSpectrum:
    """A spectrum on `modes`, to be multiplied by powers of k and transformed on a box of points."""

    spectrum: Any
    modes: PointGrid
    box: tuple[int, ...]
    phases: list[np.ndarray]  # per axis: the shift to the grid's first point, over the period
    mean: float  # the k = 0 term of the first three components


@dataclass(frozen=True, eq=False)
class FieldParts:
    """The parts whose sum is a field. Each component has its `powers` of k_x, k_y and k_z."""

    shape: tuple[int, ...]
    powers: Sequence[Sequence[int]]
    dtype: np.dtype
    fine: FineSpectrum | None
    coarse: Callable[[int, slice, Any], None] | None  # fills an array with a component on some planes of x
    near: NearSurface | None


class Backend(Protocol):
    name: str
    xp: Any  # the array module
    points_at_once: int  # of a fast sum
    entries_at_once: int  # of a translation's item

    @property
    def loops(self) -> Any:
        """The extension or its NumPy twin, for the trees and lists that are made on the processor."""

    def describe(self) -> str: ...

    def costs(self, dtype: Any = np.float64) -> CostModel: ...

    def upload(self, array: np.ndarray) -> Any: ...

    def download(self, array: Any) -> np.ndarray: ...

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        """`make()`, kept while the owner lives and the cache has room. It has `nbytes`, or is a tuple of arrays."""

    def fits(self, needed: float) -> bool: ...

    def working(self, needed: float, purpose: str) -> AbstractContextManager[None]:
        """Refuse work that needs more than the memory that is free, and clean up after a failure."""

    def release(self) -> None:
        """Give back the memory of large arrays that were just dropped."""

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        """The memory that `evaluate` takes on a PointGrid, with tables of so many numbers."""

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        """The memory that `surface_transform` takes beside its result."""

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        """The memory that `synthesize` takes beside its input and the near-surface term."""

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        """`work(piece)` for pieces that are independent, and that use this back end."""

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        """The sum of the tables' formulas at points (n, 3) or on a PointGrid: (width, n), or complex (n,) for D(k)."""

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        """Group g of the points adds to `out` the rows in each of `ranges[bounds[g, 0] : bounds[g, 1]]`."""

    def run(self, kernel: Kernel, items: int, room: int, *arguments: Any) -> None:
        """Each item may use `room` numbers of its own. The last argument, which is filled, is on the device."""

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> Any:
        """The sum over the nodes of their share of the strength times exp(-i k.r), on the device."""

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: PointGrid) -> None:
        """Multiply a contiguous spectrum, in place, by the sum of the windows."""

    def product(self, a: Any, b: Any) -> Any:
        """Of two matrices of one type, on the device."""

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> Any:
        """The components, (width, nx, ny, nz)."""

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        """Six inverse real FFTs of a cube by the usual library, as a yardstick. They have ended when this returns."""

    def eigen(self, components: Any) -> tuple[Any, Any]:
        """Of symmetric tensors (6, n) on the device: ascending values (n, 3), and vectors (n, 3, 3) as columns."""
