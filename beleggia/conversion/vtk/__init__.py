"""VTK's data sets, whether they come from a legacy file, an XML file or PyVista.

The parsers in `io`, and the adapter for PyVista, describe a data set as a list of `Piece` or as a `RectilinearGrid`.
This package turns either into a `Model`, and offers here the names that they need.

- `data_arrays` has the arrays on cells and points, and the rules by which one is taken as the regions' labels.
- `cell_types` translates VTK's numbered types of cell into `Elements`.
- `pieces` has the data sets that list their points: unstructured grids, polygonal data and structured grids.
- `rectilinear` has those that give only their axes: image data and rectilinear grids.

Another type of cell goes in `cell_types.TYPES_BY_SHAPE`, if it has one of the shapes there.
Another name for labels goes in `data_arrays.REGION_NAMES`.
"""

from .cell_types import LINE, POLYGON, POLYHEDRON, STRIP, elements_of, face_streams
from .data_arrays import (
    BOOKKEEPING,
    DUPLICATE_CELL,
    GHOSTS,
    HIDDEN_CELL,
    PARAMETER,
    REFINED_CELL,
    Array,
    has_flag,
    is_label_name,
    name_rank,
)
from .pieces import Piece, mesh_model
from .rectilinear import RectilinearGrid

__all__ = [
    "BOOKKEEPING",
    "DUPLICATE_CELL",
    "GHOSTS",
    "HIDDEN_CELL",
    "LINE",
    "PARAMETER",
    "POLYGON",
    "POLYHEDRON",
    "REFINED_CELL",
    "STRIP",
    "Array",
    "Piece",
    "RectilinearGrid",
    "elements_of",
    "face_streams",
    "has_flag",
    "is_label_name",
    "mesh_model",
    "name_rank",
]
