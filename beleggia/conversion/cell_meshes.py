"""The model of a mesh of volume cells, and the surface of any of its regions.

Each cell is taken apart into its faces. Faces that have the same corners lie on one *wall*. A wall with a cell of the
region on each side is interior, and its faces cancel; the faces that remain are the region's surface. To tell the two
sides of a wall apart, each face is wound outward, which the sign of its cell's volume decides.

Vertices have the shape (n, 3). Cells and faces are `Polygons`, that is, lists of vertex indices of any lengths.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..geometry.inspection import MeshOrigin, rounding_of
from ..geometry.polygons import Polygons
from ..geometry.topology import group_rows
from ..tools.arrays import chunks, dot, expand_runs, group_sums, offsets_of
from ..tools.errors import InputError
from .model import Model, Recipe, in_region
from .region_names import Regions
from .surfaces import first_equal_rows, renumbered_corners, solid_recipe

# A cell is flat if its volume is below this share of the terms that sum to it. Its sign may then be only rounding.
FLAT_CELL = 1e-9
# Volumes are summed over this many faces at a time, which keeps each scratch array to a few megabytes.
FACES_AT_ONCE = 2**16


class OwnedFaces(NamedTuple):
    """Faces, and for each the index of the cell that it bounds."""

    faces: Polygons
    owners: np.ndarray

    @classmethod
    def joined(cls, parts: list["OwnedFaces"]) -> "OwnedFaces":
        faces = Polygons.joined(part.faces for part in parts)
        owners = np.concatenate([np.empty(0, int), *(part.owners for part in parts)])
        return cls(faces, owners)


@cache
def cell_faces(corner_count: int) -> list[tuple[int, ...]]:
    """Return the faces of a cell with this many corners, as positions in its list of corners, all wound alike.

    Most formats share this order. A tetrahedron or a pyramid (4 or 5 corners) lists its base and then its apex.
    A prism (6, 8, 10 or 12 corners, so also a brick) lists its base and then its top, in the same sense.
    """
    has_apex = corner_count < 6
    sides = corner_count - 1 if has_apex else corner_count // 2
    base = tuple(reversed(range(sides)))
    base_edges = [(i, (i + 1) % sides) for i in range(sides)]
    if has_apex:
        apex = sides
        return [base, *((a, b, apex) for a, b in base_edges)]
    top = tuple(range(sides, corner_count))
    return [base, top, *((a, b, top[b], top[a]) for a, b in base_edges)]


class CellMesh(Model):
    """Regions of volume cells.

    `cells` lists each cell's corners as `cell_faces` expects them. A general polyhedron has no corners there, and its
    faces are in `polyhedra` instead. `regions` holds indices of cells.
    """

    def __init__(self, vertices: np.ndarray, cells: Polygons, polyhedra: OwnedFaces, regions: Regions) -> None:
        super().__init__()
        self.vertices = vertices
        self.rounding = rounding_of(vertices)

        # Pieces and zones repeat the vertices where they meet. Only with one index for each place do walls match.
        first_vertex = first_equal_rows(vertices)
        cells = renumbered_corners(cells, first_vertex)
        polyhedra = OwnedFaces(renumbered_corners(polyhedra.faces, first_vertex), polyhedra.owners)

        # A file may list a cell once for each region that it is in. Its first copy then stands for all.
        faces, first_copy = _faces_of_cells(vertices, cells, polyhedra)
        self._regions = {name: np.unique(first_copy[indices]) for name, indices in regions.items()}
        faces = _without_collapsed(faces)
        self._faces = faces.faces
        self._owners = faces.owners
        self._volumes, self._orientations = _volumes_and_orientations(vertices, faces, len(cells))
        self._walls, self._windings = _walls_and_windings(self._faces)

        # The faces of cell c are _faces_by_cell[_face_offsets[c] : _face_offsets[c + 1]].
        self._faces_by_cell = np.argsort(self._owners, kind="stable")
        self._face_offsets = offsets_of(np.bincount(self._owners, minlength=len(cells)))

    @property
    def names(self) -> list[str]:
        return list(self._regions)

    def volumes(self) -> Iterable[float]:
        return (float(np.abs(self._volumes[cells]).sum()) for cells in self._regions.values())

    def union(self, names: list[str], mesh_origin: MeshOrigin) -> Recipe:
        cells = np.unique(np.concatenate([self._regions[name] for name in names]))
        faces = self._exposed(self._faces_of(cells))
        if not len(faces):
            raise InputError("a body must have a volume; all its cells are flat")
        is_inward = self._orientations[self._owners[faces]] < 0
        surface = _reversed_where(is_inward, self._faces.taken(faces))
        if len(names) == 1 and len(self._regions) > 1:
            mesh_origin = in_region(mesh_origin, names[0])
        return solid_recipe(self.vertices, surface, self.rounding, replace(mesh_origin, wound=True))

    def _faces_of(self, cells: np.ndarray) -> np.ndarray:
        """Return the indices of all faces of these cells."""
        starts = self._face_offsets[cells]
        cell, position = expand_runs(self._face_offsets[cells + 1] - starts)
        return self._faces_by_cell[starts[cell] + position]

    def _exposed(self, faces: np.ndarray) -> np.ndarray:
        """Return those of the faces, given by their indices, that no other one cancels."""
        _, wall = np.unique(self._walls[faces], return_inverse=True)
        orientation = self._orientations[self._owners[faces]]
        # Seen from outside their cells, the faces on the two sides of a wall run opposite ways and sum to zero.
        # Two cells on the same side overlap. Their faces stay, so that the check of the surface reports it.
        is_unbalanced = np.bincount(wall, orientation * self._windings[faces]) != 0
        # A flat cell has no outside, so at its walls the faces simply cancel in pairs.
        has_flat_cell = np.bincount(wall, orientation == 0) > 0
        has_odd_count = np.bincount(wall) % 2 == 1
        is_exposed = np.where(has_flat_cell, has_odd_count, is_unbalanced)
        return faces[is_exposed[wall]]


def _faces_of_cells(vertices: np.ndarray, cells: Polygons, polyhedra: OwnedFaces) -> tuple[OwnedFaces, np.ndarray]:
    """Take the cells apart. Return their faces, and for each cell the first one that has the same corners."""
    first_copy = np.arange(len(cells))
    first_copy[np.unique(polyhedra.owners)] = _first_copies_of_polyhedra(polyhedra)
    parts = [OwnedFaces(_wound_alike(vertices, polyhedra), polyhedra.owners)]
    for indices, corners in cells.by_count():
        corner_count = corners.shape[1]
        if corner_count == 0:
            # These are the polyhedra.
            continue
        first, group = group_rows(np.sort(corners, axis=1))
        first_copy[indices] = indices[first[group]]
        distinct_cells = corners[first]
        for face in cell_faces(corner_count):
            parts.append(OwnedFaces(Polygons.regular(distinct_cells[:, face]), indices[first]))
    return OwnedFaces.joined(parts), first_copy


def _first_copies_of_polyhedra(polyhedra: OwnedFaces) -> list[int]:
    """Return for each polyhedron, in the order of the cells, the first cell that has the same corners."""
    faces, owners = polyhedra
    corners_of: dict[int, set[int]] = {}
    for cell, vertex in zip(np.repeat(owners, faces.counts).tolist(), faces.corners.tolist(), strict=True):
        corners_of.setdefault(cell, set()).add(vertex)
    first_with: dict[frozenset[int], int] = {}
    return [first_with.setdefault(frozenset(corners_of[cell]), cell) for cell in sorted(corners_of)]


def _wound_alike(vertices: np.ndarray, polyhedra: OwnedFaces) -> Polygons:
    """Return the polyhedra's faces, wound alike within each polyhedron.

    Faces that agree already are kept, which is right for any shape. If they disagree, each is wound away from the mean
    of the polyhedron's corners, which is right for a convex one.
    """
    faces, owners = polyhedra
    if not len(faces):
        return faces
    cell_count = int(owners.max()) + 1
    corner_owners = np.repeat(owners, faces.counts)

    # The faces of a polyhedron agree if they run along each of its edges equally often in both directions.
    starts = faces.corners
    ends = _next_corners(faces)
    first, edge = group_rows(np.stack([corner_owners, np.minimum(starts, ends), np.maximum(starts, ends)], axis=1))
    is_edge_unbalanced = np.bincount(edge, np.sign(ends - starts)) != 0
    disagrees = np.bincount(corner_owners[first], is_edge_unbalanced, cell_count) > 0

    corner_counts = np.maximum(np.bincount(corner_owners), 1)
    middles = group_sums(corner_owners, vertices[starts], cell_count) / corner_counts[:, None]
    is_inward = np.zeros(len(faces), bool)
    for cones in _cones(vertices, polyhedra, middles):
        is_inward[cones.faces] = cones.volumes < 0
    return _reversed_where(is_inward & disagrees[owners], faces)


def _without_collapsed(owned_faces: OwnedFaces) -> OwnedFaces:
    """Drop repeated corners, and the faces that are then only a line or a point.

    A format that has only bricks gives a wedge or a tetrahedron as a brick with repeated corners.
    """
    faces, owners = owned_faces
    is_distinct = faces.corners != _next_corners(faces)
    if is_distinct.all():
        return owned_faces
    counts = np.add.reduceat(is_distinct, faces.starts, dtype=int)
    proper = np.flatnonzero(counts >= 3)
    return OwnedFaces(Polygons(faces.corners[is_distinct], counts).taken(proper), owners[proper])


class _Cones(NamedTuple):
    """The cones between some faces and the apexes of their cells."""

    faces: np.ndarray  # These are the indices of the faces.
    volumes: np.ndarray  # r · A / 3, where r runs from the apex to the face and A is the face's area vector.
    magnitudes: np.ndarray  # |r| |A|, to which the rounding error of the volume is proportional.


def _cones(vertices: np.ndarray, owned_faces: OwnedFaces, apexes: np.ndarray) -> Iterator[_Cones]:
    """Yield the cones on all faces, a batch at a time. `apexes` has one point for each cell."""
    for indices, corners in owned_faces.faces.by_count():
        for batch in chunks(len(indices), FACES_AT_ONCE):
            faces = indices[batch]
            spokes = vertices[corners[batch]] - apexes[owned_faces.owners[faces], None]
            centres = spokes.mean(axis=1)
            areas = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2
            yield _Cones(faces, dot(centres, areas) / 3, np.sqrt(dot(centres, centres) * dot(areas, areas)))


def _volumes_and_orientations(
    vertices: np.ndarray, owned_faces: OwnedFaces, cell_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's signed volume, and +1 if its faces are wound outward, -1 if inward, or 0 if it is flat."""
    faces, owners = owned_faces
    # Any apex gives the same sum. One of the cell's corners keeps the terms as small as the cell.
    apexes = np.zeros((cell_count, 3))
    apexes[owners] = vertices[faces.corners[faces.starts]]
    volumes = np.zeros(cell_count)
    magnitudes = np.zeros(cell_count)
    for cones in _cones(vertices, owned_faces, apexes):
        np.add.at(volumes, owners[cones.faces], cones.volumes)
        np.add.at(magnitudes, owners[cones.faces], cones.magnitudes)
    has_volume = np.abs(volumes) > FLAT_CELL * magnitudes
    return volumes, np.where(has_volume, np.sign(volumes), 0).astype(np.int8)


def _walls_and_windings(faces: Polygons) -> tuple[np.ndarray, np.ndarray]:
    """Return for each face the label of its wall, and +1 or -1 for the way round that it runs."""
    walls = np.zeros(len(faces), int)
    windings = np.zeros(len(faces), int)
    for indices, corners in faces.by_count():
        walls[indices] = indices[first_equal_rows(np.sort(corners, axis=1))]
        # Reversing a face swaps the two neighbours of its lowest corner, wherever its list starts.
        rows = np.arange(len(corners))
        lowest = corners.argmin(axis=1)
        after = corners[rows, (lowest + 1) % corners.shape[1]]
        before = corners[rows, lowest - 1]
        windings[indices] = np.sign(after - before)
    return walls, windings


def _next_corners(faces: Polygons) -> np.ndarray:
    """Return the corner that follows each of `faces.corners` round its face."""
    following = np.roll(faces.corners, -1)
    last = faces.starts + faces.counts - 1
    following[last] = faces.corners[faces.starts]
    return following


def _reversed_where(is_reversed: np.ndarray, faces: Polygons) -> Polygons:
    face, position = expand_runs(faces.counts)
    position = np.where(is_reversed[face], faces.counts[face] - 1 - position, position)
    return Polygons(faces.corners[faces.starts[face] + position], faces.counts)
