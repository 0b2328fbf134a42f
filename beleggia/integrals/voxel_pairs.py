"""The mean tensor of a body of equal boxes, such as a scanned grain: the "lattice" method of the factors.

    <N> = Σ_offsets (the number of pairs of voxels at that offset) × N_Newell(offset) / (the number of voxels)

An FFT counts the pairs. Newell's tensor has one factor for each axis (numerics/newell.py), so the sum is a few matrix
products, and the tensor itself is never stored. The result is exact to round-off.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from .. import calibration
from ..bodies.body import Body
from ..geometry.facets import Facets
from ..numerics.estimate import Estimate
from ..numerics.newell import newell_factors
from ..tools.arrays import COMPONENT_POWERS, as_matrices, chunks, fast_length

# The padded FFT of this many voxels takes about 3 GB.
MOST_VOXELS = 2**24
# The two closest planes of faces along an axis may be up to this many voxels apart.
WIDEST_GAP = 8
# A normal lies along an axis if its other components are below this.
ALONG_AXIS = 1e-12
# The sum over t and over the offsets loses about this much.
ROUNDING = 1e-13
# Moving all faces by a distance d changes N by at most this times d × area / volume.
MISFIT_GAIN = 4
# The pairs are contracted for this many lines along z at once, which keeps the products in cache.
LINES_AT_ONCE = 2**11


@dataclass(frozen=True)
class VoxelBody:
    """A polyhedron whose corners all lie on the corners of a regular array of voxels, to within `misfit`."""

    body: Body
    facets: Facets
    corner_indices: np.ndarray  # (half-edges, 3): where each half-edge starts, counted in voxels
    spacing: np.ndarray
    misfit: float

    @classmethod
    def of(cls, body: Body) -> "VoxelBody | None":
        """Return None unless the body's faces lie along the axes, and on the walls of a moderate number of voxels."""
        assert body.mesh
        facets = body.mesh.facets
        second_largest_components = np.sort(np.abs(facets.normals), axis=1)[:, 1]
        if second_largest_components.max() > ALONG_AXIS:
            return None
        low, high = body.local_bounds
        fractions = (facets.points[facets.start] - low) / (high - low)
        counts = [_voxel_count(fractions[:, axis], body.surface_tol / (high - low)[axis]) for axis in range(3)]
        if 0 in counts or prod(counts) > MOST_VOXELS:
            return None
        indices = np.round(fractions * counts).astype(int)
        spacing = (high - low) / counts
        return cls(body, facets, indices, spacing, float(np.abs((fractions * counts - indices) * spacing).max()))

    @property
    def seconds(self) -> float:
        to_start, per_voxel = calibration.VOXEL_PAIR_SECONDS
        return to_start + per_voxel * float(self.corner_indices.max(axis=0).prod())

    def mask(self) -> np.ndarray:
        """Return 1 in the body's voxels and 0 in the others.

        The mask is a sum of octants, each of which is 1 beyond a corner along all three axes. Every edge along x of a
        face across z takes one away at its start, and adds one at its end.
        """
        facets, starts = self.facets, self.corner_indices
        indices_of_point = np.zeros((len(facets.points), 3), int)
        indices_of_point[facets.start] = starts
        ends = indices_of_point[facets.end]
        is_across_z = np.abs(facets.normals[facets.face, 2]) > 0.5
        counts = (is_across_z & (ends[:, 1] == starts[:, 1])).astype(np.int8)
        octants = np.zeros(starts.max(axis=0) + 1, np.int8)
        np.add.at(octants, tuple(starts.T), -counts)
        np.add.at(octants, tuple(ends.T), counts)
        for axis in range(3):
            np.cumsum(octants, axis, out=octants)
        return octants[:-1, :-1, :-1]

    def mean_tensor(self) -> Estimate:
        """Sum Newell's tensor over the offsets between voxels, each as often as it occurs, one axis at a time."""
        pairs, offsets = _pair_counts(self.mask())
        weights, (x, y, z) = newell_factors(offsets, self.spacing)
        total = np.zeros(6)
        for slab in chunks(len(pairs), LINES_AT_ONCE // pairs.shape[1]):
            summed_along_z = [pairs[slab] @ factor.T for factor in z]
            for component, (x_power, y_power, z_power) in enumerate(COMPONENT_POWERS):
                summed_along_y = np.einsum("xyt,ty->tx", summed_along_z[z_power], y[y_power])
                total[component] += (summed_along_y * x[x_power][:, slab]).sum(axis=1) @ weights
        voxel_count = pairs[0, 0, 0]
        tensor = as_matrices(total / voxel_count)

        body = self.body
        from_misfit = MISFIT_GAIN * self.misfit * body.local_area / body.local_volume
        volume_error = abs(voxel_count * self.spacing.prod() / body.local_volume - 1)
        return Estimate(tensor, float(abs(np.trace(tensor) - 1) + volume_error + from_misfit), ROUNDING)


def _voxel_count(fractions: np.ndarray, allowed_misfit: float) -> int:
    """Return the fewest equal steps from 0 to 1 on which all the fractions lie, or 0 if none of those tried fits."""
    planes = np.unique(fractions)
    gaps = np.diff(planes)
    least_gap = gaps[gaps > allowed_misfit].min()
    counts = np.round(np.arange(1, WIDEST_GAP + 1) / least_gap)[:, None]
    fits = np.abs(planes - np.round(planes * counts) / counts).max(axis=1) <= allowed_misfit
    return int(counts[fits.argmax(), 0]) if fits.any() else 0


def _pair_counts(mask: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the number of pairs of voxels at each offset, and the offsets along each axis.

    The pairs at a negative offset along z mirror the others, and are counted with those.
    """
    from scipy import fft

    padded = [fast_length(2 * count - 1) for count in mask.shape]
    power = np.abs(fft.rfftn(mask.astype(float), padded)) ** 2
    pairs = np.round(fft.irfftn(power, padded)[..., : mask.shape[2]])
    pairs[..., 1:] *= 2
    return pairs, [*(np.round(fft.fftfreq(count) * count) for count in padded[:2]), np.arange(mask.shape[2])]
