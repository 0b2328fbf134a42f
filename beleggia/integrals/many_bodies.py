"""The mean tensor of each of many bodies, as if it were alone."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..bodies.body_list import JoinedMeshes
from ..geometry.mesh import Mesh
from ..numerics.estimate import Estimate
from ..tools.arrays import weighted_chunks
from ..tools.tolerances import LOOSEST_FIELD_TOL, TIGHTEST_FACTOR_TOL
from .many_shells import MOST_TRIANGLES, Shells
from .own_tensor import own_tensor

# Small polyhedra are integrated together, up to this many triangles, whose nodes take some hundreds of megabytes.
TRIANGLES_AT_ONCE = 2**16


def mean_tensors(bodies: Sequence[Body], backend: Backend, allowed_errors: np.ndarray) -> Estimate:
    """Return the tensors, (bodies, 3, 3). Copies of one body are computed once."""
    allowed_errors = np.clip(allowed_errors, TIGHTEST_FACTOR_TOL, LOOSEST_FIELD_TOL)
    tensors = np.empty((len(bodies), 3, 3))
    errors = np.empty(len(bodies))
    roundings = np.empty(len(bodies))

    small_meshes = []
    copies_of_small = []
    for copies in _copies(bodies):
        body = bodies[copies[0]]
        if body.mesh and len(body.mesh.triangles) <= MOST_TRIANGLES:
            small_meshes.append(body.mesh)
            copies_of_small.append(copies)
            continue
        estimate, _ = own_tensor(body, backend, float(allowed_errors[copies].min()))
        turns = np.array([bodies[copy].orientation for copy in copies]) @ body.orientation.T
        tensors[copies] = turns @ estimate.value @ turns.swapaxes(1, 2)
        errors[copies] = estimate.error
        roundings[copies] = estimate.rounding

    for batch in weighted_chunks(np.array([len(mesh.triangles) for mesh in small_meshes], int), TRIANGLES_AT_ONCE):
        least_errors = np.array([allowed_errors[copies].min() for copies in copies_of_small[batch]])
        estimate = _of_small_meshes(small_meshes[batch], backend, least_errors)
        copy_counts = list(map(len, copies_of_small[batch]))
        rows = np.concatenate(copies_of_small[batch])
        tensors[rows] = np.repeat(estimate.value, copy_counts, axis=0)
        errors[rows] = np.repeat(estimate.error, copy_counts)
        roundings[rows] = np.repeat(estimate.rounding, copy_counts)
    return Estimate(tensors, errors, roundings)


def _copies(bodies: Sequence[Body]) -> list[list[int]]:
    """Group the bodies that are shifted or scaled copies of one polyhedron, or any copies of one curved shape."""
    groups: dict[Hashable, list[int]] = {}
    for number, body in enumerate(bodies):
        shape = body.mesh or (body.local_box.half.tobytes(), np.asarray(body.local_profile, float).tobytes())
        groups.setdefault(shape, []).append(number)
    return list(groups.values())


def _of_small_meshes(meshes: Sequence[Mesh], backend: Backend, allowed_errors: np.ndarray) -> Estimate:
    joined = JoinedMeshes.of(meshes)
    return Shells(joined.mesh.facets, joined.mesh_of_triangle, backend).mean_tensors(allowed_errors)
