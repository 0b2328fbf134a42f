"""A surface at ever finer levels, and the error that is left at one of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..tools.errors import InputError
from .double_layer import Fast, Matrices, Operator, dense
from .panels.close_pairs import ClosePairs
from .panels.layout import VERY_SLENDER, Bands, PanelLayout, layout_of, least_factor_of, orders_at, thickness_of
from .panels.panels import Panels
from .panels.quadrilaterals import Plane
from .panels.rings import Rings

LEVELS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16)
RING_LEVELS = (1, 2, 3, 4, 6, 8, 11, 16, 22)
# Nodes that are spent by default, and to meet a `tol`.
MATRIX_NODES, FAST_NODES, RINGS = (10_000, 18_000), (50_000, 400_000), (3500, 8000)
# The first two levels are always taken.
MOST_NODES = 1_500_000
# Up to so many nodes a matrix is faster than the fast sum. A slender body needs one, to be factored.
FEW_NODES, SLENDER = 7000, 0.03
SAFETY = 1.5
# Levels that are this cheap are taken until a tenth of the goal is met.
CHEAP_NODES, CHEAP_RINGS = 3300, 600


@dataclass(frozen=True, eq=False)
class Levels:
    """Of panels. `least_factor` is the least response to a uniform field, to which errors must be relative."""

    layout: PanelLayout
    thickness: float
    least_factor: float
    slimness: float  # the thickness over the size
    surface_tol: float
    sequence: ClassVar[tuple[int, ...]] = LEVELS
    cheap: ClassVar[int] = CHEAP_NODES

    @property
    def nbytes(self) -> int:
        return self.layout.rows.nbytes + self.layout.nodes_per_level.nbytes

    @property
    def order(self) -> float:
        # A slender body has so many nodes along each side that the error falls exponentially.
        return self.layout.order * (1.5 if self.least_factor < VERY_SLENDER and self.count(4) <= MATRIX_NODES[0] else 1)

    def count(self, level: int) -> int:
        return self.layout.count(level)

    def most_nodes(self, eager: bool) -> int:
        needs_matrix = self.layout.is_graded and (self.least_factor < SLENDER or self.count(4) <= MATRIX_NODES[1])
        return (MATRIX_NODES if needs_matrix else FAST_NODES)[eager]

    def affordable(self, eager: bool) -> list[int]:
        if (count := self.count(2)) > MOST_NODES:
            raise InputError(
                f"for chi other than 0 a surface may have at most {MOST_NODES // 4:,} faces; "
                f"got {count // 4:,}: coarsen it"
            )
        # Graded panels begin to converge at level 3.
        first = 3 if self.layout.is_graded and self.count(4) <= self.most_nodes(False) else 1
        levels = [level for level in self.sequence if level >= first]
        return [level for level in levels if level <= 2 or self.count(level) <= self.most_nodes(eager)]

    @property
    def goal(self) -> float:
        """The relative error that is aimed at by default."""
        return 1e-3 if self.least_factor < VERY_SLENDER else 1e-4

    def suffices(self, level: int, error: float) -> bool:
        following = next((own for own in self.sequence if own > level), level)
        return error <= self.goal / (10 if self.count(following) <= self.cheap else 1)

    def accuracy(self, level: int) -> float:
        """Of the sums at a level, relative: well below what is expected of its panels, and unlike the next level's."""
        return max(self.goal * (30 / level**4.5 if self.layout.is_graded else 0.2 / level**2.5), 1e-9)

    def surface(self, level: int) -> Panels | Rings:
        return self.layout.panels(level)

    def operator(self, surface: Panels | Rings, level: int, engine: Backend) -> Operator:
        assert isinstance(surface, Panels)
        wanted, count = self.accuracy(level) * max(self.least_factor, self.slimness / 3), self.count(level)
        close = ClosePairs(
            surface, max(wanted / (10 if self.layout.is_graded else 0.5), 1e-13), self.thickness, self.surface_tol
        )
        if count <= FEW_NODES or (count <= MATRIX_NODES[1] and (self.layout.is_graded or self.least_factor < SLENDER)):
            return dense(close, engine)
        return Fast(close, engine, max(10 * wanted, 1e-11))


@dataclass(frozen=True, eq=False)
class RingLevels(Levels):
    bands: Bands
    axes: np.ndarray
    sequence, cheap = RING_LEVELS, CHEAP_RINGS

    def count(self, level: int) -> int:
        return int(orders_at(self.bands.nodes_per_level, level).sum())

    def most_nodes(self, eager: bool) -> int:
        return RINGS[eager]

    @property
    def goal(self) -> float:
        return 1e-5

    def accuracy(self, level: int) -> float:
        return max(1e-4 / level**4, 1e-9)

    def surface(self, level: int) -> Rings:
        return Rings(self.bands, level, self.axes)

    def operator(self, surface: Panels | Rings, level: int, engine: Backend) -> Operator:
        assert isinstance(surface, Rings)
        return Matrices(surface.matrices())


def levels_of(body: Body, plane: Plane | None = None) -> Levels:
    """For one body in a uniform field."""
    measures = (
        layout_of(body, plane),
        thickness_of(body),
        least_factor_of(body),
        thickness_of(body) / body.local_size,
        body.edge_floor / 8,
    )
    return (
        Levels(*measures)
        if body.local_profile is None
        else RingLevels(*measures, Bands.of(body, plane), body.orientation)
    )


def remaining_error(levels: Sequence[int], changes: Sequence[np.ndarray], order: float) -> np.ndarray:
    """At the last of the levels, from the sizes of the changes between them.

    Each change is the fall of an error that goes as level^-order, or faster. The one before the last counts too,
    since two levels can agree by chance.
    """
    last = SAFETY * changes[-1] / min((levels[-1] / levels[-2]) ** order - 1, order - 1)
    return np.maximum(last, changes[-2] * (levels[-2] / levels[-3]) ** -10.0) if len(changes) > 1 else last
