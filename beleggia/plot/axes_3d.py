"""Frame and label a picture in space.

Matplotlib puts the labels of 3-D axes at fixed distances, and its layout leaves no space for them. So they are
measured here: each moves out until it is clear of the others, and the box shrinks until all are within the axes'
place.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Bbox
from mpl_toolkits.mplot3d import Axes3D

from . import figures
from .ticks import space_ticks

# A side of the box is at least this share of the longest, so that it has space for ticks.
SHORTEST_SIDE = 0.4
# These are in points: the gap around a label, and how far it moves in one round.
CLEARANCE = 2.0
STEP = 5.0
# Beside a short or shrunken side Matplotlib moves a label by much less than its pad, so large pads grow by this share.
GROWTH = 0.2
# The box starts as large as Matplotlib draws it unclipped, and each round may shrink it by a twentieth.
LARGEST_ZOOM = 1.0
SHRINKAGE = 0.95
# Labels of fifteen digits settle in about twenty rounds. Axes that are too small for any labels never do.
MOST_ROUNDS = 30


def frame_to_scale(ax: Axes3D, low: np.ndarray, high: np.ndarray, labels: Sequence[str]) -> None:
    """Frame the box between two corners with equal scales and quiet panes. Call it when all else is drawn."""
    sides = np.maximum(high - low, SHORTEST_SIDE * (high - low).max())
    centre = (low + high) / 2
    xlim, ylim, zlim = np.column_stack([centre - sides / 2, centre + sides / 2])
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim)
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color((0.97, 0.97, 0.97))
    label_box(ax, sides, labels)


def label_box(ax: Axes3D, sides: Any, labels: Sequence[str]) -> None:
    """Label a box whose sides are in these proportions. Call it when all else is drawn."""
    ax.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2])
    space_ticks(ax.xaxis, ax.yaxis, ax.zaxis)
    # Tick labels start at their tick and run away from the box, however long they are.
    _align_tick_labels(ax.xaxis, "right", "top")
    _align_tick_labels(ax.yaxis, "left", "top")
    _align_tick_labels(ax.zaxis, "left", "bottom")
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


def _align_tick_labels(axis: Any, horizontal: str, vertical: str) -> None:
    axis.set_tick_params(pad=-2)
    for tick in axis.majorTicks:
        tick.label1.set(horizontalalignment=horizontal, verticalalignment=vertical)


def _fit_labels(ax: Axes3D, sides: Any) -> None:
    """Move the axes' labels out and shrink the box, in rounds, until no label meets another or leaves the axes."""
    figure = figures.figure_of(ax)
    # Texts are only measured, so a canvas of one pixel is enough.
    renderer = RendererAgg(1, 1, figure.dpi)
    clearance = CLEARANCE * figure.dpi / figures.POINTS_PER_INCH
    axes = (ax.xaxis, ax.yaxis, ax.zaxis)
    zoom = LARGEST_ZOOM
    ax.set_box_aspect(sides, zoom=zoom)
    figures.lay_out(figure)
    place = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    for _ in range(MOST_ROUNDS):
        ax.draw(renderer)
        texts = [axis.label for axis in axes]
        for axis in axes:
            texts += [tick.label1 for tick in axis.get_major_ticks()]
        boxes = [text.get_window_extent(renderer).padded(clearance) for text in texts]
        # The first three boxes are the axes' labels. Of two that meet only the first moves, or they would never part.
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
