"""VTK's XML formats: .vtu, .vtp, .vts, .vti and .vtr, in any number of pieces."""

from functools import partial
from math import prod
from xml.etree.ElementTree import Element

import numpy as np

from ...conversion import vtk
from ...conversion.model import Model
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import count, indices, numbers, whole
from .vtk_xml_arrays import TYPES, Document

# The kind of cell in each list of polygon data, in the order in which their cell data come.
POLYDATA = {"Verts": vtk.LINE, "Lines": vtk.LINE, "Polys": vtk.POLYGON, "Strips": vtk.STRIP}
LATTICES = ("ImageData", "RectilinearGrid")
DATASETS = ("UnstructuredGrid", "PolyData", "StructuredGrid", *LATTICES)


def parse(data: bytes) -> Model:
    found = content(data)
    return found.model() if isinstance(found, vtk.Lattice) else vtk.mesh_model(found)


def is_xml(data: bytes) -> bool:
    """Tell VTK's XML from its legacy format, which starts with #."""
    return decoded(data[:1024]).lstrip().startswith("<")


def content(data: bytes) -> list[vtk.Piece] | vtk.Lattice:
    document = Document(data)
    dataset = next((child for child in document.root if child.tag in DATASETS), None)
    if dataset is None:
        raise InputError(f"a VTK file must hold one of {', '.join(DATASETS)}; got {document.root.get('type')!r:.40}")
    if not (pieces := [PieceReader(document, piece) for piece in dataset.findall("Piece")]):
        raise InputError("the file holds no Piece")
    return _lattice(dataset, pieces) if dataset.tag in LATTICES else [piece.mesh(dataset.tag) for piece in pieces]


def _extent(element: Element, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The first index and the number of points along each axis."""
    given = indices(element.get(name, "").split(), name)
    if len(given) != 6 or (np.abs(given) > 2**31).any() or (given[1::2] < given[::2]).any():
        raise InputError(f"{name} must be three ranges of indices; got {element.get(name)!r:.60}")
    return given[::2], given[1::2] - given[::2] + 1


def _reals(element: Element, name: str, default: np.ndarray) -> np.ndarray:
    if name not in element.attrib:
        return default
    if len(given := numbers(element.attrib[name].split(), name)) != default.size:
        raise InputError(f"{name} must be {default.size} numbers; got {element.get(name)!r:.60}")
    return given.reshape(default.shape)


class PieceReader:
    def __init__(self, document: Document, element: Element) -> None:
        self.document, self.element = document, element

    def data(self, section: str) -> dict[str, vtk.Array]:
        def read(array: Element, width: int) -> np.ndarray:
            values = self.document.values(array)
            return values[: len(values) // width * width].reshape(-1, width)

        return {
            array.get("Name", ""): vtk.Array(width, "int" in kind, partial(read, array, width))
            for array in self.element.findall(f"{section}/DataArray")
            if (kind := array.get("type", "").lower()) in TYPES
            and (width := count(array.get("NumberOfComponents", "1").strip() or "1", "components"))
        }

    def _integers(self, section: str, name: str, size: int | None = None) -> np.ndarray:
        array = next((own for own in self.element.findall(f"{section}/DataArray") if own.get("Name") == name), None)
        if array is None and size != 0:
            raise InputError(f"the file is damaged: its {section} have no {name}")
        values = np.empty(0, int) if array is None else whole(self.document.values(array), name)
        if size is not None and len(values) != size:
            raise InputError(
                f"the file is damaged: it claims {size:,} {name} for its {section}, and holds {len(values):,}"
            )
        return values

    def _lists(self, section: str, entries: str, ends: np.ndarray) -> Polygons:
        if ((counts := np.diff(ends, prepend=0)) < 0).any():
            raise InputError(f"the file is damaged: the offsets of its {entries} decrease")
        return Polygons(self._integers(section, entries, int(ends[-1]) if len(ends) else 0), counts)

    def _cells(self, section: str) -> Polygons:
        number = count(self.element.get(f"NumberOf{section}", "0").strip(), "cells")
        return self._lists(section, "connectivity", self._integers(section, "offsets", number))

    def _points(self, number: int) -> np.ndarray:
        array = self.element.find("Points/DataArray")
        values = np.empty(0) if array is None else self.document.values(array)
        if len(values) != 3 * number:
            raise InputError(f"the file is damaged: it claims {number:,} points, and holds {len(values):,} coordinates")
        with np.errstate(invalid="ignore"):
            return values.astype(float).reshape(-1, 3)

    def _faces(self, kinds: np.ndarray) -> tuple[Polygons, np.ndarray] | None:
        if not len(polyhedra := np.flatnonzero(kinds == vtk.POLYHEDRON)):
            return None
        if self.element.find("Cells/DataArray[@Name='faceoffsets']") is not None:
            ends = self._integers("Cells", "faceoffsets", len(kinds))[polyhedra]
            return vtk.face_streams(self._lists("Cells", "faces", ends), polyhedra)
        faces = self._lists("Cells", "face_connectivity", self._integers("Cells", "face_offsets"))
        own = self._lists("Cells", "polyhedron_to_faces", self._integers("Cells", "polyhedron_offsets", len(kinds)))
        if ((own.corners < 0) | (own.corners >= len(faces))).any():
            raise InputError("the file is damaged: a polyhedron has a face that is not listed")
        return faces.taken(own.corners), np.repeat(np.arange(len(kinds)), own.counts)

    def mesh(self, dataset: str) -> vtk.Piece:
        if dataset == "StructuredGrid":
            shape = tuple(_extent(self.element, "Extent")[1].tolist())
            piece = vtk.Piece.structured(self._points(prod(shape)), shape)
        else:
            points = self._points(count(self.element.get("NumberOfPoints", "").strip(), "points"))
            if dataset == "PolyData":
                lists = [self._cells(section) for section in POLYDATA]
                kinds = np.repeat(list(POLYDATA.values()), list(map(len, lists)))
                piece = vtk.Piece(points, Polygons.joined(lists), kinds)
            else:
                cells = self._cells("Cells")
                kinds = self._integers("Cells", "types", len(cells))
                piece = vtk.Piece(points, cells, kinds, faces=self._faces(kinds))
        piece.cell_data, piece.point_data = self.data("CellData"), self.data("PointData")
        return piece


def _lattice(dataset: Element, pieces: list[PieceReader]) -> vtk.Lattice:
    spacing, origin = _reals(dataset, "Spacing", np.ones(3)), _reals(dataset, "Origin", np.zeros(3))
    extents = [_extent(piece.element, "Extent") for piece in pieces]
    # A file may hold only a part of its whole extent.
    first = np.min([start for start, _ in extents], axis=0)
    shape = np.max([start + size for start, size in extents], axis=0) - first
    lattice = vtk.Lattice.regular(first.tolist(), shape.tolist(), spacing, origin)
    lattice.direction = _reals(dataset, "Direction", np.eye(3))
    if dataset.tag == "RectilinearGrid":
        lattice.spacing = np.zeros(3)
        for piece, (start, size) in zip(pieces, extents, strict=True):
            own = [piece.document.values(array) for array in piece.element.findall("Coordinates/DataArray")]
            if list(map(len, own)) != size.tolist():
                raise InputError("the file is damaged: its Coordinates do not fit its Extent")
            for points, values, at in zip(lattice.points, own, start - first, strict=True):
                points[at : at + len(values)] = values
    for section, arrays, fewer in (("CellData", lattice.cell_data, 1), ("PointData", lattice.point_data, 0)):
        data = [piece.data(section) for piece in pieces]
        boxes = [(start - first, np.maximum(size - fewer, 1)) for start, size in extents]
        for name, array in data[0].items():
            if all(name in own and own[name].width == array.width for own in data):
                read = partial(_assembled, name, [own[name] for own in data], boxes, np.maximum(shape - fewer, 1))
                arrays[name] = vtk.Array(array.width, array.integral, read)
    return lattice


def _assembled(
    name: str, arrays: list[vtk.Array], boxes: list[tuple[np.ndarray, np.ndarray]], shape: np.ndarray
) -> np.ndarray:
    parts = [array.sized(name, prod(size.tolist())) for array, (_, size) in zip(arrays, boxes, strict=True)]
    if len(parts) == 1:
        return parts[0]
    if sum(map(len, parts)) < prod(shape.tolist()):
        raise InputError("the file is damaged: its pieces do not cover the image")
    values = np.zeros((*shape[::-1], arrays[0].width), parts[0].dtype)
    for part, (start, size) in zip(parts, boxes, strict=True):
        start = np.minimum(start, shape - size)
        values[tuple(map(slice, start[::-1], (start + size)[::-1]))] = part.reshape(*size[::-1], -1)
    return values.reshape(-1, arrays[0].width)
