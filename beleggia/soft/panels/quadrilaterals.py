"""A polyhedron's surface as quadrilaterals, with the sides toward which their nodes must crowd.

The mesh's triangles are first merged into flat facets. Each facet is then cut anew from its outline, into few and
well-shaped pieces. Wherever that fails or is not worth the time, the mesh's triangles themselves are the pieces.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.facets import Facets, coplanar_labels
from ...geometry.mesh import Mesh
from ...geometry.topology import Edges, renumbered, unclosed
from ...tools.arrays import dot, length
from .concave_facets import concave_pieces
from .convex_facets import convex_pieces
from .facet_outline import MOST_OUTLINE_SIDES, FacetOutline, outline_of
from .pieces import SHARP_BELOW_COSINE, Pieces, pieces_of_triangles
from .section_plane import SectionPlane
from .ties import without_round_off

# A body of so few facets can afford to take any bend of more than 3° for a sharp edge.
VERY_FEW_FACETS = 16
BENT_BELOW_COSINE = np.cos(np.radians(3))
# Facets that meet at 60.5° or less make a knife edge. The half degree keeps a triangular prism off the limit.
KNIFE_EDGE_COSINE = np.cos(np.radians(180 - 60.5))
# Facets are cut one at a time, which is slow. Among more than this many, those of one triangle stay as they are.
FEW_FACETS = 1000


class Quadrilaterals(NamedTuple):
    """The `Pieces` of all facets."""

    corners: np.ndarray  # (n, 4, 3)
    side_kinds: np.ndarray  # (n, 4)
    shell: np.ndarray  # the closed surface that each lies on
    converges_fully: bool  # true if every edge between facets counts as sharp, and none is a knife edge


def shells_of(mesh: Mesh) -> np.ndarray:
    """Return the closed surface that each triangle lies on."""
    shells = Edges(mesh.triangles).sheets()
    # Where parts meet along a loop of edges, their surfaces close only together, and so count as one.
    is_open = unclosed(mesh.triangles, shells)[shells]
    return renumbered(np.where(is_open, -1, shells))


def quadrilaterals(mesh: Mesh, surface_tol: float, plane: SectionPlane | None = None) -> Quadrilaterals:
    """Cut a mesh's facets into pieces. Convex facets are first cut along the plane."""
    # Far from the origin, the rounding of the vertices bends a facet by more than `mesh.facets` allows.
    facets = mesh.grouped(coplanar_labels(mesh.points, mesh.triangles, mesh.normals, mesh.areas, surface_tol))
    is_sharp, has_knife_edge = _sharp_half_edges(mesh, len(facets))
    shell_of_triangle = shells_of(mesh)

    pieces = []
    shells = []
    is_cut = np.zeros(len(facets), bool)
    cutter = _FacetCutter(facets, is_sharp, surface_tol, plane)
    has_several_triangles = np.bincount(facets.labels) > 1
    for facet in np.flatnonzero(has_several_triangles | (len(facets) <= FEW_FACETS)).tolist():
        a_triangle = facets.half_edge[facets.offsets[facet]] // 3
        for part in cutter.cut(facet):
            pieces.append(part)
            shells.append(np.full(len(part.corners), shell_of_triangle[a_triangle]))
            is_cut[facet] = True

    triangle_has_area = length(facets.area_vectors) > 0
    remaining = np.flatnonzero(~is_cut[facets.labels] & triangle_has_area)
    remaining_pieces, parent = pieces_of_triangles(mesh.corners[remaining], is_sharp.reshape(-1, 3)[remaining])
    pieces.append(remaining_pieces)
    shells.append(shell_of_triangle[remaining][parent])
    return Quadrilaterals(
        corners=np.concatenate([part.corners for part in pieces]),
        side_kinds=np.concatenate([part.side_kinds for part in pieces]),
        shell=np.concatenate(shells),
        converges_fully=bool(is_sharp[facets.half_edge].all() and not has_knife_edge),
    )


def _sharp_half_edges(mesh: Mesh, facet_count: int) -> tuple[np.ndarray, bool]:
    """Return whether side k of triangle i is sharp, at index 3 i + k; and whether there is a knife edge."""
    first, second = Edges(mesh.triangles).twins()
    cosines = dot(mesh.normals[first // 3], mesh.normals[second // 3])
    limit = SHARP_BELOW_COSINE if facet_count > VERY_FEW_FACETS else BENT_BELOW_COSINE
    # An edge where more than two triangles meet has no twins, and stays sharp.
    is_sharp = np.ones(3 * len(mesh.triangles), bool)
    is_sharp[first] = is_sharp[second] = cosines < limit
    return is_sharp, bool((cosines <= KNIFE_EDGE_COSINE).any())


class _CutShape(NamedTuple):
    """The pieces of an outline about its centre, or None if it cannot be cut; and the normal that they face along."""

    pieces: Pieces | None
    normal: np.ndarray


def _shape_key(outline: FacetOutline) -> bytes:
    """Return a key that two outlines share only if they have the same sides, in any order and either direction."""
    start = without_round_off(outline.start)
    end = without_round_off(outline.end)
    forward = np.column_stack([start, end, outline.is_sharp])
    backward = np.column_stack([end, start, outline.is_sharp])
    return np.unique(np.vstack([forward, backward]), axis=0).tobytes()


class _FacetCutter:
    """Cuts facets, and reuses the pieces for every facet that is a shifted copy of an earlier one, facing either way.

    The two faces of a thin plate have nearly the same potential. They must be cut alike, or no function would fit both.
    """

    def __init__(self, facets: Facets, is_sharp: np.ndarray, surface_tol: float, plane: SectionPlane | None) -> None:
        self._facets = facets
        self._is_sharp = is_sharp
        self._surface_tol = surface_tol
        self._plane = plane
        self._shapes: dict[bytes, _CutShape] = {}

    def cut(self, facet: int) -> list[Pieces]:
        """Return the pieces of each of the facet's parts, or nothing if any part cannot be cut."""
        facets = self._facets
        edges = slice(facets.offsets[facet], facets.offsets[facet + 1])
        is_sharp = self._is_sharp[facets.half_edge[edges]]
        outline = outline_of(
            facets.points, facets.start[edges], facets.end[edges], is_sharp, facets.normals[facet], self._surface_tol
        )
        parts = [outline] if self._plane is None else outline.parted_by(self._plane, self._surface_tol)
        attempts = [self._pieces(part) for part in parts]
        successes = [pieces for pieces in attempts if pieces is not None]
        return successes if len(successes) == len(parts) else []

    def _pieces(self, outline: FacetOutline) -> Pieces | None:
        centre = outline.start.mean(axis=0)
        centred = outline._replace(start=outline.start - centre, end=outline.end - centre)
        key = _shape_key(centred)
        if key not in self._shapes:
            self._shapes[key] = _CutShape(self._new_pieces(centred), outline.normal)
        pieces, normal = self._shapes[key]
        if pieces is None:
            return None
        if outline.normal @ normal <= 0:
            pieces = pieces.flipped()
        return Pieces(pieces.corners + centre, pieces.side_kinds)

    def _new_pieces(self, outline: FacetOutline) -> Pieces | None:
        if not 3 <= outline.side_count <= MOST_OUTLINE_SIDES:
            return None
        return convex_pieces(outline) if outline.is_convex(self._surface_tol) else concave_pieces(outline)
