"""Reading a table's faces and edges."""

from dataclasses import dataclass

import numpy as np

from ...tools.arrays import offsets_of
from ..layouts import edge_layout, face_layout


@dataclass
class Surface:
    """Faces and their edges; `face` is the face of each edge."""

    faces: np.ndarray
    edges: np.ndarray
    face: np.ndarray
    starts: np.ndarray

    @classmethod
    def read(cls, rows: np.ndarray, face_layout: np.dtype, edge_layout: np.dtype) -> "Surface":
        counts = rows.view(face_layout)["edges"].astype(int)
        faces, edges = rows.view(face_layout)[counts > 0], rows.view(edge_layout)[counts == 0]
        counts = counts[counts > 0]
        return cls(faces, edges, np.repeat(np.arange(len(faces)), counts), offsets_of(counts)[:-1])

    @classmethod
    def of_poles(cls, rows: np.ndarray, channels: int) -> "Surface":
        return cls.read(rows, face_layout(channels), edge_layout(channels))

    def per_face(self, edge_values: np.ndarray) -> np.ndarray:
        """(edges, points) summed to (faces, points)."""
        return np.add.reduceat(edge_values, self.starts, axis=0)
