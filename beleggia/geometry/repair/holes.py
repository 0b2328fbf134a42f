"""Capping small holes.

The open edges are followed into loops. A planar loop is triangulated like any face, and another gets a fan about a new
vertex at its centre. A cap is a guess at what is missing, so a large hole is refused. Each loop is capped alone, so
the missing end of a tube gets two discs, and not a ring.
"""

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

# This is the largest hole, as a fraction of the area that is present in its piece. A missing side of a cube, at 1/5,
# is well over it.
LARGEST_HOLE = 0.08
# One missing triangle leaves no doubt, so it may be larger: a regular tetrahedron's is 33%. But a lone triangle, at
# 100%, is no hole.
LARGEST_TRIANGLE = 0.5


def capped(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and the triangles with those of the caps added, or raise an `OpenSurfaceError`."""
    piece = pieces_of(triangles)
    piece_areas = np.bincount(piece, length(area_vectors(points[triangles])))
    piece_area_at_vertex = np.zeros(len(points))
    piece_area_at_vertex[triangles] = piece_areas[piece, None]

    new_points: list[np.ndarray] = []
    caps, cap_areas = [], []
    for loop in _border_loops(Edges(triangles)):
        rim = points[loop]
        centre = rim.mean(axis=0)
        cap = _flat_cap(points, loop, inspection)
        if cap is None:
            cap = _fan(loop, len(points) + len(new_points))
            corners = _fan(rim, centre)
            new_points.append(centre)
        else:
            corners = points[cap]
        area = length(area_vectors(corners)).sum()
        _refuse_large_hole(len(loop), area / piece_area_at_vertex[loop[0]], centre, inspection)
        caps.append(cap)
        cap_areas.append(area)

    # What is missing could have bulged like a pyramid as high as the hole is wide.
    doubt = np.sum(np.power(cap_areas, 1.5)) / 3
    effect = f"which leaves the volume in doubt by about {inspection.volume_text(doubt, 2)}"
    inspection.note(len(caps), "capped", "hole", "holes", effect)
    return np.concatenate([points, np.reshape(new_points, (-1, 3))]), np.concatenate([triangles, *caps])


def _border_loops(edges: Edges) -> Iterator[np.ndarray]:
    """Yield the loops of open edges that have an edge of only one face. Any other is taken for a partition's rim.

    A hole's other edges may have three faces, where it lies beside an edge along which two parts touch.
    """
    on_border = edges.uses[edges.edge] == 1
    border_edges = set(map(frozenset, np.column_stack([edges.start, edges.end])[on_border].tolist()))
    for loop in _open_loops(edges):
        sides = np.column_stack([loop, np.roll(loop, -1)]).tolist()
        if any(frozenset(side) in border_edges for side in sides):
            yield loop


def _open_loops(edges: Edges) -> Iterator[np.ndarray]:
    """Yield simple loops of vertices along the open edges. They run against the faces beside them, as a cap must."""
    open_half_edges = edges.open
    one_for_each_edge = open_half_edges[np.unique(edges.edge[open_half_edges], return_index=True)[1]]
    starts = edges.start[one_for_each_edge].tolist()
    ends = edges.end[one_for_each_edge].tolist()
    # The faces may be wound wrongly, so an edge can be walked both ways. The way against its face is taken first, from
    # the end of the list.
    neighbours: dict[int, list[int]] = defaultdict(list)
    for start, end in zip(starts, ends, strict=True):
        neighbours[end].append(start)
        neighbours[start].insert(0, end)
    for vertex in list(neighbours):
        yield from _loops_from(vertex, neighbours)


def _loops_from(vertex: int, neighbours: dict[int, list[int]]) -> Iterator[np.ndarray]:
    """Walk from `vertex`, using up the edges in `neighbours`. Cut off a loop whenever the path meets itself."""
    path = [vertex]
    on_path = {vertex}
    while neighbours[path[-1]]:
        following = neighbours[path[-1]].pop()
        neighbours[following].remove(path[-1])
        if following in on_path:
            loop = []
            while path[-1] != following:
                loop.append(path.pop())
            on_path.difference_update(loop)
            yield np.array([*reversed(loop), following])
        else:
            path.append(following)
            on_path.add(following)


def _flat_cap(points: np.ndarray, loop: np.ndarray, inspection: Inspection) -> np.ndarray | None:
    """Return the triangles of the loop as a face, or None if it is not planar or crosses itself."""
    try:
        return triangulate(points, Polygons.regular(loop[None]), inspection.plain())
    except InputError:
        return None


def _fan(rim: np.ndarray, centre: np.ndarray | int) -> np.ndarray:
    """Return a triangle from each side of the rim to the centre. Both are indices, or both are coordinates."""
    return np.stack([rim, np.roll(rim, -1, axis=0), np.broadcast_to(centre, rim.shape)], axis=1)


def _refuse_large_hole(edge_count: int, area_fraction: float, centre: np.ndarray, inspection: Inspection) -> None:
    limit = LARGEST_TRIANGLE if edge_count == 3 else LARGEST_HOLE
    if area_fraction > limit:
        raise OpenSurfaceError(
            f"the surface must be closed, and only holes of up to {limit:.0%} of its area are capped: "
            f"the one of {edge_count} open edges near {inspection.place(centre)} has {area_fraction:.0%}"
        )
