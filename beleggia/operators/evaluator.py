"""The field of poles at any points, to a tolerance: by the closed form or by the fast sum, whichever is cheaper."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..backends.formulas import Quantity
from ..backends.layouts import harmonic_count
from ..backends.protocol import Backend, PointGrid
from ..geometry.frame import EPSILON
from ..sources.interface import Poles
from ..tools.arrays import chunks, length
from ..tools.progress import Advance, no_progress, share
from .multipole.expansions import HIGHEST_ORDER, order_for
from .multipole.multipole_sum import FastSum

SAMPLES = 64
# The fast sum's cost, in rows of the closed form: to start, and at order 12 for each item and each point.
START_ROWS, ITEM_ROWS, POINT_ROWS = 2e6, 500, 1500
# Its trees are made on the processor, which bounds what a GPU can gain for each of those rows.
HOST_SHARE_SECONDS = 5e-10
# Where round-off matters, each face of up to so many is a leaf, so that none is summed directly from afar.
MOST_SINGLE_LEAVES = 2**14
LATTICE_POINTS = 2**22
# In local units. Beyond it, the powers of a distance leave the range of float64.
FARTHEST = 1e17


def direct_rows(poles: Poles, count: float) -> float:
    return count * float(poles.costs.sum())


def fast_rows(poles: Poles, count: float, tol: float) -> float:
    growth = (order_for(tol) / 12) ** 2 * (1 + poles.channels) / 2
    return START_ROWS + growth * (ITEM_ROWS * len(poles) + POINT_ROWS * count)


def least_rows(sources: Sequence[Poles], count: float, tol: float) -> float:
    return sum(min(direct_rows(poles, count), fast_rows(poles, count, tol)) for poles in sources)


def settled(
    compute: Callable[[float], np.ndarray], tol: float, natural: float, floor: float, is_cheap: bool = False
) -> np.ndarray:
    """`compute(allowed)` for ever smaller errors, until they are within `tol` of its largest magnitude, or `floor`."""
    # A rough pass finds the magnitude, unless a fine one costs little more.
    allowed = max(natural * (max(0.2 * tol, 1e-10) if is_cheap else max(tol, 1e-3)), floor)
    while True:
        values = compute(allowed)
        least = float(np.abs(values).max(initial=0)) - allowed
        if allowed <= max(tol * least, floor):
            return values
        allowed = max(0.9 * tol * least if least > allowed else 1e-3 * allowed, floor)


def sample_of(places: Any, centre: np.ndarray) -> np.ndarray:
    """A few of the points: spread among all, and from the nearest to the centre."""
    if isinstance(places, PointGrid):
        nearest = np.round((centre - places.centre) / places.step - places.shift)
        drawn = np.random.default_rng(0).integers(places.shape, size=(2 * SAMPLES, 3))
        return places.place(np.vstack([drawn, np.clip(nearest, 0, np.array(places.shape) - 1)]))
    if len(places) <= 2 * SAMPLES:
        return places
    some = places[:: 1 + len(places) // 2**16]
    return np.vstack([some[:: len(some) // SAMPLES], some[np.argpartition(length(some - centre), SAMPLES)[:SAMPLES]]])


class PointSum:
    """A quantity of several sets of poles. The trees are laid out for about `count` points and the relative `tol`."""

    def __init__(self, sources: Sequence[Poles], quantity: Quantity, engine: Backend, tol: float, count: float) -> None:
        self.sources = [poles.giving(quantity) for poles in sources]
        self.quantity, self.engine, self.tol, self.count = quantity, engine, tol, count
        # Held here too, since a large tree does not fit in the back end's cache.
        self._trees: dict[tuple[Poles, int], FastSum] = {}

    def _layout(self, poles: Poles) -> tuple[int, int]:
        """Many points repay small leaves and long series."""
        plenty = int(self.count > len(poles)) + int(self.count > 16 * len(poles))
        return max(poles.leaf >> plenty, 1), min(order_for(self.tol) + (-1, 0, 5)[plenty], HIGHEST_ORDER)

    def _fast(self, poles: Poles, careful: bool) -> FastSum:
        compact, (leaf, order) = poles.compact, self._layout(poles)
        leaf = 1 if careful and len(compact) <= MOST_SINGLE_LEAVES else leaf

        def make() -> FastSum:
            # What is remembered must not keep its owner alive.
            return FastSum(compact.detached(), self.quantity, self.engine, order, leaf)

        if (poles, leaf) not in self._trees:
            self._trees[poles, leaf] = self.engine.cached(poles, (self.quantity, order, leaf), make)
        return self._trees[poles, leaf]

    def needed_bytes(self) -> float:
        """At most, on the back end's device."""
        total, piece = 2.0**27, min(self.count, self.engine.points_at_once)
        for poles in self.sources:
            leaf, order = self._layout(poles)
            series = 16.0 * harmonic_count(order + 2) * (self.quantity.channels + self.quantity.width)
            total += series * (4 * len(poles) / leaf + piece / 32) + 400.0 * (poles.costs.sum() + piece)
        return total

    def is_direct(self, poles: Poles, sample: np.ndarray, count: int, allowed: float) -> bool:
        return direct_rows(poles, count) <= fast_rows(poles, count, self.tol) and not self.is_noisy(
            poles, sample, allowed
        )

    def is_noisy(self, poles: Poles, sample: np.ndarray, allowed: float) -> bool:
        derivatives = self.quantity.derivatives
        return 8 * max(poles.round_off(point, derivatives) for point in sample[:: 1 + len(sample) // 3]) > allowed

    def within(self, points: np.ndarray, allowed: float, advance: Advance = no_progress) -> np.ndarray:
        """(width, points), each within `allowed`."""
        total = np.zeros((self.quantity.width, len(points)))
        for poles in self.sources if len(points) else ():
            own, part = allowed / len(self.sources), share(advance, 1 / len(self.sources))
            if self.is_direct(poles, points, len(points), own):
                total += self.engine.evaluate([poles.table(self.engine, self.quantity)], points, advance=part)
            else:
                total += self._fast(poles, self.is_noisy(poles, points, own))(points, own, part)
        return total

    def relative(self, points: np.ndarray, offset: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
        """The sum less `offset(points)`, within `tol` of its largest magnitude."""
        taken = offset(points).T if offset else 0.0
        if all(direct_rows(poles, len(points)) < START_ROWS for poles in self.sources):
            values = self.within(points, np.inf) - taken
            allowed = self.tol * np.abs(values).max(initial=0)
            if not len(points) or not any(self.is_noisy(poles, points, allowed) for poles in self.sources):
                return values
        return self.within(points, self.allowed_for(points, offset)) - taken

    def on_lattice(self, lattice: PointGrid, allowed: float, dtype: Any, advance: Advance) -> np.ndarray:
        result = np.empty((self.quantity.width, len(lattice)), dtype)
        for part in chunks(len(lattice), LATTICE_POINTS):
            done = share(advance, (part.stop - part.start) / len(lattice))
            result[:, part] = self.within(lattice.points(part), allowed, done)
        return result

    def allowed_for(self, places: Any, offset: Callable[[np.ndarray], np.ndarray] | None = None) -> float:
        """`tol` times a lower bound on the largest magnitude at the places; or round-off, where the terms cancel.

        `offset(points)` is taken from the sum before its magnitude is.
        """
        if not self.sources or not len(places):
            return 1.0
        bounds = np.concatenate([poles.bounds for poles in self.sources])
        low, high = bounds.min(axis=0), bounds.max(axis=0)
        sample, radius = sample_of(places, (low + high) / 2), float(length(high - low)) / 2
        distance = max(float(length(sample - (low + high) / 2).min()), radius)
        # The field if all the poles had one sign. That of a dipole is smaller by radius / distance.
        natural = sum(poles.charges.sum() for poles in self.sources) / distance ** (1 + self.quantity.derivatives)
        natural = max(natural * radius / distance, 1e-280)
        floor = 8 * EPSILON * natural
        taken = offset(sample).T if offset else 0.0
        found = settled(lambda allowed: self.within(sample, allowed) - taken, 0.1, 0.01 * natural, floor)
        return max(0.9 * self.tol * float(np.abs(found).max()), floor)
