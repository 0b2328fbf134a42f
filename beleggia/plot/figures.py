"""What the pictures share: axes, labels and colour scales."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path

from ..tools import arguments
from .ticks import space_ticks

SIGNED, UNSIGNED = "RdBu_r", "viridis"
BLUE, RED, GREY, SLATE = "#2166ac", "#b2182b", "#555555", "#8fa3b8"
# A longer unit is broken into lines, which fit beside the smallest panel.
UNIT_LETTERS = 16
# A file's longest name takes about this many lines over one panel. More would leave no room for the picture.
MOST_LINES = 6
# A picture drawn to scale is a mere line once its sides differ by more than this factor.
MOST_ELONGATED = 12

_is_for_file: ContextVar[bool] = ContextVar("is_for_file", default=False)


class SettledLayout(ConstrainedLayoutEngine):
    """Repeat the constrained layout until the axes stay put, since ticks and panels to scale change with their room."""

    # The layout usually settles in two or three rounds, to a pixel in a thousand.
    MOST_ROUNDS = 8
    SETTLED = 1e-3

    def execute(self, fig: Figure) -> None:
        for _ in range(self.MOST_ROUNDS):
            before = [ax.get_position().extents for ax in fig.axes]
            super().execute(fig)
            if np.allclose(before, [ax.get_position().extents for ax in fig.axes], rtol=0, atol=self.SETTLED):
                return


@contextmanager
def without_pyplot() -> Iterator[None]:
    """Make figures that can only be saved, so that no back end is chosen and no window opens."""
    token = _is_for_file.set(True)
    try:
        yield
    finally:
        _is_for_file.reset(token)


def new_figure(width: float, height: float) -> Figure:
    create = Figure if _is_for_file.get() else plt.figure
    # The pads, in inches, allow for text that is wider at another resolution.
    return create(figsize=(width, height), layout=SettledLayout(w_pad=0.07, h_pad=0.07))


def lay_out(figure: Figure) -> None:
    """Put the axes where they will be drawn, so that they can be measured."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def frame_image(ax: Any, extent: list[float]) -> None:
    """Show an image from edge to edge, to scale unless it is very thin."""
    ax.set(xlim=extent[:2], ylim=extent[2:])
    elongation = (extent[1] - extent[0]) / (extent[3] - extent[2])
    if not 1 / MOST_ELONGATED < elongation < MOST_ELONGATED:
        ax.set_aspect("auto")
    space_ticks(ax.xaxis, ax.yaxis)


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


def wrapped(text: str, inches: float, size: str = "medium") -> str:
    """Break a user's text into literal lines of this width, also within words. Of too many, the middle ones go."""
    font = FontProperties(size=size)

    def fits(line: str) -> bool:
        return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] <= 72 * inches

    lines = []
    for paragraph in str(text).splitlines():
        # No letter is narrower than a fifth of the font's size.
        letters = max(1, min(len(paragraph), int(5 * 72 * inches / font.get_size_in_points())))
        while letters > 1 and not all(map(fits, textwrap.wrap(paragraph, letters))):
            letters = int(0.9 * letters)
        lines += textwrap.wrap(paragraph, letters) or [""]
    if len(lines) > MOST_LINES:
        lines = [*lines[: MOST_LINES - 2], "…", lines[-1]]
    return literal("\n".join(lines))


def unit_text(unit: str) -> str:
    return literal(textwrap.fill(str({"um": "µm"}.get(unit, unit)), UNIT_LETTERS))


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
