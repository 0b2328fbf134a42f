"""A closed triangle mesh and its measures."""

import numpy as np

from ..tools.arrays import dot, frozen, length, normalised
from ..tools.caching import cached_property
from .facets import Facets, coplanar_labels
from .frame import OrientedBox


def sides_of(corners: np.ndarray) -> np.ndarray:
    """The vector from each corner of (n, m, 3) to the next."""
    return np.roll(corners, -1, axis=1) - corners


def area_vectors(corners: np.ndarray) -> np.ndarray:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cones(corners: np.ndarray) -> np.ndarray:
    """The signed volume between each triangle and the origin. Over a closed surface they sum to its volume."""
    return dot(corners[:, 0], area_vectors(corners)) / 3


def heights(corners: np.ndarray) -> np.ndarray:
    """Each triangle's height over its longest side."""
    return 2 * length(area_vectors(corners)) / np.maximum(length(sides_of(corners)).max(axis=1), 1e-300)


def unit_normals(corners: np.ndarray) -> np.ndarray:
    """Rounding tilts a sliver's cross product; here it may tilt only about the long side, which moves no corner."""
    sides = sides_of(corners)
    longest = normalised(sides[np.arange(len(sides)), dot(sides, sides).argmax(axis=1)])
    areas = area_vectors(corners)
    return normalised(areas - dot(areas, longest)[:, None] * longest)


class Mesh:
    """Triangles wound outward. Measures are computed on first use."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        self.points = frozen(np.array(points, dtype=np.float64))
        self.triangles = frozen(np.array(triangles, dtype=np.int64))

    @cached_property
    def corners(self) -> np.ndarray:
        return frozen(self.points[self.triangles])

    @cached_property
    def normals(self) -> np.ndarray:
        return frozen(unit_normals(self.corners))

    @cached_property
    def side_lengths(self) -> np.ndarray:
        return frozen(length(sides_of(self.corners)))

    @cached_property
    def areas(self) -> np.ndarray:
        return frozen(length(area_vectors(self.corners)))

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    @cached_property
    def bounds(self) -> np.ndarray:
        return frozen(np.array([self.points.min(axis=0), self.points.max(axis=0)]))

    @cached_property
    def box(self) -> OrientedBox:
        return OrientedBox.around(self.points)

    @cached_property
    def _volume_and_centroid(self) -> tuple[float, np.ndarray]:
        # In the box's cube a turned needle or plate is as well conditioned as any other body.
        corners = self.box.to_cube(self.points)[self.triangles]
        volumes = cones(corners)
        total = float(volumes.sum())
        moment = volumes @ corners.sum(axis=1) / 4
        return total * float(self.box.half.prod()), frozen(self.box.from_cube(moment / (total or 1.0)))

    @property
    def volume(self) -> float:
        return self._volume_and_centroid[0]

    @property
    def centroid(self) -> np.ndarray:
        return self._volume_and_centroid[1]

    @cached_property
    def size(self) -> float:
        return 2 * float(length(self.points - self.centroid).max())

    @cached_property
    def side_norm(self) -> float:
        """The root of the sum of the squares of the faces' sides."""
        return float(np.linalg.norm(self.facets.lengths))

    def grouped(self, labels: np.ndarray) -> Facets:
        """Faces made of the coplanar triangles that share a label."""
        return Facets(self.points, self.triangles, self.normals * self.areas[:, None], labels)

    @cached_property
    def facets(self) -> Facets:
        return self.grouped(coplanar_labels(self.points, self.triangles, self.normals, self.areas))
