"""Walls between parts that are given once, so that three or more faces meet along their borders."""

import numpy as np

from ...tools.arrays import dot, normalised, offsets_of
from ..inspection import Inspection
from ..intersections import refuse_crossings
from ..mesh import cones
from ..topology import Edges, connected, renumbered


def without_walls(points: np.ndarray, triangles: np.ndarray, edges: Edges, inspection: Inspection) -> np.ndarray:
    """The faces that have the solid on one side only."""
    refuse_crossings(points[triangles], inspection)
    front, back = _rooms(points, triangles, edges)
    count, cone = int(max(front.max(), back.max())) + 1, cones(points[triangles])
    volumes = np.bincount(back, cone, count) - np.bincount(front, cone, count)
    # Seen from outside, a surface encloses a negative volume.
    solid = volumes > 0
    if (~solid[back]).sum() > (~solid[front]).sum():
        front, back = back, front
    # A room that no face is wound away from, and that does not reach the outside, is a cavity.
    enclosed = solid.copy()
    enclosed[front[~solid[back]]] = enclosed[back[~solid[front]]] = False
    hollow = enclosed & (np.bincount(back, minlength=count) == 0)
    solid &= ~hollow
    kept = solid[front] != solid[back]
    inspection.note(int((~kept).sum()), "dropped", "face between parts", "faces between parts")
    for rooms, reading in ((hollow, "empty"), (enclosed & solid, "solid")):
        effect = f"of volume {inspection.volume_text(volumes[rooms].sum())}"
        inspection.note(
            int(rooms.sum()), "took", f"enclosed space as {reading}", f"enclosed spaces as {reading}", effect
        )
    return triangles[kept]


def _rooms(points: np.ndarray, triangles: np.ndarray, edges: Edges) -> np.ndarray:
    """Labels (2, n) of the space before and behind each triangle. Faces next to each other round an edge share one."""
    forward = edges.start < edges.end
    low, high = np.minimum(edges.start, edges.end), np.maximum(edges.start, edges.end)
    axis = normalised(points[high] - points[low])
    across = np.cross(axis, points[triangles[:, [2, 0, 1]].ravel()] - points[low])
    starts = offsets_of(edges.uses)
    zero = across[edges.order[starts[:-1]]][edges.edge]
    around = np.lexsort((np.arctan2(dot(np.cross(zero, across), axis), dot(zero, across)), edges.edge))
    following = np.arange(1, len(around) + 1)
    following[starts[1:] - 1] = starts[:-1]
    # Side 2t is the front of triangle t. A forward half-edge has its front toward the larger angles.
    ahead = (2 * (np.arange(len(around)) // 3) + ~forward)[around]
    return renumbered(connected(2 * len(triangles), ahead, ahead[following] ^ 1)).reshape(-1, 2).T
