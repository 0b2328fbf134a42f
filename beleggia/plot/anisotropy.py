"""The magnetostatic energy against the direction of a uniform magnetization."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..factors.mean_tensor import MeanTensor, factor_gap
from ..tools import arguments
from . import figures
from .axes_3d import frame_to_scale
from .colour_bars import colour_bar

VIEWPOINT = np.array([0.45, -0.78, 0.42])
KINDS = (("easy", 0, "o", "white"), ("hard", 2, "X", figures.RED))


def _energies(mean: MeanTensor, directions: np.ndarray, Ms: float | None, metres: float) -> tuple[np.ndarray, str]:
    if not isinstance(mean, MeanTensor):
        raise arguments.refusal("mean", "the result of magnetometric", mean)
    if Ms is None:
        return mean.energy(directions) / (3 * mean.energy(np.eye(3)).mean()), r"$E\ /\ \frac{1}{2}\mu_0 M^2 V$"
    return mean.energy(arguments.positive("Ms", Ms) * directions) * arguments.positive("metres", metres) ** 3, "$E$ (J)"


def _is_isotropic(mean: MeanTensor) -> bool:
    return not factor_gap(mean, 0, 2)


def _scale(mean: MeanTensor, energies: np.ndarray) -> Normalize:
    """Round-off is not stretched into a pattern."""
    if _is_isotropic(mean):
        return Normalize(0.9 * energies.mean(), 1.1 * energies.mean())
    return Normalize(energies.min(), energies.max())


def _extremes(mean: MeanTensor, index: int) -> np.ndarray:
    """Both ends of the easy or hard axis, or directions all round an easy or hard plane."""
    if factor_gap(mean, index, 1):
        return np.outer([1, -1], mean.axes[:, index])
    angles = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    return np.outer(np.cos(angles), mean.axes[:, index]) + np.outer(np.sin(angles), mean.axes[:, 1])


def energy_map(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0, ax: Any = None) -> Figure:
    """The energy over azimuth and polar angle, with the easy and hard directions marked.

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
    energies, label = _energies(mean, figures.unit_sphere(91), Ms, metres)
    ax = figures.axes_or_new(ax, 6.6, 3.8)
    azimuth, polar = np.linspace(0, 360, 181), np.linspace(0, 180, 91)
    image = ax.pcolormesh(azimuth, polar, energies.T, norm=_scale(mean, energies), shading="gouraud", rasterized=True)
    colour_bar(image, ax, label)
    if _is_isotropic(mean):
        ax.text(180, 90, "isotropic", ha="center", va="center", color="white")
    else:
        ax.contour(azimuth, polar, energies.T, 8, colors="white", linewidths=0.4, alpha=0.6)
        for name, index, marker, colour in KINDS:
            x, y, z = (ends := _extremes(mean, index)).T
            # A pole is a whole edge of the map; its mark goes in the middle.
            around = np.where(np.hypot(x, y) < 1e-6, 180, np.degrees(np.arctan2(y, x)).round(6) % 360)
            place = around, np.degrees(np.arccos(np.clip(z, -1, 1)))
            kind, size = ("axis", 9) if len(ends) == 2 else ("plane", 5)
            ax.plot(*place, marker, color=colour, mec="black", mew=0.7, ms=size, clip_on=False, label=f"{name} {kind}")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.01), ncols=2, frameon=False)
    ax.set(xlabel=r"azimuth $\varphi$ (°)", ylabel=r"polar angle $\theta$ (°)", aspect="equal")
    ax.set(xlim=(0, 360), ylim=(180, 0), xticks=range(0, 361, 90), yticks=range(0, 181, 45))
    return figures.figure_of(ax)


def energy_surface(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0, ax: Any = None) -> Figure:
    """The surface whose distance from the origin in each direction is the energy, over its largest value.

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
    directions = figures.unit_sphere(61)
    energies, label = _energies(mean, directions, Ms, metres)
    ax, norm = figures.axes_or_new(ax, 5.6, 4.8, "3d"), _scale(mean, energies)
    points = np.moveaxis(directions * (energies / energies.max())[..., None], 2, 0)
    ax.plot_surface(*points, facecolors=colormaps[figures.UNSIGNED](norm(energies)), rstride=1, cstride=1, shade=False)
    colour_bar(ScalarMappable(norm, figures.UNSIGNED), ax, label)
    for name, index, _, _ in () if _is_isotropic(mean) else KINDS:
        if len(ends := _extremes(mean, index)) == 2:
            radius = mean.factors[index] / mean.factors[2]
            # Matplotlib does not hide lines behind surfaces, so the end that faces the viewer is drawn on top.
            toward = ends[np.argsort(ends @ VIEWPOINT)]
            for end, layer in zip(toward, (0, 5), strict=True):
                (line,) = ax.plot(*np.outer(end, [radius, 1.3]), color=figures.RED if index else "black", zorder=layer)
            line.set_label(f"{name} axis")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    ax.view_init(25, -60)
    frame_to_scale(ax, -np.ones(3), np.ones(3), [rf"$m_{axis}\, E / E_{{\max}}$" for axis in arguments.AXES])
    return figures.figure_of(ax)


def energy(mean: MeanTensor, Ms: float | None = None, *, metres: float = 1.0) -> Figure:
    """`energy_map` and `energy_surface` side by side.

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
    return energy_surface(mean, Ms, metres=metres, ax=right.add_subplot(projection="3d"))
