"""A surface at ever finer levels: which levels can be afforded, how accurate each must be, and its operator.

A level multiplies the number of nodes along each side of every panel. The panels themselves stay the same.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .. import calibration
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..tools.errors import InputError
from .double_layer import DenseDoubleLayer, DoubleLayer, MultipoleDoubleLayer
from .panels.bands import Bands
from .panels.close_pairs import ClosePairs
from .panels.grading import FIRST_ESTIMATED_LEVEL, FIRST_GRADED_LEVEL, orders_at
from .panels.layout import layout_of
from .panels.panel_layout import PanelLayout
from .panels.panels import Panels
from .panels.rings import Rings
from .panels.section_plane import SectionPlane
from .panels.slenderness import SLENDER, VERY_SLENDER, least_factor_of, thickness_of


class NodeLimits(NamedTuple):
    by_default: int
    to_meet_tol: int

    def most(self, has_tol: bool) -> int:
        return self.to_meet_tol if has_tol else self.by_default


# Each limit is set by time: by default some seconds, and for a `tol` about a minute. A matrix of 18,000 nodes also
# takes 2.6 GB. The matrix's limits also decide which bodies get a matrix, so raising them moves some bodies from
# `MULTIPOLE_NODES` to these lower limits.
MATRIX_NODES = NodeLimits(10_000, 18_000)
MULTIPOLE_NODES = NodeLimits(50_000, 400_000)
# These count rings, as the rows of their matrices do.
RING_NODES = NodeLimits(3500, 8000)
# Two levels are always solved, so the second must fit in memory. It has four nodes on each face of a smooth mesh.
MOST_NODES = 1_500_000
# Up to this many nodes, a matrix is faster than the multipole sum.
FEW_NODES = 7000
# Along a very slender body each side has so many nodes that the error falls exponentially: like this times the order.
SLENDER_ORDER_GAIN = 1.5
# Levels that are cheap are taken until the error is this far below the goal.
CHEAP_LEVEL_MARGIN = 10
# Sums and solutions are not asked for a better relative accuracy than the first, nor integrals over panels and the
# multipole sum for a better absolute one than the other two. Each is about what round-off leaves.
BEST_ACCURACY = 1e-9
BEST_PANEL_ACCURACY = 1e-13
BEST_MULTIPOLE_ACCURACY = 1e-11
# On the surface of a soft body, points are told apart this much more finely than a user's points are.
SURFACE_TOL_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Discretization:
    """Panels of any shape. Lengths are local."""

    layout: PanelLayout
    thickness: float  # of the thinnest body
    least_factor: float  # about the least of any N or 1 - N, to which errors must be relative
    thickness_over_size: float
    surface_tol: float

    # Each level has about 1.6 times the nodes of the one before, once they are no longer consecutive.
    all_levels: ClassVar[tuple[int, ...]] = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16)
    # A level of up to this many nodes takes a fraction of a second.
    cheap_nodes: ClassVar[int] = 3300

    @property
    def nbytes(self) -> int:
        return self.layout.rows.nbytes + self.layout.nodes_per_level.nbytes

    def node_count(self, level: int) -> int:
        return self.layout.count(level)

    @property
    def convergence_order(self) -> float:
        """The error falls at least as level^-convergence_order."""
        if self.least_factor < VERY_SLENDER and self._affords_estimate_by_default():
            return SLENDER_ORDER_GAIN * self.layout.convergence_order
        return self.layout.convergence_order

    def _needs_matrix(self, nodes: int) -> bool:
        """Return whether a level of so many nodes gets a matrix rather than the multipole sum."""
        if nodes <= FEW_NODES:
            return True
        # The many close pairs of graded panels suit the multipole sum badly, and a slender body needs LU factors.
        prefers_matrix = self.layout.is_graded or self.least_factor < SLENDER
        return prefers_matrix and nodes <= MATRIX_NODES.to_meet_tol

    def _node_limits(self) -> NodeLimits:
        """Return how many nodes a level may have. That depends on whether FIRST_ESTIMATED_LEVEL fits a matrix:

            panels      that level    body            limits
            ungraded    either        any             MULTIPOLE_NODES
            graded      fits          very slender    MATRIX_NODES, raised to admit that level
            graded      fits          any other       MATRIX_NODES
            graded      is too large  slender         MATRIX_NODES
            graded      is too large  stout           MULTIPOLE_NODES

        The limits bound time, and a large matrix is slow. So by default a stout body stops short of that level if it
        lies between the two MATRIX_NODES, while one with more nodes reaches it by the multipole sum.
        """
        if not self.layout.is_graded:
            return MULTIPOLE_NODES
        estimate_nodes = self.node_count(FIRST_ESTIMATED_LEVEL)
        if estimate_nodes > MATRIX_NODES.to_meet_tol:
            return MATRIX_NODES if self.least_factor < SLENDER else MULTIPOLE_NODES
        if self.least_factor < VERY_SLENDER:
            # Below that level a very slender body has no right digit, so it is taken even if it is slow.
            return MATRIX_NODES._replace(by_default=max(MATRIX_NODES.by_default, estimate_nodes))
        return MATRIX_NODES

    def _affords_estimate_by_default(self) -> bool:
        return self.node_count(FIRST_ESTIMATED_LEVEL) <= self._node_limits().by_default

    def levels(self, has_tol: bool) -> list[int]:
        """Return the levels that can be afforded, at least two."""
        if self.node_count(2) > MOST_NODES:
            raise InputError(
                f"for chi other than 0 a surface may have at most {MOST_NODES // 4:,} faces; "
                f"got {self.node_count(2) // 4:,}: coarsen it"
            )
        skips_coarsest = self.layout.is_graded and self._affords_estimate_by_default()
        first_level = FIRST_GRADED_LEVEL if skips_coarsest else 1
        most_nodes = self._node_limits().most(has_tol)
        levels = [level for level in self.all_levels if level >= first_level]
        return [level for level in levels if level <= 2 or self.node_count(level) <= most_nodes]

    @property
    def goal(self) -> float:
        """The relative error that is aimed at by default. It also sets `accuracy`, and so the least `tol` in reach."""
        return 1e-3 if self.least_factor < VERY_SLENDER else 1e-4

    def meets_goal(self, level: int, error: float) -> bool:
        """Return whether to stop at this level by default. The goal is tighter while the next level is cheap."""
        next_level = next((finer for finer in self.all_levels if finer > level), level)
        return error <= self.goal / (CHEAP_LEVEL_MARGIN if self.node_count(next_level) <= self.cheap_nodes else 1)

    def accuracy(self, level: int) -> float:
        """Return the relative accuracy for the sums and the solver at a level.

        It lies well below the error that is expected of the panels, and falls a little faster with the level. Two
        levels then never share an error of their sums, which their difference would hide. The numbers here and in
        `double_layer` are choices that trade time for that margin. Graded panels are far from the goal at levels 1
        and 2, so there the share may exceed 1.
        """
        share_of_goal = 30 / level**4.5 if self.layout.is_graded else 0.2 / level**2.5
        return max(self.goal * share_of_goal, BEST_ACCURACY)

    def surface(self, level: int) -> Panels | Rings:
        return self.layout.panels(level)

    def double_layer(self, surface: Panels | Rings, level: int, backend: Backend) -> DoubleLayer:
        assert isinstance(surface, Panels)
        # T is about as small as the least factor, or for a rod as its thickness over its length.
        allowed_error = self.accuracy(level) * max(self.least_factor, self.thickness_over_size / 3)
        # On graded panels many pairs lie just beyond the limit of closeness, and their errors add up.
        error_per_pair = allowed_error / 10 if self.layout.is_graded else 2 * allowed_error
        close_pairs = ClosePairs(surface, max(error_per_pair, BEST_PANEL_ACCURACY), self.thickness, self.surface_tol)
        if self._needs_matrix(self.node_count(level)):
            return DenseDoubleLayer.of_panels(close_pairs, backend)
        multipole_error = allowed_error / calibration.MEAN_MULTIPOLE_ERROR_SHARE
        return MultipoleDoubleLayer(close_pairs, backend, max(multipole_error, BEST_MULTIPOLE_ACCURACY))


@dataclass(frozen=True, eq=False)
class RingDiscretization(Discretization):
    """One body of revolution in a uniform field. A ring counts as one node, so their number grows only as the level."""

    bands: Bands
    axes: np.ndarray

    all_levels = (1, 2, 3, 4, 6, 8, 11, 16, 22)
    cheap_nodes = 600

    def node_count(self, level: int) -> int:
        return int(orders_at(self.bands.nodes_per_level, level).sum())

    def _node_limits(self) -> NodeLimits:
        return RING_NODES

    @property
    def goal(self) -> float:
        return 1e-5

    def accuracy(self, level: int) -> float:
        return max(1e-4 / level**4, BEST_ACCURACY)

    def surface(self, level: int) -> Rings:
        return Rings(self.bands, level, self.axes)

    def double_layer(self, surface: Panels | Rings, level: int, backend: Backend) -> DoubleLayer:
        assert isinstance(surface, Rings)
        return DenseDoubleLayer(surface.matrices())


def discretization_of(body: Body, plane: SectionPlane | None = None) -> Discretization:
    """Return that of one body in a uniform field. As far as can be, no panel crosses the `plane` of a section."""
    layout = layout_of(body, plane)
    thickness = thickness_of(body)
    measures = thickness, least_factor_of(body), thickness / body.local_size, SURFACE_TOL_SHARE * body.edge_floor
    if body.local_profile is None:
        return Discretization(layout, *measures)
    return RingDiscretization(layout, *measures, bands=Bands.of(body, plane), axes=body.orientation)
