"""The surface route for many small closed surfaces: grains, or the pores of one body.

Each one's own g is singular on its edges, but cheap. That of all the others is costly, but smooth there.
"""

from dataclasses import dataclass

import numpy as np

from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.facets import Facets
from ..geometry.frame import EPSILON
from ..geometry.mesh import Mesh, cones
from ..geometry.topology import pieces_of, renumbered
from ..numerics.adaptive import Integrals
from ..operators.listed import ListedSum
from ..sources.flat_faces import FlatPoles
from ..tools.arrays import as_matrices, dot, group_sums
from ..tools.caching import cached_property
from . import along_edges as surface

# A polyhedron of more triangles is worth a call of its own, with its choice of routes.
MOST_TRIANGLES = 200
LEAST_PARTS = 50
# The parts' own share of the error.
OWN_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Parts:
    """`owners` has the part of each face, in ascending order. The volume of a pore is negative."""

    facets: Facets
    owners: np.ndarray
    volumes: np.ndarray
    engine: Backend

    @cached_property
    def attraction(self) -> ListedSum:
        surface_tol, alone = np.full(len(self.facets), 1e-12), np.arange(len(self.volumes))
        poles = FlatPoles(facets=self.facets, owners=self.owners, surface_tol=surface_tol, edge_floor=surface_tol)
        return ListedSum(poles, UNIT_POTENTIALS, self.engine, alone, alone, len(alone))

    @property
    def of_edge(self) -> np.ndarray:
        return self.owners[self.facets.face[self.facets.edges[1]]]

    def face_terms(self, centres: np.ndarray) -> np.ndarray:
        facets = self.facets
        weighted = facets.normals * (facets.areas * dot(facets.centres - centres, facets.normals))[:, None]
        return group_sums(self.owners, weighted[:, :, None] * facets.normals[:, None, :], len(self.volumes))

    def own_tensors(self, tols: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each part's mean tensor as if it were solid and alone, and its error."""
        owners, of_edge, sizes = self.owners, self.of_edge, np.abs(self.volumes)
        centres = (group_sums(owners, self.facets.centres, len(sizes)) / np.bincount(owners)[:, None])[owners]
        segments = surface.edge_segments(self.facets, centres, 2 / (3 * sizes[owners]))
        sides = segments.end - segments.start

        def integrand(edge: np.ndarray, along: np.ndarray) -> np.ndarray:
            return self.attraction(of_edge[edge], segments.start[edge, None] + along[..., None] * sides[edge, None])

        def combine(edge: np.ndarray, means: np.ndarray) -> np.ndarray:
            return means @ segments.weights[edge].swapaxes(1, 2)

        edges, errors = Integrals(integrand, 4 * EPSILON * segments.gains, of_edge, combine).to(tols, len(sizes))
        return as_matrices(edges.T) + self.face_terms(centres) / (3 * self.volumes[:, None, None]), errors


def small_parts(mesh: Mesh) -> np.ndarray | None:
    """The small part of each triangle, or -1; None unless most triangles belong to many such."""
    pieces = renumbered(pieces_of(mesh.triangles))
    is_small = np.bincount(pieces) <= MOST_TRIANGLES
    if is_small.sum() < LEAST_PARTS or is_small[pieces].mean() < 0.5:
        return None
    return np.where(is_small, np.cumsum(is_small) - 1, -1)[pieces]


def mean_tensor(body: Body, part_of: np.ndarray, engine: Backend, tol: float) -> tuple[np.ndarray, float]:
    mesh, centre, volume = surface.flat(body), body.local_centroid, body.local_volume
    chosen = np.argsort(part_of, kind="stable")[(part_of < 0).sum() :]
    labels = renumbered(part_of[chosen] << 32 | mesh.facets.labels[chosen])
    small = Facets(mesh.points, mesh.triangles[chosen], mesh.facets.area_vectors[chosen], labels)
    corners = mesh.corners[chosen]
    firsts = corners[np.searchsorted(part_of[chosen], part_of[chosen]), :1]
    volumes = np.bincount(part_of[chosen], cones(corners - firsts))
    parts = Parts(small, part_of[chosen][small.half_edge[small.offsets[:-1]] // 3], volumes, engine)
    shares = np.abs(volumes) / volume
    own, errors = parts.own_tensors(OWN_SHARE * tol / shares.sum())

    segments = surface.edge_segments(mesh.facets, centre, 2 / (3 * volume))
    of_edge = part_of[mesh.facets.half_edge[mesh.facets.edges[1]] // 3]

    def own_attraction(edge: np.ndarray, points: np.ndarray) -> np.ndarray:
        values, is_small = np.zeros(points.shape), of_edge[edge] >= 0
        values[is_small] = parts.attraction(of_edge[edge][is_small], points[is_small])
        return values

    order = 4 if tol >= 1e-7 else 7
    edges, error = segments.integral(body, engine, (0.9 - OWN_SHARE) * tol, order, less=own_attraction)
    faces = surface.face_term(mesh.facets, centre) - np.tensordot(np.sign(volumes), parts.face_terms(centre), 1)
    return as_matrices(edges) + faces / (3 * volume) + np.tensordot(shares, own, 1), error + float(shares @ errors)
