"""Beleggia and De Graef's Figure 3: what the tensor does to a magnetization."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from ..tools import arguments
from ..tools.arrays import length, normalised, plane_basis
from ..tools.errors import InputError
from . import figures

PAPER_DIRECTIONS = ((0, 0, 1), (1, 0, 2), (2, 0, 1), (1, 0, 0))
TO_SCALE = {"angles": "xy", "scale_units": "xy", "scale": 1}
# In inches; one panel alone is narrower.
LEGEND_WIDTH = 4.6
# In inches: what a panel's title has left for the direction.
INDICES_WIDTH = 1.5


def field_vectors(tensors: Any, directions: Any = PAPER_DIRECTIONS) -> Figure:
    """Beleggia and De Graef's Figure 3: m, H / M and B / µ0 M inside a body.

    They are drawn with the tensor's ellipsoid in the x-z plane, or in that of m and H if they leave it.

    Parameters
    ----------
    tensors : array_like, (..., 3, 3)
        One for each row of the figure.
    directions : array_like, (n, 3)
        Of m, one for each column.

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
    tensors, directions = tensors.reshape(-1, 3, 3), arguments.vectors("directions", directions).reshape(-1, 3)
    figure = figures.new_figure(max(2.5 * len(directions) + 0.4, LEGEND_WIDTH), 2.5 * len(tensors) + 0.7)
    panels = figure.subplots(len(tensors), len(directions), squeeze=False, sharex=True, sharey=True)
    names = {r"$\hat m$": "black", r"$H / M = -N \hat m$": figures.RED, r"$B / \mu_0 M$": figures.BLUE}
    for tensor, row in zip(tensors, panels, strict=True):
        for direction, ax in zip(directions, row, strict=True):
            m = arguments.direction("directions", direction)
            vectors = np.array([m, -tensor @ m, m - tensor @ m])
            view, labels = _view(vectors)
            spread, angles = view @ tensor @ tensor.T @ view.T, np.linspace(0, 2 * np.pi, 120)
            sizes, turn = np.linalg.eigh(spread)
            outline = np.stack([np.cos(angles), np.sin(angles)], axis=1) * np.sqrt(np.abs(sizes)) @ turn.T
            ax.add_patch(Polygon(outline, facecolor=figures.SLATE, alpha=0.35, edgecolor=figures.GREY))
            for tip, colour, width in zip(vectors @ view.T, names.values(), (0.012, 0.02, 0.02), strict=True):
                ax.quiver(0, 0, *tip, color=colour, width=width, headwidth=0.075 / width, **TO_SCALE)
            ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=(-1, 0, 1), yticks=(-1, 0, 1), aspect="equal")
            ax.set(xlabel=labels[0], ylabel=labels[1])
            indices = figures.wrapped(" ".join(f"{value:.3g}" for value in direction), INDICES_WIDTH)
            ax.set_title(rf"$\hat m \parallel$ [{indices}]", fontsize="medium")
    keys = [Line2D([], [], color=colour, label=name) for name, colour in names.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _view(vectors: np.ndarray) -> tuple[np.ndarray, tuple[str, str]]:
    if np.abs(vectors[:, 1]).max() < 1e-6:
        return np.eye(3)[[0, 2]], ("$x$", "$z$")
    across = vectors[1] - (vectors[1] @ vectors[0]) * vectors[0]
    across = normalised(across) if length(across) > 1e-9 else plane_basis(vectors[0])[0]
    return np.array([across, vectors[0]]), (r"across $\hat m$", r"along $\hat m$")
