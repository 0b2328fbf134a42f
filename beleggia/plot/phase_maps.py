"""What a microscope sees: the stray field above a sample, and the phase of an electron beam."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Normalize, hsv_to_rgb
from matplotlib.figure import Figure

from ..grid import Grid
from ..magnets.magnets import Magnets
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.errors import InputError
from . import figures, fringes
from .colour_bars import axes_beside, colour_bar
from .cuts import Quantity, cut_at, lengths_of, level_text
from .outlines import ManyBodies, shown_unit
from .planes import draw_plane

TESLAS = {"T": 1.0, "mT": 1e-3, "µT": 1e-6, "nT": 1e-9, "pT": 1e-12}
# In inches: as wide as the caption below it.
WHEEL_SIZE = 0.8


def stray(field: VectorField, axis: Any = "z", *, unit: str | None = None, ax: Any = None) -> Figure:
    """B along a sensor's axis on the field's highest plane, with the outline of the sample below.

    Parameters
    ----------
    field : VectorField
        What to draw.
    axis : {"x", "y", "z"} or array_like, (3,)
        The sensor's.
    unit : str, optional
        That of the lengths, such as "nm", for the labels.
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
    direction, plane = arguments.direction("axis", axis), cut_at(field, {2: float(field.grid.axes[2][-1])})
    assert isinstance(plane, VectorField)
    values, (unit, scale), ax = plane.B @ direction, lengths_of(plane, unit), figures.axes_or_new(ax)
    peak = float(np.abs(values).max()) or 1.0
    prefix = next((name for name, teslas in TESLAS.items() if peak >= teslas), "pT")
    name = (
        f"$B_{axis}$" if isinstance(axis, str) else "$B$ along (" + ", ".join(f"{part:.3g}" for part in direction) + ")"
    )
    shown, limit = Quantity(values / TESLAS[prefix], f"{name} ({prefix})", True), peak / TESLAS[prefix]
    colour_bar(draw_plane(ax, plane, 2, [0, 1], shown, Normalize(-limit, limit), scale), ax, shown.label, "neither")
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ManyBodies(field.magnets).draw_shadow(ax, "black", scale)
    ax.set(xlabel=figures.length_label(0, unit), ylabel=figures.length_label(1, unit), **limits)
    ax.set_title(level_text(plane, [2], unit, scale), fontsize="medium")
    return figures.figure_of(ax)


def phase(
    values: Any, grid: Grid, magnets: Magnets | None = None, *, gain: float | None = None, unit: str | None = None
) -> Figure:
    """A phase map, and its contours cos(gain × phase) coloured by the direction of the projected induction.

    Parameters
    ----------
    values : array_like, (nx, ny)
        In rad.
    grid : Grid
        The pixels.
    magnets : Magnets, optional
        Whose outline is drawn.
    gain : float, optional
        By default, one that gives several contours, at least six pixels apart where the phase is steepest. The pixels
        are the data's or the figure's, whichever are coarser. A gain that would alias gets an `AccuracyWarning`.
    unit : str, optional
        That of the lengths, such as "nm", for the labels.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> particle, grid = bg.Magnets(bg.sphere(3e-8), (4.8e5, 0, 0)), bg.Grid((32, 32, 1), 5e-9)
    >>> bg.plot.phase(particle.phase(grid.points()[..., 0, :2]), grid, particle).savefig("phase.png")
    """
    values = arguments.real_array("values", values)
    if (
        not isinstance(grid, Grid)
        or values.shape not in (grid.shape, grid.shape[:2])
        or values.size != grid.size
        or min(grid.shape[:2]) < 2
    ):
        raise InputError(
            f"values must be the phase at the points of a grid of one plane; got shape {values.shape} for {grid}"
        )
    values = values.reshape(grid.shape[:2])
    gain = None if gain is None else arguments.positive("gain", gain)
    x, y, _ = grid.axes
    unit, scale = shown_unit(unit, float(np.ptp(x)))
    extent = [
        scale * (places[end] + side * spacing / 2)
        for places, spacing in zip((x, y), grid.spacing, strict=False)
        for end, side in ((0, -1), (-1, 1))
    ]
    figure = figures.new_figure(10.6, 4.5)
    phase_panel, fringe_panel = figure.subplots(1, 2)
    limit = float(np.abs(values).max()) or 1.0
    image = phase_panel.imshow(values.T, figures.SIGNED, Normalize(-limit, limit), origin="lower", extent=extent)
    colour_bar(image, phase_panel, "phase (rad)")
    colours = _induction_colours(values, x, y).swapaxes(0, 1)
    # Square pixels would make slanting fringes ragged.
    fringe_image = fringe_panel.imshow(colours, origin="lower", extent=extent, interpolation="spline16")
    _colour_wheel(axes_beside(fringe_panel, WHEEL_SIZE, WHEEL_SIZE))
    for ax, colour in ((phase_panel, "black"), (fringe_panel, "white")):
        if magnets is not None:
            ManyBodies(magnets).draw_shadow(ax, colour, scale)
        figures.frame_image(ax, extent)
        ax.set(xlabel=figures.length_label(0, unit), ylabel=figures.length_label(1, unit))
    phase_panel.set_title("Magnetic phase", fontsize="medium")

    step = fringes.steepest_step(values, _pixels_across(fringe_panel))
    if gain is None:
        gain = fringes.automatic_gain(values, step)
    else:
        fringes.warn_of_aliasing(gain, step)
    fringe_image.set_data(colours * (1 + np.cos(gain * values.T))[..., None] / 2)
    fringe_panel.set_title(f"cos({gain:g} × phase)", fontsize="medium")
    return figure


def _pixels_across(ax: Any) -> np.ndarray:
    """Count a panel's pixels along x and y, on the screen or in a saved file, whichever has fewer."""
    figure = figures.figure_of(ax)
    figures.lay_out(figure)
    inches = ax.get_position().size * figure.get_size_inches()
    saved_dpi = matplotlib.rcParams["savefig.dpi"]
    return inches * (figure.dpi if saved_dpi == "figure" else min(figure.dpi, saved_dpi))


def _induction_colours(phase: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Colour each pixel by the induction along the beam's path, which is in proportion to (-dφ/dy, dφ/dx)."""
    along_x, along_y = np.gradient(phase, x, y)
    induction = 1j * along_x - along_y
    strength = np.minimum(np.abs(induction) / (np.quantile(np.abs(induction), 0.9) or 1), 1)
    return _hues(induction, 0.35 + 0.65 * strength)


def _hues(directions: np.ndarray, saturation: np.ndarray) -> np.ndarray:
    return hsv_to_rgb(
        np.stack([np.angle(directions) / (2 * np.pi) % 1, saturation, np.ones(directions.shape)], axis=-1)
    )


def _colour_wheel(ax: Any) -> None:
    steps = np.linspace(-1, 1, 101)
    places = steps + 1j * steps[:, None]
    ring = (np.abs(places) <= 1) & (np.abs(places) > 0.4)
    ax.imshow(np.dstack([_hues(places, np.ones(places.shape)), ring]), origin="lower")
    ax.set_axis_off()
    ax.text(0.5, -0.08, "direction of\nprojected $B$", ha="center", va="top", fontsize="small", transform=ax.transAxes)
