"""Bodies from files."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..bodies.adapters import as_body
from ..bodies.base import Body
from ..bodies.mesh.polygons import Polygons
from ..bodies.mesh.survey import rounding_of
from ..bodies.polyhedron import Polyhedron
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
SUFFIXES = (*PARSERS, ".npy")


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
            arguments.choice("the suffix", file.suffix.lower(), SUFFIXES)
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
