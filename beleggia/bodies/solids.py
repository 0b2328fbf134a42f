"""The Platonic and Archimedean solids, by Wythoff's construction: the orbit of one point in three mirrors."""

import numpy as np

from ..tools import arguments
from ..tools.arrays import length
from .polyhedron import Polyhedron
from .shapes import hull

# Where the platform has a wider float, the vertices come out correctly rounded, and so the faces flat.
_GOLDEN = (1 + np.sqrt(np.longdouble(5))) / 2
# Normals of the mirrors; the first and the last are perpendicular.
TETRAHEDRAL = [(0, 1, 1), (1, -1, 0), (0, 1, -1)]
CUBIC = [(0, 0, 1), (0, 1, -1), (1, -1, 0)]
ICOSAHEDRAL = [(1, 0, 0), (-_GOLDEN, 1 / _GOLDEN, -1), (0, 0, 1)]

# The mirrors, and which of them the point lies half an edge from; None for the snub solids.
SOLIDS: dict[str, tuple[list, tuple[int, int, int] | None]] = {
    "tetrahedron": (TETRAHEDRAL, (1, 0, 0)),
    "cube": (CUBIC, (1, 0, 0)),
    "octahedron": (CUBIC, (0, 0, 1)),
    "dodecahedron": (ICOSAHEDRAL, (1, 0, 0)),
    "icosahedron": (ICOSAHEDRAL, (0, 0, 1)),
    "truncated-tetrahedron": (TETRAHEDRAL, (1, 1, 0)),
    "cuboctahedron": (CUBIC, (0, 1, 0)),
    "truncated-cube": (CUBIC, (1, 1, 0)),
    "truncated-octahedron": (CUBIC, (0, 1, 1)),
    "rhombicuboctahedron": (CUBIC, (1, 0, 1)),
    "truncated-cuboctahedron": (CUBIC, (1, 1, 1)),
    "snub-cube": (CUBIC, None),
    "icosidodecahedron": (ICOSAHEDRAL, (0, 1, 0)),
    "truncated-dodecahedron": (ICOSAHEDRAL, (1, 1, 0)),
    "truncated-icosahedron": (ICOSAHEDRAL, (0, 1, 1)),
    "rhombicosidodecahedron": (ICOSAHEDRAL, (1, 0, 1)),
    "truncated-icosidodecahedron": (ICOSAHEDRAL, (1, 1, 1)),
    "snub-dodecahedron": (ICOSAHEDRAL, None),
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
    directions, rings = SOLIDS[arguments.choice("name", spelled, SOLIDS)]
    edge = arguments.positive("edge", edge)
    normals = np.array(directions, np.longdouble)
    normals /= length(normals)[:, None]
    moves = np.eye(3) - 2 * normals[:, :, None] * normals[:, None, :]
    if rings is None:
        moves = moves @ np.roll(moves, 1, axis=0)
    point = np.linalg.solve(normals.astype(float), np.array(rings or (0.5, 0.5, 0.5)) / 2).astype(np.longdouble)
    for _ in range(12):
        # Newton's method: the distances from the mirrors, or for a snub the three edges to the turned points.
        if rings is None:
            steps = np.eye(3) - moves
            chords = steps @ point
            miss, slope = (chords**2).sum(axis=1) - 1, 2 * np.einsum("ni,nij->nj", chords, steps)
        else:
            miss, slope = normals @ point - np.array(rings) / 2, normals
        point -= np.linalg.solve(slope.astype(float), miss.astype(float))
    return hull((_orbit(point, moves) * edge).astype(float))


def _orbit(point: np.ndarray, moves: np.ndarray) -> np.ndarray:
    found = [point]
    for known in found:
        found.extend(image for image in moves @ known if length(np.array(found) - image).min() > 0.1)
    return np.array(found)
