"""Bodies that are close: the potentials of each body's own neighbours, integrated over its edges and patches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import calibration
from ...backends.formulas import Quantity
from ...backends.protocol import Backend
from ...bodies.group import BodyGroup
from ...geometry.frame import EPSILON
from ...numerics.estimate import Estimate
from ...operators.choice import multipole_pays
from ...operators.listed import ListedSum, Pairs, items_of
from ...operators.source_field import SourceField
from ...sources.distribution import Distribution
from ...sources.interface import Surfaces
from ...tools.arrays import equal_runs, expand_runs, length
from ...tools.tolerances import LOOSEST_FIELD_TOL
from ..potentials import Domains, Potentials, Rule, integrate

# On a body of more domains than this the potentials vary little over each.
MANY_DOMAINS = 300
# A rule of this order is then enough to start with.
LOW_ORDER = 2
# Rules of higher order than this have lost digits in their own nodes and weights.
HIGHEST_ORDER = 31
# Crowding the nodes toward a body's edges pays only if a neighbour's may lie along them, so that the two bounding
# spheres overlap well: their centres are within this share of the radii's sum.
GRADED_WITHIN = 0.9


class _SharedField(NamedTuple):
    """A multipole sum over some bodies, and the targets that see just those."""

    field: SourceField
    targets: np.ndarray


class Neighbourhoods:
    """Target bodies, each with the list of its neighbours. One body may be several targets.

    `pairs` has the neighbours of each target, by its position in `bodies`. Their potentials at any point are within
    `allowed_error`, and `domains` are the kinds that they will be integrated over.
    """

    def __init__(
        self,
        group: BodyGroup,
        distributions: Sequence[Distribution[Surfaces]],
        quantity: Quantity,
        backend: Backend,
        bodies: np.ndarray,
        pairs: Pairs,
        domains: Sequence[Domains],
        allowed_error: float,
    ) -> None:
        self._group = group
        self._quantity = quantity
        self._backend = backend
        self._bodies = bodies
        self._allowed_error = allowed_error
        self._listed_sums: list[ListedSum] = []
        self._shared_fields: list[_SharedField] = []
        self._terms_per_point = np.zeros(len(bodies))

        points = sum(_first_nodes(kind, self._domain_ranges(kind)[1]) for kind in domains)
        for distribution in distributions:
            self._add_sums(distribution, pairs, np.asarray(points))
        self._shared_fields_seen = np.zeros(len(bodies), int)
        for shared in self._shared_fields:
            self._shared_fields_seen[shared.targets] += 1

        terms_of_body = sum(self._term_sizes(distribution) for distribution in distributions)
        self._rounding = np.bincount(pairs.targets, EPSILON * np.asarray(terms_of_body)[pairs.bodies], len(bodies))
        ours, theirs = group.spheres[bodies[pairs.targets]], group.spheres[pairs.bodies]
        separations = length(ours[:, :3] - theirs[:, :3]) / (ours[:, 3] + theirs[:, 3])
        self._may_touch = np.bincount(pairs.targets, separations < 1, len(bodies)) > 0
        self._is_graded = np.bincount(pairs.targets, separations < GRADED_WITHIN, len(bodies)) > 0

    def _term_sizes(self, distribution: Distribution[Surfaces]) -> np.ndarray:
        """Return the size of the terms in each body's potential, on which its round-off depends."""
        surfaces = distribution.sources
        potentials = distribution.charges(self._quantity) / surfaces.spheres[:, 3]
        return np.bincount(
            surfaces.owners, distribution.term_sizes(self._quantity) + potentials, self._group.body_count
        )

    def _add_sums(self, distribution: Distribution[Surfaces], pairs: Pairs, points: np.ndarray) -> None:
        """Give each pair to a multipole sum where that pays, and all the others to one listed direct sum.

        A multipole sum is either of one large body, for all the targets that see it; or of the many small neighbours
        of one large target. `points` is about how many each target has.
        """
        surfaces = distribution.sources
        body_count = self._group.body_count
        target_count = len(self._bodies)
        terms = np.bincount(surfaces.owners, surfaces.costs, body_count)
        items = np.bincount(surfaces.owners, minlength=body_count)
        pairs = pairs.where(items[pairs.bodies] > 0)
        if not len(pairs.bodies):
            return
        # The potential of a whole body is about its charge over its radius.
        typical = distribution.charges(self._quantity).sum() / self._group.spheres[items > 0, 3].sum()
        tol = min(self._allowed_error / max(typical, 1e-300), LOOSEST_FIELD_TOL)

        points_of_body = np.bincount(pairs.bodies, points[pairs.targets], body_count)
        is_large = multipole_pays(terms, items, points_of_body, self._quantity, tol) & (items > 1)
        of_large = pairs.where(is_large[pairs.bodies])
        of_large = of_large.where(np.argsort(of_large.bodies, kind="stable"))
        for run in equal_runs(of_large.bodies):
            body = of_large.bodies[run][:1]
            self._add_shared_field(distribution, body, of_large.targets[run], tol, points_of_body[body[0]])
        pairs = pairs.where(~is_large[pairs.bodies])

        terms_seen = np.bincount(pairs.targets, terms[pairs.bodies], target_count)
        items_seen = np.bincount(pairs.targets, items[pairs.bodies], target_count)
        is_crowded = multipole_pays(terms_seen, items_seen, points, self._quantity, tol) & (
            items_seen > surfaces.leaf_size
        )
        of_crowded = pairs.where(is_crowded[pairs.targets])
        for run in equal_runs(of_crowded.targets):
            target = of_crowded.targets[run][:1]
            self._add_shared_field(distribution, np.sort(of_crowded.bodies[run]), target, tol, points[target[0]])
        pairs = pairs.where(~is_crowded[pairs.targets])

        # `_add_shared_field` has counted the terms of the crowded targets.
        self._terms_per_point += np.where(is_crowded, 0, terms_seen)
        if len(pairs.bodies):
            self._listed_sums.append(ListedSum(distribution, self._quantity, self._backend, pairs))

    def _add_shared_field(
        self, distribution: Distribution[Surfaces], bodies: np.ndarray, targets: np.ndarray, tol: float, points: float
    ) -> None:
        items, _ = items_of(distribution.sources, bodies)
        strengths = None if distribution.strengths is None else distribution.strengths[items]
        of_bodies = Distribution(distribution.sources.subset(items), strengths)
        field = SourceField([of_bodies], self._quantity, self._backend, tol, points)
        self._shared_fields.append(_SharedField(field, targets))
        self._terms_per_point[targets] += of_bodies.sources.costs.sum()

    def _potentials_at(self, targets: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the potentials (rows, nodes, width) at points (rows, nodes, 3). Each row belongs to one target."""
        values = np.zeros((*points.shape[:2], self._quantity.width))
        for listed_sum in self._listed_sums:
            values += listed_sum(targets, points)
        for field, seeing in self._shared_fields:
            rows = np.isin(targets, seeing)
            if rows.any():
                # The errors of all the fields that a target sees add up, so they divide what is allowed.
                allowed_error = self._allowed_error / self._shared_fields_seen[targets[rows]].max()
                of_field = field.at(points[rows].reshape(-1, 3), allowed_error)
                values[rows] += of_field.T.reshape(-1, *values.shape[1:])
        return values

    def _domain_ranges(self, domains: Domains) -> tuple[np.ndarray, np.ndarray]:
        """Return the first of each target's domains, and how many it has. Their owners must be in ascending order."""
        first = np.searchsorted(domains.owners, self._bodies, "left")
        return first, np.searchsorted(domains.owners, self._bodies, "right") - first

    def integral(
        self, domains: Domains, allowed_errors: np.ndarray, width: int, levers: np.ndarray | None = None
    ) -> Estimate:
        """Return each target's integral over its body's domains, (targets, width). `levers` multiply their gains."""
        first, counts = self._domain_ranges(domains)
        total = Estimate(np.zeros((len(counts), width)), np.zeros(len(counts)), np.zeros(len(counts)))
        for has_many in (False, True):
            target, position = expand_runs(counts * ((counts > MANY_DOMAINS) == has_many))
            domain = first[target] + position
            has_weight = domains.gains[domain] > 0
            if has_weight.any():
                selected = domains.selected(domain[has_weight], target[has_weight], levers)
                total += self._integrate(selected, has_many, allowed_errors)
        return total

    def _integrate(self, domains: Domains, has_many: bool, allowed_errors: np.ndarray) -> Estimate:
        targets = domains.owners
        potentials = Potentials(
            lambda chosen, points: self._potentials_at(targets[chosen], points),
            self._rounding[targets],
            self._allowed_error if self._shared_fields else 0.0,
        )
        rule = Rule(
            LOW_ORDER if has_many else self._order_for(domains),
            graded=False if has_many else self._is_graded[targets],
            kronrod_discount=np.where(self._may_touch, 1.0, calibration.KRONROD_DISCOUNT_WHEN_APART),
            mean_multipole_error_share=calibration.MEAN_MULTIPOLE_ERROR_SHARE,
        )
        return integrate(domains, potentials, allowed_errors, rule, len(self._bodies))

    def _order_for(self, domains: Domains) -> int:
        """On edges, raise the usual order for as long as the nodes cost less than one more round's overhead would."""
        if domains.dimensions > 1:
            return Rule().order
        affordable_nodes = calibration.TERMS_PER_QUADRATURE_ROUND / max(self._terms_per_point[domains.owners].sum(), 1)
        order = Rule().order
        while order < HIGHEST_ORDER and Rule(order + 1).node_count() <= affordable_nodes:
            order += 1
        return order


def _first_nodes(domains: Domains, counts: np.ndarray) -> np.ndarray:
    """Return the number of nodes in the first round of quadrature, for targets with so many of these domains."""
    of_low_order = Rule(LOW_ORDER).node_count(domains.dimensions)
    of_usual_order = Rule().node_count(domains.dimensions)
    return counts * np.where(counts > MANY_DOMAINS, of_low_order, of_usual_order)
