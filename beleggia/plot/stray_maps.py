"""Draw the stray field above a sample, as a scanning magnetic microscope sees it."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..magnets.vector_field import VectorField
from ..tools import arguments
from . import figures
from .colour_bars import colour_bar
from .cuts import GridPlane, cut_at, length_unit_of
from .outlines import MagnetsOutline
from .planes import draw_plane, label_plane
from .shown_quantity import ShownQuantity

TESLAS_PER_UNIT = {"T": 1.0, "mT": 1e-3, "µT": 1e-6, "nT": 1e-9, "pT": 1e-12}
Z_AXIS = 2


def stray(field: VectorField, axis: Any = "z", *, unit: str | None = None, ax: Any = None) -> Figure:
    """Draw B along a sensor's axis on the field's highest plane, with the outline of the sample below.

    Parameters
    ----------
    field : VectorField
        What to draw.
    axis : {"x", "y", "z"} or array_like, (3,)
        The direction along which the sensor measures B.
    unit : str, optional
        The unit that the lengths are already in, such as "nm". It labels the axes, and converts nothing.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
    >>> bg.plot.stray(ball.field(bg.Grid((9, 9, 1), 0.5, (0, 0, 2)))).savefig("stray.png")
    """
    if not isinstance(field, VectorField):
        raise arguments.refusal("field", "the result of Magnets.field", field)
    direction = arguments.direction("axis", axis)
    top = cut_at(field, {Z_AXIS: float(field.grid.axes[Z_AXIS][-1])})
    assert isinstance(top, VectorField)
    plane = GridPlane(top, Z_AXIS)
    length_unit = length_unit_of(top, unit)

    B = top.B @ direction
    peak = float(np.abs(B).max()) or 1.0
    B_unit = _largest_unit_below(peak)
    teslas = TESLAS_PER_UNIT[B_unit]
    shown = ShownQuantity(B / teslas, f"{_component_name(axis, direction)} ({B_unit})", signed=True)

    ax = figures.axes_or_new(ax)
    image = draw_plane(ax, plane, shown, Normalize(-peak / teslas, peak / teslas), length_unit.factor)
    colour_bar(image, ax, shown.label)
    # The shadow of a sample that is wider than the map must not widen the view.
    view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    MagnetsOutline(field.magnets).draw_shadow(ax, "black", length_unit.factor)
    ax.set(**view)
    label_plane(ax, plane, length_unit)
    return figures.figure_of(ax)


def _largest_unit_below(peak: float) -> str:
    return next((unit for unit, teslas in TESLAS_PER_UNIT.items() if peak >= teslas), "pT")


def _component_name(axis: Any, direction: np.ndarray) -> str:
    if isinstance(axis, str):
        return f"$B_{axis}$"
    components = ", ".join(f"{component:.3g}" for component in direction)
    return f"$B$ along ({components})"
