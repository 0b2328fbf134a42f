"""Replacing shells that overlap by their union.

The library manifold3d does the Boolean operations. It takes one valid solid at a time, so the work here is to take the
triangles apart into shells, and to decide which of these are cavities. A cavity is a shell that is wound against the
largest one, and lies within another.
"""

from typing import Any

import numpy as np

from ...tools.arrays import equal_runs, offsets_of
from ..inspection import Inspection, OverlapError
from ..intersections import refuse_crossings
from ..mesh import cone_volumes
from ..topology import Edges, connected, holds_for_most
from .orientation import consistent_sheets, reversed_where

# This stands for `manifold3d.Manifold`. That library is imported only when it is needed.
Solid = Any


def united(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and the triangles of the union."""
    from manifold3d import Manifold, OpType

    shells, was_inward = _shells(points, triangles, inspection)
    parts = _with_cavities_cut(shells, was_inward, inspection.rounding_distance)
    union = Manifold.batch_boolean(parts, OpType.Add)

    volume = inspection.volume_text(union.volume())
    shared_volume = inspection.volume_text(sum(part.volume() for part in parts) - union.volume())
    effect = f"the volume is {volume}, which is {shared_volume} less than their sum"
    inspection.note(len(parts), "united", "part", "parts that overlap", effect)
    mesh = union.to_mesh64()
    return np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, np.int64)


def _with_cavities_cut(shells: list[Solid], was_inward: np.ndarray, margin: float) -> list[Solid]:
    """Subtract each cavity from the smallest shell that holds it, to within `margin`. Other shells are solid parts."""
    volumes = np.array([shell.volume() for shell in shells])
    is_inverted = was_inward != was_inward[volumes.argmax()]
    boxes = np.array([shell.bounding_box() for shell in shells])
    low, high = boxes[:, :3], boxes[:, 3:]
    parts = dict(enumerate(shells))
    for cavity in np.flatnonzero(is_inverted).tolist():
        box_holds_cavity = ((low <= low[cavity] + margin) & (high >= high[cavity] - margin)).all(axis=1)
        hosts = np.flatnonzero(~is_inverted & (volumes > volumes[cavity]) & box_holds_cavity)
        for host in hosts[np.argsort(volumes[hosts])].tolist():
            volume_outside_host = (shells[cavity] - shells[host]).volume()
            if volume_outside_host <= margin * shells[cavity].surface_area():
                parts[host] -= parts.pop(cavity)
                break
    return list(parts.values())


def _shells(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[list[Solid], np.ndarray]:
    """Return each shell as a solid, and whether most of it was wound inward in the input."""
    edges = Edges(triangles)
    a, b = _paired_half_edges(edges)
    shell, reverse = consistent_sheets(edges, a, b, points, inspection)
    volumes = np.bincount(shell, cone_volumes(points[reversed_where(triangles, reverse)]))
    reverse ^= (volumes < 0)[shell]

    separated = reversed_where(_separate_vertices(edges, a, b), reverse)
    order = np.argsort(shell, kind="stable")
    solids = []
    for run in equal_runs(shell[order]):
        half_edges, new_indices = np.unique(separated[order[run]], return_inverse=True)
        solids.append(_solid(points[edges.start[half_edges]], new_indices.reshape(-1, 3), inspection))
    return solids, holds_for_most(shell, reverse)


def _paired_half_edges(edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Pair up all half-edges, so that those of one part go together where parts share an edge.

    This relies on the faces being listed part after part. Along an edge that is used equally often in both directions,
    the i-th use in one direction goes with the i-th in the other. Along any other edge, consecutive uses go together.
    """
    is_balanced = (edges.imbalance == 0)[edges.edge]
    # The half-edges are sorted by edge and, if it is balanced, by direction. Otherwise they keep their order.
    order = np.lexsort((is_balanced & (edges.start < edges.end), edges.edge))
    edge = edges.edge[order]
    is_balanced = is_balanced[order]
    position = np.arange(len(order)) - offsets_of(edges.uses)[edge]
    pair_count = edges.uses[edge] // 2
    first = np.flatnonzero(np.where(is_balanced, position < pair_count, position % 2 == 0))
    step_to_partner = np.where(is_balanced, pair_count, 1)
    return order[first], order[first + step_to_partner[first]]


def _separate_vertices(edges: Edges, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the triangles with new vertices, which they share only across the paired half-edges a[i] and b[i].

    So no two shells share a vertex. Corner h is where half-edge h starts, and a new vertex is its first corner's h.
    """
    end_of_a = a - a % 3 + (a + 1) % 3
    end_of_b = b - b % 3 + (b + 1) % 3
    same_direction = edges.start[a] == edges.start[b]
    at_start_of_a = np.where(same_direction, b, end_of_b)
    at_end_of_a = np.where(same_direction, end_of_b, b)
    vertex = connected(len(edges.start), np.concatenate([a, end_of_a]), np.concatenate([at_start_of_a, at_end_of_a]))
    return vertex.reshape(-1, 3)


def _solid(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> Solid:
    from manifold3d import Manifold, ManifoldError, Mesh64

    refuse_crossings(points[triangles], inspection)
    try:
        return Manifold(Mesh64(points, triangles.astype(np.uint64)))
    except ManifoldError:
        place = inspection.place(points[0])
        raise OverlapError(f"parts that overlap must each be a solid; the one at {place} is not") from None
