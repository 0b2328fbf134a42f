"""Closing cracks: vertices that nearly coincide, and vertices that lie on a neighbour's edge."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ...tools.arrays import length, offsets_of
from ..box_tree import BoxTree, overlapping
from ..inspection import Inspection
from ..mesh import area_vectors
from ..rays import segment_projections
from ..topology import Edges, connected


def neighbours(places: np.ndarray, reach: float) -> np.ndarray:
    """The pairs (2, n) of places within `reach` of each other."""
    pairs = [np.empty((2, 0), int)]
    for a, b in overlapping(BoxTree(places, places + reach)):
        pairs.append(np.stack([a, b])[:, length(places[a] - places[b]) <= reach])
    return np.concatenate(pairs, axis=1)


def weld_cracks(
    points: np.ndarray, triangles: np.ndarray, cracked: np.ndarray, reach: float, inspection: Inspection
) -> np.ndarray:
    """The triangles once the vertices of `cracked` that lie within `reach` of each other are one."""
    standing = connected(len(points), *cracked[neighbours(points[cracked], reach)])
    moved = length(points[standing] - points)
    swept = moved[triangles].mean(axis=1) @ length(area_vectors(points[triangles]))
    largest_move = moved.max() * inspection.frame.unit
    effect = f"moved by up to {largest_move:.2g}, and the volume by up to {inspection.volume_text(swept, 2)}"
    inspection.note(int(np.count_nonzero(moved)), "welded", "nearby vertex", "nearby vertices", effect)
    return standing[triangles]


def split_at_junctions(points: np.ndarray, triangles: np.ndarray, reach: float, inspection: Inspection) -> np.ndarray:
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
    inspection.note(len(junctions), "split", "face at a T-junction", "faces at T-junctions")
    pieces = {index: _split(triangles[index].tolist(), sorted(found)) for index, found in junctions.items()}
    counts = np.ones(len(triangles), int)
    counts[list(pieces)] = [len(own) for own in pieces.values()]
    result, offsets = np.repeat(triangles, counts, axis=0), offsets_of(counts)
    for index, own in pieces.items():
        result[offsets[index] : offsets[index + 1]] = own
    return result


def _split(triangle: list[int], junctions: list[tuple[int, float, int]]) -> list[list[int]]:
    """Each side in turn becomes a fan about the far corner of the piece that holds it."""
    pieces = [triangle]
    for side in range(3):
        start, end = triangle[side], triangle[(side + 1) % 3]
        chain = [start, *(vertex for on, _, vertex in junctions if on == side), end]
        holder = next(piece for piece in pieces if start in piece and end in piece)
        pieces.remove(holder)
        apex = sum(holder) - start - end
        pieces += [[one, other, apex] for one, other in pairwise(chain)]
    return pieces
