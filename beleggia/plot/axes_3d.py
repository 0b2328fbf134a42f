"""The frame of a picture in space.

Matplotlib puts the labels of 3-D axes at fixed distances, and its layout leaves no room for them. So they are measured
here: each moves out until it is clear of the others, and the box shrinks until all are within the axes' place.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from . import figures
from .ticks import space_ticks

# A side of the box is at least this share of the longest, so that it has room for ticks.
SHORTEST_SIDE = 0.4
# In points: the room around a label, and how far it moves in one round.
CLEARANCE = 2.0
STEP = 5.0
# Beside a short or shrunken side Matplotlib moves a label by much less than its pad, so large pads grow by this share.
GROWTH = 0.2
# The box starts as large as Matplotlib draws it unclipped, and each round may shrink it by a twentieth.
LARGEST_ZOOM = 1.0
SHRINKAGE = 0.95
# Labels of fifteen digits settle in about twenty rounds. Axes that are too small for any labels never do.
MOST_ROUNDS = 30


def frame_to_scale(ax: Any, low: np.ndarray, high: np.ndarray, labels: Sequence[str]) -> None:
    """Frame the box between two corners with equal scales and quiet panes. Call it when all else is drawn."""
    sides = np.maximum(high - low, SHORTEST_SIDE * (high - low).max())
    xlim, ylim, zlim = (low + high)[:, None] / 2 + np.outer(sides, [-0.5, 0.5])
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim)
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color((0.97, 0.97, 0.97))
    label_box(ax, sides, labels)


def label_box(ax: Any, sides: Any, labels: Sequence[str]) -> None:
    """Label a box whose sides are in these proportions. Call it when all else is drawn."""
    axes = (ax.xaxis, ax.yaxis, ax.zaxis)
    ax.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2])
    space_ticks(*axes)
    # Tick labels start at their tick and run away from the box, however long they are.
    for axis, horizontal, vertical in zip(axes, ("right", "left", "left"), ("top", "top", "bottom"), strict=True):
        axis.set_tick_params(pad=-2)
        for tick in axis.majorTicks:
            tick.label1.set(horizontalalignment=horizontal, verticalalignment=vertical)
    ax.zaxis.set_rotate_label(False)
    ax.zaxis.label.set_rotation(90)

    # Surfaces are slow to draw, and do not move the labels.
    contents = [collection for collection in ax.collections if collection.get_visible()]
    for collection in contents:
        collection.set_visible(False)
    try:
        _fit_labels(ax, sides)
    finally:
        for collection in contents:
            collection.set_visible(True)


def _fit_labels(ax: Any, sides: Any) -> None:
    figure = figures.figure_of(ax)
    renderer = RendererAgg(1, 1, figure.dpi)
    clearance = CLEARANCE * figure.dpi / 72
    axes = (ax.xaxis, ax.yaxis, ax.zaxis)
    zoom = LARGEST_ZOOM
    ax.set_box_aspect(sides, zoom=zoom)
    figures.lay_out(figure)
    place = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    for _ in range(MOST_ROUNDS):
        ax.draw(renderer)
        texts = [axis.label for axis in axes] + [text for axis in axes for text in _tick_labels(axis)]
        boxes = [text.get_window_extent(renderer).padded(clearance) for text in texts]
        # Of two labels that meet, only the first moves; both would move on side by side.
        crowded = [axis for index, axis in enumerate(axes) if boxes[index].count_overlaps(boxes[index + 1 :])]
        extent = Bbox.union(boxes)
        sticks_out = (extent.min < place.min).any() or (extent.max > place.max).any()
        if not crowded and not sticks_out:
            return
        for axis in crowded:
            axis.labelpad += max(STEP, GROWTH * axis.labelpad)
        if sticks_out:
            zoom *= SHRINKAGE
            ax.set_box_aspect(sides, zoom=zoom)


def _tick_labels(axis: Any) -> list[Text]:
    return [tick.label1 for tick in axis.get_major_ticks()]
