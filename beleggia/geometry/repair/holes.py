"""Capping small holes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...tools.arrays import length
from ...tools.errors import InputError
from ..inspection import Inspection, OpenSurfaceError
from ..mesh import area_vectors
from ..polygons import Polygons
from ..topology import Edges, pieces_of
from ..triangulation import triangulate

# The largest hole, as a fraction of the area of its part. One missing triangle leaves no doubt, so it may be larger.
LARGEST_HOLE = 0.08
LARGEST_TRIANGLE = 0.5


def capped(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """The points and the triangles, with those of the caps added."""
    piece = pieces_of(triangles)
    area_at = np.zeros(len(points))
    area_at[triangles] = np.bincount(piece, length(area_vectors(points[triangles])))[piece, None]
    centres: list[np.ndarray] = []
    caps, areas = [], []
    for loop in _borders(Edges(triangles)):
        rim = points[loop]
        centre = rim.mean(axis=0)
        cap = _flat_cap(points, loop, inspection)
        if cap is None:
            corners = np.stack([rim, np.roll(rim, -1, axis=0), 0 * rim + centre], axis=1)
            cap = np.stack([loop, np.roll(loop, -1), 0 * loop + len(points) + len(centres)], axis=1)
            centres.append(centre)
        else:
            corners = points[cap]
        caps.append(cap)
        areas.append(length(area_vectors(corners)).sum())
        if (share := areas[-1] / area_at[loop[0]]) > (LARGEST_TRIANGLE if len(loop) == 3 else LARGEST_HOLE):
            raise OpenSurfaceError(
                f"the surface must be closed, and only holes of up to {LARGEST_HOLE:.0%} of its area are capped: "
                f"the one of {len(loop)} open edges near {inspection.place(centre)} has {share:.0%}"
            )
    # What is missing could have bulged by about the hole's width.
    effect = f"which leaves the volume in doubt by about {inspection.volume_text(np.sum(np.power(areas, 1.5)) / 3, 2)}"
    inspection.note(len(caps), "capped", "hole", "holes", effect)
    return np.concatenate([points, np.reshape(centres, (-1, 3))]), np.concatenate([triangles, *caps])


def _borders(edges: Edges) -> Iterator[np.ndarray]:
    """Simple loops of vertices along the open edges, each running against the faces beside it."""
    loose = edges.open[np.unique(edges.edge[edges.open], return_index=True)[1]]
    onward: dict[int, list[int]] = defaultdict(list)
    for start, end in zip(edges.start[loose].tolist(), edges.end[loose].tolist(), strict=True):
        # The way against a face is taken first.
        onward[end].append(start)
        onward[start].insert(0, end)
    for first in list(onward):
        path = {first: None}
        while onward[here := next(reversed(path))]:
            onward[following := onward[here].pop()].remove(here)
            if following in path:
                loop = [following]
                while next(reversed(path)) != following:
                    loop.append(path.popitem()[0])
                yield np.array(loop[::-1])
            else:
                path[following] = None


def _flat_cap(points: np.ndarray, loop: np.ndarray, inspection: Inspection) -> np.ndarray | None:
    try:
        return triangulate(points, Polygons.regular(loop[None]), inspection.plain())
    except InputError:
        return None
