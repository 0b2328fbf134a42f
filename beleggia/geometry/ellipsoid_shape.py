"""The geometry of an ellipsoid with the semi-axes `half`. Most of it is that of the unit ball, stretched by `half`."""

from math import factorial

import numpy as np

from ..numerics.adaptive import integrate_smooth
from ..numerics.quadrature import disc_stack, interpolation_order
from ..tools.arrays import dot, length, plane_basis
from ..tools.caching import cached_property
from .curved_shape import Curves, Shape, SurfacePoints

# The test for being on the surface is linear in the distance, so it is trusted only this far from the unit sphere.
# That matters for an ellipsoid that is not much thicker than `surface_tol`.
MOST_RELATIVE_HEIGHT = 1e-3
# Half of an ellipse is drawn with this many points.
POINTS_DRAWN = 49


def factors_over_abc(squares: np.ndarray) -> np.ndarray:
    """Return the demagnetizing factors over abc, for the squared semi-axes (a², b², c²) as (..., 3).

    With Carlson's elliptic integral, N_c = abc R_D(a², b², c²) / 3, and likewise along the other axes.
    """
    from scipy.special import elliprd

    return elliprd(np.roll(squares, 1, axis=-1), np.roll(squares, 2, axis=-1), squares) / 3


class EllipsoidShape(Shape):
    """An ellipsoid along the coordinate axes. `Shape` says what each method returns."""

    sides = np.zeros((0, 4))
    upright = False
    centroid = np.zeros(3)
    term_size = 0.0
    patches = 8

    def __init__(self, half: np.ndarray) -> None:
        self.half = half
        self.radius = float(half.max())
        self.volume = 4 * np.pi / 3 * float(half.prod())

    @cached_property
    def area(self) -> float:  # type: ignore[override]
        """The area is 4π abc R_G(1/a², 1/b², 1/c²), with Carlson's elliptic integral."""
        from scipy.special import elliprg

        return 3 * self.volume * float(elliprg(*self.half**-2))

    def support(self, directions: np.ndarray) -> np.ndarray:
        return length(directions * self.half)

    def height(self, points: np.ndarray) -> np.ndarray:
        # The stretch makes no distance shorter than the least semi-axis times that from the unit sphere.
        return (length(points / self.half) - 1) * self.half.min()

    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray:
        relative_height = length(points / self.half) - 1
        gradient = length(points / self.half**2)
        return np.abs(relative_height) <= np.minimum(surface_tol * gradient, MOST_RELATIVE_HEIGHT)

    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        """Shrink the discs of a rule for the cylinder to those of the ball, whose area goes as 1 - z²."""
        order = int(interpolation_order(self.half, distance, accuracy).max())
        # That weight adds two to the degree along z.
        nodes, weights = disc_stack(order, order + 2)
        disc_areas = 1 - nodes[:, 2] ** 2
        nodes[:, :2] *= np.sqrt(disc_areas)[:, None]
        cylinder_volume = 1.5 * self.volume
        return nodes * self.half, cylinder_volume * disc_areas * weights

    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        """For even n, the integral of (k · x)^n is 3 V (Σ k_i² half_i²)^(n/2) / ((n + 1) (n + 3)). Odd n gives 0."""
        factors = [0.0 if n % 2 else 3 * self.volume / ((n + 1) * (n + 3) * factorial(n)) for n in range(order + 1)]
        stretched_square = k**2 @ (self.half / self.radius) ** 2
        return stretched_square[..., None] ** (np.arange(order + 1) // 2) * factors

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """A patch is an octant. On the unit sphere, u runs along the polar angle and v along the azimuth."""
        polar = (patch // 4 + u) * np.pi / 2
        azimuth = (patch % 4 + v) * np.pi / 2
        on_sphere = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)
        # This is the gradient of |x / half|² / 2, whose second derivatives are 1 / half².
        gradient = on_sphere / self.half
        steepness = length(gradient)
        normals = gradient / steepness[..., None]
        onto_surface = np.eye(3) - normals[..., :, None] * normals[..., None, :]
        bending = onto_surface / self.half**2 @ onto_surface / steepness[..., None, None]
        areas = self.half.prod() * steepness * np.sin(polar) * np.pi**2 / 4
        return SurfacePoints(on_sphere * self.half, normals, areas, bending)

    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        """The outline is a stretched circle of the unit sphere. It comes as two halves, or none if the plane misses."""
        extent = float(self.support(normal))
        # For the unit sphere, the plane has this normal and this distance from the centre.
        sphere_normal = normal * self.half / extent
        level = point @ normal / extent
        centre = level * sphere_normal * self.half
        first_axis, second_axis = np.sqrt(max(1 - level**2, 0)) * plane_basis(sphere_normal) * self.half

        def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # The real part is first_axis cos(angle) + second_axis sin(angle), for the angle π (curve + u).
            spoke = np.exp(1j * np.pi * (curve + u))[..., None] * (first_axis - 1j * second_axis)
            return centre + spoke.real, -np.pi * spoke.imag

        return Curves(2 if abs(level) < 1 else 0, at)

    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        # The line p + t d meets the unit sphere at values of t that are 2 √(d² - |p × d|²) / d² apart.
        d = direction / self.half
        p_cross_d = np.cross(points / self.half, d)
        return 2 * np.sqrt(np.maximum(d @ d - dot(p_cross_d, p_cross_d), 0)) / (d @ d)

    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        """Sum the fields of the similar elliptic rings that make up the shadow.

        The ring on which the thickness is u times the greatest has the relative size √(1 - u²), and holds the volume
        3 V u² du. If its foci are at ±c, its field is 1 / √(w² - c²) outside it, and 0 within.
        """
        focus_squared = complex((axes[0] + 1j * axes[1]) ** 2 @ self.half**2)
        points = offsets.real[:, None] * axes[0] + offsets.imag[:, None] * axes[1]
        # Only the rings from this u up to 1 have the point outside them.
        least_u = self.chords(points, axes[2]) / self.chords(np.zeros(3), axes[2])
        # The field at the centre is 0. Any other w stands in for it, to avoid dividing by zero.
        is_centre = offsets == 0
        w = np.where(is_centre, 1, offsets)

        def integrand(point: np.ndarray, fraction: np.ndarray) -> np.ndarray:
            u_range = 1 - least_u[point]
            u = least_u[point] + u_range * fraction
            # Taking w out of the root selects the branch that goes as 1 / w far away.
            root = w[point] * np.sqrt(1 - focus_squared * (1 - u * u) / w[point] ** 2)
            return u_range * u * u / root

        integrals = integrate_smooth(integrand, len(w), accuracy / (3 * self.volume))
        return np.where(is_centre, 0, 3 * self.volume * integrals)

    def wire_frame(self) -> list[np.ndarray]:
        """Return the ellipses in the three principal planes."""
        return [line for axis in np.eye(3) for line in self.section(np.zeros(3), axis, 0.0).sampled(POINTS_DRAWN)]
