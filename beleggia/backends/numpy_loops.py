"""The functions of the compiled extension, answered by the NumPy reference.

kernels/cpu/module.cpp has the same functions with the same arguments, so `HostBackend` can drive either.
"""

from typing import Any

import numpy as np

from ..tools.arrays import equal_runs, expand_runs
from .formulas import FORMULAS, KERNELS
from .layouts import GROUP_SIZE
from .protocol import PointGrid
from .reference.fft import add_inverse_of_rows, can_transform, inverse_of_columns, transform_padded_columns
from .reference.near_surface import near_surface
from .reference.tiles import faces_near_tiles
from .reference.trees import halve, pair_nodes

__all__ = [
    "add_inverse_of_rows",
    "add_listed",
    "add_sum",
    "add_sum_on_lattice",
    "can_transform",
    "faces_near_tiles",
    "halve",
    "inverse_of_columns",
    "near_surface",
    "pair_nodes",
    "run_items",
    "transform_padded_columns",
]


def add_sum(formula: str, numbers: np.ndarray, blocks: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    """Add every block of a table, at points (n, 3), to `out` (width, n)."""
    for first, last in blocks:
        FORMULAS[formula].reference(numbers, first, last, points, out)


def add_sum_on_lattice(
    formula: str,
    numbers: np.ndarray,
    blocks: np.ndarray,
    spacing: np.ndarray,
    shape: np.ndarray,
    first: int,
    out: np.ndarray,
) -> None:
    """Do `add_sum` at the points of a grid, from its flat index `first` on. `spacing` is `PointGrid.numbers`."""
    grid = PointGrid(tuple(shape), *spacing)
    add_sum(formula, numbers, blocks, grid.points(slice(first, first + out.shape[1])), out)


def add_listed(
    formula: str, numbers: np.ndarray, bounds: np.ndarray, ranges: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    """Do `Backend.add_listed`. Each range of rows is taken once, for all the groups of points that list it."""
    group, position = expand_runs(bounds[:, 1] - bounds[:, 0])
    listed = ranges[bounds[group, 0] + position]
    order = np.lexsort(listed.T)
    # Offsets are below 2³¹, so this is one number for each distinct range.
    labels = listed[order] @ [2**31, 1]
    for run in equal_runs(labels):
        first, last = listed[order[run.start]]
        members = (GROUP_SIZE * group[order[run], None] + np.arange(GROUP_SIZE)).ravel()
        values = np.zeros((len(out), len(members)))
        FORMULAS[formula].reference(numbers, first, last, points[members], values)
        out[:, members] += values


def run_items(kernel: str, first: int, last: int, _scratch: int, arguments: list[Any]) -> None:
    """Do a kernel's items from `first` to before `last`. A count arrives as an array of no dimensions."""
    values = [value if value.ndim else int(value) for value in arguments]
    KERNELS[kernel].reference(first, last, *values)
