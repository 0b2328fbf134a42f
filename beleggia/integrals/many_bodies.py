"""The mean tensors of many bodies at once."""

from collections.abc import Sequence

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..factors.magnetometric import uniform_mean
from ..geometry.mesh import Mesh, cones
from ..tools.arrays import offsets_of, weighted_chunks
from .many_shells import MOST_TRIANGLES, Parts

TRIANGLES_AT_ONCE = 2**16
TIGHTEST_TOL, LOOSEST_TOL = 1e-13, 1e-3


def mean_tensors(bodies: Sequence[Body], engine: Backend, tols: np.ndarray) -> np.ndarray:
    """(n, 3, 3), each within its tolerance or round-off. Copies that were only shifted are computed once."""
    tols, result = np.clip(tols, TIGHTEST_TOL, LOOSEST_TOL), np.empty((len(bodies), 3, 3))
    copies: dict[object, list[int]] = {}
    for number, body in enumerate(bodies):
        key = body.mesh or (body.local_box.half.tobytes(), np.asarray(body.local_profile, float).tobytes())
        copies.setdefault(key, []).append(number)
    small = []
    for numbers in copies.values():
        body, tol = bodies[numbers[0]], float(tols[numbers].min())
        if body.mesh and len(body.mesh.triangles) <= MOST_TRIANGLES:
            small.append((numbers, body.mesh, tol))
            continue
        tensor = uniform_mean(body, "auto", tol, engine, strict=False)[0]
        turns = np.array([bodies[number].orientation for number in numbers]) @ body.orientation.T
        result[numbers] = turns @ tensor @ turns.swapaxes(1, 2)
    for part in weighted_chunks(np.array([len(mesh.triangles) for _, mesh, _ in small], int), TRIANGLES_AT_ONCE):
        groups, meshes, own_tols = zip(*small[part], strict=True)
        for numbers, tensor in zip(groups, _of_small_polyhedra(meshes, engine, np.array(own_tols)), strict=True):
            result[numbers] = tensor
    return result


def _of_small_polyhedra(meshes: Sequence[Mesh], engine: Backend, tols: np.ndarray) -> np.ndarray:
    """The surface route. The meshes lie one upon another, each in its local coordinates, and see only themselves."""
    count, firsts = len(meshes), offsets_of([len(mesh.points) for mesh in meshes])
    of_triangle = np.repeat(np.arange(count), [len(mesh.triangles) for mesh in meshes])
    triangles = np.concatenate([mesh.triangles for mesh in meshes]) + firsts[of_triangle, None]
    points = np.concatenate([mesh.points - mesh.points.mean(axis=0) for mesh in meshes])
    joined = Mesh(points, triangles)
    facets, volumes = joined.facets, np.bincount(of_triangle, cones(joined.corners))
    owners = of_triangle[facets.half_edge[facets.offsets[:-1]] // 3]
    return Parts(facets, owners, volumes, engine).own_tensors(tols)[0]
