"""The mean tensor of one body as an integral along its edges, or along its profile: the "surface" method.

The energy of a body, or between two, grows as the cube of a common scale. Differentiating with respect to that scale
turns the volume integral of N into one over the faces, each weighted by its distance h from a centre:

    3 ∫ N dV = 2 Σ_faces h ∫ N dS.

The 2 is there because the body grows both as source and as target, and by reciprocity the two changes are equal.

N is the gradient of g, where g_i is the potential for a unit M along axis i (unit_potentials.py).
On a face with the normal n, that gradient splits into derivatives within the face and along n. Stokes' theorem carries
the first to the edges, and Poisson's equation gives the second in terms of the first. N on a face is the mean of its
two sides, so its trace is 1/2:

    ∫ N dS = ∮ sym[ν gᵀ + (n·g) n νᵀ - (ν·g) n nᵀ] dl + (area / 2) n nᵀ,

where ν is the edge's outward normal within the face. So the result's trace is 1 whatever g is, and is no test.
"""

from typing import Any

import numpy as np

from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.facets import Facets
from ..numerics.estimate import Estimate
from ..operators import costs
from ..tools.arrays import COMPONENT_AXES, as_matrices, dot, length
from .potentials import Domains, Rule, Segments, Weighting, integrate
from .unit_potentials import cut_at_tiny_edges, unit_potentials, unit_potentials_for

# On a fine mesh neighbouring faces meet at small angles, so g is nearly smooth along each edge. At a loose tolerance
# a rule of low order then needs almost no refinement.
LOW_ORDER_RULE = Rule(order=2, graded=False)
# It is used from this many triangles on, which counts as fine,
LOW_ORDER_FROM_TRIANGLES = 2500
# and from this allowed error up, which counts as loose.
LOW_ORDER_FROM_TOL = 2e-5
# The integral along a profile takes about this many points.
PROFILE_POINTS = 1000


def edge_segments(facets: Facets, centres: np.ndarray, scales: Any) -> Segments:
    """Return the edges with the weights of scale × Σ h ∫ N dS, as six components; `face_terms` has the rest.

    There may be one centre and scale, or one for each face.
    """
    lengths, _, outward = facets.edge_frames()
    face_weights = scales * dot(facets.centres - centres, facets.normals)
    # The arrays are (axis, half-edges), so that each component is a sum of contiguous rows.
    n = np.ascontiguousarray(facets.normals.T[:, facets.face])
    nu = np.ascontiguousarray(outward.T * (lengths * face_weights[facets.face]))
    edge_of_half_edge, first_half_edges = facets.edges
    matrices = np.empty((len(first_half_edges), 6, 3))
    for axis, unit in enumerate(np.eye(3)):
        # For g along this axis, the formula is ν aᵀ + a νᵀ - b nᵀ.
        a = (unit[:, None] + n[axis] * n) / 2
        b = nu[axis] * n
        for component, (i, j) in enumerate(COMPONENT_AXES):
            matrices[:, component, axis] = np.bincount(edge_of_half_edge, nu[i] * a[j] + nu[j] * a[i] - b[i] * n[j])
    start = facets.points[facets.start[first_half_edges]]
    end = facets.points[facets.end[first_half_edges]]
    return Segments(start, end, matrices)


def face_terms(facets: Facets, centres: np.ndarray) -> np.ndarray:
    """Return h × area × n nᵀ for each face: what Poisson's equation adds to 2 h ∫ N dS, with trace N = 1/2."""
    weighted_normals = facets.normals * (facets.areas * dot(facets.centres - centres, facets.normals))[:, None]
    return weighted_normals[:, :, None] * facets.normals[:, None, :]


def integrate_along(segments: Segments, body: Body, backend: Backend, allowed_error: float, rule: Rule) -> Estimate:
    """Integrate a polyhedron's g along segments in its local coordinates, as one row of components."""
    assert body.mesh
    pieces, _ = cut_at_tiny_edges(segments, body.mesh.facets)
    potentials = unit_potentials_for(pieces, body, backend, allowed_error, rule)
    return integrate(pieces.as_domains(), potentials, allowed_error, rule).summed()


def mean_tensor(body: Body, backend: Backend, allowed_error: float) -> Estimate:
    """Return the mean of N over a polyhedron or a body of revolution, (3, 3)."""
    if not body.mesh:
        return _mean_tensor_of_revolution(body, backend, allowed_error)
    facets, centre, volume = body.mesh.facets, body.local_centroid, body.local_volume
    segments = edge_segments(facets, centre, 2 / (3 * volume))
    from_edges = integrate_along(segments, body, backend, allowed_error, _rule(facets, allowed_error))
    return from_edges.with_value(as_matrices(from_edges.value) + face_terms(facets, centre).sum(axis=0) / (3 * volume))


def _rule(facets: Facets, tol: float) -> Rule:
    is_smooth_enough = tol >= LOW_ORDER_FROM_TOL and facets.as_triangles >= LOW_ORDER_FROM_TRIANGLES
    return LOW_ORDER_RULE if is_smooth_enough else Rule()


def cost_in_terms(body: Body, tol: float) -> float:
    """Estimate the cost of `mean_tensor`. Refinement about doubles the nodes of the first round."""
    points: float = PROFILE_POINTS
    if body.mesh:
        facets = body.mesh.facets
        edges = 1.5 * facets.as_triangles
        points = 2 * edges * _rule(facets, tol).node_count()
    return costs.terms_at_points([body.sources], points, UNIT_POTENTIALS, tol)


def _mean_tensor_of_revolution(body: Body, backend: Backend, allowed_error: float) -> Estimate:
    """The volume integral of N is that of n gᵀ over the surface. By symmetry, one half-plane of (r, z) gives it all."""
    assert body.local_profile is not None
    start = body.local_profile
    sides = np.roll(start, -1, axis=0) - start
    r_and_z_axes = body.orientation.T[::2]
    # A side sweeps the area vector 2π r (dz, -dr). Each of the two directions across the axis has half of its r part.
    weights = np.pi * sides[:, ::-1] * [1, -2] / body.local_volume

    def nodes(side: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, Weighting]:
        places = start[side, None] + along[..., None] * sides[side, None]
        return places @ r_and_z_axes, lambda g: g @ r_and_z_axes.T * places[..., :1] * weights[side, None]

    mean_radii = start[:, 0] + sides[:, 0] / 2
    profile = Domains(nodes, 1, owners=np.zeros(len(sides), int), gains=length(weights) * mean_radii)
    factors = integrate(profile, unit_potentials(body, backend), allowed_error, Rule()).summed()
    across, along = factors.value
    return factors.with_value(body.orientation * [across, across, along] @ body.orientation.T)
