"""A magnetization in a VTK file: a vector array on the cells or the points of a mesh or a grid."""

import re
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ...conversion import vtk
from ...conversion.model import listed
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..meshes import vtk_legacy, vtk_xml
from . import units, vtk_grids
from .cell_geometry import Rectilinear, VolumeMesh
from .materials import add_material, describes_material, numbered_regions
from .quantities import components_among, is_other_quantity
from .stored import Choices, Regions, Samples, Stored, chosen_state

# Names of the magnetization's array, the surest first.
NAMES = (r"m|mag|magneti[sz]ation|m_full", r"(m|mag|spin)[ _].*|.*magneti[sz]ation.*|spins?", r"field")
# An array of such a name is never taken, even if it is the only one.
NEVER_TAKEN = r"[habe]|[hb][ _].*|h(eff|ext|demag)|.*(normal|displacement|velocity|torque|demag|anisotropy).*"
# NeuralMag and magnum.np name their parameters material.A, material.Ku and so on. Those are no labels.
PARAMETER = r"material(\.|__).*"


class Source(NamedTuple):
    """Where a file has the magnetization: in one array of vectors, or in three of its components."""

    on_points: bool
    names: list[str]


@dataclass
class Arrays:
    """The arrays on a data set's points, or those on its cells. Each has `count` rows, of which `kept` are used."""

    by_name: dict[str, vtk.Array]
    count: int
    kept: np.ndarray | slice

    def values(self, name: str, width: int) -> np.ndarray:
        if name not in self.by_name or self.by_name[name].width != width:
            raise InputError(f"every piece must have the array {name[:60]!r}")
        with np.errstate(invalid="ignore"):
            return self.by_name[name].sized(name, self.count)[self.kept].astype(float)


@dataclass
class Section:
    """The point data or the cell data of all of a file's pieces."""

    pieces: list[Arrays]
    on_nodes: bool

    def values(self, name: str, width: int = 1) -> np.ndarray:
        return np.concatenate([piece.values(name, width) for piece in self.pieces])

    def scalar(self, name: str) -> Samples:
        return Samples(self.values(name)[:, 0], self.on_nodes)

    def scalar_arrays(self) -> dict[str, vtk.Array]:
        """Return those of the first piece's arrays of one component that every piece has."""
        return {
            name: array
            for name, array in self.pieces[0].by_name.items()
            if all(name in piece.by_name and piece.by_name[name].width == 1 for piece in self.pieces)
        }


class Layout(NamedTuple):
    """A file's cells, and the sections of its data that lie on them. A section that is not used is None."""

    geometry: Rectilinear | VolumeMesh
    cell_data: Section | None
    point_data: Section | None


def parse(data: bytes, choices: Choices) -> Stored:
    """Find the magnetization's array, lay out the cells that it lies on, and add what other arrays say of them."""
    notes: list[str] = []
    chosen_state(choices.step, 1, notes)
    content = _content(data)
    source = _source(content if isinstance(content, vtk.Lattice) else content[0], notes)
    if isinstance(content, vtk.Lattice):
        layout = _grid_layout(content, source, choices.values_at, "centers", notes)
    elif len(content) == 1 and (lattice := vtk_grids.as_lattice(content[0])):
        layout = _grid_layout(lattice, source, choices.values_at, "nodes", notes)
    else:
        layout = _mesh_layout(content, notes)

    section = layout.point_data if source.on_points else layout.cell_data
    assert section is not None
    vectors = np.hstack([section.values(name, 3 // len(source.names)) for name in source.names])
    stored = Stored(
        layout.geometry,
        Samples(vectors, section.on_nodes),
        names=source.names if len(source.names) == 1 else ["magnetization"],
        value_unit=units.common_unit([_unit_in(name) for name in source.names]),
        notes=notes,
    )
    # Where both sections have an array of one name, that on the cells is taken.
    sections = [section for section in (layout.cell_data, layout.point_data) if section]
    scalars = {name: partial(section.scalar, name) for section in sections[::-1] for name in section.scalar_arrays()}
    add_material(stored, scalars)
    if layout.cell_data and vtk.GHOSTS in layout.cell_data.scalar_arrays():
        is_shown = layout.cell_data.scalar(vtk.GHOSTS).values // vtk.HIDDEN_CELL % 2 == 0
        stored.masks.append(Samples(is_shown.astype(float)))
    stored.regions = _regions(sections, source)
    return stored


def _content(data: bytes) -> vtk.Lattice | list[vtk.Piece]:
    """Read either of VTK's formats, whatever the suffix: Ubermag writes XML to files named .vtk."""
    if not vtk_xml.is_xml(data):
        reader = vtk_legacy.Reader(data)
        dataset = reader.content()
        if reader.damage:
            raise reader.damage
        return dataset if isinstance(dataset, vtk.Lattice) else [dataset]
    content = vtk_xml.content(data)
    if isinstance(content, vtk.Lattice):
        return content
    return [piece for piece in content if len(piece.kinds)] or content


def _unit_in(name: str) -> str:
    """Return the unit in brackets. A slash is no sign of one here, since mumax3-convert names an array by a path."""
    return units.split_unit(name)[1] if name.rstrip().endswith((")", "]")) else ""


def _source(dataset: vtk.Piece | vtk.Lattice, notes: list[str]) -> Source:
    """Find the magnetization among the arrays. Those on the cells come before those on the points."""
    sections = {False: dataset.cell_data, True: dataset.point_data}
    vectors = [
        Source(on_points, [name])
        for on_points, arrays in sections.items()
        for name, array in arrays.items()
        if array.width == 3
    ]
    candidates = [source for source in vectors if not is_other_quantity(source.names[0])]
    for pattern in NAMES:
        matches = [source for source in candidates if re.fullmatch(rf"(?i)({pattern})\s*([(\[].*)?", source.names[0])]
        if len(names := _distinct_names(matches)) > 1:
            notes.append(f"of the arrays {listed(names)}, the magnetization is taken from the first")
        if matches:
            return matches[0]
    for on_points, arrays in sections.items():
        scalars = [name for name, array in arrays.items() if array.width == 1]
        if components := components_among(scalars):
            return Source(on_points, [scalars[index] for index in components])
    # A name that only suggests another quantity gives a warning later, if its array is the only one.
    candidates = candidates or [source for source in vectors if not re.fullmatch(NEVER_TAKEN, source.names[0].lower())]
    if len(_distinct_names(candidates)) != 1:
        raise InputError(
            f"one vector array must be named m or magnetization; "
            f"the file has {listed(_distinct_names(vectors)) or 'none'}"
        )
    return candidates[0]


def _distinct_names(sources: list[Source]) -> list[str]:
    return list(dict.fromkeys(source.names[0] for source in sources))


def _grid_layout(lattice: vtk.Lattice, source: Source, values_at: str | None, usual: str, notes: list[str]) -> Layout:
    """Lay out a grid, whose points are the corners of its cells or else their centres."""
    are_centres = source.on_points and vtk_grids.points_are_centres(lattice, values_at, usual, notes)
    grid = vtk_grids.cells_of(lattice, are_centres)
    point_arrays = Arrays(lattice.point_data, prod(map(len, lattice.points)), slice(None))
    cell_arrays = Arrays(lattice.cell_data, prod(grid.shape), slice(None))
    cell_data = None if are_centres else Section([cell_arrays], on_nodes=False)
    return Layout(grid, cell_data, Section([point_arrays], on_nodes=not are_centres))


def _mesh_layout(pieces: list[vtk.Piece], notes: list[str]) -> Layout:
    """Lay out the volume cells of all pieces, and the points that are their corners."""
    meshes = []
    cell_data = Section([], on_nodes=False)
    point_data = Section([], on_nodes=True)
    has_higher_order = False
    for piece in pieces:
        kinds = piece.kinds.copy()
        if vtk.GHOSTS in piece.cell_data:
            kinds[piece.cell_data[vtk.GHOSTS].sized(vtk.GHOSTS, len(kinds))[:, 0] != 0] = 0
        if (kinds == vtk.POLYHEDRON).any():
            raise InputError("a magnetization on polyhedral cells is not read: save it on tetrahedra")
        elements, _ = vtk.elements_of(piece.points, piece.cells, kinds, (Polygons.joined([]), np.empty(0, int)))
        elements.check()
        solid = np.flatnonzero(elements.dimension == 3)
        cells = elements.nodes.taken(solid, elements.corners[solid])
        has_higher_order |= bool((elements.nodes.counts[solid] > cells.counts).any())
        used_points, corners = np.unique(cells.corners, return_inverse=True)
        meshes.append(VolumeMesh(piece.points[used_points], Polygons(corners, cells.counts)))
        cell_data.pieces.append(Arrays(piece.cell_data, len(kinds), solid))
        point_data.pieces.append(Arrays(piece.point_data, len(piece.points), used_points))
    mesh = VolumeMesh.joined(meshes)
    if not len(mesh.cells):
        raise InputError("a magnetization must lie on volume cells, and this file has none")
    if has_higher_order:
        notes.append("cells of higher order are read by their corners")
    return Layout(mesh, cell_data, point_data)


def _regions(sections: list[Section], source: Source) -> Regions | None:
    """Take the regions from the surest array of labels, as for a body. tetmag has its `Material` on the nodes."""
    candidates = []
    for section in sections:
        for name, array in section.scalar_arrays().items():
            is_other = describes_material(name) or re.fullmatch(f"{PARAMETER}|{vtk.BOOKKEEPING}", name.lower())
            is_named_as_labels = vtk.sureness(name) < vtk.NAMES_OF_LABELS
            if (is_named_as_labels or array.integral) and not is_other and name not in source.names:
                candidates.append((vtk.sureness(name), section, name))
    for sureness, section, name in sorted(candidates, key=lambda candidate: candidate[0]):
        labels = section.scalar(name)
        if np.isfinite(labels.values).all() and (labels.values == np.floor(labels.values)).all():
            return numbered_regions(labels, are_materials=sureness < vtk.NAMES_OF_LABELS)
    return None
