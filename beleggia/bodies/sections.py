"""Where a plane cuts a polyhedron, in local coordinates."""

import numpy as np

from .polyhedron import Polyhedron


def section_outline(body: Polyhedron, point: np.ndarray, normal: np.ndarray, side: int = 1) -> np.ndarray:
    """Segments (n, 2, 3), anticlockwise about `normal`, of the section just on one `side` of a plane."""
    mesh = body.mesh
    heights = side * ((mesh.points - point) @ normal)
    heights = np.where(np.abs(heights) < body.snap, 0.0, heights)[mesh.triangles]
    above = heights > 0
    cut = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    ends = []
    for leaves_top in (True, False):
        corner = ((above[cut] == leaves_top) & (np.roll(above[cut], -1, axis=1) != leaves_top)).argmax(axis=1)
        following = (corner + 1) % 3
        fraction = (heights[cut, corner] / (heights[cut, corner] - heights[cut, following]))[:, None]
        ends.append(mesh.corners[cut, corner] + fraction * (mesh.corners[cut, following] - mesh.corners[cut, corner]))
    return np.stack(ends[::side], axis=1)
