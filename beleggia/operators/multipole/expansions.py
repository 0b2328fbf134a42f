"""Multipole and local expansions about the spheres of a tree, and their translations.

numerics/solid_harmonics.py defines them. Lengths within an expansion are in units of its sphere's radius.
"""

from dataclasses import dataclass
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
from ...backends.offsets import as_offsets
from ...backends.protocol import Backend
from ...geometry.frame import EPSILON
from ...numerics.solid_harmonics import harmonic_count
from .derivative_maps import derivative_map
from .tree import Tree

# Below the lowest order nearly all pairs would be direct. Above the highest, splitting clusters is always cheaper.
LOWEST_ORDER = 6
HIGHEST_ORDER = 22
# A net charge below this many roundings of the cluster's charges is taken to be zero.
NET_CHARGE_ROUNDINGS = 16
# A table's row for an expansion starts with its sphere.
SPHERE_NUMBERS = 4


def order_for(tol: float) -> int:
    """Return the highest order that pays. A pair of clusters that needs more is split, so this sets only the speed.

    Typical pairs gain two thirds of a digit with each order, and the first three orders go into derivatives.
    """
    return int(np.clip(3 - 1.5 * np.log10(tol), LOWEST_ORDER, HIGHEST_ORDER))


@dataclass(frozen=True, eq=False)
class Expansions:
    """One expansion about each sphere. Both arrays are on the device."""

    spheres: Any  # (clusters, 4)
    coefficients: Any  # (clusters, channels, packed numbers)
    order: int
    backend: Backend

    @classmethod
    def zeros(cls, spheres: np.ndarray, channels: int, order: int, backend: Backend) -> "Expansions":
        coefficients = backend.xp.zeros((len(spheres), channels, 2 * harmonic_count(order)))
        return cls(backend.upload(spheres), coefficients, order, backend)

    @property
    def channels(self) -> int:
        return self.coefficients.shape[1]

    @property
    def nbytes(self) -> int:
        return self.coefficients.nbytes

    def add_translated(self, translation: Kernel, entries: np.ndarray, source: "Expansions") -> None:
        """Add other expansions, moved to these spheres; `entries` is as in `Translations`."""
        Translations(translation, entries, self.backend).add(source, self)

    def table_rows(
        self, clusters: np.ndarray, quantity: Quantity, is_local: bool, order: int
    ) -> tuple[Any, np.ndarray]:
        """Pack the clusters' expansions up to `order`, differentiated as the quantity needs, into a table.

        Return the table, and where each cluster starts in it.
        """
        channel_size = self.coefficients.shape[2]
        indices, weights = derivative_map(quantity.outputs, is_local, order, channel_size)
        numbers_per_row, terms_per_number = indices.shape
        row_size = SPHERE_NUMBERS + numbers_per_row
        table = self.backend.xp.empty(len(clusters) * row_size)
        self.backend.run(
            EXPANSION_ROWS,
            len(clusters),
            0,
            clusters,
            self.spheres,
            self.coefficients,
            self.channels * channel_size,
            indices,
            weights,
            numbers_per_row,
            terms_per_number,
            quantity.derivatives,
            table,
        )
        return table, row_size * np.arange(len(clusters))


class Translations:
    """A list of translations of one kind, which is kept on the device.

    `entries` has rows of (target cluster, source cluster, order), in runs of one target.
    """

    def __init__(self, kernel: Kernel, entries: np.ndarray, backend: Backend) -> None:
        self._kernel = kernel
        # A work item takes whole runs, so that no two threads add to one cluster.
        starts = np.flatnonzero(np.diff(entries[:, 0], prepend=-1))
        starts = starts[np.diff(starts // backend.entries_at_once, prepend=-1) > 0]
        self._item_bounds = backend.upload(as_offsets(np.append(starts, len(entries))))
        self._entries = backend.upload(as_offsets(entries))

    def add(self, source: Expansions, target: Expansions) -> None:
        """Move the expansions of `source`, and add them to those of `target`."""
        if not len(self._entries):
            return
        # The kernel holds two expansions in full form.
        scratch = 4 * (target.order + 1) ** 2 + 2
        target.backend.run(
            self._kernel,
            len(self._item_bounds) - 1,
            scratch,
            self._item_bounds,
            self._entries,
            source.spheres,
            source.coefficients,
            target.spheres,
            target.order,
            target.channels,
            target.coefficients,
        )


def upward_pass(tree: Tree, leaf_moments: Any, charges: np.ndarray, order: int, backend: Backend) -> Expansions:
    """Return the multipole expansions of all clusters, from those of the leaves. `charges` bounds each cluster's."""
    multipoles = Expansions.zeros(tree.spheres, leaf_moments.shape[1], order, backend)
    multipoles.coefficients[tree.leaves :] = leaf_moments
    for children in reversed(list(tree.levels())):
        entries = np.column_stack([children // 2, children, np.full(len(children), order)])
        multipoles.add_translated(MULTIPOLE_TO_MULTIPOLE, entries, multipoles)
    # A closed surface has no net charge, and far away its round-off would outweigh the dipole.
    radii = np.maximum(tree.spheres[:, 3], 1e-300)
    round_off = backend.upload(NET_CHARGE_ROUNDINGS * EPSILON * charges / radii)
    net_charges = multipoles.coefficients[:, :, 0]
    net_charges *= abs(net_charges) > round_off[:, None]
    return multipoles


class DownwardPass:
    """The plan by which multipole expansions become local ones, and are handed down a tree of targets.

    `orders` has the order of each target cluster's local expansion, or -1 if it gets none.
    """

    def __init__(self, targets: Tree, multipole_to_local: np.ndarray) -> None:
        self._spheres = targets.spheres
        self._multipole_to_local = multipole_to_local
        self._local_to_local = []
        self.orders = np.full(len(targets.spheres), -1)
        np.maximum.at(self.orders, multipole_to_local[:, 0], multipole_to_local[:, 2].astype(int))
        for level in targets.levels():
            children = level[self.orders[level // 2] >= 0]
            inherited = self.orders[children // 2]
            self._local_to_local.append(np.column_stack([children, children // 2, inherited]))
            self.orders[children] = np.maximum(self.orders[children], inherited)

    def __call__(self, multipoles: Expansions) -> Expansions:
        local = Expansions.zeros(self._spheres, multipoles.channels, multipoles.order, multipoles.backend)
        local.add_translated(MULTIPOLE_TO_LOCAL, self._multipole_to_local, multipoles)
        for entries in self._local_to_local:
            local.add_translated(LOCAL_TO_LOCAL, entries, local)
        return local
