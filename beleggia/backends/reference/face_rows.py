"""Writes faces and their edges into the table of the closed form. This is the twin of kernels/face_rows.h.

For each edge and channel, the *dyad* is the sum of density × outward over the faces of one cluster that meet there.
The first of their half-edges gets it, so that the edge's logarithm is taken only once.
"""

import numpy as np

from ...tools.arrays import expand_runs, length, normalised
from ..layouts import edge_layout, face_layout, width_of


def face_rows(
    first: int,
    last: int,
    points: np.ndarray,
    ends: np.ndarray,
    offsets: np.ndarray,
    measures: np.ndarray,
    face_of: np.ndarray,
    ring: np.ndarray,
    clusters: np.ndarray,
    faces: np.ndarray,
    places: np.ndarray,
    channels: int,
    out: np.ndarray,
) -> None:
    """Write the rows of each of `faces[first:last]` into `out`, from its offset in `places` on.

    `ends`, `face_of` and `ring` give each half-edge's two points, its face, and the next half-edge along the same edge.
    `offsets`, `measures` and `clusters` give each face's first half-edge, its own row without padding, and its cluster.
    """
    faces = faces[first:last]
    places = places[first:last]
    width = width_of(edge_layout(channels))
    padding = ((0, 0), (0, width - measures.shape[1]))
    out[places[:, None] + np.arange(width)] = np.pad(measures[faces], padding)

    def records_of(some_faces: np.ndarray) -> np.ndarray:
        return np.pad(measures[some_faces], padding).view(face_layout(channels))[:, 0]

    item, position = expand_runs(offsets[faces + 1] - offsets[faces])
    half_edges = offsets[faces[item]] + position
    starts = ends[half_edges, 0]
    sides = points[ends[half_edges, 1]] - points[starts]
    edges = np.zeros(len(half_edges), edge_layout(channels))
    edges["start"] = points[starts]
    edges["length"] = length(sides)
    edges["tangent"] = normalised(sides)
    edges["outward"] = normalised(np.cross(edges["tangent"], records_of(faces)["normal"][item]))
    edges["is_chained"] = (position > 0) & (starts == ends[half_edges - 1, 1])
    edges["has_dyad"] = 1

    # Each half-edge walks round its ring, starting with itself, and adds the part of every one in the same cluster.
    walking = np.arange(len(half_edges))
    other = half_edges
    while len(walking):
        in_cluster = clusters[face_of[other]] == clusters[face_of[half_edges[walking]]]
        edge = walking[in_cluster]
        partner = other[in_cluster]
        neighbour = records_of(face_of[partner])
        sense = np.where(ends[partner, 0] == starts[edge], 1, -1)[:, None]
        outward = sense * normalised(np.cross(edges["tangent"][edge], neighbour["normal"]))
        edges["dyad"][edge] += neighbour["densities"][:, :, None] * outward[:, None, :]
        edges["has_dyad"][edge[partner < half_edges[edge]]] = 0
        goes_on = ring[other] != half_edges[walking]
        walking = walking[goes_on]
        other = ring[other][goes_on]
    edges["dyad"][edges["has_dyad"] == 0] = 0

    edge_places = places[item] + width * (position + 1)
    out[edge_places[:, None] + np.arange(width)] = edges.view(float).reshape(-1, width)
