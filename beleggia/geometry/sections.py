"""The line segments, as (n, 2, 3), in which a plane cuts a mesh, and those that draw the mesh as a wire frame."""

import numpy as np

from ..tools.arrays import dot
from .curved_shape import Curves
from .mesh import Mesh

# These choices only affect how a wire frame looks. With more edges than this, only the sharp ones are drawn.
MOST_EDGES_DRAWN = 400
# An edge is sharp if the cosine between its facets' normals is below this, which is a bend of 26°.
SHARP_COSINE = 0.9
# A mesh with fewer sharp edges than a box is drawn by this many contours across x, and as many across z.
FEWEST_SHARP_EDGES = 12
CONTOURS = 7


def section_segments(
    mesh: Mesh, point: np.ndarray, normal: np.ndarray, surface_tol: float, side: int = 1
) -> np.ndarray:
    """Return the outline of the section by a plane through `point`, anticlockwise about `normal`, in no order.

    The section is taken just above the plane for `side` = 1, and just below it for -1. The two differ where a facet
    lies in the plane.
    """
    vertex_heights = side * ((mesh.points - point) @ normal)
    vertex_heights = np.where(np.abs(vertex_heights) < surface_tol, 0.0, vertex_heights)
    heights = vertex_heights[mesh.triangles]
    is_above = heights > 0
    is_cut = is_above.any(axis=1) & ~is_above.all(axis=1)
    corners, heights, is_above = mesh.corners[is_cut], heights[is_cut], is_above[is_cut]

    # Going round a triangle that is cut, one side descends through the plane and one rises through it.
    next_is_above = np.roll(is_above, -1, axis=1)
    descending = _place_on_plane(corners, heights, (is_above & ~next_is_above).argmax(axis=1))
    rising = _place_on_plane(corners, heights, (~is_above & next_is_above).argmax(axis=1))
    return np.stack([descending, rising] if side == 1 else [rising, descending], axis=1)


def _place_on_plane(corners: np.ndarray, heights: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the point of height 0 on the side of each triangle that leaves its corner number `start`."""
    triangle = np.arange(len(corners))
    end = (start + 1) % 3
    fraction = heights[triangle, start] / (heights[triangle, start] - heights[triangle, end])
    return corners[triangle, start] + fraction[:, None] * (corners[triangle, end] - corners[triangle, start])


def straight(start: np.ndarray, end: np.ndarray) -> Curves:
    """Return the segments between these points (n, 3) as curves."""
    sides = end - start

    def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return start[curve] + u[..., None] * sides[curve], sides[curve]

    return Curves(len(start), at)


def outline(mesh: Mesh, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
    """Return the segments to draw for a section. Where a facet lies in the plane, the side with more is taken."""
    above = section_segments(mesh, point, normal, surface_tol, side=1)
    below = section_segments(mesh, point, normal, surface_tol, side=-1)
    return max(above, below, key=len)


def wire_frame(mesh: Mesh) -> np.ndarray:
    """Return the edges between facets; or the sharp ones if there are many; or contours if the mesh is smooth."""
    facets = mesh.facets
    _, drawn = facets.edges
    if len(drawn) > MOST_EDGES_DRAWN:
        twins = facets.ring[drawn]
        cosines = dot(facets.normals[facets.face[drawn]], facets.normals[facets.face[twins]])
        drawn = drawn[cosines < SHARP_COSINE]
        if len(drawn) < FEWEST_SHARP_EDGES:
            return _contours(mesh)
    return mesh.points[np.stack([facets.start[drawn], facets.end[drawn]], axis=1)]


def _contours(mesh: Mesh) -> np.ndarray:
    low, high = mesh.bounds
    points = np.linspace(low, high, CONTOURS + 2)[1:-1]
    x_and_z = np.eye(3)[[0, 2]]
    return np.concatenate([section_segments(mesh, point, normal, 0.0) for point in points for normal in x_and_z])
