"""The maps from the unit square to a soft body's panels, and the intervals on which they are integrated."""

from dataclasses import dataclass

import numpy as np

HALVINGS = 44


def harmonics(s: np.ndarray, bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The three functions (..., 3) of a cell's parameter, and their slopes."""
    if not bend.any():
        return np.stack([np.ones_like(s), s, 0 * s], axis=-1), np.broadcast_to([0.0, 1, 0], (*s.shape, 3))
    chord = s * np.sinc(s * bend / (2 * np.pi))
    first = chord * np.cos(s * bend / 2)
    return np.stack([np.ones_like(s), first, chord**2 / 2], -1), np.stack([0 * s, np.cos(s * bend), first], -1)


def graded(grading: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A parameter and its slope. `grading` is (..., 4): the power, the steepness, and the range."""
    power, steepness, low, high = np.moveaxis(grading, -1, 0)
    base, slope = low + (high - low) * x, power * (high - low)
    if steepness.any():
        a = np.maximum(steepness, 1e-30)
        base, slope = np.sinh(a * base) / np.sinh(a), slope * a * np.cosh(a * base) / np.sinh(a)
    lower = np.where(power > 2, base * base, np.where(power > 1, base, 1))
    return lower * base, lower * slope


def surface_at(cells: np.ndarray, s: np.ndarray, t: np.ndarray) -> list[np.ndarray]:
    """At s (n, i) and t (n, j): the points, and their slopes along s, t and both; each (n, i, j, 3)."""
    (f, df), (g, dg) = (harmonics(own, cells["bend"][:, [axis]]) for axis, own in enumerate((s, t)))
    lines = [(own @ cells["terms"].reshape(-1, 3, 9)).reshape(*s.shape, 3, 3) for own in (f, df)]
    return [across[:, None] @ line for across in (g, dg) for line in lines]


@dataclass
class Intervals:
    """For each item, a range of one parameter that is to be cut about a `foot`, from which a point is `gap` away."""

    grading: np.ndarray
    foot: np.ndarray
    gap: np.ndarray
    widest: np.ndarray

    def cut(self, degree: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each interval's item, in ascending order, its start and its width."""
        power, steepness, low, high = self.grading.T
        degree = (degree + power * (1 + steepness * (high - low))) / (2 * nodes)
        item, start, found = np.arange(len(self.foot)), np.zeros(len(self.foot)), []
        for halvings in range(HALVINGS + 1):
            width, foot, own = 0.5**halvings, self.foot[item], self.grading[item]
            (end, slope), middle = graded(own, start + width), start + width / 2
            beside = np.maximum(np.maximum(graded(own, start)[0] - foot, foot - end), 0)
            good = (width * degree[item]) ** 2 <= middle * (1 - middle)
            good &= slope * width / self.widest[item] <= np.hypot(self.gap[item], beside)
            good |= halvings == HALVINGS
            found.append((item[good], start[good], np.full(good.sum(), width)))
            item, start = np.repeat(item[~good], 2), (start[~good, None] + [0, width / 2]).ravel()
            if not len(item):
                break
        item, start, widths = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(item, kind="stable")
        return item[order], start[order], widths[order]
