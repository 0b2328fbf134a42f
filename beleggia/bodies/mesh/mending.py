"""From a user's list of faces to a closed mesh wound outward, or to a refusal."""

import numpy as np

from ...errors import InputError
from ..frame import OrientedBox
from .geometry import Mesh, heights
from .intersections import refuse_crossings
from .orientation import wound_outward
from .polygons import Polygons
from .survey import Survey, counted
from .topology import Edges, connected, group_rows
from .triangulation import triangulate
from .welding import split_at_junctions, weld_cracks


def mend(points: np.ndarray, polygons: Polygons, survey: Survey) -> Mesh:
    if len(points) < 4 or OrientedBox.around(points).half.min() <= survey.round_off:
        raise InputError("a body must have a volume; all its vertices lie in one plane")
    first, group = group_rows(points)
    survey.note(len(points) - len(first), "welded", "duplicate vertex", "duplicate vertices")
    triangles = triangulate(points, Polygons(first[group][polygons.corners], polygons.counts), survey)
    triangles = _closed(points, triangles, survey)
    refuse_crossings(points[triangles], survey)
    triangles = wound_outward(points, triangles, survey)
    used, renumbered = np.unique(triangles, return_inverse=True)
    return Mesh(points[used], renumbered.reshape(-1, 3))


def _closed(points: np.ndarray, given: np.ndarray, survey: Survey) -> np.ndarray:
    """Close the surface with the least tolerance that does it. A surface that is closed already is never welded."""
    earlier = list(survey.repairs)
    edges = Edges(triangles := _tidied(points, given, survey))
    if not len(edges.open):
        return triangles
    cracked = np.unique(edges.start[edges.open].tolist() + edges.end[edges.open].tolist())
    for reach in np.geomspace(4 * survey.round_off, survey.leeway, 5):
        survey.repairs = list(earlier)
        triangles = _tidied(points, weld_cracks(points, cracked, reach, survey)[given], survey)
        triangles = split_at_junctions(points, triangles, reach, survey)
        if not len((edges := Edges(triangles)).open):
            return triangles
    start, end = points[edges.start[edges.open[0]]], points[edges.end[edges.open[0]]]
    raise InputError(
        f"the surface must be closed: it has {counted((edges.uses % 2).sum(), 'open edge', 'open edges')}, "
        f"such as the one from {survey.place(start)} to {survey.place(end)}"
    )


def _tidied(points: np.ndarray, triangles: np.ndarray, survey: Survey) -> np.ndarray:
    has_area = heights(points[triangles]) > survey.round_off
    if not has_area.any():
        raise InputError("a body must have a volume; none of its faces has an area")
    survey.note(int((~has_area).sum()), "dropped", "face of no area", "faces of no area")
    triangles = triangles[has_area]
    kept = _without_repeats(triangles, len(points))
    survey.note(len(triangles) - len(kept), "dropped", "repeated face", "repeated or shared faces")
    return triangles[kept]


def _without_repeats(triangles: np.ndarray, vertex_count: int) -> np.ndarray:
    """Indices to keep. A face given twice is either a repeat (one stays) or a wall between two parts (none does)."""
    first, group = group_rows(np.sort(triangles, axis=1))
    if len(first) == len(triangles):
        return np.arange(len(triangles))
    a, b, c = triangles.T
    net_winding = np.bincount(group, np.sign(b - a) * np.sign(c - b) * np.sign(a - c))
    part = connected(vertex_count, np.tile(a, 2), np.concatenate([b, c]))[a[first]]
    for stays in (net_winding != 0, np.ones(len(first), bool), np.bincount(group) % 2 == 1):
        # A part that would vanish altogether was only given twice.
        kept = first[stays | ~np.isin(part, part[stays])]
        if not len(Edges(triangles[kept]).open):
            return np.sort(kept)
    return np.sort(first)
