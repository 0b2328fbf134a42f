"""The ellipsoid with the semi-axes `half`, along its own axes. This is the twin of kernels/ellipsoid.h.

Through a point x outside runs a confocal ellipsoid, with the squared semi-axes `squares` = half² + shift, on which
Σ x² / squares = 1. Inside, the shift is 0. With normal = x / squares (Osborn, Phys. Rev. 67, 351, 1945):

    factors = that ellipsoid's demagnetizing factors × the ratio of the two volumes,
    g = factors x,        N = diag(factors) - jump normal normalᵀ.

Points are (n, 3).
"""

from typing import NamedTuple

import numpy as np

from ...geometry.ellipsoid_shape import factors_over_abc
from ...tools.arrays import dot, length
from .closed_form import outer
from .guards import TINY

# Newton's method doubles the digits, so one more step from this residual reaches round-off.
CONFOCAL_RESIDUAL = 1e-9
# At most this share of a semi-axis counts as the surface, however thin the ellipsoid is beside `surface_tol`.
THICKEST_SURFACE = 1e-3
# Below this q, sin q - q cos q cancels, and so many terms of its power series reach round-off.
SPHERE_SERIES_BELOW = 0.5
SPHERE_SERIES_TERMS = 7


class Confocal(NamedTuple):
    squares: np.ndarray
    normal: np.ndarray
    jump: np.ndarray  # outside, the ratio of the two volumes over |normal|²; half of that on the surface, and 0 inside


def _confocal(half: np.ndarray, surface_tol: float, points: np.ndarray) -> Confocal:
    """Find the confocal ellipsoid through each point."""
    half2 = half**2
    x2 = points**2
    # The height above the surface is measured on the ellipsoid squeezed to a unit sphere.
    height = length(points / half) - 1
    # Newton's method on the reciprocal of the level, which is concave, climbs to the root from this lower bound.
    shift = np.maximum(np.maximum((x2 - half2).max(axis=1), x2.sum(axis=1) - half2.max()), 0)
    active = np.flatnonzero(height > 0)
    while len(active):
        squares = half2 + shift[active, None]
        terms = x2[active] / squares
        level = terms.sum(axis=1)
        shift[active] += np.maximum(level - 1, 0) * level / (terms / squares).sum(axis=1)
        active = active[level - 1 > CONFOCAL_RESIDUAL]

    squares = half2 + shift[:, None]
    normal = points / squares
    margin = np.minimum(surface_tol * length(points / half2), THICKEST_SURFACE)
    outside = np.where(np.abs(height) > margin, height > 0, 0.5)
    volume_ratio = (half / np.sqrt(squares)).prod(axis=1)
    return Confocal(squares, normal, outside * volume_ratio / (dot(normal, normal) + TINY))


def field(half: np.ndarray, surface_tol: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return g (n, 3) and N (n, 3, 3)."""
    squares, normal, jump = _confocal(half, surface_tol, points)
    factors = half.prod() * factors_over_abc(squares)
    return factors * points, factors[:, None] * np.eye(3) - outer(jump[:, None] * normal, normal)


def field_gradient(half: np.ndarray, surface_tol: float, points: np.ndarray, M: np.ndarray) -> np.ndarray:
    """Return the gradient of N M, (n, 3, 3).

    With u the normal, it is jump (u wᵀ + w uᵀ - (u·M) diag(1 / squares)), where w collects the derivatives of u and of
    the jump.
    """
    squares, u, jump = _confocal(half, surface_tol, points)
    v = u / squares
    over_uu = 1 / (dot(u, u) + TINY)
    u_dot_M = u @ M
    jump_decay = (1 / squares).sum(axis=1) - 4 * dot(u, v) * over_uu  # -2 d ln(jump) / d shift
    w = u * (over_uu * (jump_decay * u_dot_M / 2 + v @ M))[:, None] - M / squares
    w += (2 * over_uu * u_dot_M)[:, None] * v
    diagonal = (u_dot_M[:, None] / squares)[:, None] * np.eye(3)
    return jump[:, None, None] * (outer(u, w) + outer(w, u) - diagonal)


def amplitude(half: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Return D(k) = volume × 3 (sin q - q cos q) / q³, where q = |k half|."""
    q = length(k * half)
    ratios_of_terms = [-1 / (2 * n * (2 * n + 3)) for n in range(1, SPHERE_SERIES_TERMS + 1)]
    small_q = np.minimum(q, SPHERE_SERIES_BELOW)
    series = np.polynomial.polynomial.polyval(small_q**2, np.cumprod([1, *ratios_of_terms]))
    large_q = np.maximum(q, SPHERE_SERIES_BELOW)
    closed = 3 * (np.sin(large_q) - large_q * np.cos(large_q)) / large_q**3
    return 4 * np.pi / 3 * half.prod() * np.where(q < SPHERE_SERIES_BELOW, series, closed)
