"""A layer of dipoles on cells, as the sheet of current that has the same field."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..sources.point_sources import Currents
from ..tools.arrays import dot, length, normalised
from ..tools.caching import cached_property
from .panels.close_pairs import ClosePairs
from .panels.panels import Cells

# The current is no polynomial, so it is taken on smaller cells. An even order keeps their nodes off their middles.
NODES_PER_PIECE, FINE_ORDER = 5, 8
# The rims count from so many of their spacings away, and in full from twice as far.
RIM_SPACINGS = 2.0


class Elements(NamedTuple):
    """Of current, (n, 3), with the direction from each into its body."""

    cells: np.ndarray
    places: np.ndarray
    currents: np.ndarray
    inward: np.ndarray


@dataclass(frozen=True, eq=False)
class Sheet:
    """Its field is -∇ of K times `density`."""

    cells: Cells
    density: np.ndarray

    def part(self, chosen: np.ndarray) -> "Sheet":
        cells = self.cells
        return Sheet(
            Cells(cells.rows[chosen], cells.orders[chosen], cells.shell[chosen]), self.density[chosen[cells.cell_of]]
        )

    @cached_property
    def _pieces(self) -> tuple[np.ndarray, np.ndarray]:
        orders = self.cells.orders
        return -(-orders // NODES_PER_PIECE), np.minimum((orders + 1) // 2 * 2 + 2 * (orders > 2), FINE_ORDER)

    @cached_property
    def _fine(self) -> tuple[Cells, np.ndarray]:
        return self.cells.currents(self.density, *self._pieces)

    @cached_property
    def _rims(self) -> tuple[Elements, np.ndarray]:
        """Where the density is continuous, those of neighbours cancel. With them, the spacing of each cell's."""
        cells, least = self.cells, np.multiply(*self._pieces)
        lengths = np.pi / 2 * cells.sides * np.sqrt(cells.stretches)
        wanted = np.maximum((cells.sides / cells.orders).min(axis=1) / 8, lengths.sum() / (2 * len(self._fine[1])))
        counts = least * 2 ** np.clip(np.round(np.log2(lengths / wanted[:, None] / least)), 1, 5).astype(int)
        return Elements(*cells.rims(self.density, counts)), (lengths / counts).max(axis=1)

    @property
    def elements(self) -> tuple[Elements, Elements]:
        """Those within the cells, and those of their rims."""
        (fine, currents), parents = self._fine, np.repeat(np.arange(len(self.cells)), self._pieces[0].prod(axis=1))
        own = Elements(parents[fine.cell_of], fine.points, currents, -normalised(fine.areas))
        return own, Elements(*self.cells.rims(self.density, 2 * np.multiply(*self._pieces)))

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
        """The density's small steps between cells double the digits of the field, but would be spikes close by."""
        from scipy.spatial import KDTree

        if self.cells.orders.max() == 1:
            return np.ones(len(points))
        rims, spacings = self._rims
        # Rims are searched in classes of spacing, counted from the widest so that they do not depend on the frame.
        widest = spacings.max()
        classes, ratios = np.ceil(2 * np.log2(spacings / widest) - 0.01)[rims.cells] / 2, np.full(len(points), np.inf)
        for own in np.unique(classes):
            reach = RIM_SPACINGS * widest * 2**own
            distances = KDTree(rims.places[classes == own]).query(points, distance_upper_bound=2 * reach)[0]
            ratios = np.minimum(ratios, distances / reach)
        return np.sin(np.pi / 2 * np.clip(ratios - 1, 0, 1)) ** 2
