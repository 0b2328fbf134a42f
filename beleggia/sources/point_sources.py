"""Dipoles and current elements on nodes, and their sums."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..backends.formulas import CURL_TERMS_OF_A, MOMENTS, SOLID_ANGLES, Formula, Quantity
from ..backends.protocol import Backend, Table
from ..operators.multipole.expansions import order_for
from ..operators.multipole.multipole_sum import FastSum
from ..tools.arrays import expand_runs, length
from ..tools.caching import cached_property
from .flat_faces import triangle_moments

LEAF = 32
# The fast sum costs as much as so many pairs for each node and each point.
PAIRS_PER_ITEM = 2500
# A dipole's moments are those of two poles this fraction of its leaf's radius from it.
HALF_LENGTH = 1e-4


@dataclass(frozen=True, eq=False)
class PointSources(ABC):
    places: np.ndarray
    strengths: np.ndarray  # (nodes, 3), over 4π
    quantity: ClassVar[Quantity]
    is_dipolar: ClassVar[bool] = False

    def __len__(self) -> int:
        return len(self.places)

    @property
    def spheres(self) -> np.ndarray:
        return np.pad(self.places, ((0, 0), (0, 1)))

    @property
    def charges(self) -> np.ndarray:
        return np.abs(self.strengths).max(axis=1)

    @property
    @abstractmethod
    def table(self) -> np.ndarray:
        """See kernels/point_sources.h."""

    def formula(self, quantity: Quantity) -> Formula:
        return quantity.flat

    def rows(self, engine: Backend, chosen: np.ndarray, clusters: np.ndarray) -> tuple[Any, np.ndarray]:
        return engine.upload(self.table[chosen].ravel()), self.table.shape[1] * np.arange(len(chosen) + 1)

    def moments(self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int) -> Any:
        return _moments(engine, self.places[members], self.strengths[members], bounds, spheres, order)

    def summed(self, points: np.ndarray, engine: Backend, tol: float, size: float) -> np.ndarray:
        """(width, points), within `tol` of `size`."""
        if len(self) * len(points) > PAIRS_PER_ITEM * (len(self) + len(points)):
            return FastSum(self, self.quantity, engine, order_for(tol), LEAF)(points, tol * size)
        numbers, offsets = self.rows(engine, np.arange(len(self)), np.zeros(0))
        return engine.evaluate([Table.of_items(self.quantity.flat, numbers, offsets, np.ones(len(self)))], points)


def _moments(
    engine: Backend, places: np.ndarray, charges: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int
) -> Any:
    """A point is a triangle of three equal corners."""
    every = np.arange(len(places), dtype=np.int32)
    surface = places, np.repeat(every, 3).reshape(-1, 3), charges
    return triangle_moments(engine, MOMENTS, surface, (every, bounds, spheres), order)


@dataclass(frozen=True, eq=False)
class Dipoles(PointSources):
    normals: np.ndarray
    surface_tol: float
    quantity, is_dipolar = SOLID_ANGLES, True

    @cached_property
    def table(self) -> np.ndarray:
        return np.column_stack([self.places, self.normals, np.full(len(self), self.surface_tol), self.strengths])

    def moments(self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int) -> Any:
        steps = HALF_LENGTH * np.maximum(spheres[expand_runs(np.diff(bounds))[0], 3], 1e-8)[:, None, None] * [[-1], [1]]
        places = self.places[members, None] + steps * self.normals[members, None]
        charges = self.strengths[members, None] / (-2 * steps)
        return _moments(engine, places.reshape(-1, 3), charges.reshape(-1, 3), 2 * bounds, spheres, order)


@dataclass(frozen=True, eq=False)
class Currents(PointSources):
    quantity = CURL_TERMS_OF_A

    @cached_property
    def table(self) -> np.ndarray:
        return np.hstack([self.places, self.strengths])

    def field(self, points: np.ndarray, engine: Backend, tol: float, size: float) -> np.ndarray:
        """Biot and Savart's, (points, 3)."""
        slopes = self.summed(points, engine, tol, size)
        return (slopes[:3] - slopes[3:]).T


def angles_of(offsets: np.ndarray, areas: np.ndarray, surface_tol: float) -> np.ndarray:
    """The solid angles over 4π of area vectors at these offsets, as `Dipoles` sums them."""
    seen, squares = np.einsum("...i,...i->...", offsets, areas), np.einsum("...i,...i->...", offsets, offsets) + 1e-60
    return np.where(np.abs(seen) < surface_tol * length(areas), 0, seen) / (4 * np.pi * squares * np.sqrt(squares))
