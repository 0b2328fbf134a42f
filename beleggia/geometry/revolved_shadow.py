"""A body of revolution as a beam sees it: its thickness along the beam, and the two-dimensional field of that shadow.

`Shape.chords` and `Shape.shadow_field` define the two. Both are sums over the signed stacks of discs of the `walls`,
which are rows (r1, z1, r2, z2); see revolved_shape.py. In both, being within a stack is a quadratic inequality.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.adaptive import integrate_smooth

# This stands in for a zero that is divided by. Its square, and the quotient's, are still within the range of float64.
NEARLY_ZERO = 1e-100
# This does the same for a coefficient of a quadratic, which is a product of two such numbers.
NEARLY_ZERO_SQUARED = 1e-200


class _SignIntervals(NamedTuple):
    """Each of n ranges, cut into three intervals at the roots of a quadratic. Some intervals may have no width."""

    starts: np.ndarray  # (3, n)
    widths: np.ndarray  # (3, n)
    is_negative: np.ndarray  # (3, n), whether the quadratic is negative there


def chords(walls: np.ndarray, radius: float, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return the length within the body of each line `point + t direction`.

    The body lies within `radius` of the origin, and t is clipped to ±2 `radius`. So each point must lie within `radius`
    of the foot of the perpendicular from the origin to its line.
    """
    xy, z = points[:, :2], points[:, 2]
    direction_xy = direction[:2]
    direction_z = direction[2] or NEARLY_ZERO
    total = np.zeros(len(points))
    for r1, z1, r2, z2 in walls:
        # The line is between the wall's two levels for this range of t.
        t_at_levels = np.sort([(z1 - z) / direction_z, (z2 - z) / direction_z], axis=0)
        low, high = np.clip(t_at_levels, -2 * radius, 2 * radius)
        # It is within the wall's cone where |xy + t direction_xy|² < (r + t slope direction_z)².
        slope = (r2 - r1) / (z2 - z1)
        r = r1 + slope * (z - z1)
        a = direction_xy @ direction_xy - (slope * direction_z) ** 2
        b = xy @ direction_xy - r * slope * direction_z
        c = (xy**2).sum(axis=1) - r * r
        intervals = _sign_intervals(a, b, c, b * b - a * c, low, high)
        total += np.sign(z2 - z1) * intervals.widths.sum(axis=0, where=intervals.is_negative)
    return total


def shadow_field(walls: np.ndarray, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
    """Integrate the fields of the discs' shadows along each wall.

    If the axis makes the angle θ with the beam, a disc of radius r casts a uniform ellipse with the semi-axes r and
    r cos θ. The field of that has one closed form within it and another outside, so each wall is integrated in up to
    three intervals, over which the point stays within the ellipses or outside them.
    """
    projected_axis = complex(*axes[:2, 2])
    sine = abs(projected_axis)
    cosine = abs(axes[2, 2])
    # Turn the image so that the ellipses' long axes are along x, and the disc at z is centred on y = -z sin θ.
    turn = 1j * projected_axis / sine if projected_axis else 1.0
    w = offsets / turn

    total = np.zeros(len(offsets), complex)
    for r1, z1, r2, z2 in walls:
        # The disc at the fraction t of the wall has the radius r1 + t dr, and sees the point at (x, y + t dy).
        x = w.real
        y = w.imag + sine * z1
        dy = sine * (z2 - z1)
        dr = r2 - r1
        intervals = _intervals_within_ellipses(x, y, dy, r1, dr, cosine)
        interval, point = np.nonzero(intervals.widths)
        start = intervals.starts[interval, point]
        width = intervals.widths[interval, point]
        discs = _DiscShadows(
            first_offset=x[point] + 1j * (y[point] + start * dy),
            offset_change=1j * dy * width,
            first_radius=r1 + start * dr,
            radius_change=dr * width,
            is_within=intervals.is_negative[interval, point],
            sine=sine,
            cosine=cosine,
        )
        # A disc has the volume π r² dz, and the walls share the allowed error.
        means = integrate_smooth(discs.field, len(point), accuracy / (np.pi * abs(z2 - z1) * len(walls)))
        np.add.at(total, point, np.pi * (z2 - z1) * width * means)
    return total / turn


def _intervals_within_ellipses(
    x: np.ndarray, y: np.ndarray, dy: float, r: float, dr: float, cosine: float
) -> _SignIntervals:
    """Find where (x cos θ)² + (y + t dy)² - ((r + t dr) cos θ)² is negative, for t from 0 to 1."""
    a = dy**2 - (cosine * dr) ** 2
    b = y * dy - cosine**2 * r * dr
    c = y**2 + cosine**2 * (x**2 - r**2)
    # Seen edge on, the two roots meet, and b² - a c would be round-off. Here its large terms are cancelled by hand.
    discriminant = cosine**2 * ((y * dr - r * dy) ** 2 - x**2 * a)
    return _sign_intervals(a, b, c, discriminant, np.zeros_like(y), np.ones_like(y))


@dataclass(frozen=True)
class _DiscShadows:
    """Intervals of a stack of discs, each seen from one point. The arrays have an entry for each interval."""

    first_offset: np.ndarray  # the point as x + iy, from the centre of the interval's first disc
    offset_change: np.ndarray  # from its first disc to its last
    first_radius: np.ndarray
    radius_change: np.ndarray
    is_within: np.ndarray  # whether the point is within these discs' shadows
    sine: float
    cosine: float

    def field(self, interval: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """Return r² times the mean of 1 / (w - w') over the shadow of the disc at this fraction of each interval.

        For an ellipse with the semi-axes a and b, that mean is 2 (x / a - i y / b) / (a + b) within it, and
        2 / (w + √(w² - a² + b²)) outside.
        """
        w = self.first_offset[interval] + self.offset_change[interval] * fraction
        r = self.first_radius[interval] + self.radius_change[interval] * fraction
        w = np.where(w == 0, NEARLY_ZERO, w)
        # Seen edge on, y / cos θ is round-off over round-off. Within the ellipse it cannot exceed r.
        y_on_disc = np.clip(w.imag / max(self.cosine, NEARLY_ZERO), -r, r)
        within = (w.real - 1j * y_on_disc) / (1 + self.cosine)
        outside = r * r / (w * (1 + np.sqrt(1 - (self.sine * r / w) ** 2)))
        return 2 * np.where(self.is_within[interval], within, outside)


def _sign_intervals(
    a: float, b: np.ndarray, c: np.ndarray, discriminant: np.ndarray, low: np.ndarray, high: np.ndarray
) -> _SignIntervals:
    """Cut each range from `low` to `high` at the roots of a t² + 2 b t + c, whose `discriminant` is b² - a c."""
    # The roots are q / a and c / q, in which nothing cancels. If they are not real, the cuts are merely needless.
    q = -(b + np.copysign(np.sqrt(np.maximum(discriminant, 0)), b))
    roots = np.sort([q / (a or NEARLY_ZERO_SQUARED), c / np.where(q == 0, NEARLY_ZERO_SQUARED, q)], axis=0)
    cuts = np.array([low, *np.clip(roots, low, high), high])
    middles = (cuts[1:] + cuts[:-1]) / 2
    return _SignIntervals(cuts[:-1], np.diff(cuts, axis=0), is_negative=(a * middles + 2 * b) * middles + c < 0)
