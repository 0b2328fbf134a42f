"""What the geometry of a curved body offers, along its own axes and about the centre of its box."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Curves(NamedTuple):
    """`at(curve (n, 1), u (n, nodes))` gives places and their derivatives by u, for u from 0 to 1."""

    size: int
    at: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

    def sampled(self, count: int) -> np.ndarray:
        """As (curves, count, 3), with more points toward the ends."""
        u = np.sin(np.linspace(1e-6, np.pi / 2 - 1e-6, count)) ** 2
        return self.at(np.arange(self.size)[:, None], np.tile(u, (self.size, 1)))[0]


class SurfacePoints(NamedTuple):
    places: np.ndarray
    normals: np.ndarray
    areas: np.ndarray  # for a unit square of the parameters
    bending: np.ndarray | None  # the gradient of the normal within the surface, (..., 3, 3)


class Shape(ABC):
    half: np.ndarray  # of its box
    sides: np.ndarray  # of a profile, as the formulas take them; an ellipsoid has none
    upright: bool
    volume: float
    area: float
    centroid: np.ndarray
    radius: float  # of the sphere about the origin that holds it
    term_size: float
    patches: int

    @abstractmethod
    def support(self, directions: np.ndarray) -> np.ndarray:
        """How far the shape reaches along each unit vector."""

    @abstractmethod
    def height(self, points: np.ndarray) -> np.ndarray:
        """Negative inside; no larger in magnitude than the distance from the surface."""

    @abstractmethod
    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights for the fields of sources that are `distance` or more from the box."""

    @abstractmethod
    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        """The integrals of (k · x / radius)^n / n! up to this order, for complex k (..., 3) with k · k = 0."""

    @abstractmethod
    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """Each of the `patches` is a smooth image of the unit square."""

    @abstractmethod
    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        """The outline on a plane, anticlockwise about its normal."""

    @abstractmethod
    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The length within the shape of the line through each point."""

    @abstractmethod
    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        """The integral over the volume of 1 / (offset - w), with w = x + iy for the shape's own `axes` as columns."""

    @abstractmethod
    def wire_frame(self) -> list[np.ndarray]: ...
