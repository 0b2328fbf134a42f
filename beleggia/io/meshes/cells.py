"""The surface of a mesh of volume cells."""

import numpy as np

from ...arrays import dot
from ...bodies.mesh.polygons import Polygons
from ...bodies.mesh.topology import group_rows
from ...errors import InputError

# The faces of each cell by its number of corners, in the order that VTK and Gmsh share.
CELL_FACES: dict[int, list[tuple[int, ...]]] = {
    4: [(0, 1, 2), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}


def joined(parts: list[Polygons]) -> Polygons:
    corners, counts = ([np.empty(0, int), *(getattr(part, name) for part in parts)] for name in ("corners", "counts"))
    return Polygons(np.concatenate(corners), np.concatenate(counts))


def boundary(vertices: np.ndarray, blocks: list[np.ndarray]) -> Polygons:
    """The faces that belong to one cell only, wound outward. Each block holds cells of one kind, (n, corners)."""
    if not (np.abs(vertices) < 1e60).all():
        raise InputError(f"coordinates must be finite and below 1e60; got {vertices[~(np.abs(vertices) < 1e60)][0]}")
    for cells in blocks:
        if (bad := (cells < 0) | (cells >= len(vertices))).any():
            raise InputError(f"cells must hold indices of the {len(vertices):,} vertices; got {cells[bad][0]}")
    parts = []
    for size in (3, 4):
        sides = [(cells, face) for cells in blocks for face in CELL_FACES[cells.shape[1]] if len(face) == size]
        if not sides:
            continue
        faces = np.concatenate([cells[:, face] for cells, face in sides])
        # Any corner of the cell that is not on the face lies behind it.
        behind = np.concatenate([cells[:, min(set(range(8)) - set(face))] for cells, face in sides])
        group = group_rows(np.sort(faces, axis=1))[1]
        alone = np.bincount(group)[group] == 1
        faces, corners = faces[alone], vertices[faces[alone]] - vertices[behind[alone], None]
        outward = dot(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), corners[:, 0]) > 0
        parts.append(Polygons.regular(np.where(outward[:, None], faces, faces[:, ::-1])))
    return joined(parts)
