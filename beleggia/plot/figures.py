"""Make figures and axes, and lay them out. No picture changes any of Matplotlib's global settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..tools import arguments

POINTS_PER_INCH = 72
# This margin around each panel, in inches, allows for text that is wider at another resolution.
PANEL_PAD = 0.07

_is_for_file: ContextVar[bool] = ContextVar("is_for_file", default=False)


class SettledLayout(ConstrainedLayoutEngine):
    """Repeat the constrained layout until the axes stay put, since ticks and panels to scale change with their size."""

    # The layout usually settles in two or three rounds, to a pixel in a thousand.
    MOST_ROUNDS = 8
    SETTLED = 1e-3

    def execute(self, fig: Figure) -> None:
        for _ in range(self.MOST_ROUNDS):
            before = [ax.get_position().extents for ax in fig.axes]
            allotted_before = _allotted_sizes(fig)
            super().execute(fig)
            after = [ax.get_position().extents for ax in fig.axes]
            has_moved = not np.allclose(before, after, rtol=0, atol=self.SETTLED)
            # A panel to scale may be smaller than its allotted box, and stays put until that has shrunk onto it.
            # The box shrinks as long as the panel's labels stick out.
            has_shrunk = (_allotted_sizes(fig) < allotted_before - self.SETTLED).any()
            if not has_moved and not has_shrunk:
                return


def _allotted_sizes(figure: Figure) -> np.ndarray:
    """Give the width and height of the box that the layout allots to each panel, as fractions of the figure."""
    return np.array([ax.get_position(original=True).size for ax in figure.axes])


@contextmanager
def without_pyplot() -> Iterator[None]:
    """Make figures that can only be saved, so that Matplotlib chooses no backend and no window opens."""
    token = _is_for_file.set(True)
    try:
        yield
    finally:
        _is_for_file.reset(token)


def new_figure(width: float, height: float) -> Figure:
    """Make a figure of this size in inches. Pyplot knows of it, except within `without_pyplot`."""
    create = Figure if _is_for_file.get() else plt.figure
    return create(figsize=(width, height), layout=SettledLayout(w_pad=PANEL_PAD, h_pad=PANEL_PAD))


def axes_or_new(ax: Any, width: float = 5.6, height: float = 4.4, projection: str | None = None) -> Any:
    """Return the user's axes, or if there are none, those of a new figure of this size in inches."""
    if ax is None:
        return new_figure(width, height).add_subplot(projection=projection)
    if projection == "3d" and getattr(ax, "name", None) != "3d":
        raise arguments.refusal("ax", 'made with projection="3d"', ax)
    return ax


def figure_of(ax: Any) -> Figure:
    """Return the outermost figure, also for axes in a subfigure."""
    return ax.figure.figure


def lay_out(figure: Figure) -> None:
    """Put the axes where they will be drawn, so that they can be measured."""
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
