"""Make tick labels carry their full value and keep clear of each other, whatever the size of the axes.

A picture calls `space_ticks`, which replaces Matplotlib's default formatter and locator by the two classes here.
"""

import re
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullLocator, ScalarFormatter
from mpl_toolkits.mplot3d import proj3d

from .figures import POINTS_PER_INCH

# These are in units of the font's size: the width of a digit in Matplotlib's rather wide font, the gap between labels
# side by side, and the distance between labels above each other.
DIGIT_WIDTH = 0.64
GAP = 0.8
LINE_HEIGHT = 1.5
# Numbers from 0.001 to 9,999,999 are written out in full, since a power of ten would not make them shorter.
POWER_LIMITS = (-4, 7)
# Ticks are one of these numbers times a power of ten apart, as they are in Matplotlib's default.
ROUND_STEPS = (1, 2, 2.5, 5, 10)
# The first is Matplotlib's limit for flat axes. In three dimensions, each label makes the picture smaller.
MOST_INTERVALS = 9
MOST_INTERVALS_3D = 5
# Ticks stay while they fit, until the axes grow by this factor. Otherwise a layout may never settle: fewer
# labels leave space for larger axes, which take more labels. The widest labels take about a third of a panel.
NOTABLE_GROWTH = 1.5
# A tick that rounding puts this share of the axis's length beyond its end still counts as on it.
END_TOLERANCE = 1e-10


class FullValueFormatter(ScalarFormatter):
    """Write the power of ten in each label, and not in a corner of the axes where it runs into titles."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits(POWER_LIMITS)

    def __call__(self, x: float, pos: int | None = None) -> str:
        digits = super().__call__(x, pos)
        # This is the text that Matplotlib would put in the corner, such as "1e−9".
        power = super().get_offset()
        if not power:
            return digits
        is_zero = not re.search("[1-9]", digits)
        if is_zero and not self.get_useOffset():
            return "0"
        typeset_power = re.sub(r"^1e([-−]?\d+)", r"$\\mathdefault{{\\times}10^{\1}}$", power)
        # Within mathematics, a minus sign is written as a hyphen.
        return digits + typeset_power.replace("{−", "{-")

    def get_offset(self) -> str:
        return ""


class SpacedLocator(AutoLocator):
    """Take as many round ticks as have space for their labels, each time that the axis is drawn."""

    axis: Any
    # These are the latest ticks, and the axis's limits and the axes' size in font sizes for which they were picked.
    _ticks = np.empty(0)
    _limits: list[float] | None = None
    _size = np.zeros(2)
    # This is the size and the projection at the latest call.
    _view: tuple[Any, ...] = ()

    def __call__(self) -> Any:
        """Keep the latest ticks, unless the limits changed, the axes grew notably, or the labels no longer fit."""
        ax = self.axis.axes
        limits = sorted(self.axis.get_view_interval())
        size = ax.bbox.size / self._font_pixels()
        projection = ax.get_proj().tobytes() if ax.name == "3d" else None
        view = (*size, projection)
        if limits == self._limits and view == self._view:
            # One drawing asks for the ticks dozens of times.
            return self._ticks
        has_grown = (size > NOTABLE_GROWTH * self._size).any()
        if limits != self._limits or has_grown or not self._labels_fit(self._ticks):
            self._ticks = self._spaced_ticks(*limits)
            self._limits = limits
            self._size = size
        self._view = view
        return self._ticks

    def set_params(self, **parameters: Any) -> None:
        """Forget the latest ticks, so that a user's `ax.locator_params` takes effect."""
        super().set_params(**parameters)
        self._limits = None

    def _font_pixels(self) -> float:
        return self.axis.majorTicks[0].label1.get_fontsize() * self.axis.figure.dpi / POINTS_PER_INCH

    def _spaced_ticks(self, low: float, high: float) -> np.ndarray:
        """Give the densest set of round ticks between these limits whose labels fit."""
        most_intervals = MOST_INTERVALS_3D if self.axis.axes.name == "3d" else MOST_INTERVALS
        if self.axis.get_scale() == "log":
            ticks = np.asarray(LogLocator(subs=(1, 2, 5), numticks=most_intervals).tick_values(low, high))
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if len(ticks) > 2 and self._labels_fit(ticks):
                return ticks

        # There are never more ticks than Matplotlib would take.
        most_intervals = min(len(self.tick_values(low, high)) - 1, most_intervals)
        dense_to_sparse = [_round_ticks(low, high, intervals) for intervals in range(most_intervals, 0, -1)]
        # One label alone gives no scale, so the two outermost ticks of any set are preferred to it.
        outermost_pairs = [ticks[[0, -1]] for ticks in reversed(dense_to_sparse) if len(ticks) > 2]
        for ticks in dense_to_sparse + outermost_pairs:
            if len(ticks) >= 2 and self._labels_fit(ticks):
                return ticks
        sparsest = next(ticks for ticks in reversed(dense_to_sparse) if len(ticks))
        nearest_to_middle = np.abs(sparsest - (low + high) / 2).argmin()
        return sparsest[[nearest_to_middle]]

    def _labels_fit(self, ticks: np.ndarray) -> bool:
        """Tell whether each label is clear of the next one, either beside it or above it."""
        if len(ticks) < 2:
            return True
        labels = self.axis.get_major_formatter().format_ticks(ticks)
        letters = max(_printed_letters(label) for label in labels)
        label_size = self._font_pixels() * np.array([DIGIT_WIDTH * letters + GAP, LINE_HEIGHT])
        distances = np.abs(np.diff(self._on_screen(ticks), axis=-2))
        return bool((distances >= label_size).any(axis=-1).all())

    def _on_screen(self, ticks: np.ndarray) -> np.ndarray:
        """Give the ticks' places in pixels, (edges, ticks, 2), along each edge of the axes that may bear them."""
        ax = self.axis.axes
        index = "xyz".index(self.axis.axis_name)
        # The edges along this axis lie at each combination of the other axes' limits.
        coordinates = [ax.get_xlim(), ax.get_ylim()]
        if ax.name == "3d":
            coordinates.append(ax.get_zlim())
        coordinates[index] = ticks
        combinations = np.array(np.meshgrid(*coordinates, indexing="ij"))
        # The points are columns, and those of one edge follow each other.
        points = np.moveaxis(combinations, index + 1, -1).reshape(len(coordinates), -1)
        if ax.name == "3d":
            points = np.array(proj3d.proj_transform(*points, ax.get_proj()))[:2]
        return ax.transData.transform(points.T).reshape(-1, len(ticks), 2)


def _round_ticks(low: float, high: float, intervals: int) -> np.ndarray:
    """Give round ticks that divide the axis into at most so many intervals."""
    ticks = np.asarray(MaxNLocator(intervals, steps=ROUND_STEPS).tick_values(low, high))
    margin = END_TOLERANCE * (high - low)
    return ticks[(ticks >= low - margin) & (ticks <= high + margin)]


def _printed_letters(label: str) -> int:
    """Count a label's letters without its markup. Of the word "times" one letter stays, for the sign that it prints."""
    return len(re.sub(r"\\mathdefault|\\time|[${}^]", "", label))


def space_ticks(*axes: Any) -> None:
    """Give each axis, such as `ax.xaxis`, labels that do not run into each other. A user's choice of ticks stays."""
    for axis in axes:
        if type(axis.get_major_locator()) is AutoLocator:
            axis.set_major_locator(SpacedLocator())
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(FullValueFormatter())


def space_log_ticks(axis: Any) -> None:
    """Label a short logarithmic axis with round numbers, where Matplotlib would crowd it with minor labels."""
    axis.set_major_locator(SpacedLocator())
    axis.set_major_formatter(FullValueFormatter())
    axis.set_minor_locator(NullLocator())
