"""The parser of VTK's XML formats: .vtu, .vtp, .vts, .vti and .vtr.

    <VTKFile type="ImageData" ...>
      <ImageData Origin="0 0 0" Spacing="1 1 1" Direction="1 0 0 0 1 0 0 0 1">      or another type of data set
        <Piece ...> ... </Piece>                                                    one or more
      </ImageData>
    </VTKFile>

`vtk_xml_pieces` shows a piece, and `vtk_xml_arrays` how its numbers are encoded. The pieces of a mesh stay a list.
Those of an image or a rectilinear grid are boxes of one grid, which is assembled here.
"""

from functools import partial
from math import prod
from xml.etree.ElementTree import Element

import numpy as np

from ...conversion import vtk
from ...conversion.model import Model
from ...tools.errors import InputError
from ..files import decoded
from ..words import parse_floats
from .vtk_xml_arrays import VtkDocument
from .vtk_xml_pieces import Extent, PieceReader

GRID_TYPES = ("ImageData", "RectilinearGrid")
DATASET_TYPES = ("UnstructuredGrid", "PolyData", "StructuredGrid", *GRID_TYPES)


def parse(data: bytes) -> Model:
    dataset = read_dataset(data)
    return dataset.model() if isinstance(dataset, vtk.RectilinearGrid) else vtk.mesh_model(dataset)


def is_xml(data: bytes) -> bool:
    """Tell VTK's XML from its legacy format, which starts with #."""
    return decoded(data[:1024]).lstrip().startswith("<")


def read_dataset(data: bytes) -> list[vtk.Piece] | vtk.RectilinearGrid:
    """Return the pieces of a mesh, or a grid."""
    document = VtkDocument(data)
    dataset = next((child for child in document.root if child.tag in DATASET_TYPES), None)
    if dataset is None:
        stated_type = document.root.get("type")
        raise InputError(f"a VTK file must hold one of {', '.join(DATASET_TYPES)}; got {stated_type!r:.40}")
    pieces = [PieceReader(document, element) for element in dataset.findall("Piece")]
    if not pieces:
        raise InputError("the file holds no Piece")
    if dataset.tag in GRID_TYPES:
        return _grid(dataset, pieces)
    return [piece.mesh(dataset.tag) for piece in pieces]


def _float_attribute(element: Element, name: str, default: np.ndarray) -> np.ndarray:
    """Read an attribute that must have as many numbers as its default, and give it that shape."""
    if name not in element.attrib:
        return default
    values = parse_floats(element.attrib[name].split(), name)
    if len(values) != default.size:
        raise InputError(f"{name} must be {default.size} numbers; got {element.get(name)!r:.60}")
    return values.reshape(default.shape)


def _grid(dataset: Element, pieces: list[PieceReader]) -> vtk.RectilinearGrid:
    """Assemble the grid that just spans the pieces. Its WholeExtent is ignored, since a file may hold only a part."""
    spacing = _float_attribute(dataset, "Spacing", np.ones(3))
    origin = _float_attribute(dataset, "Origin", np.zeros(3))
    extents = [piece.extent() for piece in pieces]
    first = np.min([extent.first for extent in extents], axis=0)
    shape = np.max([extent.first + extent.shape for extent in extents], axis=0) - first
    grid = vtk.RectilinearGrid.regular(first.tolist(), shape.tolist(), spacing, origin)
    grid.direction = _float_attribute(dataset, "Direction", np.eye(3))

    # From here on the indices count from the grid's first point.
    point_extents = [Extent(extent.first - first, extent.shape) for extent in extents]
    if dataset.tag == "RectilinearGrid":
        grid.spacing = np.zeros(3)
        for piece, extent in zip(pieces, point_extents, strict=True):
            for axis, coordinates in enumerate(piece.coordinates()):
                start = extent.first[axis]
                grid.points[axis][start : start + len(coordinates)] = coordinates
    cell_extents = [Extent(extent.first, _cell_shape(extent.shape)) for extent in point_extents]
    grid.cell_data = _common_arrays(pieces, "CellData", cell_extents, _cell_shape(shape))
    grid.point_data = _common_arrays(pieces, "PointData", point_extents, shape)
    return grid


def _cell_shape(point_shape: np.ndarray) -> np.ndarray:
    """An axis has one cell fewer than points, but a single layer of points counts as one layer of cells."""
    return np.maximum(point_shape - 1, 1)


def _common_arrays(
    pieces: list[PieceReader], section: str, extents: list[Extent], shape: np.ndarray
) -> dict[str, vtk.Array]:
    """Return the arrays that all pieces have with one width. Each is assembled only if it is read."""
    arrays_of_pieces = [piece.data_arrays(section) for piece in pieces]
    common = {}
    for name, array in arrays_of_pieces[0].items():
        parts = [arrays[name] for arrays in arrays_of_pieces if name in arrays]
        if len(parts) == len(pieces) and all(part.width == array.width for part in parts):
            common[name] = vtk.Array(array.width, array.integral, partial(_assemble, name, parts, extents, shape))
    return common


def _assemble(name: str, parts: list[vtk.Array], extents: list[Extent], shape: np.ndarray) -> np.ndarray:
    """Put each piece's part of an array into its box. In the parts and the result, x varies fastest along the rows."""
    blocks = [part.sized(name, prod(extent.shape.tolist())) for part, extent in zip(parts, extents, strict=True)]
    if len(blocks) == 1:
        return blocks[0]
    if sum(map(len, blocks)) < prod(shape.tolist()):
        raise InputError("the file is damaged: its pieces do not cover the image")
    width = parts[0].width
    values = np.zeros((*shape[::-1], width), blocks[0].dtype)
    for block, extent in zip(blocks, extents, strict=True):
        # The cells of a flat piece on the grid's far side would otherwise lie outside.
        start = np.minimum(extent.first, shape - extent.shape)
        x, y, z = map(slice, start, start + extent.shape)
        values[z, y, x] = block.reshape(*extent.shape[::-1], -1)
    return values.reshape(-1, width)
