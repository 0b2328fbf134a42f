"""The mean tensor of a body of equal boxes, such as a scanned grain, from the autocorrelation of its cells.

Writing 1/r as an integral of exp(-t² r²) over t gives the tensor between two cells (Newell, Williams and Dunlop,
J. Geophys. Res. 98, 9551, 1993) one factor for each axis, so the sum over all pairs is a few matrix products.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from ..bodies.body import Body
from ..numerics.gaussian_integrals import STEP
from ..numerics.quadrature import gauss
from ..tools.arrays import COMPONENT_POWERS, as_matrices, chunks
from .along_edges import flat

MOST_CELLS = 2**24
SECONDS_PER_CELL = 1.5e-6
# The least gap between two walls may be this many cells.
WIDEST_GAP = 8
ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Voxels:
    """`places` has the lattice's indices of the start of each of the body's half-edges; they are off by `misfit`."""

    body: Body
    places: np.ndarray
    spacing: np.ndarray
    misfit: float

    @classmethod
    def of(cls, body: Body) -> "Voxels | None":
        """If the body's faces lie along the axes, and on the walls of a lattice of moderate size."""
        facets = flat(body).facets
        if np.sort(np.abs(facets.normals), axis=1)[:, 1].max() > 1e-12:
            return None
        low, high = body.local_bounds
        fractions, counts = (facets.points[facets.start] - low) / (high - low), []
        for along, side in zip(fractions.T, high - low, strict=True):
            walls = np.unique(along)
            gap = np.diff(walls)[np.diff(walls) * side > body.surface_tol].min()
            tried = np.round(np.arange(1, WIDEST_GAP + 1) / gap)[:, None]
            fits = np.abs(walls - np.round(walls * tried) / tried).max(axis=1) * side <= body.surface_tol
            if not fits.any():
                return None
            counts.append(int(tried[fits.argmax(), 0]))
        if prod(counts) > MOST_CELLS:
            return None
        places, spacing = np.round(fractions * counts).astype(int), (high - low) / counts
        return cls(body, places, spacing, float(np.abs((fractions * counts - places) * spacing).max()))

    @property
    def seconds(self) -> float:
        return 0.02 + SECONDS_PER_CELL * float(self.places.max(axis=0).prod())

    def mask(self) -> np.ndarray:
        """Each edge along x of a face across z adds and takes away an octant."""
        facets, octants = flat(self.body).facets, np.zeros(self.places.max(axis=0) + 1, np.int8)
        at_vertex = np.zeros((len(facets.points), 3), int)
        at_vertex[facets.start] = self.places
        ends = at_vertex[facets.end]
        signs = ((np.abs(facets.normals[facets.face, 2]) > 0.5) & (ends[:, 1] == self.places[:, 1])).astype(np.int8)
        np.add.at(octants, tuple(self.places.T), -signs)
        np.add.at(octants, tuple(ends.T), signs)
        for axis in range(3):
            np.cumsum(octants, axis, out=octants)
        return octants[:-1, :-1, :-1]

    def mean_tensor(self) -> tuple[np.ndarray, float]:
        from scipy import fft

        mask = self.mask()
        padded = [fft.next_fast_len(2 * n - 1, real=True) for n in mask.shape]
        power = np.abs(fft.rfftn(mask.astype(float), padded)) ** 2
        # How many pairs of cells lie at each offset. Those with a negative z mirror the others.
        pairs = np.round(fft.irfftn(power, padded)[..., : mask.shape[2]])
        pairs[..., 1:] *= 2
        offsets = [np.round(fft.fftfreq(n) * n) for n in padded[:2]] + [np.arange(mask.shape[2])]
        weights, (x, y, z) = pair_factors(offsets, self.spacing)
        total = np.zeros(6)
        for slab in chunks(len(pairs), 2**11 // padded[1]):
            along_z = [pairs[slab] @ factor.T for factor in z]
            for component, (i, j, k) in enumerate(COMPONENT_POWERS):
                total[component] += (np.einsum("xyt,ty->tx", along_z[k], y[j]) * x[i][:, slab]).sum(axis=1) @ weights
        tensor = as_matrices(total / pairs[0, 0, 0])
        moved = 4 * self.misfit * self.body.local_area / self.body.local_volume
        lost = abs(pairs[0, 0, 0] * self.spacing.prod() / self.body.local_volume - 1)
        return tensor, float(abs(np.trace(tensor) - 1) + lost + moved + ROUND_OFF)


def pair_factors(offsets: list[np.ndarray], spacing: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The tensor between two cells as a sum over t: the weights, and for each axis (derivative, t, offset).

    A component takes, on each axis, as many derivatives as that axis occurs in it.
    """
    extent = max((np.abs(own).max() + 1) * side for own, side in zip(offsets, spacing, strict=True))
    t = np.exp(np.arange(-12 - np.log(extent), 34 - np.log(spacing.min()), STEP))
    powers = np.arange(3)[:, None, None]
    factors = [_overlaps(t * side, own) / side**powers for own, side in zip(offsets, spacing, strict=True)]
    return -STEP * t * spacing.prod() / (2 * np.pi**1.5), factors


def _overlaps(u: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The mean of exp(-u² s²) for the distances s between two unit segments, and two derivatives: (3, u, offset)."""
    from scipy.special import erfc

    distances, place = np.unique(np.abs(offsets), return_inverse=True)
    result = np.empty((3, len(u), len(distances)))
    # A wide Gaussian is smooth on the segments, and its closed form would cancel.
    nodes, weights = gauss(14)
    wide = u[u < 1, None, None]
    x, tent = wide * (distances[:, None] + np.append(nodes, -nodes)), np.tile(weights * (1 - nodes), 2)
    bell = np.exp(-x * x)
    result[:, u < 1] = bell @ tent, -2 * wide * x * bell @ tent, wide**2 * (4 * x * x - 2) * bell @ tent
    # Else they are second differences of its antiderivatives, less their straight parts.
    narrow = u[u >= 1, None]
    x = narrow * (distances + np.array([-1, 0, 1])[:, None, None])
    bell, tail = np.exp(-x * x), np.sqrt(np.pi) * erfc(np.abs(x))
    antiderivatives = (bell - np.abs(x) * tail) / (2 * narrow**2), -np.sign(x) * tail / (2 * narrow), bell
    result[:, u >= 1] = [below - 2 * middle + above for below, middle, above in antiderivatives]
    result[0, u >= 1] += np.sqrt(np.pi) / narrow * (distances == 0)
    result[1, u >= 1] -= np.sqrt(np.pi) / (2 * narrow) * (distances == 1)
    result = result[..., place]
    result[1] *= np.sign(offsets)
    return result
