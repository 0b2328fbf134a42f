"""Whether points lie inside a mesh, or on it.

A point is inside a closed surface if a ray from it crosses the surface an odd number of times. All rays here run along
+z; for another direction, turn the mesh and the points first. A *column* is the (x, y) of such a vertical line. For a
point on the surface the count is arbitrary, so that case is found separately, by distance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..tools.arrays import dot, expand_runs, length, offsets_of, weighted_chunks
from .box_tree import BoxTree, PairBatches, overlapping
from .geometric_tolerances import TINY
from .mesh import Mesh, sides_of
from .slivers import pairs_with_lines
from .topology import group_rows

# This bounds the memory for comparing the points of each column with its crossings, at 8 MB an array.
COMPARISONS_AT_ONCE = 2**20


class Crossings(NamedTuple):
    """The places where vertical lines meet triangles, with one entry for each."""

    column: np.ndarray
    triangle: np.ndarray
    height: np.ndarray  # its z
    upward: np.ndarray  # whether the triangle faces up


def crossings(corners: np.ndarray, columns: np.ndarray) -> Iterator[Crossings]:
    """Yield batches of the places where vertical lines through `columns` (n, 2) meet triangles (m, 3, 3)."""
    for column, triangle in pairs_with_lines(columns, corners):
        # Seen from above, with the line at the origin, each side runs from (x, y) to (next_x, next_y).
        x = corners[triangle, :, 0] - columns[column, 0, None]
        y = corners[triangle, :, 1] - columns[column, 1, None]
        next_x = np.roll(x, -1, axis=1)
        next_y = np.roll(y, -1, axis=1)
        doubled_areas = x * next_y - y * next_x

        # The origin is within the triangle if an odd number of its sides cross the positive x axis. Each side is
        # judged alone, and alike in both directions, so no line slips between two triangles or meets both.
        crosses_rising = (y <= 0) & (next_y > 0) & (doubled_areas > 0)
        crosses_falling = (y > 0) & (next_y <= 0) & (doubled_areas < 0)
        crosses = crosses_rising | crosses_falling
        hit = crosses[:, 0] ^ crosses[:, 1] ^ crosses[:, 2]

        # A corner's barycentric weight is the area between the origin and the opposite side.
        weights = np.roll(np.abs(doubled_areas[hit]), -1, axis=1) + TINY
        height = dot(weights, corners[triangle[hit], :, 2]) / weights.sum(axis=1)
        yield Crossings(column[hit], triangle[hit], height, upward=doubled_areas[hit].sum(axis=1) > 0)


def crossings_above(corners: np.ndarray, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield batches of (point, triangle, whether it faces up), for every triangle straight above one of the points.

    Points in one column, as on a grid, share one line.
    """
    first_point, column_of_point = group_rows(points[:, :2])
    points_by_column = np.argsort(column_of_point, kind="stable")
    counts = np.bincount(column_of_point)
    offsets = offsets_of(counts)
    for hits in crossings(corners, points[first_point, :2]):
        for batch in weighted_chunks(counts[hits.column], COMPARISONS_AT_ONCE):
            # Pair each crossing with every point of its column.
            column = hits.column[batch]
            crossing, position = expand_runs(counts[column])
            point = points_by_column[offsets[column][crossing] + position]
            is_above = hits.height[batch][crossing] > points[point, 2]
            crossing = crossing[is_above]
            yield point[is_above], hits.triangle[batch][crossing], hits.upward[batch][crossing]


def inside(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """Return whether an odd number of triangles lie above each point (n, 3). Their winding does not matter."""
    counts = np.zeros(len(points), np.int32)
    for point, _, _ in crossings_above(mesh.corners, points):
        np.add.at(counts, point, np.int32(1))
    return counts % 2 == 1


def segment_projections(offsets: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far along each segment, from 0 to 1, a point is nearest, and the point's distance from there.

    `offsets` lead from the segments' starts to the points, and `sides` from their starts to their ends.
    """
    along = np.clip(dot(offsets, sides) / dot(sides, sides), 0, 1)
    return along, length(offsets - along[..., None] * sides)


def touching(mesh: Mesh, points: np.ndarray, reach: float | np.ndarray) -> PairBatches:
    """Yield the pairs (point, triangle) that are within `reach`, which is one distance or one for each triangle."""
    plane_levels = dot(mesh.corners[:, 0], mesh.normals)
    reaches = np.broadcast_to(reach, len(mesh.triangles))
    for point, triangle in overlapping(BoxTree(points, points), BoxTree.of_corners(mesh.corners, reaches[:, None])):
        heights = dot(points[point], mesh.normals[triangle]) - plane_levels[triangle]
        is_in_plane = np.abs(heights) <= reaches[triangle]
        point, triangle = point[is_in_plane], triangle[is_in_plane]

        offsets = points[point, None] - mesh.corners[triangle]
        sides = sides_of(mesh.corners[triangle])
        is_left_of_all_sides = (dot(np.cross(sides, offsets), mesh.normals[triangle, None]) >= 0).all(axis=1)
        _, side_distances = segment_projections(offsets, sides)
        touches = is_left_of_all_sides | (side_distances.min(axis=1) <= reaches[triangle])
        yield point[touches], triangle[touches]


def on_surface(mesh: Mesh, points: np.ndarray, reach: float) -> np.ndarray:
    """Return whether each point (n, 3) is within `reach` of the surface."""
    is_on_surface = np.zeros(len(points), bool)
    for point, _ in touching(mesh, points, reach):
        is_on_surface[point] = True
    return is_on_surface
