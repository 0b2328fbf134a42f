"""Constructors of simple polyhedra: the tetrahedron, box, prism, part of a ring, and convex hull.

All but the hull are closed and wound outward by construction, so they skip the checks of a user's mesh.
"""

from typing import Any

import numpy as np

from ..geometry.frame import Frame, OrientedBox
from ..geometry.mesh import area_vectors
from ..geometry.polygons import MAX_FACES
from ..tools import arguments
from ..tools.arrays import dot
from ..tools.errors import InputError, collected_warnings
from .polyhedron import Polyhedron

# A prism has about four triangles for each side, so this keeps it to a fifth of the limit on faces.
MOST_SIDES = MAX_FACES // 20
# With steps of the angle δ, an arc's vertices lie beyond it by δ² / 12 of its radius. 11 allows for higher terms.
SQUARED_STEP_OVER_ERROR = 11
# Points whose box is thinner than this, in local units, lie in one plane but for round-off.
THINNEST_HULL = 1e-12


def tetrahedron(edge: float) -> Polyhedron:
    """The regular tetrahedron, centred on the origin, with a vertex along (1, 1, 1).

    Parameters
    ----------
    edge : float
        The length of each edge.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> round(bg.tetrahedron(36).volume, 3)
    5498.462
    """
    corners = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    faces = [(0, 1, 2), (0, 3, 1), (0, 2, 3), (1, 3, 2)]
    return Polyhedron.from_sound_faces(arguments.positive("edge", edge) / np.sqrt(8) * corners, faces)


def box(x: float, y: float, z: float) -> Polyhedron:
    """A rectangular box, centred on the origin.

    Parameters
    ----------
    x, y, z : float
        The full side lengths, in any one unit.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> bg.box(1, 2, 3).bounds.tolist()
    [[-0.5, -1.0, -1.5], [0.5, 1.0, 1.5]]
    """
    half_sides = np.array([arguments.positive("x", x), arguments.positive("y", y)]) / 2
    rectangle = half_sides * [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    return _extruded(rectangle, arguments.positive("z", z))


def prism(sides: int, radius: float, height: float) -> Polyhedron:
    """A regular prism along z, centred on the origin, with one vertex toward +x.

    Parameters
    ----------
    sides : int
        Three or more.
    radius : float
        The polygon's circumradius.
    height : float
        The full length along z.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> len(bg.prism(6, 5, 1).faces)
    8
    """
    sides = arguments.whole_number("sides", sides, 3, MOST_SIDES)
    angles = 2 * np.pi * np.arange(sides) / sides
    outline = arguments.positive("radius", radius) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return _extruded(outline, arguments.positive("height", height))


def arc(inner: float, outer: float, height: float, angles: np.ndarray, error: float) -> Polyhedron:
    """Return the part of a ring about z between two `angles`, in radians, as a polyhedron of the same volume.

    `inner` and `outer` are its radii, and `inner` may be 0. The angles ascend, by less than a full turn. The vertices
    lie beyond each arc by at most `error` times its radius.
    """
    span = np.ptp(angles)
    step_count = int(np.ceil(span / np.sqrt(SQUARED_STEP_OVER_ERROR * error)))
    step = span / step_count
    # At this relative radius, the triangle of each step has the area of its sector.
    widening = np.sqrt(step / np.sin(step))
    unit_arc = widening * np.exp(1j * np.linspace(angles[0], angles[1], step_count + 1))
    outline = np.append(outer * unit_arc, inner * unit_arc[::-1] if inner else 0)
    return _extruded(np.stack([outline.real, outline.imag], axis=1), height, uncertainty=error * outer)


def _extruded(outline: np.ndarray, height: float, uncertainty: float = 0.0) -> Polyhedron:
    """Return the prism along z, centred on z = 0, over an anticlockwise outline (n, 2)."""
    n = len(outline)
    vertices = np.column_stack([np.tile(outline, (2, 1)), np.repeat([-height / 2, height / 2], n)])
    bottom = range(n)[::-1]
    top = range(n, 2 * n)
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    return Polyhedron.from_sound_faces(vertices, [bottom, top, *walls], uncertainty)


def hull(points: Any) -> Polyhedron:
    """The convex hull of points, where they are.

    Parameters
    ----------
    points : array_like, (n, 3)
        In any one unit of length.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> len(bg.hull([*np.eye(3), *-np.eye(3), (0, 0, 0)]).faces)
    8
    """
    from scipy.spatial import ConvexHull, QhullError

    points = arguments.vectors("points", points).reshape(-1, 3)
    flat_error = InputError(f"points must enclose a volume; the {len(points)} given lie in one plane")
    if len(points) < 4:
        raise flat_error
    local = Frame.around(points).local(points)
    bounding_box = OrientedBox.around(local)
    if bounding_box.half.min() < THINNEST_HULL:
        raise flat_error
    # Stretching the points to fill a cube keeps their hull's faces, and spares Qhull a thin body.
    in_cube = bounding_box.to_cube(local)
    try:
        convex_hull = ConvexHull(in_cube)
    except QhullError:
        raise flat_error from None

    triangles = convex_hull.simplices
    outward_normals = convex_hull.equations[:, :3]
    is_outward = dot(area_vectors(in_cube[triangles]), outward_normals) > 0
    # Qhull leaves slivers among coplanar points. The user gave no faces, so mending them is not reported.
    with collected_warnings():
        return Polyhedron(points, np.where(is_outward[:, None], triangles, triangles[:, ::-1]))
