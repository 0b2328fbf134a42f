"""Moving a closed surface a small distance inward."""

import numpy as np

from ..tools.arrays import dot, group_sums, normalised
from .mesh import Mesh, sides_of

# Keeps a vertex from sliding far along a nearly flat or knife-edged surface. It moves at most about 50 depths.
DAMPING = 1e-4


def eroded(mesh: Mesh, depths: np.ndarray) -> Mesh:
    """Return the mesh with each triangle about `depths` (triangles,) farther in.

    Each vertex takes the step that best moves all its faces by their depth, in the sense of least squares. A face
    counts by its angle at the vertex, so the result does not depend on how it was cut into triangles.
    """
    tangents = normalised(sides_of(mesh.corners))
    angles = np.arccos(np.clip(-dot(tangents, np.roll(tangents, 1, axis=1)), -1, 1)).ravel()
    vertices = mesh.triangles.ravel()
    normals = np.repeat(mesh.normals, 3, axis=0)
    weighted = angles[:, None] * normals
    matrices = group_sums(vertices, weighted[:, :, None] * normals[:, None, :], len(mesh.points))
    targets = group_sums(vertices, -weighted * np.repeat(depths, 3)[:, None], len(mesh.points))
    steps = np.linalg.solve(matrices + DAMPING * np.eye(3), targets[..., None])[..., 0]
    return Mesh(mesh.points + steps, mesh.triangles)
