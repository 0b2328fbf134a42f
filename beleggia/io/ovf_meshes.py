"""Where the cells of an OVF file lie.

A rectangular mesh states that twice along each axis: by `base`, the first cell's centre, with `stepsize` and `nodes`;
and by the bounds `min` and `max`. Writers do not all keep the two in step. An irregular mesh lists each cell's centre.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from ..tools.errors import InputError
from ..tools.memory import require_memory
from .words import numbers

# Below this, the fifth power of a length does not overflow.
LARGEST_LENGTH = 1e60
# In cells. Six digits or float32 place the last of 4,000 cells this well.
SAME_PLACE = 0.02
# An irregular mesh is read into a full array. A thin ring or shell fills far more of its bounds than one part in this.
MOST_CELLS_PER_POINT = 10_000


class Cells(NamedTuple):
    """Equal boxes: their values, (nx, ny, nz, m), their lowest corner and their sides."""

    values: np.ndarray
    low: np.ndarray
    spacing: np.ndarray


class AxisHeader(NamedTuple):
    """What the header states along one axis, with None for what it leaves out."""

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
    value = float(numbers([header[key]], f"the header's lengths, such as {key},")[0])
    if not abs(value) < LARGEST_LENGTH:
        raise InputError(f"the OVF header's lengths must be finite; got {value} for {key}")
    return value


def rectangular(header: dict[str, str], values: np.ndarray, notes: list[str]) -> Cells:
    low, spacing = np.zeros((2, 3))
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
            stated = stated._replace(base=None if stated.base is None else stated.base + (count - 1) * step)
        spacing[axis] = abs(step)
        low[axis] = _lowest_wall(stated, abs(step), count, conflicts)
    if conflicts:
        notes.append(f"its header contradicts itself: {'; '.join(conflicts)}")
    return Cells(values, low, spacing)


def _lowest_wall(stated: AxisHeader, step: float, count: int, conflicts: list[str]) -> float:
    """Return where the cells start along an axis. Bounds that fit them exactly outweigh the base."""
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
        if abs(wall + step / 2 - stated.low) > tolerance:
            conflicts.append(f"{name}base does not fit {name}min and {name}max, which are used")
        return stated.low
    # Spirit's bounds are those of the centres, and so lie half a cell inside.
    misfit = max(abs(wall - stated.low), abs(wall + count * step - stated.low - stated.extent))
    if misfit > step / 2 + tolerance:
        conflicts.append(f"{name}min and {name}max do not fit {name}stepsize and {name}nodes, which are used")
    return wall


def irregular(header: dict[str, str], centres: np.ndarray, values: np.ndarray, notes: list[str]) -> Cells:
    """Put the listed cells on their lattice. Those that are not listed get zeros."""
    if not (np.abs(centres) < LARGEST_LENGTH).all():
        raise InputError("the points' coordinates must be finite")
    low, spacing = np.zeros((2, 3))
    places = np.zeros(centres.shape, int)
    most_cells = MOST_CELLS_PER_POINT * len(centres)
    for axis, name in enumerate("xyz"):
        stated = AxisHeader.of(header, name)
        along = centres[:, axis]
        step = abs(stated.step or 0.0) or _step_between(along, stated, notes)
        low[axis] = along.min() - step / 2
        spacing[axis] = step
        if not step:
            continue
        if np.ptp(along) > most_cells * step:
            raise InputError(f"the points must be the centres of cells; they lie far more than {name}stepsize apart")
        in_steps = (along - along.min()) / step
        places[:, axis] = np.rint(in_steps)
        if np.abs(in_steps - places[:, axis]).max() > SAME_PLACE:
            raise InputError(
                f"the points of an irregular mesh must be the centres of equal boxes; "
                f"along {name} they do not lie whole steps of {step:.6g} apart"
            )
        if np.gcd.reduce(places[:, axis]) > 1:
            notes.append(f"its cells are {name}stepsize wide, which leaves gaps between all of them")
        # The header has more digits than float32 points.
        if stated.low is not None and abs(stated.low - low[axis]) <= SAME_PLACE * step:
            low[axis] = stated.low

    shape = (places.max(axis=0) + 1).tolist()
    if prod(shape) > most_cells:
        raise InputError(f"{len(centres):,} points are too few to be read as an array of {prod(shape):,} cells")
    require_memory(16.0 * prod(shape) * values.shape[1], f"an array of {prod(shape):,} cells")
    if len(np.unique(np.ravel_multi_index(tuple(places.T), shape))) < len(places):
        raise InputError("the points of an irregular mesh must not repeat; two lie in one cell")
    array = np.zeros((*shape, values.shape[1]))
    array[tuple(places.T)] = values
    return Cells(array, low, spacing)


def _step_between(coordinates: np.ndarray, stated: AxisHeader, notes: list[str]) -> float:
    """Find the cells' size from their centres, since an irregular mesh need not state it."""
    gaps = np.diff(np.unique(coordinates))
    if not len(gaps):
        return stated.extent
    # Rounding may give one layer's points slightly different coordinates.
    smallest_gap = gaps[gaps > SAME_PLACE**2 * gaps.max()].min()
    span = float(np.ptp(coordinates))
    step = span / round(span / smallest_gap)
    if abs(span + step - stated.extent) > SAME_PLACE * step:
        notes.append(f"it has no {stated.name}stepsize, so the least distance between its points, {step:.6g}, is used")
    return step
