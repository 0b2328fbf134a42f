"""One <Piece> of a VTK XML file is read here. That of an unstructured grid has these <DataArray>s:

    <Piece NumberOfPoints="8" NumberOfCells="5">
      <Points>     one array with x, y and z of each point
      <Cells>      "connectivity", the points of all cells; "offsets", where each cell ends in that; "types"
      <CellData>   any arrays with a row for each cell, and likewise <PointData>

Polygon data have <Verts>, <Lines>, <Polys> and <Strips> in place of <Cells>, each without "types". The piece of a grid
has no cells but an Extent, which is the first and the last index of its points along each axis.
"""

from functools import partial
from math import prod
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...conversion import vtk
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..words import as_floats, as_integers, parse_count, parse_integers
from .vtk_xml_arrays import TYPE_CODES, VtkDocument

# The kind of cell in each list of polygon data, in the order in which their cell data come. Vertices pass for lines,
# since neither are part of a body.
POLYDATA = {"Verts": vtk.LINE, "Lines": vtk.LINE, "Polys": vtk.POLYGON, "Strips": vtk.STRIP}
# VTK counts a grid's points along an axis in an int32.
INDEX_LIMIT = 2**31


class Extent(NamedTuple):
    """A box of indices: the first one along each axis, and how many there are."""

    first: np.ndarray
    shape: np.ndarray


class PieceReader:
    """The methods take a `section` by the tag of that child of the piece, such as "Cells"."""

    def __init__(self, document: VtkDocument, element: Element) -> None:
        self.document = document
        self.element = element

    def mesh(self, dataset_type: str) -> vtk.Piece:
        """Read the piece of an unstructured grid, of polygon data or of a structured grid."""
        if dataset_type == "StructuredGrid":
            shape = tuple(self.extent().shape.tolist())
            piece = vtk.Piece.structured(self._points(prod(shape)), shape)
        elif dataset_type == "PolyData":
            points = self._points(self._point_count())
            cell_lists = [self._cells(section) for section in POLYDATA]
            kinds = np.repeat(list(POLYDATA.values()), [len(cells) for cells in cell_lists])
            piece = vtk.Piece(points, Polygons.joined(cell_lists), kinds)
        else:
            points = self._points(self._point_count())
            cells = self._cells("Cells")
            kinds = self._integers("Cells", "types", len(cells))
            piece = vtk.Piece(points, cells, kinds, faces=self._polyhedron_faces(kinds))
        piece.cell_data = self.data_arrays("CellData")
        piece.point_data = self.data_arrays("PointData")
        return piece

    def extent(self) -> Extent:
        """Return the indices of the points of a grid's piece."""
        bounds = parse_integers(self.element.get("Extent", "").split(), "Extent")
        first = bounds[::2]
        last = bounds[1::2]
        if len(bounds) != 6 or (np.abs(bounds) > INDEX_LIMIT).any() or (last < first).any():
            raise InputError(f"Extent must be three ranges of indices; got {self.element.get('Extent')!r:.60}")
        return Extent(first, last - first + 1)

    def coordinates(self) -> list[np.ndarray]:
        """Return the points along each axis of a rectilinear grid's piece."""
        coordinates = [self.document.values(array) for array in self.element.findall("Coordinates/DataArray")]
        if [len(along_axis) for along_axis in coordinates] != self.extent().shape.tolist():
            raise InputError("the file is damaged: its Coordinates do not fit its Extent")
        return coordinates

    def data_arrays(self, section: str) -> dict[str, vtk.Array]:
        """Return the arrays of numbers in "CellData" or "PointData". Each is decoded only if it is read."""
        arrays = {}
        for array in self.element.findall(f"{section}/DataArray"):
            type_name = array.get("type", "").lower()
            if type_name not in TYPE_CODES:
                continue
            width = parse_count(array.get("NumberOfComponents", "").strip() or "1", "components")
            if width:
                arrays[array.get("Name", "")] = vtk.Array(width, "int" in type_name, partial(self._rows, array, width))
        return arrays

    def _rows(self, array: Element, width: int) -> np.ndarray:
        values = self.document.values(array)
        row_count = len(values) // width
        return values[: row_count * width].reshape(-1, width)

    def _point_count(self) -> int:
        return parse_count(self.element.get("NumberOfPoints", "").strip(), "points")

    def _points(self, count: int) -> np.ndarray:
        array = self.element.find("Points/DataArray")
        values = np.empty(0) if array is None else self.document.values(array)
        if len(values) != 3 * count:
            raise InputError(f"the file is damaged: it claims {count:,} points, and holds {len(values):,} coordinates")
        return as_floats(values).reshape(-1, 3)

    def _find_array(self, section: str, name: str) -> Element | None:
        return self.element.find(f"{section}/DataArray[@Name='{name}']")

    def _integers(self, section: str, name: str, count: int | None = None) -> np.ndarray:
        """Read the array of this name, and check its length if `count` is given. An empty one may be left out."""
        array = self._find_array(section, name)
        if array is None:
            if count == 0:
                return np.empty(0, int)
            raise InputError(f"the file is damaged: its {section} have no {name}")
        values = as_integers(self.document.values(array), name)
        if count is not None and len(values) != count:
            raise InputError(
                f"the file is damaged: it claims {count:,} {name} for its {section}, and holds {len(values):,}"
            )
        return values

    def _lists(self, section: str, name: str, ends: np.ndarray) -> Polygons:
        """Cut the array of this name into lists that end at these offsets."""
        lengths = np.diff(ends, prepend=0)
        if (lengths < 0).any():
            raise InputError(f"the file is damaged: the offsets of its {name} decrease")
        total = int(ends[-1]) if len(ends) else 0
        return Polygons(self._integers(section, name, total), lengths)

    def _cells(self, section: str) -> Polygons:
        count = parse_count(self.element.get(f"NumberOf{section}", "0").strip(), "cells")
        return self._lists(section, "connectivity", self._integers(section, "offsets", count))

    def _polyhedron_faces(self, kinds: np.ndarray) -> tuple[Polygons, np.ndarray] | None:
        """Return the faces of all polyhedra and the cell of each, or None if there are no polyhedra.

        In the older layout, "faces" has for each polyhedron its number of faces, and then each face's number of points
        and their indices. The newer one lists the faces as it does cells, and then the faces of each cell.
        """
        polyhedra = np.flatnonzero(kinds == vtk.POLYHEDRON)
        if not len(polyhedra):
            return None
        if self._find_array("Cells", "faceoffsets") is not None:
            ends = self._integers("Cells", "faceoffsets", len(kinds))[polyhedra]
            return vtk.face_streams(self._lists("Cells", "faces", ends), polyhedra)

        faces = self._lists("Cells", "face_connectivity", self._integers("Cells", "face_offsets"))
        ends = self._integers("Cells", "polyhedron_offsets", len(kinds))
        faces_of_cells = self._lists("Cells", "polyhedron_to_faces", ends)
        face_indices = faces_of_cells.corners
        if ((face_indices < 0) | (face_indices >= len(faces))).any():
            raise InputError("the file is damaged: a polyhedron has a face that is not listed")
        return faces.taken(face_indices), np.repeat(np.arange(len(kinds)), faces_of_cells.counts)
