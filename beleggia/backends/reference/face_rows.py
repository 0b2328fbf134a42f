"""Packing faces and their edges into rows; see kernels/face_rows.h."""

import numpy as np

from ...tools.arrays import expand_runs, length, normalised
from ..layouts import edge_layout, width_of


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
    chosen: np.ndarray,
    places: np.ndarray,
    channels: int,
    out: np.ndarray,
) -> None:
    layout, faces, places = edge_layout(channels), chosen[first:last], places[first:last]
    width, normals, poles = width_of(layout), measures[:, 4:7], measures[:, 12:]
    out[places[:, None] + np.arange(width)] = np.pad(measures[faces], ((0, 0), (0, width - measures.shape[1])))

    item, position = expand_runs(offsets[faces + 1] - offsets[faces])
    own = offsets[faces[item]] + position
    edges = np.zeros(len(own), layout)
    sides = points[ends[own, 1]] - points[ends[own, 0]]
    edges["start"], edges["length"], edges["tangent"] = points[ends[own, 0]], length(sides), normalised(sides)
    edges["outward"] = normalised(np.cross(edges["tangent"], normals[faces[item]]))
    edges["chained"], edges["owns"] = (position > 0) & (ends[own, 0] == ends[own - 1, 1]), 1
    # Each half-edge walks round its ring, and takes the dyad of every one in its own cluster.
    walking, other = np.arange(len(own)), own
    while len(walking):
        joined = clusters[face_of[other]] == clusters[face_of[own[walking]]]
        edge, beside = walking[joined], other[joined]
        sense = np.where(ends[beside, 0] == ends[own[edge], 0], 1, -1)[:, None]
        outward = sense * normalised(np.cross(edges["tangent"][edge], normals[face_of[beside]]))
        edges["dyad"][edge] += poles[face_of[beside], :, None] * outward[:, None, :]
        edges["owns"][edge] *= own[edge] <= beside
        going_on = ring[other] != own[walking]
        walking, other = walking[going_on], ring[other][going_on]
    edges["dyad"] *= edges["owns"][:, None, None]
    out[(places[item] + width * (position + 1))[:, None] + np.arange(width)] = edges.view(float).reshape(-1, width)
