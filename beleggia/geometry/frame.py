"""A body's own coordinates, in which it is about one unit across wherever and however large it is."""

from dataclasses import dataclass

import numpy as np

from ..tools.errors import InputError

EPSILON = float(np.finfo(float).eps)
FLOAT32_EPSILON = float(np.finfo(np.float32).eps)
# Distances from an edge are floored at this fraction of the body's size.
EDGE_FLOOR = 1e-12
# Volumes and their squares must stay within the range of float64.
SMALLEST, LARGEST = 1e-60, 1e60


@dataclass(frozen=True, eq=False)
class Frame:
    """A point of the user's is `origin + unit * local`."""

    origin: np.ndarray
    unit: float

    def __post_init__(self) -> None:
        if not SMALLEST <= self.unit <= LARGEST:
            raise InputError(f"a body's size must be from {SMALLEST:g} to {LARGEST:g}; got about {self.unit:.3g}")

    @classmethod
    def around(cls, points: np.ndarray) -> "Frame":
        """A frame that rounds nothing: the unit is a power of two, and the origin moves only if it is far."""
        low, high = points.min(axis=0), points.max(axis=0)
        half = float((high / 2 - low / 2).max())
        if half == 0:
            raise InputError("a body must have a volume; all its vertices coincide")
        middle = low / 2 + high / 2
        return cls(np.where(np.abs(middle) > 2 * half, middle, 0.0), 2.0 ** np.floor(np.log2(half)))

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
    centre: np.ndarray
    axes: np.ndarray  # as rows, right-handed
    half: np.ndarray

    @classmethod
    def around(cls, points: np.ndarray) -> "OrientedBox":
        """Along the coordinate axes, unless the points' principal axes give a much tighter box."""
        principal = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        principal[2] = np.cross(principal[0], principal[1])
        boxes = []
        for axes in (np.eye(3), principal):
            along = axes @ points.T
            low, high = along.min(axis=1), along.max(axis=1)
            boxes.append(cls((low + high) / 2 @ axes, axes, np.maximum((high - low) / 2, 1e-30)))
        upright, turned = boxes
        return turned if 2 * turned.half.prod() < upright.half.prod() else upright

    def to_cube(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which the box is [-1, 1]³."""
        return (points - self.centre) @ self.axes.T / self.half

    def from_cube(self, points: np.ndarray) -> np.ndarray:
        return self.centre + (points * self.half) @ self.axes

    def distance(self, points: np.ndarray) -> np.ndarray:
        beyond = np.maximum(np.abs((points - self.centre) @ self.axes.T) - self.half, 0)
        return np.hypot(np.hypot(beyond[..., 0], beyond[..., 1]), beyond[..., 2])

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.half))
