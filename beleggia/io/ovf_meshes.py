"""The header of an OVF file is turned here into the position and the size of its cells.

A rectangular mesh states that twice along each axis: by `base`, the first cell's centre, with `stepsize` and `nodes`;
and by the bounds `min` and `max`. Writers do not all keep the two in step. An irregular mesh lists each cell's centre.
Both become an array of equal boxes. Whatever had to be decided on the way is added to `notes`, for the user.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from ..tools.errors import InputError
from ..tools.memory import require_memory
from .words import parse_floats

# Below this, volumes and their products with fields stay well within the range of float64.
LARGEST_LENGTH = 1e60
# Positions closer than this fraction of a cell count as equal. Six digits place the last of 4,000 cells this well.
SAME_PLACE = 0.02
# A gap below this share of the widest gap is rounding. It is `SAME_PLACE` of a cell if the widest spans 50 cells.
NEGLIGIBLE_GAP = SAME_PLACE / 50
# An irregular mesh is read into a full array. A thin ring or shell fills far more of its bounds than one part in this.
MOST_CELLS_PER_POINT = 10_000
# The array of float64, and its copy that the header's multiplier scales.
BYTES_PER_VALUE = 16.0


class OvfCells(NamedTuple):
    """Equal boxes with m `values` each, (nx, ny, nz, m). `low` is their lowest corner, and `spacing` their sides."""

    values: np.ndarray
    low: np.ndarray
    spacing: np.ndarray


class AxisHeader(NamedTuple):
    """The header's `base`, `stepsize`, `min` and `max` along one axis, with None for what it leaves out."""

    name: str
    base: float | None
    step: float | None
    low: float | None
    high: float | None

    @classmethod
    def of(cls, header: dict[str, str], axis: str) -> "AxisHeader":
        return cls(axis, *(_length(header, axis + key) for key in ("base", "stepsize", "min", "max")))

    @property
    def extent(self) -> float:
        """The distance between the bounds, or zero if there are none."""
        return 0.0 if self.low is None or self.high is None else max(self.high - self.low, 0.0)


def _length(header: dict[str, str], key: str) -> float | None:
    if not header.get(key):
        return None
    value = float(parse_floats([header[key]], f"the header's lengths, such as {key},")[0])
    if not abs(value) < LARGEST_LENGTH:
        raise InputError(f"the OVF header's lengths must be finite; got {value} for {key}")
    return value


def rectangular(header: dict[str, str], values: np.ndarray, notes: list[str]) -> OvfCells:
    """Place the values of a rectangular mesh, (nx, ny, nz, m)."""
    low = np.zeros(3)
    spacing = np.zeros(3)
    conflicts: list[str] = []
    for axis, name in enumerate("xyz"):
        stated = AxisHeader.of(header, name)
        count = values.shape[axis]
        step = stated.step or stated.extent / count
        if not step and count > 1:
            raise InputError(f"the OVF header must give {name}stepsize, the cells' size; it is zero or missing")
        if step < 0:
            # The cells are listed from the far end.
            values = np.flip(values, axis)
            if stated.base is not None:
                stated = stated._replace(base=stated.base + (count - 1) * step)
        spacing[axis] = abs(step)
        low[axis] = _lowest_wall(stated, abs(step), count, conflicts)
    if conflicts:
        notes.append(f"its header contradicts itself: {'; '.join(conflicts)}")
    return OvfCells(values, low, spacing)


def _lowest_wall(stated: AxisHeader, step: float, count: int, conflicts: list[str]) -> float:
    """Return where the cells start along an axis: half a step before the base, or at `min`.

    If the bounds are `count` steps apart, `min` outweighs the base. That is a conflict unless the base is the first
    cell's centre or its corner. Otherwise the base decides, and bounds more than half a cell off are a conflict.
    """
    name = stated.name
    if stated.base is not None:
        wall = stated.base - step / 2
    elif stated.low is not None:
        wall = stated.low
    else:
        raise InputError(f"the OVF header must give {name}base or {name}min")
    if stated.low is None or not stated.extent:
        return wall

    tolerance = SAME_PLACE * step
    if abs(stated.extent - count * step) <= tolerance:
        if abs(wall - stated.low) <= tolerance:
            return wall
        # Some writers give the first cell's corner as the base, and mean the same cells.
        base = wall + step / 2
        is_base_at_corner = abs(base - stated.low) <= tolerance
        if not is_base_at_corner:
            conflicts.append(f"{name}base does not fit {name}min and {name}max, which are used")
        return stated.low
    # Spirit's bounds are those of the centres, and so lie half a cell inside.
    misfit = max(abs(wall - stated.low), abs(wall + count * step - stated.low - stated.extent))
    if misfit > step / 2 + tolerance:
        conflicts.append(f"{name}min and {name}max do not fit {name}stepsize and {name}nodes, which are used")
    return wall


def irregular(header: dict[str, str], centres: np.ndarray, values: np.ndarray, notes: list[str]) -> OvfCells:
    """Put the cells with these centres, (n, 3), and values, (n, m), on their grid. Its other cells get zeros."""
    if not (np.abs(centres) < LARGEST_LENGTH).all():
        raise InputError("the points' coordinates must be finite")
    low = np.zeros(3)
    spacing = np.zeros(3)
    indices = np.zeros(centres.shape, int)
    for axis, name in enumerate("xyz"):
        stated = AxisHeader.of(header, name)
        coordinates = centres[:, axis]
        step = abs(stated.step or 0.0) or _step_between(coordinates, stated, notes)
        low[axis] = coordinates.min() - step / 2
        spacing[axis] = step
        if not step:
            # This is a single layer of unknown thickness.
            continue
        indices[:, axis] = _cell_indices(coordinates, step, name, notes)
        # The header has more digits than float32 points.
        if stated.low is not None and abs(stated.low - low[axis]) <= SAME_PLACE * step:
            low[axis] = stated.low
    return OvfCells(_full_array(indices, values), low, spacing)


def _cell_indices(coordinates: np.ndarray, step: float, axis_name: str, notes: list[str]) -> np.ndarray:
    """Return how many steps each centre lies from the lowest one, along one axis."""
    if np.ptp(coordinates) > MOST_CELLS_PER_POINT * len(coordinates) * step:
        raise InputError(f"the points must be the centres of cells; they lie far more than {axis_name}stepsize apart")
    in_steps = (coordinates - coordinates.min()) / step
    indices = np.rint(in_steps).astype(int)
    if np.abs(in_steps - indices).max() > SAME_PLACE:
        raise InputError(
            f"the points of an irregular mesh must be the centres of equal boxes; "
            f"along {axis_name} they do not lie whole steps of {step:.6g} apart"
        )
    if np.gcd.reduce(indices) > 1:
        notes.append(f"its cells are {axis_name}stepsize wide, which leaves gaps between all of them")
    return indices


def _full_array(indices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return an array (nx, ny, nz, m) that has the values, (n, m), at the indices, (n, 3), and zeros elsewhere."""
    shape = (indices.max(axis=0) + 1).tolist()
    cell_count = prod(shape)
    point_count, width = values.shape
    if cell_count > MOST_CELLS_PER_POINT * point_count:
        raise InputError(f"{point_count:,} points are too few to be read as an array of {cell_count:,} cells")
    require_memory(BYTES_PER_VALUE * cell_count * width, f"an array of {cell_count:,} cells")
    flat_indices = np.ravel_multi_index(tuple(indices.T), shape)
    if len(np.unique(flat_indices)) < point_count:
        raise InputError("the points of an irregular mesh must not repeat; two lie in one cell")
    array = np.zeros((*shape, width))
    array[tuple(indices.T)] = values
    return array


def _step_between(coordinates: np.ndarray, stated: AxisHeader, notes: list[str]) -> float:
    """Find the cells' size from their centres, since an irregular mesh need not state it."""
    gaps = np.diff(np.unique(coordinates))
    if not len(gaps):
        return stated.extent
    # Rounding may give one layer's points slightly different coordinates. Such tiny gaps are no steps.
    smallest_gap = gaps[gaps > NEGLIGIBLE_GAP * gaps.max()].min()
    span = float(np.ptp(coordinates))
    step = span / round(span / smallest_gap)
    if abs(span + step - stated.extent) > SAME_PLACE * step:
        notes.append(f"it has no {stated.name}stepsize, so the least distance between its points, {step:.6g}, is used")
    return step
