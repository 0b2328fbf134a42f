"""What a back end offers, and the plain data that is handed to it.

An array that is *on the device* is one of `backend.xp`: CuPy's for a GPU, and NumPy's for the processor.
The unit of cost is a *term*: one row of the closed form, which is a face or an edge, at one point.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..tools.arrays import weighted_chunks
from ..tools.progress import Advance, no_progress
from .formulas import Formula, Kernel
from .offsets import as_offsets

Value = TypeVar("Value")

# A table is cut into blocks of about so many terms, each of which stays in cache while many points pass over it.
BLOCK_COST = 2048
# A GPU finishes a field in slabs of this many points. Larger slabs need more memory, and smaller ones more launches.
SLAB_POINTS = 2**21
# A distance or wave number that is never reached, and whose square fits float32.
NEVER = 1e18


@dataclass(frozen=True, eq=False)
class Table:
    """The constants of a formula: a head and rows, as `layouts` describes them."""

    formula: Formula
    numbers: Any  # flat float64, on the host or on the device
    blocks: np.ndarray  # (blocks, 2): ranges of `numbers`, each of which can be summed on its own
    cost: int  # in terms, at one point

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.blocks.nbytes

    @classmethod
    def of_items(cls, formula: Formula, numbers: Any, offsets: np.ndarray, costs: np.ndarray) -> "Table":
        """Return a table whose item i is `numbers[offsets[i] : offsets[i + 1]]`, and costs `costs[i]` terms."""
        first_items = [block.start for block in weighted_chunks(costs, BLOCK_COST)]
        cuts = offsets[[*first_items, -1]]
        return cls(formula, numbers, as_offsets(list(pairwise(cuts))), int(costs.sum()))


class NufftSeconds(NamedTuple):
    """The three parts of the time of a non-uniform FFT."""

    to_start: float
    per_mode: float
    per_node: float


@dataclass(frozen=True)
class CostModel:
    """Rough times in seconds, by which methods are chosen. Those of the processor are for two threads."""

    term: float  # of the closed form, at one point
    wave_term: float  # of Komrska's sum for D(k), at one k
    fft_point: float  # of six FFTs, for each point
    flop: float  # in a matrix product
    transform: NufftSeconds


@dataclass(frozen=True, eq=False)
class PointGrid:
    """Points `centre + (index + shift) * step`, in space or in k. They are computed from the index when needed."""

    shape: tuple[int, ...]
    shift: np.ndarray
    step: np.ndarray
    centre: np.ndarray

    @classmethod
    def of_modes(cls, highest: Sequence[int], step: np.ndarray) -> "PointGrid":
        """Return the wave vectors of a real function: from -highest to highest along x and y, and from 0 along z."""
        x, y, z = map(int, highest)
        return cls((2 * x + 1, 2 * y + 1, z + 1), np.array([-x, -y, 0.0]), step, np.zeros(3))

    def __bool__(self) -> bool:
        # Python would otherwise ask `__len__`, which overflows for a grid of more than 2⁶³ points.
        return True

    def __len__(self) -> int:
        return prod(self.shape)

    @property
    def numbers(self) -> np.ndarray:
        """The array (3, 3) that `grid_point` in kernels/vector.h takes as its `spacing`."""
        return np.array([self.shift, self.step, self.centre], dtype=float)

    def axis(self, axis: int) -> np.ndarray:
        """Return the coordinates along one axis."""
        return self.centre[axis] + (np.arange(self.shape[axis]) + self.shift[axis]) * self.step[axis]

    def place(self, indices: np.ndarray) -> np.ndarray:
        """Return the points with the indices (..., 3)."""
        return self.centre + (indices + self.shift) * self.step

    def points(self, part: slice) -> np.ndarray:
        """Return a range of the points in C order, (n, 3)."""
        indices = np.unravel_index(np.arange(part.start, part.stop), self.shape)
        return self.place(np.stack(indices, axis=1))

    @property
    def bounds(self) -> np.ndarray:
        """The first point and the last, (2, 3)."""
        return self.place(np.array([[0, 0, 0], np.array(self.shape) - 1]))

    def slab(self, part: slice, axis: int = 0) -> "PointGrid":
        """Return the grid of some consecutive planes."""
        shape = list(self.shape)
        shape[axis] = part.stop - part.start
        return replace(self, shape=tuple(shape), shift=self.shift + part.start * np.eye(3)[axis])

    def scaled(self, factor: float) -> "PointGrid":
        return replace(self, step=self.step * factor, centre=self.centre * factor)


@dataclass(frozen=True, eq=False)
class SurfaceNodes:
    """The nodes of a product Gauss rule on each of some triangles; see `geometry.surface_rule`."""

    points: np.ndarray  # (points, 3)
    triangles: np.ndarray  # (triangles, 3), each listed from its apex
    orders: np.ndarray  # (triangles, 2): the nodes in each direction
    strengths: np.ndarray  # (triangles,), complex; a triangle's nodes share it by their weights

    @property
    def size(self) -> int:
        """The number of nodes."""
        return int(self.orders[:, 0] @ self.orders[:, 1])


@dataclass(frozen=True, eq=False)
class NearSurface:
    """The work of the near-surface term: tiles of grid points, and the faces near each.

    Lengths are in units of the window's reach; see kernels/near_surface.h.
    """

    table: Table
    terms: np.ndarray  # (n, 4): the coefficients of the smoothed kernel's polynomial
    grid: PointGrid
    corners: np.ndarray  # (tiles, 3): the grid indices of each tile's first point
    bounds: np.ndarray  # (tiles + 1,): a tile's faces are rows[bounds[tile] : bounds[tile + 1]]
    rows: np.ndarray  # where each of those faces starts in `table.numbers`


@dataclass(frozen=True, eq=False)
class FineSpectrum:
    """A spectrum that is to be multiplied by powers of k, and transformed on a box whose corner is the grid."""

    spectrum: Any  # on the device, in the shape of `modes`
    modes: PointGrid
    box: tuple[int, ...]  # the lengths of the FFT
    phases: list[np.ndarray]  # for each axis: exp(i k x) / period for each mode k, with x the grid's first point
    mean: float  # the k = 0 term of a periodic N's diagonal, which is the first three components; otherwise 0


@dataclass(frozen=True, eq=False)
class FieldParts:
    """The three parts whose sum is a field of the Fourier method. See operators/fourier/split.py.

    `fine` has the windowed spectrum's high wave numbers, which go through FFTs. `coarse` has the few low ones, which
    are summed without periodic images. `near` restores what the window removed close to the surface.

    A periodic field has no `coarse`, and an isolated body's may lack `fine`. The back ends rely on two rules:
    `near` comes only with `fine`, and `fine.mean` is 0 if there is a `coarse`.
    """

    shape: tuple[int, ...]  # of the grid
    powers: Sequence[Sequence[int]]  # of k_x, k_y and k_z, for each component; only the first has the highest of k_x
    dtype: np.dtype
    fine: FineSpectrum | None
    coarse: Callable[[int, slice, Any], None] | None  # coarse(component, planes of x, out) fills `out`
    near: NearSurface | None


class Backend(Protocol):
    """What the layers above may ask of a back end. `advance(share)` reports a share of the work as done."""

    name: str
    xp: Any  # the array module: NumPy or CuPy
    points_at_once: int  # the targets in one batch of the multipole method
    # One item of the translation kernel has about so many translations, but always whole targets: 1 means one target.
    entries_at_once: int
    outputs_at_once: int  # the most numbers of a block product that one item computes

    # Sums

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        """Return the sum of the tables' formulas at points (n, 3) or on a PointGrid.

        The result is (width, n), or complex (n,) for D(k). It is on the host unless `on_device`.
        In float32, tables at wave vectors must agree in `formula.single`, since a GPU gives them all the same points.
        """

    def add_listed(
        self, formula: Formula, numbers: Any, bounds: np.ndarray, ranges: np.ndarray, points: Any, out: Any
    ) -> None:
        """Add to `out`, (width, n), a different choice of a table's rows at each group of `GROUP_SIZE` points.

        Group g takes `numbers[first:last]` for each (first, last) in `ranges[bounds[g, 0] : bounds[g, 1]]`.
        `numbers`, `points` and `out` are on the device, and a GPU needs `out` to be contiguous.
        """

    def run(self, kernel: Kernel, items: int, scratch: int, *arguments: Any) -> None:
        """Do a kernel's items, each with `scratch` numbers of working memory for each SIMD lane or GPU thread.

        The arguments follow `kernel.parameters`. The last, which receives the result, must be on the device.
        """

    # The Fourier method

    def surface_transform(
        self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
    ) -> Any:
        """Return, on the device, the sum over the nodes of their strength times exp(-i k·r), by a non-uniform FFT."""

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: PointGrid) -> None:
        """Multiply a contiguous spectrum, in place, by the sum of the windows."""

    def synthesize(self, parts: FieldParts, on_device: bool, advance: Advance) -> Any:
        """Return the sum of the parts, (components, nx, ny, nz)."""

    def product(self, a: Any, b: Any) -> Any:
        """Return the product of two matrices of one type, which are on the device."""

    # Arrays

    def upload(self, array: np.ndarray) -> Any:
        """Return the array on the device. On the processor this is the same array, and not a copy."""

    def download(self, array: Any) -> np.ndarray:
        """Return the array on the host. On the processor this is the same array, and not a copy."""

    def cached(self, owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return `make()`, and keep it for later calls while the owner lives; see `tools.caching.Cache`."""

    def map(self, work: Callable[[Any], Value], pieces: Iterable[Any], advance: Advance = no_progress) -> list[Value]:
        """Return `work(piece)` for independent pieces: in threads on the processor, and in turn on a GPU."""

    # Memory, in bytes

    def fits(self, needed: float) -> bool:
        """Return whether the device has so much memory free."""

    def working(self, needed: float, purpose: str) -> AbstractContextManager[None]:
        """Enclose a piece of work: refuse it if it would not fit, and clean up after a failure.

        `purpose` names the work in error messages.
        """

    def release(self) -> None:
        """Give back the memory of large arrays that were just dropped."""

    def evaluation_bytes(self, numbers: int, width: int, points: int, dtype: np.dtype, on_device: bool) -> float:
        """Estimate the memory that `evaluate` takes on a PointGrid, with tables of so many numbers."""

    def transform_bytes(self, nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype) -> float:
        """Estimate the memory that `surface_transform` takes beside its result."""

    def synthesis_bytes(
        self, shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
    ) -> float:
        """Estimate the memory that `synthesize` takes beside its input and the near-surface term."""

    # The rest

    def costs(self, dtype: Any = np.float64) -> CostModel:
        """Return the device's speeds in this precision."""

    @property
    def loops(self) -> Any:
        """The extension or `numpy_loops`, for the trees and lists that are always made on the processor."""

    def eigen(self, components: Any) -> tuple[Any, Any]:
        """Return the ascending eigenvalues (n, 3) and the eigenvectors (n, 3, 3), as columns, of tensors (6, n).

        All three arrays are on the device.
        """

    def describe(self) -> str:
        """Return one line about the hardware."""

    def bare_transforms(self, side: int, dtype: np.dtype) -> None:
        """Do six inverse real FFTs of a cube by the usual library, as a yardstick, and wait until they end."""
