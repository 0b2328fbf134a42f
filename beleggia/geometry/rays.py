"""Where points lie with respect to a mesh, found by counting crossings of rays along z."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..tools.arrays import dot, expand_runs, length, offsets_of, weighted_chunks
from .box_tree import BoxTree, overlapping
from .mesh import Mesh, sides_of
from .slivers import pairs_with_lines
from .topology import group_rows


class Crossings(NamedTuple):
    column: np.ndarray
    triangle: np.ndarray
    height: np.ndarray
    upward: np.ndarray  # whether the triangle faces up


def crossings(corners: np.ndarray, columns: np.ndarray) -> Iterator[Crossings]:
    """Batches of the places where vertical lines through `columns` (n, 2) meet triangles."""
    for column, triangle in pairs_with_lines(columns, corners):
        x, y = (corners[triangle, :, axis] - columns[column, axis, None] for axis in (0, 1))
        next_x, next_y = np.roll(x, -1, axis=1), np.roll(y, -1, axis=1)
        turn = x * next_y - y * next_x
        # Each edge is judged alone and alike in both directions, so no line slips between two triangles.
        passed = ((y <= 0) & (next_y > 0) & (turn > 0)) | ((y > 0) & (next_y <= 0) & (turn < 0))
        hit = passed[:, 0] ^ passed[:, 1] ^ passed[:, 2]
        weights = np.roll(np.abs(turn[hit]), -1, axis=1) + 1e-300
        height = dot(weights, corners[triangle[hit], :, 2]) / weights.sum(axis=1)
        yield Crossings(column[hit], triangle[hit], height, turn[hit].sum(axis=1) > 0)


def crossings_above(corners: np.ndarray, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of points, a triangle above each, and whether that faces up. Points in one column share a ray."""
    first, column = group_rows(points[:, :2])
    members = np.argsort(column, kind="stable")
    counts = np.bincount(column)
    offsets = offsets_of(counts)
    for hit, triangles, heights, upward in crossings(corners, points[first, :2]):
        for part in weighted_chunks(counts[hit], 2**20):
            crossing, position = expand_runs(counts[hit[part]])
            point = members[offsets[hit[part]][crossing] + position]
            above = heights[part][crossing] > points[point, 2]
            yield point[above], triangles[part][crossing[above]], upward[part][crossing[above]]


def inside(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """Whether an odd number of triangles lie above each point."""
    above = np.zeros(len(points), np.int32)
    for point, _, _ in crossings_above(mesh.corners, points):
        np.add.at(above, point, np.int32(1))
    return above % 2 == 1


def segment_projections(offsets: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For points at `offsets` from the starts of segments: the nearest place along each (0 to 1), and its distance."""
    along = np.clip(dot(offsets, sides) / dot(sides, sides), 0, 1)
    return along, length(offsets - along[..., None] * sides)


def touching(mesh: Mesh, points: np.ndarray, reach: float | np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of points, and of triangles that are within their `reach` of them."""
    levels, reaches = dot(mesh.corners[:, 0], mesh.normals), np.broadcast_to(reach, len(mesh.triangles))
    for point, triangle in overlapping(BoxTree(points, points), BoxTree.of_corners(mesh.corners, reaches[:, None])):
        in_plane = np.abs(dot(points[point], mesh.normals[triangle]) - levels[triangle]) <= reaches[triangle]
        point, triangle = point[in_plane], triangle[in_plane]
        offsets, sides = points[point, None] - mesh.corners[triangle], sides_of(mesh.corners[triangle])
        over_face = (dot(np.cross(sides, offsets), mesh.normals[triangle, None]) >= 0).all(axis=1)
        close = over_face | (segment_projections(offsets, sides)[1].min(axis=1) <= reaches[triangle])
        yield point[close], triangle[close]


def on_surface(mesh: Mesh, points: np.ndarray, reach: float) -> np.ndarray:
    found = np.zeros(len(points), bool)
    for point, _ in touching(mesh, points, reach):
        found[point] = True
    return found
