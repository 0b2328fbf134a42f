"""Draw the tensor as ellipsoids and rods, as in Figure 2 of Beleggia and De Graef (J. Magn. Magn. Mater., 2003).

A glyph's three semi-axes are the eigenvectors of N times their eigenvalues. They are held as (glyphs, 3, 3), with one
semi-axis in each row. They are in the body's lengths: an eigenvalue of 1/2 is drawn about half a `pitch` long. The
pitch is the least distance between two glyphs.
"""

from typing import Any

import numpy as np
from matplotlib.colors import LightSource, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..bodies.body import Body
from ..fields.tensor_field import TensorField
from ..numerics.quadrature import tensor_nodes
from ..tools import arguments
from ..tools.arrays import as_matrices, normalised, to_host
from ..tools.errors import InputError
from . import colours, figures
from .axes_3d import frame_to_scale
from .length_units import LengthUnit
from .outlines import BodyOutline
from .spheres import unit_sphere

# By default, so many glyphs span the body's longest side. More would show more of the field, but hide each other.
GLYPHS_ACROSS = 4
# Each ellipsoid is dozens of polygons, which Matplotlib sorts and draws one by one.
MOST_GLYPHS = 5000
# Glyphs are drawn up to this many pitches beyond the body's bounds, which takes in one more layer at most.
MARGIN = 0.6
# A semi-axis is this many pitches for an eigenvalue of 1, so two neighbours with eigenvalues of 1/2 just stay apart.
GLYPH_SIZE = 0.95
# Beside an edge the eigenvalues diverge, so a semi-axis is clipped at this many pitches.
LONGEST_SEMI_AXIS = 0.6
# Rods whose eigenvalues are all smaller are too short to read, and would only hide the others.
LEAST_EIGENVALUE = 0.04
# From these numbers on, ellipsoids are drawn more coarsely to save time, and edges thinner to let the glyphs show.
MANY_ELLIPSOIDS = 200
MANY_EDGES = 500


def glyphs(field: TensorField, every: int | None = None, *, unit: str | None = None, ax: Any = None) -> Figure:
    """Draw Beleggia and De Graef's Figure 2: ellipsoids inside the body, and three rods outside.

    They lie along the eigenvectors and are as long as the eigenvalues, up to 0.63. Larger ones, as beside an edge or
    across a thin plate, are drawn as 0.63. Rods of negative ones are red.

    Parameters
    ----------
    field : TensorField
        What to draw.
    every : int, optional
        Draw one at every so many grid points near the body.
    unit : str, optional
        The unit that the lengths are already in, such as "nm". It labels the axes, and converts nothing.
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
    strides = _strides(field, every)
    pitch = float((strides * field.grid.spacing).min())
    low = field.body.bounds[0] - MARGIN * pitch
    high = field.body.bounds[1] + MARGIN * pitch
    points, tensors = _sampled(field, _glyph_indices(field, strides, low, high))

    eigenvalues, eigenvectors = np.linalg.eigh(tensors)
    lengths_in_pitches = np.clip(GLYPH_SIZE * eigenvalues, -LONGEST_SEMI_AXIS, LONGEST_SEMI_AXIS)
    semi_axes = eigenvectors.swapaxes(1, 2) * lengths_in_pitches[:, :, None] * pitch
    within, on_surface = field.body.locate(points)
    has_ellipsoid = within & ~on_surface
    has_rods = ~within & ~on_surface & (np.abs(eigenvalues).max(axis=1) > LEAST_EIGENVALUE)

    ax = figures.axes_or_new(ax, 6.6, 6.2, "3d")
    if has_ellipsoid.any():
        ax.add_collection3d(_ellipsoids(points[has_ellipsoid], semi_axes[has_ellipsoid]))
    if has_rods.any():
        ax.add_collection3d(_rods(points[has_rods], semi_axes[has_rods], eigenvalues[has_rods]))
    ax.add_collection3d(_edges(field.body))
    ax.view_init(elev=18, azim=-68)
    _add_legend(ax)
    frame_to_scale(ax, low, high, [LengthUnit(unit).axis_label(axis) for axis in range(3)])
    return figures.figure_of(ax)


def _strides(field: TensorField, every: int | None) -> np.ndarray:
    """Give the number of grid steps from one glyph to the next, along each axis."""
    if every is not None:
        return np.full(3, arguments.whole_number("every", every, 1))
    distance = np.ptp(field.body.bounds, axis=0).max() / GLYPHS_ACROSS
    return np.maximum(np.round(distance / np.array(field.grid.spacing)), 1).astype(int)


def _glyph_indices(field: TensorField, strides: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """Give the grid's indices along each axis that get glyphs: those between two corners, counted from the centroid."""
    indices = []
    for axis, coordinates in enumerate(field.grid.axes):
        at_centroid = np.abs(coordinates - field.body.centroid[axis]).argmin()
        strided = np.arange(at_centroid % strides[axis], len(coordinates), strides[axis])
        is_near = (coordinates[strided] > low[axis]) & (coordinates[strided] < high[axis])
        indices.append(strided[is_near])
    count = int(np.prod([len(along_axis) for along_axis in indices]))
    if not 0 < count <= MOST_GLYPHS:
        raise InputError(f"every must leave 1 to {MOST_GLYPHS:,} grid points near the body; it leaves {count:,}")
    return indices


def _sampled(field: TensorField, indices: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Give the points (n, 3) and the tensors (n, 3, 3) at every combination of three axes' indices."""
    points = tensor_nodes([field.grid.axes[axis][indices[axis]] for axis in range(3)])
    i, j, k = np.ix_(*indices)
    components = to_host(field.components)[:, i, j, k]
    return points.reshape(-1, 3), as_matrices(components.reshape(6, -1))


def _ellipsoids(centres: np.ndarray, semi_axes: np.ndarray) -> Poly3DCollection:
    sphere = unit_sphere(13 if len(centres) < MANY_ELLIPSOIDS else 7)
    sphere_quadrilaterals = np.stack([sphere[:-1, :-1], sphere[:-1, 1:], sphere[1:, 1:], sphere[1:, :-1]], axis=2)
    # These are the corners relative to their centre, as (glyphs, quadrilaterals, 4, 3).
    corners = sphere_quadrilaterals.reshape(-1, 4, 3) @ semi_axes[:, None]
    shades = _shades(_outward_normals(corners).reshape(-1, 3))
    quadrilaterals = (corners + centres[:, None, None]).reshape(-1, 4, 3)
    # Edges in the same colour close the hairline gaps between the quadrilaterals.
    return Poly3DCollection(quadrilaterals, facecolors=shades, edgecolors=shades, linewidths=0.2)


def _outward_normals(corners: np.ndarray) -> np.ndarray:
    """Give the unit normals of quadrilaterals (..., 4, 3) that lie around the origin."""
    first_diagonals = corners[..., 2, :] - corners[..., 0, :]
    second_diagonals = corners[..., 3, :] - corners[..., 1, :]
    # The division brings the products near 1, whatever the unit of length.
    normals = normalised(np.cross(first_diagonals, second_diagonals) / np.abs(corners).max() ** 2)
    # Left-handed semi-axes turn the sphere inside out.
    outward_parts = (normals * corners.mean(axis=-2)).sum(axis=-1, keepdims=True)
    return normals * np.sign(outward_parts)


def _shades(normals: np.ndarray) -> np.ndarray:
    """Give each face's red, green and blue, from 0.3 of the slate colour in the shade to 1.14 of it in the light."""
    toward_light = LightSource(azdeg=200, altdeg=45).direction
    brightness = 0.72 + 0.42 * normals @ toward_light
    return np.clip(brightness[:, None] * to_rgb(colours.SLATE), 0, 1)


def _rods(centres: np.ndarray, semi_axes: np.ndarray, eigenvalues: np.ndarray) -> Line3DCollection:
    ends = np.stack([centres[:, None] - semi_axes, centres[:, None] + semi_axes], axis=2)
    rod_colours = np.where(eigenvalues.ravel() < 0, colours.RED, colours.BLUE)
    return Line3DCollection(ends.reshape(-1, 2, 3), colors=rod_colours, linewidths=1.2)


def _edges(body: Body) -> Line3DCollection:
    segments: list[np.ndarray] = []
    for line in BodyOutline(body).wire_frame():
        segments.extend(np.stack([line[:-1], line[1:]], axis=1))
    return Line3DCollection(segments, colors="black", linewidths=1.3 if len(segments) < MANY_EDGES else 0.4)


def _add_legend(ax: Axes3D) -> None:
    keys = [
        Patch(color=colours.SLATE, label="inside"),
        Line2D([], [], color=colours.BLUE, label="outside, eigenvalue > 0"),
        Line2D([], [], color=colours.RED, label="outside, eigenvalue < 0"),
    ]
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
