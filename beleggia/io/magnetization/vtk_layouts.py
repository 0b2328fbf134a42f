"""A VTK data set is laid out here as cells, with the rows of its arrays that lie on those cells or on their nodes.

The two need not match VTK's cell data and point data. The points of a grid may be the centres of its cells, and of a
mesh only the volume cells and their corners are kept.
"""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from ...conversion import vtk
from ...conversion.elements import Elements
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..words import as_floats
from . import vtk_grids
from .cell_geometry import RectilinearCells, VolumeMesh
from .stored import Samples

ALL_ROWS = slice(None)
# VTK's type of a cell that is nothing.
EMPTY_CELL = 0


@dataclass
class PieceArrays:
    """The arrays on one piece's points, or those on its cells. Each has `row_count` rows, of which some are used."""

    by_name: dict[str, vtk.Array]
    row_count: int
    used_rows: np.ndarray | slice

    def has(self, name: str, width: int) -> bool:
        return name in self.by_name and self.by_name[name].width == width

    def values(self, name: str, width: int) -> np.ndarray:
        if not self.has(name, width):
            raise InputError(f"every piece must have the array {name[:60]!r}")
        return as_floats(self.by_name[name].sized(name, self.row_count)[self.used_rows])


@dataclass
class DataSection:
    """The point data or the cell data of all of a file's pieces. `on_nodes` says where they lie in the layout."""

    pieces: list[PieceArrays]
    on_nodes: bool

    def values(self, name: str, width: int = 1) -> np.ndarray:
        return np.concatenate([piece.values(name, width) for piece in self.pieces])

    def scalar(self, name: str) -> Samples:
        return Samples(self.values(name)[:, 0], self.on_nodes)

    def scalar_arrays(self) -> dict[str, vtk.Array]:
        """Return those of the first piece's arrays of one component that every piece has."""
        arrays = self.pieces[0].by_name
        return {name: arrays[name] for name in arrays if all(piece.has(name, 1) for piece in self.pieces)}


class CellLayout(NamedTuple):
    """A file's cells and its data. It has no `cell_data` if its points are taken as the cells' centres."""

    geometry: RectilinearCells | VolumeMesh
    cell_data: DataSection | None
    point_data: DataSection


def grid_layout(grid: vtk.RectilinearGrid, points_are_centres: bool) -> CellLayout:
    """Lay out a grid, whose points are the corners of its cells or else their centres."""
    cells = vtk_grids.cells_of(grid, points_are_centres)
    point_arrays = PieceArrays(grid.point_data, prod(map(len, grid.points)), ALL_ROWS)
    if points_are_centres:
        return CellLayout(cells, None, DataSection([point_arrays], on_nodes=False))
    cell_arrays = PieceArrays(grid.cell_data, prod(cells.shape), ALL_ROWS)
    return CellLayout(cells, DataSection([cell_arrays], on_nodes=False), DataSection([point_arrays], on_nodes=True))


def mesh_layout(pieces: list[vtk.Piece], notes: list[str]) -> CellLayout:
    """Lay out the volume cells of all pieces, and the points that are their corners."""
    meshes = []
    cell_data = DataSection([], on_nodes=False)
    point_data = DataSection([], on_nodes=True)
    has_higher_order = False
    for piece in pieces:
        elements = _elements_without_ghosts(piece)
        volume_cells = np.flatnonzero(elements.dimension == 3)
        cells = elements.nodes.taken(volume_cells, elements.corner_counts[volume_cells])
        if (elements.nodes.counts[volume_cells] > cells.counts).any():
            has_higher_order = True
        used_points, corners = np.unique(cells.corners, return_inverse=True)
        meshes.append(VolumeMesh(piece.points[used_points], Polygons(corners, cells.counts)))
        cell_data.pieces.append(PieceArrays(piece.cell_data, len(piece.kinds), volume_cells))
        point_data.pieces.append(PieceArrays(piece.point_data, len(piece.points), used_points))
    mesh = VolumeMesh.joined(meshes)
    if not len(mesh.cells):
        raise InputError("a magnetization must lie on volume cells, and this file has none")
    if has_higher_order:
        notes.append("cells of higher order are read by their corners")
    return CellLayout(mesh, cell_data, point_data)


def _elements_without_ghosts(piece: vtk.Piece) -> Elements:
    """Empty the ghost cells, which are hidden or whose space other cells fill, and check the others."""
    kinds = piece.kinds.copy()
    if vtk.GHOSTS in piece.cell_data:
        ghost_flags = piece.cell_data[vtk.GHOSTS].sized(vtk.GHOSTS, len(kinds))[:, 0]
        for bit in (vtk.HIDDEN_CELL, vtk.DUPLICATE_CELL, vtk.REFINED_CELL):
            kinds[vtk.has_flag(ghost_flags, bit)] = EMPTY_CELL
    if (kinds == vtk.POLYHEDRON).any():
        raise InputError("a magnetization on polyhedral cells is not read: save it on tetrahedra")
    no_polyhedra = (Polygons.joined([]), np.empty(0, int))
    elements, _ = vtk.elements_of(piece.points, piece.cells, kinds, no_polyhedra)
    elements.check()
    return elements
