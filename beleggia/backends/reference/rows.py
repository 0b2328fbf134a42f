"""Reads a table of faces and their edges into two arrays of records."""

from dataclasses import dataclass

import numpy as np

from ...tools.arrays import offsets_of
from ..layouts import edge_layout, face_layout


@dataclass
class FacesAndEdges:
    faces: np.ndarray
    edges: np.ndarray
    face_of_edge: np.ndarray
    first_edges: np.ndarray  # where each face's edges start

    @classmethod
    def read(cls, rows: np.ndarray, of_face: np.dtype, of_edge: np.dtype) -> "FacesAndEdges":
        """Read rows of two layouts of one length. A row's first number counts a face's edges, and is 0 for an edge."""
        first_numbers = rows.view(of_face)["edges"].astype(int)
        is_face = first_numbers > 0
        counts = first_numbers[is_face]
        return cls(
            faces=rows.view(of_face)[is_face],
            edges=rows.view(of_edge)[~is_face],
            face_of_edge=np.repeat(np.arange(len(counts)), counts),
            first_edges=offsets_of(counts)[:-1],
        )

    @classmethod
    def with_channels(cls, rows: np.ndarray, channels: int) -> "FacesAndEdges":
        """Read the table of kernels/facet.h."""
        return cls.read(rows, face_layout(channels), edge_layout(channels))

    def per_face(self, edge_values: np.ndarray) -> np.ndarray:
        """Sum an array (edges, points) over each face's edges, to (faces, points)."""
        return np.add.reduceat(edge_values, self.first_edges, axis=0)
