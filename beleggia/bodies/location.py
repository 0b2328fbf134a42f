"""Which body of a group holds a point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry import rays
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.mesh import Mesh
from ..sources.curved_surfaces import CurvedSurfaces
from .group import AIR, BodyGroup

# Rays run along z after this shear, so that they do not run within the walls of bodies that stand in rows. It is only a
# precaution: `rays.crossings` counts a ray through an edge rightly, and `magnets/material.py` does without.
SHEAR = np.array([[1, 0, 0], [0, 1, 0], [0.0371, 0.0529, 1]])


class Windings(NamedTuple):
    """The pairs of a point and a body whose surface winds round it, and how many times it does."""

    points: np.ndarray
    bodies: np.ndarray
    counts: np.ndarray


def windings(surface: Mesh, owners: np.ndarray, points: np.ndarray) -> Windings:
    """Count the signed crossings of a ray from each point. `owners` has the body of each outward triangle.

    A sound body winds once round the points inside it. One whose parts overlap winds twice round some.
    """
    body_count = int(owners.max(initial=0)) + 1
    keys = [np.zeros(0, int)]
    signs = [np.zeros(0, int)]
    for point, triangle, faces_up in rays.crossings_above(surface.corners @ SHEAR, points @ SHEAR):
        keys.append(point * body_count + owners[triangle])
        signs.append(np.where(faces_up, 1, -1))
    pairs, pair_of_crossing = np.unique(np.concatenate(keys), return_inverse=True)
    counts = np.bincount(pair_of_crossing, np.concatenate(signs), len(pairs)).astype(int)
    point, body = np.divmod(pairs[counts > 0], body_count)
    return Windings(point, body, counts[counts > 0])


class CurvedHits(NamedTuple):
    """Pairs of a point and a curved item whose box holds it."""

    points: np.ndarray
    items: np.ndarray
    is_inside: np.ndarray
    is_on_surface: np.ndarray


def curved_hits(surfaces: CurvedSurfaces, points: np.ndarray) -> Iterator[CurvedHits]:
    """Yield, in batches, where the points lie with respect to the curved bodies close to them."""
    low, high = surfaces.boxes
    margin = surfaces.surface_tol[:, None]
    for point, item in overlapping(BoxTree(points, points), BoxTree(low - margin, high + margin)):
        in_shape = surfaces.in_shape_coordinates(item, points[point])
        surface_tol = surfaces.surface_tol[item] / surfaces.units[item]
        is_inside = np.empty(len(item), bool)
        is_on_surface = np.empty(len(item), bool)
        for shape, rows in surfaces.by_shape(item):
            # The height over a surface is the signed distance from it.
            is_inside[rows] = shape.height(in_shape[rows]) < 0
            is_on_surface[rows] = shape.on_surface(in_shape[rows], surface_tol[rows])
        yield CurvedHits(point, item, is_inside, is_on_surface)


def bodies_at(group: BodyGroup, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the body that holds each local point, or `AIR`; and which points lie on a surface, where that is moot."""
    bodies = np.full(len(points), AIR)
    is_on_surface = np.zeros(len(points), bool)
    for surfaces in group.surfaces:
        low, high = surfaces.bounds
        margin = surfaces.surface_tol.max()
        close = np.flatnonzero(((points >= low - margin) & (points <= high + margin)).all(axis=1))
        if not len(close):
            continue
        if isinstance(surfaces, CurvedSurfaces):
            for hits in curved_hits(surfaces, points[close]):
                bodies[close[hits.points[hits.is_inside]]] = surfaces.owners[hits.items[hits.is_inside]]
                is_on_surface[close[hits.points[hits.is_on_surface]]] = True
        else:
            assert group.faces and surfaces.mesh
            inside = windings(*group.faces.outer_surface(), points[close])
            bodies[close[inside.points]] = inside.bodies
            for point, _ in rays.touching(surfaces.mesh, points[close], surfaces.surface_tol[group.faces.labels]):
                is_on_surface[close[point]] = True
    return bodies, is_on_surface
