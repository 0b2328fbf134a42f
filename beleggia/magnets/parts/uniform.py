"""Bodies that each have one magnetization."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ...backends.protocol import Backend
from ...bodies.body import Body
from ...bodies.curved_body import CurvedBody
from ...conversion.adapters import as_body, libraries_of
from ...geometry.facets import coplanar_labels
from ...geometry.frame import Frame
from ...geometry.mesh import Mesh, cones
from ...integrals.many_bodies import mean_tensors
from ...io.npz import bodies_from, bodies_state
from ...tools import arguments
from ...tools.arrays import frozen, group_sums, length, offsets_of
from ...tools.caching import cached_property
from .part import Arrays, Faces, Part


def checked_bodies(given: Any) -> tuple[Body, ...]:
    """One body or several, as `as_body` takes them."""
    is_several = (
        isinstance(given, Iterable) and not isinstance(given, str) and not libraries_of(given) & {"trimesh", "pyvista"}
    )
    several = given.values() if isinstance(given, Mapping) else given if is_several else [given]
    bodies = tuple(as_body(body, "each of bodies") for body in several)
    if not bodies:
        raise arguments.refusal("bodies", "one body or more", given)
    return bodies


class Meshes(NamedTuple):
    """The polyhedra as one mesh, each in its own local coordinates, so that no measure needs a loop over them."""

    members: np.ndarray
    mesh: Mesh
    of_point: np.ndarray
    of_triangle: np.ndarray
    origins: np.ndarray
    units: np.ndarray

    def placed(self, points: np.ndarray, own: Any, frame: Frame) -> np.ndarray:
        return (self.origins[own] - frame.origin + self.units[own, None] * points) / frame.unit


@dataclass(frozen=True, eq=False)
class Uniform(Part):
    bodies: Sequence[Body]
    M: np.ndarray
    kind = "bodies"
    is_uniform = True

    @property
    def count(self) -> int:
        return len(self.bodies)

    @cached_property
    def curved(self) -> dict[int, CurvedBody]:
        return {number: body for number, body in enumerate(self.bodies) if isinstance(body, CurvedBody)}

    @property
    def uncertainties(self) -> np.ndarray:
        return np.array([body.uncertainty * body.frame.unit for body in self.bodies])

    @cached_property
    def _meshes(self) -> Meshes | None:
        flat = [(number, body.mesh, body.frame) for number, body in enumerate(self.bodies) if body.mesh]
        if not flat:
            return None
        numbers, meshes, frames = zip(*flat, strict=True)
        points, triangles = [own.points for own in meshes], [own.triangles for own in meshes]
        of_point, of_triangle = (np.repeat(np.arange(len(flat)), list(map(len, own))) for own in (points, triangles))
        firsts = offsets_of(list(map(len, points)))[of_triangle, None]
        mesh = Mesh(np.concatenate(points), np.concatenate(triangles) + firsts)
        placement = np.array([frame.origin for frame in frames]), np.array([frame.unit for frame in frames])
        return Meshes(np.array(numbers), mesh, of_point, of_triangle, *placement)

    @cached_property
    def _local_measures(self) -> tuple[np.ndarray, np.ndarray]:
        """Each polyhedron's centroid and size."""
        meshes = self._meshes
        assert meshes
        mesh, count = meshes.mesh, len(meshes.members)
        starts = np.searchsorted(meshes.of_point, np.arange(count))
        first = mesh.points[starts]
        corners = mesh.corners - first[meshes.of_triangle, None]
        volumes = cones(corners)
        moments = group_sums(meshes.of_triangle, volumes[:, None] * corners.sum(axis=1) / 4, count)
        centroids = first + moments / np.bincount(meshes.of_triangle, volumes)[:, None]
        return centroids, 2 * np.maximum.reduceat(length(mesh.points - centroids[meshes.of_point]), starts)

    @cached_property
    def volumes(self) -> np.ndarray:
        return np.array([body.volume for body in self.bodies])

    @cached_property
    def bounds(self) -> np.ndarray:
        corners = [body.bounds for body in self.curved.values()]
        if meshes := self._meshes:
            corners.append(meshes.placed(meshes.mesh.points, meshes.of_point, Frame(np.zeros(3), 1.0)))
        return np.array([extreme(np.concatenate(corners), axis=0) for extreme in (np.min, np.max)])

    def centroids(self, frame: Frame) -> np.ndarray:
        result = np.empty((self.count, 3))
        for number, body in self.curved.items():
            result[number] = (body.frame.origin - frame.origin + body.frame.unit * body.local_centroid) / frame.unit
        if meshes := self._meshes:
            result[meshes.members] = meshes.placed(self._local_measures[0], slice(None), frame)
        return result

    def arrows(self) -> np.ndarray:
        return self.centroids(Frame(np.zeros(3), 1.0))

    def faces(self, frame: Frame) -> Faces | None:
        if not (meshes := self._meshes):
            return None
        mesh, scales = meshes.mesh, meshes.units / frame.unit
        labels = coplanar_labels(mesh.points, mesh.triangles, mesh.normals, mesh.areas)
        own = np.empty(labels.max() + 1, int)
        own[labels] = meshes.of_triangle
        areas = mesh.normals * (mesh.areas * scales[meshes.of_triangle] ** 2)[:, None]
        surface = meshes.placed(mesh.points, meshes.of_point, frame), mesh.triangles, areas, labels
        owners = meshes.members[own]
        return Faces(*surface, self.M[owners], np.ones(len(own)), owners, (self._local_measures[1] * scales)[own])

    def own_fields(self, engine: Backend, allowed: float) -> np.ndarray:
        tols = allowed / np.maximum(np.abs(self.M).sum(axis=1), 1e-300)
        return -np.einsum("nij,nj->ni", mean_tensors(self.bodies, engine, tols), self.M)

    def moved(self, matrix: np.ndarray | None, shift: np.ndarray) -> Self:
        if matrix is None:
            return type(self)(tuple(body.translated(shift) for body in self.bodies), self.M)
        bodies = tuple(body.rotated(matrix).translated(shift) for body in self.bodies)
        return type(self)(bodies, frozen(self.M @ matrix.T))

    def state(self) -> Arrays:
        return {"M": self.M, **bodies_state(self.bodies)}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        bodies = bodies_from(state)
        return cls(bodies, frozen(arguments.vectors("M", state["M"]).reshape(len(bodies), 3)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bodies, self.M)
