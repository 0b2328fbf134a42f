"""A body of revolution in a uniform field, where the potential round each ring is a constant and a first harmonic.

Its values at three azimuths hold both, so the nodes are those of the profile, three times over.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.graded_maps import Intervals, graded
from ...numerics.quadrature import gauss, lagrange_values
from ...tools.arrays import chunks, dot, expand_runs, length, normalised, offsets_of
from ...tools.caching import cached_property
from ...tools.memory import require_memory
from ...tools.threads import in_threads
from .layout import Bands, orders_at
from .panels import Panels, alike, crossing

AZIMUTHS = 2 * np.pi / 3 * np.arange(3)
RULE_NODES, WIDEST = 10, 1.3
# Below this parameter the elliptic integrals cancel, and a few steps round the ring are exact instead.
FAR_PARAMETER, FAR_STEPS = 0.05, 6
# The integrand is continuous on a band's own nodes, so it is followed only this close to them, in radii or lengths.
LEAST_GAP = 1e-4
SECTION_NODES = 32


def ring_angles(r: np.ndarray, offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The solid angle over 4π of rings of unit width at `offsets` from points of radius r; and of cos φ on them."""
    from scipy.special import ellipe, ellipkm1

    radii, near, height = r + offsets[..., 0], dot(offsets, offsets) + 1e-100, dot(offsets, normals)
    far, tilt = near + 4 * r * radii, 2 * r * normals[..., 0]
    m = np.clip(1 - near / far, FAR_PARAMETER, 1)
    first, second = ellipkm1(np.minimum(near / far, 1 - FAR_PARAMETER)), ellipe(m)
    # The integrals of 1, sin²(φ / 2) and its square, over R³.
    plain, once = second * far / near, (first - second) / m
    twice = ((2 - m) * second - 2 * (1 - m) * first) / m**2
    if (is_far := near > (1 - FAR_PARAMETER) * far).any():
        sines = np.sin((np.arange(FAR_STEPS) + 0.5) * np.pi / (2 * FAR_STEPS)) ** 2
        squares = 1 - (1 - near / far)[is_far][:, None] * (1 - sines)
        terms = np.pi / (2 * FAR_STEPS) / (squares * np.sqrt(squares))
        plain[is_far], once[is_far], twice[is_far] = sines ** np.arange(3)[:, None] @ terms.T
    level = height * plain + tilt * once
    return np.stack([level, level - 2 * (height * once + tilt * twice)]) * (radii / (np.pi * far * np.sqrt(far)))


@dataclass(frozen=True, eq=False)
class Rings:
    bands: Bands
    level: int
    axes: np.ndarray  # the body's own, as columns

    @cached_property
    def orders(self) -> np.ndarray:
        return orders_at(self.bands.nodes_per_level, self.level)

    @cached_property
    def normals(self) -> np.ndarray:
        """Of each band, as (r, z)."""
        return normalised(self.bands.terms[:, 1, ::-1]) * [1, -1] * self.bands.sense[:, None]

    @cached_property
    def _profile(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each ring's band, its offset from that band's start, where nothing cancels, and its width."""
        band, (x, weights) = expand_runs(self.orders)[0], np.hstack([gauss(order) for order in self.orders.tolist()])
        along, slopes = graded(self.bands.grading[band], x)
        steps = self.bands.terms[band, 1]
        return band, along[:, None] * steps, weights * slopes * length(steps)

    @property
    def _places(self) -> np.ndarray:
        return self.bands.terms[self._profile[0], 0] + self._profile[1]

    def _turned(self, vectors: np.ndarray) -> np.ndarray:
        r, z = vectors.T[..., None]
        own = np.stack(np.broadcast_arrays(r * np.cos(AZIMUTHS), r * np.sin(AZIMUTHS), z), axis=-1)
        return own.reshape(-1, 3) @ self.axes.T

    @property
    def points(self) -> np.ndarray:
        return self._turned(self._places)

    @property
    def areas(self) -> np.ndarray:
        band, _, widths = self._profile
        return self._turned(self.normals[band] * (2 * np.pi / 3 * self._places[:, 0] * widths)[:, None])

    @property
    def shells(self) -> np.ndarray:
        return np.repeat(self.bands.shell[self._profile[0]], 3)

    def matrices(self) -> np.ndarray:
        """K for the two harmonics."""
        (band, offsets, widths), starts, r = self._profile, self.bands.terms[:, 0], self._places[:, 0]
        require_memory(20.0 * len(r) ** 2, f"the matrices of {len(r):,} rings")
        result, firsts = np.empty((2, len(r), len(r))), offsets_of(self.orders)
        steps, lengths = self.bands.terms[:, 1], length(self.bands.terms[:, 1])
        reaches = graded(self.bands.grading, np.array(1.0))[1] / 2 * np.sinh(np.minimum(12 / self.orders, 3.5))

        def fill(part: slice) -> None:
            to_starts = starts - starts[band[part], None] - offsets[part, None]
            result[:, part] = ring_angles(r[part, None], to_starts[:, band] + offsets, self.normals[band]) * widths
            foot = np.clip(-dot(to_starts, steps) / lengths**2, 0, 1)
            gaps = length(to_starts + foot[..., None] * steps) / lengths
            ring, seen = np.nonzero(gaps < reaches)
            least = LEAST_GAP * np.minimum(r[part][ring] / lengths[seen], foot[ring, seen])
            gap = np.where(band[part][ring] == seen, least, gaps[ring, seen])
            ranges = Intervals(self.bands.grading[seen], foot[ring, seen], gap, np.full(len(gap), WIDEST))
            pair, start, width = ranges.cut(2 * self.orders[seen], RULE_NODES)
            for (order,), chosen in alike(self.orders[seen[pair], None]):
                own, rule = pair[chosen], gauss(RULE_NODES)
                target, source, x = ring[own], seen[own], start[chosen, None] + width[chosen, None] * rule[0]
                along, slopes = graded(self.bands.grading[source, None], x)
                apart = to_starts[target, source, None] + along[..., None] * steps[source, None]
                values = ring_angles(r[part][target, None], apart, self.normals[source, None])
                values *= slopes * rule[1] * (width[chosen] * lengths[source])[:, None]
                runs = np.flatnonzero(np.diff(own, prepend=-1))
                sums = np.add.reduceat(values.swapaxes(0, 1) @ lagrange_values(2 * x - 1, order), runs).swapaxes(0, 1)
                result[:, part.start + target[runs, None], firsts[source[runs], None] + np.arange(order)] = sums

        in_threads(fill, chunks(len(r), np.clip(2**17 // len(r), 16, 64)))
        return result

    def step_across(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
        """As for `Panels`: both harmonics of the function that is 1 beyond a plane."""
        own, (band, _, widths) = normal @ self.axes, self._profile
        tilt, (start, step, _), grading = np.hypot(*own[:2]), self.bands.terms.swapaxes(0, 1), self.bands.grading
        lifts = own[2] * start[:, 1] - point @ normal
        # The share of a ring that lies beyond has a kink wherever the plane first or last touches one.
        kinks = [
            crossing(grading, lifts + side * start[:, 0], own[2] * step[:, 1] + side * step[:, 0])
            for side in (tilt, -tilt)
        ]
        cuts = np.pad(np.sort(np.column_stack(kinks), axis=1), ((0, 0), (1, 1)), constant_values=(0, 1))
        sums, firsts = np.empty((2, len(band))), offsets_of(self.orders)
        for (order,), chosen in alike(self.orders[:, None]):
            (u, weights), spans = gauss(SECTION_NODES + 2 * order), np.diff(cuts[chosen])[..., None]
            x = (cuts[chosen, :-1, None] + spans * np.sin(np.pi / 2 * u) ** 2).reshape(len(chosen), -1)
            along, slopes = graded(grading[chosen, None], x)
            r, z = np.moveaxis(start[chosen, None] + along[..., None] * step[chosen, None], -1, 0)
            heights = own[2] * z - point @ normal
            heights[np.abs(heights) < surface_tol] = 0
            arcs = np.arccos(np.clip(-heights / np.maximum(tilt * r, surface_tol / 2), -1, 1))
            shares = (spans * weights * np.pi / 2 * np.sin(np.pi * u)).reshape(x.shape) * slopes * r
            harmonics = np.stack([arcs, 2 * np.sin(arcs) * (tilt > 0)], axis=1) / np.pi * shares[:, None]
            found = harmonics @ lagrange_values(2 * x - 1, order) * length(step[chosen])[:, None, None]
            sums[:, firsts[chosen, None] + np.arange(order)] = found.swapaxes(0, 1)
        level, swing = (sums / (widths * self._places[:, 0]))[..., None]
        return (level + swing * np.cos(AZIMUTHS - np.arctan2(own[1], own[0]))).ravel()

    def on_sectors(self, values: np.ndarray, panels: Panels) -> np.ndarray:
        """The values on the nodes of the same bands' `sectors`."""
        result, firsts, values = np.empty(panels.firsts[-1]), offsets_of(self.orders), values.reshape(-1, 3)
        for (turning, order), chosen in alike(panels.orders):
            angles = np.pi / 2 * (chosen[:, None] % 4 + gauss(turning)[0])
            rings = values[firsts[chosen // 4, None] + np.arange(order)]
            result[panels.nodes_of(chosen)] = (1 + 2 * np.cos(angles[..., None] - AZIMUTHS)) / 3 @ rings.swapaxes(1, 2)
        return result
