"""The product of a sparse matrix of equal blocks with a vector. This is the twin of kernels/block_products.h."""

import numpy as np

from ...tools.arrays import expand_runs


def block_product(
    is_transposed: bool,
    first: int,
    last: int,
    values: np.ndarray,
    starts: np.ndarray,
    entries: np.ndarray,
    x: np.ndarray,
    rows: int,
    columns: int,
    at_once: int,
    out: np.ndarray,
) -> None:
    """Add to the groups `first` to `last` of `out` the product of each listed block with its group of `x`."""
    inputs, outputs = (rows, columns) if is_transposed else (columns, rows)
    assert at_once >= outputs, "on the processor an item is a whole group"
    group, _ = expand_runs(np.diff(starts[first : last + 1]))
    blocks, others = entries[starts[first] : starts[last]].T
    subscripts = "erc,er->ec" if is_transposed else "erc,ec->er"
    products = np.einsum(subscripts, values[blocks], x.reshape(-1, inputs)[others])
    np.add.at(out.reshape(-1, outputs), first + group, products)
