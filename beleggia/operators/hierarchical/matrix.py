"""The hierarchical matrix itself: stored blocks for the near pairs of leaves, and expansions for the far ones."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ... import calibration
from ...numerics.multipole_orders import WIDEST_ANGLE
from ...tools.arrays import chunks
from ...tools.memory import require_memory
from .blocks import BlockMatrix
from .elements import ClusterPairs, ElementTree, pair_clusters
from .far_field import DIPOLE_ORDER, ExpandedTree, FarField, moment_numbers, relative_error

# Takes the elements of some blocks' rows (blocks, m) and columns (blocks, n), and gives (blocks, m, width, n, 3).
NearBlocks = Callable[[np.ndarray, np.ndarray], np.ndarray]

# The far field may take this share of `tol`, and the near blocks have the rest.
FAR_SHARE = 0.5
# An opening that missed is narrowed so as to give this share of the allowed error, but by no more than half.
NARROWING_AIM = 0.7
MOST_NARROWING = 0.5
# In the choice of order, a translation takes as long as reading this times order⁴ stored numbers does. A near block
# counts this many times, because it is much dearer to compute than moments are.
NUMBERS_PER_TRANSLATION = 0.1
NEAR_COST = 3
# Blocks are computed for about so many pairs of elements at once, which takes some tens of megabytes.
PAIRS_AT_ONCE = 2**16
# Rounding an entry to float32 changes it by 6e-8 at most, so from this `tol` on the matrix may be stored that way.
LEAST_TOL_OF_FLOAT32 = 1e-6
# A matrix of up to so many numbers stays in float64 all the same, since it would gain nothing.
FEW_NUMBERS = 2**22
# With radii below the first and volumes above the second, in local units, no entry leaves the range of float32.
MOST_RADIUS_OF_FLOAT32 = 1e6
LEAST_VOLUME_OF_FLOAT32 = 1e-18


class HierarchicalMatrix:
    """The matrix from M in the elements of `columns` to H at, or integrated over, those of `rows`.

    If the two are the same tree, it is exactly symmetric. Making it only checks that it will fit; `fill` does the work.
    """

    def __init__(
        self, rows: ElementTree, columns: ElementTree, near_blocks: NearBlocks, orders: Sequence[int], tol: float
    ) -> None:
        self._rows = rows
        self._columns = columns
        self._near_blocks = near_blocks
        self._tol = tol
        self._backend = rows.backend
        self._trees = [rows] if rows is columns else [rows, columns]
        self._near: BlockMatrix | None = None
        self._far_fields: dict[bool, FarField] = {}

        self._choose_order(orders)
        self._require_memory()

    def _choose_order(self, orders: Sequence[int]) -> None:
        """Take the cheapest of the ascending `orders`. Each has its own first guess at the opening."""
        is_to_points = self._rows.elements.volumes is None
        power = calibration.OPENING_POWER_AT_POINTS if is_to_points else calibration.OPENING_POWER_IN_REGIONS
        best = None
        # A lower order has more near pairs, so the search can stop as soon as it gets dearer.
        for order in reversed(orders):
            self._order = order
            self._widest_opening = min((power * self._tol) ** (1 / (order - DIPOLE_ORDER)), WIDEST_ANGLE)
            try:
                self._pairs = self._paired()
            except MemoryError:
                if best:
                    break
                raise
            if best and self._cost >= best[0]:
                break
            best = self._cost, order, self._widest_opening, self._pairs
        assert best
        _, self._order, self._widest_opening, self._pairs = best

    @property
    def _cost(self) -> float:
        """The work of a product, in stored numbers that are read."""
        translations = NUMBERS_PER_TRANSLATION * len(self._pairs.far) * self._order**4
        return self._numbers(NEAR_COST * len(self._pairs.near), len(self._pairs.far) > 0) + translations

    def _numbers(self, near_pairs: int, has_far_field: bool) -> int:
        moments = sum(moment_numbers(tree, self._order) for tree in self._trees)
        return near_pairs * self._rows.group_size * self._columns.group_size + has_far_field * moments

    def _stored_as(self, numbers: int) -> np.dtype:
        is_in_range = all(tree.tree.spheres[1, 3] < MOST_RADIUS_OF_FLOAT32 for tree in self._trees)
        volumes = self._columns.elements.volumes
        is_in_range &= volumes is not None and volumes.min() > LEAST_VOLUME_OF_FLOAT32
        may_round = self._tol >= LEAST_TOL_OF_FLOAT32 and numbers > FEW_NUMBERS and is_in_range
        return np.dtype(np.float32 if may_round else np.float64)

    def _bytes(self, numbers: int) -> int:
        return numbers * self._stored_as(numbers).itemsize

    @property
    def _purpose(self) -> str:
        return f"the operator from {self._columns.count:,} bodies or cells to {self._rows.count:,} places"

    def _paired(self) -> ClusterPairs:
        """Pair the clusters at the present opening. Stop as soon as the near blocks alone would not fit."""

        def require_near(count: int) -> None:
            require_memory(self._bytes(self._numbers(count, has_far_field=False)), f"a part of {self._purpose}")

        return pair_clusters(self._rows, self._columns, self._widest_opening, require_near)

    @property
    def _all_numbers(self) -> int:
        return self._numbers(len(self._pairs.near), len(self._pairs.far) > 0)

    def _require_memory(self) -> None:
        """Refuse a matrix that would not fit the processor, which computes it, or the device, which keeps it."""
        needed_bytes = self._bytes(self._all_numbers)
        require_memory(needed_bytes, self._purpose)
        with self._backend.working(needed_bytes, self._purpose):
            pass

    def fill(self) -> None:
        """Compute the far field, which settles which pairs are near, and then the blocks of those."""
        if len(self._pairs.far):
            expanded = [ExpandedTree(tree, self._order, self._stored_as(self._all_numbers)) for tree in self._trees]
            self._plan_far_field(expanded[0], expanded[-1])
        self._near = self._filled_near(self._stored_as(self._all_numbers))

    def _plan_far_field(self, rows: ExpandedTree, columns: ExpandedTree) -> None:
        """Narrow the opening until the measured error is small enough, or until no pair is far."""
        allowed_error = FAR_SHARE * self._tol
        while len(self._pairs.far):
            pairs = self._pairs.far
            if rows is columns:
                pairs = np.concatenate([pairs, pairs[:, ::-1]])
            forward = rows, columns, pairs, self._widest_opening
            backward = columns, rows, pairs[:, ::-1], self._widest_opening
            error = relative_error(*forward)
            if rows is not columns and self._rows.elements.volumes is not None:
                # Between two sets of regions the transpose is a mean field too, and has the same promise.
                error = max(error, relative_error(*backward))
            if error <= allowed_error:
                self._far_fields[False] = FarField(*forward)
                self._far_fields[True] = self._far_fields[False] if rows is columns else FarField(*backward)
                return
            narrowing = (NARROWING_AIM * allowed_error / error) ** (1 / (self._order - DIPOLE_ORDER))
            self._widest_opening *= max(narrowing, MOST_NARROWING)
            self._pairs = self._paired()
            self._require_memory()

    def _filled_near(self, stored_as: np.dtype) -> BlockMatrix:
        rows, columns = self._rows, self._columns
        row_groups, column_groups = self._pairs.near.T
        values = np.empty((len(row_groups), rows.group_size, columns.group_size), stored_as)

        def fill(batch: slice) -> None:
            blocks = self._near_blocks(rows.members[row_groups[batch]], columns.members[column_groups[batch]])
            values[batch].reshape(blocks.shape)[...] = blocks

        self._backend.map(fill, chunks(len(values), PAIRS_AT_ONCE // (rows.leaf_size * columns.leaf_size)))
        return BlockMatrix(values, row_groups, column_groups, self._backend, is_symmetric=rows is columns)

    def product(self, x: Any, is_transposed: bool = False) -> Any:
        """Multiply by values (elements, width) on the device, and return the result there, in float64."""
        assert self._near, "the matrix must be filled first"
        sources, targets = (self._rows, self._columns) if is_transposed else (self._columns, self._rows)
        grouped = sources.grouped(x)
        out = targets.zeros()
        self._near.add_product(grouped, out, is_transposed)
        if self._far_fields:
            self._far_fields[is_transposed].add_product(grouped, out)
        return targets.ungrouped(out)
