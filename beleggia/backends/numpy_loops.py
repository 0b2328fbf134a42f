"""The calls of the compiled extension, answered by the NumPy reference."""

from typing import Any

import numpy as np

from ..tools.arrays import equal_runs, expand_runs
from .formulas import FORMULAS, KERNELS
from .layouts import GROUP_SIZE
from .protocol import PointGrid
from .reference.fft import add_inverse_of_rows, can_transform, inverse_of_columns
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
]


def add_sum(formula: str, numbers: np.ndarray, blocks: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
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
    add_sum(formula, numbers, blocks, PointGrid(tuple(shape), *spacing).points(slice(first, first + out.shape[1])), out)


def add_listed(
    formula: str, numbers: np.ndarray, bounds: np.ndarray, ranges: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    """Each range of rows is taken once, for all the groups of points that list it."""
    group, position = expand_runs(bounds[:, 1] - bounds[:, 0])
    wanted = ranges[bounds[group, 0] + position]
    order = np.lexsort(wanted.T)
    for run in equal_runs(wanted[order] @ [2**31, 1]):
        own = (GROUP_SIZE * group[order[run], None] + np.arange(GROUP_SIZE)).ravel()
        values = np.zeros((len(out), len(own)))
        FORMULAS[formula].reference(numbers, *wanted[order[run.start]], points[own], values)
        out[:, own] += values


def run_items(kernel: str, first: int, last: int, _room: int, arguments: list[Any]) -> None:
    KERNELS[kernel].reference(first, last, *(value if value.ndim else int(value) for value in arguments))
