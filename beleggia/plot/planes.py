"""Draw a field on one plane of its grid, in colour. The other pictures of planes are built from the same steps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..grid import Grid
from ..tools.arrays import length
from . import colours, figures, outlines
from .colour_bars import colour_bar
from .cuts import Field, GridPlane, length_unit_of, outline_of, plane_of
from .length_units import LengthUnit
from .shown_quantity import ShownQuantity, quantity_named
from .ticks import space_ticks

# A picture drawn to scale is a mere line once its sides differ by more than this factor.
MOST_ELONGATED = 12
# If the part of a field in the plane is below this share of the field, its lines could be those of its errors.
LEAST_IN_PLANE = 1e-4


class ImageExtent(NamedTuple):
    """These are the outer edges of an image's pixels, in the order that `imshow` takes."""

    left: float
    right: float
    bottom: float
    top: float


def section(
    field: Field,
    quantity: str = "zz",
    axis: str | None = None,
    at: float | None = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    lines: bool = True,
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw a quantity on one plane of the grid, with the outline of the bodies.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    quantity : str
        A component such as "zz", or "trace"; or "H", "B", "Hx" ... "Bz", which for a tensor field need `M`.
        Magnets have no tensor, so for them "xx", "yy" and "zz" stand for "Bx", "By" and "Bz".
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
    M : array_like, (3,), optional
        For a tensor field, the magnetization in A/m.
    applied : array_like, (3,)
        A uniform applied field in A/m.
    lines : bool
        Draw H and B with the field lines of their part in the plane.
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
    >>> bg.plot.section(field, "H", M=(0, 0, 4.8e5)).savefig("section.png")
    """
    plane = plane_of(field, axis, at)
    shown = quantity_named(plane.field, quantity, M, applied)
    length_unit = length_unit_of(plane.field, unit)
    colour_scale = colours.trace_scale() if quantity == "trace" else colours.robust_scale(shown.values, shown.signed)

    ax = figures.axes_or_new(ax)
    image = draw_plane(ax, plane, shown, colour_scale.norm, length_unit.factor)
    colour_bar(image, ax, shown.label, colour_scale.extend)
    if lines and shown.vectors is not None:
        _draw_field_lines(ax, plane, shown.vectors, "0.25" if shown.signed else "white", length_unit.factor)
    label_plane(ax, plane, length_unit)
    return figures.figure_of(ax)


def draw_plane(
    ax: Axes, plane: GridPlane, shown: ShownQuantity, norm: Normalize, length_factor: float = 1.0
) -> AxesImage:
    """Draw a pixel for each point of the plane, and the bodies' section, with lengths times `length_factor`."""
    extent = image_extent(plane.field.grid, plane.axis_indices, length_factor)
    # An image is indexed [vertical, horizontal].
    pixels = plane.flattened(shown.values).T
    colour_map = colours.colour_map_name(shown.signed)
    image = ax.imshow(pixels, colour_map, norm, origin="lower", extent=extent, interpolation="nearest")

    lines_in_space = outline_of(plane.field).section(plane.normal, plane.level)
    lines = [length_factor * line[:, plane.axis_indices] for line in lines_in_space]
    outline = LineCollection(lines, colors="black", linewidths=outlines.LINE_WIDTH, capstyle="round")
    ax.add_collection(outline, autolim=False)
    frame_image(ax, extent)
    return image


def label_plane(ax: Axes, plane: GridPlane, unit: LengthUnit) -> None:
    horizontal, vertical = plane.axis_indices
    ax.set(xlabel=unit.axis_label(horizontal), ylabel=unit.axis_label(vertical))
    ax.set_title(plane.level_text(unit), fontsize="medium")


def grid_edges(grid: Grid) -> np.ndarray:
    """Give the lowest and the highest edge of the grid's pixels along each axis, (3, 2)."""
    half_widths = np.multiply(grid.shape, grid.spacing) / 2
    return np.array(grid.center)[:, None] + np.outer(half_widths, [-1, 1])


def image_extent(grid: Grid, axis_indices: Sequence[int], length_factor: float) -> ImageExtent:
    edges = length_factor * grid_edges(grid)[list(axis_indices)]
    return ImageExtent(*edges.ravel().tolist())


def frame_image(ax: Axes, extent: ImageExtent) -> None:
    """Show an image from edge to edge, to scale unless it is very thin."""
    ax.set(xlim=(extent.left, extent.right), ylim=(extent.bottom, extent.top))
    elongation = (extent.right - extent.left) / (extent.top - extent.bottom)
    if not 1 / MOST_ELONGATED < elongation < MOST_ELONGATED:
        ax.set_aspect("auto")
    space_ticks(ax.xaxis, ax.yaxis)


def _draw_field_lines(ax: Axes, plane: GridPlane, vectors: np.ndarray, colour: str, length_factor: float) -> None:
    """Draw the lines of the vectors' part in the plane, if there is such a part and enough points to follow it."""
    x, y = (length_factor * plane.field.grid.axes[axis] for axis in plane.axis_indices)
    if min(len(x), len(y)) <= 2:
        return
    along_x, along_y = plane.flattened(vectors)[..., plane.axis_indices].T
    if np.hypot(along_x, along_y).max() > LEAST_IN_PLANE * length(vectors).max():
        ax.streamplot(x, y, along_x, along_y, color=colour, linewidth=0.6, arrowsize=0.7)
