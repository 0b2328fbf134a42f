"""What the pictures share: axes, labels and colour scales."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..tools import arguments

SIGNED, UNSIGNED = "RdBu_r", "viridis"
BLUE, RED, GREY, SLATE = "#2166ac", "#b2182b", "#555555", "#8fa3b8"


def new_figure(width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Any, width: float = 5.6, height: float = 4.4, projection: str | None = None) -> Any:
    if ax is None:
        return new_figure(width, height).add_subplot(projection=projection)
    if projection == "3d" and getattr(ax, "name", None) != "3d":
        raise arguments.refusal("ax", 'made with projection="3d"', ax)
    return ax


def figure_of(ax: Any) -> Figure:
    # A subfigure's `figure` is the whole one.
    return ax.figure.figure


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def unit_text(unit: str) -> str:
    return literal({"um": "µm"}.get(unit, unit))


def length_label(axis: int, unit: str | None) -> str:
    return f"${arguments.AXES[axis]}$ ({'body units' if unit is None else unit_text(unit)})"


def colour_scale(values: np.ndarray, signed: bool) -> tuple[Normalize, str]:
    """A scale that the few points beside an edge cannot stretch, and which of its ends clip."""
    magnitudes = np.abs(values).ravel()
    largest = float(magnitudes.max())
    # Ranks are taken among the points that show anything, so that a small body in a large grid keeps its colours.
    limit = float(np.quantile(magnitudes[magnitudes >= 0.005 * largest], 0.99, method="lower")) or 1.0
    limit = largest if limit < largest < 1.2 * limit else limit
    clipped = largest > limit
    return Normalize(-limit if signed else 0, limit), ("both" if signed else "max") if clipped else "neither"


def unit_sphere(latitudes: int) -> np.ndarray:
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, latitudes), np.linspace(0, 2 * np.pi, 2 * latitudes - 1))
    return np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)


def frame_3d(ax: Any, low: np.ndarray, high: np.ndarray, labels: list[str]) -> None:
    """Equal scales and quiet panes."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    ax.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2])
    ax.set_box_aspect(high - low, zoom=0.88)
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color((0.97, 0.97, 0.97))
        axis.set_major_locator(plt.MaxNLocator(4))
