"""Colour bars and other keys beside a panel, which keep their size however thin the panel is."""

from functools import partial
from typing import Any

from matplotlib.transforms import Bbox

from .ticks import space_ticks

# In inches. The shortest bar has room for three tick labels.
GAP = 0.14
BAR_WIDTH = 0.16
SHORTEST_BAR = 1.0


def axes_beside(ax: Any, width: float, height: float | None = None) -> Any:
    """Add axes of this size in inches to the right of a panel. With no height, they are as tall as the panel."""

    key = ax.inset_axes((1, 0, 1, 1))
    key.set_axes_locator(partial(_place_beside, ax, width, height))
    return key


def _place_beside(ax: Any, width: float, height: float | None, *_: Any) -> Bbox:
    inches = ax.figure.dpi_scale_trans
    panel = ax.bbox.transformed(inches.inverted())
    height = height or max(panel.height, SHORTEST_BAR)
    place = Bbox.from_bounds(panel.x1 + GAP, panel.y0 + (panel.height - height) / 2, width, height)
    return place.transformed(inches - ax.figure.transSubfigure)


def colour_bar(image: Any, ax: Any, label: str, extend: str = "neither") -> None:
    if ax.name == "3d":
        # The labels of a box in space stand outside its axes, so the bar needs a place of its own.
        place = {"ax": ax, "shrink": 0.6, "pad": 0.03, "panchor": False}
    else:
        place = {"cax": axes_beside(ax, BAR_WIDTH)}
    bar = ax.figure.colorbar(image, label=label, extend=extend, **place)
    space_ticks(bar.ax.yaxis)
