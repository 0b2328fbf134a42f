"""The simple polyhedra."""

from typing import Any

import numpy as np

from ..geometry.frame import Frame, OrientedBox
from ..geometry.mesh import area_vectors
from ..geometry.polygons import MAX_FACES
from ..tools import arguments
from ..tools.arrays import dot
from ..tools.errors import InputError, collected_warnings
from .polyhedron import Polyhedron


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
    return _extruded(half_sides * [(1, 1), (-1, 1), (-1, -1), (1, -1)], arguments.positive("z", z))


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
    sides = arguments.whole_number("sides", sides, 3, MAX_FACES // 20)
    angles = 2 * np.pi * np.arange(sides) / sides
    outline = arguments.positive("radius", radius) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return _extruded(outline, arguments.positive("height", height))


def arc(inner: float, outer: float, height: float, angles: np.ndarray, error: float) -> Polyhedron:
    """Part of a ring, of its true volume. The vertices lie beyond each arc by at most `error` of its radius."""
    steps = int(np.ceil(np.ptp(angles) / np.sqrt(11 * error)))
    step = np.ptp(angles) / steps
    turns = np.sqrt(step / np.sin(step)) * np.exp(1j * np.linspace(angles[0], angles[1], steps + 1))
    outline = np.append(outer * turns, inner * turns[::-1] if inner else 0)
    return _extruded(np.stack([outline.real, outline.imag], axis=1), height, error * outer)


def _extruded(outline: np.ndarray, height: float, uncertainty: float = 0.0) -> Polyhedron:
    n = len(outline)
    vertices = np.column_stack([np.tile(outline, (2, 1)), np.repeat([-height / 2, height / 2], n)])
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    return Polyhedron.from_sound_faces(vertices, [range(n)[::-1], range(n, 2 * n), *walls], uncertainty)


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
    flat = InputError(f"points must enclose a volume; the {len(points)} given lie in one plane")
    if len(points) < 4:
        raise flat
    local = Frame.around(points).local(points)
    bounding = OrientedBox.around(local)
    if bounding.half.min() < 1e-12:
        raise flat
    cube = bounding.to_cube(local)
    try:
        found = ConvexHull(cube)
    except QhullError:
        raise flat from None
    outward = dot(area_vectors(cube[found.simplices]), found.equations[:, :3]) > 0
    # Qhull leaves slivers among coplanar points. Mending them changes nothing that the user gave.
    with collected_warnings():
        return Polyhedron(points, np.where(outward[:, None], found.simplices, found.simplices[:, ::-1]))
