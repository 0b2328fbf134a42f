"""A sparse matrix of equal dense blocks on a back end's device; see kernels/block_products.h."""

from typing import Any, NamedTuple

import numpy as np

from ...backends.formulas import BLOCK_PRODUCTS
from ...backends.offsets import as_offsets
from ...backends.protocol import Backend
from ...tools.arrays import offsets_of


class _Lists(NamedTuple):
    """For each group of the result, the blocks that add to it. Both arrays are on the device."""

    starts: Any
    entries: Any  # (entries, 2): the block, and the group of the vector that it multiplies


class BlockMatrix:
    """Block b is `values[b]`, and stands in the group of rows `rows[b]` and the group of columns `columns[b]`.

    If the matrix `is_symmetric`, each block off the diagonal stands for its mirror image too.
    """

    def __init__(
        self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray, backend: Backend, is_symmetric: bool = False
    ) -> None:
        self._backend = backend
        self._is_symmetric = is_symmetric
        self._values = backend.upload(values)
        blocks = np.arange(len(values))
        self._by_row = self._lists(blocks, rows, columns)
        if is_symmetric:
            blocks = blocks[rows != columns]
        self._by_column = self._lists(blocks, columns[blocks], rows[blocks])

    def _lists(self, blocks: np.ndarray, groups: np.ndarray, others: np.ndarray) -> _Lists:
        entries = np.column_stack([blocks, others])[np.argsort(groups, kind="stable")]
        starts = offsets_of(np.bincount(groups))
        return _Lists(self._backend.upload(as_offsets(starts)), self._backend.upload(as_offsets(entries)))

    def add_product(self, x: Any, out: Any, is_transposed: bool = False) -> None:
        """Add the product of the matrix, or of its transpose, with `x` to `out`. Both are float64, on the device."""
        if self._is_symmetric or not is_transposed:
            self._run(self._by_row, False, x, out)
        if self._is_symmetric or is_transposed:
            self._run(self._by_column, True, x, out)

    def _run(self, lists: _Lists, is_transposed: bool, x: Any, out: Any) -> None:
        if not len(lists.entries):
            return
        _, rows, columns = self._values.shape
        outputs = columns if is_transposed else rows
        at_once = min(outputs, self._backend.outputs_at_once)
        items = (len(lists.starts) - 1) * -(-outputs // at_once)
        kernel = BLOCK_PRODUCTS[self._values.dtype.name, is_transposed]
        self._backend.run(kernel, items, at_once, self._values, *lists, x, rows, columns, at_once, out)
