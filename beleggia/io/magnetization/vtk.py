"""A magnetization in a VTK file: a vector array on the cells or the points of a mesh or an image."""

import re
from math import prod

import numpy as np

from ...bodies.models import vtk
from ...bodies.models.base import listed
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ...tools.quadrature import tensor_nodes
from ..meshes import vtk_legacy, vtk_xml
from .stored import Lattice, Stored, as_tetrahedra, cell_means, chosen_state, components_among, longest, unit_in

# The surest first.
NAMES = (r"m|mag|magneti[sz]ation|m_full", r"(m|mag|spin)[ _].*|.*magneti[sz]ation.*|spins?", r"field")
OTHER_QUANTITIES = r"[habe]|[hb][ _].*|h(eff|ext|demag)|.*(normal|displacement|velocity|torque|demag|anisotropy).*"


def parse_legacy(data: bytes, step: int | None) -> Stored:
    reader = vtk_legacy.Reader(data)
    content = reader.content()
    if reader.damage:
        raise reader.damage
    return _stored(content if isinstance(content, vtk.Lattice) else [content], step)


def parse_xml(data: bytes, step: int | None) -> Stored:
    return _stored(vtk_xml.content(data), step)


def _stored(content: list[vtk.Piece] | vtk.Lattice, step: int | None) -> Stored:
    notes: list[str] = []
    chosen_state(step, 1, notes)
    if isinstance(content, vtk.Lattice):
        return _of_lattice(content, notes)
    return _of_pieces([piece for piece in content if len(piece.kinds)] or content, notes)


def _chosen(data: vtk.Piece | vtk.Lattice, notes: list[str]) -> tuple[bool, list[str]]:
    """Whether M is on the cells, and the name of its array or those of its three."""
    sections = ((True, data.cell_data), (False, data.point_data))
    vectors = [(on_cells, name) for on_cells, arrays in sections for name, array in arrays.items() if array.width == 3]
    for pattern in NAMES:
        if found := [own for own in vectors if re.fullmatch(rf"({pattern})\s*([(\[].*)?", own[1].lower())]:
            break
    else:
        for on_cells, arrays in sections:
            if columns := components_among(names := [name for name, array in arrays.items() if array.width == 1]):
                return on_cells, [names[index] for index in columns]
        found = [own for own in vectors if not re.fullmatch(OTHER_QUANTITIES, own[1].lower())]
        if len({name for _, name in found}) != 1:
            raise InputError(
                f"one vector array must be named m or magnetization; "
                f"the file has {listed([name for _, name in vectors]) or 'none'}"
            )
    if len(names := list(dict.fromkeys(name for _, name in found))) > 1:
        notes.append(f"of the arrays {listed(names)}, the magnetization is taken from the first")
    return found[0][0], [found[0][1]]


def _values(data: vtk.Piece | vtk.Lattice, on_cells: bool, names: list[str], count: int) -> np.ndarray:
    arrays = data.cell_data if on_cells else data.point_data
    if any(name not in arrays or arrays[name].width != 3 // len(names) for name in names):
        raise InputError(f"every piece must have the array {names[0][:60]!r}")
    with np.errstate(invalid="ignore"):
        return np.hstack([arrays[name].sized(name, count) for name in names]).astype(float)


def _of_lattice(lattice: vtk.Lattice, notes: list[str]) -> Stored:
    on_cells, names = _chosen(lattice, notes)
    walls, origin, direction = (
        getattr(lattice.placement(not on_cells), name) for name in ("walls", "origin", "direction")
    )
    shape = [len(own) - 1 for own in walls]
    vectors = _values(lattice, on_cells, names, prod(shape))
    if not all((np.abs(own) < 1e60).all() for own in (*walls, origin, direction)):
        raise InputError("the grid's coordinates must be finite")
    steps, unit = np.array([(own[-1] - own[0]) / n for own, n in zip(walls, shape, strict=True)]), unit_in(names[0])
    # Coordinates in float32, or with six digits, are those of equal boxes too.
    is_even = all(
        np.abs(np.diff(own) - step).max() <= 2e-6 * np.abs(own).max() for own, step in zip(walls, steps, strict=True)
    )
    if (
        is_even
        and (steps > 0).all()
        and np.allclose(direction @ direction.T, np.eye(3), atol=1e-6)
        and np.linalg.det(direction) > 0
    ):
        boxes = Lattice(steps, origin + direction @ [own[0] / 2 + own[-1] / 2 for own in walls], direction)
        return Stored(
            boxes, vectors.reshape(*shape[::-1], 3).transpose(2, 1, 0, 3), longest(vectors), unit, notes=notes
        )
    points = origin + tensor_nodes(walls).transpose(2, 1, 0, 3).reshape(-1, 3) @ direction.T
    mesh, parents = as_tetrahedra(points, vtk.Piece.structured(points, tuple(n + 1 for n in shape)).cells)
    return Stored(mesh, vectors[parents], longest(vectors), unit, notes=notes)


def _of_pieces(pieces: list[vtk.Piece], notes: list[str]) -> Stored:
    on_cells, names = _chosen(pieces[0], notes)
    points, cells, means, largest, is_curved = list[np.ndarray](), [], [], 0.0, False
    for piece in pieces:
        kinds = piece.kinds.copy()
        if vtk.GHOSTS in piece.cell_data:
            kinds[piece.cell_data[vtk.GHOSTS].sized(vtk.GHOSTS, len(kinds))[:, 0] != 0] = 0
        if (kinds == vtk.POLYHEDRON).any():
            raise InputError("a magnetization on polyhedral cells is not read: save it on tetrahedra")
        elements, _ = vtk.elements_of(piece.points, piece.cells, kinds, (Polygons.joined([]), np.empty(0, int)))
        elements.check()
        solid = np.flatnonzero(elements.dimension == 3)
        own = elements.nodes.taken(solid, elements.corners[solid])
        values = _values(piece, on_cells, names, len(kinds) if on_cells else len(piece.points))
        largest = max(largest, longest(values[solid] if on_cells else values[own.corners]))
        is_curved |= bool((elements.nodes.counts[solid] > own.counts).any())
        means.append(values[solid] if on_cells else cell_means(values, own))
        cells.append(Polygons(own.corners + sum(len(earlier) for earlier in points), own.counts))
        points.append(piece.points)
    if is_curved:
        notes.append("cells of higher order are read by their corners")
    mesh, parents = as_tetrahedra(np.concatenate(points), Polygons.joined(cells))
    return Stored(mesh, np.concatenate(means)[parents], largest, unit_in(names[0]), notes=notes)
