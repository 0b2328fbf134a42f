"""Closing cracks between triangles that should share an edge.

There are two kinds. Vertices that nearly coincide are welded into one. At a *T-junction*, a vertex lies on the edge of
a neighbour that does not have it, and that neighbour is split there. Only open edges are touched, so a thin feature of
a closed surface is safe. `points` never changes: a welded corner moves by taking another vertex's index.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...tools.arrays import length, offsets_of
from ..box_tree import BoxTree, overlapping
from ..inspection import Inspection
from ..mesh import area_vectors
from ..rays import segment_projections
from ..topology import Edges, connected


class _Junction(NamedTuple):
    """A vertex on the side of a triangle. Sorting these puts them in order round the triangle."""

    side: int
    along: float  # from 0 at the side's start to 1 at its end
    vertex: int


def neighbours(places: np.ndarray, reach: float) -> np.ndarray:
    """Return the pairs (2, n) of places that are within `reach` of each other."""
    pairs = [np.empty((2, 0), int)]
    for a, b in overlapping(BoxTree(places, places + reach)):
        is_close = length(places[a] - places[b]) <= reach
        pairs.append(np.stack([a, b])[:, is_close])
    return np.concatenate(pairs, axis=1)


def weld_cracks(
    points: np.ndarray, triangles: np.ndarray, open_vertices: np.ndarray, reach: float, inspection: Inspection
) -> np.ndarray:
    """Return the triangles, with each cluster of `open_vertices` within `reach` replaced by its first vertex.

    Clusters chain from neighbour to neighbour, so a corner may move by more than `reach`. The note gives the true move.
    """
    a, b = open_vertices[neighbours(points[open_vertices], reach)]
    replacement = connected(len(points), a, b)

    moves = length(points[replacement] - points)
    largest_move = moves.max() * inspection.frame.unit
    swept_volume = moves[triangles].mean(axis=1) @ length(area_vectors(points[triangles]))
    effect = f"moved by up to {largest_move:.2g}, and the volume by up to {inspection.volume_text(swept_volume, 2)}"
    inspection.note(int(np.count_nonzero(moves)), "welded", "nearby vertex", "nearby vertices", effect)
    return replacement[triangles]


def split_at_junctions(points: np.ndarray, triangles: np.ndarray, reach: float, inspection: Inspection) -> np.ndarray:
    """Divide each triangle that has another's vertex within `reach` of one of its open edges. The order is kept."""
    junctions = _junctions(points, triangles, reach)
    if not junctions:
        return triangles
    inspection.note(len(junctions), "split", "face at a T-junction", "faces at T-junctions")
    replacements = {index: _split(triangles[index].tolist(), sorted(junctions[index])) for index in junctions}

    counts = np.ones(len(triangles), int)
    counts[list(replacements)] = [len(fragments) for fragments in replacements.values()]
    offsets = offsets_of(counts)
    result = np.repeat(triangles, counts, axis=0)
    for index, fragments in replacements.items():
        result[offsets[index] : offsets[index + 1]] = fragments
    return result


def _junctions(points: np.ndarray, triangles: np.ndarray, reach: float) -> dict[int, list[_Junction]]:
    """Return the junctions of each triangle that has any, under the triangle's index."""
    edges = Edges(triangles)
    half_edges = edges.open
    if not len(half_edges):
        return {}
    ends = np.stack([edges.start[half_edges], edges.end[half_edges]], axis=1)
    vertices = np.unique(ends)
    vertex_tree = BoxTree(points[vertices], points[vertices])
    edge_tree = BoxTree.of_corners(points[ends], reach)

    junctions: dict[int, list[_Junction]] = defaultdict(list)
    for in_vertices, in_half_edges in overlapping(vertex_tree, edge_tree):
        vertex = vertices[in_vertices]
        triangle, side = np.divmod(half_edges[in_half_edges], 3)
        start = points[ends[in_half_edges, 0]]
        end = points[ends[in_half_edges, 1]]
        along, distance = segment_projections(points[vertex] - start, end - start)
        is_foreign = (triangles[triangle] != vertex[:, None]).all(axis=1)
        is_junction = is_foreign & (distance <= reach) & (along > 0) & (along < 1)
        for i in np.flatnonzero(is_junction).tolist():
            junctions[triangle[i]].append(_Junction(side[i], along[i], vertex[i]))
    return junctions


def _split(triangle: list[int], junctions: list[_Junction]) -> list[list[int]]:
    """Return the triangle's fragments. Each side in turn becomes a fan about the far corner of the one that has it."""
    fragments = [triangle]
    for side in range(3):
        start, end = triangle[side], triangle[(side + 1) % 3]
        chain = [start, *(junction.vertex for junction in junctions if junction.side == side), end]
        holder = next(fragment for fragment in fragments if start in fragment and end in fragment)
        fragments.remove(holder)
        far_corner = sum(holder) - start - end
        fragments += [[first, second, far_corner] for first, second in pairwise(chain)]
    return fragments
