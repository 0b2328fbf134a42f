"""The test of whether the cells of one mesh overlap. It needs only their outer walls, which are wound outward.

Grains that touch without sharing their nodes each have an outer wall at the contact. Once their coordinates have been
rounded, those walls pass through each other, so a crossing alone proves nothing. The proof of an overlap is a point
round which the surface winds twice, and which is farther from it than rounding moves it: such a point was covered twice
before the rounding, too. The points that are tried lie just behind each wall, and behind both of two walls that cross.
"""

from collections.abc import Iterator

import numpy as np

from ..geometry import rays
from ..geometry.frame import Frame
from ..geometry.geometric_tolerances import MOST_ROUNDING
from ..geometry.intersections import crossings_among
from ..geometry.mesh import Mesh
from ..geometry.slivers import close_pairs
from ..tools.arrays import dot, length
from .group import rounding_at
from .location import windings
from .overlap import PLANE_SHARE_OF_DEPTH, POINT_ON_TRIANGLE, PROBE_DEPTHS, TOUCHING_ROUNDINGS

# Arrays do not tell how they were rounded, so six digits are assumed, which covers float32. Those move a coordinate by
# up to 5e-6 of itself, and so a node by less than this share of its largest coordinate.
ROUNDING_OF_NODES = 1e-5
# Rounding is not believed to exceed this share of volume over area, which is half of a film's thickness. So there is
# still space within a thin film for a point that proves an overlap.
MOST_SHARE_OF_THICKNESS = 0.2
# This floor on 1 + cos of the angle between two normals keeps a point finite behind walls that face each other.
LEAST_OPENING = 1e-12


def find_self_overlap(surface: Mesh, frame: Frame) -> np.ndarray | None:
    """Return a place in the user's coordinates where the solid within a local surface overlaps itself, if any."""
    uncertainty = uncertainty_of_cells(surface, frame)
    owners = np.zeros(len(surface.triangles), int)
    for probes in _probes(surface, uncertainty):
        inside = windings(surface, owners, probes)
        covered_twice = probes[inside.points[inside.counts > 1]]
        if not len(covered_twice):
            continue
        proofs = covered_twice[~rays.on_surface(surface, covered_twice, uncertainty)]
        if len(proofs):
            return frame.world(proofs[0])
    return None


def uncertainty_of_cells(surface: Mesh, frame: Frame) -> float:
    """Return how far the rounding of its nodes may have moved the surface, in local units."""
    size = float(length(np.ptp(surface.points, axis=0)))
    largest_coordinate = float(np.abs(frame.world(surface.bounds)).max()) / frame.unit
    most_believed = min(MOST_ROUNDING * size, MOST_SHARE_OF_THICKNESS * abs(surface.volume) / surface.area)
    round_off = TOUCHING_ROUNDINGS * float(rounding_at(surface.bounds, frame).max())
    return min(ROUNDING_OF_NODES * largest_coordinate, most_believed) + round_off


def _probes(surface: Mesh, uncertainty: float) -> Iterator[np.ndarray]:
    """Yield batches of the points that would be covered twice if cells overlapped."""
    depth = PROBE_DEPTHS * uncertainty
    yield POINT_ON_TRIANGLE @ surface.corners - depth * surface.normals

    pairs = close_pairs(surface.corners, 0.0)
    in_plane = PLANE_SHARE_OF_DEPTH * uncertainty
    for crossing in crossings_among(surface.corners, pairs, in_plane, depth=uncertainty, shortest=uncertainty):
        normals_a = surface.normals[crossing.a]
        normals_b = surface.normals[crossing.b]
        # The step (a + b) / (1 + a·b) has the component 1 along each of the normals a and b.
        openings = np.maximum(1 + dot(normals_a, normals_b), LEAST_OPENING)
        yield crossing.middles - depth * (normals_a + normals_b) / openings[:, None]
