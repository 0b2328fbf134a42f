"""The geometry of a body of revolution, which a polygon of (r, z) points sweeps out about the z axis.

That polygon is the *profile*, and runs anticlockwise. Each of its sides, a row (r1, z1, r2, z2), sweeps out a piece of
a cone. A side that is not level is a *wall*. For volume integrals, each wall stands for the stack of discs between it
and the axis. The stack counts as positive if the wall rises, as an outer one does, and as negative if it descends.
"""

from math import factorial

import numpy as np

from ..numerics.quadrature import disc_stack, gauss, interpolation_order
from ..tools.arrays import length
from . import revolved_section, revolved_shadow
from .curved_shape import Curves, Shape, SurfacePoints
from .geometric_tolerances import TINY

# This is a rough size, in radii, of one wall's share of `Shape.term_size`. A larger one makes the cubature take over
# closer to the body, where it needs more nodes.
TERM_SIZE_OF_A_WALL = 20
# The stacks of a thin shell nearly cancel. Once the box has this many times the body's volume, they are integrated
# more accurately in proportion.
MOST_CANCELLATION = 10
# A wire frame has up to about this many circles, of this many segments, and this many lines along each wall.
CIRCLES_DRAWN = 12
SEGMENTS_IN_A_CIRCLE = 96
MERIDIANS_DRAWN = 4


class RevolvedShape(Shape):
    """The body that a simple polygon `profile` (n, 2) sweeps out. `Shape` says what each method returns."""

    def __init__(self, profile: np.ndarray) -> None:
        self.profile = profile
        sides = np.hstack([profile, np.roll(profile, -1, axis=0)])
        is_off_axis = (sides[:, 0] != 0) | (sides[:, 2] != 0)
        self.sides = sides[is_off_axis]
        r1, z1, r2, z2 = self.sides.T
        self._walls = self.sides[z1 != z2]
        self._side_lengths = np.hypot(r2 - r1, z2 - z1)
        self._moments_by_order: dict[int, np.ndarray] = {}

        self.upright = bool(((r1 == r2) | (z1 == z2)).all())
        largest_r, largest_z = np.abs(profile).max(axis=0)
        self.half = np.array([largest_r, largest_r, largest_z])
        self.radius = float(length(profile).max())
        self.patches = 4 * len(self.sides)
        self.term_size = TERM_SIZE_OF_A_WALL * self.radius * len(self._walls)
        self.area = float(np.pi * self._side_lengths @ (r1 + r2))
        self.volume, self.centroid = _volume_and_centroid(profile)

    def support(self, directions: np.ndarray) -> np.ndarray:
        in_profile_plane = np.stack([np.hypot(directions[..., 0], directions[..., 1]), directions[..., 2]], axis=-1)
        return (in_profile_plane @ self.profile.T).max(axis=-1)

    def height(self, points: np.ndarray) -> np.ndarray:
        """Return the exact signed distance, which is that from the profile in the (r, z) plane."""
        r = np.hypot(points[..., 0], points[..., 1])
        z = points[..., 2]
        distance = np.full(z.shape, np.inf)
        is_inside = np.zeros(z.shape, bool)
        for r1, z1, r2, z2 in self.sides:
            dr, dz = r2 - r1, z2 - z1
            along = np.clip(((r - r1) * dr + (z - z1) * dz) / (dr * dr + dz * dz), 0, 1)
            distance = np.minimum(distance, np.hypot(r - r1 - along * dr, z - z1 - along * dz))
            # A point is inside if a ray from it, away from the axis, crosses an odd number of sides.
            spans_z = (z < z1) != (z < z2)
            is_farther_out = (r - r1) * abs(dz) < (z - z1) * dr * np.sign(dz)
            is_inside ^= spans_z & is_farther_out
        return np.where(is_inside, -distance, distance)

    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray:
        return np.abs(self.height(points)) <= surface_tol

    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        """Fit a rule for the cylinder to each wall's stack of discs. An inner wall's weights are negative."""
        box_volume = 8 * self.half.prod()
        accuracy *= min(1.0, MOST_CANCELLATION * self.volume / box_volume)
        order_across, _, order_along = interpolation_order(self.half, distance, accuracy).tolist()
        if not self.upright:
            # Along a slanted wall the radius changes too, and the discs' area adds two to the degree.
            order_along = max(order_across, order_along) + 2
        nodes, weights = disc_stack(order_across, order_along)

        r1, z1, r2, z2 = self._walls.T[:, :, None]
        fraction = (nodes[:, 2] + 1) / 2
        r = r1 + fraction * (r2 - r1)
        z = z1 + fraction * (z2 - z1)
        places = np.stack([r * nodes[:, 0], r * nodes[:, 1], z], axis=-1)
        return places.reshape(-1, 3), (np.pi * r * r * (z2 - z1) * weights).ravel()

    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        """For k · k = 0, the mean of (k · x)^n about the axis is k_z^n R^n P_n(cos θ), in spherical coordinates."""
        if order not in self._moments_by_order:
            self._moments_by_order[order] = self._axial_moments(order)
        return k[..., 2:] ** np.arange(order + 1) * self._moments_by_order[order]

    def _axial_moments(self, order: int) -> np.ndarray:
        """Return the integrals of f = (R / radius)^n P_n(cos θ) / n! over the volume, for n up to `order`.

        Since f is homogeneous of degree n, the divergence of f x is (n + 3) f. So the integral is that of
        f x · normal / (n + 3) over the surface, which is a polynomial of degree n + 1 along each side.
        """
        nodes, weights = gauss(order // 2 + 2)
        r1, z1, r2, z2 = self.sides.T[:, :, None]
        r = r1 + nodes * (r2 - r1)
        z = z1 + nodes * (z2 - z1)
        R = np.maximum(np.hypot(r, z), TINY)
        degrees = np.arange(order + 1)
        harmonics = np.polynomial.legendre.legvander(z / R, order) * (R[..., None] / self.radius) ** degrees
        # Along a side, x · normal is constant. Times the side's length, it is r1 z2 - r2 z1.
        surface_weights = 2 * np.pi * r * (r1 * z2 - r2 * z1) * weights
        surface_integrals = np.einsum("sq,sqn->n", surface_weights, harmonics)
        return surface_integrals / [(n + 3) * float(factorial(n)) for n in degrees]

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """A patch is a quarter of a side's cone. The parameter u runs along the side, and v about the axis."""
        side = patch // 4
        r1, z1, r2, z2 = np.moveaxis(self.sides[side], -1, 0)
        side_length = self._side_lengths[side]
        r = r1 + u * (r2 - r1)
        z = z1 + u * (z2 - z1)
        azimuth = (patch % 4 + v) * np.pi / 2
        normal_r = (z2 - z1) / side_length
        normal_z = (r1 - r2) / side_length
        cos, sin, normal_r, normal_z = np.broadcast_arrays(np.cos(azimuth), np.sin(azimuth), normal_r, normal_z)

        places = np.stack([r * cos, r * sin, z], axis=-1)
        normals = np.stack([normal_r * cos, normal_r * sin, normal_z], axis=-1)
        # A cone is straight along the side, and curves only about the axis.
        around = np.stack([-sin, cos, np.zeros_like(cos)], axis=-1)
        curvature = normal_r / np.maximum(r, TINY)
        bending = curvature[..., None, None] * around[..., :, None] * around[..., None, :]
        return SurfacePoints(places, normals, r * side_length * np.pi / 2, bending)

    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        return revolved_section.section(self.sides, point, normal, surface_tol)

    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return revolved_shadow.chords(self._walls, self.radius, points, direction)

    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        return revolved_shadow.shadow_field(self._walls, offsets, axes, accuracy)

    def wire_frame(self) -> list[np.ndarray]:
        """Return the circles of some of the profile's corners, and a few lines along each wall."""
        # Each line is first a pair of arrays, x + iy and z.
        circle = np.exp(2j * np.pi * np.linspace(0, 1, SEGMENTS_IN_A_CIRCLE + 1))
        corners = self.profile[self.profile[:, 0] > 0]
        lines = [(r * circle, np.full(len(circle), z)) for r, z in corners[:: 1 + len(corners) // CIRCLES_DRAWN]]
        meridians = circle[: -1 : SEGMENTS_IN_A_CIRCLE // MERIDIANS_DRAWN]
        for r1, z1, r2, z2 in self._walls:
            lines += [(np.array([r1, r2]) * meridian, np.array([z1, z2])) for meridian in meridians]
        return [np.stack([w.real, w.imag, z], axis=1) for w, z in lines]


def _volume_and_centroid(profile: np.ndarray) -> tuple[float, np.ndarray]:
    """Integrate 2π r and 2π r z over the profile.

    It is cut into signed triangles from its first corner, since the stacks of discs of a thin shell would cancel.
    Over a triangle, the mean of r is Σr / 3, and that of r z is (Σr Σz + Σrz) / 12, with sums over its corners.
    """
    r, z = (profile - profile[0]).T
    areas = (r * np.roll(z, -1) - np.roll(r, -1) * z) / 2
    corners = np.stack([np.broadcast_to(profile[0], profile.shape), profile, np.roll(profile, -1, axis=0)])
    sum_r, sum_z = corners.sum(axis=0).T
    sum_rz = corners.prod(axis=2).sum(axis=0)
    volume = float(2 * np.pi * areas @ sum_r / 3)
    moment = 2 * np.pi * areas @ (sum_r * sum_z + sum_rz) / 12
    return volume, np.array([0, 0, moment / (volume or 1)])
