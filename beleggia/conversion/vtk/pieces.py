"""The VTK data sets that list their points and cells, and the model of one that comes in several pieces."""

from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np

from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..cell_meshes import OwnedFaces
from ..elements import require_vertex_indices, structured_cells
from ..model import Model
from ..region_names import labelled, listed
from ..surfaces import first_equal_rows, renumbered_corners
from .cell_types import EMPTY, HEXAHEDRON, QUAD, elements_of
from .data_arrays import GHOSTS, HIDDEN_CELL, Array, has_flag, region_labels


@dataclass
class Piece:
    """One piece of a data set: its points (n, 3), each cell's indices into those, and each cell's type in `kinds`."""

    points: np.ndarray
    cells: Polygons
    kinds: np.ndarray
    cell_data: dict[str, Array] = field(default_factory=dict)
    point_data: dict[str, Array] = field(default_factory=dict)
    # These are the faces of the general polyhedra, and the cell of each.
    faces: tuple[Polygons, np.ndarray] | None = None
    # This is the number of points along each axis, if the piece is a structured grid.
    shape: tuple[int, ...] | None = None

    @classmethod
    def structured(cls, points: np.ndarray, shape: tuple[int, ...]) -> "Piece":
        """Return a structured grid, whose cells follow from its shape."""
        if prod(shape) != len(points):
            raise InputError(f"a grid of {' × '.join(map(str, shape))} points cannot have {len(points):,}")
        cells = structured_cells(shape)
        kinds = np.full(len(cells), HEXAHEDRON if cells.shape[1] == 8 else QUAD)
        return cls(points, Polygons.regular(cells), kinds, shape=shape)


def mesh_model(pieces: list[Piece]) -> Model:
    """Return the model of all pieces together, with the regions that their surest cell array gives."""
    vertices, nodes, polyhedra = _joined_geometry(pieces)
    kinds = np.concatenate([np.empty(0, int), *(piece.kinds for piece in pieces)])
    arrays = _shared_scalar_arrays([piece for piece in pieces if len(piece.kinds)])
    if GHOSTS in arrays:
        kinds[has_flag(arrays[GHOSTS].read()[:, 0], HIDDEN_CELL)] = EMPTY
    elements, parent_cells = elements_of(vertices, nodes, kinds, polyhedra)

    candidates = region_labels(arrays, parent_cells[elements.solid])
    if not candidates:
        return elements.model({})
    labels = next(iter(candidates.values()))
    model = elements.model(labelled(labels[parent_cells]))
    if len(candidates) > 1:
        model.notes.append(f"the regions are those of the first of the cell arrays {listed(list(candidates))}")
    return model


def _joined_geometry(pieces: list[Piece]) -> tuple[np.ndarray, Polygons, OwnedFaces]:
    """Return the vertices, the cells' nodes and the polyhedra's faces, numbered through all pieces."""
    node_lists = []
    face_lists = []
    first_point = 0
    first_cell = 0
    for piece in pieces:
        node_lists.append(_shifted(piece.cells, len(piece.points), first_point))
        if piece.faces is not None:
            faces, owners = piece.faces
            face_lists.append(OwnedFaces(_shifted(faces, len(piece.points), first_point), owners + first_cell))
        first_point += len(piece.points)
        first_cell += len(piece.kinds)

    vertices = np.concatenate([np.empty((0, 3)), *(piece.points for piece in pieces)])
    nodes = Polygons.joined(node_lists)
    polyhedra = OwnedFaces.joined(face_lists)
    if len(pieces) > 1:
        # Pieces repeat the points where they meet. Joining those here spares the user a warning about mended cracks.
        first_vertex = first_equal_rows(vertices)
        nodes = renumbered_corners(nodes, first_vertex)
        polyhedra = OwnedFaces(renumbered_corners(polyhedra.faces, first_vertex), polyhedra.owners)
    return vertices, nodes, polyhedra


def _shifted(lists: Polygons, point_count: int, first_point: int) -> Polygons:
    """Check indices into one piece's points, and return them as indices into the points of all pieces."""
    require_vertex_indices(lists, point_count)
    # Adding a Python int would keep a file's narrow type of integer, which may overflow.
    return Polygons(lists.corners + np.int64(first_point), lists.counts)


def _shared_scalar_arrays(pieces: list[Piece]) -> dict[str, Array]:
    """Return the cell arrays of width 1 that every piece has, each running through all pieces."""
    if not pieces:
        return {}
    arrays = {}
    for name, array in pieces[0].cell_data.items():
        if all(name in piece.cell_data and piece.cell_data[name].width == 1 for piece in pieces):
            arrays[name] = Array(1, array.integral, partial(_read_from_all, name, pieces))
    return arrays


def _read_from_all(name: str, pieces: list[Piece]) -> np.ndarray:
    return np.concatenate([piece.cell_data[name].sized(name, len(piece.kinds)) for piece in pieces])
