"""The parser of VTK's legacy format, as text or binary. `vtk_legacy_sections` shows the layout.

The sections are assembled here into one of the two kinds of data set that `beleggia.conversion` knows: a piece of mesh
with explicit points and cells, or a grid that is given along each axis.
"""

from math import prod

import numpy as np

from ...conversion import vtk
from ...conversion.model import Model
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from . import vtk_xml
from .vtk_legacy_sections import LegacyVtkReader

MESH_TYPES = ("polydata", "unstructured_grid", "structured_grid")
GRID_TYPES = ("structured_points", "rectilinear_grid")
# The kind of cell in each list of polygon data, in the order in which their cell data come. Vertices pass for lines,
# since neither are part of a body.
POLYDATA = {"vertices": vtk.LINE, "lines": vtk.LINE, "polygons": vtk.POLYGON, "triangle_strips": vtk.STRIP}
# VTK counts a grid's points along an axis in an int32.
INDEX_LIMIT = 2**31


def parse(data: bytes) -> Model:
    # Ubermag writes XML to files named .vtk.
    if vtk_xml.is_xml(data):
        return vtk_xml.parse(data)
    dataset, damage = read_dataset(data)
    if isinstance(dataset, vtk.RectilinearGrid):
        # On a grid it is the data that give the body its shape.
        if damage:
            raise damage
        return dataset.model()
    model = vtk.mesh_model([dataset])
    if damage:
        model.notes.append(f"some data arrays, which may tell regions apart, could not be read ({damage})")
    return model


def read_dataset(data: bytes) -> tuple[vtk.Piece | vtk.RectilinearGrid, InputError | None]:
    """Return the data set, and the error, if any, at which the reading of its data arrays stopped."""
    reader = LegacyVtkReader(data)
    reader.read_sections()
    known_types = MESH_TYPES + GRID_TYPES
    if reader.dataset_type not in known_types:
        raise InputError(f"a VTK file must have a DATASET, one of {', '.join(known_types).upper()}")
    dataset = _grid(reader) if reader.dataset_type in GRID_TYPES else _mesh(reader)
    dataset.cell_data = reader.cell_data
    dataset.point_data = reader.point_data
    return dataset, reader.damage


def _required(reader: LegacyVtkReader, keyword: str) -> np.ndarray:
    if keyword not in reader.geometry:
        raise InputError(f"the file is cut off or damaged: it has no {keyword.upper()}")
    return reader.geometry[keyword]


def _extent(reader: LegacyVtkReader) -> tuple[list[int], tuple[int, ...]]:
    """Return the first index and the number of points along each axis. EXTENT has the first and the last index."""
    has_extent = "extent" in reader.geometry
    stated = _required(reader, "extent" if has_extent else "dimensions")
    if not (np.abs(stated) < INDEX_LIMIT).all():
        raise InputError(f"DIMENSIONS must be whole numbers; got {stated.tolist()}")
    first = stated[::2] if has_extent else np.zeros(3)
    shape = stated[1::2] - first + 1 if has_extent else stated
    if shape.min() < 1:
        raise InputError(f"DIMENSIONS must be positive; got {stated.tolist()}")
    return first.astype(int).tolist(), tuple(shape.astype(int).tolist())


def _grid(reader: LegacyVtkReader) -> vtk.RectilinearGrid:
    first, shape = _extent(reader)
    if reader.dataset_type == "rectilinear_grid":
        return vtk.RectilinearGrid([_required(reader, f"{axis}_coordinates") for axis in "xyz"])
    if not reader.cell_data and not reader.point_data and not reader.damage and prod(shape) > 1:
        raise InputError("the file is cut off: an image must have CELL_DATA or POINT_DATA")
    spacing = reader.geometry.get("spacing", np.ones(3))
    origin = reader.geometry.get("origin", np.zeros(3))
    grid = vtk.RectilinearGrid.regular(first, shape, spacing, origin)
    grid.direction = reader.geometry.get("direction", np.eye(3)).reshape(3, 3)
    return grid


def _mesh(reader: LegacyVtkReader) -> vtk.Piece:
    points = _required(reader, "points").reshape(-1, 3)
    if reader.dataset_type == "structured_grid":
        _, shape = _extent(reader)
        return vtk.Piece.structured(points, shape)
    if "cells" in reader.cell_lists:
        return _unstructured_grid(points, reader.cell_lists["cells"], _required(reader, "cell_types"))
    no_cells = Polygons.joined([])
    cell_lists = [reader.cell_lists.get(keyword, no_cells) for keyword in POLYDATA]
    kinds = np.repeat(list(POLYDATA.values()), [len(cells) for cells in cell_lists])
    return vtk.Piece(points, Polygons.joined(cell_lists), kinds)


def _unstructured_grid(points: np.ndarray, cells: Polygons, kinds: np.ndarray) -> vtk.Piece:
    if len(kinds) != len(cells):
        raise InputError(f"the file is damaged: it has {len(cells):,} CELLS and {len(kinds):,} CELL_TYPES")
    # A polyhedron lists its faces in place of its points. They are taken out, which leaves its own list empty.
    is_polyhedron = kinds == vtk.POLYHEDRON
    polyhedra = np.flatnonzero(is_polyhedron)
    faces = vtk.face_streams(cells.taken(polyhedra), polyhedra)
    point_counts = np.where(is_polyhedron, 0, cells.counts)
    return vtk.Piece(points, cells.taken(np.arange(len(cells)), point_counts), kinds, faces=faces)
