"""Draw all components of a field on one plane, each in a panel."""

import numpy as np
from matplotlib.figure import Figure

from ..fields.tensor_field import TensorField
from ..tools.arguments import AXES
from ..tools.arrays import COMPONENTS
from . import colours, figures
from .colour_bars import colour_bar
from .colours import ColourScale
from .cuts import Field, GridPlane, plane_of
from .length_units import LengthUnit
from .planes import draw_plane, grid_edges, section
from .shown_quantity import quantity_named

DIAGONAL = COMPONENTS[:3]
OFF_DIAGONAL = COMPONENTS[3:]
# The panels show this share of the body's longest side around it. Farther out they would be nearly empty.
VIEW_MARGIN = 0.6
# A view is narrowed only if it keeps this many points, since fewer would show as coarse blocks.
LEAST_POINTS_IN_VIEW = 16
# Components below this multiple of `tol` may be nothing but errors, as on a plane of symmetry.
NOISE_IN_TOLS = 10


def components(field: Field, axis: str | None = None, at: float | None = None, *, unit: str | None = None) -> Figure:
    """Draw every component on one section, around the body. Each row of a tensor's panels has one colour scale.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
    unit : str, optional
        The unit that the lengths are already in, such as "nm". It labels the axes, and converts nothing.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> field = bg.tensor_field(bg.box(4, 4, 2), bg.Grid(9))
    >>> bg.plot.components(field, "y").savefig("components.png")
    """
    plane = plane_of(field, axis, at)
    if isinstance(plane.field, TensorField):
        return _tensor_panels(plane, plane.field, LengthUnit(unit))
    return _vector_panels(plane, unit)


def _vector_panels(plane: GridPlane, unit: str | None) -> Figure:
    figure = figures.new_figure(13, 7.2)
    panels = figure.subplots(2, 3).ravel()
    for ax, name in zip(panels, ("Hx", "Hy", "Hz", "Bx", "By", "Bz"), strict=True):
        section(plane.field, name, AXES[plane.normal], lines=False, unit=unit, ax=ax)
    return figure


def _tensor_panels(plane: GridPlane, field: TensorField, unit: LengthUnit) -> Figure:
    """Put the diagonal and the trace in the upper row, and the other components in the lower."""
    horizontal, vertical = plane.axis_indices
    view = _view_around_body(field)
    sides = view[:, 1] - view[:, 0]
    figure = figures.new_figure(12, _figure_height(sides[vertical] / sides[horizontal]))
    panels = figure.subplot_mosaic([[*DIAGONAL, "trace"], [*OFF_DIAGONAL, "."]], sharex=True, sharey=True)
    for name, colour_scale in _colour_scales(field).items():
        ax = panels[name]
        shown = quantity_named(field, name)
        image = draw_plane(ax, plane, shown, colour_scale.norm)
        ax.set(title=shown.label, xlim=view[horizontal], ylim=view[vertical])
        # The last panel of each colour scale has its bar, and the lowest and the leftmost panels have the labels.
        if name in (DIAGONAL[-1], OFF_DIAGONAL[-1], "trace"):
            colour_bar(image, ax, "", colour_scale.extend)
        if name not in DIAGONAL:
            ax.set_xlabel(unit.axis_label(horizontal))
            ax.tick_params(labelbottom=True)
        if name in (DIAGONAL[0], OFF_DIAGONAL[0]):
            ax.set_ylabel(unit.axis_label(vertical))
    figure.suptitle(f"Demagnetization tensor at {plane.level_text(unit)}")
    return figure


def _figure_height(panel_aspect: float) -> float:
    """Give the inches for the titles and labels, and for two rows of panels with this height over width."""
    # However flat the panels are, each row is as tall as its colour bar and its label. Very tall ones get narrower.
    return 1.15 + 4.6 * float(np.clip(panel_aspect, 0.75, 1.4))


def _colour_scales(field: TensorField) -> dict[str, ColourScale]:
    """Give each panel's colour scale by the name of its quantity."""
    diagonal_scale = colours.robust_scale(field.components[:3], signed=True)
    if np.abs(field.components[3:]).max() < NOISE_IN_TOLS * field.settings.tol:
        off_diagonal_scale = diagonal_scale
    else:
        off_diagonal_scale = colours.robust_scale(field.components[3:], signed=True)
    return {
        **dict.fromkeys(DIAGONAL, diagonal_scale),
        **dict.fromkeys(OFF_DIAGONAL, off_diagonal_scale),
        "trace": colours.trace_scale(),
    }


def _view_around_body(field: TensorField) -> np.ndarray:
    """Give limits (3, 2) that leave out the nearly empty parts of a grid that is much wider than the body."""
    edges = grid_edges(field.grid)
    margin = VIEW_MARGIN * np.ptp(field.body.bounds, axis=0).max()
    around_body = field.body.bounds.T + margin * np.array([-1, 1])
    narrowed = np.clip(around_body, edges[:, :1], edges[:, 1:])
    keeps_enough = np.diff(narrowed) >= LEAST_POINTS_IN_VIEW * np.array(field.grid.spacing)[:, None]
    return np.where(keeps_enough, narrowed, edges)
