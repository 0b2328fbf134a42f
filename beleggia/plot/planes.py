"""A field on a plane of its grid, in colour."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..fields.tensor_field import TensorField
from ..tools.arrays import COMPONENTS, length
from . import figures
from .colour_bars import colour_bar
from .cuts import Field, Quantity, lengths_of, level_text, section_plane, subject_of
from .outlines import draw_lines


def draw_plane(
    ax: Any, plane: Field, normal: int, shown: list[int], quantity: Quantity, norm: Normalize, scale: float = 1.0
) -> Any:
    grid = plane.grid
    extent = [
        scale * (grid.center[axis] + side * grid.shape[axis] * grid.spacing[axis] / 2)
        for axis in shown
        for side in (-1, 1)
    ]
    colours = figures.SIGNED if quantity.signed else figures.UNSIGNED
    image = ax.imshow(
        quantity.values.squeeze(normal).T, colours, norm, origin="lower", extent=extent, interpolation="nearest"
    )
    draw_lines(ax, subject_of(plane).section(normal, grid.center[normal]), shown, scale=scale)
    figures.frame_image(ax, extent)
    return image


def section(
    field: Field,
    quantity: str = "zz",
    axis: str | None = None,
    at: float | None = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    lines: bool = True,
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """A quantity on one plane of the grid, with the outline of the bodies.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    quantity : str
        A component such as "zz", or "trace"; or "H", "B", "Hx" ... "Bz", which for a tensor field need `M`.
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
    M : array_like, (3,), optional
        For a tensor field, the magnetization in A/m.
    applied : array_like, (3,)
        A uniform applied field in A/m.
    lines : bool
        Draw H and B with the field lines of their part in the plane.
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
    >>> bg.plot.section(field, "H", M=(0, 0, 4.8e5)).savefig("section.png")
    """
    plane, normal, shown = section_plane(field, axis, at)
    values, ax = Quantity.of(plane, quantity, M, applied), figures.axes_or_new(ax)
    unit, scale = lengths_of(plane, unit)
    norm, extend = (
        (Normalize(0, 1), "neither") if quantity == "trace" else figures.colour_scale(values.values, values.signed)
    )
    colour_bar(draw_plane(ax, plane, normal, shown, values, norm, scale), ax, values.label, extend)
    if lines and values.vectors is not None and min(plane.grid.shape[axis] for axis in shown) > 2:
        u, v = values.vectors.squeeze(normal)[..., shown].T
        # Where the field crosses the plane at right angles, its lines in the plane would be noise.
        if np.hypot(u, v).max() > 1e-4 * length(values.vectors).max():
            x, y = (scale * plane.grid.axes[axis] for axis in shown)
            ax.streamplot(x, y, u, v, color="0.25" if values.signed else "white", linewidth=0.6, arrowsize=0.7)
    ax.set(xlabel=figures.length_label(shown[0], unit), ylabel=figures.length_label(shown[1], unit))
    ax.set_title(level_text(plane, [normal], unit, scale), fontsize="medium")
    return figures.figure_of(ax)


def _around_body(field: TensorField) -> np.ndarray:
    """Limits (3, 2) that leave out the nearly empty parts of a grid that is much wider than the body."""
    half = np.multiply(field.grid.shape, field.grid.spacing) / 2
    whole = np.array(field.grid.center)[:, None] + np.outer(half, [-1, 1])
    near = field.body.bounds.T + 0.6 * np.ptp(field.body.bounds, axis=0).max() * np.array([-1, 1])
    cut = np.clip(near, whole[:, :1], whole[:, 1:])
    return np.where(np.diff(cut) >= 16 * np.array(field.grid.spacing)[:, None], cut, whole)


def _vector_components(plane: Field, unit: str | None) -> Figure:
    figure = figures.new_figure(13, 7.2)
    for ax, name in zip(figure.subplots(2, 3).ravel(), ("Hx", "Hy", "Hz", "Bx", "By", "Bz"), strict=True):
        section(plane, name, lines=False, unit=unit, ax=ax)
    return figure


def components(field: Field, axis: str | None = None, at: float | None = None, *, unit: str | None = None) -> Figure:
    """Every component on one section, around the body. Each row has one colour scale.

    Parameters
    ----------
    field : TensorField or VectorField
        What to draw.
    axis : {"x", "y", "z"}, optional
        The normal of the plane.
    at : float, optional
        The place of the plane along that axis. By default it passes through the centroid.
    unit : str, optional
        That of the lengths, such as "nm", for the labels.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> field = bg.tensor_field(bg.box(4, 4, 2), bg.Grid(9))
    >>> bg.plot.components(field, "y").savefig("components.png")
    """
    plane, normal, shown = section_plane(field, axis, at)
    if not isinstance(plane, TensorField):
        return _vector_components(plane, unit)
    view = _around_body(plane)[shown]
    width, height = np.diff(view).ravel()
    # However flat the panels are, each row is as tall as its colour bar and its label.
    figure = figures.new_figure(12, 1.15 + 4.6 * float(np.clip(height / width, 0.75, 1.4)))
    panels = figure.subplot_mosaic([[*COMPONENTS[:3], "trace"], [*COMPONENTS[3:], "."]], sharex=True, sharey=True)
    scales = [figures.colour_scale(plane.components[rows], True) for rows in (slice(3), slice(3, 6))]
    if np.abs(plane.components[3:]).max() < 10 * plane.settings.tol:
        scales[1] = scales[0]
    for index, name in enumerate((*COMPONENTS, "trace")):
        ax, values = panels[name], Quantity.of(plane, name, None, None)
        norm, extend = (Normalize(0, 1), "neither") if name == "trace" else scales[index // 3]
        image = draw_plane(ax, plane, normal, shown, values, norm)
        ax.set(title=values.label, xlim=view[0], ylim=view[1])
        if name in ("zz", "yz", "trace"):
            colour_bar(image, ax, "", extend)
        if index >= 3:
            ax.set_xlabel(figures.length_label(shown[0], unit))
            ax.tick_params(labelbottom=True)
        if name in ("xx", "xy"):
            ax.set_ylabel(figures.length_label(shown[1], unit))
    figure.suptitle(f"Demagnetization tensor at {level_text(plane, [normal], unit)}")
    return figure
