"""Many magnets in space."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from ..magnets.magnets import Magnets
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arrays import length
from . import figures
from .axes_3d import frame_to_scale
from .colour_bars import colour_bar
from .cuts import Quantity, section_plane
from .outlines import ManyBodies, shown_unit

MOST_ARROWS, MOST_LINES, MOST_PIXELS = 400, 40_000, 120


def assembly(
    magnets: Magnets | VectorField,
    quantity: str = "B",
    axis: str | None = None,
    at: float | None = None,
    *,
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """The bodies in space with an arrow for each M, and their field on a plane of its grid.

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
        That of the lengths, such as "nm", for the labels.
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
    field, magnets = (magnets, magnets.magnets) if isinstance(magnets, VectorField) else (None, magnets)
    if not isinstance(magnets, Magnets):
        raise arguments.refusal("magnets", "Magnets, or their field", magnets)
    ax, corners = figures.axes_or_new(ax, 7, 5.4, "3d"), magnets.bounds
    ax.computed_zorder = False
    unit, scale = shown_unit(unit, float(np.ptp(corners, axis=0).max()))
    if field is not None:
        corners = np.vstack([corners, _draw_plane(ax, field, quantity, axis, at, scale)])
    lines = ManyBodies(magnets).wire_frame()
    lines = [scale * line for line in lines[:: 1 + len(lines) // MOST_LINES]]
    ax.add_collection(
        Line3DCollection(lines, colors="0.15", linewidths=0.6 if len(lines) < 2000 else 0.25, zorder=2), autolim=False
    )
    _draw_arrows(ax, magnets, scale)
    low, high = scale * corners.min(axis=0), scale * corners.max(axis=0)
    frame_to_scale(ax, low, high, [figures.length_label(index, unit) for index in range(3)])
    return figures.figure_of(ax)


def _draw_arrows(ax: Any, magnets: Magnets, scale: float) -> None:
    M, volumes = magnets.M.reshape(-1, 3), magnets.volumes.ravel()
    filled = np.flatnonzero(M.any(axis=1))
    if not len(filled):
        return
    shown = np.random.default_rng(0).permutation(filled)[:MOST_ARROWS]
    places = np.concatenate([part.region_centres() for part in magnets._parts])[shown]
    # An arrow is about as long as its share of the material is wide.
    sizes = np.cbrt(volumes[shown] * len(filled) / len(shown))
    arrows = M[shown] * (1.1 * sizes / length(M).max())[:, None]
    ax.quiver(
        *scale * (places - arrows / 2).T,
        *scale * arrows.T,
        color=figures.RED,
        linewidth=1.6 if len(shown) < 50 else 0.8,
        zorder=3,
    )


def _draw_plane(
    ax: Any, field: VectorField, quantity: str, axis: str | None, at: float | None, scale: float
) -> np.ndarray:
    """Returns its corners."""
    plane, normal, _ = section_plane(field, axis, at)
    shown, points = Quantity.of(plane, quantity, None, 0), plane.grid.points().squeeze(normal)
    norm, extend = figures.colour_scale(shown.values, shown.signed)
    # Paler than elsewhere, so that the bodies and their arrows stand out.
    colours = ListedColormap(
        0.4 + 0.6 * colormaps[figures.SIGNED if shown.signed else figures.UNSIGNED](np.linspace(0, 1, 256))[:, :3]
    )
    looks = {"rcount": MOST_PIXELS, "ccount": MOST_PIXELS, "shade": False, "linewidth": 0, "antialiased": False}
    ax.plot_surface(
        *np.moveaxis(scale * points, 2, 0), facecolors=colours(norm(shown.values.squeeze(normal))), zorder=1, **looks
    )
    colour_bar(ScalarMappable(norm, colours), ax, shown.label, extend)
    return points.reshape(-1, 3)[[0, -1]]
