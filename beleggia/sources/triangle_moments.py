"""The call of the kernel that gives the exact multipole moments of charged triangles; see kernels/moments.h."""

from typing import Any, NamedTuple

import numpy as np

from ..backends.formulas import MOMENTS, PLANAR_MOMENTS
from ..backends.layouts import SPHERES_AT_ONCE
from ..backends.protocol import Backend
from ..numerics.solid_harmonics import harmonic_count
from .interface import Clusters

# The kernel holds the corners and charges of this many triangles in its scratch memory.
TRIANGLES_AT_ONCE = 8


class ChargedTriangles(NamedTuple):
    points: np.ndarray
    triangles: np.ndarray
    charges: np.ndarray  # (triangles, channels), each spread evenly over its triangle


def triangle_moments(
    backend: Backend, charged: ChargedTriangles, clusters: Clusters, order: int, planar: bool = False
) -> Any:
    """Return the packed moments of each cluster of triangles on the device, (clusters, channels, numbers).

    `planar` moments are those of the triangles' projections along z, in powers of x + iy.
    """
    count = len(clusters.spheres)
    channels = charged.charges.shape[1]
    size = 2 * (order + 1 if planar else harmonic_count(order))
    roots_of_unity = np.exp(1j * np.pi * np.arange(2 * order + 2) / (order + 1)).view(float)
    scratch = TRIANGLES_AT_ONCE * (9 + channels) + channels * (2 * order + 2 + size)
    moments = backend.xp.empty((count, channels, size))
    backend.run(
        PLANAR_MOMENTS if planar else MOMENTS,
        -(-count // SPHERES_AT_ONCE),
        scratch,
        charged.points,
        charged.triangles,
        charged.charges,
        clusters.members,
        clusters.starts,
        clusters.spheres,
        roots_of_unity,
        count,
        order,
        channels,
        moments,
    )
    return moments
