"""The command line's BODY: a file, or a shape such as box:1,2,3."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..bodies import shapes
from ..bodies.body import Body
from ..bodies.ellipsoid import Ellipsoid, sphere
from ..bodies.revolved import Cylinder, cone, tube
from ..bodies.solids import SOLIDS, solid
from ..io.files import naming
from ..tools.errors import InputError
from .bodies import PARSERS, Reading

CONSTRUCTORS: dict[str, tuple[Callable[..., Body], str]] = {
    **{name: (partial(solid, name), "edge") for name in SOLIDS},
    "tetrahedron": (shapes.tetrahedron, "edge"),
    "box": (shapes.box, "x,y,z"),
    "prism": (shapes.prism, "sides,radius,height"),
    "sphere": (sphere, "radius"),
    "ellipsoid": (Ellipsoid, "a,b,c"),
    "cylinder": (Cylinder, "radius,height"),
    "tube": (tube, "inner_radius,outer_radius,height"),
    "cone": (cone, "radius,height[,top_radius]"),
}


def is_file_name(text: str) -> bool:
    """Whether a BODY argument means a file, and not a constructor."""
    if os.path.exists(text) or Path(text).suffix.lower() in PARSERS:
        return True
    return ":" not in text and text.lower() not in CONSTRUCTORS


def body_named(text: str, reading: Reading) -> Body:
    """A BODY argument: a file, or a constructor with its arguments."""
    return reading.body(text if is_file_name(text) else shape_named(text))


def shape_named(text: str) -> Body:
    name, _, listed = text.partition(":")
    with naming(text):
        if (name := name.strip().lower().replace("_", "-")) not in CONSTRUCTORS:
            raise InputError(f"this is neither a file nor one of the shapes {', '.join(sorted(CONSTRUCTORS))}")
        constructor, parameters = CONSTRUCTORS[name]
        try:
            values = [float(value) for value in listed.split(",")]
        except ValueError:
            values = []
        if not 0 <= parameters.count(",") + 1 - len(values) <= parameters.count("["):
            raise InputError(f"write this shape as {name}:{parameters}, with a number for each")
        return constructor(*values)
