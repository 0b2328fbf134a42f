"""The mean of every body's tensor over every other body. Each pair is held to `tol` of its own size."""

from collections.abc import Callable

import numpy as np

from ...backends.formulas import MULTIPOLE_TO_LOCAL, UNIT_POTENTIALS
from ...backends.protocol import Backend
from ...bodies.group import BodyGroup
from ...numerics.estimate import Estimate
from ...numerics.multipole_orders import orders_needed
from ...numerics.solid_harmonics import harmonic_count
from ...operators.listed import Pairs
from ...operators.multipole.expansions import Expansions
from ...sources.distribution import Distribution
from ...tools.arrays import chunks, length
from .distant import Summand, body_charges, body_moments, order_for_bodies, pair_error_share, sum_over_charges
from .load_domains import volume_integral_patches
from .neighbours import Neighbourhoods

# The expansions of this many distant pairs take about 100 MB.
PAIRS_AT_ONCE = 2**12
# The field of one dipole, averaged over another, is of the second order.
LOWEST_PAIR_ORDER = 2

# Takes the numbers of some pairs, and gives their targets and their sources.
BodiesOfPairs = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class PairTensors:
    """The `volumes` of the group's bodies are local."""

    def __init__(self, group: BodyGroup, volumes: np.ndarray, backend: Backend, tol: float) -> None:
        self._group = group
        self._volumes = volumes
        self._backend = backend
        self._tol = tol
        self._top_order = order_for_bodies(tol)
        self._normals = [Distribution(surfaces) for surfaces in group.surfaces]
        self._charges = body_charges(group, self._normals, UNIT_POTENTIALS)
        self._moments = body_moments(group, self._normals, UNIT_POTENTIALS, backend, self._top_order)

    def between_bodies(self) -> Estimate:
        """Return the tensors of all pairs, (count², 3, 3). Those of a body with itself are left at zero."""
        count = self._group.body_count
        return self._of_numbered_pairs(count**2, lambda pairs: np.divmod(pairs, count))

    def of_pairs(self, targets: np.ndarray, sources: np.ndarray) -> Estimate:
        """Return the mean of each source's tensor over its target, (pairs, 3, 3)."""
        return self._of_numbered_pairs(len(targets), lambda pairs: (targets[pairs], sources[pairs]))

    def _of_numbered_pairs(self, pair_count: int, bodies_of: BodiesOfPairs) -> Estimate:
        tensors = np.zeros((pair_count, 3, 3))
        errors = np.zeros(pair_count)
        roundings = np.zeros(pair_count)

        def fill_distant(batch: slice) -> np.ndarray:
            return self._fill_distant(np.arange(batch.start, batch.stop), bodies_of, tensors, errors)

        close = np.concatenate(self._backend.map(fill_distant, chunks(pair_count, PAIRS_AT_ONCE)))
        if len(close):
            of_close = self._of_close_pairs(*bodies_of(close))
            tensors[close] = of_close.value.reshape(-1, 3, 3)
            errors[close] = of_close.error
            roundings[close] = of_close.rounding
        return Estimate(tensors, errors, roundings)

    def _distances_and_radii(self, targets: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance between the spheres' centres, and the sum of their radii."""
        spheres = self._group.spheres
        return length(spheres[targets, :3] - spheres[sources, :3]), spheres[targets, 3] + spheres[sources, 3]

    def _fill_distant(
        self, pairs: np.ndarray, bodies_of: BodiesOfPairs, tensors: np.ndarray, errors: np.ndarray
    ) -> np.ndarray:
        """Fill in the pairs of a batch that expansions can serve, with their planned errors, and return the others."""
        targets, sources = bodies_of(pairs)
        pairs, targets, sources = (numbers[targets != sources] for numbers in (pairs, targets, sources))
        distances, radii = self._distances_and_radii(targets, sources)
        dipole_fields = self._volumes[sources] / (4 * np.pi * np.maximum(distances, radii) ** 3)
        relative_error = pair_error_share(self._tol) * self._tol
        # With each charge over its dipole's field, the error of an expansion comes out relative to that field.
        orders = orders_needed(
            self._charges[sources] / dipole_fields,
            radii,
            distances,
            relative_error,
            self._top_order,
            derivatives=1,
            decay=2,
            lost_orders=1,
        )
        for order in np.unique(orders[orders >= 0]).tolist():
            has_order = orders == order
            tensors[pairs[has_order]] = self._from_expansions(
                targets[has_order], sources[has_order], max(order, LOWEST_PAIR_ORDER)
            )
            errors[pairs[has_order]] = relative_error * dipole_fields[has_order]
        return pairs[orders < 0]

    def _from_expansions(self, targets: np.ndarray, sources: np.ndarray, order: int) -> np.ndarray:
        """The integral of N over the target is that of g nᵀ over its surface: the source's g against its moments."""
        backend, spheres = self._backend, self._group.spheres
        moments = self._moments[..., : 2 * harmonic_count(order)]
        multipoles = Expansions(backend.upload(spheres[sources]), backend.upload(moments[sources]), order, backend)
        local = Expansions.zeros(spheres[targets], 3, order, backend)
        rows = np.arange(len(targets))
        local.add_translated(MULTIPOLE_TO_LOCAL, np.column_stack([rows, rows, np.full(len(rows), order)]), multipoles)
        columns = [
            sum_over_charges(Summand.POTENTIAL, of_one_axis, moments[targets], spheres[targets, 3], order)
            for of_one_axis in backend.download(local.coefficients).swapaxes(0, 1)
        ]
        return np.concatenate(columns, axis=2) / self._volumes[targets, None, None]

    def _of_close_pairs(self, targets: np.ndarray, sources: np.ndarray) -> Estimate:
        """Each pair is a target of its own, with a single neighbour."""
        distances, radii = self._distances_and_radii(targets, sources)
        # No part of the source is farther than this from any part of the target, so the integral is at least about so.
        least_integrals = self._volumes[targets] * self._volumes[sources] / (4 * np.pi * (distances + radii) ** 3)
        allowed_errors = self._tol * least_integrals
        areas = 4 * np.pi * self._charges[targets]
        allowed_in_potentials = float((allowed_errors / areas).min())
        domains = [volume_integral_patches(surfaces) for surfaces in self._group.surfaces]
        neighbours = Pairs(np.arange(len(targets)), sources)
        neighbourhoods = Neighbourhoods(
            self._group,
            self._normals,
            UNIT_POTENTIALS,
            self._backend,
            targets,
            neighbours,
            domains,
            allowed_in_potentials,
        )
        # A target has domains of one kind only, so each kind may take the whole error.
        total = Estimate(np.zeros((len(targets), 9)))
        for kind in domains:
            total += neighbourhoods.integral(kind, allowed_errors, 9)
        # The patches' weights are those of H, which is -N.
        return total.times(-1 / self._volumes[targets])
