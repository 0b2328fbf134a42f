"""Flat faces as seen from points. Arrays are (faces or edges, points)."""

from dataclasses import dataclass

import numpy as np

from ...bodies.frame import OrientedBox


def is_far(head: np.void, points: np.ndarray) -> np.ndarray:
    far = np.copysign(np.sqrt(abs(head["far_squared"])), head["far_squared"])
    return OrientedBox(head["centre"], head["axes"], head["half"]).distance(points) > far


def projected(places: np.ndarray, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(place - point) . direction; subtracting first keeps small distances exact."""
    x, y, z = ((places[:, axis, None] - points[:, axis]) * directions[:, axis, None] for axis in range(3))
    return x + y + z


def depths_behind(faces: np.ndarray, points: np.ndarray, snap: float) -> np.ndarray:
    depth = projected(faces["centre"], points, faces["normal"])
    return np.where(np.abs(depth) < snap, 0.0, depth)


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
    def of(cls, edges: np.ndarray, points: np.ndarray, depth: np.ndarray, head: np.void) -> "EdgeView":
        """A point on an edge's line is put at the floor's distance from it."""
        across, start = (projected(edges["start"], points, edges[name]) for name in ("outward", "tangent"))
        length = edges["length"][:, None]
        end, off_squared = start + length, across**2 + depth**2
        on_line = off_squared < head["snap"] ** 2
        if on_line.any():
            off_squared[on_line] = head["floor"] ** 2
            for along in (start, end):
                along[on_line & (np.abs(along) < head["snap"])] = 0
        return cls(depth, across, start, end, off_squared, length)

    def logarithm_and_solid_angle(self) -> tuple[np.ndarray, np.ndarray]:
        """ln((R1 + R2 + L) / (R1 + R2 - L)), and the solid angle of the triangle from the edge to the point's foot."""
        first, second = (np.sqrt(self.off_squared + along**2) + np.abs(along) for along in (self.start, self.end))
        # R1 + R2 - L, with no cancellation beside the edge.
        detour = np.where(self.start < 0, self.off_squared / first, first)
        detour += np.where(self.end > 0, self.off_squared / second, second)
        run = detour * (detour / 2 + self.length) + np.abs(self.depth) * (detour + self.length)
        return np.log1p(2 * self.length / detour), 2 * np.sign(self.depth) * np.arctan2(self.across * self.length, run)
