"""The potentials g of one body, their errors, and the cutting of segments where g has a narrow bump.

g_i is the scalar potential of the body for a unit magnetization along axis i, so that N is the gradient of g. Unlike N,
it is finite and continuous everywhere.
"""

import numpy as np

from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.facets import Facets
from ..geometry.frame import EPSILON
from ..geometry.rays import segment_projections
from ..operators.source_field import SourceField
from ..tools.arrays import length
from .potentials import Potentials, Rule, Segments

# The multipole sum may take this share of an integral's error.
MULTIPOLE_BUDGET_SHARE = 0.3
# g is about a tenth of the body's size, which is about 1 in local units. So this turns an absolute error of g into a
# relative one.
SIZE_OVER_POTENTIAL = 10
# The terms of g have independent roundings, which add up to about this share of the root of their squares' sum.
ROUNDING_SHARE_OF_TERMS = 1 / 8
# An edge this much shorter than a segment can make a bump that the segment's nodes could miss.
TINY_EDGE = 1e-3
# It must lie within this share of the segment's length to do so.
CLOSE_TO_SEGMENT = 1e-2


def rounding_of_unit_potentials(body: Body) -> float:
    return EPSILON * max(body.local_size, ROUNDING_SHARE_OF_TERMS * body.term_size)


def unit_potentials(body: Body, backend: Backend, expected_points: int = 0, allowed_error: float = 0.0) -> Potentials:
    """Return g at points in the body's local coordinates. With no allowed error, it is always the direct sum."""
    tol = max(SIZE_OVER_POTENTIAL * allowed_error, EPSILON)
    field = SourceField([body.distribution], UNIT_POTENTIALS, backend, tol, expected_points)
    return Potentials.of_field(field, allowed_error, rounding_of_unit_potentials(body))


def unit_potentials_for(
    segments: Segments, body: Body, backend: Backend, allowed_error: float, rule: Rule
) -> Potentials:
    """Return g accurately enough for an integral along these segments by this rule."""
    total_gain = length(segments.matrices).max(axis=1).sum()
    points = len(segments.start) * rule.node_count()
    return unit_potentials(body, backend, points, MULTIPOLE_BUDGET_SHARE * allowed_error / total_gain)


def cut_at_tiny_edges(segments: Segments, facets: Facets) -> tuple[Segments, np.ndarray]:
    """Cut the segments where they pass a tiny edge of the faces. Return the pieces, and the segment of each."""
    segment, start = _cuts(segments, facets)
    is_last = np.append(segment[1:] != segment[:-1], True)
    end = np.where(is_last, 1, np.roll(start, -1))
    sides = (segments.end - segments.start)[segment]
    pieces = Segments(
        segments.start[segment] + start[:, None] * sides,
        segments.end[segment] - (1 - end)[:, None] * sides,
        segments.matrices[segment] * (end - start)[:, None, None],
    )
    return pieces, segment


def _cuts(segments: Segments, facets: Facets) -> tuple[np.ndarray, np.ndarray]:
    """Return, in order, the segment of each piece and the fraction of its length at which the piece starts."""
    lengths = length(segments.end - segments.start)
    cut_segments = [np.arange(len(lengths))]
    cut_fractions = [np.zeros(len(lengths))]
    long = np.flatnonzero(TINY_EDGE * lengths > facets.lengths.min())
    if not len(long):
        return cut_segments[0], cut_fractions[0]

    tiny = np.flatnonzero(facets.lengths < TINY_EDGE * lengths.max())
    corners = facets.points[facets.start[tiny]]
    ends = np.stack([segments.start[long], segments.end[long]], axis=1)
    around_segments = BoxTree.of_corners(ends, CLOSE_TO_SEGMENT * lengths[long, None])
    for corner, box in overlapping(BoxTree(corners, corners), around_segments):
        segment = long[box]
        fraction, distance = segment_projections(corners[corner] - ends[box, 0], ends[box, 1] - ends[box, 0])
        is_close = distance < CLOSE_TO_SEGMENT * lengths[segment]
        is_tiny = facets.lengths[tiny[corner]] < TINY_EDGE * lengths[segment]
        # The nodes crowd toward a segment's ends already.
        is_between_ends = np.abs(fraction - 0.5) < 0.5 - TINY_EDGE
        is_cut = is_close & is_tiny & is_between_ends
        cut_segments.append(segment[is_cut])
        cut_fractions.append(fraction[is_cut])

    segment = np.concatenate(cut_segments)
    fraction = np.concatenate(cut_fractions)
    # One cut serves all the edges within a tiny stretch of the segment.
    stretch = np.ceil(fraction / TINY_EDGE)
    _, kept = np.unique(np.column_stack([segment, stretch]), axis=0, return_index=True)
    return segment[kept], fraction[kept]
