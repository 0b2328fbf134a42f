"""Series of solid harmonics on the nodes of trees; see kernels/harmonics.h."""

from typing import Any

import numpy as np

from ...backends.formulas import (
    EXPANSION_ROWS,
    LOCAL_TO_LOCAL,
    MULTIPOLE_TO_LOCAL,
    MULTIPOLE_TO_MULTIPOLE,
    Kernel,
    Quantity,
)
from ...backends.layouts import harmonic_count
from ...backends.protocol import Backend
from ...backends.reference.harmonics import unstored, with_negative
from ...geometry.frame import EPSILON
from ...tools.caching import cached_in_bytes
from .tree import Tree

HIGHEST_ORDER = 22


def order_for(tol: float) -> int:
    """The highest order that pays. A pair of nodes that would need more is split, so this sets only the speed."""
    return int(np.clip(3 - 1.5 * np.log10(tol), 6, HIGHEST_ORDER))


class Series:
    """`coefficients` is (nodes, channels, numbers), on the device."""

    def __init__(self, tree: Tree, channels: int, order: int, engine: Backend) -> None:
        self.tree, self.channels, self.order, self.engine = tree, channels, order, engine
        self.spheres = engine.upload(tree.spheres)
        self.coefficients = engine.xp.zeros((len(tree.spheres), channels, 2 * harmonic_count(order)))

    def add_moved(self, kernel: Kernel, entries: np.ndarray, source: "Series") -> None:
        """`entries` are (own node, source's node, order), in runs of one own node."""
        if not len(entries):
            return
        starts = np.flatnonzero(np.diff(entries[:, 0], prepend=-1))
        starts = starts[np.diff(starts // self.engine.entries_at_once, prepend=-1) > 0]
        moving = np.append(starts, len(entries)), entries, source.spheres, source.coefficients, self.spheres
        room = 4 * (self.order + 1) ** 2 + 2
        self.engine.run(kernel, len(starts), room, *moving, self.order, self.channels, self.coefficients)

    def rows(self, nodes: np.ndarray, quantity: Quantity, regular: bool, order: int) -> tuple[Any, np.ndarray]:
        """The table of the quantity's series on these nodes, up to `order` before any derivative; and its offsets."""
        indices, weights = _derivative_map(quantity.outputs, regular, order, self.coefficients.shape[2])
        made, terms = indices.shape
        numbers = self.engine.xp.empty(len(nodes) * (4 + made))
        given = self.spheres, self.coefficients, self.channels * self.coefficients.shape[2]
        mapping = indices, weights, made, terms, quantity.derivatives
        self.engine.run(EXPANSION_ROWS, len(nodes), 0, nodes, *given, *mapping, numbers)
        return numbers, (4 + made) * np.arange(len(nodes))


class Multipoles(Series):
    """The outer series of every node, from those of the leaves. `strengths` bounds each node's poles."""

    def __init__(self, tree: Tree, leaves: Any, charges: np.ndarray, order: int, engine: Backend) -> None:
        super().__init__(tree, leaves.shape[1], order, engine)
        self.strengths = tree.totals(charges)
        self.coefficients[tree.leaves :] = leaves
        for nodes in reversed(list(tree.levels())):
            self.add_moved(
                MULTIPOLE_TO_MULTIPOLE, np.column_stack([nodes // 2, nodes, np.full(len(nodes), order)]), self
            )
        # Far away, a total that is only round-off would outweigh the dipole.
        least = engine.upload(
            16 * EPSILON * self.strengths / np.maximum(tree.spheres[:, 3], 1e-300) * (self.strengths > 0)
        )
        totals = self.coefficients[:, :, 0]
        totals *= abs(totals) > least[:, None]

    def seen_from(self, targets: Tree, across: np.ndarray) -> tuple[Series, np.ndarray]:
        """The inner series on the targets' nodes of the pairs `across`, and each node's order, or -1 for none."""
        inner, orders = Series(targets, self.channels, self.order, self.engine), np.full(len(targets.spheres), -1)
        inner.add_moved(MULTIPOLE_TO_LOCAL, across, self)
        np.maximum.at(orders, across[:, 0], across[:, 2].astype(int))
        for nodes in targets.levels():
            nodes = nodes[orders[nodes // 2] >= 0]
            inner.add_moved(LOCAL_TO_LOCAL, np.column_stack([nodes, nodes // 2, orders[nodes // 2]]), inner)
            orders[nodes] = np.maximum(orders[nodes], orders[nodes // 2])
        return inner, orders


def differentiated(factors: np.ndarray, axis: int, regular: bool) -> np.ndarray:
    """The factors (..., n, m) of the harmonics in a series' derivative, for all m. The top degree must be zero."""
    above, below = np.roll(factors, -1, axis=-1), np.roll(factors, 1, axis=-1)
    mixed = ((above - below) / 2, 1j * (above + below) / 2, factors if regular else -factors)[axis]
    moved = np.roll(mixed, -1 if regular else 1, axis=-2)
    moved[..., -1, :] *= not regular
    degrees = np.arange(factors.shape[-2])[:, None]
    return moved * (np.abs(np.arange(factors.shape[-1]) - degrees[-1]) <= degrees)


@cached_in_bytes
def _derivative_map(
    outputs: tuple[tuple[int, ...], ...], regular: bool, order: int, channel_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each number of a row of the table: which few coefficients it sums, and their weights."""
    derivatives = len(outputs[0]) - 1
    top = order + (-derivatives if regular else derivatives)
    # A derivative moves a term by one degree, so each number draws on one degree, and on m within two of its own.
    # Inputs whose m differ by five or more can therefore share a probe: ten probes, with real and imaginary parts.
    n, m = np.tril_indices(order + 1)
    probes = np.zeros((5, 2, len(n), 2))
    probes[m % 5, :, np.arange(len(n))] = np.eye(2)
    padding = ((0, 0), (0, derivatives), (0, derivatives))
    factors = with_negative(np.pad(unstored(probes.reshape(10, -1), order), padding)).conj()

    n, m = np.tril_indices(top + 1)
    degree, probe = n + (derivatives if regular else -derivatives), np.arange(10)[:, None]
    source = m + (probe // 2 - m + 2) % 5 - 2
    index = np.clip(degree * (degree + 1) + 2 * source + probe % 2, 0, channel_size - 1)
    indices, weights = np.empty((2, len(n), len(outputs), 2, 10))
    for place, (channel, *axes) in enumerate(outputs):
        own = factors
        for axis in axes:
            own = differentiated(own, axis, regular)
        # The term of -m is the conjugate of that of m.
        terms = own[:, n, own.shape[1] - 1 + m] * np.where(m > 0, 2, 1)
        weights[:, place] = np.stack([terms.real.T, -terms.imag.T], axis=1)
        indices[:, place] = channel * channel_size + index.T[:, None]
    indices, weights = indices.reshape(-1, 10), weights.reshape(-1, 10)
    used = np.argsort(weights == 0, axis=1, kind="stable")[:, : max((weights != 0).sum(axis=1).max(), 1)]
    return np.take_along_axis(indices, used, 1).astype(np.int32), np.take_along_axis(weights, used, 1)
