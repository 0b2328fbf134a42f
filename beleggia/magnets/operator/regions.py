"""All bodies and cells of some parts, each on its own, as the elements of a hierarchical matrix. Lengths are local."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...backends.formulas import MULTIPOLE_TO_MULTIPOLE, UNIT_POTENTIALS
from ...backends.protocol import Backend
from ...bodies.body import Body
from ...bodies.body_list import BodyList
from ...bodies.group import BodyGroup, Member
from ...geometry.frame import Frame
from ...integrals.pairs.distant import body_moments
from ...operators.hierarchical.elements import Outlines
from ...operators.multipole.expansions import Expansions
from ...sources.distribution import Distribution
from ...tools.arrays import dot, expand_runs, offsets_of
from ...tools.caching import cached_property
from ..parts.cell_set import CellSet, SeparateCells
from ..parts.part import Part
from ..parts.uniform import UniformBodies

# A convex body of up to so many triangles is cut into tetrahedra. Its pairs then cost less than one integral over its
# faces does where it touches another.
MOST_TRIANGLES_TO_CUT = 24
# A corner within this share of the body's size from a face's plane lies in it.
COPLANAR_SHARE = 1e-13


class TetrahedralCuts(NamedTuple):
    """The tetrahedra that some regions consist of. A region that is not cut has none."""

    corners: np.ndarray  # (tetrahedra, 4, 3), region after region
    counts: np.ndarray


class Regions:
    """The regions are numbered through the parts. All methods but `moments` take distinct regions, ascending."""

    width = 3

    def __init__(self, parts: Sequence[Part], frame: Frame) -> None:
        self.parts = parts
        self.frame = frame
        self.volumes = np.concatenate([part.volumes for part in parts]) / frame.unit**3
        self._first_regions = offsets_of([len(part.volumes) for part in parts])
        self._cell_corners = {part: part.cell_corners(frame) for part in parts if isinstance(part, CellSet)}

    def __len__(self) -> int:
        return len(self.volumes)

    def _by_part(self, regions: np.ndarray) -> Iterator[tuple[Part, np.ndarray]]:
        """Yield each part that has any of the regions, with their numbers within it."""
        runs = np.split(regions, np.searchsorted(regions, self._first_regions[1:-1]))
        for part, first, run in zip(self.parts, self._first_regions, runs, strict=False):
            if len(run):
                yield part, run - first

    @cached_property
    def outlines(self) -> Outlines:
        """A cell's outline is its corners, and a body's is its sphere."""
        most_corners = max((corners.shape[1] for corners in self._cell_corners.values()), default=1)
        all_corners = []
        margins = []
        for part in self.parts:
            if isinstance(part, CellSet):
                corners = self._cell_corners[part]
                margins.append(np.zeros(len(corners)))
            else:
                spheres = BodyGroup([part], self.frame).spheres
                corners = spheres[:, None, :3]
                margins.append(spheres[:, 3])
            all_corners.append(corners[:, np.arange(most_corners) % corners.shape[1]])
        return Outlines(np.concatenate(all_corners), np.concatenate(margins))

    def group(self, regions: np.ndarray) -> BodyGroup:
        """Return a group in which each of these regions is a body."""
        members: list[Member] = []
        for part, numbers in self._by_part(regions):
            if isinstance(part, CellSet):
                members.append(SeparateCells(part, numbers, self._cell_corners[part][numbers]))
            else:
                members.append(BodyList(self._bodies_of(part, numbers)))
        return BodyGroup(members, self.frame)

    @staticmethod
    def _bodies_of(part: Part, numbers: np.ndarray) -> list[Body]:
        assert isinstance(part, UniformBodies)
        return [part.bodies[number] for number in numbers.tolist()]

    def bodies(self, regions: np.ndarray) -> list[Body]:
        """Return the bodies of regions that are no cells."""
        return [body for part, numbers in self._by_part(regions) for body in self._bodies_of(part, numbers)]

    def moments(self, elements: np.ndarray, spheres: np.ndarray, order: int, backend: Backend) -> np.ndarray:
        """Return the expansions of any regions, in any order, about the given spheres; see `MatrixElements`."""
        regions, region_of_element = np.unique(elements, return_inverse=True)
        own = own_expansions(self.group(regions), order, backend)
        moved = Expansions.zeros(spheres, 3, order, backend)
        entries = np.column_stack([np.arange(len(elements)), region_of_element, np.full(len(elements), order)])
        moved.add_translated(MULTIPOLE_TO_MULTIPOLE, entries, own)
        return backend.download(moved.coefficients)

    def pieces(self, regions: np.ndarray) -> TetrahedralCuts:
        corners = []
        counts = []
        for part, numbers in self._by_part(regions):
            if isinstance(part, CellSet):
                corners.append(self._cell_corners[part][numbers][:, part.tetrahedra_of_cell].reshape(-1, 4, 3))
                counts.append(np.full(len(numbers), len(part.tetrahedra_of_cell)))
            else:
                of_part = self._pieces_of_bodies[part]
                body, position = expand_runs(of_part.counts[numbers])
                corners.append(of_part.corners[offsets_of(of_part.counts)[numbers][body] + position])
                counts.append(of_part.counts[numbers])
        return TetrahedralCuts(np.concatenate(corners), np.concatenate(counts))

    @cached_property
    def _pieces_of_bodies(self) -> dict[Part, TetrahedralCuts]:
        pieces: dict[Part, TetrahedralCuts] = {}
        for part in self.parts:
            if isinstance(part, UniformBodies):
                cuts = [self.frame.carried_from(body.frame, _cones_from_a_corner(body)) for body in part.bodies]
                pieces[part] = TetrahedralCuts(np.concatenate(cuts), np.array([len(cut) for cut in cuts]))
        return pieces


def own_expansions(group: BodyGroup, order: int, backend: Backend) -> Expansions:
    """Return each body's multipole expansion about its own sphere, for a unit M along each axis."""
    normals = [Distribution(surfaces) for surfaces in group.surfaces]
    moments = body_moments(group, normals, UNIT_POTENTIALS, backend, order)
    return Expansions(backend.upload(group.spheres), backend.upload(moments), order, backend)


def _cones_from_a_corner(body: Body) -> np.ndarray:
    """Cut a small convex polyhedron into the tetrahedra between one corner and its triangles. Others give none."""
    mesh = body.mesh
    if not mesh or len(mesh.triangles) > MOST_TRIANGLES_TO_CUT:
        return np.zeros((0, 4, 3))
    depths = dot(mesh.corners[:, None, 0] - mesh.points, mesh.normals[:, None])
    in_plane = COPLANAR_SHARE * body.local_size
    if depths.min() < -in_plane:
        return np.zeros((0, 4, 3))
    bases = mesh.corners[depths[:, 0] > in_plane]
    return np.concatenate([bases, np.broadcast_to(mesh.points[0], (len(bases), 1, 3))], axis=1)
