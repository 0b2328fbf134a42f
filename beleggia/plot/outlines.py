"""The lines that show a body in a picture."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ..arrays import dot
from ..bodies.base import Body
from ..bodies.curved import CurvedBody
from ..bodies.cylinder import Cylinder
from ..bodies.mesh.topology import group_pairs
from ..bodies.polyhedron import Polyhedron
from ..bodies.sections import section_outline

MOST_EDGES = 400


def draw_section(ax: Any, body: Body, normal: int, level: float, shown: list[int]) -> None:
    point = body.frame.local(np.where(np.arange(3) == normal, level, body.centroid))
    if isinstance(body, Polyhedron):
        sides = [section_outline(body, point, np.eye(3)[normal], side) for side in (1, -1)]
        segments = body.frame.world(max(sides, key=len))[..., shown]
        ax.add_collection(
            LineCollection(list(segments), colors="black", linewidths=0.8, capstyle="round"), autolim=False
        )
        return
    assert isinstance(body, CurvedBody)
    low, high = body.local_bounds * 1.02
    places = np.tile(point, (300, 300, 1))
    places[..., shown] = np.stack(np.meshgrid(*np.linspace(low[shown], high[shown], 300).T), axis=-1)
    heights = body.local_height(places.reshape(-1, 3)).reshape(300, 300)
    if heights.min() < 0:
        ax.contour(
            *np.moveaxis(body.frame.world(places)[..., shown], 2, 0), heights, [0], colors="black", linewidths=0.8
        )


def wire_frame(body: Body) -> list[np.ndarray]:
    """Lines in space: a polyhedron's edges (the sharpest, if it has many), or rings on a curved body."""
    if isinstance(body, Polyhedron):
        facets = body.mesh.facets
        order, _, uses = group_pairs(facets.start, facets.end)
        last = order[np.cumsum(uses) - 1]
        first = order[np.cumsum(uses) - uses]
        flatness = dot(facets.normals[facets.face[first]], facets.normals[facets.face[last]])
        if len(first) > MOST_EDGES and np.sum(flatness < 0.9) < 12:
            # A smooth mesh has no edges to speak of: its contours show it.
            levels = np.linspace(body.local_bounds[0], body.local_bounds[1], 9)[1:-1]
            contours = [section_outline(body, level, axis) for level in levels for axis in np.eye(3)[[0, 2]]]
            return list(body.frame.world(np.concatenate(contours)))
        shown = first if len(first) <= MOST_EDGES else first[flatness < 0.9]
        return list(body.vertices[np.stack([facets.start[shown], facets.end[shown]], axis=1)])
    assert isinstance(body, CurvedBody)
    angles = np.linspace(0, 2 * np.pi, 97)
    ring = np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], axis=1)
    if isinstance(body, Cylinder):
        up = np.array([0, 0, 1])
        lines = [ring + up, ring - up, *(np.array([point - up, point + up]) for point in ring[:-1:24])]
    else:
        lines = [np.roll(ring, turn, axis=1) for turn in range(3)]
    return [body.frame.world(line * body.half @ body.orientation.T) for line in lines]
