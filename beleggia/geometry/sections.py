"""The lines in which a mesh is cut or drawn."""

import numpy as np

from ..tools.arrays import dot
from .curved_shape import Curves
from .mesh import Mesh

MOST_EDGES = 400


def section_segments(
    mesh: Mesh, point: np.ndarray, normal: np.ndarray, surface_tol: float, side: int = 1
) -> np.ndarray:
    """Segments (n, 2, 3), anticlockwise about `normal`, of the section just on one `side` of a plane."""
    heights = side * ((mesh.points - point) @ normal)
    heights = np.where(np.abs(heights) < surface_tol, 0.0, heights)[mesh.triangles]
    above = heights > 0
    cut = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    ends = []
    for leaves_top in (True, False):
        corner = ((above[cut] == leaves_top) & (np.roll(above[cut], -1, axis=1) != leaves_top)).argmax(axis=1)
        following = (corner + 1) % 3
        fraction = (heights[cut, corner] / (heights[cut, corner] - heights[cut, following]))[:, None]
        ends.append(mesh.corners[cut, corner] + fraction * (mesh.corners[cut, following] - mesh.corners[cut, corner]))
    return np.stack(ends[::side], axis=1)


def straight(start: np.ndarray, end: np.ndarray) -> Curves:
    sides = end - start
    return Curves(len(start), lambda curve, u: (start[curve] + u[..., None] * sides[curve], sides[curve]))


def outline(mesh: Mesh, point: np.ndarray, normal: np.ndarray, surface_tol: float) -> np.ndarray:
    """The segments to draw for a section; where a face lies in the plane, those of the body's side."""
    return max((section_segments(mesh, point, normal, surface_tol, side) for side in (1, -1)), key=len)


def wire_frame(mesh: Mesh) -> np.ndarray:
    """The edges, or the sharpest if there are many."""
    facets = mesh.facets
    first = facets.edges[1]
    flatness = dot(facets.normals[facets.face[first]], facets.normals[facets.face[facets.ring[first]]])
    if len(first) > MOST_EDGES and np.sum(flatness < 0.9) < 12:
        # A smooth mesh has no edges to speak of: its contours show it.
        levels = np.linspace(mesh.bounds[0], mesh.bounds[1], 9)[1:-1]
        return np.concatenate([section_segments(mesh, level, axis, 0.0) for level in levels for axis in np.eye(3)[::2]])
    shown = first if len(first) <= MOST_EDGES else first[flatness < 0.9]
    return mesh.points[np.stack([facets.start[shown], facets.end[shown]], axis=1)]
