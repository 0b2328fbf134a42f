"""How a body's surface is cut into panels, and how many nodes each has at each level of refinement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...backends.layouts import PANEL
from ...bodies.body import Body
from ...bodies.curved_body import CurvedBody
from ...geometry.frame import Frame
from ...geometry.mesh import sides_of
from ...geometry.topology import renumbered
from ...numerics.graded_maps import graded
from ...tools.arrays import dot, expand_runs, length, normalised, offsets_of
from .panels import Panels, ungraded
from .quadrilaterals import EDGE, SHARP_BELOW_COSINE, Plane, Quadrilaterals, quadrilaterals
from .ties import without_round_off

# Beside a right angle the potential goes as the distance to the power 2/3, so that it is smooth in the cube root.
POWER = 3
# Nodes at level 1: toward a sharp edge, more for each factor e between thickness and length, and round a quarter turn.
GRADED_NODES, NODES_PER_FOLD, QUARTER_NODES = 1.75, 0.33, 1.5
# A surface that grading would give more nodes than this at level 3 goes without.
MOST_GRADED_NODES = 60_000
CORNER_WIDTHS, VERY_SLENDER = 30, 0.002
HALF_NODES = 1.1
QUARTER = np.pi / 2


def thickness_of(body: Body) -> float:
    """The side of a cube with the same ratio of volume to area."""
    return 6 * body.local_volume / body.local_area


def least_factor_of(body: Body) -> float:
    """About the least that any of its factors, or one less it, can be."""
    return min(2 * body.local_volume / body.local_size**3, 0.3)


def _grading(is_graded: np.ndarray, ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For lengths of so many thicknesses: the rows (..., 4), and the nodes at level 1."""
    folds = np.where(is_graded, np.log(np.maximum(ratios, 1)), 0)
    # Equal lengths must be cut alike in spite of round-off.
    folds = np.floor(8 * folds + 0.37) / 8
    steepness = 0.9 * np.arccosh(np.exp(folds / POWER))
    rows = np.stack(np.broadcast_arrays(np.where(is_graded, POWER, 1), steepness, 0, 1), axis=-1)
    return rows, np.where(is_graded, GRADED_NODES + NODES_PER_FOLD * folds, 1)


def _halves(ends: np.ndarray) -> tuple[np.ndarray, ...]:
    """Ranges that each start at a marked end, if they have one: the item, the start, the end, and the mark."""
    item, second = expand_runs(np.where(ends.min(axis=1) > 0, 2, 1))
    low, high = ends[item].T > 0
    start = np.where(low & high, second, high)
    return item, start, np.where(low & high, 0.5, 1 - start), ends[item, start]


def orders_at(nodes_per_level: np.ndarray, level: int) -> np.ndarray:
    return np.floor(nodes_per_level * level + 0.55).astype(int)


@dataclass(frozen=True, eq=False)
class PanelLayout:
    """`nodes_per_level` (panels, 2) counts the nodes for each level. The error falls at least as level^-`order`."""

    rows: np.ndarray
    nodes_per_level: np.ndarray
    shell: np.ndarray
    order: float = 4.0

    @property
    def is_graded(self) -> bool:
        return bool((self.rows["grading"][..., 0] > 1).any())

    def count(self, level: int) -> int:
        return int(orders_at(self.nodes_per_level, level).prod(axis=1).sum())

    def panels(self, level: int) -> Panels:
        return Panels(self.rows, orders_at(self.nodes_per_level, level), self.shell)

    def placed(self, own: Frame, frame: Frame) -> "PanelLayout":
        rows = self.rows.copy()
        rows["terms"] *= own.unit / frame.unit
        rows["least_gap"] *= own.unit / frame.unit
        rows["terms"][:, 0, 0] += (own.origin - frame.origin) / frame.unit
        return replace(self, rows=rows)

    def halved(self, chosen: np.ndarray, axis: int) -> "PanelLayout":
        """The chosen panels cut in the middle. Only a half at a sharp edge needs as many nodes as the whole."""
        parent, second = expand_runs(1 + chosen)
        rows, nodes_per_level, is_cut = self.rows[parent], self.nodes_per_level[parent], chosen[parent]
        grading = rows["grading"][:, axis]
        middle = ungraded(grading, graded(grading[:, None], np.array([0.0, 1.0]))[0].mean(axis=1))
        middle = grading[:, 2] + middle * (grading[:, 3] - grading[:, 2])
        grading[is_cut, 3 - second[is_cut]] = middle[is_cut]
        nodes_per_level[is_cut & ((grading[:, 0] == 1) | (grading[:, 2] > 0)), axis] = HALF_NODES
        return replace(self, rows=rows, nodes_per_level=nodes_per_level, shell=self.shell[parent])

    @classmethod
    def joined(cls, layouts: Sequence["PanelLayout"]) -> "PanelLayout":
        firsts = offsets_of([own.shell.max() + 1 for own in layouts])
        shell = np.concatenate([own.shell + first for own, first in zip(layouts, firsts, strict=False)])
        rows, nodes_per_level = (
            np.concatenate([own.rows for own in layouts]),
            np.concatenate([own.nodes_per_level for own in layouts]),
        )
        return cls(rows, nodes_per_level, shell, min(own.order for own in layouts))


def layout_of(body: Body, plane: Plane | None = None) -> PanelLayout:
    """In the body's local coordinates. As far as can be, no panel crosses the plane."""
    if body.mesh:
        if plane and not (whole := layout_of(body)).panels(1).crossed(*plane, body.surface_tol).any():
            return whole
        pieces = quadrilaterals(body.mesh, body.surface_tol, plane)
        thickness, width = thickness_of(body), body.local_area / (2 * body.local_size)
        layout = _flat(pieces, thickness, width)
        if layout.count(3) > MOST_GRADED_NODES and layout.is_graded:
            return replace(_flat(pieces._replace(marks=0 * pieces.marks), 1.0, 1.0), order=2.0)
        return layout
    assert isinstance(body, CurvedBody)
    if body.local_profile is not None:
        return sectors(Bands.of(body), body.orientation, thickness_of(body))
    arcs = np.array([[(1, 0), (0, sense * QUARTER), (-(QUARTER**2), 0)] for sense in (1, -1)])
    grading, nodes_per_level = _grading(np.zeros(2, bool), np.ones(2))
    aspect = np.sqrt(body.half.max() / body.half.min())
    bands = Bands(arcs, np.array([1, -1]), grading, QUARTER_NODES * nodes_per_level, np.zeros(2, int), np.arange(2))
    layout = sectors(bands, body.orientation * body.half, body.half.min() / aspect**2, QUARTER)
    return replace(layout, nodes_per_level=layout.nodes_per_level * min(np.sqrt(aspect), 3))


def _flat(pieces: Quadrilaterals, thickness: float, width: float) -> PanelLayout:
    piece, u, u_end, graded_u = _halves(pieces.marks[:, [3, 1]])
    chosen, v, v_end, graded_v = _halves(pieces.marks[piece][:, [0, 2]])
    piece, u, du, dv = piece[chosen], u[chosen, None], (u_end - u)[chosen, None], (v_end - v)[:, None]
    (a, b, c, d), v = pieces.corners[piece].swapaxes(0, 1), v[:, None]
    rows, twist = np.zeros(len(piece), PANEL), (c - d) - (b - a)
    terms = rows["terms"]
    terms[:, 0, 0] = np.where(v, np.where(u, c, d), np.where(u, b, a))
    terms[:, 1, 0], terms[:, 0, 1] = du * np.where(v, c - d, b - a), dv * np.where(u, c - b, d - a)
    terms[:, 1, 1], rows["sense"] = du * dv * twist, np.sign(du * dv)[:, 0]
    sides = length(sides_of(pieces.corners))[piece]
    lengths = np.maximum(sides[:, :2], sides[:, 2:]) * np.abs(np.hstack([du, dv]))
    marks = np.column_stack([graded_u[chosen], graded_v])
    # Only across an edge need the nodes come down to a plate's thickness; toward its corners they matter less.
    is_across = (marks == EDGE) & (without_round_off(np.minimum(lengths[:, ::-1] / thickness, 2) - 1) > 0)
    scales = np.where(is_across, thickness, max(thickness, width / CORNER_WIDTHS))
    rows["grading"], nodes_per_level = _grading(marks > 0, lengths / scales)
    rows["least_gap"] = lengths.min(axis=1)
    # Knife edges converge more slowly, and so do the bends toward which no nodes crowd.
    return PanelLayout(rows, nodes_per_level, pieces.shell[piece], 4.0 if pieces.is_blunt else 3.0)


class Bands(NamedTuple):
    """Pieces of a profile, each from its sharp end: `terms` (n, 3, 2) are the factors of (r, z) as in a panel."""

    terms: np.ndarray
    sense: np.ndarray  # 1 where it runs anticlockwise
    grading: np.ndarray
    nodes_per_level: np.ndarray
    shell: np.ndarray
    side: np.ndarray  # of the profile

    @classmethod
    def of(cls, body: Body, plane: Plane | None = None) -> "Bands":
        assert body.local_profile is not None
        start, thickness = body.local_profile, thickness_of(body)
        start = _with_crossings(start, float(plane[0] @ plane[1]), plane[1] @ body.orientation) if plane else start
        end = np.roll(start, -1, axis=0)
        on_axis, lengths, tangents = (start[:, 0] == 0) & (end[:, 0] == 0), length(end - start), normalised(end - start)
        turns, scales = np.empty((2, len(start), 2))
        for place, (step, corner) in enumerate(((1, start), (-1, end))):
            # On the axis, a side meets its own mirror image.
            other = np.where(corner[:, :1] == 0, tangents * [1, -1], np.roll(tangents, step, axis=0))
            turns[:, place] = np.arccos(np.clip(dot(tangents, other), -1, 1))
            scales[:, place] = np.minimum(np.where(corner[:, 0] == 0, np.inf, np.roll(lengths, step)), thickness)
        is_sharp = turns * np.sqrt(np.maximum(lengths / thickness, 1))[:, None] > np.arccos(SHARP_BELOW_COSINE)
        # The axis parts the closed surfaces, and the last one may run on into the first.
        shell = np.cumsum(start[:, 0] == 0) * on_axis.any()
        shell = renumbered((shell % max(shell.max(), 1))[~on_axis])
        side, first, last, is_graded = _halves(is_sharp[~on_axis])
        shell, side = shell[side], np.flatnonzero(~on_axis)[side]
        steps = (last - first)[:, None] * (end - start)[side]
        terms = np.stack([np.where(first[:, None], end[side], start[side]), steps, 0 * steps], axis=1)
        return cls(terms, np.sign(last - first), *_grading(is_graded, length(steps) / scales[side, first]), shell, side)


def _with_crossings(profile: np.ndarray, height: float, normal: np.ndarray) -> np.ndarray:
    """With a point wherever a plane first or last touches a ring, unless that is next to a corner."""
    for side in (1, -1):
        heights = profile @ [side * np.hypot(*normal[:2]), normal[2]] - height
        following, steps = np.roll(heights, -1), np.roll(profile, -1, axis=0) - profile
        cut = np.flatnonzero(heights * following < -1e-6 * (heights - following) ** 2)
        profile = np.insert(
            profile, cut + 1, profile[cut] + steps[cut] * (heights[cut] / (heights - following)[cut])[:, None], 0
        )
    return profile


def sectors(bands: Bands, axes: np.ndarray, thickness: float, bend: float = 0.0) -> PanelLayout:
    """Each band in four quarters, one whole turn after another. `axes` has the body's own as columns."""
    outward = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    turning = np.stack([outward, QUARTER * np.roll(outward, -1, axis=0), -(QUARTER**2) * outward], axis=1)
    terms = turning[None, :, :, None] * bands.terms[:, None, None, :, :1]
    terms[:, :, 0, :, 2] = bands.terms[:, None, :, 1]
    rows, band = np.zeros(4 * len(terms), PANEL), np.repeat(np.arange(len(terms)), 4)
    rows["terms"], rows["bend"], rows["sense"] = terms.reshape(-1, 3, 3, 3) @ axes.T, (QUARTER, bend), bands.sense[band]
    rows["grading"][:, 0], rows["grading"][:, 1] = (1, 0, 0, 1), bands.grading[band]
    rows["least_gap"] = 1e-3 * np.minimum(thickness, length(rows["terms"][:, 0, 1]))
    nodes_per_level = np.column_stack([np.full(len(band), QUARTER_NODES), bands.nodes_per_level[band]])
    return PanelLayout(rows, nodes_per_level, bands.shell[band])
