"""Bodies from other libraries' objects. None of those libraries is imported here."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..bodies.ellipsoid import sphere
from ..bodies.revolved import Cylinder, tube
from ..bodies.shapes import arc, box, hull
from ..geometry.inspection import MeshOrigin, counted, rounding_of
from ..geometry.polygons import Polygons
from ..tools import arguments
from ..tools.errors import AccuracyWarning, InputError, warn
from . import vtk
from .model import Model, Regions, distinct, members
from .surfaces import Surfaces

# How far the flat sides of an arc may depart from it, as a fraction of their radius.
FACET_ERROR = 1e-4


def as_body(source: Any, name: str = "body", *, facet_error: float | None = None) -> Body:
    """A body from another library's object. Every function that takes a body takes these too.

    Parameters
    ----------
    source : object
        A trimesh mesh or scene, a PyVista data set or a Magpylib magnet. A body is returned as it is.
    name : str
        What an error calls the argument.
    facet_error : float, optional
        How far the flat sides that stand for a `CylinderSegment`'s arcs may depart from them, over the radius. If
        it is left out, a warning states it.

    Returns
    -------
    Body

    Examples
    --------
    >>> bg.as_body(bg.box(1, 2, 3)).volume
    6.0
    """
    if isinstance(source, Body):
        return source
    if model := model_of(source):
        return model.body(None, MeshOrigin(f"the {type(source).__name__}"))
    if "magpylib" in libraries_of(source):
        return from_magpylib(source, facet_error)
    raise arguments.refusal(name, "a body, such as beleggia.box(1, 2, 3) or beleggia.read_body(path)", source)


def libraries_of(source: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(source).__mro__}


def model_of(source: Any, thresholded: bool = False) -> Model | None:
    """The regions of a trimesh or PyVista object."""
    libraries = libraries_of(source)
    if "trimesh" in libraries and hasattr(source, "faces"):
        return _surfaces(source.vertices, source.faces)
    if "trimesh" in libraries and hasattr(source, "geometry"):
        return _from_scene(source)
    if "pyvista" in libraries and hasattr(source, "extract_surface"):
        return _from_pyvista(source, thresholded)
    return None


def _surfaces(vertices: Any, faces: Any, parts: Regions | None = None) -> Surfaces:
    vertices = arguments.vectors("vertices", vertices)
    return Surfaces(vertices, Polygons.of(faces, len(vertices)), parts)


def _from_scene(scene: Any) -> Model:
    """Each placed mesh is a region, named as its node."""
    names, vertices, faces, used, rounding = [], [], [], 0, 0.0
    for node in scene.graph.nodes_geometry:
        matrix, key = scene.graph[node]
        if len(getattr(mesh := scene.geometry[key], "faces", ())):
            names.append(str(node))
            vertices.append(np.asarray(mesh.vertices) @ matrix[:3, :3].T + matrix[:3, 3])
            faces.append(np.asarray(mesh.faces)[:, :: -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1] + used)
            used, rounding = used + len(mesh.vertices), max(rounding, rounding_of(np.asarray(mesh.vertices)))
    if not names:
        raise InputError("a trimesh Scene must hold a mesh; this one has none")
    owners = members(np.repeat(np.arange(len(faces)), list(map(len, faces)))).values()
    model = _surfaces(np.concatenate(vertices), np.concatenate(faces), dict(zip(distinct(names), owners, strict=True)))
    model.rounding = max(model.rounding, rounding)
    if others := len(scene.graph.nodes_geometry) - len(names):
        model.notes.append(f"left out {counted(others, 'object that is', 'objects that are')} not made of faces")
    return model


def _from_pyvista(source: Any, thresholded: bool) -> Model:
    def arrays(data: Any) -> dict[str, vtk.Array]:
        found = {name: np.asarray(data[name]) for name in data}
        return {
            name: vtk.Array(values[0].size, values.dtype.kind != "f", partial(values.reshape, len(values), -1))
            for name, values in found.items()
            if values.dtype.kind in "biuf" and len(values)
        }

    if hasattr(source, "spacing"):
        lattice = vtk.Lattice.regular(source.extent[::2], source.dimensions, *np.array([source.spacing, source.origin]))
        lattice.cell_data, lattice.point_data = arrays(source.cell_data), arrays(source.point_data)
        lattice.direction = np.asarray(getattr(source, "direction_matrix", np.eye(3)))
        if (image := lattice.model()).is_grey and not thresholded:
            image = replace(lattice, cell_data={}, point_data={}).model()
            image.notes.append("the body is the image's whole box; read_body(image, threshold=) takes a part of it")
        return image
    grid = source.cast_to_unstructured_grid()
    kinds = np.asarray(grid.celltypes, int)
    offsets = grid.cell_offsets if hasattr(grid, "cell_offsets") else grid.offset
    cells = Polygons(np.asarray(grid.cell_connectivity, int), np.diff(offsets))
    piece = vtk.Piece(np.asarray(grid.points, float), cells, kinds, arrays(grid.cell_data))
    if len(polyhedra := np.flatnonzero(kinds == vtk.POLYHEDRON)):
        faces = [(face.point_ids, cell) for cell in polyhedra.tolist() for face in grid.get_cell(cell).faces]
        piece.faces = Polygons.of([face for face, _ in faces], grid.n_points), np.array([cell for _, cell in faces])
    return vtk.mesh_model([piece])


def magpylib_kind(source: Any) -> str:
    """Return the name of the Magpylib class that an object belongs to, also if it is of a user's subclass."""
    classes = [kind for kind in type(source).__mro__ if kind.__module__.partition(".")[0] == "magpylib"]
    return (classes or [type(source)])[0].__name__


def from_magpylib(magnet: Any, facet_error: float | None) -> Body:
    kind = magpylib_kind(magnet)
    shapes = {
        "Cuboid": lambda: box(*arguments.vector("dimension", magnet.dimension)),
        "Cylinder": lambda: Cylinder(magnet.dimension[0] / 2, magnet.dimension[1]),
        "CylinderSegment": lambda: _segment(arguments.real_array("dimension", tuple(magnet.dimension)), facet_error),
        "Sphere": lambda: sphere(magnet.diameter / 2),
        "Tetrahedron": lambda: hull(magnet.vertices),
        "TriangularMesh": lambda: _surfaces(magnet.vertices, magnet.faces).body(None, MeshOrigin("the Magpylib mesh")),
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


def _segment(dimension: np.ndarray, facet_error: float | None) -> Body:
    inner, outer, height, first, last = dimension
    if abs(last - first - 360) < 1e-9:
        return tube(inner, outer, height)
    if facet_error is None:
        warn(
            f"a CylinderSegment is taken as a polyhedron of the same volume, whose sides depart from its arcs by up to "
            f"{FACET_ERROR:g} of their radius; facet_error= sets that",
            AccuracyWarning,
            stacklevel=4,
        )
    error = arguments.number("facet_error", FACET_ERROR if facet_error is None else facet_error)
    if not 1e-9 <= error <= 0.05:
        raise arguments.refusal("facet_error", "from 1e-9 to 0.05", facet_error)
    return arc(inner, outer, height, np.radians([first, last]), error)
