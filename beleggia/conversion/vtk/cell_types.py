"""VTK's types of cell, and their translation into `Elements`.

The numbers are those of VTK's `vtkCellType.h`. An array `kinds` holds one of them for each cell.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..cell_meshes import OwnedFaces
from ..elements import Elements

EMPTY = 0
LINE = 4  # VTK calls this a poly-line.
TRIANGLE = 5
STRIP = 6
POLYGON = 7
PIXEL = 8
QUAD = 9
TETRAHEDRON = 10
VOXEL = 11
HEXAHEDRON = 12
WEDGE = 13
PYRAMID = 14
PENTAGONAL_PRISM = 15
HEXAGONAL_PRISM = 16
QUADRATIC_POLYGON = 36
POLYHEDRON = 42


class CellShape(NamedTuple):
    """The dimension of a type of cell, and its number of corners, which is 0 if the type does not fix it."""

    dimension: int
    corner_count: int


# The bare numbers from 21 on are the same shapes with more nodes, which follow the corners: quadratic and cubic cells
# (21 to 37), Lagrange cells (68 to 74) and Bézier cells (75 to 81).
# A new type of one of these shapes joins its row. A new row is not enough for a new shape: `cell_meshes.cell_faces`
# knows only pyramids and prisms, and tells them by the count of corners. Any other cell must bring its faces, as
# a `POLYHEDRON` does.
TYPES_BY_SHAPE = {
    # Points (1, 2) and lines are never part of a body, so they need not be told apart.
    # All get the dimension 1, since 0 marks an unknown type in `_shapes_of`.
    CellShape(1, 0): (EMPTY, 1, 2, 3, LINE, 21, 35, 68, 75),
    CellShape(2, 0): (STRIP, POLYGON, QUADRATIC_POLYGON),
    CellShape(2, 3): (TRIANGLE, 22, 34, 69, 76),
    CellShape(2, 4): (PIXEL, QUAD, 23, 28, 30, 70, 77),
    CellShape(3, 0): (POLYHEDRON,),
    CellShape(3, 4): (TETRAHEDRON, 24, 71, 78),
    CellShape(3, 5): (PYRAMID, 27, 37, 74, 81),
    CellShape(3, 6): (WEDGE, 26, 31, 32, 73, 80),
    CellShape(3, 8): (VOXEL, HEXAHEDRON, 25, 29, 33, 72, 79),
    CellShape(3, 10): (PENTAGONAL_PRISM,),
    CellShape(3, 12): (HEXAGONAL_PRISM,),
}


def face_streams(streams: Polygons, cells: np.ndarray) -> OwnedFaces:
    """Unpack the faces of the polyhedra whose indices are `cells`.

    Each one's stream is its number of faces, and then for each face its number of corners and those corners.
    """
    if (streams.counts < 1).any():
        raise InputError("a polyhedron must list its faces")
    face_counts = streams.corners[streams.starts]
    faces = Polygons.from_counted(np.delete(streams.corners, streams.starts))
    if (face_counts < 1).any() or (face_counts > len(faces)).any() or face_counts.sum() != len(faces):
        raise InputError(f"the polyhedra claim {face_counts.sum():,} faces, and list {len(faces):,}")
    return OwnedFaces(faces, np.repeat(cells, face_counts))


def elements_of(
    vertices: np.ndarray, nodes: Polygons, kinds: np.ndarray, polyhedra: tuple[Polygons, np.ndarray]
) -> tuple[Elements, np.ndarray]:
    """Return VTK's cells as elements, and for each element the index of the cell that it comes from.

    Every cell keeps its index. A triangle strip becomes an empty cell, and its triangles are added at the end.
    `polyhedra` has the faces of the general polyhedra, and the cell of each.
    """
    strips = np.flatnonzero(kinds == STRIP)
    triangles, strip_of_triangle = nodes.taken(strips).strips()
    parent_cells = np.concatenate([np.arange(len(kinds)), strips[strip_of_triangle]])
    nodes = Polygons.joined([nodes, Polygons.regular(triangles)])
    kinds = np.concatenate([np.where(kinds == STRIP, EMPTY, kinds), np.full(len(triangles), TRIANGLE)])

    dimensions, corner_counts = _shapes_of(kinds, nodes.counts)
    _reorder_pixels_and_voxels(nodes, kinds, corner_counts)
    elements = Elements(vertices, nodes, dimensions, corner_counts, _shown_polyhedra(OwnedFaces(*polyhedra), kinds))
    return elements, parent_cells


def _shapes_of(kinds: np.ndarray, node_counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's dimension and its number of corners."""
    dimensions = np.zeros(len(kinds), int)
    corner_counts = np.zeros(len(kinds), int)
    for shape, types in TYPES_BY_SHAPE.items():
        has_shape = np.isin(kinds, types)
        dimensions[has_shape] = shape.dimension
        corner_counts[has_shape] = shape.corner_count
    unknown = kinds[dimensions == 0]
    if len(unknown):
        raise InputError(f"VTK cells of type {unknown[0]} are not read: save the surface as triangles")
    corner_counts = np.where(kinds == POLYGON, node_counts, corner_counts)
    corner_counts = np.where(kinds == QUADRATIC_POLYGON, node_counts // 2, corner_counts)
    return dimensions, corner_counts


def _reorder_pixels_and_voxels(nodes: Polygons, kinds: np.ndarray, corner_counts: np.ndarray) -> None:
    """Swap corners in place, since these two types list theirs row by row, and all others go round each face."""
    # A cell that lists too few nodes is left for `Elements.check` to refuse.
    is_complete = nodes.counts >= corner_counts
    for kind, position in ((PIXEL, 2), (VOXEL, 2), (VOXEL, 6)):
        first = nodes.starts[(kinds == kind) & is_complete] + position
        second = first + 1
        nodes.corners[first], nodes.corners[second] = nodes.corners[second], nodes.corners[first]


def _shown_polyhedra(polyhedra: OwnedFaces, kinds: np.ndarray) -> OwnedFaces:
    """Drop the faces of hidden polyhedra, whose type has been set to `EMPTY`, and check that all others have faces."""
    shown = np.flatnonzero(kinds[polyhedra.owners] == POLYHEDRON)
    owners = polyhedra.owners[shown]
    if len(np.unique(owners)) != np.count_nonzero(kinds == POLYHEDRON):
        raise InputError("a polyhedron must list its faces")
    return OwnedFaces(polyhedra.faces.taken(shown), owners)
