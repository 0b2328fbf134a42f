"""The closed hollows of a body, as bodies."""

import numpy as np

from ..bodies.body import Body
from ..bodies.polyhedron import Polyhedron
from ..bodies.revolved import revolve
from ..geometry.mesh import cones
from .panels.layout import Bands
from .panels.quadrilaterals import shells_of

# The field in smaller ones is taken as it is outside the body.
MOST_CAVITIES = 16


def cavities_of(body: Body) -> dict[int, Body]:
    """By the number of their closed surface."""
    found: dict[int, Body] = {}
    if mesh := body.mesh:
        shells = shells_of(mesh)
        volumes = np.bincount(shells, cones(mesh.corners))
        chosen = [int(shell) for shell in np.argsort(volumes)[:MOST_CAVITIES] if volumes[shell] < 0]
        for shell in chosen:
            used, triangles = np.unique(mesh.triangles[shells == shell, ::-1], return_inverse=True)
            found[shell] = Polyhedron(mesh.points[used], triangles.reshape(-1, 3))
    elif (profile := body.local_profile) is not None:
        bands = Bands.of(body)
        for shell in np.unique(bands.shell).tolist():
            sides = np.unique(bands.side[bands.shell == shell])
            start, end = profile[sides], np.roll(profile, -1, axis=0)[sides]
            if (start[:, 0] + end[:, 0]) @ (end[:, 1] - start[:, 1]) < 0:
                first = int(start[:, 0].argmin())
                chain = np.vstack([np.roll(start, -first, axis=0), end[first - 1]])
                found[shell] = revolve(chain).rotated(body.orientation)
    return {shell: cavity.scaled(body.frame.unit).translated(body.frame.origin) for shell, cavity in found.items()}
