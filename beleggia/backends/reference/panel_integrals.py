"""Integrals over a soft body's panels, as seen from targets close by. This is the twin of kernels/panel_integrals.h.

A panel is y(s, t), and each of s and t is a graded function of an x from 0 to 1; see `numerics.graded_maps`. With
R = |y - target|, and P_k the Legendre polynomials on [0, 1], the results for each pair of a target and a panel are

    solid angles:  out[0, k, l] = ∫ P_k(x_s) P_l(x_t) (y - target) · normal / (4π R³) dA
    fields:        out[c, k, l] = ∫ P_k(x_s) P_l(x_t) (target - y)_c / (4π R³) dx_s dx_t.

The range of each x is cut into intervals that shrink toward the *foot*, which is the panel's nearest point to the
target, and each interval gets a Gauss rule.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ...numerics.graded_maps import Intervals, graded, surface_at
from ...tools.arrays import chunks, dot, equal_runs, length, offsets_of
from ..layouts import PANEL
from .guards import TINY_SQUARE

# The foot stays this far from the upper end of a parameter, since at an apex the tangents have no direction.
APEX_MARGIN = 1e-9
# The foot only steers the intervals, so its search ends when a step is below a tenth of the distance.
SETTLED_STEP_SQUARED = 0.01
MOST_FOOT_STEPS = 20
# A target closer than this, which is round-off for a body of unit size, is on the panel.
ON_PANEL = 1e-13
# These keep a step finite where a tangent vanishes, and where the two tangents are parallel.
LEAST_TANGENT_SQUARED = 1e-200
LEAST_SINE_SQUARED = 1e-4
# These bound the temporary arrays.
PAIRS_AT_ONCE = 2**14
NODES_AT_ONCE = 2**15


class _Rule(NamedTuple):
    """The nodes and weights along one x, each (pairs, nodes)."""

    x: np.ndarray
    weights: np.ndarray


class _Partition:
    """The intervals of one x, for every pair."""

    def __init__(self, intervals: Intervals, degree: np.ndarray, nodes: int) -> None:
        pair, self._starts, self._widths = intervals.cut(degree, nodes)
        self.counts = np.bincount(pair)
        self._firsts = offsets_of(self.counts)

    def rule(self, pairs: np.ndarray, gauss_nodes: np.ndarray, gauss_weights: np.ndarray) -> _Rule:
        """Return the composite rule of some pairs, which must have the same number of intervals."""
        intervals = (self._firsts[pairs, None] + np.arange(self.counts[pairs[0]]))[..., None]
        x = self._starts[intervals] + self._widths[intervals] * gauss_nodes
        weights = self._widths[intervals] * gauss_weights
        return _Rule(x.reshape(len(pairs), -1), weights.reshape(len(pairs), -1))


def panel_integrals(
    is_field: bool,
    first: int,
    last: int,
    numbers: np.ndarray,
    targets: np.ndarray,
    pairs: np.ndarray,
    rule: np.ndarray,
    nodes: int,
    rows: int,
    columns: int,
    out: np.ndarray,
) -> None:
    """Fill `out`, (pairs, 1 or 3, rows, columns), for the pairs (target, panel) from `first` to before `last`.

    `rule` holds the Gauss nodes on [0, 1], their weights, and how many times its distance an interval may be wide.
    """
    gauss_nodes = rule[:nodes]
    gauss_weights = rule[nodes:-1]
    widest = rule[-1]
    for part in chunks(last - first, PAIRS_AT_ONCE):
        target_index, panel_index = pairs.reshape(-1, 2)[first:last][part].T
        panels = numbers.reshape(-1).view(PANEL)[panel_index]
        points = targets.reshape(-1, 3)[target_index]

        # A bent panel adds its angle to the degree of the polynomials.
        least, most = _parameter_ranges(panels)
        angles = np.abs(panels["bend"]) * (most - least)
        s_intervals, t_intervals = _centred_on_feet(panels, points, widest)
        s = _Partition(s_intervals, rows + angles[:, 0], nodes)
        t = _Partition(t_intervals, columns + angles[:, 1], nodes)

        # From here on, each panel is measured from its target.
        panels["terms"][:, 0, 0] -= points
        # The pairs with the same two numbers of intervals go together, in rectangular arrays.
        order = np.lexsort((s.counts, t.counts))
        for run in equal_runs((s.counts << 32 | t.counts)[order]):
            alike = order[run]
            nodes_per_pair = s.counts[alike[0]] * t.counts[alike[0]] * nodes**2
            for piece in chunks(len(alike), NODES_AT_ONCE // nodes_per_pair):
                some = alike[piece]
                rules = [partition.rule(some, gauss_nodes, gauss_weights) for partition in (s, t)]
                out[first + part.start + some] = _integrate(is_field, panels[some], rules, (rows, columns))


def _parameter_ranges(panels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest (s, t) of each panel."""
    least, _ = graded(panels["grading"], np.zeros((len(panels), 2)))
    most, _ = graded(panels["grading"], np.ones((len(panels), 2)))
    return least, most


def _centred_on_feet(panels: np.ndarray, targets: np.ndarray, widest: float) -> list[Intervals]:
    """Find each foot by the Gauss-Newton method, and return the intervals of s and of t about it."""
    least, most = _parameter_ranges(panels)
    foot = (least + most) / 2
    gaps = np.empty((len(panels), 2))
    sines = np.empty(len(panels))
    active = np.arange(len(panels))
    for step in range(MOST_FOOT_STEPS + 1):
        searched = panels[active]
        place, a, b, twist = (value[:, 0, 0] for value in surface_at(searched, foot[active, :1], foot[active, 1:]))
        offset = place - targets[active]
        distance = length(offset)
        aa = dot(a, a) + LEAST_TANGENT_SQUARED
        ab = dot(a, b)
        bb = dot(b, b) + LEAST_TANGENT_SQUARED
        descent_s = -dot(offset, a)
        descent_t = -dot(offset, b)
        sine_squared = np.maximum(1 - ab * ab / (aa * bb), LEAST_SINE_SQUARED)

        # The border may cut either step short, so each is solved again given the other.
        least_ds, least_dt = (least - foot)[active].T
        most_ds, most_dt = (most - APEX_MARGIN - foot)[active].T
        ds = np.clip((descent_s - descent_t * ab / bb) / (aa * sine_squared), least_ds, most_ds)
        dt = np.clip((descent_t - ds * ab) / bb, least_dt, most_dt)
        ds = np.clip((descent_s - dt * ab) / aa, least_ds, most_ds)

        # Dividing the distance in space by a tangent's length turns it into a gap in that parameter. The tangent is
        # taken at its longest near the foot: the twist ∂²y/∂s∂t lengthens it along the other parameter.
        clearance = np.where(distance < ON_PANEL, searched["least_gap"], distance)
        tangent_lengths = np.sqrt([aa, bb])
        increases = length(twist) * clearance / (tangent_lengths[::-1] + clearance)
        sines[active] = np.sqrt(sine_squared)
        gaps[active] = (clearance / (sines[active] * (tangent_lengths + increases))).T

        is_long_step = ds * ds * aa + dt * dt * bb >= SETTLED_STEP_SQUARED * distance**2
        goes_on = (step < MOST_FOOT_STEPS) & (distance >= ON_PANEL) & is_long_step
        active = active[goes_on]
        foot[active] += np.column_stack([ds, dt])[goes_on]
        if not len(active):
            break
    return [Intervals(panels["grading"][:, axis], foot[:, axis], gaps[:, axis], widest * sines) for axis in (0, 1)]


def _integrate(is_field: bool, panels: np.ndarray, rules: list[_Rule], orders: tuple[int, int]) -> np.ndarray:
    """Return the integrals over panels whose targets are at the origin, by the product of two rules."""
    parameters = []
    weighted_polynomials = []
    for axis, (x, weights) in enumerate(rules):
        parameter, derivative = graded(panels["grading"][:, [axis]], x)
        parameters.append(parameter)
        measure = weights if is_field else weights * derivative
        weighted_polynomials.append(legvander(2 * x - 1, orders[axis] - 1) * measure[..., None])
    offsets, along_s, along_t, _ = surface_at(panels, *parameters)
    if is_field:
        numerators = -np.moveaxis(offsets, -1, 1)
    else:
        numerators = (panels["sense"][:, None, None] * dot(offsets, np.cross(along_s, along_t)))[:, None]
    r_squared = dot(offsets, offsets) + TINY_SQUARE
    integrands = numerators / (4 * np.pi * r_squared * np.sqrt(r_squared))[:, None]
    in_s, in_t = weighted_polynomials
    return in_s.swapaxes(1, 2)[:, None] @ integrands @ in_t[:, None]
