"""Measure the texts that a figure really draws, against each other and against its edge."""

import io
from itertools import combinations
from typing import NamedTuple
from unittest import mock

from matplotlib.text import Text
from matplotlib.transforms import Bbox


class DrawnText(NamedTuple):
    text: str
    box: Bbox  # in pixels


def drawn_texts(figure, dpi):
    """Save the figure, and list the texts that were drawn."""
    drawn = {}
    draw_text = Text.draw
    draw_figure = figure.draw

    def measure_and_draw(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[text] = DrawnText(text.get_text(), text.get_window_extent(renderer).frozen())
        draw_text(text, renderer)

    def start_afresh(renderer):
        # Saving draws twice, and only the last time counts.
        drawn.clear()
        draw_figure(renderer)

    with mock.patch.object(Text, "draw", measure_and_draw), mock.patch.object(figure, "draw", start_afresh):
        figure.savefig(io.BytesIO(), format="raw", dpi=dpi)
    return list(drawn.values())


def label_faults(figure, dpi=150):
    """List the texts that overlap another or are cut off by the figure's edge."""
    texts = drawn_texts(figure, dpi)
    assert texts, "the figure has no text to measure"
    page = Bbox.from_bounds(0, 0, *figure.get_size_inches() * dpi)
    faults = []
    for text, box in texts:
        if (box.min < page.min).any() or (box.max > page.max).any():
            faults.append(f"{text!r} is cut off")
    for first, second in combinations(texts, 2):
        # In spite of its name, this is true of any overlap that is more than a common edge.
        if first.box.fully_overlaps(second.box):
            faults.append(f"{first.text!r} overlaps {second.text!r}")
    return faults
