"""A mesh of tetrahedra, each with its own magnetization."""

from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np

from ...backends.layouts import FACE_CORNERS
from ...backends.protocol import Backend
from ...bodies.group import AIR
from ...bodies.self_overlap import find_self_overlap, uncertainty_of_cells
from ...geometry.frame import EPSILON, Frame
from ...geometry.mesh import Mesh
from ...geometry.topology import group_rows
from ...integrals.over_cells import energy_of_cells
from ...numerics.estimate import Estimate
from ...sources.distribution import Distribution
from ...tools import arguments
from ...tools.arrays import dot, frozen, length
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.memory import require_memory
from .cell_set import CellSet, Walls
from .part import Arrays

# Checking a cell and finding its walls takes this much memory, so the most cells take 14 GB.
BYTES_PER_CELL = 700
MOST_CELLS = 20_000_000
# Three indices of this many bits fit in one integer, which sorts several times faster than three.
BITS_PER_INDEX = 21


def checked_cells(cells: Any, point_count: int) -> np.ndarray:
    array = arguments.real_array("cells", cells)
    if array.ndim != 2 or array.shape[1] != 4 or not 1 <= len(array) <= MOST_CELLS:
        raise InputError(f"cells must be from 1 to {MOST_CELLS:,} tetrahedra, of shape (m, 4); got shape {array.shape}")
    bad = np.flatnonzero(((array % 1 != 0) | (array < 0) | (array >= point_count)).any(axis=1))
    if len(bad):
        raise InputError(
            f"cells must hold indices from 0 to {point_count - 1}; cell {bad[0]} is {array[bad[0]].tolist()}"
        )
    return array.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Tetrahedra(CellSet):
    frame: Frame
    points: np.ndarray  # in the local coordinates of `frame`
    cells: np.ndarray  # each wound so that its volume is positive
    M: np.ndarray

    kind = "tetrahedra"
    walls_of_cell = FACE_CORNERS
    tetrahedra_of_cell = np.arange(4)[None]

    @classmethod
    def checked(cls, points: np.ndarray, cells: np.ndarray, M: np.ndarray) -> Self:
        """Weld equal points and wind the cells alike. Flat cells and cells that overlap are refused."""
        require_memory(BYTES_PER_CELL * len(cells), f"{len(cells):,} cells")
        used = np.flatnonzero(np.bincount(cells.ravel(), minlength=len(points)))
        distinct, number_of_used = group_rows(points[used])
        welded_number = np.zeros(len(points), int)
        welded_number[used] = number_of_used
        frame = Frame.around(points[used])
        local_points = frame.local(points[used[distinct]])
        part = cls(frame, frozen(local_points), frozen(_wound(welded_number[cells], local_points, frame)), M.copy())

        place = find_self_overlap(part._outer_surface(), frame)
        if place is not None:
            raise InputError(f"cells must not overlap, and some do near {arguments.place_text(place)}")
        return part

    @cached_property
    def _all_walls(self) -> Walls:
        """Each wall once. Every cell has its own copy of its four walls, and copy number s is of the cell s // 4."""
        corners = self.cells[:, FACE_CORNERS].reshape(-1, 3)
        order, equals_next = _sorted_triangles(corners, len(self.points))
        first, second = order[:-1][equals_next], order[1:][equals_next]

        a, b, c = corners.T
        # This is the parity of the permutation that sorts a wall's corners, and so tells its winding.
        is_even = (a < b) ^ (b < c) ^ (a < c)
        # Two cells that wind a wall alike lie on the same side of it.
        for pair in np.flatnonzero(is_even[first] == is_even[second])[:1]:
            self._refuse_pair(first[pair] // 4, second[pair] // 4)
        # That compared only neighbours. If three copies of a wall alternate, the first and the third are alike.
        for pair in np.flatnonzero(first[1:] == second[:-1])[:1]:
            self._refuse_pair(first[pair] // 4, second[pair + 1] // 4)

        in_front = np.full(len(corners), AIR)
        in_front[first] = second // 4
        is_kept = np.ones(len(corners), bool)
        is_kept[second] = False
        return Walls(corners[is_kept], np.flatnonzero(is_kept) // 4, in_front[is_kept])

    def _outer_surface(self) -> Mesh:
        """Return the walls that have a cell on only one side."""
        walls = self._all_walls
        return Mesh(self.points, walls.corners[walls.in_front == AIR])

    @property
    def uncertainties(self) -> np.ndarray:
        return np.array([uncertainty_of_cells(self._outer_surface(), self.frame) * self.frame.unit])

    def _refuse_pair(self, first: int, second: int) -> NoReturn:
        first, second = sorted((first, second))
        what = "repeats" if set(self.cells[first]) == set(self.cells[second]) else "overlaps"
        raise InputError(f"cells must not repeat or overlap; cell {second} {what} cell {first}")

    def walls(self, only_with_jump: bool) -> Walls:
        walls = self._all_walls
        return walls.where(self.has_jump(walls.behind, walls.in_front)) if only_with_jump else walls

    def cell_corners(self, frame: Frame) -> np.ndarray:
        return self.points_in(frame)[self.cells]

    def points_in(self, frame: Frame) -> np.ndarray:
        return frame.carried_from(self.frame, self.points)

    @cached_property
    def volumes(self) -> np.ndarray:
        return _signed_volumes(_spokes(self.cells, self.points)) * self.frame.unit**3

    @cached_property
    def bounds(self) -> np.ndarray:
        return self.frame.world(np.array([self.points.min(axis=0), self.points.max(axis=0)]))

    def region_centres(self) -> np.ndarray:
        return self.frame.world(self.points[self.cells].mean(axis=1))

    def mean_H_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        distributions = []
        if faces := self.faces(self.frame):
            jumps = self.M_with_air[faces.behind] - self.M_with_air[faces.in_front]
            distributions.append(Distribution(faces.as_sources(self.frame), jumps))
        return self.mean_H_of(distributions, self.frame, backend, allowed_error)

    def energy_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        """An integral along the edges is much cheaper than the mean fields, which need one over all walls."""
        if not (faces := self.faces(self.frame)):
            return Estimate(0.0)
        unit_volume = self.frame.unit**3
        M_behind, M_in_front = self.M_with_air[faces.behind], self.M_with_air[faces.in_front]
        energy = energy_of_cells(
            faces.as_sources(self.frame), M_behind, M_in_front, backend, allowed_error / unit_volume
        )
        return energy.times(unit_volume)

    def moved(self, rotation: np.ndarray | None, shift: np.ndarray) -> Self:
        turn = np.eye(3) if rotation is None else rotation
        frame = Frame(turn @ self.frame.origin + shift, self.frame.unit)
        return type(self)(frame, frozen(self.points @ turn.T), self.cells, self.M @ turn.T)

    def state(self) -> Arrays:
        frame = np.append(self.frame.origin, self.frame.unit)
        return {"frame": frame, "points": self.points, "cells": self.cells, "M": self.M}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        *origin, unit = state["frame"]
        points = arguments.vectors("points", state["points"]).reshape(-1, 3)
        cells = checked_cells(state["cells"], len(points))
        M = arguments.vectors("M", state["M"]).reshape(len(cells), 3)
        return cls(Frame(arguments.vector("origin", origin), float(unit)), frozen(points), frozen(cells), M)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.frame, self.points, self.cells, self.M)


def _spokes(cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the three edges that leave each cell's first corner."""
    return points[cells[:, 1:]] - points[cells[:, :1]]


def _signed_volumes(spokes: np.ndarray) -> np.ndarray:
    return dot(np.cross(spokes[:, 0], spokes[:, 1]), spokes[:, 2]) / 6


def _wound(cells: np.ndarray, points: np.ndarray, frame: Frame) -> np.ndarray:
    """Swap two corners of each cell whose volume is negative. Refuse a cell whose volume is lost in round-off."""
    spokes = _spokes(cells, points)
    volumes = _signed_volumes(spokes)
    # Rounding moves a corner by a few units in the last place, and the volume by that times a face's area.
    round_off = 2 * length(spokes).max(axis=1) ** 2 * (4 * EPSILON + frame.resolution)
    flat = np.flatnonzero(np.abs(volumes) <= round_off)
    if len(flat):
        place = arguments.place_text(frame.world(points[cells[flat[0], 0]]))
        raise InputError(
            f"a cell must have a volume; {len(flat):,} are flat, the first being cell {flat[0]} at {place}"
        )
    return np.where(volumes[:, None] < 0, cells[:, [1, 0, 2, 3]], cells)


def _sorted_triangles(corners: np.ndarray, point_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort triangles so that those with the same corners are neighbours. Return the order, and which equal the next."""
    a, b, c = corners.T
    lowest = np.minimum(np.minimum(a, b), c)
    highest = np.maximum(np.maximum(a, b), c)
    middle = a + b + c - lowest - highest
    if point_count <= 2**BITS_PER_INDEX:
        keys = [(lowest << BITS_PER_INDEX | middle) << BITS_PER_INDEX | highest]
        order = np.argsort(keys[0])
    else:
        keys = [lowest, middle, highest]
        order = np.lexsort(keys)
    return order, np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys])
