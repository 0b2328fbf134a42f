"""Bodies from the objects of trimesh, PyVista and Magpylib.

None of those libraries is imported here, so none needs to be installed. An object is recognised by the package that
its class comes from. A mesh becomes a `Model`, like a file, and a Magpylib magnet becomes the matching shape.
"""

from collections.abc import Iterable, Mapping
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
from ..tools.arrays import offsets_of
from ..tools.errors import AccuracyWarning, InputError, warn
from . import vtk
from .model import Model
from .region_names import Regions, distinct
from .surfaces import SurfaceModel

# By default the flat sides that stand for an arc depart from it by this fraction of its radius. A full circle then
# has about 190 sides, and their number grows as one over the square root of the error.
FACET_ERROR = 1e-4
# At these limits a full circle has about 60,000 sides and 9 sides.
LEAST_FACET_ERROR = 1e-9
MOST_FACET_ERROR = 0.05
# A segment is a full ring if its angles differ by 360 degrees to within this, which allows for their rounding.
FULL_TURN_MARGIN = 1e-9


def as_body(source: Any, name: str = "body", *, facet_error: float | None = None) -> Body:
    """Convert another library's object to a body. Every function that takes a body takes these too.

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


def as_bodies(source: Any) -> tuple[Body, ...]:
    """Return one body or several, each as `as_body` takes it. Several may be a mapping, as `read_regions` returns."""
    several: Iterable[Any]
    if isinstance(source, Mapping):
        several = source.values()
    elif (
        isinstance(source, Iterable)
        and not isinstance(source, str)
        and not libraries_of(source) & {"trimesh", "pyvista"}
    ):
        several = source
    else:
        several = [source]
    bodies = tuple(as_body(body, "each of bodies") for body in several)
    if not bodies:
        raise arguments.refusal("bodies", "one body or more", source)
    return bodies


def libraries_of(source: Any) -> set[str]:
    """Return the top-level packages that define an object's class and its base classes."""
    return {_package_of(cls) for cls in type(source).__mro__}


def _package_of(cls: type) -> str:
    return cls.__module__.partition(".")[0]


def model_of(mesh: Any, thresholded: bool = False) -> Model | None:
    """Return the model of a trimesh or PyVista object, or None for any other object.

    `thresholded` tells that the caller will apply a threshold, and so needs an image's grey values.
    """
    libraries = libraries_of(mesh)
    if "trimesh" in libraries and hasattr(mesh, "faces"):
        return _surfaces(mesh.vertices, mesh.faces)
    if "trimesh" in libraries and hasattr(mesh, "geometry"):
        return _from_trimesh_scene(mesh)
    if "pyvista" in libraries and hasattr(mesh, "extract_surface"):
        # A `RectilinearGrid` has no spacing. So, unlike its .vtr file, it is a mesh, in which the label 0 is material.
        is_image = hasattr(mesh, "spacing")
        return _from_pyvista_image(mesh, thresholded) if is_image else _from_pyvista_mesh(mesh)
    return None


def _surfaces(vertices: Any, faces: Any, parts: Regions | None = None) -> SurfaceModel:
    vertices = arguments.vectors("vertices", vertices)
    return SurfaceModel(vertices, Polygons.of(faces, len(vertices)), parts)


def _from_trimesh_scene(scene: Any) -> Model:
    """Return a model in which each placed mesh is a part, with the name of its node."""
    names = []
    vertex_arrays = []
    face_arrays = []
    vertex_count = 0
    rounding = 0.0
    for node in scene.graph.nodes_geometry:
        transform, key = scene.graph[node]
        mesh = scene.geometry[key]
        if not len(getattr(mesh, "faces", ())):
            continue
        vertices = np.asarray(mesh.vertices)
        faces = np.asarray(mesh.faces)
        linear_map = transform[:3, :3]
        translation = transform[:3, 3]
        if np.linalg.det(linear_map) < 0:
            # A mirror image would be wound inside out.
            faces = faces[:, ::-1]
        names.append(str(node))
        vertex_arrays.append(vertices @ linear_map.T + translation)
        face_arrays.append(faces + vertex_count)
        vertex_count += len(vertices)
        # How coarsely the coordinates were stored shows only before they are transformed.
        rounding = max(rounding, rounding_of(vertices))
    if not names:
        raise InputError("a trimesh Scene must hold a mesh; this one has none")

    starts = offsets_of([len(faces) for faces in face_arrays])
    parts = {name: np.arange(starts[i], starts[i + 1]) for i, name in enumerate(distinct(names))}
    model = _surfaces(np.concatenate(vertex_arrays), np.concatenate(face_arrays), parts)
    model.rounding = max(model.rounding, rounding)
    if skipped := len(scene.graph.nodes_geometry) - len(names):
        model.notes.append(f"left out {counted(skipped, 'object that is', 'objects that are')} not made of faces")
    return model


def _from_pyvista_image(image: Any, thresholded: bool) -> Model:
    """Return the model of a PyVista `ImageData`, chosen among its arrays as for a .vti file."""
    grid = vtk.RectilinearGrid.regular(
        first=image.extent[::2],
        shape=image.dimensions,
        spacing=np.array(image.spacing),
        origin=np.array(image.origin),
    )
    grid.cell_data = _numerical_arrays(image.cell_data)
    grid.point_data = _numerical_arrays(image.point_data)
    grid.direction = np.asarray(getattr(image, "direction_matrix", np.eye(3)))
    model = grid.model()
    if model.is_grey and not thresholded:
        # A file would be refused here, but `as_body` has no threshold to ask for.
        model = replace(grid, cell_data={}, point_data={}).model()
        model.notes.append("the body is the image's whole box; read_body(image, threshold=) takes a part of it")
    return model


def _from_pyvista_mesh(mesh: Any) -> Model:
    """Return the model of any other PyVista data set, all of which can be cast to an unstructured grid."""
    mesh = mesh.cast_to_unstructured_grid()
    kinds = np.asarray(mesh.celltypes, int)
    # The name depends on PyVista's version.
    offsets = mesh.cell_offsets if hasattr(mesh, "cell_offsets") else mesh.offset
    cells = Polygons(np.asarray(mesh.cell_connectivity, int), np.diff(offsets))
    piece = vtk.Piece(np.asarray(mesh.points, float), cells, kinds, _numerical_arrays(mesh.cell_data))
    polyhedra = np.flatnonzero(kinds == vtk.POLYHEDRON).tolist()
    if polyhedra:
        faces = []
        owners = []
        for cell in polyhedra:
            for face in mesh.get_cell(cell).faces:
                faces.append(face.point_ids)
                owners.append(cell)
        piece.faces = Polygons.of(faces, mesh.n_points), np.array(owners)
    return vtk.mesh_model([piece])


def _numerical_arrays(pyvista_data: Any) -> dict[str, vtk.Array]:
    arrays = {}
    for name in pyvista_data:
        values = np.asarray(pyvista_data[name])
        if values.dtype.kind in "biuf" and len(values):
            read = partial(values.reshape, len(values), -1)
            arrays[name] = vtk.Array(width=values[0].size, integral=values.dtype.kind != "f", read=read)
    return arrays


def magpylib_kind(magpylib_object: Any) -> str:
    """Return the name of the Magpylib class that an object belongs to, also if it is of a user's subclass."""
    for cls in type(magpylib_object).__mro__:
        if _package_of(cls) == "magpylib":
            return cls.__name__
    return type(magpylib_object).__name__


def from_magpylib(magnet: Any, facet_error: float | None) -> Body:
    """Return the body of a Magpylib magnet, at its position and with its orientation."""
    kind = magpylib_kind(magnet)
    # Magpylib gives diameters where the bodies take radii.
    builders = {
        "Cuboid": lambda: box(*arguments.vector("dimension", magnet.dimension)),
        "Cylinder": lambda: Cylinder(magnet.dimension[0] / 2, magnet.dimension[1]),
        "CylinderSegment": lambda: _cylinder_segment(magnet.dimension, facet_error),
        "Sphere": lambda: sphere(magnet.diameter / 2),
        "Tetrahedron": lambda: hull(magnet.vertices),
        "TriangularMesh": lambda: _surfaces(magnet.vertices, magnet.faces).body(None, MeshOrigin("the Magpylib mesh")),
    }
    if kind not in builders:
        raise InputError(f"a Magpylib object must be one of {', '.join(builders)}; got a {kind}")
    if np.ndim(magnet.position) != 1:
        raise InputError(f"a Magpylib magnet must have one position; got a path of {len(magnet.position)}")
    try:
        shape = builders[kind]()
    except TypeError:
        raise InputError(f"a Magpylib magnet must have one size; this {kind} has none, or a path of them") from None
    return shape.rotated(magnet.orientation).translated(magnet.position)


def _cylinder_segment(dimension: Any, facet_error: float | None) -> Body:
    """Return a part of a ring, from its two radii, its height and its two angles in degrees."""
    inner_radius, outer_radius, height, first_angle, last_angle = arguments.real_array("dimension", tuple(dimension))
    if abs(last_angle - first_angle - 360) < FULL_TURN_MARGIN:
        return tube(inner_radius, outer_radius, height)
    if facet_error is None:
        warn(
            f"a CylinderSegment is taken as a polyhedron of the same volume, whose sides depart from its arcs by up to "
            f"{FACET_ERROR:g} of their radius; facet_error= sets that",
            AccuracyWarning,
        )
        facet_error = FACET_ERROR
    error = arguments.number("facet_error", facet_error)
    if not LEAST_FACET_ERROR <= error <= MOST_FACET_ERROR:
        raise arguments.refusal("facet_error", "from 1e-9 to 0.05", facet_error)
    return arc(inner_radius, outer_radius, height, np.radians([first_angle, last_angle]), error)
