"""Measures the texts that a figure really draws, against each other and against its edge."""

import io
from itertools import combinations
from unittest import mock

from matplotlib.text import Text
from matplotlib.transforms import Bbox


def drawn_texts(figure, dpi):
    """Save the figure, and give each text that was drawn with its box in pixels."""
    boxes = {}
    draw_text = Text.draw
    draw_figure = figure.draw

    def measure_and_draw(text, renderer):
        if text.get_visible() and text.get_text().strip():
            boxes[text] = text.get_text(), text.get_window_extent(renderer).frozen()
        draw_text(text, renderer)

    def start_afresh(renderer):
        # Saving draws twice, and only the last time counts.
        boxes.clear()
        draw_figure(renderer)

    with mock.patch.object(Text, "draw", measure_and_draw), mock.patch.object(figure, "draw", start_afresh):
        figure.savefig(io.BytesIO(), format="raw", dpi=dpi)
    return list(boxes.values())


def label_faults(figure, dpi=150):
    """List the texts that overlap another or are cut off by the figure's edge."""
    texts = drawn_texts(figure, dpi)
    assert texts, "the figure has no text to measure"
    page = Bbox.from_bounds(0, 0, *figure.get_size_inches() * dpi)
    faults = [f"{text!r} is cut off" for text, box in texts if (box.min < page.min).any() or (box.max > page.max).any()]
    for (first, first_box), (second, second_box) in combinations(texts, 2):
        if first_box.fully_overlaps(second_box):
            faults.append(f"{first!r} overlaps {second!r}")
    return faults
