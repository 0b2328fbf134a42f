"""The geometry of an ellipsoid."""

from math import factorial

import numpy as np

from ..numerics.adaptive import integrate_smooth
from ..numerics.quadrature import disc_stack, interpolation_order
from ..tools.arrays import dot, length, plane_basis
from ..tools.caching import cached_property
from .curved_shape import Curves, Shape, SurfacePoints


def depolarization(squares: np.ndarray) -> np.ndarray:
    """R_D along each axis, over 3, for squared semi-axes (..., 3). Times abc, these are the factors."""
    from scipy.special import elliprd

    return elliprd(np.roll(squares, 1, axis=-1), np.roll(squares, 2, axis=-1), squares) / 3


class EllipsoidShape(Shape):
    sides, upright, centroid, term_size, patches = np.zeros((0, 4)), False, np.zeros(3), 0.0, 8

    def __init__(self, half: np.ndarray) -> None:
        self.half, self.radius, self.volume = half, float(half.max()), 4 * np.pi / 3 * float(half.prod())

    @cached_property
    def area(self) -> float:  # type: ignore[override]
        from scipy.special import elliprg

        return 3 * self.volume * float(elliprg(*self.half**-2))

    def support(self, directions: np.ndarray) -> np.ndarray:
        return length(directions * self.half)

    def height(self, points: np.ndarray) -> np.ndarray:
        return (length(points / self.half) - 1) * self.half.min()

    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray:
        return np.abs(length(points / self.half) - 1) <= np.minimum(surface_tol * length(points / self.half**2), 1e-3)

    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        # A ball is a stack of discs.
        order = int(interpolation_order(self.half, distance, accuracy).max())
        nodes, weights = disc_stack(order, order + 2)
        section = 1 - nodes[:, 2] ** 2
        nodes[:, :2] *= np.sqrt(section)[:, None]
        return nodes * self.half, 1.5 * self.volume * section * weights

    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        factors = [(1 - n % 2) * 3 * self.volume / ((n + 1) * (n + 3) * factorial(n)) for n in range(order + 1)]
        return (k**2 @ (self.half / self.radius) ** 2)[..., None] ** (np.arange(order + 1) // 2) * factors

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        polar, azimuth = (patch // 4 + u) * np.pi / 2, (patch % 4 + v) * np.pi / 2
        ball = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)
        slope = length(ball / self.half)
        normals = ball / self.half / slope[..., None]
        tangent = np.eye(3) - normals[..., :, None] * normals[..., None, :]
        bending = tangent / self.half**2 @ tangent / slope[..., None, None]
        return SurfacePoints(
            ball * self.half, normals, self.half.prod() * slope * np.sin(polar) * np.pi**2 / 4, bending
        )

    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        """The image of a circle on the unit sphere."""
        reach = float(self.support(normal))
        level, across = point @ normal / reach, normal * self.half / reach
        basis = np.sqrt(max(1 - level**2, 0)) * plane_basis(across) * self.half

        def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            turn = np.exp(1j * np.pi * (curve + u))[..., None] * (basis[0] - 1j * basis[1])
            return level * across * self.half + turn.real, -np.pi * turn.imag

        return Curves(2 * int(abs(level) < 1), at)

    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        along = direction / self.half
        miss = np.cross(points / self.half, along)
        return 2 * np.sqrt(np.maximum(along @ along - dot(miss, miss), 0)) / (along @ along)

    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        """The shadow is a nest of similar elliptic shells. Each acts as 1 / sqrt(w² - c²) outside, and not within."""
        foci_squared = complex((axes[0] + 1j * axes[1]) ** 2 @ self.half**2)
        points = offsets.real[:, None] * axes[0] + offsets.imag[:, None] * axes[1]
        # The shell of relative size sqrt(1 - u²) lies at the relative thickness u.
        first = self.chords(points, axes[2]) / self.chords(np.zeros(3), axes[2])
        w = np.where(offsets == 0, 1, offsets)

        def integrand(point: np.ndarray, fraction: np.ndarray) -> np.ndarray:
            u = first[point] + (1 - first[point]) * fraction
            return (1 - first[point]) * u * u / (w[point] * np.sqrt(1 - foci_squared * (1 - u * u) / w[point] ** 2))

        return 3 * self.volume * (offsets != 0) * integrate_smooth(integrand, len(w), accuracy / (3 * self.volume))

    def wire_frame(self) -> list[np.ndarray]:
        return [line for axis in np.eye(3) for line in self.section(np.zeros(3), axis, 0.0).sampled(49)]
