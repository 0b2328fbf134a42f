"""How strongly a panel's nodes crowd toward a sharp edge, and how many nodes that takes.

At a distance d from a right-angled edge of a very permeable body, the potential goes as d^(2/3). No polynomial in d
follows that well, but one in the cube root of d does. On a thin body the edge is felt in this way only within about the
thickness h; farther out the potential varies on the scale of d itself. A panel of length L is therefore graded as

    d = L (sinh(a x) / sinh(a))³,        cosh(a) ≈ (L / h)^(1/3),        0 < x < 1.

For L = h that is L x³. For a long panel it is about h sinh³(a x): cubic within the thickness, and geometric beyond it.
The number of nodes then needs to grow only as ln(L / h). numerics/graded_maps.py evaluates this map.

A grading crowds toward x = 0 only. So a panel starts at its sharp edge, and one between two such edges is halved.

More nodes are not always more accurate: past MOST_GRADED_NODES (layout.py) a surface loses all its grading, and the
limits in discretization.py may leave it fewer levels. The thickness is that of slenderness.py, thrice a plate's own.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.graded_maps import ungraded
from ...tools.arrays import expand_runs
from .ties import OFFSET

# Graded panels begin to converge at this level, and the level after it is the first with an estimate of its error.
FIRST_GRADED_LEVEL = 3
FIRST_ESTIMATED_LEVEL = 4
EDGE_POWER = 3
# The steepness is this share of the a above. A smaller share leaves more nodes for the far end, and fewer for the edge.
STEEPNESS_SHARE = 0.9
# Along a side without grading there is one node for each level. A graded side has the first of these numbers, and the
# second for each factor e in L / h. They share the nodes out between the edges and the smooth parts of a surface.
GRADED_NODES_PER_LEVEL = 1.75
NODES_PER_LOG_RATIO = 0.33
# ln(L / h) is rounded down to this many steps a unit, so that equal lengths are graded alike in spite of round-off.
LOG_RATIO_STEPS = 8
# Numbers of nodes are rounded to the nearest. This is a little over 1/2, so that round-off cannot decide at a half.
ORDER_OFFSET = 0.55
# This stands in for a rise of zero. The zero of the line is then far out of range, but finite.
LEAST_RISE = 1e-200


class GradedSides(NamedTuple):
    grading: np.ndarray  # (..., 4), as in numerics/graded_maps.py
    nodes_per_level: np.ndarray


def grade_sides(is_graded: np.ndarray, ratios: np.ndarray) -> GradedSides:
    """Return the grading of sides whose L / h are the `ratios`. Both arguments have the same shape."""
    log_ratios = np.where(is_graded, np.log(np.maximum(ratios, 1)), 0)
    log_ratios = np.floor(LOG_RATIO_STEPS * log_ratios + OFFSET) / LOG_RATIO_STEPS
    power = np.where(is_graded, EDGE_POWER, 1)
    steepness = STEEPNESS_SHARE * np.arccosh(np.exp(log_ratios / EDGE_POWER))
    grading = np.stack(np.broadcast_arrays(power, steepness, 0, 1), axis=-1)
    nodes_per_level = np.where(is_graded, GRADED_NODES_PER_LEVEL + NODES_PER_LOG_RATIO * log_ratios, 1)
    return GradedSides(grading, nodes_per_level)


def orders_at(nodes_per_level: np.ndarray, level: int) -> np.ndarray:
    """Return the number of nodes along each side at a level."""
    return np.floor(nodes_per_level * level + ORDER_OFFSET).astype(int)


class DirectedRanges(NamedTuple):
    """Parts of some ranges from 0 to 1. Each runs from its sharp end, if it has one, so it may run backward."""

    parent: np.ndarray  # the range that it is a part of
    start: np.ndarray  # 0 or 1, as integers
    span: np.ndarray  # its end less its start: ±1 or ±1/2


def from_sharp_ends(is_sharp: np.ndarray) -> DirectedRanges:
    """Direct and halve ranges as their grading needs. `is_sharp` (n, 2) says if their ends at 0 and 1 are sharp (#).

    Those with no sharp end, or one at 0, stay as they are:

        o------->o        #------->o        o<-------#        #--->|<---#
    """
    has_two = is_sharp[:, 0] & is_sharp[:, 1]
    parent, half = expand_runs(np.where(has_two, 2, 1))
    is_halved = has_two[parent]
    start = np.where(is_halved, half, is_sharp[parent, 1].astype(int))
    end = np.where(is_halved, 0.5, 1 - start)
    return DirectedRanges(parent, start, end - start)


def zero_crossing(grading: np.ndarray, at_start: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Return the x at which `at_start` + `rise` s is zero, for the graded parameter s; or else the nearer end."""
    return ungraded(grading, -at_start / np.where(np.abs(rise) < LEAST_RISE, LEAST_RISE, rise))
