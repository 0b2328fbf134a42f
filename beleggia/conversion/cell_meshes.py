"""Regions of volume cells, and the surface of any set of them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..geometry.inspection import MeshOrigin, rounding_of
from ..geometry.polygons import Polygons
from ..geometry.topology import group_rows
from ..tools.arrays import chunks, dot, expand_runs, group_sums, offsets_of
from ..tools.errors import InputError
from .model import Model, Recipe, Regions
from .surfaces import solid_recipe

# A cell this much smaller than the cones that make it up has no winding to go by.
FLAT = 1e-9


@cache
def cell_faces(corners: int) -> list[tuple[int, ...]]:
    """The faces, wound alike, of a pyramid (4 or 5 corners) or a prism, in the order that most formats share."""
    sides = corners - 1 if corners < 6 else corners // 2
    base = tuple(range(sides))[::-1]
    if corners < 6:
        return [base, *((i, (i + 1) % sides, sides) for i in range(sides))]
    walls = ((i, (i + 1) % sides, sides + (i + 1) % sides, sides + i) for i in range(sides))
    return [base, tuple(range(sides, corners)), *walls]


class Cells(Model):
    def __init__(
        self, vertices: np.ndarray, cells: Polygons, polyhedra: tuple[Polygons, np.ndarray], regions: Regions
    ) -> None:
        """`polyhedra` has the faces, and the cell of each, of those cells for which no corners are listed."""
        super().__init__()
        self.vertices, self.rounding = vertices, rounding_of(vertices)
        # Pieces and zones have vertices of their own where they meet.
        first, group = group_rows(vertices)
        cells, loose = (Polygons(first[group][part.corners], part.counts) for part in (cells, polyhedra[0]))
        standing, blocks, owners = np.arange(len(cells)), [_wound_alike(vertices, loose, polyhedra[1])], [polyhedra[1]]
        standing[np.unique(polyhedra[1])] = _first_copies(loose, polyhedra[1])
        for numbers, corners in cells.by_count():
            if corners.shape[1]:
                first, group = group_rows(np.sort(corners, axis=1))
                standing[numbers] = numbers[first[group]]
                blocks += [Polygons.regular(corners[first][:, face]) for face in cell_faces(corners.shape[1])]
                owners += [numbers[first]] * len(cell_faces(corners.shape[1]))
        self._regions = {name: np.unique(standing[own]) for name, own in regions.items()}
        self._faces, proper = _without_collapsed(Polygons.joined(blocks))
        owner = np.concatenate(owners)[proper]
        self._volumes, self._sign = _signed_volumes(vertices, self._faces, owner, len(cells))
        self._owner, self._by_owner = owner, np.argsort(owner, kind="stable")
        self._offsets = offsets_of(np.bincount(owner, minlength=len(cells)))
        self._wall, self._winding = _walls(self._faces)

    @property
    def names(self) -> list[str]:
        return list(self._regions)

    def volumes(self, source: MeshOrigin) -> Iterable[float]:
        return (float(np.abs(self._volumes[own]).sum()) for own in self._regions.values())

    def union(self, names: list[str], source: MeshOrigin) -> Recipe:
        cells = np.unique(np.concatenate([self._regions[name] for name in names]))
        cell, position = expand_runs(self._offsets[cells + 1] - self._offsets[cells])
        faces = self._by_owner[self._offsets[cells][cell] + position]
        sign, wall = self._sign[self._owner[faces]], np.unique(self._wall[faces], return_inverse=True)[1]
        # A wall goes if its cells lie on its two sides. Cells on one side overlap, and mending finds that out.
        balanced = np.bincount(wall, sign * self._winding[faces]) == 0
        stays = np.where(np.bincount(wall, sign == 0) > 0, np.bincount(wall) % 2 == 1, ~balanced)[wall]
        if not stays.any():
            raise InputError("a body must have a volume; all its cells are flat")
        surface = _reversed(self._faces.taken(faces[stays]), sign[stays] < 0)
        if len(names) == 1 < len(self._regions):
            source = replace(source, name=f"{source.name}, region {names[0]}")
        return solid_recipe(self.vertices, surface, self.rounding, replace(source, wound=True))


def _following(faces: Polygons) -> np.ndarray:
    """The corner after each corner."""
    following = np.roll(faces.corners, -1)
    following[faces.starts + faces.counts - 1] = faces.corners[faces.starts]
    return following


def _reversed(faces: Polygons, chosen: np.ndarray) -> Polygons:
    face, position = expand_runs(faces.counts)
    position = np.where(chosen[face], faces.counts[face] - 1 - position, position)
    return Polygons(faces.corners[faces.starts[face] + position], faces.counts)


def _without_collapsed(faces: Polygons) -> tuple[Polygons, np.ndarray]:
    """Formats with bricks alone give other cells by repeating corners. Returns the faces left, and their indices."""
    fresh = faces.corners != _following(faces)
    if fresh.all():
        return faces, np.arange(len(faces))
    counts = np.add.reduceat(fresh, faces.starts, dtype=int)
    proper = np.flatnonzero(counts >= 3)
    return Polygons(faces.corners[fresh], counts).taken(proper), proper


def _cones(
    vertices: np.ndarray, faces: Polygons, tips: np.ndarray, owner: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of faces, the signed volume between each and its cell's tip, and the most that it could be, times 3."""
    for numbers, corners in faces.by_count():
        for part in chunks(len(numbers), 2**16):
            spokes = vertices[corners[part]] - tips[owner[numbers[part]], None]
            centres = spokes.mean(axis=1)
            areas = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2
            yield numbers[part], dot(centres, areas) / 3, np.sqrt(dot(centres, centres) * dot(areas, areas))


def _signed_volumes(vertices: np.ndarray, faces: Polygons, owner: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Each cell's volume, and its sign: -1 for an inverted cell, and 0 for a flat one."""
    tips = np.zeros((count, 3))
    tips[owner] = vertices[faces.corners[faces.starts]]
    volumes, sizes = np.zeros((2, count))
    for numbers, cones, scale in _cones(vertices, faces, tips, owner):
        np.add.at(volumes, owner[numbers], cones)
        np.add.at(sizes, owner[numbers], scale)
    return volumes, np.sign(volumes).astype(np.int8) * (np.abs(volumes) > FLAT * sizes)


def _wound_alike(vertices: np.ndarray, faces: Polygons, owner: np.ndarray) -> Polygons:
    """A polyhedron's faces as given if they agree; else each is wound away from the polyhedron's middle."""
    if not len(faces):
        return faces
    count, cell = int(owner.max()) + 1, np.repeat(owner, faces.counts)
    start, end = faces.corners, _following(faces)
    first, edge = group_rows(np.stack([cell, np.minimum(start, end), np.maximum(start, end)], axis=1))
    mixed = np.bincount(cell[first], np.bincount(edge, np.sign(end - start)) != 0, count) > 0
    middles = group_sums(cell, vertices[start], count) / np.maximum(np.bincount(cell), 1)[:, None]
    inward = np.zeros(len(faces), bool)
    for numbers, cones, _ in _cones(vertices, faces, middles, owner):
        inward[numbers] = cones < 0
    return _reversed(faces, inward & mixed[owner])


def _first_copies(faces: Polygons, owner: np.ndarray) -> list[int]:
    """For each polyhedron, the first with the same corners."""
    corners: dict[int, set[int]] = {}
    for cell, vertex in zip(np.repeat(owner, faces.counts).tolist(), faces.corners.tolist(), strict=True):
        corners.setdefault(cell, set()).add(vertex)
    seen: dict[frozenset[int], int] = {}
    return [seen.setdefault(frozenset(corners[cell]), cell) for cell in sorted(corners)]


def _walls(faces: Polygons) -> tuple[np.ndarray, np.ndarray]:
    """A label that faces with the same corners share, and which way round each runs."""
    wall, winding = np.zeros((2, len(faces)), int)
    for numbers, corners in faces.by_count():
        first, group = group_rows(np.sort(corners, axis=1))
        wall[numbers] = numbers[first[group]]
        each, least = np.arange(len(corners)), corners.argmin(axis=1)
        winding[numbers] = np.sign(corners[each, (least + 1) % corners.shape[1]] - corners[each, least - 1])
    return wall, winding
