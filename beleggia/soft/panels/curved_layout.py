"""Curved panels, from bands that are turned about the axis. Each band gives four *sectors* of a quarter turn.

On a sector, s runs round the axis and t along the band. If it starts in the direction e and turns toward e',

    point(s, t) = r(t) (e cos(b s) + e' sin(b s)) + z(t) e_z,        b = π / 2.

In the functions f = 1, sin(b s) / b, (1 - cos(b s)) / b² of numerics/graded_maps.py the bracket is
e f_0 + b e' f_1 - b² e f_2, so the panel is exact. An ellipsoid is a sphere, whose two bands are arcs, with stretched
axes.
"""

from dataclasses import replace

import numpy as np

from ...backends.layouts import PANEL
from ...numerics.graded_maps import POWER
from ...tools.arrays import length
from .bands import Bands
from .grading import grade_sides
from .panel_layout import PanelLayout

SECTORS_PER_BAND = 4
QUARTER_TURN = np.pi / 2
# A quarter turn gets this many nodes for each level, where an ungraded straight side gets one.
QUARTER_TURN_NODES_PER_LEVEL = 1.5
# This is the power, the steepness and the range of a parameter that is x itself.
NO_GRADING = (1, 0, 0, 1)
# On a curved panel, the solid angle seen from a point on it goes as 1 / distance. That peak is resolved down to this
# share of the thickness or of the band's length. A smaller share is more accurate, and takes more intervals.
LEAST_GAP_SHARE = 1e-3
# At a cone's tip the nodes crowd toward the axis, where the surface curves within their small radius. So the peak is
# also resolved to this share of the radius at which a graded band starts, but not below the second share of its length.
LEAST_GAP_SHARE_OF_RADIUS = 0.1
LEAST_GAP_SHARE_AT_TIP = 1e-9
# An ellipsoid's nodes along each side grow as the fourth root of its aspect ratio, but by no more than this, which
# keeps its first levels affordable.
MOST_ELLIPSOID_NODE_FACTOR = 3


def sector_layout(bands: Bands, axes: np.ndarray, thickness: float, band_bend: float = 0.0) -> PanelLayout:
    """Return the sectors of one band after another, anticlockwise from the x axis. `axes` has the body's as columns."""
    outward = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    forward = np.roll(outward, -1, axis=0)
    circle_terms = np.stack([outward, QUARTER_TURN * forward, -(QUARTER_TURN**2) * outward], axis=1)
    r_terms = bands.terms[..., 0]
    z_terms = bands.terms[..., 1]
    # The indices are the band, the sector, the function of s, the function of t, and the coordinate.
    terms = np.einsum("qic,bj->bqijc", circle_terms, r_terms)
    terms[:, :, 0, :, 2] = z_terms[:, None]

    band = np.repeat(np.arange(len(terms)), SECTORS_PER_BAND)
    rows = np.zeros(len(band), PANEL)
    rows["terms"] = terms.reshape(-1, 3, 3, 3) @ axes.T
    rows["bend"] = (QUARTER_TURN, band_bend)
    rows["sense"] = bands.sense[band]
    rows["grading"][:, 0] = NO_GRADING
    rows["grading"][:, 1] = bands.grading[band]
    rows["least_gap"] = _least_gaps(rows, bands.starts[band, 0], thickness)
    nodes_per_level = np.column_stack([np.full(len(band), QUARTER_TURN_NODES_PER_LEVEL), bands.nodes_per_level[band]])
    return PanelLayout(rows, nodes_per_level, bands.shell[band])


def _least_gaps(rows: np.ndarray, start_radii: np.ndarray, thickness: float) -> np.ndarray:
    """Return the distance down to which each sector is resolved about a target that lies on it."""
    band_lengths = length(rows["terms"][:, 0, 1])
    gaps = LEAST_GAP_SHARE * np.minimum(thickness, band_lengths)
    gaps_near_axis = np.maximum(LEAST_GAP_SHARE_OF_RADIUS * start_radii, LEAST_GAP_SHARE_AT_TIP * band_lengths)
    is_graded = rows["grading"][:, 1, POWER] > 1
    return np.where(is_graded, np.minimum(gaps, gaps_near_axis), gaps)


def ellipsoid_layout(semi_axes: np.ndarray, orientation: np.ndarray) -> PanelLayout:
    """Return the eight octants of an ellipsoid."""
    # The unit sphere's bands run from the equator to each pole: (r, z) = (cos(b t), ±sin(b t)).
    senses = np.array([1, -1])
    arcs = np.array([[(1, 0), (0, sense * QUARTER_TURN), (-(QUARTER_TURN**2), 0)] for sense in senses])
    bands = Bands(
        terms=arcs,
        sense=senses,
        grading=grade_sides(np.zeros(2, bool), np.ones(2)).grading,
        nodes_per_level=np.full(2, QUARTER_TURN_NODES_PER_LEVEL),
        shell=np.zeros(2, int),
        side=np.arange(2),
    )
    aspect = semi_axes.max() / semi_axes.min()
    least_radius_of_curvature = semi_axes.min() / aspect
    layout = sector_layout(bands, orientation * semi_axes, least_radius_of_curvature, band_bend=QUARTER_TURN)
    node_factor = min(np.sqrt(np.sqrt(aspect)), MOST_ELLIPSOID_NODE_FACTOR)
    return replace(layout, nodes_per_level=layout.nodes_per_level * node_factor)
