"""A body from a text, as on the command line: either a file's name, or a shape such as "box:1,2,3"."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..bodies import shapes
from ..bodies.body import Body
from ..bodies.ellipsoid import Ellipsoid, sphere
from ..bodies.revolved import Cylinder, cone, tube
from ..bodies.solids import SOLIDS, solid
from ..io.files import naming
from ..tools.errors import InputError
from .bodies import PARSERS, BodyOptions


class ShapeSyntax(NamedTuple):
    """A shape's constructor, and its parameters as an error shows them. An optional one stands in brackets."""

    constructor: Callable[..., Body]
    parameters: str

    def accepts(self, count: int) -> bool:
        most = self.parameters.count(",") + 1
        least = most - self.parameters.count("[")
        return least <= count <= most


SHAPES = {
    **{name: ShapeSyntax(partial(solid, name), "edge") for name in SOLIDS},
    "tetrahedron": ShapeSyntax(shapes.tetrahedron, "edge"),
    "box": ShapeSyntax(shapes.box, "x,y,z"),
    "prism": ShapeSyntax(shapes.prism, "sides,radius,height"),
    "sphere": ShapeSyntax(sphere, "radius"),
    "ellipsoid": ShapeSyntax(Ellipsoid, "a,b,c"),
    "cylinder": ShapeSyntax(Cylinder, "radius,height"),
    "tube": ShapeSyntax(tube, "inner_radius,outer_radius,height"),
    "cone": ShapeSyntax(cone, "radius,height[,top_radius]"),
}


def is_file_name(text: str) -> bool:
    """Return whether a text means a file, which need not exist, and not a shape."""
    if os.path.exists(text) or Path(text).suffix.lower() in PARSERS:
        return True
    return ":" not in text and text.lower() not in SHAPES


def body_named(text: str, reading: BodyOptions) -> Body:
    """Return the body in the file or of the shape that a text names, with the options of `reading` applied."""
    return reading.body(text if is_file_name(text) else shape_named(text))


def shape_named(text: str) -> Body:
    """Build the shape that a text such as "box:1,2,3" describes."""
    name, _, numbers_text = text.partition(":")
    name = name.strip().lower().replace("_", "-")
    with naming(text):
        if name not in SHAPES:
            raise InputError(f"this is neither a file nor one of the shapes {', '.join(sorted(SHAPES))}")
        syntax = SHAPES[name]
        try:
            numbers = [float(number) for number in numbers_text.split(",")]
        except ValueError:
            numbers = []
        if not syntax.accepts(len(numbers)):
            raise InputError(f"write this shape as {name}:{syntax.parameters}, with a number for each")
        return syntax.constructor(*numbers)
