"""The geometry of many bodies in one frame, as the sources that the operators take. It knows of no magnetization.

A group is made of *members*: a list of bodies, or a set of cells, which counts as one body. A *region* is what can have
a magnetization of its own: a body of a list, or one cell. Bodies and regions are numbered through all the members.

The operators see surfaces as *items* (`sources/interface.py`): an item is one flat face, or the whole surface of one
curved body. Its *owner* is its body. Items are sorted by owner, on which searches here and in overlap.py rely.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.facets import Facets
from ..geometry.frame import EDGE_FLOOR, EPSILON, Frame
from ..geometry.mesh import Mesh
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.flat_faces import FlatFaces
from ..sources.interface import Surfaces
from ..tools.arrays import length, offsets_of
from ..tools.caching import cached_property
from .curved_body import CurvedBody

# The region outside all bodies. As an index, it picks a last row that is appended for it.
AIR = -1


class Faces(NamedTuple):
    """Flat faces between regions. A face's normal points from the region behind it to the one in front."""

    points: np.ndarray
    triangles: np.ndarray
    area_vectors: np.ndarray  # of each triangle
    labels: np.ndarray  # the face of each triangle. The remaining arrays have a row for each face.
    behind: np.ndarray
    in_front: np.ndarray
    material_jumps: np.ndarray  # 1 where material lies behind and air in front, -1 for the opposite, and else 0
    owners: np.ndarray  # the body, in ascending order
    owner_sizes: np.ndarray  # the size of that body, which scales the tolerances

    def renumbered(self, first_point: int, first_face: int, first_region: int, first_body: int) -> "Faces":
        """Return the same faces with the numbers that they have after those of other members."""
        if not (first_point or first_region):
            return self
        return self._replace(
            triangles=self.triangles + first_point,
            labels=self.labels + first_face,
            behind=np.where(self.behind == AIR, AIR, self.behind + first_region),
            in_front=np.where(self.in_front == AIR, AIR, self.in_front + first_region),
            owners=self.owners + first_body,
        )

    def as_sources(self, frame: Frame) -> FlatFaces:
        facets = Facets(self.points, self.triangles, self.area_vectors, self.labels)
        edge_floor = EDGE_FLOOR * self.owner_sizes
        surface_tol = edge_floor + 2 * rounding_at(facets.centres, frame)
        return FlatFaces(facets=facets, owners=self.owners, surface_tol=surface_tol, edge_floor=edge_floor)

    def outer_surface(self) -> tuple[Mesh, np.ndarray]:
        """Return the triangles between material and air, wound outward, and the body of each."""
        jumps = self.material_jumps[self.labels]
        is_outer = jumps != 0
        triangles = np.where(jumps[is_outer, None] > 0, self.triangles[is_outer], self.triangles[is_outer, ::-1])
        return Mesh(self.points, triangles), self.owners[self.labels[is_outer]]


def rounding_at(points: np.ndarray, frame: Frame) -> np.ndarray:
    """Return how far the rounding of the user's coordinates and of the frame's may have moved these local points."""
    return frame.resolution + 2 * EPSILON * np.abs(points).max(axis=1)


class Member(ABC):
    """What a group needs to know of each of its members. Lengths are the user's, unless a frame is given."""

    @property
    def body_count(self) -> int:
        return 1

    @property
    def curved(self) -> dict[int, CurvedBody]:
        """Its curved bodies, by their number within this member."""
        return {}

    @property
    def uncertainties(self) -> np.ndarray:
        """How far each body's surface may lie from the one that was meant."""
        return np.zeros(self.body_count)

    @property
    @abstractmethod
    def volumes(self) -> np.ndarray:
        """The volume of each region."""

    @property
    @abstractmethod
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of its bounding box, (2, 3)."""

    @abstractmethod
    def centroids(self, frame: Frame) -> np.ndarray:
        """Return the centroid of each body."""

    @abstractmethod
    def faces(self, frame: Frame) -> Faces | None:
        """Return the flat faces across which M may jump, in the order of their bodies, if there are any."""


class BodyGroup:
    """All arrays are in the local coordinates of `frame`, and are computed on first use."""

    def __init__(self, members: Sequence[Member], frame: Frame | None = None) -> None:
        self.members = members
        self.first_bodies = offsets_of([member.body_count for member in members])
        self.body_count = int(self.first_bodies[-1])
        self.frame = frame or Frame.around(np.concatenate([member.bounds for member in members]))

    @cached_property
    def first_regions(self) -> np.ndarray:
        return offsets_of([len(member.volumes) for member in self.members])

    @cached_property
    def faces(self) -> Faces | None:
        pieces: list[Faces] = []
        first_point = first_face = 0
        for number, member in enumerate(self.members):
            if faces := member.faces(self.frame):
                # The regions of a first member need not be counted, which for a million cells takes a while.
                first_region = self.first_regions[number] if number else 0
                pieces.append(faces.renumbered(first_point, first_face, first_region, self.first_bodies[number]))
                first_point += len(faces.points)
                first_face += len(faces.owners)
        if len(pieces) <= 1:
            return pieces[0] if pieces else None
        return Faces(*map(np.concatenate, zip(*pieces, strict=True)))

    @cached_property
    def flat(self) -> FlatFaces | None:
        return self.faces.as_sources(self.frame) if self.faces else None

    @cached_property
    def curved_bodies(self) -> dict[int, CurvedBody]:
        """The curved bodies by their number in the group."""
        return {
            int(first) + number: body
            for member, first in zip(self.members, self.first_bodies, strict=False)
            for number, body in member.curved.items()
        }

    @cached_property
    def curved_regions(self) -> np.ndarray:
        """The region of each curved body."""
        pairs = zip(self.members, self.first_regions, strict=False)
        return np.array([first + number for member, first in pairs for number in member.curved], int)

    @cached_property
    def curved(self) -> CurvedSurfaces | None:
        bodies = list(self.curved_bodies.values())
        if not bodies:
            return None
        centres = self.frame.local(np.array([body.frame.origin for body in bodies]))
        units = np.array([body.frame.unit for body in bodies]) / self.frame.unit
        edge_floor = units * [body.edge_floor for body in bodies]
        return CurvedSurfaces(
            shapes=[body.shape for body in bodies],
            centres=centres,
            axes=np.array([body.orientation for body in bodies]),
            units=units,
            owners=np.array(list(self.curved_bodies)),
            surface_tol=edge_floor + 2 * rounding_at(centres, self.frame),
            edge_floor=edge_floor,
        )

    @property
    def surfaces(self) -> list[Surfaces]:
        """The flat faces and the curved surfaces, as far as there are any."""
        return [surfaces for surfaces in (self.flat, self.curved) if surfaces is not None]

    @cached_property
    def centroids(self) -> np.ndarray:
        return np.concatenate([member.centroids(self.frame) for member in self.members])

    @property
    def uncertainties(self) -> np.ndarray:
        return np.concatenate([member.uncertainties for member in self.members]) / self.frame.unit

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each body's lowest and highest corner, (2, bodies, 3). A body with no faces has only its centroid."""
        boxes = np.stack([self.centroids] * 2)
        if self.flat:
            corners, owners, starts = _corners_by_body(self.flat)
            boxes[0, owners[starts]] = np.minimum.reduceat(corners, starts)
            boxes[1, owners[starts]] = np.maximum.reduceat(corners, starts)
        if self.curved:
            boxes[:, self.curved.owners] = self.curved.boxes
        return boxes

    @cached_property
    def spheres(self) -> np.ndarray:
        """A centre and a radius that hold each body, (bodies, 4)."""
        spheres = np.column_stack([self.boxes.mean(axis=0), np.zeros(self.body_count)])
        if self.flat:
            corners, owners, starts = _corners_by_body(self.flat)
            spheres[owners[starts], 3] = np.maximum.reduceat(length(corners - spheres[owners, :3]), starts)
        if self.curved:
            spheres[self.curved.owners] = self.curved.spheres
        return spheres


def _corners_by_body(flat: FlatFaces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the corners of all faces, the body of each, and where each body's corners start."""
    owners = flat.owners[flat.facets.face]
    return flat.facets.points[flat.facets.start], owners, np.flatnonzero(np.diff(owners, prepend=-1))
