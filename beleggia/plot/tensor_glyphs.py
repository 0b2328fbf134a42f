"""Beleggia and De Graef's Figure 2: the tensor as ellipsoids and rods."""

from typing import Any

import numpy as np
from matplotlib.colors import LightSource, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..fields.tensor_field import TensorField
from ..numerics.quadrature import tensor_nodes
from ..tools import arguments
from ..tools.arrays import as_matrices, normalised, to_host
from ..tools.errors import InputError
from . import figures
from .axes_3d import frame_to_scale
from .outlines import wire_frame

GLYPHS_ACROSS = 4
SHORTEST_ROD = 0.04
MOST_GLYPHS = 5000


def glyphs(field: TensorField, every: int | None = None, *, unit: str | None = None, ax: Any = None) -> Figure:
    """Beleggia and De Graef's Figure 2: ellipsoids inside the body, and three rods outside.

    They lie along the eigenvectors and are as long as the eigenvalues. Rods of negative ones are red.

    Parameters
    ----------
    field : TensorField
        What to draw.
    every : int, optional
        Draw one at every so many grid points near the body.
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
    >>> bg.plot.glyphs(field, 2).savefig("glyphs.png")
    """
    if not isinstance(field, TensorField):
        raise arguments.refusal("field", "the result of tensor_field", field)
    grid, (low, high) = field.grid, field.body.bounds
    spacing = np.array(grid.spacing)
    steps = np.maximum(((high - low).max() / GLYPHS_ACROSS / spacing).round(), 1).astype(int)
    if every is not None:
        steps[:] = arguments.whole_number("every", every, 1)
    pitch = float((steps * spacing).min())
    chosen = []
    for axis, places in enumerate(grid.axes):
        index = np.arange(np.abs(places - field.body.centroid[axis]).argmin() % steps[axis], len(places), steps[axis])
        chosen.append(index[(places[index] > low[axis] - 0.6 * pitch) & (places[index] < high[axis] + 0.6 * pitch)])
    if not 0 < (count := int(np.prod([len(index) for index in chosen]))) <= MOST_GLYPHS:
        raise InputError(f"every must leave 1 to {MOST_GLYPHS:,} grid points near the body; it leaves {count:,}")
    points = tensor_nodes([places[index] for places, index in zip(grid.axes, chosen, strict=True)]).reshape(-1, 3)
    values, vectors = np.linalg.eigh(as_matrices(to_host(field.components)[:, *np.ix_(*chosen)].reshape(6, -1)))
    within, on_surface = field.body.locate(points)
    # Rods too short to read would only hide the others.
    inside, outside = within & ~on_surface, ~within & ~on_surface & (np.abs(values).max(axis=1) > SHORTEST_ROD)
    # Beside an edge the eigenvalues diverge; a glyph stays within its cell.
    semi_axes = (vectors * np.clip(values * 0.95, -0.6, 0.6)[:, None, :] * pitch).swapaxes(1, 2)

    ax = figures.axes_or_new(ax, 6.6, 6.2, "3d")
    if inside.any():
        ax.add_collection3d(_ellipsoids(points[inside], semi_axes[inside]))
    rods = (points[outside, None, None] + semi_axes[outside, :, None] * np.array([[-1], [1]])).reshape(-1, 2, 3)
    if len(rods):
        colours = np.where(values[outside].ravel() < 0, figures.RED, figures.BLUE)
        ax.add_collection3d(Line3DCollection(rods, colors=colours, linewidths=1.2))
    edges = [pair for line in wire_frame(field.body) for pair in np.stack([line[:-1], line[1:]], axis=1)]
    ax.add_collection3d(Line3DCollection(edges, colors="black", linewidths=1.3 if len(edges) < 500 else 0.4))
    ax.view_init(18, -68)
    keys: list[Any] = [Patch(color=figures.SLATE, label="inside")]
    keys += [
        Line2D([], [], color=colour, label=f"outside, eigenvalue {sign} 0")
        for colour, sign in ((figures.BLUE, ">"), (figures.RED, "<"))
    ]
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    frame_to_scale(ax, low - 0.6 * pitch, high + 0.6 * pitch, [figures.length_label(axis, unit) for axis in range(3)])
    return figures.figure_of(ax)


def _ellipsoids(centres: np.ndarray, semi_axes: np.ndarray) -> Poly3DCollection:
    sphere = figures.unit_sphere(13 if len(centres) < 200 else 7)
    quads = np.stack([sphere[:-1, :-1], sphere[:-1, 1:], sphere[1:, 1:], sphere[1:, :-1]], axis=2).reshape(-1, 4, 3)
    corners = quads @ semi_axes[:, None]
    normals = normalised(
        np.cross(corners[:, :, 2] - corners[:, :, 0], corners[:, :, 3] - corners[:, :, 1]) / np.abs(corners).max() ** 2
    )
    normals *= np.sign((normals * corners.mean(axis=2)).sum(axis=2, keepdims=True))
    light = 0.72 + 0.42 * normals.reshape(-1, 3) @ LightSource(200, 45).direction
    colours = np.clip(light[:, None] * to_rgb(figures.SLATE), 0, 1)
    faces = (corners + centres[:, None, None]).reshape(-1, 4, 3)
    return Poly3DCollection(faces, facecolors=colours, edgecolors=colours, linewidths=0.2)
