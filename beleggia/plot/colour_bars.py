"""Put a colour bar or another key beside a panel. It keeps its size in inches, however thin the panel is."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import Bbox

from .ticks import space_ticks

# These are in inches. The shortest bar has space for three tick labels.
GAP = 0.14
BAR_WIDTH = 0.16
SHORTEST_BAR = 1.0


def colour_bar(image: ScalarMappable, ax: Any, label: str, extend: str = "neither") -> None:
    if ax.name == "3d":
        # The labels of a box in space stand outside its axes, so the bar needs a separate place in the layout.
        place = {"ax": ax, "shrink": 0.6, "pad": 0.03, "panchor": False}
    else:
        place = {"cax": axes_beside(ax, BAR_WIDTH)}
    bar = ax.figure.colorbar(image, label=label, extend=extend, **place)
    space_ticks(bar.ax.yaxis)


def axes_beside(ax: Axes, width: float, height: float | None = None) -> Axes:
    """Add axes of this size in inches to the right of a panel. With no height, they are as tall as the panel."""
    # These bounds are never used, since the locator places the axes at each drawing.
    key = ax.inset_axes((1, 0, 1, 1))
    key.set_axes_locator(partial(_place_beside, ax, width, height))
    return key


def _place_beside(ax: Any, width: float, height: float | None, *_: Any) -> Bbox:
    """Return the key's box as fractions of the figure or subfigure, centred on the panel's height."""
    inches_to_pixels = ax.figure.dpi_scale_trans
    panel = ax.bbox.transformed(inches_to_pixels.inverted())
    height = height or max(panel.height, SHORTEST_BAR)
    bottom = panel.y0 + (panel.height - height) / 2
    place = Bbox.from_bounds(panel.x1 + GAP, bottom, width, height)
    # For transforms, a - b means a and then the inverse of b.
    return place.transformed(inches_to_pixels - ax.figure.transSubfigure)
