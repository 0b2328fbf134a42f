"""The integral along the edges for many small closed surfaces, or *shells*: separate grains, or the pores of a body.

A shell's own g is singular on its edges, but cheap, since it has few faces. The g of all the other shells is costly,
but smooth there. So the two are integrated apart, each with the rule that suits it.
"""

import numpy as np

from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.facets import Facets
from ..geometry.frame import EDGE_FLOOR, EPSILON
from ..geometry.mesh import Mesh, cone_volumes
from ..geometry.topology import pieces_of, renumbered
from ..numerics.estimate import Estimate
from ..operators.listed import ListedSum, Pairs
from ..sources.distribution import Distribution
from ..sources.flat_faces import FlatFaces
from ..tools.arrays import as_matrices, group_sums
from .along_edges import edge_segments, face_terms
from .potentials import Potentials, Rule, integrate
from .unit_potentials import cut_at_tiny_edges, unit_potentials_for

# A shell of more triangles is worth a call of its own, which may use the multipole sum.
MOST_TRIANGLES = 200
# With fewer shells than this, the plain integral is as fast.
LEAST_SHELLS = 50
# So it is with less than this share of the triangles in them.
LEAST_SHARE_IN_SHELLS = 0.5
# The shells' own integrals are cheap, so they take only this share of the allowed error.
OWN_ERROR_SHARE = 0.1
# A small shell's g is a sum of a few terms of order one in local units.
OWN_ROUNDING = 4 * EPSILON
# The smooth g of the others needs only this order.
SMOOTH_ORDER = 4
# Below this allowed error it takes the usual one.
SMOOTH_ORDER_DOWN_TO = 1e-7
# This marks a triangle that belongs to no small shell.
NO_SHELL = -1


class Shells:
    """Closed surfaces that each see only themselves.

    `shell_of_triangle` must be in ascending order. The volume of a pore is negative.
    """

    def __init__(self, facets: Facets, shell_of_triangle: np.ndarray, backend: Backend) -> None:
        self.facets = facets
        corners = facets.points[facets.triangles]
        apexes = corners[np.searchsorted(shell_of_triangle, shell_of_triangle), :1]
        self.volumes = np.bincount(shell_of_triangle, cone_volumes(corners - apexes))
        self.shell_of_face = shell_of_triangle[facets.half_edge[facets.offsets[:-1]] // 3]

        edge_floor = np.full(len(facets), EDGE_FLOOR)
        faces = FlatFaces(facets=facets, owners=self.shell_of_face, surface_tol=edge_floor, edge_floor=edge_floor)
        shells = np.arange(len(self.volumes))
        self.own_potentials = ListedSum(Distribution(faces), UNIT_POTENTIALS, backend, Pairs(shells, shells))

    def face_terms(self, centres: np.ndarray) -> np.ndarray:
        """Return the sum of `along_edges.face_terms` over each shell."""
        return group_sums(self.shell_of_face, face_terms(self.facets, centres), len(self.volumes))

    def mean_tensors(self, allowed_errors: np.ndarray | float) -> Estimate:
        """Return each shell's mean tensor as if it were solid and alone, (shells, 3, 3)."""
        facets, shell_of_face = self.facets, self.shell_of_face
        count = len(self.volumes)
        middles = group_sums(shell_of_face, facets.centres, count) / np.bincount(shell_of_face)[:, None]
        centres = middles[shell_of_face]
        segments = edge_segments(facets, centres, 2 / (3 * np.abs(self.volumes[shell_of_face])))
        _, first_half_edges = facets.edges
        shell_of_edge = shell_of_face[facets.face[first_half_edges]]
        potentials = Potentials(lambda edges, points: self.own_potentials(shell_of_edge[edges], points), OWN_ROUNDING)
        from_edges = integrate(segments.as_domains(shell_of_edge), potentials, allowed_errors, Rule(), count)
        from_faces = self.face_terms(centres) / (3 * self.volumes[:, None, None])
        return from_edges.with_value(as_matrices(from_edges.value.T) + from_faces)


def small_shells(mesh: Mesh) -> np.ndarray | None:
    """Return the small shell of each triangle, or `NO_SHELL`; or None unless most triangles belong to many such."""
    # No closed surface has fewer triangles than a tetrahedron.
    if len(mesh.triangles) < 4 * LEAST_SHELLS:
        return None
    shell_of_triangle = renumbered(pieces_of(mesh.triangles))
    is_small = np.bincount(shell_of_triangle) <= MOST_TRIANGLES
    if is_small.sum() < LEAST_SHELLS or is_small[shell_of_triangle].mean() < LEAST_SHARE_IN_SHELLS:
        return None
    return np.where(is_small, np.cumsum(is_small) - 1, NO_SHELL)[shell_of_triangle]


def mean_tensor(body: Body, shell_of_triangle: np.ndarray, backend: Backend, allowed_error: float) -> Estimate:
    """Return the mean tensor of a body, for what `small_shells` found in its mesh."""
    assert body.mesh
    mesh, centre, volume = body.mesh, body.local_centroid, body.local_volume
    in_shells = np.argsort(shell_of_triangle, kind="stable")[(shell_of_triangle == NO_SHELL).sum() :]
    # Each pair of a shell and a face gets a label of its own: the shell is in the high bits, and the face in the low.
    labels = renumbered(shell_of_triangle[in_shells] << 32 | mesh.facets.labels[in_shells])
    facets = Facets(mesh.points, mesh.triangles[in_shells], mesh.facets.area_vectors[in_shells], labels)
    shells = Shells(facets, shell_of_triangle[in_shells], backend)

    volume_shares = np.abs(shells.volumes) / volume
    of_shells_alone = shells.mean_tensors(OWN_ERROR_SHARE * allowed_error / volume_shares.sum())
    from_others = _from_other_shells(body, shells, shell_of_triangle, backend, (1 - OWN_ERROR_SHARE) * allowed_error)
    # The shells' own face terms are in their mean tensors already. A pore's are those of a solid with its sign turned.
    own_face_terms = np.tensordot(np.sign(shells.volumes), shells.face_terms(centre), 1)
    from_faces = (face_terms(mesh.facets, centre).sum(axis=0) - own_face_terms) / (3 * volume)
    return of_shells_alone.times(volume_shares).summed() + from_others + Estimate(from_faces)


def _from_other_shells(
    body: Body, shells: Shells, shell_of_triangle: np.ndarray, backend: Backend, allowed_error: float
) -> Estimate:
    """Integrate, along every edge of the body, the g of the whole less that of the edge's own small shell."""
    assert body.mesh
    facets = body.mesh.facets
    segments = edge_segments(facets, body.local_centroid, 2 / (3 * body.local_volume))
    pieces, edge_of_piece = cut_at_tiny_edges(segments, facets)
    _, first_half_edges = facets.edges
    shell_of_piece = shell_of_triangle[facets.half_edge[first_half_edges] // 3][edge_of_piece]
    rule = Rule(SMOOTH_ORDER, graded=False) if allowed_error >= SMOOTH_ORDER_DOWN_TO else Rule(graded=False)
    of_whole_body = unit_potentials_for(pieces, body, backend, allowed_error, rule)

    def of_others(chosen: np.ndarray, points: np.ndarray) -> np.ndarray:
        values = of_whole_body.at(chosen, points)
        in_shell = shell_of_piece[chosen] != NO_SHELL
        values[in_shell] -= shells.own_potentials(shell_of_piece[chosen][in_shell], points[in_shell])
        return values

    components = integrate(pieces.as_domains(), of_whole_body._replace(at=of_others), allowed_error, rule).summed()
    return components.with_value(as_matrices(components.value))
