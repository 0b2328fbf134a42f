"""The closed cavities of a body, as bodies of their own. The field in them is a small remainder, and needs care."""

import numpy as np

from ..bodies.body import Body
from ..bodies.polyhedron import Polyhedron
from ..bodies.revolved import revolve
from ..geometry.mesh import Mesh, cone_volumes
from .panels.bands import Bands
from .panels.quadrilaterals import shells_of

# Each cavity costs a test of every point, so only the largest few count. In the others the field is taken as it is
# outside the body.
MOST_CAVITIES = 16


def cavities_of(body: Body) -> dict[int, Body]:
    """Return the cavities in the user's coordinates, by the number of their closed surface."""
    local: dict[int, Body] = {}
    if body.mesh:
        local = _cavities_of_mesh(body.mesh)
    elif body.local_profile is not None:
        local = _cavities_of_revolution(body, body.local_profile)
    return {shell: cavity.scaled(body.frame.unit).translated(body.frame.origin) for shell, cavity in local.items()}


def _cavities_of_mesh(mesh: Mesh) -> dict[int, Body]:
    """A cavity's surface is wound inward, so its volume is negative."""
    shells = shells_of(mesh)
    volumes = np.bincount(shells, cone_volumes(mesh.corners))
    cavities: dict[int, Body] = {}
    for shell in np.argsort(volumes)[:MOST_CAVITIES].tolist():
        if volumes[shell] < 0:
            used, triangles = np.unique(mesh.triangles[shells == shell, ::-1], return_inverse=True)
            cavities[shell] = Polyhedron(mesh.points[used], triangles.reshape(-1, 3))
    return cavities


def _cavities_of_revolution(body: Body, profile: np.ndarray) -> dict[int, Body]:
    """A cavity's surface is a stretch of the profile that leaves the axis, and comes back to it lower down."""
    bands = Bands.of(body)
    cavities: dict[int, Body] = {}
    for shell in np.unique(bands.shell).tolist():
        sides = np.unique(bands.side[bands.shell == shell])
        start = profile[sides]
        end = np.roll(profile, -1, axis=0)[sides]
        twice_signed_area = (start[:, 0] + end[:, 0]) @ (end[:, 1] - start[:, 1])
        if twice_signed_area < 0:
            on_axis = int(start[:, 0].argmin())
            outline = np.vstack([np.roll(start, -on_axis, axis=0), end[on_axis - 1]])
            cavities[shell] = revolve(outline).rotated(body.orientation)
    return cavities
