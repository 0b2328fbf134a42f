"""The integral of one body's tensor over another body.

It is the same whichever is the source, so it is always taken over the smaller, in one of three ways: by a cubature of
its volume if the two are far apart; along the edges of both if they are polyhedra; and else over its surface.
"""

import numpy as np

from .. import calibration
from ..backends.formulas import TENSOR
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..bodies.body_list import BodyList
from ..bodies.group import BodyGroup
from ..bodies.overlap import find_overlap, inner_body
from ..geometry.frame import EPSILON
from ..numerics.estimate import Estimate
from ..operators.interface import ROUNDING_MARGIN
from ..operators.source_field import SourceField
from ..tools.arrays import as_matrices, length
from ..tools.errors import InputError
from .along_edges import edge_segments, face_terms, integrate_along
from .potentials import Domains, Rule, Weighting, integrate
from .unit_potentials import MULTIPOLE_BUDGET_SHARE, unit_potentials

# From this many of the smaller body's radii apart, a cubature over it is cheap and nothing cancels.
FAR_RADII = 4
# The cubature is good to 13 digits, and the direct sum at its nodes keeps 11 (see operators/direct.py). So this share
# of the largest entry covers both. Where that is more than the allowed error, the error is measured instead.
FAR_RELATIVE_ERROR = 1e-10
# On a body of this many patches the potentials vary little over each.
MANY_PATCHES = 500
# A rule of this order is then enough.
LOW_ORDER = 3


class BodyPair:
    """Two bodies, which may be apart, touch, or lie one within the other. Lengths are local to the `small` one."""

    def __init__(self, first: Body, second: Body) -> None:
        self.small, self.large = sorted((first, second), key=lambda body: body.local_box.radius * body.frame.unit)
        # The large body's unit of length over the small one's.
        self.unit_ratio = self.large.frame.unit / self.small.frame.unit
        box = self.small.local_box
        # The gap runs from the small body's sphere to the large one's box. The bodies are at least so far apart, and
        # may be apart even if it is negative.
        self.gap = float(self.large.local_box.distance(self._seen_by_large(box.centre))) * self.unit_ratio - box.radius
        self.inner = self._inner_body() if self.gap < 0 else None

    def _seen_by_large(self, points: np.ndarray) -> np.ndarray:
        return self.large.frame.carried_from(self.small.frame, points)

    def _inner_body(self) -> Body | None:
        """Return the body that lies within the other, if one does. Bodies that overlap in part are refused."""
        bodies = [self.small, self.large]
        group = BodyGroup([BodyList(bodies)])
        if not find_overlap(group):
            return None
        inner = inner_body(group)
        if inner is None:
            raise InputError(
                "source and target must be apart, touch, or lie one within the other; these overlap in part"
            )
        return bodies[inner]

    def integral(self, backend: Backend, allowed_error: float) -> Estimate:
        """Return the integral of the large body's N over the small one, (3, 3)."""
        if self.gap >= FAR_RADII * self.small.local_box.radius:
            return self._by_cubature(backend, allowed_error)
        if self.small.mesh and self.large.mesh:
            return self._along_edges(backend, allowed_error)
        return self._over_surface(backend, allowed_error)

    def _by_cubature(self, backend: Backend, allowed_error: float) -> Estimate:
        """Sum N over nodes in the small body. A tight error is measured as the difference from a finer cubature."""
        field = SourceField([self.large.distribution], TENSOR, backend, FAR_RELATIVE_ERROR)

        def cubature_for(gap: float) -> np.ndarray:
            nodes, weights = self.small.local_cubature(gap)
            return as_matrices(field.exactly_at(self._seen_by_large(nodes)) @ weights)

        integral = cubature_for(self.gap)
        magnitude = np.abs(integral).max()
        # At worst N changes by its own size over the gap, and so it feels the rounding of the nodes' places.
        assumed_error = magnitude * (FAR_RELATIVE_ERROR + self._rounding_of_places() / self.gap)
        if assumed_error <= allowed_error:
            return Estimate(integral, assumed_error)
        # The order goes as 1 / ln(gap / radius), so this shorter gap raises it however far apart the bodies are.
        finer = cubature_for(np.sqrt(self.gap * self.small.local_box.radius))
        rounding = min(self._rounding_of_far_N(field) * self.small.local_volume, assumed_error)
        return Estimate(finer, np.abs(finer - integral).max(), rounding)

    def _rounding_of_places(self) -> float:
        """Return how far a point of the small body may move when it is rounded to the large one's coordinates."""
        return EPSILON * self.unit_ratio * float(np.abs(self._seen_by_large(self.small.local_box.centre)).max())

    def _rounding_of_far_N(self, field: SourceField) -> float:
        """Return the round-off of the large body's N at the small one: that of its terms, and that of the places."""
        small_box, large_box = self.small.local_box, self.large.local_box
        distance = float(length(self._seen_by_large(small_box.centre) - large_box.centre))
        term_size = max(1.0, self.large.term_size / max(distance, large_box.radius))

        steps = small_box.radius * np.eye(3)
        ahead = field.exactly_at(self._seen_by_large(small_box.centre + steps))
        behind = field.exactly_at(self._seen_by_large(small_box.centre - steps))
        steepest_slope = float(length(ahead - behind).max()) / (2 * small_box.radius)
        return ROUNDING_MARGIN * EPSILON * term_size + steepest_slope * self._rounding_of_places()

    def _along_edges(self, backend: Backend, allowed_error: float) -> Estimate:
        """As in along_edges.py, 3 ∫ N dV is Σ h ∫ N dS over the faces of each body, for the N of the other.

        Poisson's equation adds a term only on faces that lie within the other body. Where faces touch, those of the
        two bodies cancel.
        """
        total = Estimate(np.zeros((3, 3)))
        for body, other in ((self.small, self.large), (self.large, self.small)):
            assert body.mesh
            centre = body.frame.carried_from(self.small.frame, self.small.local_centroid)
            to_small_volume = (body.frame.unit / self.small.frame.unit) ** 3
            # g is a length, and comes in the other body's unit.
            to_own_length = other.frame.unit / body.frame.unit
            edges = edge_segments(body.mesh.facets, centre, to_small_volume * to_own_length / 3)
            seen_by_other = edges._replace(
                start=other.frame.carried_from(body.frame, edges.start),
                end=other.frame.carried_from(body.frame, edges.end),
            )
            from_edges = integrate_along(seen_by_other, other, backend, allowed_error / 2, Rule())
            total += from_edges.with_value(as_matrices(from_edges.value))
        if self.inner is not None:
            assert self.inner.mesh
            centre = self.inner.frame.carried_from(self.small.frame, self.small.local_centroid)
            to_small_volume = (self.inner.frame.unit / self.small.frame.unit) ** 3
            total += Estimate(to_small_volume * face_terms(self.inner.mesh.facets, centre).sum(axis=0) / 3)
        return total

    def _over_surface(self, backend: Backend, allowed_error: float) -> Estimate:
        """By the divergence theorem, the volume integral of N is that of g nᵀ over the small body's surface."""
        surfaces = self.small.sources
        count = len(surfaces.patch_items)

        def nodes(patches: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, Weighting]:
            surface = surfaces.points_on_patches(patches, u, v)
            area_vectors = surface.normals * (self.unit_ratio * surface.areas[..., None])

            def weighting(g: np.ndarray) -> np.ndarray:
                return (g[..., :, None] * area_vectors[..., None, :]).reshape(*u.shape, 9)

            return self._seen_by_large(surface.places), weighting

        total_gain = self.unit_ratio * self.small.local_area
        patches = Domains(nodes, 2, owners=np.zeros(count, int), gains=np.full(count, total_gain / count))
        order = Rule().order if count < MANY_PATCHES else LOW_ORDER
        rule = Rule(order, kronrod_discount=calibration.KRONROD_DISCOUNT_WHEN_APART if self.gap > 0 else 1.0)
        points = count * rule.node_count(dimensions=2)
        g = unit_potentials(self.large, backend, points, MULTIPOLE_BUDGET_SHARE * allowed_error / total_gain)
        estimate = integrate(patches, g, allowed_error, rule).summed()
        tensor = estimate.value.reshape(3, 3)
        return estimate.with_value((tensor + tensor.T) / 2)
