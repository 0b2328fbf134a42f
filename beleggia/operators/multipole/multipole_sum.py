"""The multipole sum: the field of many sources at many targets, in a time that follows their sum and not their product.

The plan consists of the sources' tree and, for each batch of targets, a tree and its interaction lists. It depends on
a bound on the charges, but not on the strengths themselves. The targets' part takes much memory, so it is kept only if
the request `is_reused`. Each application computes the expansions, and the tables of the direct pairs.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import calibration
from ...backends.formulas import EXPANSIONS, Formula
from ...numerics.solid_harmonics import harmonic_count
from ...sources.interface import Strengths
from ...tools.arrays import chunks, offsets_of
from ...tools.caching import cached_property
from ...tools.progress import Advance, no_progress, share
from ..interface import Operator, Request
from .expansions import HIGHEST_ORDER, DownwardPass, Expansions, order_for, upward_pass
from .interaction_lists import ErrorBudget, InteractionLists, interaction_lists
from .tree import TargetTree, Tree, compact_batches

# In local units. Beyond it, the powers of a distance leave the range of float64, so fields/ keeps points within it.
FARTHEST_TARGET = 1e17
# A grid's points are listed this many at a time, which takes 100 MB.
GRID_POINTS_AT_ONCE = 2**22
# Local expansions stop this many levels above the leaves. For fewer points, evaluating a source's own expansion is
# cheaper than translating it. With several channels translations cost more, so they stop a level higher.
LEVELS_WITHOUT_LOCAL = 2
# With more targets than items, smaller leaves pay; with this many times more, so do longer expansions.
MANY_TARGETS_PER_ITEM = 16
ORDERS_ADDED_FOR_MANY_TARGETS = 5
# Where the round-off of direct pairs matters, each item is a leaf of its own, so that none is summed directly from
# afar. Beyond this many items the tree's memory would be too large for that.
MOST_SINGLE_LEAVES = 2**14
# For the estimate of memory: the lists of one batch, and the tables' bytes for each term and each target.
LIST_BYTES = 2.0**27
TABLE_BYTES = 400.0


class _Batch(NamedTuple):
    """The plan for some neighbouring targets."""

    indices: np.ndarray  # among all targets
    targets: TargetTree
    lists: InteractionLists
    levels_without_local: int
    downward_pass: DownwardPass


class _Prepared(NamedTuple):
    multipoles: Expansions
    item_rows: np.ndarray  # for the direct pairs


@dataclass(frozen=True, eq=False)
class MultipoleSum(Operator):
    request: Request

    method = "multipole"

    @cached_property
    def _leaf_size_and_order(self) -> tuple[int, int]:
        """The targets repay work on the sources, so the more there are, the finer the tree and the expansions."""
        request, sources = self.request, self.request.sources
        targets = max(request.expected_targets, len(request.targets))
        order = order_for(request.tol)
        if targets <= len(sources):
            leaf_size, order = sources.leaf_size, order - 1
        elif targets <= MANY_TARGETS_PER_ITEM * len(sources):
            leaf_size = sources.leaf_size // 2
        else:
            leaf_size, order = sources.leaf_size // 4, order + ORDERS_ADDED_FOR_MANY_TARGETS
        if request.direct_sum_is_noisy and len(sources.split_up()[0]) <= MOST_SINGLE_LEAVES:
            leaf_size = 1
        return max(leaf_size, 1), min(order, HIGHEST_ORDER)

    @property
    def _order(self) -> int:
        return self._leaf_size_and_order[1]

    @cached_property
    def _tree(self) -> Tree:
        pieces, _ = self.request.sources.split_up()
        return Tree.of_sources(pieces, self._leaf_size_and_order[0], self.request.backend)

    @cached_property
    def _cluster_charges(self) -> np.ndarray:
        """The bound on the charge of each source cluster, on which the plan rests."""
        pieces, parents = self.request.sources.split_up()
        densities = np.broadcast_to(self.request.largest_densities, len(self.request.sources))
        return self._tree.totals(densities[parents] * pieces.unit_charges)

    def _plan_batch(self, indices: np.ndarray, points: np.ndarray) -> _Batch:
        request = self.request
        targets = TargetTree(points, request.backend)
        derivatives = request.quantity.derivatives + request.sources.inherent_derivatives
        allowed_error = calibration.PAIR_ERROR_SHARE * request.allowed_error
        budget = ErrorBudget(allowed_error, self._order, derivatives, decay=1 + derivatives)
        # If that takes all of a small tree's levels, no cluster gets a local expansion.
        levels = min(LEVELS_WITHOUT_LOCAL + (request.quantity.channels > 1), targets.tree.leaves.bit_length())
        with_local = targets.tree.without_lowest(levels)
        lists = interaction_lists(
            request.backend,
            targets.tree,
            targets.points,
            self._tree,
            self._cluster_charges,
            budget,
            local_clusters=len(with_local.spheres),
        )
        return _Batch(indices, targets, lists, levels, DownwardPass(with_local, lists.multipole_to_local))

    def _points(self, part: slice) -> np.ndarray:
        targets = self.request.targets
        return targets.points(part) if self.request.is_on_grid else targets[part]

    @cached_property
    def _all_batches(self) -> list[_Batch]:
        """The whole plan, for an operator that is applied many times."""
        backend = self.request.backend
        points = self._points(slice(0, len(self.request.targets)))
        return backend.map(lambda indices: self._plan_batch(indices, points[indices]), compact_batches(points, backend))

    @property
    def preparation(self) -> Hashable:
        return self.method, self.request.quantity, self._leaf_size_and_order

    def prepare(self, strengths: Strengths) -> _Prepared:
        quantity, backend, tree = self.request.quantity, self.request.backend, self._tree
        pieces, parents = self.request.sources.split_up()
        if strengths is not None:
            strengths = quantity.signed(strengths[parents])
        leaf_moments = pieces.moments(backend, quantity, strengths, tree.leaf_clusters, self._order)
        charges = tree.totals(pieces.largest_densities(quantity, strengths) * pieces.unit_charges)
        multipoles = upward_pass(tree, leaf_moments, charges, self._order, backend)
        return _Prepared(multipoles, pieces.item_rows(quantity, strengths))

    def evaluate(self, prepared: _Prepared, advance: Advance = no_progress) -> Any:
        request, backend = self.request, self.request.backend
        count = len(request.targets)
        values = np.empty((request.quantity.width, count), request.dtype)
        # Computed here, or every thread would do it.
        _ = self._cluster_charges

        def fill(batch: _Batch) -> None:
            values[:, batch.indices] = self._evaluate_batch(batch, prepared)

        def plan_and_fill(part: slice) -> None:
            """Each batch's lists are dropped as soon as they have been used."""
            points = self._points(part)
            backend.map(
                lambda indices: fill(self._plan_batch(part.start + indices, points[indices])),
                compact_batches(points, backend),
                share(advance, len(points) / count),
            )

        if request.is_reused:
            backend.map(fill, self._all_batches, advance)
        else:
            for part in chunks(count, GRID_POINTS_AT_ONCE):
                plan_and_fill(part)
        return backend.upload(values) if request.on_device else values

    def _evaluate_batch(self, batch: _Batch, prepared: _Prepared) -> np.ndarray:
        backend, lists = self.request.backend, batch.lists
        points = backend.upload(batch.targets.points)
        values = backend.xp.zeros((self.request.quantity.width, len(points)))

        def add(terms: _ListedTerms) -> None:
            lists_of_groups = batch.targets.lists(terms.target_clusters)
            backend.add_listed(terms.formula, terms.table, lists_of_groups, terms.ranges, points, values)

        if len(lists.multipole_to_local):
            add(self._local_terms(batch, prepared.multipoles))
        if len(lists.multipole_to_points):
            add(self._multipole_terms(lists.multipole_to_points, prepared.multipoles))
        if len(lists.direct):
            add(self._direct_terms(lists.direct, prepared.item_rows))
        return batch.targets.in_given_order(backend.download(values))

    def _local_terms(self, batch: _Batch, multipoles: Expansions) -> "_ListedTerms":
        """Each leaf evaluates the local expansion of its lowest ancestor that has one."""
        quantity, orders = self.request.quantity, batch.downward_pass.orders
        leaves = batch.targets.cluster_of_group
        leaves = leaves[orders[leaves >> batch.levels_without_local] >= 0]
        ancestors, ancestor_of_leaf = _distinct(leaves >> batch.levels_without_local, len(orders))
        local = batch.downward_pass(multipoles)
        table, starts = local.table_rows(ancestors, quantity, True, int(orders.max()))
        ranges = np.column_stack([starts, starts + orders[ancestors] - quantity.derivatives])
        return _ListedTerms(EXPANSIONS[True, quantity.width], table, leaves, ranges[ancestor_of_leaf])

    def _multipole_terms(self, entries: np.ndarray, multipoles: Expansions) -> "_ListedTerms":
        quantity = self.request.quantity
        leaves, sources, orders = entries.T
        clusters, cluster_of_entry = _distinct(sources, len(self._tree.spheres))
        table, starts = multipoles.table_rows(clusters, quantity, False, int(orders.max()))
        starts = starts[cluster_of_entry]
        ranges = np.column_stack([starts, starts + orders + quantity.derivatives])
        return _ListedTerms(EXPANSIONS[False, quantity.width], table, leaves, ranges)

    def _direct_terms(self, entries: np.ndarray, item_rows: np.ndarray) -> "_ListedTerms":
        tree = self._tree
        pieces, _ = self.request.sources.split_up()
        source_leaves, leaf_of_entry = _distinct(entries[:, 1] - tree.leaves, tree.leaves)
        items, counts = tree.items_of(source_leaves)
        table, item_offsets = pieces.table_rows(self.request.backend, item_rows, items, tree.leaf_of_item)
        leaf_offsets = item_offsets[offsets_of(counts)]
        ranges = np.column_stack([leaf_offsets[leaf_of_entry], leaf_offsets[leaf_of_entry + 1]])
        return _ListedTerms(pieces.formula(self.request.quantity), table, entries[:, 0], ranges)

    def needed_bytes(self) -> float:
        request, quantity = self.request, self.request.quantity
        leaf_size, order = self._leaf_size_and_order
        batch_size = min(len(request.targets), request.backend.points_at_once)
        # A cluster has its coefficients, and its row in a table, where derivatives may add two orders.
        bytes_per_cluster = 16.0 * harmonic_count(order + 2) * (quantity.channels + quantity.width)
        # A tree has up to four clusters for each filled leaf. Local expansions stop at 64 points or more.
        clusters = 4 * len(request.sources) / leaf_size + batch_size / 32
        tables = TABLE_BYTES * (request.sources.costs.sum() + batch_size)
        result = request.on_device * quantity.width * request.dtype.itemsize * len(request.targets)
        return LIST_BYTES + bytes_per_cluster * clusters + tables + result


class _ListedTerms(NamedTuple):
    """Entry i adds the rows `ranges[i]` of the table to the points of the leaf `target_clusters[i]`.

    For an expansion, the range is its start and its start plus the highest degree to sum. Each derivative lowers that
    degree by one in a local expansion, and raises it by one in a multipole expansion.
    """

    formula: Formula
    table: Any
    target_clusters: np.ndarray
    ranges: np.ndarray


def _distinct(numbers: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what `np.unique` does with `return_inverse`, for numbers below `limit`, without sorting them."""
    occurs = np.zeros(limit, bool)
    occurs[numbers] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[numbers]
