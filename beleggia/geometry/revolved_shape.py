"""The geometry of a body of revolution."""

from functools import cache
from math import factorial

import numpy as np

from ..numerics.adaptive import integrate_smooth
from ..numerics.quadrature import disc_stack, gauss, interpolation_order
from ..tools.arrays import length
from .curved_shape import Curves, Shape, SurfacePoints


class RevolvedShape(Shape):
    """`profile` is a simple polygon of (r, z) points, anticlockwise. It is taken as a stack of signed discs."""

    def __init__(self, profile: np.ndarray) -> None:
        self.profile = profile
        sides = np.hstack([profile, np.roll(profile, -1, axis=0)])
        self.sides = sides[sides[:, [0, 2]].any(axis=1)]
        self._walls = self.sides[self.sides[:, 1] != self.sides[:, 3]]
        r1, z1, r2, z2 = self.sides.T
        self.upright = bool(((r1 == r2) | (z1 == z2)).all())
        self.half = np.abs(profile).max(axis=0)[[0, 0, 1]]
        self.radius, self.patches = float(length(profile).max()), 4 * len(self.sides)
        self.lengths = np.hypot(r2 - r1, z2 - z1)
        self.area, self.term_size = float(np.pi * self.lengths @ (r1 + r2)), 20 * self.radius * len(self._walls)
        # Triangles from one corner, since the discs of a thin wall would cancel.
        r, z = profile.T
        areas = ((r - r[0]) * np.roll(z - z[0], -1) - np.roll(r - r[0], -1) * (z - z[0])) / 2
        corners = np.stack([np.broadcast_to(profile[0], profile.shape), profile, np.roll(profile, -1, axis=0)])
        (sum_r, sum_z), products = corners.sum(axis=0).T, corners.prod(axis=2).sum(axis=0)
        self.volume = float(2 * np.pi * areas @ sum_r / 3)
        self.centroid = np.array([0, 0, 2 * np.pi * areas @ (sum_r * sum_z + products) / 12 / (self.volume or 1)])
        self._axial_moments = cache(self._new_axial_moments)

    def support(self, directions: np.ndarray) -> np.ndarray:
        meridian = np.stack([np.hypot(directions[..., 0], directions[..., 1]), directions[..., 2]], axis=-1)
        return (meridian @ self.profile.T).max(axis=-1)

    def height(self, points: np.ndarray) -> np.ndarray:
        rho, z = np.hypot(points[..., 0], points[..., 1]), points[..., 2]
        distance, inside = np.full(z.shape, np.inf), np.zeros(z.shape, bool)
        for r1, z1, r2, z2 in self.sides:
            dr, dz = r2 - r1, z2 - z1
            along = np.clip(((rho - r1) * dr + (z - z1) * dz) / (dr * dr + dz * dz), 0, 1)
            distance = np.minimum(distance, np.hypot(rho - r1 - along * dr, z - z1 - along * dz))
            inside ^= ((z < z1) != (z < z2)) & ((rho - r1) * abs(dz) < (z - z1) * dr * np.sign(dz))
        return np.where(inside, -distance, distance)

    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray:
        return np.abs(self.height(points)) <= surface_tol

    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        accuracy *= min(1.0, 10 * self.volume / (8 * self.half.prod()))
        across, _, along = interpolation_order(self.half, distance, accuracy).tolist()
        nodes, weights = disc_stack(across, along if self.upright else max(across, along) + 2)
        r1, z1, r2, z2 = self._walls.T[:, :, None]
        fraction = (nodes[:, 2] + 1) / 2
        r, z = r1 + fraction * (r2 - r1), z1 + fraction * (z2 - z1)
        places = np.stack([r * nodes[:, 0], r * nodes[:, 1], z], axis=-1)
        return places.reshape(-1, 3), (np.pi * r * r * (z2 - z1) * weights).ravel()

    def _new_axial_moments(self, order: int) -> np.ndarray:
        """The integrals of R^n P_n(cos θ) / n!. That is homogeneous, so they are x · n over n + 3 on the surface."""
        nodes, weights = gauss(order // 2 + 2)
        r1, z1, r2, z2 = self.sides.T[:, :, None]
        r, z = r1 + nodes * (r2 - r1), z1 + nodes * (z2 - z1)
        distance, n = np.maximum(np.hypot(r, z), 1e-300), np.arange(order + 1)
        values = np.polynomial.legendre.legvander(z / distance, order) * (distance[..., None] / self.radius) ** n
        sums = np.einsum("sq,sqn->n", 2 * np.pi * r * (r1 * z2 - r2 * z1) * weights, values)
        return sums / [(degree + 3) * float(factorial(degree)) for degree in n]

    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        return k[..., 2:] ** np.arange(order + 1) * self._axial_moments(order)

    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """A patch is a quarter of a side's cone; u runs along the side."""
        (r1, z1, r2, z2), size = np.moveaxis(self.sides[patch // 4], -1, 0), self.lengths[patch // 4]
        r, z, angle = r1 + u * (r2 - r1), z1 + u * (z2 - z1), (patch % 4 + v) * np.pi / 2
        c, s, outward, up = np.broadcast_arrays(np.cos(angle), np.sin(angle), (z2 - z1) / size, (r1 - r2) / size)
        around = np.stack([-s, c, 0 * c], axis=-1)
        bending = (outward / np.maximum(r, 1e-300))[..., None, None] * around[..., :, None] * around[..., None, :]
        normals = np.stack([outward * c, outward * s, up], axis=-1)
        return SurfacePoints(np.stack([r * c, r * s, z], axis=-1), normals, r * size * np.pi / 2, bending)

    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        """The plane cuts each ring at x = level / tilt, and so where r + x and r - x are both positive."""
        tilt = float(np.hypot(*normal[:2]))
        x_axis = np.array([*normal[:2] / tilt, 0]) if tilt else np.eye(3)[0]
        axes = np.array([x_axis, np.cross([0, 0, 1], x_axis), [0, 0, 1]])
        level = point @ normal - normal[2] * self.sides[:, 1::2]
        x = np.where(np.abs(level) < surface_tol, 0, level) / max(tilt, 1e-30)
        # For each end of each side: r + x, r - x, r and z. All are linear along the side.
        ends = np.stack(
            [self.sides[:, ::2] + x, self.sides[:, ::2] - x, self.sides[:, ::2], self.sides[:, 1::2]], axis=-1
        )
        for own in (0, 1):
            ends = ends[ends[:, :, own].max(axis=1) > 0]
            side, end = np.nonzero(ends[:, :, own] < 0)
            outer, inner = ends[side, end], ends[side, 1 - end]
            cut = inner + (outer - inner) * (inner[:, own] / (inner[:, own] - outer[:, own]))[:, None]
            cut[:, own], cut[:, 1 - own] = 0, 2 * cut[:, 2]
            ends[side, end] = cut

        def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Each piece of a side gives a curve with y > 0, and one with y < 0 that runs the other way."""
            first, last = np.moveaxis(ends[curve // 2], (-2, -1), (0, 1))
            (p, q, _, z), (dp, dq, _, dz), sense = first * (1 - u) + last * u, last - first, 1 - 2 * (curve % 2)
            y = np.sqrt(p * q) + 1e-300
            slopes = np.broadcast_arrays(sense * (dp - dq) / 2, (dp * q + p * dq) / (2 * y), sense * dz)
            return np.stack([(p - q) / 2, sense * y, z], axis=-1) @ axes, np.stack(slopes, axis=-1) @ axes

        return Curves(2 * len(ends), at)

    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        total, up = np.zeros(len(points)), direction[2] or 1e-100
        across, flat, z = direction[:2], points[:, :2], points[:, 2]
        for r1, z1, r2, z2 in self._walls:
            slope = (r2 - r1) / (z2 - z1)
            r = r1 + slope * (z - z1)
            ends = np.clip(np.sort([(z1 - z) / up, (z2 - z) / up], axis=0), -2 * self.radius, 2 * self.radius)
            terms = across @ across - (slope * up) ** 2, flat @ across - r * slope * up, (flat**2).sum(axis=1) - r * r
            cuts, negative = _signs_between(*terms, *ends)
            total += np.sign(z2 - z1) * (np.diff(cuts, axis=0) * negative).sum(axis=0)
        return total

    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        """Each disc's shadow is a uniform ellipse, whose field is linear within it and algebraic outside."""
        axis, cosine = complex(*axes[:2, 2]), abs(axes[2, 2])
        sine, turn = abs(axis), 1j * axis / abs(axis) if axis else 1.0
        # The ellipses' long axes are now along x, and the disc at z lies at y = -sine z.
        w, total = offsets / turn, np.zeros(len(offsets), complex)
        for r1, z1, r2, z2 in self._walls:
            y, dy, dr = w.imag + sine * z1, sine * (z2 - z1), r2 - r1
            terms = dy**2 - (cosine * dr) ** 2, y * dy - cosine**2 * r1 * dr, y**2 + cosine**2 * (w.real**2 - r1**2)
            # Seen edge on, the two roots meet, and the plain discriminant would be round-off.
            discriminant = cosine**2 * ((y * dr - r1 * dy) ** 2 - w.real**2 * terms[0])
            cuts, within = _signs_between(*terms, 0 * y, 0 * y + 1, discriminant)
            piece, point = np.nonzero(np.diff(cuts, axis=0))
            first, width, inside = cuts[piece, point], np.diff(cuts, axis=0)[piece, point], within[piece, point]
            # Over each piece: the point as its first disc sees it, that disc's radius, and the steps of both.
            seen, step, r, spread = (
                w.real[point] + 1j * (y[point] + first * dy),
                1j * dy * width,
                r1 + first * dr,
                dr * width,
            )
            discs = _Discs(seen, step, r, spread, inside, sine, cosine)
            means = integrate_smooth(discs, len(point), accuracy / (np.pi * abs(z2 - z1) * len(self._walls)))
            np.add.at(total, point, np.pi * (z2 - z1) * width * means)
        return total / turn

    def wire_frame(self) -> list[np.ndarray]:
        turns = np.exp(2j * np.pi * np.linspace(0, 1, 97))
        rims = self.profile[self.profile[:, 0] > 0]
        lines = [(r * turns, np.full(len(turns), z)) for r, z in rims[:: 1 + len(rims) // 12]]
        lines += [(side[::2] * turn, side[1::2]) for side in self._walls for turn in turns[:-1:24]]
        return [np.stack([w.real, w.imag, z], axis=1) for w, z in lines]


class _Discs:
    """r² times the field of a unit charge on a disc's shadow, along pieces of a stack."""

    def __init__(self, *pieces: np.ndarray | float) -> None:
        *self.pieces, self.sine, self.cosine = pieces

    def __call__(self, piece: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        seen, step, r, spread, inside = (np.take(values, piece) for values in self.pieces)
        w, r = seen + step * fraction, r + spread * fraction
        w = np.where(w == 0, 1e-100, w)
        within = (w.real - 1j * np.clip(w.imag / max(self.cosine, 1e-100), -r, r)) / (1 + self.cosine)
        return 2 * np.where(inside, within, r * r / (w * (1 + np.sqrt(1 - (self.sine * r / w) ** 2))))


def _signs_between(
    a: float, b: np.ndarray, c: np.ndarray, low: np.ndarray, high: np.ndarray, discriminant: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The cuts (4, n) of each range at the roots of a t² + 2 b t + c, and where that is negative between them."""
    far = -(b + np.copysign(np.sqrt(np.maximum(b * b - a * c if discriminant is None else discriminant, 0)), b))
    roots = np.sort([far / (a or 1e-200), c / np.where(far == 0, 1e-200, far)], axis=0)
    cuts = np.array([low, *np.clip(roots, low, high), high])
    middles = (cuts[1:] + cuts[:-1]) / 2
    return cuts, (a * middles + 2 * b) * middles + c < 0
