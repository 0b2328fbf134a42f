"""Draw a field within the body as a relief over a section (Huang and Pardavi-Horvath, IEEE Trans. Magn., 1996)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..tools.arguments import AXES
from ..tools.errors import InputError
from . import colours, figures
from .axes_3d import label_box
from .cuts import Field, length_unit_of, plane_of, points_inside
from .shown_quantity import quantity_named

# Smaller relative differences are rounding errors, in single precision.
UNIFORM = 1e-6
# Matplotlib thins out a relief with more rows or columns than this. Each quadrilateral takes it time to draw.
MOST_ROWS = 200
BOX_PROPORTIONS = (4, 4, 2.6)


def surface(
    field: Field,
    quantity: str = "zz",
    axis: str | None = None,
    at: float | None = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw a quantity inside the body as a relief over a section, as Huang and Pardavi-Horvath draw N_zz.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    quantity : str
        A component such as "zz", or "trace"; or "H", "B", "Hx" ... "Bz", which for a tensor field need `M`.
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
    M : array_like, (3,), optional
        For a tensor field, the magnetization in A/m.
    applied : array_like, (3,)
        A uniform applied field in A/m.
    unit : str, optional
        The unit that the lengths are already in, such as "nm". It labels the axes, and converts nothing.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> field = bg.tensor_field(bg.box(4, 4, 2), bg.Grid(9))
    >>> bg.plot.surface(field).savefig("surface.png")
    """
    plane = plane_of(field, axis, at)
    shown = quantity_named(plane.field, quantity, M, applied)
    length_unit = length_unit_of(plane.field, unit)
    points = plane.points()
    inside = plane.flattened(points_inside(plane.field))
    if not _has_full_square(inside):
        raise InputError(f"the section at {AXES[plane.normal]} = {plane.level:g} must have grid cells inside the body")
    x, y = (length_unit.factor * points[..., index] for index in plane.axis_indices)
    heights = np.where(inside, plane.flattened(shown.values), np.nan)
    lowest, highest = _height_range(heights[inside])

    ax = figures.axes_or_new(ax, 6, 4.8, "3d")
    looks = {"cmap": colours.UNSIGNED, "linewidth": 0, "antialiased": False}
    ax.plot_surface(x, y, heights, vmin=lowest, vmax=highest, rcount=MOST_ROWS, ccount=MOST_ROWS, **looks)
    ax.set(xlim=(x[inside].min(), x[inside].max()), ylim=(y[inside].min(), y[inside].max()), zlim=(lowest, highest))
    ax.set_title(plane.level_text(length_unit), fontsize="medium")
    length_labels = [length_unit.axis_label(index) for index in plane.axis_indices]
    label_box(ax, BOX_PROPORTIONS, [*length_labels, shown.label])
    return figures.figure_of(ax)


def _has_full_square(inside: np.ndarray) -> bool:
    """Tell whether all four corners of any of the grid's squares are inside. A relief is made of such squares."""
    return bool((inside[1:, 1:] & inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:]).any())


def _height_range(heights: np.ndarray) -> tuple[float, float]:
    """Give the ends of the vertical axis. A uniform field, as in an ellipsoid, gets a tenth of itself each way."""
    size = float(np.abs(heights).max()) or 1.0
    margin = 0.1 * size if np.ptp(heights) < UNIFORM * size else 0.0
    return float(heights.min() - margin), float(heights.max() + margin)
