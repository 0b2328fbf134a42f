"""A field on a plane or a line of its grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .. import arguments
from ..arguments import AXES
from ..arrays import COMPONENTS, length, to_host
from ..errors import InputError
from ..field import TensorField
from ..grid import Grid
from . import style
from .outlines import draw_section

QUANTITIES = (*COMPONENTS, "trace", *(vector + axis for vector in "HB" for axis in ("", *AXES)))


@dataclass(frozen=True)
class Quantity:
    values: np.ndarray
    label: str
    signed: bool
    vectors: np.ndarray | None = None

    @classmethod
    def of(cls, field: TensorField, name: str, M: Any, applied: Any) -> "Quantity":
        if arguments.choice("quantity", name, QUANTITIES) == "trace":
            return cls(field.trace(), r"tr $N$", False)
        if name in COMPONENTS:
            return cls(field[name], f"$N_{{{name}}}$", True)
        if M is None:
            raise InputError(f"M must be given, in A/m, to plot {name}")
        vectors, unit = (field.H(M, applied), "A/m") if name[0] == "H" else (field.B(M, applied), "T")
        if len(name) == 1:
            return cls(length(vectors), f"$|{name}|$ ({unit})", False, vectors)
        return cls(vectors[..., AXES.index(name[1])], f"${name[0]}_{name[1]}$ ({unit})", True, vectors)


def _cut(field: TensorField, levels: dict[int, float | None]) -> TensorField:
    """The field on the grid planes nearest these levels; None stands for the body's centroid."""
    if not isinstance(field, TensorField):
        raise arguments.refusal("field", "the result of tensor_field", field)
    grid = field.grid
    index, shape, center = [slice(None)] * 3, list(grid.shape), list(grid.center)
    for axis, level in levels.items():
        distances = np.abs(
            grid.axes[axis] - (field.body.centroid[axis] if level is None else arguments.number("at", level))
        )
        if level is not None and distances.min() > grid.spacing[axis]:
            low, high = grid.axes[axis][[0, -1]]
            raise arguments.refusal("at", f"on the grid, from {low:g} to {high:g} along {AXES[axis]}", level)
        nearest = len(distances) - 1 - int(distances[::-1].argmin())
        index[axis], shape[axis], center[axis] = slice(nearest, nearest + 1), 1, grid.axes[axis][nearest]
    return replace(field, components=to_host(field.components[:, *index]), grid=Grid(shape, grid.spacing, center))


def _plane(field: TensorField, axis: str | None, at: float | None) -> tuple[TensorField, int, list[int]]:
    """The section, the axis across it, and the two within it. By default it is across z, unless the grid is flat."""
    if axis is None:
        shape = getattr(getattr(field, "grid", None), "shape", ())
        axis = AXES[2 - shape[::-1].index(1)] if 1 in shape else "z"
    normal = AXES.index(arguments.choice("axis", axis, tuple(AXES)))
    return _cut(field, {normal: at}), normal, [other for other in range(3) if other != normal]


def _level(field: TensorField, axes: Sequence[int], unit: str | None) -> str:
    suffix = f" {style.literal(unit)}" if unit else ""
    return ", ".join(f"${AXES[axis]}$ = {field.grid.center[axis] + 0.0:.4g}{suffix}" for axis in axes)


def _draw(ax: Any, plane: TensorField, normal: int, shown: list[int], quantity: Quantity, norm: Normalize) -> Any:
    grid = plane.grid
    extent = [
        grid.center[axis] + side * grid.shape[axis] * grid.spacing[axis] / 2 for axis in shown for side in (-1, 1)
    ]
    colours = style.SIGNED if quantity.signed else style.UNSIGNED
    image = ax.imshow(
        quantity.values.squeeze(normal).T, colours, norm, origin="lower", extent=extent, interpolation="nearest"
    )
    draw_section(ax, plane.body, normal, grid.center[normal], shown)
    ax.set(xlim=extent[:2], ylim=extent[2:])
    if not 1 / 12 < (extent[1] - extent[0]) / (extent[3] - extent[2]) < 12:
        ax.set_aspect("auto")
    return image


def _colour_bar(image: Any, ax: Any, label: str, extend: str) -> None:
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)), label=label, extend=extend)
    bar.ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")


def section(
    field: TensorField,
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
    """A component, "trace", or with M in A/m "H", "B", "Hx" ... "Bz", on the plane across `axis` nearest `at`.

    H and B come with field lines of their part in the plane. The plane passes through the centroid by default.
    """
    plane, normal, shown = _plane(field, axis, at)
    values, ax = Quantity.of(plane, quantity, M, applied), style.axes_or_new(ax)
    norm, extend = (
        (Normalize(0, 1), "neither") if quantity == "trace" else style.colour_scale(values.values, values.signed)
    )
    _colour_bar(_draw(ax, plane, normal, shown, values, norm), ax, values.label, extend)
    if lines and values.vectors is not None and min(plane.grid.shape[axis] for axis in shown) > 2:
        u, v = values.vectors.squeeze(normal)[..., shown].T
        # Where the field crosses the plane at right angles, its lines in the plane would be noise.
        if np.hypot(u, v).max() > 1e-4 * length(values.vectors).max():
            x, y = (plane.grid.axes[axis] for axis in shown)
            ax.streamplot(x, y, u, v, color="0.25" if values.signed else "white", linewidth=0.6, arrowsize=0.7)
    ax.set(xlabel=style.length_label(shown[0], unit), ylabel=style.length_label(shown[1], unit))
    ax.set_title(_level(plane, [normal], unit), fontsize="medium")
    return style.figure_of(ax)


def _around_body(field: TensorField) -> np.ndarray:
    """Limits (3, 2) that leave out the nearly empty parts of a grid that is much wider than the body."""
    half = np.multiply(field.grid.shape, field.grid.spacing) / 2
    whole = np.array(field.grid.center)[:, None] + np.outer(half, [-1, 1])
    near = field.body.bounds.T + 0.6 * np.ptp(field.body.bounds, axis=0).max() * np.array([-1, 1])
    cut = np.clip(near, whole[:, :1], whole[:, 1:])
    return np.where(np.diff(cut) >= 16 * np.array(field.grid.spacing)[:, None], cut, whole)


def components(
    field: TensorField, axis: str | None = None, at: float | None = None, *, unit: str | None = None
) -> Figure:
    """The six components and the trace on one section, around the body. Each row has one colour scale."""
    plane, normal, shown = _plane(field, axis, at)
    view = _around_body(plane)[shown]
    width, height = np.diff(view).ravel()
    figure = style.new_figure(12, 1.15 + 4.6 * float(np.clip(height / width, 0.3, 1.4)))
    panels = figure.subplot_mosaic([[*COMPONENTS[:3], "trace"], [*COMPONENTS[3:], "."]], sharex=True, sharey=True)
    scales = [style.colour_scale(plane.components[rows], True) for rows in (slice(3), slice(3, 6))]
    if np.abs(plane.components[3:]).max() < 10 * plane.settings.tol:
        scales[1] = scales[0]
    for index, name in enumerate((*COMPONENTS, "trace")):
        ax, values = panels[name], Quantity.of(plane, name, None, None)
        norm, extend = (Normalize(0, 1), "neither") if name == "trace" else scales[index // 3]
        image = _draw(ax, plane, normal, shown, values, norm)
        ax.set(title=values.label, xlim=view[0], ylim=view[1])
        if name in ("zz", "yz", "trace"):
            _colour_bar(image, ax, "", extend)
        if index >= 3:
            ax.set_xlabel(style.length_label(shown[0], unit))
            ax.tick_params(labelbottom=True)
        if name in ("xx", "xy"):
            ax.set_ylabel(style.length_label(shown[1], unit))
    figure.suptitle(f"Demagnetization tensor at {_level(plane, [normal], unit)}")
    return figure


def profile(
    field: TensorField,
    quantities: str | Sequence[str] = ("xx", "yy", "zz"),
    along: str = "x",
    through: Any = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """Quantities on the grid line along an axis that passes nearest the point `through`, or the centroid."""
    axis = AXES.index(arguments.choice("along", along, tuple(AXES)))
    others = [other for other in range(3) if other != axis]
    point = [None] * 3 if through is None else arguments.vector("through", through).tolist()
    line = _cut(field, {other: point[other] for other in others})
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    curves, x = [Quantity.of(line, name, M, applied) for name in names], line.grid.axes[axis]
    ax = style.axes_or_new(ax, height=3.8)
    inside = line.body.contains(line.grid.points()).ravel()
    ax.fill_between(x, 0, 1, where=inside, color="0.92", linewidth=0, transform=ax.get_xaxis_transform(), label="body")
    for index, curve in enumerate(curves):
        ax.plot(x, curve.values.ravel(), ("-", "--", "-.", ":")[index % 4], label=curve.label)
    ax.axhline(0, color="0.6", linewidth=0.5)
    ylabel = "$N$" if len(names) > 1 and M is None else ", ".join(curve.label for curve in curves)
    ax.set(xlabel=style.length_label(axis, unit), ylabel=ylabel, xmargin=0)
    ax.set_title(_level(line, others, unit), fontsize="medium")
    ax.legend(frameon=False)
    return style.figure_of(ax)


def surface(
    field: TensorField,
    quantity: str = "zz",
    axis: str | None = None,
    at: float | None = None,
    *,
    M: Any = None,
    applied: Any = (0, 0, 0),
    unit: str | None = None,
    ax: Any = None,
) -> Figure:
    """A quantity inside the body as a relief over a section, as Huang and Pardavi-Horvath draw N_zz."""
    plane, normal, shown = _plane(field, axis, at)
    values, points = Quantity.of(plane, quantity, M, applied), plane.grid.points().squeeze(normal)
    within, on_surface = plane.body.locate(points.reshape(-1, 3))
    inside = (within & ~on_surface).reshape(points.shape[:2])
    if not (inside[1:, 1:] & inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:]).any():
        raise InputError(
            f"the section at {AXES[normal]} = {plane.grid.center[normal]:g} must have grid cells inside the body"
        )
    ax = style.axes_or_new(ax, 6, 4.8, "3d")
    heights, (x, y) = np.where(inside, values.values.squeeze(normal), np.nan), np.moveaxis(points[..., shown], 2, 0)
    ax.plot_surface(x, y, heights, cmap=style.UNSIGNED, rcount=200, ccount=200, linewidth=0, antialiased=False)
    ax.set(xlabel=style.length_label(shown[0], unit), ylabel=style.length_label(shown[1], unit), zlabel=values.label)
    ax.set(xlim=(x[inside].min(), x[inside].max()), ylim=(y[inside].min(), y[inside].max()))
    ax.set_box_aspect((4, 4, 2.6), zoom=0.9)
    ax.locator_params(nbins=5)
    ax.set_title(_level(plane, [normal], unit), fontsize="medium")
    return style.figure_of(ax)
