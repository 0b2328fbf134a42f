"""Bodies from other libraries' objects. None of those libraries is imported here."""

import inspect
from typing import Any

import numpy as np

from .. import arguments
from ..errors import InputError
from .base import Body
from .cylinder import Cylinder
from .ellipsoid import sphere
from .mesh.polygons import Polygons
from .mesh.survey import rounding_of
from .polyhedron import Polyhedron
from .shapes import box, hull


def as_body(source: Any, name: str = "body") -> Body:
    """A body from a trimesh mesh, a PyVista data set or a Magpylib magnet. A body is returned as it is."""
    if isinstance(source, Body):
        return source
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "trimesh" in libraries and hasattr(source, "faces"):
        return _polyhedron(source.vertices, source.faces, "the trimesh object")
    if "pyvista" in libraries and hasattr(source, "extract_surface"):
        return _from_pyvista(source)
    if "magpylib" in libraries:
        return _from_magpylib(source)
    raise arguments.refusal(name, "a body, such as beleggia.box(1, 2, 3) or beleggia.read_body(path)", source)


def _polyhedron(vertices: Any, faces: Any, source: str) -> Polyhedron:
    vertices = arguments.vectors("vertices", vertices)
    return Polyhedron.from_file_data(vertices, faces, rounding_of(vertices), source)


def _from_pyvista(source: Any) -> Body:
    surface = source
    if not hasattr(source, "strips"):
        # Newer PyVista warns unless the algorithm is named.
        named = "algorithm" in inspect.signature(source.extract_surface).parameters
        surface = source.extract_surface(**{"algorithm": "dataset_surface"} if named else {})
    if surface.n_strips:
        surface = surface.triangulate()
    return _polyhedron(surface.points, Polygons.from_counted(np.asarray(surface.faces)), "the PyVista object")


def _from_magpylib(magnet: Any) -> Body:
    kind = type(magnet).__name__
    shapes = {
        "Cuboid": lambda: box(*arguments.vector("dimension", magnet.dimension)),
        "Cylinder": lambda: Cylinder(magnet.dimension[0] / 2, magnet.dimension[1]),
        "Sphere": lambda: sphere(magnet.diameter / 2),
        "Tetrahedron": lambda: hull(magnet.vertices),
        "TriangularMesh": lambda: _polyhedron(magnet.vertices, magnet.faces, "the Magpylib mesh"),
    }
    if kind not in shapes:
        raise InputError(f"a Magpylib object must be one of {', '.join(shapes)}; got a {kind}")
    if np.ndim(magnet.position) != 1:
        raise InputError(f"a Magpylib magnet must have one position; got a path of {len(magnet.position)}")
    try:
        shape = shapes[kind]()
    except TypeError:
        raise InputError(f"a Magpylib magnet must have one size; this {kind} has none, or a path of them") from None
    return shape.rotated(magnet.orientation).translated(magnet.position)
