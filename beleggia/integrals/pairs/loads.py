"""The load on every body of a group from all the others.

A tree sorts the pairs of bodies into distant and close ones. Each body's allowed error is then spent as follows.

- A body has at most two kinds of domain: its edges or rims, and its patches. Each may take `DOMAIN_ERROR_SHARE`, which
  includes the error of any multipole sum that gives the neighbours' potentials.
- The distant pairs' error is not measured. Each pair's bound is held to `pair_error_share` of the whole allowed error.
  Those bounds are for the worst placing of the charges, and the errors have either sign, so all pairs together are
  booked as `MEAN_MULTIPOLE_ERROR_SHARE` of it. This is a calibration and no bound; `loads_among_many_bodies` in
  benchmarks/calibrate_errors.py shows the true error.

That adds up to half of the allowed error. The other half is the margin for what is only calibrated.
"""

from collections.abc import Sequence
from typing import assert_never

import numpy as np

from ... import calibration
from ...backends.formulas import SCALAR_POTENTIAL, UNIT_POTENTIALS
from ...backends.protocol import Backend
from ...bodies.group import BodyGroup
from ...numerics.estimate import Estimate
from ...numerics.solid_harmonics import harmonic_count
from ...operators.listed import Pairs
from ...operators.multipole.expansions import DownwardPass, Expansions, order_for, upward_pass
from ...operators.multipole.interaction_lists import NO_POINTS, ErrorBudget, interaction_lists
from ...operators.multipole.tree import Tree
from ...sources.distribution import Distribution
from ...sources.interface import Surfaces
from ...tools.arrays import length
from ...tools.caching import cached_property
from ...tools.memory import require_memory
from .distant import Summand, body_charges, body_moments, order_for_bodies, pair_error_share, sum_over_charges
from .load_domains import Load, load_domains
from .neighbours import Neighbourhoods

# Each kind of domain may take this share of a body's allowed error.
DOMAIN_ERROR_SHARE = 0.2
# The trees and moments hold about this many expansions for each body.
EXPANSIONS_PER_BODY = 12
# The longer expansions of `order_for_bodies` are given up once they would take more memory than this.
MOST_BYTES_OF_LONG_EXPANSIONS = 2**30
# The force of one dipole on another is of the third order, so no pair is served by less.
LOWEST_PAIR_ORDER = 3
# A body's load is guessed from this many of its nearest neighbours, and from the strongest body.
NEIGHBOURS_FOR_GUESS = 3


class Loads:
    """One load on all the bodies of a group. Call it with each body's allowed error.

    `tol` only sets the order of the expansions, and the share of the error to which each distant pair is held.
    """

    def __init__(
        self,
        group: BodyGroup,
        distributions: Sequence[Distribution[Surfaces]],
        load: Load,
        backend: Backend,
        tol: float,
    ) -> None:
        self._group = group
        self._distributions = distributions
        self._load = load
        self._backend = backend
        self._pair_error_share = pair_error_share(tol)
        self._order = order_for_bodies(tol)
        if self._expansion_bytes > MOST_BYTES_OF_LONG_EXPANSIONS:
            self._order = order_for(tol)
        self._charges = body_charges(group, distributions, SCALAR_POTENTIAL)
        self._radii = group.spheres[:, 3]
        self._tree = Tree.of_spheres(group.spheres, 1, backend)
        self._domains = [kind for surface in distributions for kind in load_domains(surface, load, group.centroids)]

    @property
    def _expansion_bytes(self) -> float:
        return EXPANSIONS_PER_BODY * 16.0 * harmonic_count(self._order) * self._group.body_count

    @cached_property
    def gains(self) -> np.ndarray:
        """How much each body's load changes for a unit error in H. The radius cubed stands for the volume."""
        if self._load is Load.H_INTEGRAL:
            return self._radii**3
        total_charges = 4 * np.pi * self._charges
        if self._load is Load.FORCE:
            return total_charges
        if self._load is Load.ENERGY or self._load is Load.TORQUE:
            return total_charges * self._radii
        assert_never(self._load)

    def typical_sizes(self) -> np.ndarray:
        """Guess the size of the terms of each body's load, taking its nearest neighbours for dipoles."""
        from scipy.spatial import KDTree

        centres, radii = self._group.spheres[:, :3], self._radii
        _, nearest = KDTree(centres).query(centres, min(len(centres), 1 + NEIGHBOURS_FOR_GUESS))
        others = np.column_stack([nearest, np.full(len(radii), self._charges.argmax())])
        # The small number keeps two bodies with no extent, such as sets of empty cells, from giving 0 / 0.
        distances = np.maximum(length(centres[others] - centres[:, None]), radii[others] + radii[:, None]) + 1e-100
        fields = (self._charges * radii)[others] / distances**3
        fields[others == np.arange(len(radii))[:, None]] = 0
        if self._load is Load.FORCE:
            # A uniform field pulls on no body. Only its change across the body does.
            fields *= radii[:, None] / distances
        return self.gains * fields.sum(axis=1)

    def __call__(self, allowed_errors: np.ndarray) -> Estimate:
        """Return the loads, (bodies, width). A body whose allowed error is infinite gets only a rough one."""
        tree, count = self._tree, self._group.body_count
        allowed_in_H = float((allowed_errors / np.maximum(self.gains, 1e-300)).min())
        budget = ErrorBudget(self._pair_error_share * allowed_in_H, self._order, derivatives=1, decay=2)
        charges = tree.totals(self._charges)
        lists = interaction_lists(
            self._backend, tree, NO_POINTS, tree, charges, budget, local_clusters=len(tree.spheres)
        )

        loads = np.zeros((count, self._load.width))
        errors = np.zeros(count)
        roundings = np.zeros(count)
        if len(lists.multipole_to_local):
            loads += self._from_distant_bodies(lists.multipole_to_local)
            errors += calibration.MEAN_MULTIPOLE_ERROR_SHARE * allowed_in_H * self.gains

        # Each leaf is one body.
        close = tree.sorted_items[tree.leaf_starts[lists.direct - tree.leaves]]
        close = close[close[:, 0] != close[:, 1]]
        if len(close):
            close = close[np.argsort(close[:, 0], kind="stable")]
            bodies, targets = np.unique(close[:, 0], return_inverse=True)
            from_neighbours = self._from_neighbours(bodies, Pairs(targets, close[:, 1]), allowed_errors[bodies])
            loads[bodies] += from_neighbours.value
            errors[bodies] += from_neighbours.error
            roundings[bodies] += from_neighbours.rounding
        return Estimate(loads, errors, roundings)

    @cached_property
    def _moments(self) -> np.ndarray:
        require_memory(self._expansion_bytes, f"the expansions of {self._group.body_count:,} bodies")
        return body_moments(self._group, self._distributions, SCALAR_POTENTIAL, self._backend, self._order)

    @cached_property
    def _multipoles(self) -> Expansions:
        tree = self._tree
        of_leaves = np.zeros((tree.leaves, *self._moments.shape[1:]))
        of_leaves[tree.leaf_of_item] = self._moments
        return upward_pass(
            tree, self._backend.upload(of_leaves), tree.totals(self._charges), self._order, self._backend
        )

    @cached_property
    def _receiving_moments(self) -> np.ndarray:
        """The moments of the weights over each body's surface: its charges, or for the integral of H its normals."""
        if self._load is not Load.H_INTEGRAL:
            return self._moments
        normals = [Distribution(surfaces) for surfaces in self._group.surfaces]
        return body_moments(self._group, normals, UNIT_POTENTIALS, self._backend, self._order)

    def _from_distant_bodies(self, multipole_to_local: np.ndarray) -> np.ndarray:
        """Return every body's load from the listed pairs of clusters, whose last column is their order."""
        tree = self._tree
        multipole_to_local[:, 2] = np.maximum(multipole_to_local[:, 2], LOWEST_PAIR_ORDER)
        of_clusters = DownwardPass(tree, multipole_to_local)(self._multipoles)
        local = self._backend.download(of_clusters.coefficients[tree.leaves :])[tree.leaf_of_item, 0]

        def summed(summand: Summand) -> np.ndarray:
            sums = sum_over_charges(summand, local, self._receiving_moments, self._radii, self._order)
            return sums.reshape(len(local), -1)

        if self._load is Load.ENERGY:
            return summed(Summand.POTENTIAL)
        if self._load is Load.H_INTEGRAL:
            return -summed(Summand.POTENTIAL)
        forces = -summed(Summand.GRADIENT)
        if self._load is Load.FORCE:
            return forces
        if self._load is Load.TORQUE:
            centroid_to_centre = self._group.spheres[:, :3] - self._group.centroids
            return np.cross(centroid_to_centre, forces) - summed(Summand.MOMENT_OF_GRADIENT)
        assert_never(self._load)

    def _from_neighbours(self, bodies: np.ndarray, pairs: Pairs, allowed_errors: np.ndarray) -> Estimate:
        """Return the loads on those `bodies` that have close neighbours, by quadrature over each kind of domain."""
        group, load = self._group, self._load
        levers = self._radii[bodies] if load is Load.TORQUE else np.ones(len(bodies))
        gains = levers * sum(np.bincount(kind.owners, kind.gains, group.body_count)[bodies] for kind in self._domains)
        allowed_in_potentials = float((allowed_errors / np.maximum(gains, 1e-300)).min())
        neighbourhoods = Neighbourhoods(
            group,
            self._distributions,
            load.potentials,
            self._backend,
            bodies,
            pairs,
            self._domains,
            allowed_in_potentials,
        )
        total = Estimate(np.zeros((len(bodies), load.width)))
        for kind in self._domains:
            total += neighbourhoods.integral(kind, DOMAIN_ERROR_SHARE * allowed_errors, load.width, levers)
        return total
