"""The surface route: the double integral over the surface, reduced to one along the edges.

The energy of a body, or between two, grows as the cube of a common scale. Differentiating with respect to that
scale turns the volume integral of N into one over the faces, weighted by their distance h from a centre:
3 ∫ N dV = 2 Σ h ∫ N dS for one body. With N = grad g, Stokes' theorem and Poisson's equation carry each face's
integral to its edges, where g is continuous and known in closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import COMPONENT_AXES, as_matrices, dot, length
from ..backends import on_host
from ..backends.protocol import Backend
from ..bodies.frame import EPSILON
from ..bodies.mesh.boxes import BoxTree, overlapping
from ..bodies.mesh.facets import Facets
from ..bodies.mesh.rays import segment_projections
from ..bodies.polyhedron import Polyhedron
from ..closed_form import field_tables
from .line_integrals import integrate
from .multipole import MultipoleField

# (segment of each row, points (rows, nodes, 3)) -> g there
Attraction = Callable[[np.ndarray, np.ndarray], np.ndarray]

# As fractions of a segment's length.
TINY, NEARBY = 1e-3, 1e-2
SAMPLES = 400
MULTIPOLE_FROM_FACES = 2500
MULTIPOLE_DOWN_TO_TOL = 1e-8
LOW_ORDER, LOW_ORDER_FROM_TOL = 2, 2e-5


@dataclass(frozen=True)
class Segments:
    """Straight pieces, each with the matrix (components × 3) that takes the mean of g on it to its contribution."""

    start: np.ndarray
    end: np.ndarray
    weights: np.ndarray

    @cached_property
    def gains(self) -> np.ndarray:
        """How much an error in g moves the result, for each piece."""
        return length(self.weights).max(axis=1)

    def integral(
        self, attraction: Attraction, source: Polyhedron, tol: float, order: int = 7, noise_share: float = 1.0
    ) -> tuple[np.ndarray, float]:
        """`attraction` is the g of `source`, in whose local coordinates the segments lie."""
        owner, first, width = self._pieces(source.mesh.facets)
        sides = self.end - self.start

        def rule(piece: np.ndarray, within: np.ndarray, weights: np.ndarray) -> np.ndarray:
            segment, along = owner[piece], first[piece, None] + width[piece, None] * within
            g = attraction(segment, self.start[segment, None] + along[..., None] * sides[segment, None])
            sums = np.einsum("rsn,sni->rsi", weights * width[piece, None], g)
            return np.einsum("sci,rsi->rsc", self.weights[segment], sums)

        round_off = noise_share * EPSILON * max(source.local_size, source.term_size / 8)
        return integrate(rule, round_off * self.gains[owner] * width, tol, order)

    def _pieces(self, facets: Facets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Segments cut where they pass a tiny feature, which their nodes could miss: owner, start and width of each."""
        lengths, cuts = length(self.end - self.start), [np.arange(len(self.start)) + 0j]
        features = length(facets.sides)
        long, tiny = np.flatnonzero(lengths * TINY > features.min()), np.flatnonzero(features < TINY * lengths.max())
        if len(long):
            places, ends = facets.points[facets.start[tiny]], np.stack([self.start[long], self.end[long]], axis=1)
            margins = NEARBY * lengths[long, None]
            for feature, box in overlapping(BoxTree(places, places), BoxTree.of_corners(ends, margins)):
                segment = long[box]
                along, distance = segment_projections(places[feature] - ends[box, 0], ends[box, 1] - ends[box, 0])
                near = (distance < NEARBY * lengths[segment]) & (features[tiny[feature]] < TINY * lengths[segment])
                cuts.append((segment + 1j * along)[near & (np.abs(along - 0.5) < 0.5 - TINY)])
        # One cut serves all the features within a small part of the segment.
        merged = np.concatenate(cuts)
        merged = merged[np.unique(merged.real + 1j * np.ceil(merged.imag / TINY), return_index=True)[1]]
        owner, first = merged.real.astype(int), merged.imag
        return owner, first, np.where(np.roll(first, -1) > 0, np.roll(first, -1), 1) - first


def edge_segments(facets: Facets, centre: np.ndarray, factor: float) -> tuple[Segments, np.ndarray]:
    """The edges' part of `factor` Σ h ∫ N dS, as six components; and a triangle that holds each edge."""
    lengths, _, outward = facets.edge_frames()
    strength = factor * lengths * dot(facets.centres - centre, facets.normals)[facets.face]
    normal, outward = np.ascontiguousarray(facets.normals.T[:, facets.face]), np.ascontiguousarray(outward.T * strength)
    edge, first = facets.edges
    weights = np.empty((len(first), 6, 3))
    # For each axis of g: the symmetric part of  ν gᵀ + (n·g) n νᵀ - (ν·g) n nᵀ.
    for axis, unit in enumerate(np.eye(3)):
        lifted, flat = (unit[:, None] + normal[axis] * normal) / 2, outward[axis] * normal
        for component, (i, j) in enumerate(COMPONENT_AXES):
            terms = outward[i] * lifted[j] + outward[j] * lifted[i] - flat[i] * normal[j]
            weights[:, component, axis] = np.bincount(edge, terms)
    start, end = facets.points[facets.start[first]], facets.points[facets.end[first]]
    return Segments(start, end, weights), facets.half_edge[first] // 3


def face_term(facets: Facets, centre: np.ndarray) -> np.ndarray:
    """Σ h A n nᵀ: what Poisson's equation adds where the shape function is 1 on the faces."""
    return facets.normals.T * (facets.areas * dot(facets.centres - centre, facets.normals)) @ facets.normals


def direct_attraction(body: Polyhedron, engine: Backend, extent: float) -> Attraction:
    tables = field_tables(body, "Attraction", extent)
    return lambda _, points: engine.evaluate(tables, points.reshape(-1, 3)).T.reshape(points.shape)


def _uses_multipoles(body: Polyhedron, tol: float) -> bool:
    return body.mesh.facets.as_triangles >= MULTIPOLE_FROM_FACES and tol >= MULTIPOLE_DOWN_TO_TOL


def seconds(body: Polyhedron, engine: Backend, tol: float) -> float:
    faces = body.mesh.facets.as_triangles
    points = 1.5 * faces * (10 if tol >= LOW_ORDER_FROM_TOL else 30)
    return points * 4 * min(faces, 1200 if _uses_multipoles(body, tol) else faces) * engine.seconds_per_row


def mean_tensor(body: Polyhedron, engine: Backend, tol: float) -> tuple[np.ndarray, float]:
    facets, centre, volume = body.mesh.facets, body.local_centroid, body.local_volume
    segments, triangles = edge_segments(facets, centre, 2 / (3 * volume))
    attraction, far_error = direct_attraction(body, engine, 0.0), 0.0
    if _uses_multipoles(body, tol):
        attraction, far_error = _accelerated(
            attraction, MultipoleField(body, on_host(engine)), segments, triangles, tol
        )
    order = LOW_ORDER if tol >= LOW_ORDER_FROM_TOL and facets.as_triangles >= MULTIPOLE_FROM_FACES else 7
    edges, error = segments.integral(attraction, body, 0.9 * tol - far_error, order)
    # On a face the shape function is 1/2.
    return as_matrices(edges) + face_term(facets, centre) / (3 * volume), error + far_error


def _accelerated(
    exact: Attraction, field: MultipoleField, segments: Segments, triangles: np.ndarray, tol: float
) -> tuple[Attraction, float]:
    """The multipole form of g and the error that it adds, or `exact` if no modest order is good enough."""
    # What the error does to the sum is estimated from edges drawn in proportion to their weight in it.
    gains, draws = segments.gains, np.random.default_rng(0).random((2, SAMPLES))
    sample = np.searchsorted(np.cumsum(gains), draws[0] * gains.sum())
    points = (segments.start[sample] + draws[1, :, None] * (segments.end - segments.start)[sample])[:, None]
    weights = segments.weights[sample] * (gains.sum() / gains[sample])[:, None, None]
    wanted, first = exact(sample, points), max(3, round(0.5 * np.log(gains.sum() / (20 * tol))))
    for order in range(first, min(first + 4, 12)):
        field.expand(order)
        effects = dot(weights, field(triangles[sample], points) - wanted)
        error = float((np.abs(effects.mean(axis=0)) + 3 * effects.std(axis=0) / np.sqrt(SAMPLES)).max())
        if error <= tol / 2:
            return lambda segment, places: field(triangles[segment], places), error
    return exact, 0.0
