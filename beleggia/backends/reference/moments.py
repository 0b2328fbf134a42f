"""The exact moments of poles on triangles; see kernels/moments.h."""

from math import factorial

import numpy as np

from ...numerics.solid_harmonics import generating_vectors, packed_from_generating
from ...tools.arrays import chunks, expand_runs
from ..layouts import SPHERES_AT_ONCE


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
    _turns: np.ndarray,
    count: int,
    order: int,
    channels: int,
    out: np.ndarray,
) -> None:
    own = np.arange(first * SPHERES_AT_ONCE, min(last * SPHERES_AT_ONCE, count))
    waves = np.array([[1, 1j, 0]]) if planar else generating_vectors(order)
    group, position = expand_runs(bounds[own + 1] - bounds[own])
    sums = np.zeros((len(own), channels, order + 1, len(waves)), complex)
    for part in chunks(len(group), 512):
        sphere = own[group[part]]
        triangle = members[bounds[sphere] + position[part]]
        corners = (points[triangles[triangle]] - spheres[sphere, None, :3]) / spheres[sphere, None, 3:]
        values = (corners @ waves.T).swapaxes(0, 1)
        # The sums of all products of n values at the first corner, the first two, and all three.
        products = np.ones_like(values)
        for n in range(order + 1):
            means = 2 / factorial(n + 2) * products[2]
            np.add.at(sums[:, :, n], group[part], charges[triangle, :, None] * means[:, None])
            products = np.cumsum(products * values, axis=0)
    out[own] = sums[..., 0].view(float) if planar else packed_from_generating(sums) / spheres[own, 3, None, None]
