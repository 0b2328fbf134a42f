"""A layer of dipoles on panels, as the sheet of current that has the same field."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..sources.point_sources import Currents
from ..tools.arrays import dot, length, normalised
from ..tools.caching import cached_property
from .panels.close_pairs import ClosePairs
from .panels.panels import Panels

# The current is no polynomial, so it is taken on smaller panels. An even order keeps their nodes off their middles.
NODES_PER_PIECE, FINE_ORDER = 5, 8
# The rims count from so many of their spacings away, and in full from twice as far.
RIM_SPACINGS = 2.0


class CurrentElements(NamedTuple):
    """Of current, (n, 3), with the direction from each into its body."""

    panels: np.ndarray
    places: np.ndarray
    currents: np.ndarray
    inward: np.ndarray


@dataclass(frozen=True, eq=False)
class CurrentSheet:
    """Its field is -∇ of K times `density`."""

    panels: Panels
    density: np.ndarray

    def part(self, chosen: np.ndarray) -> "CurrentSheet":
        panels = self.panels
        return CurrentSheet(
            Panels(panels.rows[chosen], panels.orders[chosen], panels.shell[chosen]),
            self.density[chosen[panels.panel_of]],
        )

    @cached_property
    def _pieces(self) -> tuple[np.ndarray, np.ndarray]:
        orders = self.panels.orders
        return -(-orders // NODES_PER_PIECE), np.minimum((orders + 1) // 2 * 2 + 2 * (orders > 2), FINE_ORDER)

    @cached_property
    def _fine(self) -> tuple[Panels, np.ndarray]:
        return self.panels.currents(self.density, *self._pieces)

    @cached_property
    def _rims(self) -> tuple[CurrentElements, np.ndarray]:
        """Where the density is continuous, those of neighbours cancel. With them, the spacing of each panel's."""
        panels, least = self.panels, np.multiply(*self._pieces)
        lengths = np.pi / 2 * panels.sides * np.sqrt(panels.stretches)
        wanted = np.maximum((panels.sides / panels.orders).min(axis=1) / 8, lengths.sum() / (2 * len(self._fine[1])))
        counts = least * 2 ** np.clip(np.round(np.log2(lengths / wanted[:, None] / least)), 1, 5).astype(int)
        return CurrentElements(*panels.rims(self.density, counts)), (lengths / counts).max(axis=1)

    @property
    def elements(self) -> tuple[CurrentElements, CurrentElements]:
        """Those within the panels, and those of their rims."""
        (fine, currents), parents = self._fine, np.repeat(np.arange(len(self.panels)), self._pieces[0].prod(axis=1))
        own = CurrentElements(parents[fine.panel_of], fine.points, currents, -normalised(fine.areas))
        return own, CurrentElements(*self.panels.rims(self.density, 2 * np.multiply(*self._pieces)))

    def field(self, points: np.ndarray, engine: Backend, tol: float) -> np.ndarray:
        """At points off the sheet, within `tol` of the mean density of the current."""
        (fine, currents), total = self._fine, np.zeros((len(points), 3))
        area = length(fine.areas).sum()
        size = float(max(length(currents).sum() / area, np.ptp(self.density) / np.sqrt(area)))
        if not size or not len(points):
            return total

        def correct(targets: np.ndarray, nodes: np.ndarray, weights: np.ndarray) -> None:
            offsets = points[targets, None] - fine.points[nodes]
            squares = dot(offsets, offsets) + 1e-60
            missing = weights - offsets.swapaxes(1, 2) / (4 * np.pi * squares * np.sqrt(squares))[:, None]
            products = missing @ currents[nodes]
            np.add.at(total, targets, (products.swapaxes(1, 2) - products)[:, [1, 2, 0], [2, 0, 1]])

        ClosePairs(fine, tol, 1.0, 1e-13, field=True).visit(points, engine, correct)
        total += Currents(fine.points, currents / (4 * np.pi)).field(points, engine, tol, size)
        shares = self._rim_shares(points)
        if (far := shares > 0).any():
            rims = Currents(self._rims[0].places, self._rims[0].currents / (4 * np.pi))
            total[far] += shares[far, None] * rims.field(points[far], engine, tol, size)
        return total

    def _rim_shares(self, points: np.ndarray) -> np.ndarray:
        """The density's small steps between panels double the digits of the field, but would be spikes close by."""
        from scipy.spatial import KDTree

        if self.panels.orders.max() == 1:
            return np.ones(len(points))
        rims, spacings = self._rims
        # Rims are searched in classes of spacing, counted from the widest so that they do not depend on the frame.
        widest = spacings.max()
        classes, ratios = np.ceil(2 * np.log2(spacings / widest) - 0.01)[rims.panels] / 2, np.full(len(points), np.inf)
        for own in np.unique(classes):
            reach = RIM_SPACINGS * widest * 2**own
            distances = KDTree(rims.places[classes == own]).query(points, distance_upper_bound=2 * reach)[0]
            ratios = np.minimum(ratios, distances / reach)
        return np.sin(np.pi / 2 * np.clip(ratios - 1, 0, 1)) ** 2
