"""A double layer on panels, as the sheet of current that has the same field.

A double layer of density μ has the field of the surface current n × grad μ, which is far less singular. The density is
a polynomial on each panel, so it takes small steps from one to the next. Each step is a line current along a panel's
*rim*. With the rims, the current is exactly that of the computed density, so the distant field is a smooth integral of
it. Local errors then cancel, and a relative error ε falls to about ε². Close by the rims would be spikes, and are faded
out.
"""

from dataclasses import dataclass

import numpy as np

from ..backends.formulas import CURL_TERMS_OF_A
from ..backends.protocol import Backend
from ..operators.source_field import SourceField
from ..sources.distribution import Distribution
from ..sources.point_sources import PointCurrents
from ..tools.arrays import dot, length, normalised
from ..tools.caching import cached_property
from .double_layer import TINY_SQUARE
from .panels.close_pairs import ClosePairs
from .panels.currents import CurrentElements, rim_currents, surface_currents
from .panels.panels import Panels

# The current is no polynomial, so it is taken on smaller panels: one for this many of the density's nodes along a side,
# each with up to this order. An even order keeps their nodes off their middles.
NODES_PER_PART = 5
HIGHEST_PART_ORDER = 8
# A rim's elements are spaced at this share of its panel's nodes, within 2 to 2^5 times the parts' own nodes.
RIM_SPACING_SHARE = 1 / 8
MOST_RIM_DOUBLINGS = 5
# The rims count from this many of their elements' spacings away, and in full from twice as far.
RIM_SPACINGS = 2.0
# A point is on the sheet only if round-off puts it there.
SURFACE_TOL = 1e-13


@dataclass(frozen=True, eq=False)
class CurrentSheet:
    """Its field is -grad(K density). For the density χ u, that is B / µ0 less the applied field."""

    panels: Panels
    density: np.ndarray

    def on_panels(self, is_chosen: np.ndarray) -> "CurrentSheet":
        panels = self.panels
        chosen = Panels(panels.rows[is_chosen], panels.orders[is_chosen], panels.shell[is_chosen])
        return CurrentSheet(chosen, self.density[is_chosen[panels.panel_of]])

    @cached_property
    def _part_counts(self) -> np.ndarray:
        """The number of parts along each side of each panel, (panels, 2)."""
        return -(-self.panels.orders // NODES_PER_PART)

    @cached_property
    def _part_orders(self) -> np.ndarray:
        """The parts' orders: the panel's own, rounded up to an even one, and two more if it is above two."""
        orders = self.panels.orders
        return np.minimum((orders + 1) // 2 * 2 + 2 * (orders > 2), HIGHEST_PART_ORDER)

    @cached_property
    def _parts_and_currents(self) -> tuple[Panels, np.ndarray]:
        return surface_currents(self.panels, self.density, self._part_counts, self._part_orders)

    @cached_property
    def _rims_and_spacings(self) -> tuple[CurrentElements, np.ndarray]:
        """The rims' elements, and their widest spacing on each panel."""
        panels = self.panels
        fewest = self._part_counts * self._part_orders
        # Gauss nodes are π/2 times wider apart in the middle than even ones, and grading widens them further.
        lengths = np.pi / 2 * panels.sides * np.sqrt(panels.stretches)
        by_panel = RIM_SPACING_SHARE * (panels.sides / panels.orders).min(axis=1)
        # All rims together get no more than a few times the elements of the sheet itself.
        by_budget = lengths.sum() / (2 * len(self._parts_and_currents[1]))
        wanted = lengths / np.maximum(by_panel, by_budget)[:, None]
        counts = fewest * 2 ** np.clip(np.round(np.log2(wanted / fewest)), 1, MOST_RIM_DOUBLINGS).astype(int)
        return rim_currents(panels, self.density, counts), (lengths / counts).max(axis=1)

    def elements(self) -> tuple[CurrentElements, CurrentElements]:
        """Return the elements within the panels and those of their rims, for the force on the sheet."""
        parts, currents = self._parts_and_currents
        panel_of_part = np.repeat(np.arange(len(self.panels)), self._part_counts.prod(axis=1))
        within = CurrentElements(panel_of_part[parts.panel_of], parts.points, currents, -normalised(parts.areas))
        return within, rim_currents(self.panels, self.density, 2 * self._part_counts * self._part_orders)

    @cached_property
    def _within_panels(self) -> Distribution[PointCurrents]:
        parts, currents = self._parts_and_currents
        return Distribution(PointCurrents(places=parts.points), currents)

    @cached_property
    def _along_rims(self) -> Distribution[PointCurrents]:
        rims, _ = self._rims_and_spacings
        return Distribution(PointCurrents(places=rims.places), rims.currents)

    def field(self, points: np.ndarray, backend: Backend, tol: float) -> np.ndarray:
        """Return the field at points off the sheet, within `tol` of the mean density of the current."""
        parts, currents = self._parts_and_currents
        area = length(parts.areas).sum()
        # Panels of one node have no current within them, and then the steps between them set the scale.
        scale = float(max(length(currents).sum() / area, np.ptp(self.density) / np.sqrt(area)))
        field = np.zeros((len(points), 3))
        if not scale or not len(points):
            return field

        def add_what_the_nodes_miss(targets: np.ndarray, nodes: np.ndarray, exact_kernel: np.ndarray) -> None:
            offsets = points[targets, None] - parts.points[nodes]
            squares = dot(offsets, offsets) + TINY_SQUARE
            missed = exact_kernel - offsets.swapaxes(1, 2) / (4 * np.pi * squares * np.sqrt(squares))[:, None]
            # The cross product of current and kernel is the antisymmetric part of their outer product.
            outer = missed @ currents[nodes]
            np.add.at(field, targets, (outer.swapaxes(1, 2) - outer)[:, [1, 2, 0], [2, 0, 1]])

        ClosePairs(parts, tol, 1.0, SURFACE_TOL, field=True).visit(points, backend, add_what_the_nodes_miss)
        field += biot_savart(self._within_panels, points, backend, tol, scale)
        shares = self._rim_shares(points)
        sees_rims = shares > 0
        if sees_rims.any():
            field[sees_rims] += shares[sees_rims, None] * biot_savart(
                self._along_rims, points[sees_rims], backend, tol, scale
            )
        return field

    def _rim_shares(self, points: np.ndarray) -> np.ndarray:
        """Return how much of the rims' field each point gets: none close to any rim, rising smoothly to all."""
        from scipy.spatial import KDTree

        if self.panels.orders.max() == 1:
            return np.ones(len(points))
        rims, spacings = self._rims_and_spacings
        # Rims are searched in classes of spacing, half an octave apart. These are counted from the widest, so that they
        # do not depend on the frame, and are offset so that round-off cannot change the class of an equal spacing.
        widest = spacings.max()
        octaves = np.ceil(2 * np.log2(spacings / widest) - 0.01)[rims.panels] / 2
        distances_over_reach = np.full(len(points), np.inf)
        for octave in np.unique(octaves):
            reach = RIM_SPACINGS * widest * 2**octave
            distances, _ = KDTree(rims.places[octaves == octave]).query(points, distance_upper_bound=2 * reach)
            distances_over_reach = np.minimum(distances_over_reach, distances / reach)
        return np.sin(np.pi / 2 * np.clip(distances_over_reach - 1, 0, 1)) ** 2


def biot_savart(
    currents: Distribution[PointCurrents], points: np.ndarray, backend: Backend, tol: float, scale: float
) -> np.ndarray:
    """Return the curl of the currents' vector potential, (points, 3), within `tol` of `scale`."""
    terms = SourceField([currents], CURL_TERMS_OF_A, backend, tol).at(points, tol * scale)
    return (terms[:3] - terms[3:]).T
