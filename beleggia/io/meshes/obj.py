"""Wavefront OBJ: vertices and polygons. Textures, normals, groups and materials are ignored."""

import numpy as np

from ...bodies.mesh.polygons import Polygons
from .words import coordinates, polygons, uncommented_lines


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    vertices, faces, seen = [], [], []
    for keyword, *words in uncommented_lines(data):
        if keyword in ("v", "V"):
            vertices.append(words)
        elif keyword in ("f", "F"):
            faces.append([word.partition("/")[0] for word in words])
            seen.append(len(vertices))
    given = polygons(faces)
    # Indices count from 1, or backward from the latest vertex.
    corners = np.where(
        given.corners < 0, given.corners + np.repeat(np.array(seen, int), given.counts), given.corners - 1
    )
    return coordinates(vertices), Polygons(corners, given.counts)
