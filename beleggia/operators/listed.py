"""A direct sum in which the points of each target see only the bodies on that target's own list."""

from typing import NamedTuple

import numpy as np

from ..backends.formulas import Quantity
from ..backends.layouts import GROUP_SIZE
from ..backends.offsets import as_offsets
from ..backends.protocol import Backend
from ..sources.distribution import Distribution
from ..sources.interface import Surfaces
from ..tools.arrays import expand_runs, offsets_of


class Pairs(NamedTuple):
    """Target `targets[i]` sees the body `bodies[i]`. Targets are numbered from 0, and are in ascending order."""

    targets: np.ndarray
    bodies: np.ndarray

    def where(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(self.targets[chosen], self.bodies[chosen])


def items_of(surfaces: Surfaces, bodies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the items of the given bodies, body after body, and how many each has."""
    first = np.searchsorted(surfaces.owners, bodies, "left")
    counts = np.searchsorted(surfaces.owners, bodies, "right") - first
    body, position = expand_runs(counts)
    return first[body] + position, counts


class ListedSum:
    """The bodies that occur in `pairs` are packed into one table, and each target lists its ranges of that."""

    def __init__(
        self, distribution: Distribution[Surfaces], quantity: Quantity, backend: Backend, pairs: Pairs
    ) -> None:
        surfaces = distribution.sources
        self._backend = backend
        self._formula = surfaces.formula(quantity)

        bodies, body_of_pair = np.unique(pairs.bodies, return_inverse=True)
        items, counts = items_of(surfaces, bodies)
        item_rows = surfaces.item_rows(quantity, quantity.signed(distribution.strengths))
        self._table, item_offsets = surfaces.table_rows(backend, item_rows, items, surfaces.owners)

        body_offsets = item_offsets[offsets_of(counts)]
        body_ranges = np.column_stack([body_offsets[:-1], body_offsets[1:]])
        # A flat body has no items among the curved surfaces, and a curved one none among the flat.
        has_items = counts[body_of_pair] > 0
        self._ranges = as_offsets(body_ranges[body_of_pair[has_items]])
        self._target_of_range = pairs.targets[has_items]

    def __call__(self, targets: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the values (rows, nodes, width) at points (rows, nodes, 3). Each row belongs to one of `targets`."""
        backend = self._backend
        rows, nodes, _ = points.shape
        # The kernels take points in groups that share a list, so each row is filled up to whole groups.
        padded = np.pad(points, ((0, 0), (0, -nodes % GROUP_SIZE), (0, 0)), "edge")
        lists = np.searchsorted(self._target_of_range, np.column_stack([targets, targets + 1]))
        lists = np.repeat(lists, padded.shape[1] // GROUP_SIZE, axis=0)
        values = backend.xp.zeros((self._formula.width, padded.size // 3))
        if len(self._ranges):
            on_device = backend.upload(padded.reshape(-1, 3))
            backend.add_listed(self._formula, self._table, lists, self._ranges, on_device, values)
        return backend.download(values).T.reshape(rows, -1, self._formula.width)[:, :nodes]
