"""The union of closed shells that overlap, by manifold3d."""

from typing import Any

import numpy as np

from ...tools.arrays import equal_runs, offsets_of
from ..inspection import Inspection, OverlapError
from ..intersections import refuse_crossings
from ..mesh import cones
from ..topology import Edges, connected
from .orientation import agreeing, turned


def united(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """The points and triangles of the union. A shell wound against the largest, and within another, is its cavity."""
    from manifold3d import Manifold, OpType

    shells, inverted = _shells(points, triangles, inspection)
    volumes = np.array([shell.volume() for shell in shells])
    inverted ^= inverted[volumes.argmax()]
    boxes = np.array([shell.bounding_box() for shell in shells]) * np.repeat([1, -1], 3)
    solids = dict(enumerate(shells))
    for cavity in np.flatnonzero(inverted).tolist():
        around = np.flatnonzero(
            ~inverted & (volumes > volumes[cavity]) & (boxes <= boxes[cavity] + inspection.rounding_distance).all(1)
        )
        for host in around[np.argsort(volumes[around])].tolist():
            if (shells[cavity] - shells[host]).volume() <= inspection.rounding_distance * shells[cavity].surface_area():
                solids[host] -= solids.pop(cavity)
                break
    union = Manifold.batch_boolean(list(solids.values()), OpType.Add)
    shared = sum(solid.volume() for solid in solids.values()) - union.volume()
    volume = inspection.volume_text(union.volume())
    effect = f"the volume is {volume}, which is {inspection.volume_text(shared)} less than their sum"
    inspection.note(len(solids), "united", "part", "parts that overlap", effect)
    mesh = union.to_mesh64()
    return np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, np.int64)


def _shells(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[list[Any], np.ndarray]:
    """Each closed shell as a solid, and whether it was given wound inward."""
    from manifold3d import Manifold, ManifoldError, Mesh64

    edges = Edges(triangles)
    a, b = _paired(edges)
    shell, reverse = agreeing(edges, a, b, points, inspection)
    reverse ^= (np.bincount(shell, cones(points[turned(triangles, reverse)])) < 0)[shell]
    # Corner h is where half-edge h starts. Corners joined across the pairs make one vertex, so shells share none.
    after_a, after_b = a - a % 3 + (a + 1) % 3, b - b % 3 + (b + 1) % 3
    along = edges.start[a] == edges.start[b]
    theirs = np.concatenate([np.where(along, b, after_b), np.where(along, after_b, b)])
    corners = turned(connected(triangles.size, np.concatenate([a, after_a]), theirs).reshape(-1, 3), reverse)
    order, solids = np.argsort(shell, kind="stable"), []
    for run in equal_runs(shell[order]):
        used, own = np.unique(corners[order[run]], return_inverse=True)
        places, faces = points[edges.start[used]], own.reshape(-1, 3)
        refuse_crossings(places[faces], inspection)
        try:
            solids.append(Manifold(Mesh64(places, faces.astype(np.uint64))))
        except ManifoldError:
            place = inspection.place(places[0])
            raise OverlapError(f"parts that overlap must each be a solid; the one at {place} is not") from None
    return solids, np.bincount(shell, reverse) > np.bincount(shell) / 2


def _paired(edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of half-edges. Where parts share an edge, those of one part are next to each other in the list of faces."""
    balanced = (edges.imbalance == 0)[edges.edge]
    order = np.lexsort((balanced & (edges.start < edges.end), edges.edge))
    edge = edges.edge[order]
    position, half = np.arange(len(order)) - offsets_of(edges.uses)[edge], edges.uses[edge] // 2
    leads = np.flatnonzero(np.where(balanced[order], position < half, position % 2 == 0))
    return order[leads], order[leads + np.where(balanced[order], half, 1)[leads]]
