"""The geometry of a list of bodies, measured without a loop over them, since there may be 100,000."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.facets import coplanar_labels
from ..geometry.frame import Frame
from ..geometry.mesh import Mesh, cone_volumes
from ..tools.arrays import group_sums, length, offsets_of
from ..tools.caching import cached_property
from .body import Body
from .curved_body import CurvedBody
from .group import AIR, Faces, Member

# The local coordinates of this frame are the user's.
USER_FRAME = Frame(np.zeros(3), 1.0)


class JoinedMeshes(NamedTuple):
    """Several meshes as one. Each keeps its own coordinates, so they may lie one upon another."""

    mesh: Mesh
    mesh_of_point: np.ndarray
    mesh_of_triangle: np.ndarray

    @classmethod
    def of(cls, meshes: Sequence[Mesh]) -> "JoinedMeshes":
        numbers = np.arange(len(meshes))
        point_counts = [len(mesh.points) for mesh in meshes]
        mesh_of_triangle = np.repeat(numbers, [len(mesh.triangles) for mesh in meshes])
        points = np.concatenate([mesh.points for mesh in meshes])
        triangles = (
            np.concatenate([mesh.triangles for mesh in meshes]) + offsets_of(point_counts)[mesh_of_triangle, None]
        )
        return cls(Mesh(points, triangles), np.repeat(numbers, point_counts), mesh_of_triangle)


class BodyList(Member):
    """Bodies as a member of a `BodyGroup`. Each is one region."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self.bodies = bodies

    @property
    def body_count(self) -> int:
        return len(self.bodies)

    @cached_property
    def volumes(self) -> np.ndarray:
        return np.array([body.volume for body in self.bodies])

    @property
    def uncertainties(self) -> np.ndarray:
        return np.array([body.uncertainty * body.frame.unit for body in self.bodies])

    @cached_property
    def curved(self) -> dict[int, CurvedBody]:
        return {number: body for number, body in enumerate(self.bodies) if isinstance(body, CurvedBody)}

    @cached_property
    def _polyhedra(self) -> "_Polyhedra | None":
        numbers = [number for number, body in enumerate(self.bodies) if body.mesh]
        return _Polyhedra(numbers, self.bodies) if numbers else None

    @cached_property
    def bounds(self) -> np.ndarray:
        corners = [body.bounds for body in self.curved.values()]
        if self._polyhedra:
            corners.append(self._polyhedra.points_in(USER_FRAME))
        all_corners = np.concatenate(corners)
        return np.array([all_corners.min(axis=0), all_corners.max(axis=0)])

    def centroids(self, frame: Frame) -> np.ndarray:
        centroids = np.empty((self.body_count, 3))
        for number, body in self.curved.items():
            centroids[number] = frame.carried_from(body.frame, body.local_centroid)
        if polyhedra := self._polyhedra:
            centroids[polyhedra.numbers] = polyhedra.placed(polyhedra.centroids, slice(None), frame)
        return centroids

    def faces(self, frame: Frame) -> Faces | None:
        if not (polyhedra := self._polyhedra):
            return None
        mesh, _, polyhedron_of_triangle = polyhedra.joined
        scales = polyhedra.units / frame.unit
        # Faces are numbered in the order of their first triangles, so their owners ascend.
        labels = coplanar_labels(mesh.points, mesh.triangles, mesh.normals, mesh.areas)
        polyhedron_of_face = np.empty(labels.max() + 1, int)
        polyhedron_of_face[labels] = polyhedron_of_triangle
        owners = polyhedra.numbers[polyhedron_of_face]
        return Faces(
            points=polyhedra.points_in(frame),
            triangles=mesh.triangles,
            area_vectors=mesh.normals * (mesh.areas * scales[polyhedron_of_triangle] ** 2)[:, None],
            labels=labels,
            behind=owners,
            in_front=np.full(len(owners), AIR),
            material_jumps=np.ones(len(owners)),
            owners=owners,
            owner_sizes=(polyhedra.sizes * scales)[polyhedron_of_face],
        )


class _Polyhedra:
    """The bodies of a list that have flat faces, as one mesh. Each stays in its own local coordinates."""

    def __init__(self, numbers: list[int], bodies: Sequence[Body]) -> None:
        self.numbers = np.array(numbers)
        self.joined = JoinedMeshes.of([mesh for number in numbers if (mesh := bodies[number].mesh)])
        self.origins = np.array([bodies[number].frame.origin for number in numbers])
        self.units = np.array([bodies[number].frame.unit for number in numbers])
        self._first_points = np.searchsorted(self.joined.mesh_of_point, np.arange(len(numbers)))

    def placed(self, points: np.ndarray, polyhedra: np.ndarray | slice, frame: Frame) -> np.ndarray:
        """Take points from the local coordinates of the given polyhedra to those of `frame`."""
        return (self.origins[polyhedra] - frame.origin + self.units[polyhedra, None] * points) / frame.unit

    def points_in(self, frame: Frame) -> np.ndarray:
        return self.placed(self.joined.mesh.points, self.joined.mesh_of_point, frame)

    @cached_property
    def centroids(self) -> np.ndarray:
        """Each is the mean over the tetrahedra between the polyhedron's first point and its triangles."""
        mesh, _, polyhedron_of_triangle = self.joined
        apexes = mesh.points[self._first_points]
        corners = mesh.corners - apexes[polyhedron_of_triangle, None]
        volumes = cone_volumes(corners)
        moments = group_sums(polyhedron_of_triangle, volumes[:, None] * corners.sum(axis=1) / 4, len(apexes))
        return apexes + moments / np.bincount(polyhedron_of_triangle, volumes)[:, None]

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each is twice the greatest distance from the centroid, as `Body.local_size` is."""
        distances = length(self.joined.mesh.points - self.centroids[self.joined.mesh_of_point])
        return 2 * np.maximum.reduceat(distances, self._first_points)
