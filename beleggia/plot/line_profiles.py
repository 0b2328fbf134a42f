"""Draw a field along one line of its grid."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from ..tools import arguments
from ..tools.arguments import AXES
from . import figures
from .cuts import Field, cut_at, length_unit_of, other_axes, points_inside
from .shown_quantity import ShownQuantity, quantity_named
from .ticks import space_ticks

# One line of the vertical axis's label names this many quantities, which fit along the panel's height.
LABELS_IN_LINE = 3
# The legend gets another column for every this many curves.
LEGEND_ROWS = 8
# Curves that coincide, as xx and yy often do, can still be told apart.
LINE_STYLES = ("-", "--", "-.", ":")


def profile(
    field: Field,
    quantities: str | Sequence[str] = ("xx", "yy", "zz"),
    along: str = "x",
    through: Any = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw quantities along one line of the grid, with a grey band where it runs through the bodies.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    quantities : sequence of str
        As for `section`.
    along : {"x", "y", "z"}
        The direction of the line.
    through : array_like, (3,), optional
        The line is the nearest to this point, or to the centroid.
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
    >>> bg.plot.profile(field, ["zz", "trace"], along="z").savefig("profile.png")
    """
    axis = AXES.index(arguments.choice("along", along, tuple(AXES)))
    across = other_axes(axis)
    point = [None] * 3 if through is None else arguments.vector("through", through).tolist()
    line = cut_at(field, {other: point[other] for other in across})
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    curves = [quantity_named(line, name, M, applied) for name in names]
    length_unit = length_unit_of(line, unit)
    x = length_unit.factor * line.grid.axes[axis]

    ax = figures.axes_or_new(ax, height=3.8)
    inside = points_inside(line).ravel()
    ax.fill_between(x, 0, 1, where=inside, color="0.92", linewidth=0, transform=ax.get_xaxis_transform(), label="body")
    for curve, line_style in zip(curves, cycle(LINE_STYLES)):
        ax.plot(x, curve.values.ravel(), line_style, label=curve.label)
    ax.axhline(0, color="0.6", linewidth=0.5)

    space_ticks(ax.xaxis, ax.yaxis)
    ax.set(xlabel=length_unit.axis_label(axis), ylabel=_ordinate_label(curves), xmargin=0)
    position = ", ".join(length_unit.coordinate_text(other, line.grid.center[other]) for other in across)
    ax.set_title(position, fontsize="medium")
    ax.legend(frameon=False, ncols=1 + len(curves) // LEGEND_ROWS)
    return figures.figure_of(ax)


def _ordinate_label(curves: list[ShownQuantity]) -> str:
    """List the curves' labels, unless there are several and all belong to the tensor."""
    if len(curves) > 1 and all(curve.vectors is None for curve in curves):
        return "$N$"
    labels = [curve.label for curve in curves]
    lines = [", ".join(labels[start : start + LABELS_IN_LINE]) for start in range(0, len(labels), LABELS_IN_LINE)]
    return ",\n".join(lines)
