"""Coordinates that fit a body: its local frame, and a tight box around it.

In its `Frame` a body is two to four units across, wherever and however large it is. So a particle of 10 nm and a magnet
of 1 m take the same arithmetic, and no tolerance needs a unit. Names that start with `local_` are in that frame.
"""

from dataclasses import dataclass

import numpy as np

from ..tools.errors import InputError

EPSILON = float(np.finfo(float).eps)
FLOAT32_EPSILON = float(np.finfo(np.float32).eps)
# Distances from an edge are floored at this fraction of the body's size. See geometric_tolerances.py.
EDGE_FLOOR = 1e-12
# These limits on a body's size keep its volume, and products of that with fields, well within the range of float64.
SMALLEST = 1e-60
LARGEST = 1e60
# A box around points in one plane gets this half thickness, so that one can divide by it.
LEAST_HALF_SIDE = 1e-30


def unit_for(half_width: float) -> float:
    """Return the largest power of two up to `half_width`. Dividing by a power of two rounds nothing."""
    return 2.0 ** np.floor(np.log2(half_width))


@dataclass(frozen=True, eq=False)
class Frame:
    """A shift and a scale, with no rotation. A point of the user's is `origin + unit * local`."""

    origin: np.ndarray
    unit: float

    def __post_init__(self) -> None:
        if not SMALLEST <= self.unit <= LARGEST:
            raise InputError(f"a body's size must be from {SMALLEST:g} to {LARGEST:g}; got about {self.unit:.3g}")

    @classmethod
    def around(cls, points: np.ndarray) -> "Frame":
        """Return a frame for `points` (n, 3) in which their coordinates are not rounded."""
        low = points.min(axis=0)
        high = points.max(axis=0)
        # Halving first cannot overflow.
        half_width = float((high / 2 - low / 2).max())
        if half_width == 0:
            raise InputError("a body must have a volume; all its vertices coincide")
        middle = low / 2 + high / 2
        # Shift only along axes where the middle is more than the body's width from 0. There every coordinate is within
        # a factor 2 of the middle, and the difference of two such floats is exact.
        origin = np.where(np.abs(middle) > 2 * half_width, middle, 0.0)
        return cls(origin, unit_for(half_width))

    def local(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) / self.unit

    def world(self, points: np.ndarray) -> np.ndarray:
        return self.origin + self.unit * points

    def carried_from(self, other: "Frame", points: np.ndarray) -> np.ndarray:
        """Take another frame's local points to this one's. Going through the user's coordinates would lose digits."""
        return (other.origin - self.origin + other.unit * points) / self.unit

    @property
    def resolution(self) -> float:
        """The rounding of the user's coordinates near the body, in local units."""
        return EPSILON * float(np.abs(self.origin).max()) / self.unit


@dataclass(frozen=True, eq=False)
class OrientedBox:
    """A rectangular box in any orientation."""

    centre: np.ndarray  # (3,)
    axes: np.ndarray  # (3, 3), as rows, right-handed
    half: np.ndarray  # (3,), half of its side along each axis

    @classmethod
    def around(cls, points: np.ndarray) -> "OrientedBox":
        """Return a box along the coordinate axes, unless the points' principal axes give under half its volume."""
        principal_axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        principal_axes[2] = np.cross(principal_axes[0], principal_axes[1])
        upright = cls._along(np.eye(3), points)
        turned = cls._along(principal_axes, points)
        return turned if 2 * turned.half.prod() < upright.half.prod() else upright

    @classmethod
    def _along(cls, axes: np.ndarray, points: np.ndarray) -> "OrientedBox":
        coordinates = axes @ points.T
        low = coordinates.min(axis=1)
        high = coordinates.max(axis=1)
        return cls((low + high) / 2 @ axes, axes, np.maximum((high - low) / 2, LEAST_HALF_SIDE))

    def to_cube(self, points: np.ndarray) -> np.ndarray:
        """Return coordinates in which the box is [-1, 1]³."""
        return (points - self.centre) @ self.axes.T / self.half

    def from_cube(self, points: np.ndarray) -> np.ndarray:
        return self.centre + (points * self.half) @ self.axes

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return how far each point (..., 3) is from the box, which is 0 within it."""
        beyond = np.maximum(np.abs((points - self.centre) @ self.axes.T) - self.half, 0)
        return np.hypot(np.hypot(beyond[..., 0], beyond[..., 1]), beyond[..., 2])

    @property
    def radius(self) -> float:
        """The distance from its centre to a corner."""
        return float(np.linalg.norm(self.half))
