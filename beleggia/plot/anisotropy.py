"""Draw the magnetostatic energy against the direction m of a uniform magnetization.

The energy is E = µ0 Ms² V m·N·m / 2, with the mean tensor N. It is lowest along the eigenvector of the smallest
factor, the easy axis, and highest along that of the largest, the hard axis. If either factor equals the intermediate
one, there is an easy or a hard plane instead.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D

from ..factors.mean_tensor import MeanTensor, factor_gap
from ..tools import arguments
from . import colours, figures
from .axes_3d import frame_to_scale
from .colour_bars import colour_bar
from .spheres import sphere_angles, unit_sphere

# These index `MeanTensor.factors` and the columns of `MeanTensor.axes`.
EASY, INTERMEDIATE, HARD = range(3)

# The map has steps of 2°. The surface has steps of 3°, since each of its quadrilaterals is drawn apart.
MAP_LATITUDES = 91
SURFACE_LATITUDES = 61
# A plane is marked on the map at every 10°.
MARKS_ON_PLANE = 36
# A direction within this many radians of a pole has no meaningful azimuth.
AT_POLE = 1e-6

# The surface is seen from these angles in degrees, that is, from about this direction.
ELEVATION = 25
AZIMUTH = -60
TOWARD_VIEWER = np.array([0.45, -0.78, 0.42])
# The lines of the axes end at this radius, beyond the surface's largest radius of 1.
AXIS_END = 1.3


class Extremum(NamedTuple):
    """This says how the directions of the lowest or of the highest energy are drawn."""

    name: str
    factor_index: int
    marker: str
    marker_colour: str
    line_colour: str


EXTREMA = (Extremum("easy", EASY, "o", "white", "black"), Extremum("hard", HARD, "X", colours.RED, colours.RED))


def energy(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0) -> Figure:
    """Draw `energy_map` and `energy_surface` side by side.

    Parameters
    ----------
    mean : MeanTensor
        From `magnetometric`, at χ = 0.
    Ms : float, optional
        In A/m, for an energy in J. Without it the unit is µ0 M² V / 2.
    metres : float
        The length of the body's unit in m.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> mean = bg.magnetometric(bg.box(1, 2, 3))
    >>> bg.plot.energy(mean).savefig("energy.png")
    """
    figure = figures.new_figure(12, 4.6)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.15, 1))[0]
    energy_map(mean, Ms, metres=metres, ax=left.add_subplot())
    energy_surface(mean, Ms, metres=metres, ax=right.add_subplot(projection="3d"))
    return figure


def energy_map(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0, ax: Any = None) -> Figure:
    """Draw the energy over azimuth and polar angle, with the easy and hard directions marked.

    Parameters
    ----------
    mean : MeanTensor
        From `magnetometric`, at χ = 0.
    Ms : float, optional
        In A/m, for an energy in J. Without it the unit is µ0 M² V / 2.
    metres : float
        The length of the body's unit in m.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> mean = bg.magnetometric(bg.box(1, 2, 3))
    >>> bg.plot.energy_map(mean, 4.8e5, metres=1e-8).savefig("energy_map.png")
    """
    energies, label = _energies_and_label(mean, unit_sphere(MAP_LATITUDES), Ms, metres)
    azimuth, polar = sphere_angles(MAP_LATITUDES, half_turn=180)

    ax = figures.axes_or_new(ax, 6.6, 3.8)
    norm = _colour_norm(mean, energies)
    image = ax.pcolormesh(azimuth, polar, energies.T, norm=norm, shading="gouraud", rasterized=True)
    colour_bar(image, ax, label)
    if _is_isotropic(mean):
        ax.text(180, 90, "isotropic", ha="center", va="center", color="white")
    else:
        ax.contour(azimuth, polar, energies.T, levels=8, colors="white", linewidths=0.4, alpha=0.6)
        for extremum in EXTREMA:
            _mark_on_map(ax, mean, extremum)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.01), ncols=2, frameon=False)
    ax.set(xlabel=r"azimuth $\varphi$ (°)", ylabel=r"polar angle $\theta$ (°)", aspect="equal")
    ax.set(xlim=(0, 360), ylim=(180, 0), xticks=range(0, 361, 90), yticks=range(0, 181, 45))
    return figures.figure_of(ax)


def energy_surface(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0, ax: Any = None) -> Figure:
    """Draw the surface whose distance from the origin in each direction is the energy, over its largest value.

    Parameters
    ----------
    mean : MeanTensor
        From `magnetometric`, at χ = 0.
    Ms : float, optional
        In A/m, for an energy in J. Without it the unit is µ0 M² V / 2.
    metres : float
        The length of the body's unit in m.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> mean = bg.magnetometric(bg.box(1, 2, 3))
    >>> bg.plot.energy_surface(mean).savefig("energy_surface.png")
    """
    directions = unit_sphere(SURFACE_LATITUDES)
    energies, label = _energies_and_label(mean, directions, Ms, metres)
    radii = energies / energies.max()
    x, y, z = np.moveaxis(directions, 2, 0) * radii

    ax = figures.axes_or_new(ax, 5.6, 4.8, "3d")
    norm = _colour_norm(mean, energies)
    ax.plot_surface(x, y, z, facecolors=colormaps[colours.UNSIGNED](norm(energies)), rstride=1, cstride=1, shade=False)
    colour_bar(ScalarMappable(norm, colours.UNSIGNED), ax, label)
    for extremum in EXTREMA:
        if _is_axis(mean, extremum):
            _draw_axis(ax, mean, extremum)
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    ax.view_init(ELEVATION, AZIMUTH)
    frame_to_scale(ax, -np.ones(3), np.ones(3), [rf"$m_{axis}\, E / E_{{\max}}$" for axis in arguments.AXES])
    return figures.figure_of(ax)


def _energies_and_label(
    mean: MeanTensor, directions: np.ndarray, Ms: float | None, metres: float
) -> tuple[np.ndarray, str]:
    if not isinstance(mean, MeanTensor):
        raise arguments.refusal("mean", "the result of magnetometric", mean)
    if Ms is None:
        # The trace of N is 1, so the energies along three orthogonal directions add up to µ0 M² V / 2.
        energy_unit = mean.energy(np.eye(3)).sum()
        return mean.energy(directions) / energy_unit, r"$E\ /\ \frac{1}{2}\mu_0 M^2 V$"
    M = arguments.positive("Ms", Ms) * directions
    return mean.energy(M) * arguments.positive("metres", metres) ** 3, "$E$ (J)"


def _is_isotropic(mean: MeanTensor) -> bool:
    return not factor_gap(mean, EASY, HARD)


def _is_axis(mean: MeanTensor, extremum: Extremum) -> bool:
    """Tell whether the extremum lies along one axis, and not in a plane or everywhere."""
    return bool(factor_gap(mean, extremum.factor_index, INTERMEDIATE))


def _colour_norm(mean: MeanTensor, energies: np.ndarray) -> Normalize:
    """Span the energies, unless they differ only by errors, which must not be stretched into a pattern."""
    if _is_isotropic(mean):
        return Normalize(0.9 * energies.mean(), 1.1 * energies.mean())
    return Normalize(energies.min(), energies.max())


def _directions_of(mean: MeanTensor, extremum: Extremum) -> np.ndarray:
    """Give both ends of the easy or hard axis, or directions all round the easy or hard plane, as (n, 3)."""
    axis = mean.axes[:, extremum.factor_index]
    if _is_axis(mean, extremum):
        return np.array([axis, -axis])
    angles = np.linspace(0, 2 * np.pi, MARKS_ON_PLANE, endpoint=False)
    return np.outer(np.cos(angles), axis) + np.outer(np.sin(angles), mean.axes[:, INTERMEDIATE])


def _mark_on_map(ax: Axes, mean: MeanTensor, extremum: Extremum) -> None:
    """Mark the easy or hard directions at their azimuth and polar angle, in degrees."""
    x, y, z = _directions_of(mean, extremum).T
    polar = np.degrees(np.arccos(np.clip(z, -1, 1)))
    # The rounding keeps an azimuth of -1e-15° from going to the map's far edge.
    azimuth = np.degrees(np.arctan2(y, x)).round(6) % 360
    # A pole is an entire edge of the map, so its mark goes in the middle.
    azimuth[np.hypot(x, y) < AT_POLE] = 180
    is_axis = _is_axis(mean, extremum)
    ax.plot(
        azimuth,
        polar,
        extremum.marker,
        color=extremum.marker_colour,
        markeredgecolor="black",
        markeredgewidth=0.7,
        markersize=9 if is_axis else 5,
        clip_on=False,
        label=f"{extremum.name} {'axis' if is_axis else 'plane'}",
    )


def _draw_axis(ax: Axes3D, mean: MeanTensor, extremum: Extremum) -> None:
    """Draw the two ends of an axis that stick out of the surface."""
    ends = _directions_of(mean, extremum)
    far_end, near_end = ends[np.argsort(ends @ TOWARD_VIEWER)]
    radii = [mean.factors[extremum.factor_index] / mean.factors[HARD], AXIS_END]
    # Matplotlib does not hide lines behind surfaces, so one end is drawn before the surface and the other after it.
    ax.plot(*np.outer(far_end, radii), color=extremum.line_colour, zorder=0)
    ax.plot(*np.outer(near_end, radii), color=extremum.line_colour, zorder=5, label=f"{extremum.name} axis")
