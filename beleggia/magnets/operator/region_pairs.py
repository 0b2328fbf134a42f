"""The integral of one region's tensor N over another, for the near pairs of the mean field. Lengths are local.

The integral is the same whichever of the two is the source. Regions that consist of a few tetrahedra are summed over
the pairs of those. Any other pair goes the way of `interactions`.

The near pairs together may take half of `tol`. Each is asked for a share of `tol` times its smaller volume. The shares
are measured, not proved: most pairs err far less than they may, and benchmarks/calibrate_errors.py shows the sum. A
pair whose own estimate ends above the whole of `tol` is refused.
"""

import numpy as np

from ... import calibration
from ...backends.protocol import Backend
from ...integrals.many_bodies import mean_tensors
from ...integrals.pairs.tensors import PairTensors
from ...integrals.tetrahedron_pairs import pair_integrals, tetrahedron_rows
from ...numerics.estimate import Estimate
from ...tools.arrays import COMPONENT_OF, expand_runs, offsets_of, upper_triangle, weighted_chunks
from ...tools.tolerances import require_met
from .regions import Regions

# The pairs of so many tetrahedra take some tens of megabytes.
TETRAHEDRON_PAIRS_AT_ONCE = 2**18
# A pair that is not cut into tetrahedra is held to this share of `tol`, relative to its own size.
BODY_PAIR_SHARE = 0.25


class RegionPairs:
    """Gives the near blocks of the mean field's hierarchical matrices."""

    def __init__(self, regions: Regions, backend: Backend, tol: float) -> None:
        self._regions = regions
        self._backend = backend
        self._tol = tol

    def blocks(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return minus the integrals between the regions (blocks, m) and (blocks, n), as (blocks, m, 3, n, 3)."""
        regions, positions = np.unique(np.concatenate([rows, columns], axis=1), return_inverse=True)
        positions = positions.reshape(len(rows), -1).astype(np.int32)
        of_rows = positions[:, : rows.shape[1], None]
        of_columns = positions[:, None, rows.shape[1] :]
        # With the lower number first, a pair gives the same digits from either side.
        pairs = np.stack([np.minimum(of_rows, of_columns), np.maximum(of_rows, of_columns)], axis=-1)
        components = -self._integrals(regions, pairs.reshape(-1, 2))
        return components.reshape(*pairs.shape[:3], 6)[..., COMPONENT_OF].swapaxes(2, 3)

    def _integrals(self, regions: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return the six components for the `pairs`, which are positions in `regions`."""
        volumes = self._regions.volumes[regions]
        smaller_volumes = np.minimum(volumes[pairs[:, 0]], volumes[pairs[:, 1]])
        allowed_errors = calibration.TETRAHEDRON_PAIR_SHARE * self._tol * smaller_volumes
        corners, counts = self._regions.pieces(regions)
        tetrahedra = tetrahedron_rows(corners)
        if (counts == 1).all():
            integrals = pair_integrals(tetrahedra, pairs, allowed_errors, self._backend)
        else:
            integrals = Estimate(np.zeros((len(pairs), 6)), np.zeros(len(pairs)))
            self._add_by_pieces(tetrahedra, counts, pairs, allowed_errors, integrals)
            self._add_uncut(regions, pairs, np.flatnonzero(counts[pairs].min(axis=1) == 0), integrals)
        cause = "round-off in a thin cell, or the limit on refinement where bodies touch"
        require_met(self._tol, float((integrals.error / smaller_volumes).max()), cause, "these bodies or cells")
        return integrals.value

    def _add_by_pieces(
        self, tetrahedra: np.ndarray, counts: np.ndarray, pairs: np.ndarray, allowed_errors: np.ndarray, out: Estimate
    ) -> None:
        """Sum over all pairs of the two regions' tetrahedra, which share the allowed error as independent errors do."""
        first_pieces = offsets_of(counts)
        piece_pairs = counts[pairs].prod(axis=1)
        cut = np.flatnonzero(piece_pairs)
        for batch in weighted_chunks(piece_pairs[cut], TETRAHEDRON_PAIRS_AT_ONCE):
            chosen = cut[batch]
            run, position = expand_runs(piece_pairs[chosen])
            pair = chosen[run]
            pieces = first_pieces[pairs[pair]] + np.column_stack(np.divmod(position, counts[pairs[pair, 1]]))
            shares = allowed_errors[pair] / np.sqrt(piece_pairs[pair])
            integrals = pair_integrals(tetrahedra, pieces, shares, self._backend)
            starts = offsets_of(piece_pairs[chosen])[:-1]
            out.value[chosen] = np.add.reduceat(integrals.value, starts)
            out.error[chosen] = np.add.reduceat(integrals.error, starts)

    def _add_uncut(self, regions: np.ndarray, all_pairs: np.ndarray, uncut: np.ndarray, out: Estimate) -> None:
        """Do the pairs `uncut`, of which at least one region is a curved, concave or detailed body."""
        if not len(uncut):
            return
        pairs, pair_of_uncut = np.unique(regions[all_pairs[uncut]], axis=0, return_inverse=True)
        integrals = np.empty((len(pairs), 3, 3))
        errors = np.empty(len(pairs))
        is_itself = pairs[:, 0] == pairs[:, 1]
        for chosen, integrate in ((is_itself, self._over_themselves), (~is_itself, self._over_each_other)):
            if chosen.any():
                estimate = integrate(pairs[chosen])
                integrals[chosen] = estimate.value
                errors[chosen] = estimate.error + estimate.rounding
        out.value[uncut] = upper_triangle(integrals + integrals.swapaxes(1, 2)).T[pair_of_uncut.ravel()] / 2
        out.error[uncut] = errors[pair_of_uncut.ravel()]

    def _over_themselves(self, pairs: np.ndarray) -> Estimate:
        regions = pairs[:, 0]
        allowed_errors = np.full(len(regions), BODY_PAIR_SHARE * self._tol)
        means = mean_tensors(self._regions.bodies(regions), self._backend, allowed_errors)
        return means.times(self._regions.volumes[regions])

    def _over_each_other(self, pairs: np.ndarray) -> Estimate:
        """Integrate over the smaller of each two, on which the other's potential varies less."""
        regions, positions = np.unique(pairs, return_inverse=True)
        positions = positions.reshape(-1, 2)
        group = self._regions.group(regions)
        volumes = self._regions.volumes[regions]
        targets, sources = np.take_along_axis(positions, np.argsort(group.spheres[positions, 3], axis=1), axis=1).T
        means = PairTensors(group, volumes, self._backend, BODY_PAIR_SHARE * self._tol).of_pairs(targets, sources)
        return means.times(volumes[targets])
