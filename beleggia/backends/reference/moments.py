"""The exact multipole moments of uniformly charged triangles. This is the twin of kernels/moments.h.

Over a triangle, the mean of the n-th power of a linear function is 2 n! / (n + 2)! times the sum of all products of n
of its values at the corners (Hermite and Genocchi). The generating function of the regular harmonics is such a power
over n!, so a Fourier sum of its means gives the moments; see `numerics.solid_harmonics`.
"""

from math import factorial

import numpy as np

from ...numerics.solid_harmonics import generating_vectors, packed_from_generating
from ...tools.arrays import chunks, expand_runs
from ..layouts import SPHERES_AT_ONCE

# This bounds the temporary arrays.
TRIANGLES_PER_PIECE = 512


def moments(
    planar: bool,
    first: int,
    last: int,
    points: np.ndarray,
    triangles: np.ndarray,
    charges: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    spheres: np.ndarray,
    _roots_of_unity: np.ndarray,
    count: int,
    order: int,
    channels: int,
    out: np.ndarray,
) -> None:
    """Fill `out`, (spheres, channels, packed), with the moments in units of each sphere's radius.

    An item is `SPHERES_AT_ONCE` spheres, and sphere i holds the triangles `members[bounds[i] : bounds[i + 1]]`.
    `planar` moments are the means of (x + iy)^n / n! instead, for `projection`.
    """
    clusters = np.arange(first * SPHERES_AT_ONCE, min(last * SPHERES_AT_ONCE, count))
    vectors = np.array([[1, 1j, 0]]) if planar else generating_vectors(order)
    cluster, position = expand_runs(bounds[clusters + 1] - bounds[clusters])
    sums = np.zeros((len(clusters), channels, order + 1, len(vectors)), complex)
    for part in chunks(len(cluster), TRIANGLES_PER_PIECE):
        sphere = clusters[cluster[part]]
        triangle = members[bounds[sphere] + position[part]]
        corners = (points[triangles[triangle]] - spheres[sphere, None, :3]) / spheres[sphere, None, 3:]
        values = (corners @ vectors.T).swapaxes(0, 1)
        # These are the sums of all products of n values at the first corner, the first two, and all three.
        products = np.ones_like(values)
        for n in range(order + 1):
            means = 2 / factorial(n + 2) * products[2]
            np.add.at(sums[:, :, n], cluster[part], charges[triangle, :, None] * means[:, None])
            products = np.cumsum(products * values, axis=0)
    out[clusters] = (
        sums[..., 0].view(float) if planar else packed_from_generating(sums) / spheres[clusters, 3, None, None]
    )
