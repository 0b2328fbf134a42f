"""The Platonic and Archimedean solids, by Wythoff's construction.

Three mirrors through the origin generate a solid's symmetry, as in a kaleidoscope. The vertices are the images of one
point. That point lies either on a mirror or half an edge from it, and those three choices select the solid. The two
snub solids have no mirror symmetry: their vertices are the images under the rotations that pairs of mirrors make.
"""

from typing import NamedTuple

import numpy as np

from ..tools import arguments
from ..tools.arrays import length
from .polyhedron import Polyhedron
from .shapes import hull

# Where the platform has a wider float, the vertices come out correctly rounded, and so the faces flat.
_GOLDEN = (1 + np.sqrt(np.longdouble(5))) / 2
# These are the normals of the three mirrors. The first and the last are perpendicular.
TETRAHEDRAL = [(0, 1, 1), (1, -1, 0), (0, 1, -1)]
CUBIC = [(0, 0, 1), (0, 1, -1), (1, -1, 0)]
ICOSAHEDRAL = [(1, 0, 0), (-_GOLDEN, 1 / _GOLDEN, -1), (0, 0, 1)]
# Newton's method needs fewer steps than this to reach round-off, and further ones do no harm.
NEWTON_STEPS = 12
# Two vertices are at least an edge apart, and two copies of one differ by round-off. This lies between, in edges.
SAME_VERTEX = 0.1


class Construction(NamedTuple):
    mirrors: list
    # This is the first vertex's distance from each mirror, in half edges. A snub solid has None.
    distances: tuple[int, int, int] | None


SOLIDS = {
    "tetrahedron": Construction(TETRAHEDRAL, (1, 0, 0)),
    "cube": Construction(CUBIC, (1, 0, 0)),
    "octahedron": Construction(CUBIC, (0, 0, 1)),
    "dodecahedron": Construction(ICOSAHEDRAL, (1, 0, 0)),
    "icosahedron": Construction(ICOSAHEDRAL, (0, 0, 1)),
    "truncated-tetrahedron": Construction(TETRAHEDRAL, (1, 1, 0)),
    "cuboctahedron": Construction(CUBIC, (0, 1, 0)),
    "truncated-cube": Construction(CUBIC, (1, 1, 0)),
    "truncated-octahedron": Construction(CUBIC, (0, 1, 1)),
    "rhombicuboctahedron": Construction(CUBIC, (1, 0, 1)),
    "truncated-cuboctahedron": Construction(CUBIC, (1, 1, 1)),
    "snub-cube": Construction(CUBIC, None),
    "icosidodecahedron": Construction(ICOSAHEDRAL, (0, 1, 0)),
    "truncated-dodecahedron": Construction(ICOSAHEDRAL, (1, 1, 0)),
    "truncated-icosahedron": Construction(ICOSAHEDRAL, (0, 1, 1)),
    "rhombicosidodecahedron": Construction(ICOSAHEDRAL, (1, 0, 1)),
    "truncated-icosidodecahedron": Construction(ICOSAHEDRAL, (1, 1, 1)),
    "snub-dodecahedron": Construction(ICOSAHEDRAL, None),
}


def solid(name: str, edge: float) -> Polyhedron:
    """One of the 5 Platonic and 13 Archimedean solids, centred on the origin.

    Parameters
    ----------
    name : str
        Such as "icosahedron", "cuboctahedron" or "truncated-octahedron".
    edge : float
        The length of each edge.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> len(bg.solid("truncated-octahedron", 1).faces)
    14
    """
    spelled = name.lower().replace("_", "-").replace(" ", "-") if isinstance(name, str) else name
    construction = SOLIDS[arguments.choice("name", spelled, SOLIDS)]
    edge = arguments.positive("edge", edge)

    normals = np.array(construction.mirrors, np.longdouble)
    normals /= length(normals)[:, None]
    reflections = np.eye(3) - 2 * normals[:, :, None] * normals[:, None, :]
    if construction.distances is None:
        rotations = reflections @ np.roll(reflections, 1, axis=0)
        vertices = _orbit(_snub_vertex(normals, rotations), rotations)
    else:
        vertices = _orbit(_vertex_at(normals, np.array(construction.distances) / 2), reflections)
    return hull((vertices * edge).astype(float))


def _solve(matrix: np.ndarray, right_side: np.ndarray) -> np.ndarray:
    """Solve in float64, since NumPy cannot in the wider type. The callers iterate to gain the further digits."""
    return np.linalg.solve(matrix.astype(float), right_side.astype(float)).astype(np.longdouble)


def _vertex_at(normals: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return the point at these distances from the three mirrors."""
    point = _solve(normals, distances)
    for _ in range(NEWTON_STEPS):
        point -= _solve(normals, normals @ point - distances)
    return point


def _snub_vertex(normals: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """Return the point that each of the three rotations moves by an edge of length 1, by Newton's method."""
    # The start is a quarter of an edge from every mirror.
    point = _solve(normals, np.full(3, 0.25))
    displacements = np.eye(3) - rotations
    for _ in range(NEWTON_STEPS):
        edges = displacements @ point
        residuals = (edges**2).sum(axis=1) - 1
        jacobian = 2 * np.einsum("ni,nij->nj", edges, displacements)
        point -= _solve(jacobian, residuals)
    return point


def _orbit(point: np.ndarray, generators: np.ndarray) -> np.ndarray:
    """Return all the images of a point under products of the `generators`, which are matrices (3, 3, 3)."""
    vertices = [point]
    # The list grows while it is walked, until no image is new.
    for vertex in vertices:
        for image in generators @ vertex:
            if length(np.array(vertices) - image).min() > SAME_VERTEX:
                vertices.append(image)
    return np.array(vertices)
