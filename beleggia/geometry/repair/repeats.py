"""Faces that are given more than once: mere repeats, of which one stays, and walls between parts, which go."""

import numpy as np

from .. import rays
from ..inspection import Inspection, OverlapError, counted
from ..mesh import Mesh, cones
from ..topology import Edges, group_rows, pieces_of
from .layers import WITHIN


def without_repeats(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    first, group = group_rows(np.sort(triangles, axis=1))
    if len(first) == len(triangles):
        return triangles
    a, b, c = triangles.T
    winding = np.sign(b - a) * np.sign(c - b) * np.sign(a - c)
    net, copies = np.bincount(group, winding).astype(int), np.bincount(group)
    # Of each face, a copy that is wound as most of them are.
    agreeing = np.flatnonzero(winding * net[group] > 0)[::-1]
    first[group[agreeing]] = agreeing
    order = np.argsort(first)
    faces, net, copies = triangles[first[order]], np.abs(net[order]), copies[order]
    if inspection.source.wound:
        # Solids that overlap keep their copies, and are found out later.
        if not Edges(once := faces[net > 0]).imbalance.any():
            return once
        if not Edges(triangles).imbalance.any():
            return np.repeat(faces, net, axis=0)
    kept = faces[_staying(points, faces, net, copies, inspection)]
    inspection.note(len(triangles) - len(kept), "dropped", "repeated face", "repeated or shared faces")
    return kept


def _staying(
    points: np.ndarray, faces: np.ndarray, net: np.ndarray, copies: np.ndarray, inspection: Inspection
) -> np.ndarray:
    """The first reading that closes the surface: opposite copies cancel; none do; or any two do."""
    piece = pieces_of(faces)
    # A shell given twice, and not wound as a cavity, may be a cavity and the core that fills it.
    volumes = np.bincount(piece, cones(points[faces]))
    twice = (np.bincount(piece, copies % 2) == 0) & (volumes * volumes[np.abs(volumes).argmax()] > 0)
    everything = np.ones(len(faces), bool)
    for stays in ((net > 0) & ~twice[piece], everything, copies % 2 == 1):
        if len(Edges(faces[stays]).open):
            continue
        # A wall has the solid on both sides. What cancels elsewhere is a part given twice, or a fin.
        outside = ~stays
        if stays.any() and outside.any():
            outside[~stays] = ~rays.inside(Mesh(points, faces[stays]), WITHIN @ points[faces[~stays]])
        restored = _closed_among(faces, outside) | (outside & ~np.isin(piece, piece[stays]))
        if len(Edges(faces[stays | restored]).open):
            continue
        if (shared := outside & ~restored & (net > 0)).any():
            raise OverlapError(
                f"parts must not overlap: they share {counted(shared.sum(), 'outer face', 'outer faces')}, "
                f"one at {inspection.place(points[faces[shared.argmax()]].mean(axis=0))}"
            )
        return stays | restored
    return everything


def _closed_among(faces: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Which of the chosen faces make closed surfaces by themselves."""
    piece, closed = pieces_of(faces[chosen]), chosen.copy()
    closed[chosen] = ~np.isin(piece, piece[Edges(faces[chosen]).open // 3])
    return closed
