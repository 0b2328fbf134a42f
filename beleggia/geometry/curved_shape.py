"""What the rest of the library asks of a curved body's geometry.

A `Shape` lies along its own axes, with the centre of its bounding box at the origin, in local units.
`bodies.curved_body.CurvedBody` gives it a place and an orientation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Samples lie at u = sin²θ. The angle θ stops this short of 0 and π/2, since the tangent at an end may be infinite.
END_MARGIN = 1e-6


class Curves(NamedTuple):
    """A number (`size`) of smooth curves, each with a parameter u from 0 to 1.

    `at(curve, u)` takes curve numbers (n, 1) and parameters (n, nodes). It returns the places (n, nodes, 3), and
    tangents that broadcast to that shape. A tangent is the derivative by u, with the sign that gives the outline its
    direction.
    """

    size: int
    at: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

    def sampled(self, count: int) -> np.ndarray:
        """Return points (curves, count, 3) for drawing. They crowd toward the ends, where a curve may go like √u."""
        u = np.sin(np.linspace(END_MARGIN, np.pi / 2 - END_MARGIN, count)) ** 2
        places, _ = self.at(np.arange(self.size)[:, None], np.tile(u, (self.size, 1)))
        return places


class SurfacePoints(NamedTuple):
    """Points on patches of a surface, with what a quadrature needs to know there."""

    places: np.ndarray  # (..., 3)
    normals: np.ndarray  # (..., 3), outward
    areas: np.ndarray  # (...), dS / (du dv)
    bending: np.ndarray | None  # (..., 3, 3), the gradient of the normal within the surface; None if that is flat


class Shape(ABC):
    """The geometry of an ellipsoid or of a body of revolution."""

    # Its bounding box has these half sides, (3,).
    half: np.ndarray
    # The sides of its profile are rows (r1, z1, r2, z2), without those on the axis. An ellipsoid has none.
    sides: np.ndarray
    # This says whether all those sides are along the axis or across it, as for a cylinder or a tube.
    upright: bool
    volume: float
    area: float
    centroid: np.ndarray
    # The sphere of this radius about the origin holds it.
    radius: float
    # This is a length L such that the round-off of N at a distance r is about ε L / r: N is a sum over the surface, of
    # terms whose magnitudes add up to L / r. N itself is only volume / r³, so far away operators/direct.py changes to
    # `cubature`.
    # It is 0 if the terms do not cancel. A polyhedron has `Mesh.side_norm` for it.
    term_size: float
    # Its surface has this many patches.
    patches: int

    @abstractmethod
    def support(self, directions: np.ndarray) -> np.ndarray:
        """Return how far the shape reaches along each unit vector (..., 3)."""

    @abstractmethod
    def height(self, points: np.ndarray) -> np.ndarray:
        """Return each point's distance from the surface, or a lower bound on it. It is negative inside."""

    @abstractmethod
    def on_surface(self, points: np.ndarray, surface_tol: float | np.ndarray) -> np.ndarray:
        """Return whether each point (..., 3) is within `surface_tol` of the surface."""

    @abstractmethod
    def cubature(self, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes (n, 3) and weights to integrate, over the volume, a field from `distance` beyond the box."""

    @abstractmethod
    def power_integrals(self, k: np.ndarray, order: int) -> np.ndarray:
        """Return the integrals of (k · x / radius)^n / n! over the volume, as (..., order + 1).

        The vectors k (..., 3) are complex, with k · k = 0. Then these powers are harmonic, and give multipole moments.
        """

    @abstractmethod
    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """Return points on the patches of these numbers. Each patch is a smooth image of the square 0 ≤ u, v ≤ 1."""

    @abstractmethod
    def section(self, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> Curves:
        """Return the outline on the plane through `point`, anticlockwise about its unit `normal`."""

    @abstractmethod
    def chords(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Return the length within the shape of the line through each point (n, 3), along the unit `direction`."""

    @abstractmethod
    def shadow_field(self, offsets: np.ndarray, axes: np.ndarray, accuracy: float) -> np.ndarray:
        """Return the integral of 1 / (offset - w) over the volume, within the absolute error `accuracy`.

        This is the two-dimensional field of the shape's *shadow*, its thickness as seen along a beam, and it gives the
        phase of electrons. The beam runs along z, w = x + iy is a place across it, and `offsets` (n,) are such places.
        The columns of `axes` are the shape's own axes in those coordinates.
        """

    @abstractmethod
    def wire_frame(self) -> list[np.ndarray]:
        """Return lines, each (points, 3), that draw the shape."""
