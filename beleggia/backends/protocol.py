"""What a back end offers, and the plain data that is handed to it. Input is checked above this layer."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Protocol

import numpy as np

from ..progress import Advance, no_progress

TILE = 8

# How many numbers each formula of `kernels/` gives for a point.
WIDTHS = {
    "Amplitude": 2,
    "Window": 1,
    "FacetTensor": 6,
    "FacetAttraction": 3,
    "CloudTensor": 6,
    "CloudAttraction": 3,
    "PatchAttraction": 3,
}


@dataclass(frozen=True, eq=False)
class Table:
    """The constants of a formula that is a sum over rows. Each of `blocks` is a range of `numbers`, in whole faces."""

    formula: str
    numbers: np.ndarray
    blocks: Sequence[Sequence[int]]
    rows: int

    @property
    def span(self) -> tuple[int, int]:
        return self.blocks[0][0], self.blocks[-1][1]


@dataclass(frozen=True, eq=False)
class Lattice:
    """Points `centre + (index + shift) * step`, in space or in k. They are computed from the index when needed."""

    shape: tuple[int, ...]
    shift: np.ndarray
    step: np.ndarray
    centre: np.ndarray

    @classmethod
    def of_modes(cls, highest: Sequence[int], step: np.ndarray) -> "Lattice":
        """The wave vectors of a real function: -highest to highest along x and y, and from 0 along z."""
        x, y, z = map(int, highest)
        return cls((2 * x + 1, 2 * y + 1, z + 1), np.array([-x, -y, 0.0]), step, np.zeros(3))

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

    def slab(self, part: slice, axis: int = 0) -> "Lattice":
        shape = tuple(part.stop - part.start if a == axis else n for a, n in enumerate(self.shape))
        return replace(self, shape=shape, shift=self.shift + part.start * np.eye(3)[axis])

    def scaled(self, factor: float) -> "Lattice":
        return replace(self, step=self.step * factor, centre=self.centre * factor)


@dataclass(frozen=True, eq=False)
class NearSurface:
    """The near-surface term's work, in units of the window's reach: tiles of grid points and the faces near each."""

    table: Table
    terms: np.ndarray
    grid: Lattice
    corners: np.ndarray  # (tiles, 3) grid indices
    bounds: np.ndarray  # a tile's faces start at table.numbers[rows[bounds[tile]:bounds[tile + 1]]]
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Periodic:
    """A spectrum W D / k² on `modes`, to be multiplied by k_i k_j and transformed on a box of points."""

    spectrum: Any
    modes: Lattice
    box: tuple[int, ...]
    phases: list[np.ndarray]  # per axis: the shift to the grid's first point, over the period
    mean: float  # the k = 0 term of each diagonal component


@dataclass(frozen=True, eq=False)
class Synthesis:
    """The parts whose sum is a tensor field."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fine: Periodic | None
    coarse: Callable[[int, slice, Any], None] | None  # fills an array with a component on some planes of x
    near: NearSurface | None


class Backend(Protocol):
    name: str
    xp: Any  # the array module
    seconds_per_row: float  # rough, for one point and one row of a table; only to choose between routes

    def describe(self) -> str: ...

    def upload(self, array: np.ndarray) -> Any: ...

    def download(self, array: Any) -> np.ndarray: ...

    def working(self, needed: float, purpose: str) -> AbstractContextManager[None]:
        """Refuse work that needs more than the memory that is free, and clean up after a failure."""

    def synthesis_bytes(self, grid: int, box: int, itemsize: int, on_device: bool) -> float:
        """The memory that `synthesize` takes beside its input, for these numbers of points."""

    def evaluate(
        self,
        tables: Sequence[Table],
        places: Any,
        dtype: Any = np.float64,
        on_device: bool = False,
        advance: Advance = no_progress,
    ) -> Any:
        """The sum of the tables' formulas at points (n, 3) or on a Lattice: (width, n), or complex (n,) for D(k)."""

    def weigh(self, spectrum: Any, windows: Sequence[Table], modes: Lattice) -> None:
        """Multiply a contiguous spectrum, in place, by the sum of the windows."""

    def product(self, a: Any, b: Any) -> Any:
        """Of two matrices of one type, on the device."""

    def synthesize(self, parts: Synthesis, on_device: bool, advance: Advance) -> Any:
        """The six components, (6, nx, ny, nz)."""

    def solid_angles(self, table: Table, faces: int, points: np.ndarray, dtype: Any) -> np.ndarray:
        """The solid angle of each face at each point, (faces, n). The faces all have equally many edges."""
