"""Dropping partitions between parts that are given only once, so that an odd number of faces meet along their borders.

Parity cannot say what is inside such a surface. Instead the faces are taken to divide space into *compartments*, like
the bubbles of a foam. Each compartment is found to be solid or empty, and the faces between two of one kind go.
"""

import numpy as np

from ...tools.arrays import dot, normalised, offsets_of
from ..inspection import Inspection
from ..intersections import refuse_crossings
from ..mesh import cone_volumes
from ..topology import Edges, connected, renumbered


def without_partitions(points: np.ndarray, triangles: np.ndarray, edges: Edges, inspection: Inspection) -> np.ndarray:
    """Return the triangles that have the solid on one side only."""
    refuse_crossings(points[triangles], inspection)
    front, back = _compartments(points, triangles, edges)
    count = int(max(front.max(), back.max())) + 1
    of_triangles = cone_volumes(points[triangles])
    volumes = np.bincount(back, of_triangles, count) - np.bincount(front, of_triangles, count)
    # The space around a surface comes out with a negative volume.
    is_bounded = volumes > 0
    is_outside = ~is_bounded
    is_inside_out = is_outside[back].sum() > is_outside[front].sum()
    if is_inside_out:
        front, back = back, front

    # A compartment that has a face to the outside is solid. An enclosed one is a cavity if all its faces point into it:
    # here the input's winding is the only evidence, so the user is told what was decided.
    is_enclosed = is_bounded.copy()
    is_enclosed[front[is_outside[back]]] = False
    is_enclosed[back[is_outside[front]]] = False
    is_cavity = is_enclosed & (np.bincount(back, minlength=count) == 0)
    is_solid = is_bounded & ~is_cavity

    kept = is_solid[front] != is_solid[back]
    inspection.note(int((~kept).sum()), "dropped", "face between parts", "faces between parts")
    _note_enclosed(volumes[is_cavity], "empty", inspection)
    _note_enclosed(volumes[is_enclosed & is_solid], "solid", inspection)
    return triangles[kept]


def _note_enclosed(volumes: np.ndarray, reading: str, inspection: Inspection) -> None:
    effect = f"of volume {inspection.volume_text(volumes.sum())}"
    inspection.note(len(volumes), "took", f"enclosed space as {reading}", f"enclosed spaces as {reading}", effect)


def _compartments(points: np.ndarray, triangles: np.ndarray, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Label the compartment in front of each triangle, where its normal points, and the one behind it.

    The triangles at an edge stand like the pages of an open book. The sides of two pages that face each other bound the
    same compartment.
    """
    around = np.lexsort((_angles_about_edges(points, triangles, edges), edges.edge))
    offsets = offsets_of(edges.uses)
    next_around = np.arange(1, len(around) + 1)
    next_around[offsets[1:] - 1] = offsets[:-1]

    # Side 2t is the front of triangle t, and side 2t + 1 is its back, so `^ 1` gives the opposite side. A half-edge
    # that runs along its edge's axis has its front toward the larger angles.
    front_side = 2 * (np.arange(len(around)) // 3)
    toward_larger_angles = np.where(edges.start < edges.end, front_side, front_side + 1)[around]
    toward_smaller_angles = toward_larger_angles ^ 1
    label = renumbered(connected(2 * len(triangles), toward_larger_angles, toward_smaller_angles[next_around]))
    return label[::2], label[1::2]


def _angles_about_edges(points: np.ndarray, triangles: np.ndarray, edges: Edges) -> np.ndarray:
    """Return the angle of each half-edge's triangle about the edge, measured from the edge's first triangle.

    An edge's axis points from its vertex of lower index to the other.
    """
    tail = np.minimum(edges.start, edges.end)
    head = np.maximum(edges.start, edges.end)
    axis = normalised(points[head] - points[tail])
    far_corner = triangles[:, [2, 0, 1]].ravel()
    # Each of these is a quarter turn ahead of its triangle, which leaves the angles between them as they are.
    across = np.cross(axis, points[far_corner] - points[tail])
    first_half_edge = edges.order[offsets_of(edges.uses)[:-1]]
    reference = across[first_half_edge][edges.edge]
    return np.arctan2(dot(np.cross(reference, across), axis), dot(reference, across))
