"""A field within the body, as a relief over a section."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..tools.arguments import AXES
from ..tools.errors import InputError
from . import figures
from .axes_3d import label_box
from .cuts import Field, Quantity, lengths_of, level_text, section_plane, subject_of

# Smaller relative differences are rounding errors, in single precision.
UNIFORM = 1e-6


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
    """A quantity inside the body as a relief over a section, as Huang and Pardavi-Horvath draw N_zz.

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
        That of the lengths, such as "nm", for the labels.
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
    plane, normal, shown = section_plane(field, axis, at)
    values, points = Quantity.of(plane, quantity, M, applied), plane.grid.points().squeeze(normal)
    inside, (unit, scale) = subject_of(plane).inside(points), lengths_of(plane, unit)
    if not (inside[1:, 1:] & inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:]).any():
        raise InputError(
            f"the section at {AXES[normal]} = {plane.grid.center[normal]:g} must have grid cells inside the body"
        )
    ax = figures.axes_or_new(ax, 6, 4.8, "3d")
    heights, (x, y) = (
        np.where(inside, values.values.squeeze(normal), np.nan),
        np.moveaxis(scale * points[..., shown], 2, 0),
    )
    lowest, highest = _height_range(heights[inside])
    looks = {"cmap": figures.UNSIGNED, "rcount": 200, "ccount": 200, "linewidth": 0, "antialiased": False}
    ax.plot_surface(x, y, heights, vmin=lowest, vmax=highest, **looks)
    ax.set(xlim=(x[inside].min(), x[inside].max()), ylim=(y[inside].min(), y[inside].max()), zlim=(lowest, highest))
    ax.set_title(level_text(plane, [normal], unit, scale), fontsize="medium")
    label_box(
        ax, (4, 4, 2.6), [figures.length_label(shown[0], unit), figures.length_label(shown[1], unit), values.label]
    )
    return figures.figure_of(ax)


def _height_range(heights: np.ndarray) -> tuple[float, float]:
    """Give the ends of the vertical axis. A uniform field, as in an ellipsoid, gets a tenth of itself each way."""
    size = float(np.abs(heights).max()) or 1.0
    margin = 0.1 * size if np.ptp(heights) < UNIFORM * size else 0.0
    return float(heights.min() - margin), float(heights.max() + margin)
