"""Named lists of faces. A region is a solid, so a named patch or cavity joins the part that it belongs to."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..bodies.polyhedron import Polyhedron
from ..geometry import rays
from ..geometry.frame import Frame
from ..geometry.inspection import Inspection, MeshOrigin, OpenSurfaceError, rounding_of
from ..geometry.mesh import Mesh, cones
from ..geometry.polygons import Polygons
from ..geometry.repair.layers import WITHIN
from ..geometry.repair.mending import closed
from ..geometry.repair.welding import neighbours
from ..geometry.topology import Edges, connected, group_rows
from ..geometry.triangulation import triangulate
from ..tools import arguments
from ..tools.caching import cached_property
from ..tools.errors import InputError, RepairWarning, collected_warnings, warn
from .model import ONLY_NAME, Model, Recipe, Regions, listed, members


class Surfaces(Model):
    def __init__(self, vertices: np.ndarray, faces: Polygons, parts: Regions | None = None) -> None:
        """`parts` gives the indices of the faces that bear each name."""
        super().__init__()
        if not len(faces):
            raise InputError("the file holds no faces")
        self.vertices = arguments.vectors("vertices", vertices)
        self.faces, self.rounding = Polygons.of(faces, len(vertices)), rounding_of(self.vertices)
        self._parts = {name: own for name, own in (parts or {}).items() if len(own)} or {
            ONLY_NAME: np.arange(len(faces))
        }
        self._solids: dict[str, Polyhedron] = {}

    @property
    def names(self) -> list[str]:
        return list(self._regions)

    def volumes(self, source: MeshOrigin) -> Iterable[float]:
        return (self._solids[name].volume for name in self.names)

    def union(self, names: list[str], source: MeshOrigin) -> Recipe:
        if len(names) == 1:
            own = source if len(self.names) == 1 else replace(source, name=f"{source.name}, region {names[0]}")
            return solid_recipe(self.vertices, self.faces.taken(self._regions[names[0]]), self.rounding, own)
        with collected_warnings() as repairs:
            for name in names:
                try:
                    self._solids[name] = self.union([name], source)()
                except InputError as error:
                    raise InputError(f"in region {name}, {error}") from None
        if repairs:
            warn(listed(repairs, ". "), RepairWarning, 4)
        solids = [self._solids[name] for name in names]
        starts = np.cumsum([0, *(len(solid.mesh.points) for solid in solids)])
        triangles = np.concatenate([solid.triangles + start for solid, start in zip(solids, starts, strict=False)])
        vertices = np.concatenate([solid.vertices for solid in solids])
        return solid_recipe(vertices, Polygons.regular(triangles), self.rounding, replace(source, wound=True))

    @cached_property
    def _regions(self) -> Regions:
        if len(self._parts) == 1:
            return self._parts
        frame = Frame.around(self.vertices[self.faces.corners])
        points = frame.local(self.vertices)
        inspection = Inspection(frame, points[self.faces.corners], self.rounding, MeshOrigin("", repair=True))
        first, group = group_rows(points)
        welded = Polygons(first[group][self.faces.corners], self.faces.counts)
        meshes = [triangulate(points, welded.taken(own), inspection) for own in self._parts.values()]
        names, faces = list(self._parts), list(self._parts.values())
        solids = list(members(_sewn(points, meshes, inspection.plain())).values())
        hosts = _hosts(points, [np.concatenate([meshes[part] for part in own]) for own in solids])
        regions = {}
        for host, own in members(hosts).items():
            name = "+".join(names[part] for part in solids[host])
            regions[name] = np.unique(np.concatenate([faces[part] for solid in own for part in solids[solid]]))
        return regions


def solid_recipe(vertices: np.ndarray, faces: Polygons, rounding: float, source: MeshOrigin) -> Recipe:
    used, corners = np.unique(faces.corners, return_inverse=True)
    return partial(Polyhedron.from_file_data, vertices[used], Polygons(corners, faces.counts), rounding, source)


def _sewn(points: np.ndarray, meshes: list[np.ndarray], inspection: Inspection) -> np.ndarray:
    """A label for each part, shared by one that is open and the parts that its border meets."""
    borders = [_border(points, triangles, inspection) for triangles in meshes]
    if not any(map(len, borders)):
        return np.arange(len(meshes))
    vertices = [np.unique(triangles) for triangles in meshes]
    part = np.repeat(np.arange(len(meshes)), list(map(len, vertices)))
    loose = np.concatenate([np.isin(own, border) for own, border in zip(vertices, borders, strict=True)])
    a, b = neighbours(points[np.concatenate(vertices)], inspection.weld_distance)
    # Open parts that close each other need no neighbour that merely touches them.
    label = connected(len(meshes), part[a[loose[a] & loose[b]]], part[b[loose[a] & loose[b]]])
    for own in members(label).values():
        if len(own) > 1 and not len(_border(points, np.concatenate([meshes[index] for index in own]), inspection)):
            loose[np.isin(part, own)] = False
    meet = loose[a] | loose[b]
    return connected(len(meshes), label[part[a[meet]]], label[part[b[meet]]])[label]


def _border(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    """The vertices on open edges, unless mending closes those."""
    edges = Edges(triangles)
    loose = np.unique([edges.start[edges.open], edges.end[edges.open]])
    try:
        if len(loose):
            used, corners = np.unique(triangles, return_inverse=True)
            closed(points[used], corners.reshape(-1, 3), inspection)
    except OpenSurfaceError:
        return loose
    except InputError:
        # The part's own mending reports it.
        pass
    return loose[:0]


def _hosts(points: np.ndarray, meshes: list[np.ndarray]) -> np.ndarray:
    """Each solid's own index; for one wound against the largest and within another, that one's."""
    volumes = np.array([cones(points[triangles] - points[triangles[0, 0]]).sum() for triangles in meshes])
    volumes *= np.sign(volumes[np.abs(volumes).argmax()])
    boxes = np.array([[*points[own].min(axis=(0, 1)), *-points[own].max(axis=(0, 1))] for own in meshes])
    hosts = np.arange(len(meshes))
    for cavity in np.flatnonzero(volumes < 0).tolist():
        around = np.flatnonzero((volumes > -volumes[cavity]) & (boxes < boxes[cavity]).all(axis=1))
        if len(around) and not Edges(meshes[cavity]).imbalance.any():
            samples = WITHIN @ points[meshes[cavity]]
            within = (host for host in around[np.argsort(volumes[around])] if _holds(points, meshes[host], samples))
            hosts[cavity] = next(within, cavity)
    return hosts


def _holds(points: np.ndarray, triangles: np.ndarray, samples: np.ndarray) -> bool:
    return bool(rays.inside(Mesh(points, triangles), samples).all())
