"""Graded flat panels from the quadrilaterals of a polyhedron.

A quadrilateral with the corners a, b, c and d is the bilinear surface

    point(u, v) = a + (b - a) u + (d - a) v + twist u v,        twist = (c - d) - (b - a).

A panel's parameters s and t must start at the sides toward which its nodes crowd. So a quadrilateral gives one, two or
four panels, each of which starts at one of its corners. This one has sharp edges (#) on three sides:

         side 2
    d-------+-------c
    #       |       #
    # t     |     t #        Side 3 is u = 0, and side 1 is u = 1.
    # ^     |     ^ #        Side 0 is v = 0, and side 2 is v = 1.
    # +-> s | s <-+ #
    a###############b
         side 0
"""

from dataclasses import replace

import numpy as np

from ...backends.layouts import PANEL
from ...geometry.mesh import sides_of
from ...tools.arrays import length
from .grading import from_sharp_ends, grade_sides
from .panel_layout import FULL_CONVERGENCE_ORDER, PanelLayout
from .pieces import EDGE, SMOOTH
from .quadrilaterals import Quadrilaterals
from .ties import without_round_off

# These are the sides at the two ends of u, and of v.
SIDES_ENDING_U = [3, 1]
SIDES_ENDING_V = [0, 2]
# Toward a plate's corners the grading reaches down only to its width over this, and not to its thickness. Little of the
# surface lies there, so finer nodes would cost more than they gain.
WIDTH_OVER_CORNER_SCALE = 30
# The error falls more slowly with knife edges or with bends toward which no nodes crowd, and slowest without grading.
REDUCED_CONVERGENCE_ORDER = 3.0
UNGRADED_CONVERGENCE_ORDER = 2.0


def flat_layout(surface: Quadrilaterals, thickness: float, width: float) -> PanelLayout:
    """Return panels that are graded for a body of this thickness and width."""
    is_sharp = surface.side_kinds != SMOOTH
    along_u = from_sharp_ends(is_sharp[:, SIDES_ENDING_U])
    along_v = from_sharp_ends(is_sharp[along_u.parent][:, SIDES_ENDING_V])
    # From here on, each array has a row for each panel, and if it has two columns they are for u and v.
    piece = along_u.parent[along_v.parent]
    starts = np.column_stack([along_u.start[along_v.parent], along_v.start])
    spans = np.column_stack([along_u.span[along_v.parent], along_v.span])
    starting_sides = np.column_stack([np.take(SIDES_ENDING_U, starts[:, 0]), np.take(SIDES_ENDING_V, starts[:, 1])])
    kinds = surface.side_kinds[piece[:, None], starting_sides]
    side_lengths = length(sides_of(surface.corners))[piece]
    lengths = np.maximum(side_lengths[:, :2], side_lengths[:, 2:]) * np.abs(spans)

    grading, nodes_per_level = grade_sides(kinds != SMOOTH, lengths / _finest_scales(kinds, lengths, thickness, width))
    rows = np.zeros(len(piece), PANEL)
    rows["terms"] = _bilinear_terms(surface.corners[piece], starts, spans)
    rows["grading"] = grading
    rows["sense"] = np.sign(spans.prod(axis=1))
    # A flat panel subtends no solid angle at a point on it, so there is no peak to resolve.
    rows["least_gap"] = lengths.min(axis=1)
    order = FULL_CONVERGENCE_ORDER if surface.converges_fully else REDUCED_CONVERGENCE_ORDER
    return PanelLayout(rows, nodes_per_level, surface.shell[piece], order)


def ungraded_flat_layout(surface: Quadrilaterals) -> PanelLayout:
    """Return one ungraded panel for each quadrilateral."""
    smooth_surface = surface._replace(side_kinds=np.full_like(surface.side_kinds, SMOOTH))
    # The thickness and the width matter only for grading.
    layout = flat_layout(smooth_surface, thickness=1.0, width=1.0)
    return replace(layout, convergence_order=UNGRADED_CONVERGENCE_ORDER)


def _bilinear_terms(corners: np.ndarray, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the panels' terms (n, 3, 3, 3), for (u, v) = `starts` + `spans` × (s, t)."""
    a, b, c, d = corners.swapaxes(0, 1)
    from_far_u, from_far_v = starts.T[..., None] == 1
    span_u, span_v = spans.T[..., None]
    terms = np.zeros((len(corners), 3, 3, 3))
    # The first corner is picked and not computed, so that the panels at an edge meet exactly.
    terms[:, 0, 0] = np.where(from_far_v, np.where(from_far_u, c, d), np.where(from_far_u, b, a))
    terms[:, 1, 0] = span_u * np.where(from_far_v, c - d, b - a)
    terms[:, 0, 1] = span_v * np.where(from_far_u, c - b, d - a)
    terms[:, 1, 1] = span_u * span_v * ((c - d) - (b - a))
    return terms


def _finest_scales(kinds: np.ndarray, lengths: np.ndarray, thickness: float, width: float) -> np.ndarray:
    """Return the length h of grading.py along each parameter, (panels, 2).

    Only across a long edge need the nodes come down to the thickness. A short edge is part of a plate's corner.
    """
    # The edge at which one parameter starts runs along the other. The cap keeps the ratio of order one, for rounding.
    edge_over_thickness = np.minimum(lengths[:, ::-1] / thickness, 2)
    is_across_long_edge = (kinds == EDGE) & (without_round_off(edge_over_thickness - 1) > 0)
    return np.where(is_across_long_edge, thickness, max(thickness, width / WIDTH_OVER_CORNER_SCALE))
