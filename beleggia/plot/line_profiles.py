"""A field along a line of its grid."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..tools import arguments
from ..tools.arguments import AXES
from . import figures
from .cuts import Field, Quantity, cut_at, lengths_of, level_text, subject_of
from .ticks import space_ticks

# So many fit along the height of the panel.
LABELS_IN_LINE = 3
LEGEND_ROWS = 8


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
    """Quantities on one line of the grid.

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
        That of the lengths, such as "nm", for the labels.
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
    others = [other for other in range(3) if other != axis]
    point = [None] * 3 if through is None else arguments.vector("through", through).tolist()
    line = cut_at(field, {other: point[other] for other in others})
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    unit, scale = lengths_of(line, unit)
    curves, x = [Quantity.of(line, name, M, applied) for name in names], scale * line.grid.axes[axis]
    ax = figures.axes_or_new(ax, height=3.8)
    inside = subject_of(line).inside(line.grid.points()).ravel()
    ax.fill_between(x, 0, 1, where=inside, color="0.92", linewidth=0, transform=ax.get_xaxis_transform(), label="body")
    for index, curve in enumerate(curves):
        ax.plot(x, curve.values.ravel(), ("-", "--", "-.", ":")[index % 4], label=curve.label)
    ax.axhline(0, color="0.6", linewidth=0.5)
    if len(names) > 1 and all(curve.vectors is None for curve in curves):
        ylabel = "$N$"
    else:
        labels = [curve.label for curve in curves]
        lines = [labels[start : start + LABELS_IN_LINE] for start in range(0, len(labels), LABELS_IN_LINE)]
        ylabel = ",\n".join(", ".join(line) for line in lines)
    space_ticks(ax.xaxis, ax.yaxis)
    ax.set(xlabel=figures.length_label(axis, unit), ylabel=ylabel, xmargin=0)
    ax.set_title(level_text(line, others, unit, scale), fontsize="medium")
    ax.legend(frameon=False, ncols=1 + len(curves) // LEGEND_ROWS)
    return figures.figure_of(ax)
