"""What the commands share: aligned text, and output files that are checked before the work starts."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..factors.mean_tensor import EASY_AXIS, EASY_PLANE, ISOTROPIC, TRIAXIAL, MeanTensor
from ..io.files import as_path, atomic, require_writable
from ..reading.bodies import Reading
from ..reading.names import body_named
from ..tools import arguments

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def body_of(options: Namespace) -> Body:
    return body_named(options.body, Reading(options.scale, options.region, options.threshold, options.repair))


def axis_texts(mean: MeanTensor) -> list[tuple[str, str, float]]:
    """A title, a direction and a factor for each principal axis; factors that are equal share one line."""
    factors, axes = mean.factors.tolist(), [direction_text(axis) for axis in mean.axes.T]
    return {
        ISOTROPIC: [("easy direction", "none: all directions are alike within the error", factors[1])],
        EASY_AXIS: [("easy axis", axes[0], factors[0]), ("hard plane", f"any direction across {axes[0]}", factors[2])],
        EASY_PLANE: [("easy plane", f"any direction across {axes[2]}", factors[0]), ("hard axis", axes[2], factors[2])],
        TRIAXIAL: list(zip(("easy axis", "intermediate axis", "hard axis"), axes, factors, strict=True)),
    }[mean.anisotropy]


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
    from .. import plot
    from ..plot import figures

    with figures.without_pyplot():
        figure = draw(plot)
    with atomic(as_path(name)) as temporary:
        figure.savefig(temporary, dpi=150)
