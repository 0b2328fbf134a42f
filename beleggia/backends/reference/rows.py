"""Reading a table's head and rows."""

from dataclasses import dataclass

import numpy as np

from ...arrays import offsets_of


def head_of(numbers: np.ndarray, layout: np.dtype) -> np.void:
    return numbers[: layout.itemsize // 8].view(layout)[0]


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

    def per_face(self, edge_values: np.ndarray) -> np.ndarray:
        """(edges, points) summed to (faces, points)."""
        return np.add.reduceat(edge_values, self.starts, axis=0)
