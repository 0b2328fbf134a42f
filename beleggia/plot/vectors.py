"""Draw what a tensor does to a magnetization, as in Figure 3 of Beleggia and De Graef (J. Magn. Magn. Mater., 2003).

Inside a body that is magnetized along the unit vector m, H / M = -N m and B / µ0 M = m - N m. As m takes all
directions, N m traces the tensor's ellipsoid.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from ..tools import arguments
from ..tools.arrays import length, normalised, plane_basis
from ..tools.errors import InputError
from . import colours, figures
from .user_text import wrapped

PAPER_DIRECTIONS = ((0, 0, 1), (1, 0, 2), (2, 0, 1), (1, 0, 0))

# These three are in inches.
PANEL_SIZE = 2.5
LEGEND_WIDTH = 4.6  # the least width of the figure, since one panel is narrower than the legend
DIRECTION_WIDTH = 1.5  # where the components of m in a panel's title are wrapped
# All arrows' heads are this share of the panel's width, however thick their shafts are.
HEAD_WIDTH = 0.075
# A part along y that is smaller than a tensor's usual error does not turn the view out of the x-z plane.
NEGLIGIBLE_Y = 1e-6
# If the part of H / M across m is smaller, its direction may be that of rounding errors.
NEGLIGIBLE_ACROSS = 1e-9


class ArrowStyle(NamedTuple):
    label: str
    colour: str
    width: float  # as a share of the panel's width


ARROW_STYLES = (
    ArrowStyle(r"$\hat m$", "black", 0.012),
    ArrowStyle(r"$H / M = -N \hat m$", colours.RED, 0.02),
    ArrowStyle(r"$B / \mu_0 M$", colours.BLUE, 0.02),
)


class PanelView(NamedTuple):
    """The rows of `basis`, (2, 3), are the directions in space of the panel's horizontal and vertical axis."""

    basis: np.ndarray
    xlabel: str
    ylabel: str


def field_vectors(tensors: Any, directions: Any = PAPER_DIRECTIONS) -> Figure:
    """Draw Beleggia and De Graef's Figure 3: m, H / M and B / µ0 M inside a body.

    They are drawn with the tensor's ellipsoid in the x-z plane, or in that of m and H if they leave it.

    Parameters
    ----------
    tensors : array_like, (..., 3, 3)
        One for each row of the figure.
    directions : array_like, (n, 3)
        The directions of m, one for each column.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> bg.plot.field_vectors(np.diag([0.5, 0.3, 0.2])).savefig("field_vectors.png")
    """
    tensors = arguments.real_array("tensors", tensors)
    if tensors.shape[-2:] != (3, 3):
        raise InputError(f"tensors must have shape (..., 3, 3); got shape {tensors.shape}")
    tensors = tensors.reshape(-1, 3, 3)
    directions = arguments.vectors("directions", directions).reshape(-1, 3)

    # The extra inches are for the labels at the left, and for those below with the legend.
    width = max(PANEL_SIZE * len(directions) + 0.4, LEGEND_WIDTH)
    height = PANEL_SIZE * len(tensors) + 0.7
    figure = figures.new_figure(width, height)
    panels = figure.subplots(len(tensors), len(directions), squeeze=False, sharex=True, sharey=True)
    for tensor, row in zip(tensors, panels, strict=True):
        for direction, ax in zip(directions, row, strict=True):
            _draw_panel(ax, tensor, direction)
    keys = [Line2D([], [], color=style.colour, label=style.label) for style in ARROW_STYLES]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_panel(ax: Any, tensor: np.ndarray, direction: np.ndarray) -> None:
    """Draw the tensor's ellipse and the three arrows, with H in units of M and B in units of µ0 M."""
    m = arguments.direction("directions", direction)
    H = -tensor @ m
    vectors = np.array([m, H, m + H])
    view = _view_of(vectors)

    ellipse = _ellipsoid_shadow(tensor, view.basis)
    ax.add_patch(Polygon(ellipse, facecolor=colours.SLATE, alpha=0.35, edgecolor=colours.GREY))
    to_scale = {"angles": "xy", "scale_units": "xy", "scale": 1}
    for tip, style in zip(vectors @ view.basis.T, ARROW_STYLES, strict=True):
        ax.quiver(0, 0, *tip, color=style.colour, width=style.width, headwidth=HEAD_WIDTH / style.width, **to_scale)

    ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=(-1, 0, 1), yticks=(-1, 0, 1), aspect="equal")
    ax.set(xlabel=view.xlabel, ylabel=view.ylabel)
    direction_text = wrapped(" ".join(f"{value:.3g}" for value in direction), DIRECTION_WIDTH)
    ax.set_title(rf"$\hat m \parallel$ [{direction_text}]", fontsize="medium")


def _view_of(vectors: np.ndarray) -> PanelView:
    """Choose a plane that holds the rows m, H and B: the x-z plane if it does, and else one with m upright."""
    if np.abs(vectors[:, 1]).max() < NEGLIGIBLE_Y:
        return PanelView(np.eye(3)[[0, 2]], "$x$", "$z$")
    m, H, _ = vectors
    H_across = H - (H @ m) * m
    across = normalised(H_across) if length(H_across) > NEGLIGIBLE_ACROSS else plane_basis(m)[0]
    return PanelView(np.array([across, m]), r"across $\hat m$", r"along $\hat m$")


def _ellipsoid_shadow(tensor: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Give points (n, 2) around the projection of the tensor's ellipsoid on a plane.

    With P for the plane's `basis`, that is the ellipse whose squared semi-axes are the eigenvalues of P N Nᵀ Pᵀ.
    """
    squared_semi_axes, directions = np.linalg.eigh(basis @ tensor @ tensor.T @ basis.T)
    # Rounding may leave a zero slightly negative.
    semi_axes = np.sqrt(np.abs(squared_semi_axes))
    angles = np.linspace(0, 2 * np.pi, 120)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return (circle * semi_axes) @ directions.T
