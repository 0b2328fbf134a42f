"""The order of the steps that lead from a user's faces to a closed mesh wound outward, or to a refusal.

Some steps are attempts, which may be given up for another. The notes of an attempt that is given up are taken back, by
restoring `inspection.repairs`.
"""

from contextlib import suppress
from typing import NoReturn

import numpy as np

from ...tools.errors import InputError
from ..frame import OrientedBox
from ..inspection import Inspection, OpenSurfaceError, OverlapError, counted
from ..intersections import refuse_crossings
from ..mesh import Mesh, least_heights
from ..polygons import Polygons
from ..topology import Edges, group_rows, pieces_of
from ..triangulation import triangulate
from .holes import capped
from .orientation import wound_outward
from .partitions import without_partitions
from .repeats import without_repeats
from .uniting import united
from .welding import split_at_junctions, weld_cracks

# Welding tries this many distances, in equal ratios from a few round-offs up to the weld distance. More attempts would
# stop closer to the least distance that closes the surface, but each one sorts all the edges again.
WELD_ATTEMPTS = 5
FIRST_WELD_IN_ROUND_OFFS = 4


def mend(points: np.ndarray, polygons: Polygons, inspection: Inspection) -> Mesh:
    """Return the mesh of the solid that the polygons bound, or raise an `InputError` that says why there is none."""
    if len(points) < 4 or OrientedBox.around(points).half.min() <= inspection.round_off:
        raise InputError("a body must have a volume; all its vertices lie in one plane")
    first_copy, group = group_rows(points)
    if not inspection.mesh_origin.wound:
        inspection.note(len(points) - len(first_copy), "welded", "duplicate vertex", "duplicate vertices")
    unwelded = triangulate(points, polygons, inspection)
    triangles = first_copy[group][unwelded]

    earlier_repairs = list(inspection.repairs)
    try:
        return _outward_mesh(*closed(points, triangles, inspection), inspection)
    except OverlapError:
        if not inspection.mesh_origin.repair:
            raise
    inspection.repairs = earlier_repairs
    return _mesh_of_union(points, triangles[_order_by_piece(unwelded)], inspection)


def closed(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """Return points and triangles in which every edge has an even number of faces, or raise an `OpenSurfaceError`."""
    triangles, edges = _welded(points, triangles, inspection, keep_repeats=False)
    if inspection.mesh_origin.repair and edges.has_border:
        points, triangles = capped(points, triangles, inspection)
        edges = Edges(triangles)
    if len(edges.open) and not edges.has_border:
        # Three faces, or another odd number, meet at some edges.
        triangles = without_partitions(points, triangles, edges, inspection)
        edges = Edges(triangles)
    if len(edges.open):
        _refuse_open(points, edges, inspection)
    return points, triangles


def _refuse_open(points: np.ndarray, edges: Edges, inspection: Inspection) -> NoReturn:
    half_edges = np.flatnonzero(edges.uses[edges.edge] == 1) if edges.has_border else edges.open
    count = len(np.unique(edges.edge[half_edges]))
    start = inspection.place(points[edges.start[half_edges[0]]])
    end = inspection.place(points[edges.end[half_edges[0]]])
    raise OpenSurfaceError(
        f"the surface must be closed: it has {counted(count, 'open edge', 'open edges')}, such as the one "
        f"from {start} to {end}"
    )


def _outward_mesh(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> Mesh:
    """Finish a closed surface: check it for crossings, wind it outward, and drop the vertices that are not used."""
    refuse_crossings(points[triangles], inspection)
    triangles = wound_outward(points, triangles, inspection)
    used, new_indices = np.unique(triangles, return_inverse=True)
    return Mesh(points[used], new_indices.reshape(-1, 3))


def _welded(
    points: np.ndarray, triangles: np.ndarray, inspection: Inspection, keep_repeats: bool
) -> tuple[np.ndarray, Edges]:
    """Close cracks with the least distance that does it. A surface that has no open edge is never welded."""
    earlier_repairs = list(inspection.repairs)
    result = _without_surplus(points, triangles, inspection, keep_repeats)
    edges = Edges(result)
    if not len(edges.open):
        return result, edges

    open_vertices = np.unique([edges.start[edges.open], edges.end[edges.open]])
    first_reach = FIRST_WELD_IN_ROUND_OFFS * inspection.round_off
    for reach in np.geomspace(first_reach, inspection.weld_distance, WELD_ATTEMPTS):
        inspection.repairs = list(earlier_repairs)
        welded = weld_cracks(points, triangles, open_vertices, reach, inspection)
        welded = _without_surplus(points, welded, inspection, keep_repeats)
        result = split_at_junctions(points, welded, reach, inspection)
        if len(result) > len(welded):
            result = _without_surplus(points, result, inspection, keep_repeats)
        edges = Edges(result)
        if not edges.has_border:
            break
    return result, edges


def _without_surplus(
    points: np.ndarray, triangles: np.ndarray, inspection: Inspection, keep_repeats: bool
) -> np.ndarray:
    """Drop the triangles that have no area and, unless `keep_repeats`, those that repeat another."""
    has_area = least_heights(points[triangles]) > inspection.round_off
    if not has_area.any():
        raise InputError("a body must have a volume; none of its faces has an area")
    inspection.note(int((~has_area).sum()), "dropped", "face of no area", "faces of no area")
    return triangles[has_area] if keep_repeats else without_repeats(points, triangles[has_area], inspection)


def _order_by_piece(unwelded: np.ndarray) -> np.ndarray:
    """Return an order of the triangles that lists one piece after another, as they first appear.

    Parts that were given with vertices of their own are separate pieces. Once they are welded, only this order lets
    uniting.py tell them apart along the edges that they share.
    """
    _, first_triangle, piece = np.unique(pieces_of(unwelded), return_index=True, return_inverse=True)
    return np.argsort(first_triangle[piece], kind="stable")


def _mesh_of_union(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> Mesh:
    points, triangles = _closed_with_repeats(points, triangles, inspection)
    points, triangles = united(points, triangles, inspection)
    # The union has slivers and seams of its own. The user gave none of them, so mending them is not reported.
    return mend(points, Polygons.regular(triangles), inspection.plain(wound=True))


def _closed_with_repeats(
    points: np.ndarray, triangles: np.ndarray, inspection: Inspection
) -> tuple[np.ndarray, np.ndarray]:
    """Close the surface like `closed`, but keep repeated faces if that works.

    Parts that overlap may share faces, and then each part needs its own copy.
    """
    earlier_repairs = list(inspection.repairs)
    welded, edges = _welded(points, triangles, inspection, keep_repeats=True)
    if not len(edges.open):
        return points, welded
    has_only_holes = (edges.uses[edges.edge[edges.open]] == 1).all()
    if has_only_holes:
        with suppress(OpenSurfaceError):
            return capped(points, welded, inspection)
    inspection.repairs = earlier_repairs
    return closed(points, triangles, inspection)
