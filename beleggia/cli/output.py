"""What the commands share: aligned text, and output files that are checked before the work starts."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..io.files import as_path, atomic, require_writable

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts)) + 2
    for name, text in facts.items():
        print(name.ljust(width) + text.replace("\n", "\n" + " " * width))


def matrix_text(matrix: np.ndarray, decimals: int) -> str:
    return "\n".join(" ".join(f"{value: .{decimals}f}" for value in row) for row in matrix.round(decimals) + 0.0)


def direction_text(direction: np.ndarray) -> str:
    return "(" + ", ".join(f"{value: .6f}" for value in direction.round(6) + 0.0) + ")"


def checked_outputs(output: str | None, picture: str | None, inputs: Iterable[str | None]) -> None:
    taken = [as_path(name) for name in inputs if name]
    if picture is not None:
        arguments.choice(f"the suffix of {picture}", Path(picture).suffix.lower(), PICTURE_SUFFIXES)
    for name in (output, picture):
        if name is not None:
            require_writable(as_path(name), taken)
            taken.append(as_path(name))


def save_picture(draw: Callable[[Any], Any], name: str) -> None:
    """`draw` receives the plot module, which is loaded only now, and returns a figure."""
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from .. import plot

    figure = draw(plot)
    with atomic(as_path(name)) as temporary:
        figure.savefig(temporary, dpi=150)
    pyplot.close(figure)
