"""Moving a closed surface a small distance inward, so that bodies that barely overlap come apart.

Each vertex takes the step s that best moves all its triangles in by their depths d. It minimizes

    Σ θ (n · s + d)² + DAMPING |s|²,

where n is a triangle's outward normal and θ its angle at the vertex. With that weight, the result does not depend on
how a face was cut into triangles.
"""

import numpy as np

from ..tools.arrays import dot, group_sums, normalised
from .mesh import Mesh, sides_of

# This keeps a vertex from sliding far along a nearly flat or knife-edged surface. It moves at most about 50 depths.
DAMPING = 1e-4


def eroded(mesh: Mesh, depths: np.ndarray) -> Mesh:
    """Return the mesh with each triangle about `depths` (triangles,) farther in."""
    # These arrays have a row for each corner of each triangle.
    tangents = normalised(sides_of(mesh.corners))
    angles = np.arccos(np.clip(-dot(tangents, np.roll(tangents, 1, axis=1)), -1, 1)).ravel()
    vertices = mesh.triangles.ravel()
    normals = np.repeat(mesh.normals, 3, axis=0)
    weighted_normals = angles[:, None] * normals

    # Each vertex has its own 3 × 3 normal equations.
    matrices = group_sums(vertices, weighted_normals[:, :, None] * normals[:, None, :], len(mesh.points))
    right_sides = group_sums(vertices, -weighted_normals * np.repeat(depths, 3)[:, None], len(mesh.points))
    steps = np.linalg.solve(matrices + DAMPING * np.eye(3), right_sides[..., None])[..., 0]
    return Mesh(mesh.points + steps, mesh.triangles)
