"""Tetrahedra, each with its own magnetization."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...backends.formulas import BOTH_POTENTIALS
from ...backends.protocol import Backend
from ...geometry.frame import EPSILON, Frame
from ...geometry.inspection import Inspection, OverlapError
from ...geometry.intersections import refuse_crossings
from ...geometry.topology import group_rows
from ...numerics.adaptive import Integrals
from ...operators.evaluator import PointSum
from ...tools import arguments
from ...tools.arrays import dot, frozen, length
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.memory import require_memory
from .cell_set import Cells
from .part import Arrays

MOST_CELLS = 20_000_000
BYTES_PER_CELL = 700
# Wound outward, for a cell of positive volume.
WALLS = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)])
# The fast sum's errors at the edges differ in sign, and each is well below its bound.
OFFSETTING = 10


def checked_cells(cells: Any, count: int) -> np.ndarray:
    array = arguments.real_array("cells", cells)
    if array.ndim != 2 or array.shape[1] != 4 or not 1 <= len(array) <= MOST_CELLS:
        raise InputError(f"cells must be from 1 to {MOST_CELLS:,} tetrahedra, of shape (m, 4); got shape {array.shape}")
    if len(bad := np.flatnonzero(((array % 1 != 0) | (array < 0) | (array >= count)).any(axis=1))):
        raise InputError(f"cells must hold indices from 0 to {count - 1}; cell {bad[0]} is {array[bad[0]].tolist()}")
    return array.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Tetrahedra(Cells):
    """`points` are in the coordinates of `frame`, and every cell has a positive volume."""

    frame: Frame
    points: np.ndarray
    cells: np.ndarray
    M: np.ndarray
    kind = "tetrahedra"

    @classmethod
    def checked(cls, points: np.ndarray, cells: np.ndarray, M: np.ndarray) -> Self:
        require_memory(BYTES_PER_CELL * len(cells), f"{len(cells):,} cells")
        used = np.flatnonzero(np.bincount(cells.ravel(), minlength=len(points)))
        first, place = group_rows(points[used])
        welded = np.zeros(len(points), int)
        welded[used] = place
        frame, cells = Frame.around(points[used]), welded[cells]
        local = frame.local(points[used[first]])
        spokes = local[cells[:, 1:]] - local[cells[:, :1]]
        volumes, spans = _volumes(spokes), length(spokes).max(axis=1)
        if len(flat := np.flatnonzero(np.abs(volumes) <= 2 * spans**2 * (4 * EPSILON + frame.resolution))):
            place_text = arguments.place_text(frame.world(local[cells[flat[0], 0]]))
            raise InputError(
                f"a cell must have a volume; {len(flat):,} are flat, the first being cell {flat[0]} at {place_text}"
            )
        cells[volumes < 0] = cells[volumes < 0][:, [1, 0, 2, 3]]
        part = cls(frame, frozen(local), frozen(cells), frozen(M.copy()))
        corners, _, before = part._all_walls
        try:
            refuse_crossings(local[corners[before < 0]], Inspection(frame, local, EPSILON))
        except OverlapError as error:
            raise InputError(f"cells must not overlap, and {error}") from None
        return part

    @cached_property
    def _all_walls(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        corners = self.cells[:, WALLS].reshape(-1, 3)
        a, b, c = corners.T
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        keys = [low, a + b + c - low - high, high]
        keys = [low << 42 | keys[1] << 21 | high] if len(self.points) <= 2**21 else keys
        order = np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys)
        same = np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys])
        first, second = order[:-1][same], order[1:][same]
        is_even = (a < b) ^ (b < c) ^ (a < c)
        # Two cells on the same side of a wall overlap. Of three at one wall, two are.
        if (clash := is_even[first] == is_even[second]).any() or (same[1:] & same[:-1]).any():
            at = np.flatnonzero(clash if clash.any() else np.append(first[1:] == second[:-1], False))[0]
            one, other = sorted((first[at] // 4, second[at + (not clash.any())] // 4))
            what = "repeats" if set(self.cells[one]) == set(self.cells[other]) else "overlaps"
            raise InputError(f"cells must not repeat or overlap; cell {other} {what} cell {one}")
        before, kept = np.full(len(corners), -1), np.ones(len(corners), bool)
        before[first], kept[second] = second // 4, False
        return corners[kept], np.flatnonzero(kept) // 4, before[kept]

    def _walls(self, wanted: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        corners, behind, before = self._all_walls
        kept = slice(None) if wanted == "all" else (self._with_air[behind] != self._with_air[before]).any(axis=1)
        return corners[kept], behind[kept], before[kept]

    def _points(self, frame: Frame) -> np.ndarray:
        return (self.frame.origin - frame.origin + self.frame.unit * self.points) / frame.unit

    @cached_property
    def volumes(self) -> np.ndarray:
        return _volumes(self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]) * self.frame.unit**3

    @property
    def bounds(self) -> np.ndarray:
        return self.frame.world(np.array([self.points.min(axis=0), self.points.max(axis=0)]))

    def arrows(self) -> np.ndarray:
        return self.frame.world(self.points[self.cells].mean(axis=1))

    def own_fields(self, engine: Backend, allowed: float) -> None:
        return None

    def own_energy(self, engine: Backend, allowed: float) -> float:
        """As in factors/surface.py, the growth with the scale carries it to the edges. There it needs φ and A."""
        if not (faces := self.faces(self.frame)):
            return 0.0
        poles, (_, behind, before) = faces.poles(self.frame), self._walls("jumps")
        facets, centre, allowed = poles.facets, poles.bounds.mean(axis=0), 3 * allowed / self.frame.unit**3
        density, heights = poles.strengths[:, 0], dot(facets.centres - centre, facets.normals)
        # The flux of H through a wall is that of B, which is the circulation of A, less that of M.
        through = dot(self._with_air[behind] + self._with_air[before], facets.normals) / 2
        from_walls = float((density * heights * facets.areas) @ through)

        (lengths, tangents, outward), (edge, first) = facets.edge_frames(), facets.edges
        start, charge = facets.points[facets.start], density[facets.face] * lengths
        terms = (
            np.column_stack([dot(start - centre, outward), -heights[facets.face, None] * tangents]) * charge[:, None]
        )
        weights = np.column_stack([np.bincount(edge, column) for column in terms.T])
        start, sides, gains = start[first], facets.sides[first], length(weights)
        pointwise, largest = 0.3 * OFFSETTING * allowed / max(gains.sum(), 1e-300), np.abs(self.M).max()
        potentials = PointSum([poles], BOTH_POTENTIALS, engine, min(10 * pointwise / largest, 1e-3), 9 * len(first))

        def integrand(own: np.ndarray, along: np.ndarray) -> np.ndarray:
            places = start[own, None] + along[..., None] * sides[own, None]
            values = potentials.within(places.reshape(-1, 3), pointwise).T.reshape(*along.shape, 4)
            return values @ weights[own, :, None]

        noise = (8 * EPSILON * largest + pointwise / OFFSETTING) * gains
        from_edges = Integrals(integrand, noise, order=4).to(10 * allowed)[0][0, 0]
        return float(from_walls + from_edges) / 3 * self.frame.unit**3

    def moved(self, matrix: np.ndarray | None, shift: np.ndarray) -> Self:
        turn = np.eye(3) if matrix is None else matrix
        frame = Frame(turn @ self.frame.origin + shift, self.frame.unit)
        return type(self)(frame, frozen(self.points @ turn.T), self.cells, frozen(self.M @ turn.T))

    def state(self) -> Arrays:
        frame = np.append(self.frame.origin, self.frame.unit)
        return {"frame": frame, "points": self.points, "cells": self.cells, "M": self.M}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        points, (*origin, unit) = arguments.vectors("points", state["points"]).reshape(-1, 3), state["frame"]
        cells = checked_cells(state["cells"], len(points))
        M = arguments.vectors("M", state["M"]).reshape(len(cells), 3)
        return cls(Frame(arguments.vector("origin", origin), float(unit)), frozen(points), frozen(cells), frozen(M))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.frame, self.points, self.cells, self.M)


def _volumes(spokes: np.ndarray) -> np.ndarray:
    return dot(np.cross(spokes[:, 0], spokes[:, 1]), spokes[:, 2]) / 6
