"""The map from the unit square to a panel of a soft body, and the intervals on which a panel is integrated.

The map has two steps. Each coordinate x of the square is first *graded* into a parameter s:

    u = low + (high - low) x,        s = (sinh(steepness u) / sinh(steepness))^power.

With no steepness that is u^power. The power, 1, 2 or 3, crowds evenly spread x toward s = 0, where a sharp edge lies:

    power 1    |-------|-------|-------|-------|
    power 3    ||--|---------|-----------------|
             s = 0                           s = 1

The steepness makes the spacing grow geometrically farther out. `low` and `high` are 0 and 1, unless the panel is a part
of a larger one. A *grading* is an array (..., 4) of these numbers. The two parameters then give the point

    point(s, t) = Σ_ij terms[i, j] f_i(s) f_j(t),        f(s) = 1, sin(b s) / b, (1 - cos(b s)) / b²,

where each parameter has its *bend* b, the angle through which its lines turn. Without a bend f is 1, s and s² / 2, and
the terms of s² / 2 are always zero. So one form describes a flat quadrilateral (no bend), a sector of a cone (one bend)
and a piece of an ellipsoid (two). A panel is a row of `backends.layouts.PANEL`.

The compiled kernel for the integrals over panels has the same formulas.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# These index the last axis of a grading.
POWER, STEEPNESS, LOW, HIGH = range(4)
# This stands in for a steepness of zero: sinh(a u) / sinh(a) is then u, and not 0 / 0.
LEAST_STEEPNESS = 1e-30
# After this many halvings an interval is only some hundred roundings of x wide. The kernel stops there too.
MOST_HALVINGS = 44


class Graded(NamedTuple):
    """A panel's parameter s, and ds/dx."""

    value: np.ndarray
    derivative: np.ndarray


def graded(grading: np.ndarray, x: np.ndarray) -> Graded:
    """Return the parameter at x. All but the last axis of `grading` broadcast against x."""
    power, steepness, low, high = np.moveaxis(grading, -1, 0)
    base = low + (high - low) * x
    derivative = power * (high - low)
    if steepness.any():
        a = np.maximum(steepness, LEAST_STEEPNESS)
        derivative = derivative * a * np.cosh(a * base) / np.sinh(a)
        base = np.sinh(a * base) / np.sinh(a)
    # This is base^(power - 1), without the cost of a general power.
    lower_power = np.where(power > 2, base * base, np.where(power > 1, base, 1))
    return Graded(lower_power * base, lower_power * derivative)


def ungraded(grading: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Return the x at which the parameter is s. If s is out of range, that is the nearer of 0 and 1."""
    power, steepness, low, high = np.moveaxis(grading, -1, 0)
    a = np.maximum(steepness, LEAST_STEEPNESS)
    u = np.arcsinh(np.clip(s, 0, 1) ** (1 / power) * np.sinh(a)) / a
    return np.clip((u - low) / (high - low), 0, 1)


class MappedPoints(NamedTuple):
    """Points of panels, and their derivatives by s, by t and by both. Each array is (panels, s, t, 3)."""

    points: np.ndarray
    along_s: np.ndarray
    along_t: np.ndarray
    twist: np.ndarray


def surface_at(panels: np.ndarray, s: np.ndarray, t: np.ndarray) -> MappedPoints:
    """Evaluate `PANEL` rows (n,) at every combination of their parameters s (n, i) and t (n, j)."""
    f, df = _basis(s, panels["bend"][:, [0]])
    g, dg = _basis(t, panels["bend"][:, [1]])
    # The sum over i leaves the factor of each f_j(t) on every line of constant s.
    terms = panels["terms"].reshape(-1, 3, 9)
    lines = (f @ terms).reshape(*s.shape, 3, 3)
    lines_along_s = (df @ terms).reshape(*s.shape, 3, 3)
    return MappedPoints(
        points=g[:, None] @ lines,
        along_s=g[:, None] @ lines_along_s,
        along_t=dg[:, None] @ lines,
        twist=dg[:, None] @ lines_along_s,
    )


def _basis(s: np.ndarray, bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the three functions f(s) on a new last axis, and their derivatives."""
    ones = np.ones_like(s)
    zeros = np.zeros_like(s)
    if not bend.any():
        return np.stack([ones, s, zeros], axis=-1), np.broadcast_to([0.0, 1, 0], (*s.shape, 3))
    # The chord 2 sin(b s / 2) / b of the arc gives both functions without cancellation, also where b is zero.
    chord = s * np.sinc(s * bend / (2 * np.pi))
    sine_over_bend = chord * np.cos(s * bend / 2)
    values = np.stack([ones, sine_over_bend, chord**2 / 2], axis=-1)
    derivatives = np.stack([zeros, np.cos(s * bend), sine_over_bend], axis=-1)
    return values, derivatives


class CutIntervals(NamedTuple):
    """Intervals of x, in the order of the items that they belong to."""

    item: np.ndarray
    start: np.ndarray
    width: np.ndarray


@dataclass
class Intervals:
    """The range 0 < x < 1 of several integrals, the *items*, each with an integrand that peaks near a target.

    The range is halved, and its halves again, until one Gauss rule is good enough on each interval:

                           * target
                           : gap
        |-------|---|-|-|-|:|-|-|---|-------|---------------|
                         foot

    Each array has an entry for each item. `foot` and `gap` are measured in the parameter s.
    """

    grading: np.ndarray
    foot: np.ndarray  # the parameter that is nearest to the target
    gap: np.ndarray  # the distance from there to the target
    widest: np.ndarray  # an interval may be this many times as long as its distance from the target

    def cut(self, degree: np.ndarray, nodes: int) -> CutIntervals:
        """Return intervals for a rule of `nodes` nodes. The peak is multiplied by a polynomial in x of `degree`."""
        power, steepness, low, high = self.grading.T
        # The grading varies too, about as a polynomial of this degree does.
        degree_of_grading = power * (1 + steepness * (high - low))
        relative_degree = (degree + degree_of_grading) / (2 * nodes)

        accepted = []
        item = np.arange(len(self.foot))
        start = np.zeros(len(self.foot))
        for halvings in range(MOST_HALVINGS + 1):
            width = 0.5**halvings
            # A polynomial of degree n oscillates with the local wavenumber n / sqrt(x (1 - x)). The rule can follow
            # two radians of that for each of its nodes.
            middle = start + width / 2
            follows_polynomial = (width * relative_degree[item]) ** 2 <= middle * (1 - middle)
            is_good = (follows_polynomial & self._is_clear_of_target(item, start, width)) | (halvings == MOST_HALVINGS)
            accepted.append(CutIntervals(item[is_good], start[is_good], np.full(is_good.sum(), width)))
            item = np.repeat(item[~is_good], 2)
            start = (start[~is_good, None] + [0, width / 2]).ravel()
            if not len(item):
                break
        items, starts, widths = map(np.concatenate, zip(*accepted, strict=True))
        by_item = np.argsort(items, kind="stable")
        return CutIntervals(items[by_item], starts[by_item], widths[by_item])

    def _is_clear_of_target(self, item: np.ndarray, start: np.ndarray, width: float) -> np.ndarray:
        grading = self.grading[item]
        foot = self.foot[item]
        near_end = graded(grading, start)
        far_end = graded(grading, start + width)
        from_foot = np.maximum(np.maximum(near_end.value - foot, foot - far_end.value), 0)
        # The derivative grows with x, so this bounds the interval's length in s.
        greatest_length = far_end.derivative * width
        return greatest_length / self.widest[item] <= np.hypot(self.gap[item], from_foot)
