"""The outline of a flat facet, which does not depend on how the mesh cut that facet into triangles."""

from typing import NamedTuple

import numpy as np

from ...tools.arrays import dot, length, normalised
from .section_plane import SectionPlane

# The work on an outline grows as the square of its number of sides. A facet with more keeps the mesh's triangles.
MOST_OUTLINE_SIDES = 2000


class FacetOutline(NamedTuple):
    """The sides of a facet and of its holes, in any order. Seen from outside, the facet lies to the left of each."""

    start: np.ndarray  # (sides, 3)
    end: np.ndarray
    is_sharp: np.ndarray  # whether the side is a sharp edge of the body
    normal: np.ndarray  # the facet's, outward

    @property
    def side_count(self) -> int:
        return len(self.start)

    def outward_normals(self) -> np.ndarray:
        """Return the unit vector across each side, within the facet's plane."""
        return normalised(np.cross(self.end - self.start, self.normal))

    def is_convex(self, surface_tol: float) -> bool:
        outward = self.outward_normals()
        # Entry (i, j) is how far corner i lies outside side j.
        excesses = self.start @ outward.T - dot(self.start, outward)
        return excesses.max() <= surface_tol

    def parted_by(self, plane: SectionPlane, surface_tol: float) -> list["FacetOutline"]:
        """Return the parts beyond and behind a plane that crosses a convex facet; or else only the outline itself."""
        heights = plane.heights(np.array([self.start, self.end]), surface_tol)
        is_crossed = heights.min() < 0 < heights.max()
        if not is_crossed or self.side_count > MOST_OUTLINE_SIDES or not self.is_convex(surface_tol):
            return [self]
        drops = heights[0] - heights[1]
        shares = heights[0] / np.where(drops == 0, 1, drops)
        crossings = self.start + (self.end - self.start) * shares[:, None]
        return [self._part(heights > 0, crossings), self._part(heights < 0, crossings)]

    def _part(self, is_kept: np.ndarray, crossings: np.ndarray) -> "FacetOutline":
        """Keep the ends `is_kept` (2, sides) of the sides, move the others to the `crossings`, and close the gap."""
        keeps_start, keeps_end = is_kept
        remains = keeps_start | keeps_end
        starts = np.where(keeps_start[:, None], self.start, crossings)[remains]
        ends = np.where(keeps_end[:, None], self.end, crossings)[remains]
        exit_point = crossings[keeps_start & ~keeps_end]
        entry_point = crossings[keeps_end & ~keeps_start]
        is_sharp = np.append(self.is_sharp[remains], False)
        return FacetOutline(np.vstack([starts, exit_point]), np.vstack([ends, entry_point]), is_sharp, self.normal)


def outline_of(
    points: np.ndarray, start: np.ndarray, end: np.ndarray, is_sharp: np.ndarray, normal: np.ndarray, surface_tol: float
) -> FacetOutline:
    """Return the outline whose edges run from `points[start]` to `points[end]`. Edges in one line become one side."""
    # The order of the vertices, unlike that of the triangles, is the same however the body was turned.
    by_vertex = np.lexsort([end, start])
    start = start[by_vertex]
    end = end[by_vertex]
    is_sharp = is_sharp[by_vertex]
    # Where an outline touches itself, two edges start at one vertex, and neither is known to be the next.
    touches_itself = len(np.unique(start)) < len(start)
    if len(start) > 4 and not touches_itself:
        first_edges, last_edges, is_sharp = _straight_runs(points, start, end, is_sharp, surface_tol)
        start = start[first_edges]
        end = end[last_edges]
    return FacetOutline(points[start], points[end], is_sharp, normal)


def _straight_runs(
    points: np.ndarray, start: np.ndarray, end: np.ndarray, is_sharp: np.ndarray, surface_tol: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first and the last edge of each run of edges in one line, and whether any of its edges is sharp.

    `start` must be ascending.
    """
    following = np.searchsorted(start, end)
    edges = points[end] - points[start]
    next_edges = edges[following]
    # This asks that the vertex between two edges be within `surface_tol` of their chord.
    runs_on = length(np.cross(edges, next_edges)) <= surface_tol * length(edges + next_edges)
    runs_on &= dot(edges, next_edges) > 0

    is_first = np.ones(len(start), bool)
    is_first[following[runs_on]] = False
    first_edges = np.flatnonzero(is_first)
    last_edges = first_edges
    has_sharp_edge = is_sharp[first_edges]
    while runs_on[last_edges].any():
        last_edges = np.where(runs_on[last_edges], following[last_edges], last_edges)
        has_sharp_edge |= is_sharp[last_edges]
    return first_edges, last_edges, has_sharp_edge
