"""Flat faces as seen from points: the two kinds of term of the closed form. This is the twin of kernels/facet.h.

    logarithm   = ∫ ds / R along an edge = ln((R1 + R2 + L) / (R1 + R2 - L))
    solid angle = ∫ depth dA / R³ over a face

R1 and R2 are the distances to the ends of an edge of length L, and the *depth* is a point's distance behind the face's
plane. A point's *foot* is its projection on that plane, or on an edge's line. Arrays are (faces or edges, points).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.frame import OrientedBox
from ..layouts import FIELD_HEAD, row_at
from .rows import FacesAndEdges


def is_far(numbers: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return which points the table's head leaves to `far_field`."""
    head = row_at(numbers, FIELD_HEAD)
    far = np.sqrt(head["far_squared"])
    return OrientedBox(head["centre"], head["axes"], head["half"]).distance(points) > far


def offsets_along(places: np.ndarray, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return (place - point) · direction. Subtracting first keeps small distances exact."""
    x, y, z = ((places[:, axis, None] - points[:, axis]) * directions[:, axis, None] for axis in range(3))
    return x + y + z


def zero_below(values: np.ndarray, least: float | np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < least, 0.0, values)


def depths_behind(faces: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the depths, which are exactly zero for points on a face."""
    return zero_below(offsets_along(faces["centre"], points, faces["normal"]), faces["surface_tol"][:, None])


class EdgeDistances(NamedTuple):
    to_start: np.ndarray  # R1
    to_end: np.ndarray  # R2
    detour: np.ndarray  # R1 + R2 - L


class LineIntegrals(NamedTuple):
    """Integrals along an edge, with s measured from the point's foot."""

    logarithm: np.ndarray  # of 1 / R
    growth: np.ndarray  # of s / R
    cubes: np.ndarray  # of 1 / R³
    odd_cubes: np.ndarray  # of s / R³


@dataclass
class EdgeView:
    """Edges in coordinates whose origin is the point."""

    depth: np.ndarray
    across: np.ndarray  # the distance to the edge's line within the face's plane, positive on the face's side
    start: np.ndarray  # the ends along that line, from the point's foot
    end: np.ndarray
    off_squared: np.ndarray  # the squared distance to that line
    length: np.ndarray

    @classmethod
    def of(cls, surface: FacesAndEdges, points: np.ndarray, depths: np.ndarray) -> "EdgeView":
        """View every edge. A point on an edge's line is put at the distance `edge_floor` from it."""
        edges = surface.edges
        depth = depths[surface.face_of_edge]
        across = offsets_along(edges["start"], points, edges["outward"])
        start = offsets_along(edges["start"], points, edges["tangent"])
        length = edges["length"][:, None]
        end = start + length
        off_squared = across**2 + depth**2

        surface_tol = surface.faces["surface_tol"][surface.face_of_edge, None]
        on_line = off_squared < surface_tol**2
        if on_line.any():
            edge_floor = surface.faces["edge_floor"][surface.face_of_edge, None]
            off_squared = np.where(on_line, edge_floor**2, off_squared)
            for along in (start, end):
                along[on_line & (np.abs(along) < surface_tol)] = 0
        return cls(depth, across, start, end, off_squared, length)

    def distances(self) -> EdgeDistances:
        to_start = np.sqrt(self.off_squared + self.start**2)
        to_end = np.sqrt(self.off_squared + self.end**2)
        # The detour is (R1 + start) + (R2 - end). A bracket that would cancel is off_squared over its conjugate.
        first = to_start + np.abs(self.start)
        second = to_end + np.abs(self.end)
        first_bracket = np.where(self.start < 0, self.off_squared / first, first)
        second_bracket = np.where(self.end > 0, self.off_squared / second, second)
        return EdgeDistances(to_start, to_end, first_bracket + second_bracket)

    def line_integrals(self) -> LineIntegrals:
        to_start, to_end, detour = self.distances()
        length = self.length
        growth = length * (self.start + self.end) / (to_start + to_end)
        return LineIntegrals(
            logarithm=np.log1p(2 * length / detour),
            growth=growth,
            cubes=2 * length * (to_start + to_end) / (to_start * to_end * detour * (detour + 2 * length)),
            odd_cubes=growth / (to_start * to_end),
        )

    def logarithm_and_solid_angle(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each edge's logarithm, and the solid angle of the triangle between it and the point's foot.

        The second is by van Oosterom and Strackee (IEEE Trans. Biomed. Eng., 1983).
        """
        detour = self.distances().detour
        run = detour * (detour / 2 + self.length) + np.abs(self.depth) * (detour + self.length)
        solid_angle = 2 * np.sign(self.depth) * np.arctan2(self.across * self.length, run)
        return np.log1p(2 * self.length / detour), solid_angle
