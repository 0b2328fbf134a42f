"""VTK's data sets, whether from a legacy file, an XML file or PyVista."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod

import numpy as np

from ..geometry.polygons import Polygons
from ..geometry.topology import group_rows
from ..tools.errors import InputError
from .elements import Elements, lattice_cells
from .images import Image, Placement
from .model import Model, labelled, listed

STRIP, POLYGON, PIXEL, QUAD, VOXEL, HEXAHEDRON, QUADRATIC_POLYGON, POLYHEDRON = 6, 7, 8, 9, 11, 12, 36, 42
LINE, TRIANGLE = 4, 5
# The kinds of cell, by their dimension and their number of corners.
KINDS = {
    (1, 0): (0, 1, 2, 3, LINE, 21, 35, 68, 75),
    (2, 0): (STRIP, POLYGON, QUADRATIC_POLYGON),
    (2, 3): (TRIANGLE, 22, 34, 69, 76),
    (2, 4): (PIXEL, QUAD, 23, 28, 30, 70, 77),
    (3, 0): (POLYHEDRON,),
    (3, 4): (10, 24, 71, 78),
    (3, 5): (14, 27, 37, 74, 81),
    (3, 6): (13, 26, 31, 32, 73, 80),
    (3, 8): (VOXEL, HEXAHEDRON, 25, 29, 33, 72, 79),
    (3, 10): (15,),
    (3, 12): (16,),
}
GHOSTS, HIDDEN_CELL = "vtkGhostType", 32
# Names of the cell arrays that tell regions apart, the surest first.
MATERIAL_NAMES = (
    r".*material.*|mat(_?id)?|gmsh:physical|.*subdomain.*|sd|.*region.*",
    r".*(label|phase|domain|grain|group|zone|block|part|body|entity|tag|marker|mask|attribute).*|medit:ref|gmsh:geometrical",
    r"m_?s(at)?|mu_?r?|chi|.*(permeability|susceptibility).*",
)
# So many of those patterns name labels. The last names properties of a material.
NAMES_OF_LABELS = 2
BOOKKEEPING = (
    r"vtk.*|.*(partition|process|rank|global|original|pedigree|ghost|order|degree).*|(cell|elem\w*)_?(ids?|ind\w+)"
)
MOST_VALUES = 64
LONGEST_IMAGE = 2**20


@dataclass(frozen=True)
class Array:
    """A data array that is decoded only if it is needed. `read` gives (n, width)."""

    width: int
    integral: bool
    read: Callable[[], np.ndarray]

    def sized(self, name: str, count: int) -> np.ndarray:
        if len(values := self.read()) != count:
            raise InputError(f"the array {name[:60]!r} must have {count:,} entries; got {len(values):,}")
        return values


@dataclass
class Piece:
    points: np.ndarray
    cells: Polygons
    kinds: np.ndarray
    cell_data: dict[str, Array] = field(default_factory=dict)
    point_data: dict[str, Array] = field(default_factory=dict)
    # The faces of the polyhedra, and the cell of each.
    faces: tuple[Polygons, np.ndarray] | None = None
    # The number of points along each axis, if the piece is a structured grid.
    shape: tuple[int, ...] | None = None

    @classmethod
    def structured(cls, points: np.ndarray, shape: tuple[int, ...]) -> "Piece":
        if prod(shape) != len(points):
            raise InputError(f"a grid of {' × '.join(map(str, shape))} points cannot have {len(points):,}")
        cells = lattice_cells(shape)
        kinds = np.full(len(cells), HEXAHEDRON if cells.shape[1] == 8 else QUAD)
        return cls(points, Polygons.regular(cells), kinds, shape=shape)


def face_streams(streams: Polygons, cells: np.ndarray) -> tuple[Polygons, np.ndarray]:
    """From lists that hold a polyhedron's number of faces, then each face's number of corners and its corners."""
    if (streams.counts < 1).any():
        raise InputError("a polyhedron must list its faces")
    claimed, faces = streams.corners[streams.starts], Polygons.from_counted(np.delete(streams.corners, streams.starts))
    if (claimed < 1).any() or (claimed > len(faces)).any() or claimed.sum() != len(faces):
        raise InputError(f"the polyhedra claim {claimed.sum():,} faces, and list {len(faces):,}")
    return faces, np.repeat(cells, claimed)


def mesh_model(pieces: list[Piece]) -> Model:
    points, cells = np.cumsum([(0, 0), *((len(piece.points), len(piece.kinds)) for piece in pieces)], axis=0).T
    nodes: list[Polygons] = []
    faces: list[Polygons] = []
    owners = [np.empty(0, int)]
    for piece, first_point, first_cell in zip(pieces, points, cells, strict=False):
        lists = [piece.cells, piece.faces[0]] if piece.faces else [piece.cells]
        for own, joined in zip(lists, (nodes, faces), strict=False):
            if (bad := (own.corners < 0) | (own.corners >= len(piece.points))).any():
                raise InputError(
                    f"cells must hold indices from 0 to {len(piece.points) - 1}; got {own.corners[bad][0]}"
                )
            joined.append(Polygons(own.corners + first_point, own.counts))
        owners += [piece.faces[1] + first_cell] if piece.faces else []
    vertices = np.concatenate([np.empty((0, 3)), *(piece.points for piece in pieces)])
    if len(pieces) > 1:
        # Pieces repeat the points where they meet: joining those is reading, not mending.
        first, group = group_rows(vertices)
        nodes, faces = ([Polygons(first[group[own.corners]], own.counts) for own in lists] for lists in (nodes, faces))
    kinds = np.concatenate([np.empty(0, int), *(piece.kinds for piece in pieces)])
    filled = [piece for piece in pieces if len(piece.kinds)]
    arrays = {
        name: Array(1, array.integral, partial(_joined, name, filled))
        for name, array in (filled[0].cell_data if filled else {}).items()
        if all(name in piece.cell_data and piece.cell_data[name].width == 1 for piece in filled)
    }
    if GHOSTS in arrays:
        kinds[arrays[GHOSTS].read() // HIDDEN_CELL % 2 == 1] = 0
    elements, cell = elements_of(
        vertices, Polygons.joined(nodes), kinds, (Polygons.joined(faces), np.concatenate(owners))
    )
    materials = _materials(arrays, cell[elements.solid])
    model = elements.model(labelled(next(iter(materials.values()))[cell]) if materials else {})
    if len(materials) > 1:
        model.notes.append(f"the regions are those of the first of the cell arrays {listed(list(materials))}")
    return model


def _joined(name: str, pieces: list[Piece]) -> np.ndarray:
    return np.concatenate([piece.cell_data[name].sized(name, len(piece.kinds))[:, 0] for piece in pieces])


def elements_of(
    vertices: np.ndarray, nodes: Polygons, kinds: np.ndarray, polyhedra: tuple[Polygons, np.ndarray]
) -> tuple[Elements, np.ndarray]:
    """The elements, with strips cut into triangles, and the cell that each comes from."""
    strips = np.flatnonzero(kinds == STRIP)
    triangles, strip = nodes.taken(strips).strips()
    cell = np.concatenate([np.arange(len(kinds)), strips[strip]])
    nodes = Polygons.joined([nodes, Polygons.regular(triangles)])
    kinds = np.concatenate([np.where(kinds == STRIP, 0, kinds), np.full(len(triangles), TRIANGLE)])
    dimension, corners = np.zeros((2, len(kinds)), int)
    for shape, own in KINDS.items():
        dimension[chosen := np.isin(kinds, own)], corners[chosen] = shape
    if not dimension.all():
        raise InputError(f"VTK cells of type {kinds[dimension.argmin()]} are not read: save the surface as triangles")
    corners = np.select([kinds == POLYGON, kinds == QUADRATIC_POLYGON], [nodes.counts, nodes.counts // 2], corners)
    for kind, first in ((PIXEL, 2), (VOXEL, 2), (VOXEL, 6)):
        # These two list their corners row by row, and not round each face.
        at = nodes.starts[(kinds == kind) & (nodes.counts >= corners)] + first
        nodes.corners[at], nodes.corners[at + 1] = nodes.corners[at + 1], nodes.corners[at]
    shown = np.flatnonzero(kinds[polyhedra[1]] == POLYHEDRON)
    if len(np.unique(polyhedra[1][shown])) != np.count_nonzero(kinds == POLYHEDRON):
        raise InputError("a polyhedron must list its faces")
    return Elements(vertices, nodes, dimension, corners, (polyhedra[0].taken(shown), polyhedra[1][shown])), cell


def sureness(name: str) -> int:
    """Rank an array's name as that of the regions, from 0 for the surest."""
    return next(
        (rank for rank, names in enumerate(MATERIAL_NAMES) if re.fullmatch(names, name.lower())), len(MATERIAL_NAMES)
    )


def _materials(arrays: dict[str, Array], cells: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays that divide these cells in different ways, the surest first; or else one that names them all."""
    found: dict[str, np.ndarray] = {}
    uniform: dict[str, np.ndarray] = {}
    divisions: list[np.ndarray] = []
    for name in sorted(arrays, key=sureness):
        if re.fullmatch(BOOKKEEPING, name.lower()) or not (
            arrays[name].integral or sureness(name) < len(MATERIAL_NAMES)
        ):
            continue
        values = arrays[name].read()
        distinct, first, division = np.unique(values[cells], return_index=True, return_inverse=True)
        whole = (distinct == np.floor(distinct)).all()
        numbering = len(distinct) == len(cells) and sureness(name) == len(MATERIAL_NAMES)
        if numbering or not np.isfinite(distinct).all() or (len(distinct) > MOST_VALUES and not whole):
            continue
        if len(distinct) == 1:
            uniform = uniform or {name: values}
        elif not any(np.array_equal(first[division], earlier) for earlier in divisions):
            found[name] = values
            divisions.append(first[division])
    return found or uniform


@dataclass
class Lattice:
    """An image or a rectilinear grid: its points along each axis, and the thickness of an axis that has only one."""

    points: list[np.ndarray]
    cell_data: dict[str, Array] = field(default_factory=dict)
    point_data: dict[str, Array] = field(default_factory=dict)
    spacing: np.ndarray = field(default_factory=lambda: np.zeros(3))
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    direction: np.ndarray = field(default_factory=lambda: np.eye(3))

    @classmethod
    def regular(cls, first: Iterable[int], shape: Iterable[int], spacing: np.ndarray, origin: np.ndarray) -> "Lattice":
        points = []
        for start, count, step in zip(first, shape, spacing, strict=True):
            if not 1 <= count <= LONGEST_IMAGE:
                raise InputError(f"an image must have from 1 to {LONGEST_IMAGE:,} points on each axis; got {count:,}")
            with np.errstate(over="ignore", invalid="ignore"):
                points.append((float(start) + np.arange(count)) * step)
        return cls(points, spacing=spacing, origin=origin)

    def placement(self, centred: bool) -> Placement:
        """With `centred`, each point is the centre of a cell."""
        walls = []
        with np.errstate(over="ignore", invalid="ignore"):
            for points, step in zip(self.points, self.spacing, strict=True):
                if len(points) < 2:
                    if not len(points) or not step:
                        raise InputError("a body must have a volume; this grid is flat")
                    points = points + np.array([-step, step]) / 2
                elif centred:
                    middles = points[:-1] / 2 + points[1:] / 2
                    points = np.concatenate([[2 * points[0] - middles[0]], middles, [2 * points[-1] - middles[-1]]])
                walls.append(points)
        return Placement(walls, self.origin, self.direction)

    def model(self) -> Image:
        on_cells, on_points = (
            {name: array for name, array in data.items() if not name.startswith("vtk")}
            for data in (self.cell_data, self.point_data)
        )
        arrays, placement = on_cells or on_points, self.placement(centred=bool(on_points) and not on_cells)
        if not arrays:
            return Image(np.ones((1, 1, 1), bool), replace(placement, walls=[own[[0, -1]] for own in placement.walls]))

        def preference(name: str) -> tuple[bool, ...]:
            magnetization = arrays[name].width == 3 and re.fullmatch(r"m|field|magneti[sz]ation", name.lower())
            return (
                arrays[name].width > 1 or sureness(name) >= NAMES_OF_LABELS,
                not magnetization,
                arrays[name].width > 1,
            )

        name, shape = min(arrays, key=preference), [len(walls) - 1 for walls in placement.walls]
        values = arrays[name].sized(name, prod(shape)).reshape(*shape[::-1], -1).transpose(2, 1, 0, 3)
        image = Image(values[..., 0], placement) if values.shape[3] == 1 else Image.of_vectors(values, placement)
        if len(on_cells) + len(on_points) > 1:
            image.notes.append(f"of the arrays {listed([*on_cells, *on_points])}, the body is taken from {name}")
        return image
