"""Tick labels that carry their full value and keep clear of each other, whatever the size of the axes."""

import re
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullLocator, ScalarFormatter
from mpl_toolkits.mplot3d import proj3d

# In units of the font's size: the width of a digit in Matplotlib's rather wide font, and the room between labels.
DIGIT_WIDTH = 0.64
GAP = 0.8
LINE_HEIGHT = 1.5
# Numbers from 0.001 to 9,999,999 are no longer written out than with a power of ten.
POWER_LIMITS = (-4, 7)
ROUND_STEPS = (1, 2, 2.5, 5, 10)
# Matplotlib's own limit for flat axes. In space, each label takes room from the picture.
MOST_INTERVALS = 9
MOST_INTERVALS_3D = 5
# Ticks stay while they have room, until the axes grow by this factor. Otherwise a layout may never settle: fewer
# labels leave room for larger axes, which take more labels. The widest labels take about a third of a panel.
NOTABLE_GROWTH = 1.5


class FullValueFormatter(ScalarFormatter):
    """Write the power of ten in each label, and not in a corner of the axes where it runs into titles."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits(POWER_LIMITS)

    def __call__(self, x: float, pos: int | None = None) -> str:
        digits = super().__call__(x, pos)
        power = super().get_offset()
        if not power:
            return digits
        if not re.search("[1-9]", digits) and not self.get_useOffset():
            return "0"
        return digits + re.sub(r"^1e([-−]?\d+)", r"$\\mathdefault{{\\times}10^{\1}}$", power).replace("{−", "{-")

    def get_offset(self) -> str:
        return ""


class SpacedLocator(AutoLocator):
    """Take as many round ticks as have room for their labels, each time that the axis is drawn."""

    axis: Any
    # The ticks that were last chosen, the limits and the size of the axes at that time, and the last view they fitted.
    _ticks = np.empty(0)
    _limits: list[float] | None = None
    _size = np.zeros(2)
    _view: tuple[Any, ...] = ()

    def __call__(self) -> Any:
        ax = self.axis.axes
        limits = sorted(self.axis.get_view_interval())
        size = ax.bbox.size / self._font_pixels()
        view = (*size, ax.get_proj().tobytes() if ax.name == "3d" else None)
        if limits == self._limits and view == self._view:
            # One drawing asks for the ticks dozens of times.
            return self._ticks
        has_grown = (size > NOTABLE_GROWTH * self._size).any()
        if limits != self._limits or has_grown or not self._have_room(self._ticks):
            self._ticks = self._spaced_ticks(*limits)
            self._limits = limits
            self._size = size
        self._view = view
        return self._ticks

    def set_params(self, **parameters: Any) -> None:
        super().set_params(**parameters)
        self._limits = None

    def _font_pixels(self) -> float:
        return self.axis.majorTicks[0].label1.get_fontsize() * self.axis.figure.dpi / 72

    def _spaced_ticks(self, low: float, high: float) -> np.ndarray:
        most = MOST_INTERVALS_3D if self.axis.axes.name == "3d" else MOST_INTERVALS
        usual = self.tick_values(low, high)
        # A tick at an end of the axis counts as on it, in spite of rounding.
        slack = 1e-10 * (high - low)
        if self.axis.get_scale() == "log":
            ticks = np.asarray(LogLocator(subs=(1, 2, 5), numticks=most).tick_values(low, high))
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if len(ticks) > 2 and self._have_room(ticks):
                return ticks
        candidates = []
        for intervals in range(min(len(usual) - 1, most), 0, -1):
            ticks = np.asarray(MaxNLocator(intervals, steps=ROUND_STEPS).tick_values(low, high))
            candidates.append(ticks[(ticks >= low - slack) & (ticks <= high + slack)])
        # One label alone gives no scale, so the two outermost ticks of any set are preferred to it.
        outermost = [ticks[[0, -1]] for ticks in reversed(candidates) if len(ticks) > 2]
        for ticks in candidates + outermost:
            if len(ticks) >= 2 and self._have_room(ticks):
                return ticks
        ticks = next(ticks for ticks in reversed(candidates) if len(ticks))
        return ticks[[np.abs(ticks - (low + high) / 2).argmin()]]

    def _have_room(self, ticks: np.ndarray) -> bool:
        if len(ticks) < 2:
            return True
        labels = self.axis.get_major_formatter().format_ticks(ticks)
        letters = max(len(re.sub(r"\\mathdefault|\\time|[${}^]", "", label)) for label in labels)
        label_size = self._font_pixels() * np.array([DIGIT_WIDTH * letters + GAP, LINE_HEIGHT])
        distances = np.abs(np.diff(self._on_screen(ticks), axis=-2))
        return bool((distances >= label_size).any(axis=-1).all())

    def _on_screen(self, ticks: np.ndarray) -> np.ndarray:
        """Give the ticks' places in pixels, (edges, ticks, 2), along each edge of the axes that may bear them."""
        ax = self.axis.axes
        index = "xyz".index(self.axis.axis_name)
        limits = [ax.get_xlim(), ax.get_ylim(), *([ax.get_zlim()] if ax.name == "3d" else [])]
        limits[index] = ticks
        corners = np.array(np.meshgrid(*limits, indexing="ij"))
        points = np.moveaxis(corners, index + 1, -1).reshape(len(limits), -1)
        if ax.name == "3d":
            points = np.array(proj3d.proj_transform(*points, ax.get_proj()))[:2]
        return ax.transData.transform(points.T).reshape(-1, len(ticks), 2)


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
