"""A closed triangle mesh and its measures, and measures of single triangles with `corners` (n, 3, 3)."""

import numpy as np

from ..tools.arrays import dot, frozen, length, normalised
from ..tools.caching import cached_property
from .facets import Facets, coplanar_labels
from .frame import OrientedBox
from .geometric_tolerances import TINY


def sides_of(corners: np.ndarray) -> np.ndarray:
    """Return the vector from each corner of polygons (n, m, 3) to the next."""
    return np.roll(corners, -1, axis=1) - corners


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Return each triangle's normal times its area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cone_volumes(corners: np.ndarray) -> np.ndarray:
    """Return the signed volume between each triangle and the origin. Over a closed surface they sum to its volume."""
    return dot(corners[:, 0], area_vectors(corners)) / 3


def least_heights(corners: np.ndarray) -> np.ndarray:
    """Return each triangle's height above its longest side."""
    longest_sides = length(sides_of(corners)).max(axis=1)
    return 2 * length(area_vectors(corners)) / np.maximum(longest_sides, TINY)


def unit_normals(corners: np.ndarray) -> np.ndarray:
    """Return each triangle's normal, made exactly perpendicular to its longest side.

    Rounding tilts a sliver's cross product. A tilt about the long side moves no corner off the plane, but one across
    it does, and so that part is removed.
    """
    sides = sides_of(corners)
    longest = dot(sides, sides).argmax(axis=1)
    along_longest = normalised(sides[np.arange(len(sides)), longest])
    normals = area_vectors(corners)
    return normalised(normals - dot(normals, along_longest)[:, None] * along_longest)


class Mesh:
    """Read-only `points` (n, 3), and `triangles` (m, 3) that are wound outward.

    Nothing is checked here: `repair.mending.mend` makes a mesh from faces that may have faults. Measures are computed
    on first use.
    """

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
        """The lowest and the highest coordinates, (2, 3)."""
        return frozen(np.array([self.points.min(axis=0), self.points.max(axis=0)]))

    @cached_property
    def box(self) -> OrientedBox:
        return OrientedBox.around(self.points)

    @cached_property
    def _volume_and_centroid(self) -> tuple[float, np.ndarray]:
        # In the box's cube a turned needle or plate is as well conditioned as any other body.
        corners = self.box.to_cube(self.points)[self.triangles]
        volumes = cone_volumes(corners)
        volume = float(volumes.sum())
        # A cone's centroid is the mean of its four corners, of which one is the origin.
        moment = volumes @ corners.sum(axis=1) / 4
        centroid = moment / (volume or 1.0)
        return volume * float(self.box.half.prod()), frozen(self.box.from_cube(centroid))

    @property
    def volume(self) -> float:
        """The enclosed volume, which is negative if the triangles are wound inward."""
        return self._volume_and_centroid[0]

    @property
    def centroid(self) -> np.ndarray:
        return self._volume_and_centroid[1]

    @cached_property
    def size(self) -> float:
        """Twice the greatest distance from the centroid, which no rotation changes."""
        return 2 * float(length(self.points - self.centroid).max())

    @cached_property
    def side_norm(self) -> float:
        """The root of the summed squares of the facets' sides. The rounding error of a sum over sides follows it."""
        return float(np.linalg.norm(self.facets.lengths))

    def grouped(self, labels: np.ndarray) -> Facets:
        """Return the facets that the triangles of each label make. Those triangles must be coplanar."""
        return Facets(self.points, self.triangles, self.normals * self.areas[:, None], labels)

    @cached_property
    def facets(self) -> Facets:
        """The flat faces, each as large as it can be."""
        return self.grouped(coplanar_labels(self.points, self.triangles, self.normals, self.areas))
