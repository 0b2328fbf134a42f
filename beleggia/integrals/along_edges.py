"""The surface route: the double integral over the surface, reduced to one along the edges.

The energy of a body, or between two, grows as the cube of a common scale. Differentiating with respect to that
scale turns the volume integral of N into one over the faces, weighted by their distance h from a centre:
3 ∫ N dV = 2 Σ h ∫ N dS for one body. With N = grad g, Stokes' theorem and Poisson's equation carry each face's
integral to its edges, where g is continuous and known in closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.facets import Facets
from ..geometry.frame import EPSILON
from ..geometry.mesh import Mesh
from ..geometry.rays import segment_projections
from ..numerics.adaptive import Integrals
from ..operators.direct import field_tables
from ..operators.evaluator import HOST_SHARE_SECONDS, PointSum, direct_rows, least_rows
from ..tools.arrays import COMPONENT_AXES, as_matrices, dot, length
from ..tools.caching import cached_property

# As fractions of a segment's length.
TINY, NEARBY = 1e-3, 1e-2
LOW_ORDER, LOW_ORDER_FROM_FACES, LOW_ORDER_FROM_TOL = 2, 2500, 2e-5
# The fast sum's part of the error, and the least error that is asked of it.
FAST_SHARE, FAST_DOWN_TO = 0.3, 1e-12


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
        self,
        source: Body,
        engine: Backend,
        tol: float,
        order: int = 7,
        noise_share: float = 1.0,
        less: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
    ) -> tuple[np.ndarray, float]:
        """For the g of `source`, in whose local coordinates the segments lie, less any `less(segment, points)`."""
        owner, first, width = self._pieces(flat(source).facets)
        sides, extent = self.end - self.start, float(max(np.abs(self.start).max(), np.abs(self.end).max()))
        allowed = FAST_SHARE * tol / self.gains.sum()
        attraction, fast_error = attraction_of(source, engine, extent, len(owner) * (2 * order + 1), allowed)

        def integrand(piece: np.ndarray, within: np.ndarray) -> np.ndarray:
            segment, along = owner[piece], first[piece, None] + width[piece, None] * within
            points = self.start[segment, None] + along[..., None] * sides[segment, None]
            return attraction(points) - (less(segment, points) if less else 0)

        def combine(piece: np.ndarray, means: np.ndarray) -> np.ndarray:
            return means @ self.weights[owner[piece]].swapaxes(1, 2) * width[piece, None, None]

        noise = (noise_share * round_off_of(source) + fast_error) * self.gains[owner] * width
        sums, errors = Integrals(integrand, noise, None, combine, order, graded=order >= 5 and not less).to(
            tol - fast_error * self.gains.sum()
        )
        return sums[0], float(errors[0])

    def _pieces(self, facets: Facets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Segments cut where they pass a tiny feature, which their nodes could miss: owner, start and width of each."""
        lengths, cuts = length(self.end - self.start), [np.arange(len(self.start)) + 0j]
        features = facets.lengths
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


def edge_segments(facets: Facets, centre: np.ndarray, factor: Any) -> Segments:
    """The edges' part of `factor` Σ h ∫ N dS, as six components. Each face may have its own centre and factor."""
    lengths, _, outward = facets.edge_frames()
    strength = lengths * (factor * dot(facets.centres - centre, facets.normals))[facets.face]
    normal, outward = np.ascontiguousarray(facets.normals.T[:, facets.face]), np.ascontiguousarray(outward.T * strength)
    edge, first = facets.edges
    weights = np.empty((len(first), 6, 3))
    # For each axis of g: the symmetric part of  ν gᵀ + (n·g) n νᵀ - (ν·g) n nᵀ.
    for axis, unit in enumerate(np.eye(3)):
        lifted, level = (unit[:, None] + normal[axis] * normal) / 2, outward[axis] * normal
        for component, (i, j) in enumerate(COMPONENT_AXES):
            terms = outward[i] * lifted[j] + outward[j] * lifted[i] - level[i] * normal[j]
            weights[:, component, axis] = np.bincount(edge, terms)
    start, end = facets.points[facets.start[first]], facets.points[facets.end[first]]
    return Segments(start, end, weights)


def face_term(facets: Facets, centre: np.ndarray) -> np.ndarray:
    """Σ h A n nᵀ: what Poisson's equation adds where the shape function is 1 on the faces."""
    return facets.normals.T * (facets.areas * dot(facets.centres - centre, facets.normals)) @ facets.normals


def flat(body: Body) -> Mesh:
    assert body.mesh
    return body.mesh


def round_off_of(body: Body) -> float:
    """Of its g."""
    return EPSILON * max(body.local_size, body.term_size / 8)


def attraction_of(
    body: Body, engine: Backend, extent: float, count: int = 0, allowed: float = 0.0
) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """What gives g at local points (..., 3) within `extent`, and its error. `count` points may repay the fast sum."""
    if allowed > FAST_DOWN_TO and least_rows([body.poles], count, allowed) < direct_rows(body.poles, count):
        fast = PointSum([body.poles], UNIT_POTENTIALS, engine, 10 * allowed, count)
        return lambda points: fast.within(points.reshape(-1, 3), allowed).T.reshape(points.shape), allowed
    tables = field_tables(body, UNIT_POTENTIALS, engine, extent)
    return lambda points: engine.evaluate(tables, points.reshape(-1, 3)).T.reshape(points.shape), 0.0


def _order(body: Body, tol: float) -> int:
    return LOW_ORDER if tol >= LOW_ORDER_FROM_TOL and flat(body).facets.as_triangles >= LOW_ORDER_FROM_FACES else 7


def rows(body: Body, tol: float) -> float:
    """The rough cost of `mean_tensor`."""
    points = 3 * body.mesh.facets.as_triangles * (2 * _order(body, tol) + 1) if body.mesh else 1000
    return least_rows([body.poles], points, tol)


def seconds(body: Body, engine: Backend, tol: float) -> float:
    return rows(body, tol) * max(engine.costs().term, HOST_SHARE_SECONDS)


def mean_tensor(body: Body, engine: Backend, tol: float) -> tuple[np.ndarray, float]:
    if not body.mesh:
        return _of_revolution(body, engine, tol)
    facets, centre, volume = body.mesh.facets, body.local_centroid, body.local_volume
    edges, error = edge_segments(facets, centre, 2 / (3 * volume)).integral(body, engine, 0.9 * tol, _order(body, tol))
    # On a face the shape function is 1/2.
    return as_matrices(edges) + face_term(facets, centre) / (3 * volume), error


def _of_revolution(body: Body, engine: Backend, tol: float) -> tuple[np.ndarray, float]:
    """The volume integral of N is that of n g over the surface, and so one along the profile."""
    assert body.local_profile is not None
    attraction, plane = attraction_of(body, engine, 0.0)[0], body.orientation.T[::2]
    start, sides = body.local_profile, np.roll(body.local_profile, -1, axis=0) - body.local_profile
    # The normal's parts across the axis, of which each direction there has half, and along it.
    weights = np.pi * sides[:, ::-1] * [1, -2] / body.local_volume

    def integrand(side: np.ndarray, along: np.ndarray) -> np.ndarray:
        places = start[side, None] + along[..., None] * sides[side, None]
        return attraction(places @ plane) @ plane.T * places[..., :1] * weights[side, None]

    noise = round_off_of(body) * length(weights) * (start[:, 0] + sides[:, 0] / 2)
    ((across, along),), (error,) = Integrals(integrand, noise).to(0.9 * tol)
    return body.orientation * [across, across, along] @ body.orientation.T, float(error)
