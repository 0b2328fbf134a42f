"""Draw a set of magnets in space: their edges, an arrow for each M, and their field on a plane."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from ..magnets.magnets import Magnets
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arrays import length
from . import colours, figures
from .axes_3d import frame_to_scale
from .colour_bars import colour_bar
from .cuts import GridPlane, plane_of
from .length_units import unit_for_magnets
from .outlines import MagnetsOutline
from .shown_quantity import quantity_named

# Beyond these numbers, arrows, lines and the plane's rows are thinned out. That trades detail for a picture that is
# quick to draw and can still be seen through.
MOST_ARROWS = 400
MOST_LINES = 40_000
MOST_ROWS = 120
# From these numbers on, arrows and lines are drawn thinner.
MANY_ARROWS = 50
MANY_LINES = 2000
# The longest arrow is this factor times the cube root of the volume that it stands for, so that it just sticks out.
ARROW_LENGTH = 1.1
# The plane's colours are mixed with this much white, so that the bodies and their arrows stand out.
PALENESS = 0.4
# The picture's parts are drawn in this order, whichever is nearer to the viewer.
PLANE_LAYER, EDGE_LAYER, ARROW_LAYER = 1, 2, 3


def assembly(
    magnets: Magnets | VectorField,
    quantity: str = "B",
    axis: str | None = None,
    at: float | None = None,
    *,
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw the bodies in space with an arrow for each M, and their field on a plane of its grid.

    Parameters
    ----------
    magnets : Magnets or VectorField
        Magnets alone are drawn without a field.
    quantity : str
        "H", "B", or one of "Hx" ... "Bz".
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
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
    >>> bg.plot.assembly(ball.field(bg.Grid((9, 1, 9), 0.5))).savefig("assembly.png")
    """
    field = None
    if isinstance(magnets, VectorField):
        field = magnets
        magnets = field.magnets
    if not isinstance(magnets, Magnets):
        raise arguments.refusal("magnets", "Magnets, or their field", magnets)
    corners = magnets.bounds
    length_unit = unit_for_magnets(unit, float(np.ptp(corners, axis=0).max()))
    length_factor = length_unit.factor

    ax = figures.axes_or_new(ax, 7, 5.4, "3d")
    ax.computed_zorder = False
    if field is not None:
        plane = plane_of(field, axis, at)
        _draw_field(ax, plane, quantity, length_factor)
        points = plane.points()
        corners = np.vstack([corners, points[0, 0], points[-1, -1]])
    _draw_edges(ax, magnets, length_factor)
    _draw_arrows(ax, magnets, length_factor)
    labels = [length_unit.axis_label(index) for index in range(3)]
    frame_to_scale(ax, length_factor * corners.min(axis=0), length_factor * corners.max(axis=0), labels)
    return figures.figure_of(ax)


def _draw_field(ax: Axes3D, plane: GridPlane, quantity: str, length_factor: float) -> None:
    shown = quantity_named(plane.field, quantity)
    colour_scale = colours.robust_scale(shown.values, shown.signed)
    colour_map = _pale_colour_map(colours.colour_map_name(shown.signed))
    face_colours = colour_map(colour_scale.norm(plane.flattened(shown.values)))
    x, y, z = np.moveaxis(length_factor * plane.points(), 2, 0)
    looks = {"shade": False, "linewidth": 0, "antialiased": False, "zorder": PLANE_LAYER}
    ax.plot_surface(x, y, z, facecolors=face_colours, rcount=MOST_ROWS, ccount=MOST_ROWS, **looks)
    colour_bar(ScalarMappable(colour_scale.norm, colour_map), ax, shown.label, colour_scale.extend)


def _pale_colour_map(name: str) -> ListedColormap:
    red_green_blue = colormaps[name](np.linspace(0, 1, 256))[:, :3]
    return ListedColormap(PALENESS + (1 - PALENESS) * red_green_blue)


def _draw_edges(ax: Axes3D, magnets: Magnets, length_factor: float) -> None:
    all_lines = MagnetsOutline(magnets).wire_frame()
    stride = 1 + len(all_lines) // MOST_LINES
    lines = [length_factor * line for line in all_lines[::stride]]
    width = 0.6 if len(lines) < MANY_LINES else 0.25
    ax.add_collection(Line3DCollection(lines, colors="0.15", linewidths=width, zorder=EDGE_LAYER), autolim=False)


def _draw_arrows(ax: Axes3D, magnets: Magnets, length_factor: float) -> None:
    """Draw M as an arrow centred on each magnetized body or cell, or on a sample of them."""
    M = magnets.M.reshape(-1, 3)
    magnetized = np.flatnonzero(M.any(axis=1))
    if not len(magnetized):
        return
    # Every n-th cell of a grid would make stripes. The fixed seed gives the same picture each time.
    shown = np.random.default_rng(0).permutation(magnetized)[:MOST_ARROWS]
    volume_per_arrow = magnets.volumes.ravel()[shown] * len(magnetized) / len(shown)
    length_per_M = ARROW_LENGTH * np.cbrt(volume_per_arrow) / length(M).max()
    arrows = M[shown] * length_per_M[:, None]
    tails = MagnetsOutline(magnets).arrow_places()[shown] - arrows / 2
    width = 1.6 if len(shown) < MANY_ARROWS else 0.8
    ax.quiver(
        *(length_factor * tails.T), *(length_factor * arrows.T), color=colours.RED, linewidth=width, zorder=ARROW_LAYER
    )
