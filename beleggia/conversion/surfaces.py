"""The model of a file of faces, such as STL or OBJ.

A file's named lists of faces are called *parts* here. A region must be a solid, and a part need not be one: it may be
only the lid of a box, or the wall of a cavity. So the parts become regions in two steps.

1. Parts that are open are joined with those that their borders meet. That gives *solids*, named like "lid+box".
2. A solid that is wound inward and lies within another is a cavity, and becomes part of that one's region.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..bodies.polyhedron import Polyhedron
from ..geometry import rays
from ..geometry.frame import Frame
from ..geometry.inspection import Inspection, MeshOrigin, OpenSurfaceError, rounding_of
from ..geometry.mesh import Mesh, cone_volumes
from ..geometry.polygons import Polygons
from ..geometry.repair.layers import WITHIN
from ..geometry.repair.mending import closed
from ..geometry.repair.welding import neighbours
from ..geometry.topology import Edges, connected, group_rows
from ..geometry.triangulation import triangulate
from ..tools import arguments
from ..tools.arrays import offsets_of
from ..tools.caching import cached_property
from ..tools.errors import InputError, RepairWarning, collected_warnings, warn
from .model import ONLY_NAME, Model, Recipe, in_region
from .region_names import Regions, listed, members


class SurfaceModel(Model):
    """Regions that are given by their faces.

    `vertices` has the shape (n, 3), and `parts` maps each name in the file to the indices of its faces.
    `rounding` is the relative precision of the stored coordinates, which sets how wide a crack may be welded.
    """

    def __init__(self, vertices: np.ndarray, faces: Polygons, parts: Regions | None = None) -> None:
        super().__init__()
        if not len(faces):
            raise InputError("the file holds no faces")
        self.vertices = arguments.vectors("vertices", vertices)
        self.faces = Polygons.of(faces, len(vertices))
        self.rounding = rounding_of(self.vertices)
        filled_parts = {name: indices for name, indices in (parts or {}).items() if len(indices)}
        self._parts = filled_parts or {ONLY_NAME: np.arange(len(faces))}
        # A union of several regions builds each of them, and leaves them here for `volumes`.
        self._region_bodies: dict[str, Polyhedron] = {}

    @property
    def names(self) -> list[str]:
        return list(self._regions)

    def volumes(self) -> Iterable[float]:
        return (self._region_bodies[name].volume for name in self.names)

    def union(self, names: list[str], mesh_origin: MeshOrigin) -> Recipe:
        if len(names) == 1:
            return self._region_recipe(names[0], mesh_origin)
        # Each region is mended alone first. Together, a magnet within its air would be mistaken for a cavity.
        with collected_warnings() as repairs:
            bodies = [self._build_region(name, mesh_origin) for name in names]
        if repairs:
            warn(listed(repairs, ". "), RepairWarning)
        vertices = np.concatenate([body.vertices for body in bodies])
        starts = offsets_of([len(body.mesh.points) for body in bodies])[:-1]
        triangles = np.concatenate([body.triangles + start for body, start in zip(bodies, starts, strict=True)])
        return solid_recipe(vertices, Polygons.regular(triangles), self.rounding, replace(mesh_origin, wound=True))

    def _region_recipe(self, name: str, mesh_origin: MeshOrigin) -> Recipe:
        if len(self._regions) > 1:
            mesh_origin = in_region(mesh_origin, name)
        return solid_recipe(self.vertices, self.faces.taken(self._regions[name]), self.rounding, mesh_origin)

    def _build_region(self, name: str, mesh_origin: MeshOrigin) -> Polyhedron:
        try:
            build = self._region_recipe(name, mesh_origin)
            self._region_bodies[name] = build()
        except InputError as error:
            raise InputError(f"in region {name}, {error}") from None
        return self._region_bodies[name]

    @cached_property
    def _regions(self) -> Regions:
        """The indices of each region's faces, found by the two steps that the module describes."""
        if len(self._parts) == 1:
            return self._parts
        part_names = list(self._parts)
        part_faces = list(self._parts.values())

        frame = Frame.around(self.vertices[self.faces.corners])
        points = frame.local(self.vertices)
        # These triangles only serve to group the parts. Bent faces pass here, and are judged when a body is built.
        inspection = Inspection(frame, points[self.faces.corners], self.rounding, MeshOrigin("", repair=True))
        faces = renumbered_corners(self.faces, first_equal_rows(points))
        part_triangles = [triangulate(points, faces.taken(indices), inspection) for indices in part_faces]

        # The plain inspection has the same tolerances, but reports nothing and allows no repair.
        solid_of_part = _join_open_parts(points, part_triangles, inspection.plain())
        parts_of_solid = list(members(solid_of_part).values())
        solid_triangles = [_gathered(part_triangles, parts) for parts in parts_of_solid]

        regions = {}
        for host, solids in members(_hosts(points, solid_triangles)).items():
            name = "+".join(part_names[part] for part in parts_of_solid[host])
            parts = _gathered(parts_of_solid, solids)
            regions[name] = np.unique(_gathered(part_faces, parts))
        return regions


def solid_recipe(vertices: np.ndarray, faces: Polygons, rounding: float, mesh_origin: MeshOrigin) -> Recipe:
    """Return the recipe for the body within these faces. It holds only the vertices that they use."""
    used, corners = np.unique(faces.corners, return_inverse=True)
    return partial(Polyhedron.from_file_data, vertices[used], Polygons(corners, faces.counts), rounding, mesh_origin)


def first_equal_rows(rows: np.ndarray) -> np.ndarray:
    """Return for each row the index of the first row that equals it."""
    first, group = group_rows(rows)
    return first[group]


def renumbered_corners(lists: Polygons, new_index: np.ndarray) -> Polygons:
    """Return the faces or cells with each vertex index i replaced by `new_index[i]`."""
    return Polygons(new_index[lists.corners], lists.counts)


def _gathered(arrays: list[np.ndarray], indices: np.ndarray) -> np.ndarray:
    return np.concatenate([arrays[index] for index in indices])


def _join_open_parts(points: np.ndarray, part_triangles: list[np.ndarray], inspection: Inspection) -> np.ndarray:
    """Return a label for each part, which an open part shares with the parts that its border meets."""
    part_count = len(part_triangles)
    borders = [_border(points, triangles, inspection) for triangles in part_triangles]
    if not any(map(len, borders)):
        return np.arange(part_count)

    # All parts' vertices go in one list, in which a and b index the pairs that are close enough to be welded.
    part_vertices = [np.unique(triangles) for triangles in part_triangles]
    part_of = np.repeat(np.arange(part_count), list(map(len, part_vertices)))
    is_on_border = np.concatenate(list(map(np.isin, part_vertices, borders)))
    a, b = neighbours(points[np.concatenate(part_vertices)], inspection.weld_distance)

    # First join border to border. A group that this closes is complete, and takes no part that merely touches it.
    both_on_border = is_on_border[a] & is_on_border[b]
    group = connected(part_count, part_of[a[both_on_border]], part_of[b[both_on_border]])
    for parts in members(group).values():
        if len(parts) > 1 and not len(_border(points, _gathered(part_triangles, parts), inspection)):
            is_on_border[np.isin(part_of, parts)] = False

    # Then join each group that is still open to whatever its border touches.
    either_on_border = is_on_border[a] | is_on_border[b]
    group_of = group[part_of]
    solid_of_group = connected(part_count, group_of[a[either_on_border]], group_of[b[either_on_border]])
    return solid_of_group[group]


def _border(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    """Return the vertices on open edges, or none if those edges are only cracks that mending closes."""
    edges = Edges(triangles)
    border = np.unique([edges.start[edges.open], edges.end[edges.open]])
    if len(border) and _stays_open(points, triangles, inspection):
        return border
    return np.empty(0, int)


def _stays_open(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> bool:
    used, corners = np.unique(triangles, return_inverse=True)
    try:
        closed(points[used], corners.reshape(-1, 3), inspection)
    except InputError as error:
        # Any other fault is reported when the part's body is built.
        return isinstance(error, OpenSurfaceError)
    return False


def _hosts(points: np.ndarray, solid_triangles: list[np.ndarray]) -> np.ndarray:
    """Return for each solid the index of the smallest solid of which it is a cavity, or else its own index."""
    volumes = np.array([_signed_volume(points[triangles]) for triangles in solid_triangles])
    # A file may be wound inside out as a whole. The largest solid cannot be a cavity, so it defines "outward".
    volumes *= np.sign(volumes[np.abs(volumes).argmax()])
    lows = np.array([points[triangles].min(axis=(0, 1)) for triangles in solid_triangles])
    highs = np.array([points[triangles].max(axis=(0, 1)) for triangles in solid_triangles])

    hosts = np.arange(len(solid_triangles))
    for cavity in np.flatnonzero(volumes < 0).tolist():
        box_encloses = ((lows < lows[cavity]) & (highs > highs[cavity])).all(axis=1)
        candidates = np.flatnonzero(box_encloses & (volumes > -volumes[cavity]))
        # The sign of a volume means nothing unless the surface is closed and wound alike.
        if not len(candidates) or Edges(solid_triangles[cavity]).imbalance.any():
            continue
        # WITHIN holds barycentric weights, so this is one point inside each of the cavity's triangles.
        samples = WITHIN @ points[solid_triangles[cavity]]
        for host in candidates[np.argsort(volumes[candidates])]:
            if rays.inside(Mesh(points, solid_triangles[host]), samples).all():
                hosts[cavity] = host
                break
    return hosts


def _signed_volume(triangles: np.ndarray) -> float:
    """Return the volume within triangles (n, 3, 3), which is negative if they are wound inward."""
    return cone_volumes(triangles - triangles[0, 0]).sum()
