"""The outline in which a plane cuts a body of revolution.

Turn about z until the plane's normal lies in the xz plane. At each z, the plane is then a line of constant x, and cuts
the ring of radius r at y = ±√(p q), where p = r + x and q = r - x. It does so only where both are positive. Along a
side of the profile, p, q, r and z are all linear. So each side is clipped to where p and q are positive, and what is
left gives two curves, one for each sign of y.
"""

import numpy as np

from .curved_shape import Curves
from .geometric_tolerances import TINY

# A plane across the axis is given this tilt. Then x is huge except at the plane's own z, where it runs from -r to r,
# and so the same formulas give the two halves of a circle.
LEAST_TILT = 1e-30
# These are the columns of the array `ends`, (sides, 2, 4), which describes both ends of each side.
P, Q, R, Z = range(4)


def section(sides: np.ndarray, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
    """Return the outline, anticlockwise about `normal`, for the profile's `sides` as rows (r1, z1, r2, z2)."""
    tilt = float(np.hypot(*normal[:2]))
    x_axis = np.array([*normal[:2] / tilt, 0]) if tilt else np.eye(3)[0]
    axes = np.array([x_axis, np.cross([0, 0, 1], x_axis), [0, 0, 1]])

    # The plane is tilt × x + normal_z × z = point · normal.
    r = sides[:, ::2]
    z = sides[:, 1::2]
    tilt_times_x = point @ normal - normal[2] * z
    x = np.where(np.abs(tilt_times_x) < surface_tol, 0, tilt_times_x) / max(tilt, LEAST_TILT)
    ends = np.stack([r + x, r - x, r, z], axis=-1)
    ends = _clipped(ends, positive=P, other=Q)
    ends = _clipped(ends, positive=Q, other=P)

    def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, end = np.moveaxis(ends[curve // 2], (-2, -1), (0, 1))
        p, q, _, z = start * (1 - u) + end * u
        dp, dq, _, dz = end - start
        y = np.sqrt(p * q) + TINY
        # An odd curve is the mirror image in y of the one before it. The outline runs along it against u.
        sign = np.where(curve % 2, -1, 1)
        places = np.stack([(p - q) / 2, sign * y, z], axis=-1)
        tangents = np.broadcast_arrays(sign * (dp - dq) / 2, (dp * q + p * dq) / (2 * y), sign * dz)
        return places @ axes, np.stack(tangents, axis=-1) @ axes

    return Curves(2 * len(ends), at)


def _clipped(ends: np.ndarray, positive: int, other: int) -> np.ndarray:
    """Keep the stretch of each side on which the column `positive` is so. The columns are P and Q, in either order."""
    ends = ends[ends[:, :, positive].max(axis=1) > 0]
    side, end = np.nonzero(ends[:, :, positive] < 0)
    dropped_end = ends[side, end]
    kept_end = ends[side, 1 - end]
    fraction = kept_end[:, positive] / (kept_end[:, positive] - dropped_end[:, positive])
    new_end = kept_end + (dropped_end - kept_end) * fraction[:, None]
    # If x is huge, interpolation leaves no digits in p and q. But their sum is always 2 r.
    new_end[:, positive] = 0
    new_end[:, other] = 2 * new_end[:, R]
    ends[side, end] = new_end
    return ends
