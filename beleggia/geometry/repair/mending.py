"""From a user's list of faces to a closed mesh wound outward, or to a refusal."""

from contextlib import suppress

import numpy as np

from ...tools.errors import InputError
from ..frame import OrientedBox
from ..inspection import Inspection, OpenSurfaceError, OverlapError, counted
from ..intersections import refuse_crossings
from ..mesh import Mesh, heights
from ..polygons import Polygons
from ..topology import Edges, group_rows, pieces_of, renumbered
from ..triangulation import triangulate
from .holes import capped
from .orientation import wound_outward
from .repeats import without_repeats
from .uniting import united
from .walls import without_walls
from .welding import split_at_junctions, weld_cracks

Surface = tuple[np.ndarray, np.ndarray]


def mend(points: np.ndarray, polygons: Polygons, inspection: Inspection) -> Mesh:
    if len(points) < 4 or OrientedBox.around(points).half.min() <= inspection.round_off:
        raise InputError("a body must have a volume; all its vertices lie in one plane")
    first, group = group_rows(points)
    if not inspection.source.wound:
        inspection.note(len(points) - len(first), "welded", "duplicate vertex", "duplicate vertices")
    separate = triangulate(points, polygons, inspection)
    triangles, earlier = first[group][separate], list(inspection.repairs)
    if not inspection.source.repair:
        return _solid(*closed(points, triangles, inspection), inspection)
    try:
        return _solid(*closed(points, triangles, inspection), inspection)
    except OverlapError:
        inspection.repairs = earlier
    # Parts that have vertices of their own are listed one after the other, which tells them apart once welded.
    piece = renumbered(pieces_of(separate))
    triangles = triangles[np.argsort(np.unique(piece, return_index=True)[1][piece], kind="stable")]
    points, triangles = united(*_closed_with_repeats(points, triangles, inspection), inspection)
    # The union's own slivers and seams are nothing that the user gave.
    return mend(points, Polygons.regular(triangles), inspection.plain(wound=True))


def _solid(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> Mesh:
    refuse_crossings(points[triangles], inspection)
    used, corners = np.unique(wound_outward(points, triangles, inspection), return_inverse=True)
    return Mesh(points[used], corners.reshape(-1, 3))


def closed(points: np.ndarray, given: np.ndarray, inspection: Inspection) -> Surface:
    triangles, edges = _welded(points, given, inspection, keep_repeats=False)
    if inspection.source.repair and edges.uses.min() == 1:
        points, triangles = capped(points, triangles, inspection)
        edges = Edges(triangles)
    if len(edges.open) and edges.uses.min() > 1:
        edges = Edges(triangles := without_walls(points, triangles, edges, inspection))
    if len(edges.open):
        loose = np.flatnonzero(edges.uses[edges.edge] == 1) if edges.uses.min() == 1 else edges.open
        count = len(np.unique(edges.edge[loose]))
        raise OpenSurfaceError(
            f"the surface must be closed: it has {counted(count, 'open edge', 'open edges')}, such as the one "
            f"from {inspection.place(points[edges.start[loose[0]]])} to {inspection.place(points[edges.end[loose[0]]])}"
        )
    return points, triangles


def _closed_with_repeats(points: np.ndarray, given: np.ndarray, inspection: Inspection) -> Surface:
    """Parts that overlap may share faces, and then each needs its own copy."""
    earlier = list(inspection.repairs)
    triangles, edges = _welded(points, given, inspection, keep_repeats=True)
    if not len(edges.open):
        return points, triangles
    if (edges.uses[edges.edge[edges.open]] == 1).all():
        with suppress(OpenSurfaceError):
            return capped(points, triangles, inspection)
    inspection.repairs = earlier
    return closed(points, given, inspection)


def _welded(
    points: np.ndarray, given: np.ndarray, inspection: Inspection, keep_repeats: bool
) -> tuple[np.ndarray, Edges]:
    """Close cracks with the least tolerance that does it. A surface that has no border is never welded."""

    def tidied(triangles: np.ndarray) -> np.ndarray:
        has_area = heights(points[triangles]) > inspection.round_off
        if not has_area.any():
            raise InputError("a body must have a volume; none of its faces has an area")
        inspection.note(int((~has_area).sum()), "dropped", "face of no area", "faces of no area")
        return triangles[has_area] if keep_repeats else without_repeats(points, triangles[has_area], inspection)

    earlier = list(inspection.repairs)
    edges = Edges(triangles := tidied(given))
    if not len(edges.open):
        return triangles, edges
    cracked = np.unique([edges.start[edges.open], edges.end[edges.open]])
    for reach in np.geomspace(4 * inspection.round_off, inspection.weld_distance, 5):
        inspection.repairs = list(earlier)
        welded = tidied(weld_cracks(points, given, cracked, reach, inspection))
        triangles = split_at_junctions(points, welded, reach, inspection)
        if len(triangles) > len(welded):
            triangles = tidied(triangles)
        if (edges := Edges(triangles)).uses.min() > 1:
            break
    return triangles, edges
