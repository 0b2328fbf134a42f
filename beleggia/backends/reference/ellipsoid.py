"""The ellipsoid (Osborn, Phys. Rev. 67, 351, 1945), along its own axes; see kernels/ellipsoid.h."""

import numpy as np

from ...geometry.ellipsoid_shape import depolarization
from ...tools.arrays import dot, length


def _confocal(half: np.ndarray, surface_tol: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the confocal ellipsoid through each point: the squared semi-axes, the normal, and the jump of N across it."""
    own, x2 = half**2, points**2
    shift = np.maximum(np.maximum((x2 - own).max(axis=1), x2.sum(axis=1) - own.max()), 0)
    # Newton's method on the reciprocal of the sum, which is concave, climbs to the root from this lower bound.
    height = length(points / half) - 1
    active = np.flatnonzero(height > 0)
    while len(active):
        squares = own + shift[active, None]
        terms = x2[active] / squares
        total = terms.sum(axis=1)
        shift[active] += np.maximum(total - 1, 0) * total / (terms / squares).sum(axis=1)
        active = active[total - 1 > 1e-9]
    squares = own + shift[:, None]
    outside = np.where(np.abs(height) > np.minimum(surface_tol * length(points / own), 1e-3), height > 0, 0.5)
    normal = points / squares
    return squares, normal, outside * (half / np.sqrt(squares)).prod(axis=1) / (dot(normal, normal) + 1e-300)


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, :, None] * b[:, None, :]


def field(half: np.ndarray, surface_tol: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g (n, 3) and N (n, 3, 3)."""
    squares, normal, jump = _confocal(half, surface_tol, points)
    factors = half.prod() * depolarization(squares)
    return factors * points, factors[:, None] * np.eye(3) - _outer(jump[:, None] * normal, normal)


def curvature(half: np.ndarray, surface_tol: float, points: np.ndarray, M: np.ndarray) -> np.ndarray:
    """The gradient of N M."""
    squares, u, jump = _confocal(half, surface_tol, points)
    v, over, along = u / squares, 1 / (dot(u, u) + 1e-300), u @ M
    bend = (1 / squares).sum(axis=1) - 4 * dot(u, v) * over
    w = u * (over * (bend * along / 2 + v @ M))[:, None] - M / squares + (2 * over * along)[:, None] * v
    return jump[:, None, None] * (_outer(u, w) + _outer(w, u) - (along[:, None] / squares)[:, None] * np.eye(3))


def amplitude(half: np.ndarray, k: np.ndarray) -> np.ndarray:
    q = length(k * half)
    series = np.cumprod([1] + [-1 / (2 * n * (2 * n + 3)) for n in range(1, 8)])
    small, large = np.polynomial.polynomial.polyval(np.minimum(q, 0.5) ** 2, series), np.maximum(q, 0.5)
    return (
        4 * np.pi / 3 * half.prod() * np.where(q < 0.5, small, 3 * (np.sin(large) - large * np.cos(large)) / large**3)
    )
