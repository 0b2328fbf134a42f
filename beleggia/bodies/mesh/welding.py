"""Closing cracks: vertices that nearly coincide, and vertices that lie on a neighbour's edge."""

from collections import defaultdict

import numpy as np

from ...arrays import length
from .boxes import BoxTree, overlapping
from .rays import segment_projections
from .survey import Survey
from .topology import Edges, connected


def weld_cracks(points: np.ndarray, cracked: np.ndarray, reach: float, survey: Survey) -> np.ndarray:
    """For each vertex, the one that stands for it once those of `cracked` within `reach` of each other are one."""
    places = points[cracked]
    pairs = [np.empty((2, 0), int)]
    for a, b in overlapping(BoxTree(places, places + reach)):
        pairs.append(np.stack([a, b])[:, length(places[a] - places[b]) <= reach])
    standing = connected(len(points), *cracked[np.concatenate(pairs, axis=1)])
    moved = length(points[standing] - points)
    within = f"(moved by up to {moved.max() * survey.frame.unit:.2g})"
    survey.note(int(np.count_nonzero(moved)), "welded", f"nearby vertex {within}", f"nearby vertices {within}")
    return standing


def split_at_junctions(points: np.ndarray, triangles: np.ndarray, reach: float, survey: Survey) -> np.ndarray:
    """Divide each triangle that has another's vertex on one of its open edges."""
    edges = Edges(triangles)
    if not len(loose := edges.open):
        return triangles
    ends = np.stack([edges.start[loose], edges.end[loose]], axis=1)
    vertices = np.unique(ends)
    junctions: dict[int, list[tuple[int, float, int]]] = defaultdict(list)
    for v, e in overlapping(BoxTree(points[vertices], points[vertices]), BoxTree.of_corners(points[ends], reach)):
        vertex, start = vertices[v], points[ends[e, 0]]
        along, distance = segment_projections(points[vertex] - start, points[ends[e, 1]] - start)
        foreign = (triangles[loose[e] // 3] != vertex[:, None]).all(axis=1)
        on_edge = foreign & (distance <= reach) & (along > 0) & (along < 1)
        for half_edge, place, index in zip(loose[e][on_edge], along[on_edge], vertex[on_edge], strict=True):
            junctions[half_edge // 3].append((half_edge % 3, place, index))
    if not junctions:
        return triangles
    survey.note(len(junctions), "split", "face at a T-junction", "faces at T-junctions")
    pieces = [piece for index, found in junctions.items() for piece in _split(triangles[index].tolist(), sorted(found))]
    return np.concatenate([np.delete(triangles, list(junctions), axis=0), pieces])


def _split(triangle: list[int], junctions: list[tuple[int, float, int]]) -> list[list[int]]:
    pieces = [triangle]
    reached = list(triangle)
    for side, _, vertex in junctions:
        start, end = reached[side], triangle[(side + 1) % 3]
        piece = next(piece for piece in reversed(pieces) if start in piece and end in piece)
        pieces.append([vertex if corner == start else corner for corner in piece])
        piece[piece.index(end)] = reached[side] = vertex
    return pieces
