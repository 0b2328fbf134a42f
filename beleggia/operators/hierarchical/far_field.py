"""The far part of a hierarchical matrix: the multipole method between the clusters of two trees.

Rows and columns are treated alike. The field at a point is minus the energy of a unit dipole there, and the field in a
region is minus the energy of a unit M. With Q the matrix of a tree's moments, T the translations of its multipole
expansions to the other tree's local ones, and W the weights of the energy between the two kinds of expansion,

    far part = -Q_rowsᵀ W_rows T Q_columns.

The energy of two sets of charges is the same from either side, so the transpose is this with the trees exchanged.
"""

from typing import Any

import numpy as np

from ...backends.formulas import LOCAL_TO_LOCAL, MULTIPOLE_TO_LOCAL, MULTIPOLE_TO_MULTIPOLE
from ...numerics.solid_harmonics import harmonic_count, multiplicities
from ...tools.arrays import chunks
from ..multipole.expansions import Expansions, Translations
from .blocks import BlockMatrix
from .elements import ElementTree, openings

# The moments of so many elements are computed at once. They take some tens of megabytes.
ELEMENTS_AT_ONCE = 2**11
# Two dipoles first feel each other at this order.
DIPOLE_ORDER = 2
# The error is found by leaving out this many orders. It takes two, since in a symmetric cluster every other vanishes.
ORDERS_COMPARED = 2


def moment_numbers(tree: ElementTree, order: int) -> int:
    """Return how many numbers a tree's moments take."""
    return len(tree.members) * tree.group_size * 2 * harmonic_count(order)


class ExpandedTree:
    """A tree with the moments of its elements about their leaves, and the translations up and down it."""

    def __init__(self, elements: ElementTree, order: int, stored_as: np.dtype) -> None:
        self.elements = elements
        self.order = order
        backend = elements.backend
        spheres = elements.tree.spheres
        self._spheres = backend.upload(spheres)
        # This is -W. It undoes the 1 / (4π radius) that a multipole coefficient holds, and counts both m and -m.
        self._energy_weights = backend.upload(-4 * np.pi * spheres[:, None, 3:] * multiplicities(order))
        groups = np.arange(len(elements.members))
        self._moments = BlockMatrix(self._moment_blocks(stored_as), groups, elements.cluster_of_group, backend)

        self._upward: list[Any] = []
        self._downward = []
        for children in elements.tree.levels():
            orders = np.full(len(children), order)
            to_parents = np.column_stack([children // 2, children, orders])
            self._upward.insert(0, Translations(MULTIPOLE_TO_MULTIPOLE, to_parents, backend))
            self._downward.append(Translations(LOCAL_TO_LOCAL, to_parents[:, [1, 0, 2]], backend))

    def _moment_blocks(self, stored_as: np.dtype) -> np.ndarray:
        tree = self.elements
        members = tree.members.ravel()
        spheres = np.repeat(tree.tree.spheres[tree.cluster_of_group], tree.leaf_size, axis=0)
        moments = np.zeros((len(members), tree.elements.width, 2 * harmonic_count(self.order)), stored_as)

        def fill(batch: slice) -> None:
            moments[batch] = tree.elements.moments(members[batch], spheres[batch], self.order, tree.backend)

        tree.backend.map(fill, chunks(tree.count, ELEMENTS_AT_ONCE))
        return moments.reshape(len(tree.members), tree.group_size, -1)

    def no_expansions(self) -> Expansions:
        backend = self.elements.backend
        coefficients = backend.xp.zeros((len(self._spheres), 1, 2 * harmonic_count(self.order)))
        return Expansions(self._spheres, coefficients, self.order, backend)

    def multipoles(self, x: Any) -> Expansions:
        """Return every cluster's multipole expansion, for the grouped strengths `x`."""
        multipoles = self.no_expansions()
        self._moments.add_product(x, multipoles.coefficients, is_transposed=True)
        for level in self._upward:
            level.add(multipoles, multipoles)
        return multipoles

    def add_field(self, local: Expansions, out: Any) -> None:
        """Hand the clusters' local expansions down to the leaves, and add their field to the grouped `out`."""
        for level in self._downward:
            level.add(local, local)
        self._moments.add_product(local.coefficients * self._energy_weights, out)


class FarField:
    """The field of `sources` at `targets`, through the pairs of clusters (target, source).

    The widest pairs take the trees' whole order, less `orders_left_out`. A narrower one takes as many orders as give
    the same power of its opening.
    """

    def __init__(
        self,
        targets: ExpandedTree,
        sources: ExpandedTree,
        pairs: np.ndarray,
        widest_opening: float,
        orders_left_out: int = 0,
    ) -> None:
        self._targets = targets
        self._sources = sources
        lowest = DIPOLE_ORDER + ORDERS_COMPARED
        shares = np.log(widest_opening) / np.log(openings(targets.elements, sources.elements, pairs))
        orders = lowest + np.ceil((targets.order - lowest) * shares).astype(int) - orders_left_out
        # Each entry keeps its own order. They are sorted by it, since a pack of them costs as much as its highest.
        entries = np.column_stack([pairs, orders])[np.lexsort((-orders, pairs[:, 0]))]
        self._translations = Translations(MULTIPOLE_TO_LOCAL, entries, targets.elements.backend)

    def add_product(self, x: Any, out: Any) -> None:
        local = self._targets.no_expansions()
        self._translations.add(self._sources.multipoles(x), local)
        self._targets.add_field(local, out)


def relative_error(targets: ExpandedTree, sources: ExpandedTree, pairs: np.ndarray, widest_opening: float) -> float:
    """Measure the error of a `FarField` on some trial strengths, from what its last two orders add.

    Uniform strengths add their errors up, and random ones have the largest high moments, so both are tried.
    """
    tree = sources.elements
    shape = tree.count, tree.elements.width
    uniform = [np.broadcast_to(direction, shape) for direction in np.eye(tree.elements.width)]
    random = np.random.default_rng(0).normal(size=shape)
    random /= np.linalg.norm(random, axis=1, keepdims=True)

    in_full = FarField(targets, sources, pairs, widest_opening)
    shortened = FarField(targets, sources, pairs, widest_opening, ORDERS_COMPARED)
    volumes = targets.elements.elements.volumes

    def field(far_field: FarField, strengths: np.ndarray) -> np.ndarray:
        out = targets.elements.zeros()
        far_field.add_product(tree.grouped(tree.backend.upload(strengths)), out)
        values = tree.backend.download(targets.elements.ungrouped(out))
        return values if volumes is None else values / volumes[:, None]

    magnitudes = []
    changes = []
    for strengths in (*uniform, random):
        values = field(in_full, strengths)
        magnitudes.append(np.abs(values).max())
        changes.append(np.abs(values - field(shortened, strengths)).max())
    # The next two orders would add less than these did, by the square of the opening.
    errors = widest_opening**ORDERS_COMPARED * np.array(changes)
    if volumes is not None:
        # A region can give itself a mean field as large as its M.
        return float(errors.max())
    # Random strengths make a weaker field than uniform ones, and keep their digits all the same.
    return float(max(errors.max() / max(magnitudes), errors[-1] / magnitudes[-1])) if magnitudes[-1] else 0.0
