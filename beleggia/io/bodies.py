"""Bodies from files, and from the command line's names such as box:1,2,3."""

import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..bodies import shapes
from ..bodies.adapters import as_body
from ..bodies.base import Body
from ..bodies.cylinder import Cylinder
from ..bodies.ellipsoid import Ellipsoid, sphere
from ..bodies.mesh.polygons import Polygons, rounding_of
from ..bodies.polyhedron import Polyhedron
from ..bodies.solids import SOLIDS, solid
from ..bodies.voxels import voxels
from ..errors import InputError
from .files import PathLike, as_path, naming, read_bytes
from .meshes import libraries, obj, off, ply, stl, tecplot, vtk
from .npz import read_array

LARGEST_FILE = 2**31

PARSERS: dict[str, Callable[[bytes], tuple[np.ndarray, Polygons]]] = {
    ".stl": stl.parse,
    ".obj": obj.parse,
    ".ply": ply.parse,
    ".off": off.parse,
    ".vtk": vtk.parse,
    ".vtu": libraries.parse_vtu,
    ".vtp": libraries.parse_vtp,
    ".msh": libraries.parse_gmsh,
    ".tec": tecplot.parse,
    ".dat": tecplot.parse,
}
CONSTRUCTORS: dict[str, tuple[Callable[..., Body], str]] = {
    **{name: (partial(solid, name), "edge") for name in SOLIDS},
    "tetrahedron": (shapes.tetrahedron, "edge"),
    "box": (shapes.box, "x,y,z"),
    "prism": (shapes.prism, "sides,radius,height"),
    "sphere": (sphere, "radius"),
    "ellipsoid": (Ellipsoid, "a,b,c"),
    "cylinder": (Cylinder, "radius,height"),
}


def read_body(path: PathLike | Any, scale: Any = 1.0) -> Body:
    """The body in a mesh file or a .npy voxel mask, with its coordinates multiplied by `scale`.

    The suffix gives the format: .stl, .obj, .ply, .off, .vtk, .vtu, .vtp, .msh, or Tecplot's .tec and .dat.
    """
    scale = arguments.one_or_three("scale", scale)
    if not isinstance(path, str | os.PathLike):
        return as_body(path, "path").scaled(scale)
    file = as_path(path)
    return body_from_bytes(mesh_bytes(file), str(file)).scaled(scale)


def mesh_bytes(file: Path) -> bytes:
    with naming(file):
        if file.exists():
            arguments.choice("the suffix", file.suffix.lower(), (*PARSERS, ".npy"))
        return read_bytes(file, LARGEST_FILE)


def body_from_bytes(data: bytes, name: str) -> Body:
    suffix = Path(name).suffix.lower()
    with naming(name):
        if suffix == ".npy":
            return voxels(_mask(data))
        vertices, faces = PARSERS[suffix](data)
        if not len(faces.counts):
            raise InputError("the file holds no faces")
        vertices = arguments.vectors("vertices", vertices)
        return Polyhedron.from_file_data(vertices, faces, rounding_of(vertices), name)


def _mask(data: bytes) -> np.ndarray:
    try:
        return read_array(io.BytesIO(data), len(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # NumPy evaluates the header as a Python literal, and lets that parser's errors through.
        raise InputError(f"this is not a NumPy .npy file ({error})") from None


def is_file_name(text: str) -> bool:
    """Whether a BODY argument means a file, and not a constructor."""
    if os.path.exists(text) or Path(text).suffix.lower() in (*PARSERS, ".npy"):
        return True
    return ":" not in text and text.lower() not in CONSTRUCTORS


def body_named(text: str) -> Body:
    """A BODY argument: a file, or a constructor with its arguments."""
    if is_file_name(text):
        return read_body(text)
    name, _, listed = text.partition(":")
    with naming(text):
        if (name := name.strip().lower().replace("_", "-")) not in CONSTRUCTORS:
            raise InputError(f"this is neither a file nor one of the shapes {', '.join(sorted(CONSTRUCTORS))}")
        constructor, parameters = CONSTRUCTORS[name]
        try:
            values = [float(value) for value in listed.split(",")]
        except ValueError:
            values = []
        if len(values) != parameters.count(",") + 1:
            raise InputError(f"write this shape as {name}:{parameters}, with a number for each")
        return constructor(*values)
