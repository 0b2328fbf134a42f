"""The surface of a body of revolution in a uniform field, as rings about its axis.

Round each ring the potential is then a + b cos φ + c sin φ. Its values at three azimuths hold all of that, so a ring is
three consecutive nodes. The rings lie at the Gauss nodes of the profile's bands (bands.py).

The double layer K does not mix harmonics. So it is two small matrices from rings to rings: one for the constant, and
one for cos φ and sin φ alike. An entry is the kernel of ring_kernel.py times the source ring's width. For a band close
to the target, that kernel is instead integrated against the polynomial of each of the band's rings.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.graded_maps import Intervals, graded
from ...numerics.quadrature import gauss
from ...tools.arrays import chunks, dot, length, normalised, offsets_of
from ...tools.caching import cached_property
from ...tools.memory import require_memory
from ...tools.threads import in_threads
from .bands import Bands
from .curved_layout import QUARTER_TURN, SECTORS_PER_BAND
from .grading import orders_at
from .panels import Panels, grouped_by, node_polynomials
from .ring_kernel import ring_solid_angles

NODES_PER_RING = 3
AZIMUTHS = 2 * np.pi / NODES_PER_RING * np.arange(NODES_PER_RING)

# At a distance d, a Gauss rule of n nodes errs by about exp(-2 n arcsinh(d / half its length)). A band is close where
# n times that arcsinh is below the first number, which leaves exp(-24), or 4e-11. The second caps the arcsinh, so that
# a band of very few rings is close only within 17 half lengths.
CLOSE_EXPONENT = 12
MOST_CLOSE_ARCSINH = 3.5
# A close band is cut into intervals with this many nodes, each at most this many times as long as its distance from the
# target. By the same estimate they too err by exp(-24).
INTERVAL_NODES = 10
WIDEST_INTERVAL = 1.3
# On the target's band the kernel has a logarithmic peak. The equation multiplies it by a difference of the potential
# that vanishes there, so it is followed only to this share of the target's radius or distance from the band's start.
LEAST_GAP_SHARE = 1e-4
# The two matrices take 16 bytes for each pair of rings, and a quarter is added for the work on them.
BYTES_PER_PAIR = 20.0
# A thread fills about this many entries at a time. Fewer rows than these would spend their time in Python, and more
# would leave threads idle.
ENTRIES_AT_ONCE = 2**17
LEAST_ROWS_AT_ONCE = 16
MOST_ROWS_AT_ONCE = 64


class _CloseBands(NamedTuple):
    """Pairs of a target ring and a band that is close to it."""

    ring: np.ndarray
    band: np.ndarray
    to_start: np.ndarray  # (pairs, 2): the vector from the ring to the band's start
    foot: np.ndarray  # the band's parameter nearest to the ring
    gap: np.ndarray  # the distance from there, over the band's length


@dataclass(frozen=True, eq=False)
class Rings:
    """The rings of straight bands at one level. `points`, `areas` and `shells` are those of nodes, as in `Panels`."""

    bands: Bands
    level: int
    axes: np.ndarray  # the body's, as columns

    @cached_property
    def orders(self) -> np.ndarray:
        """The number of rings on each band."""
        return orders_at(self.bands.nodes_per_level, self.level)

    @cached_property
    def _first_rings(self) -> np.ndarray:
        return offsets_of(self.orders)

    @property
    def count(self) -> int:
        return int(self._first_rings[-1])

    def rings_of(self, batch: np.ndarray) -> np.ndarray:
        """Return the numbers (batch, order) of the rings of some bands, which must have the same order."""
        return self._first_rings[batch, None] + np.arange(self.orders[batch[0]])

    @cached_property
    def _band_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.orders)), self.orders)

    @cached_property
    def _band_lengths(self) -> np.ndarray:
        return length(self.bands.steps)

    @cached_property
    def _band_normals(self) -> np.ndarray:
        """The outward normal as (r, z), which lies to the right of an anticlockwise band."""
        return normalised(self.bands.steps[:, ::-1]) * [1, -1] * self.bands.sense[:, None]

    @cached_property
    def _offsets_and_widths(self) -> tuple[np.ndarray, np.ndarray]:
        x, weights = np.hstack([gauss(order) for order in self.orders.tolist()])
        along = graded(self.bands.grading[self._band_of], x)
        offsets = along.value[:, None] * self.bands.steps[self._band_of]
        return offsets, weights * along.derivative * self._band_lengths[self._band_of]

    @property
    def _offsets(self) -> np.ndarray:
        """Each ring's (r, z) less its band's start. Unlike positions, these keep their digits next to a sharp edge."""
        return self._offsets_and_widths[0]

    @property
    def widths(self) -> np.ndarray:
        """The length of the profile that each ring stands for."""
        return self._offsets_and_widths[1]

    @cached_property
    def _positions(self) -> np.ndarray:
        return self.bands.starts[self._band_of] + self._offsets

    @property
    def radii(self) -> np.ndarray:
        return self._positions[:, 0]

    def _at_azimuths(self, vectors: np.ndarray) -> np.ndarray:
        """Turn each ring's vector (r, z) to its three nodes, which gives (nodes, 3)."""
        r, z = vectors.T[..., None]
        in_body_axes = np.stack(np.broadcast_arrays(r * np.cos(AZIMUTHS), r * np.sin(AZIMUTHS), z), axis=-1)
        return in_body_axes.reshape(-1, 3) @ self.axes.T

    @property
    def points(self) -> np.ndarray:
        return self._at_azimuths(self._positions)

    @property
    def areas(self) -> np.ndarray:
        node_areas = 2 * np.pi / NODES_PER_RING * self.radii * self.widths
        return self._at_azimuths(self._band_normals[self._band_of] * node_areas[:, None])

    @property
    def shells(self) -> np.ndarray:
        return np.repeat(self.bands.shell[self._band_of], NODES_PER_RING)

    def matrices(self) -> np.ndarray:
        """Return K for the constant and for the first harmonic, as (2, target rings, source rings)."""
        require_memory(BYTES_PER_PAIR * self.count**2, f"the matrices of {self.count:,} rings")
        matrices = np.empty((2, self.count, self.count))
        band_of = self._band_of
        offsets = self._offsets
        radii = self.radii
        normals = self._band_normals[band_of]

        def fill(targets: slice) -> None:
            to_starts = self.bands.starts - self.bands.starts[band_of[targets], None] - offsets[targets, None]
            to_rings = to_starts[:, band_of] + offsets
            matrices[:, targets] = ring_solid_angles(radii[targets, None], to_rings, normals) * self.widths
            self._integrate_close_bands(self._close_bands(targets, to_starts), matrices)

        rows_at_once = np.clip(ENTRIES_AT_ONCE // self.count, LEAST_ROWS_AT_ONCE, MOST_ROWS_AT_ONCE)
        in_threads(fill, chunks(self.count, rows_at_once))
        return matrices

    @cached_property
    def _reaches(self) -> np.ndarray:
        """The distance within which each band is close, over its length."""
        # The rings are sparsest at the far end, where the band acts as one that is longer by this derivative.
        half_lengths = graded(self.bands.grading, np.array(1.0)).derivative / 2
        return half_lengths * np.sinh(np.minimum(CLOSE_EXPONENT / self.orders, MOST_CLOSE_ARCSINH))

    def _close_bands(self, targets: slice, to_starts: np.ndarray) -> _CloseBands:
        """Find the close pairs of some rings. `to_starts` (targets, bands, 2) leads from them to every band's start."""
        steps = self.bands.steps
        lengths = self._band_lengths
        feet = np.clip(-dot(to_starts, steps) / lengths**2, 0, 1)
        gaps = length(to_starts + feet[..., None] * steps) / lengths
        row, band = np.nonzero(gaps < self._reaches)
        ring = targets.start + row
        foot = feet[row, band]
        least_gap = LEAST_GAP_SHARE * np.minimum(self.radii[ring] / lengths[band], foot)
        gap = np.where(self._band_of[ring] == band, least_gap, gaps[row, band])
        return _CloseBands(ring, band, to_starts[row, band], foot, gap)

    def _integrate_close_bands(self, close: _CloseBands, matrices: np.ndarray) -> None:
        """Overwrite the entries of close pairs with the integrals of the kernel times each ring's polynomial."""
        bands = self.bands
        ranges = Intervals(bands.grading[close.band], close.foot, close.gap, np.full(len(close.gap), WIDEST_INTERVAL))
        # The degree is doubled as a margin, since the kernel varies along the band apart from its peak too.
        intervals = ranges.cut(2 * self.orders[close.band], INTERVAL_NODES)
        nodes, weights = gauss(INTERVAL_NODES)
        for (order,), batch in grouped_by(self.orders[close.band[intervals.item], None]):
            # These arrays have a row for each interval of the batch.
            pair = intervals.item[batch]
            ring = close.ring[pair]
            band = close.band[pair]
            x = intervals.start[batch, None] + intervals.width[batch, None] * nodes
            along = graded(bands.grading[band, None], x)
            to_nodes = close.to_start[pair, None] + along.value[..., None] * bands.steps[band, None]
            angles = ring_solid_angles(self.radii[ring, None], to_nodes, self._band_normals[band, None])
            angles *= along.derivative * weights * (intervals.width[batch] * self._band_lengths[band])[:, None]
            by_interval = angles.swapaxes(0, 1) @ node_polynomials(x, order)

            first_intervals = np.flatnonzero(np.diff(pair, prepend=-1))
            by_pair = np.add.reduceat(by_interval, first_intervals)
            matrices[:, ring[first_intervals, None], self.rings_of(band[first_intervals])] = by_pair.swapaxes(0, 1)

    def on_sectors(self, values: np.ndarray, sectors: Panels) -> np.ndarray:
        """Interpolate values on the nodes to the panels of `sector_layout`, which must have the bands' orders."""
        result = np.empty(sectors.node_count)
        by_ring = values.reshape(-1, NODES_PER_RING)
        for (azimuthal_order, _), batch in grouped_by(sectors.orders):
            band, quarter = np.divmod(batch, SECTORS_PER_BAND)
            x, _ = gauss(azimuthal_order)
            azimuths = QUARTER_TURN * (quarter[:, None] + x)
            # Each of these is 1 at one of a ring's three nodes and 0 at the other two.
            interpolants = (1 + 2 * np.cos(azimuths[..., None] - AZIMUTHS)) / 3
            result[sectors.nodes_of(batch)] = interpolants @ by_ring[self.rings_of(band)].swapaxes(1, 2)
        return result
