"""Draw the magnetic phase φ of an electron beam along z, as electron holography shows it.

The contours of φ are the lines of B integrated along the beam, which is in proportion to (-dφ/dy, dφ/dx). They are
shown as the fringes of cos(gain × φ), with a hue for the direction of that projected induction. Arrays are indexed
[x, y] and are transposed for `imshow`.
"""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, hsv_to_rgb
from matplotlib.figure import Figure

from ..grid import Grid
from ..magnets.magnets import Magnets
from ..tools import arguments
from ..tools.errors import InputError
from . import colours, figures, fringes
from .colour_bars import axes_beside, colour_bar
from .length_units import unit_for_magnets
from .outlines import MagnetsOutline
from .planes import frame_image, image_extent

# In inches, the wheel is as wide as the caption below it. Its hole has this share of its radius.
WHEEL_SIZE = 0.8
WHEEL_HOLE = 0.4
# Colours are full from this quantile of the induction up, so that a few strong pixels do not make all others pale.
FULL_COLOUR_QUANTILE = 0.9
# The weakest induction keeps this saturation, so that its direction can still be read.
LEAST_SATURATION = 0.35


def phase(
    values: Any, grid: Grid, magnets: Magnets | None = None, *, gain: float | None = None, unit: str | None = None
) -> Figure:
    """Draw a phase map, and its contours cos(gain × phase) coloured by the direction of the projected induction.

    Parameters
    ----------
    values : array_like, (nx, ny)
        In rad.
    grid : Grid
        The pixels.
    magnets : Magnets, optional
        Their outline is drawn on both panels.
    gain : float, optional
        By default, one that gives several contours, at least six pixels apart along x and along y. The pixels
        are the data's or the figure's, whichever are coarser. A gain that would alias gets an `AccuracyWarning`.
    unit : str, optional
        The unit that the lengths are already in, such as "nm". It labels the axes, and converts nothing.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> particle, grid = bg.Magnets(bg.sphere(3e-8), (4.8e5, 0, 0)), bg.Grid((32, 32, 1), 5e-9)
    >>> bg.plot.phase(particle.phase(grid.points()[..., 0, :2]), grid, particle).savefig("phase.png")
    """
    values = _checked_phase(values, grid)
    if gain is not None:
        gain = arguments.positive("gain", gain)
    length_unit = unit_for_magnets(unit, float(np.ptp(grid.axes[0])))
    extent = image_extent(grid, (0, 1), length_unit.factor)

    figure = figures.new_figure(10.6, 4.5)
    phase_panel, fringe_panel = figure.subplots(1, 2)
    limit = float(np.abs(values).max()) or 1.0
    phase_image = phase_panel.imshow(values.T, colours.SIGNED, Normalize(-limit, limit), origin="lower", extent=extent)
    colour_bar(phase_image, phase_panel, "phase (rad)")
    phase_panel.set_title("Magnetic phase", fontsize="medium")

    induction_colours = _induction_colours(values, grid).swapaxes(0, 1)
    # Square pixels would make slanting fringes ragged.
    fringe_image = fringe_panel.imshow(induction_colours, origin="lower", extent=extent, interpolation="spline16")
    _draw_colour_wheel(axes_beside(fringe_panel, WHEEL_SIZE, WHEEL_SIZE))

    for ax, outline_colour in ((phase_panel, "black"), (fringe_panel, "white")):
        if magnets is not None:
            MagnetsOutline(magnets).draw_shadow(ax, outline_colour, length_unit.factor)
        frame_image(ax, extent)
        ax.set(xlabel=length_unit.axis_label(0), ylabel=length_unit.axis_label(1))

    # The fringes come last, since their gain depends on the size that all the labels leave for their panel.
    step = fringes.steepest_step(values, _pixels_across(fringe_panel))
    if gain is None:
        gain = fringes.automatic_gain(values, step)
    else:
        fringes.warn_of_aliasing(gain, step)
    brightness = (1 + np.cos(gain * values.T)) / 2
    fringe_image.set_data(induction_colours * brightness[..., None])
    fringe_panel.set_title(f"cos({gain:g} × phase)", fontsize="medium")
    return figure


def _checked_phase(values: Any, grid: Grid) -> np.ndarray:
    """Return the phase as (nx, ny). It may come as (nx, ny, 1), and needs two points each way for its gradient."""
    values = arguments.real_array("values", values)
    is_plane = isinstance(grid, Grid) and grid.shape[2] == 1 and min(grid.shape[:2]) >= 2
    if not is_plane or values.shape not in (grid.shape, grid.shape[:2]):
        raise InputError(
            f"values must be the phase at the points of a grid of one plane; got shape {values.shape} for {grid}"
        )
    return values.reshape(grid.shape[:2])


def _pixels_across(ax: Axes) -> np.ndarray:
    """Count a panel's pixels along x and y, on the screen or in a saved file, whichever has fewer."""
    figure = figures.figure_of(ax)
    figures.lay_out(figure)
    inches = np.multiply(ax.get_position().size, figure.get_size_inches())
    saved_dpi = matplotlib.rcParams["savefig.dpi"]
    dpi = figure.dpi if saved_dpi == "figure" else min(figure.dpi, saved_dpi)
    return inches * dpi


def _induction_colours(phase: np.ndarray, grid: Grid) -> np.ndarray:
    """Give each pixel's red, green and blue, (nx, ny, 3), with a saturation that grows with the induction."""
    x, y, _ = grid.axes
    slope_x, slope_y = np.gradient(phase, x, y)
    B_x = -slope_y
    B_y = slope_x
    magnitude = np.hypot(B_x, B_y)
    full_colour_magnitude = np.quantile(magnitude, FULL_COLOUR_QUANTILE) or 1
    fullness = np.minimum(magnitude / full_colour_magnitude, 1)
    return _direction_colours(B_x, B_y, LEAST_SATURATION + (1 - LEAST_SATURATION) * fullness)


def _direction_colours(x: np.ndarray, y: np.ndarray, saturation: np.ndarray) -> np.ndarray:
    """Give red, green and blue for vectors (x, y), with their angle as the hue. Red is along +x."""
    # Adding zero turns -0.0 into 0.0, so that a vector of no length is always red.
    hue = np.arctan2(y + 0.0, x + 0.0) / (2 * np.pi) % 1
    return hsv_to_rgb(np.stack([hue, saturation, np.ones_like(hue)], axis=-1))


def _draw_colour_wheel(ax: Axes) -> None:
    steps = np.linspace(-1, 1, 101)
    x, y = np.meshgrid(steps, steps)
    radius = np.abs(x + 1j * y)
    opacity = (radius <= 1) & (radius > WHEEL_HOLE)
    ax.imshow(np.dstack([_direction_colours(x, y, np.ones_like(x)), opacity]), origin="lower")
    ax.set_axis_off()
    ax.text(0.5, -0.08, "direction of\nprojected $B$", ha="center", va="top", fontsize="small", transform=ax.transAxes)
