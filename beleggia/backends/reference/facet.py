"""Flat faces as seen from points. Arrays are (faces or edges, points)."""

from dataclasses import dataclass

import numpy as np

from ...geometry.frame import OrientedBox
from ..layouts import FIELD_HEAD, row_at
from .rows import Surface


def is_far(numbers: np.ndarray, points: np.ndarray) -> np.ndarray:
    head = row_at(numbers, FIELD_HEAD)
    far = np.copysign(np.sqrt(abs(head["far_squared"])), head["far_squared"])
    return OrientedBox(head["centre"], head["axes"], head["half"]).distance(points) > far


def projected(places: np.ndarray, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(place - point) . direction; subtracting first keeps small distances exact."""
    x, y, z = ((places[:, axis, None] - points[:, axis]) * directions[:, axis, None] for axis in range(3))
    return x + y + z


def depths_behind(faces: np.ndarray, points: np.ndarray) -> np.ndarray:
    depth = projected(faces["centre"], points, faces["normal"])
    return np.where(np.abs(depth) < faces["surface_tol"][:, None], 0.0, depth)


@dataclass
class EdgeView:
    """Edges run from `start` to `end` along lines that pass each point at sqrt(off_squared)."""

    depth: np.ndarray
    across: np.ndarray  # the in-plane distance, positive on the face's side
    start: np.ndarray
    end: np.ndarray
    off_squared: np.ndarray
    length: np.ndarray

    @classmethod
    def of(cls, surface: Surface, points: np.ndarray, depths: np.ndarray) -> "EdgeView":
        """A point on an edge's line is put at the floor's distance from it."""
        edges, depth = surface.edges, depths[surface.face]
        surface_tol, floor = (surface.faces[name][surface.face, None] for name in ("surface_tol", "edge_floor"))
        across, start = (projected(edges["start"], points, edges[name]) for name in ("outward", "tangent"))
        length = edges["length"][:, None]
        end, off_squared = start + length, across**2 + depth**2
        on_line = off_squared < surface_tol**2
        if on_line.any():
            off_squared = np.where(on_line, floor**2, off_squared)
            for along in (start, end):
                along[on_line & (np.abs(along) < surface_tol)] = 0
        return cls(depth, across, start, end, off_squared, length)

    def distances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """R1 and R2, to the ends; and R1 + R2 - L, with no cancellation beside the edge."""
        to_start, to_end = (np.sqrt(self.off_squared + along**2) for along in (self.start, self.end))
        first, second = to_start + np.abs(self.start), to_end + np.abs(self.end)
        detour = np.where(self.start < 0, self.off_squared / first, first)
        return to_start, to_end, detour + np.where(self.end > 0, self.off_squared / second, second)

    def line_integrals(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """With s measured along the edge from the point's foot: the integrals of 1 / R, s / R, 1 / R³ and s / R³."""
        (to_start, to_end, detour), length = self.distances(), self.length
        growth = length * (self.start + self.end) / (to_start + to_end)
        cubes = 2 * length * (to_start + to_end) / (to_start * to_end * detour * (detour + 2 * length))
        return np.log1p(2 * length / detour), growth, cubes, growth / (to_start * to_end)

    def logarithm_and_solid_angle(self) -> tuple[np.ndarray, np.ndarray]:
        """ln((R1 + R2 + L) / (R1 + R2 - L)), and the solid angle of the triangle from the edge to the point's foot."""
        detour = self.distances()[2]
        run = detour * (detour / 2 + self.length) + np.abs(self.depth) * (detour + self.length)
        return np.log1p(2 * self.length / detour), 2 * np.sign(self.depth) * np.arctan2(self.across * self.length, run)
