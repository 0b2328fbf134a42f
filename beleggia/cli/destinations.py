"""Check the files that a command will write before its work starts, and save its picture."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from ..io.files import as_path, atomic, require_writable
from ..io.maps import map_suffix
from ..tools import arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
PICTURE_DPI = 150


def check_destinations(output: str | None, picture: str | None, inputs: Iterable[str | None]) -> None:
    """Refuse files that cannot be written, or that would replace an input or each other. None stands for no file."""
    in_use = [as_path(name) for name in inputs if name]
    if picture is not None:
        arguments.choice(f"the suffix of {picture}", Path(picture).suffix.lower(), PICTURE_SUFFIXES)
    for name in (output, picture):
        if name is not None:
            require_writable(as_path(name), in_use)
            in_use.append(as_path(name))


def check_map_destinations(options: Namespace) -> None:
    """Check the files of `stray` or `phase`, whose output must also be in a format for maps."""
    check_destinations(options.output, options.plot, [options.file])
    if options.output is not None:
        map_suffix(options.output)


def save_picture(draw: Callable[[ModuleType], "Figure"], name: str) -> None:
    """Save the figure that `draw` makes with `beleggia.plot`, which is passed to it.

    Matplotlib is slow to import, so only a command with --plot loads that module.
    """
    from .. import plot
    from ..plot.figures import without_pyplot

    with without_pyplot():
        figure = draw(plot)
    with atomic(as_path(name)) as temporary:
        figure.savefig(temporary, dpi=PICTURE_DPI)
