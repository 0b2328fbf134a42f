"""Sums in which the points of each target see only the bodies on its own list."""

import numpy as np

from ..backends.formulas import Quantity
from ..backends.layouts import GROUP_SIZE
from ..backends.offsets import as_offsets
from ..backends.protocol import Backend
from ..sources.interface import Poles
from ..tools.arrays import expand_runs, offsets_of


class ListedSum:
    """Target `targets[i]`, of `count` in ascending order, sees the items whose owner is `sources[i]`."""

    def __init__(
        self, poles: Poles, quantity: Quantity, engine: Backend, targets: np.ndarray, sources: np.ndarray, count: int
    ) -> None:
        self.engine, self.formula = engine, poles.formula(quantity)
        seen, place = np.unique(sources, return_inverse=True)
        first, last = (np.searchsorted(poles.owners, seen, side) for side in ("left", "right"))
        body, position = expand_runs(last - first)
        self.numbers, offsets = poles.giving(quantity).rows(engine, first[body] + position, poles.owners)
        cuts, has_items = offsets[offsets_of(last - first)], (last > first)[place]
        self.ranges = as_offsets(np.column_stack([cuts[:-1], cuts[1:]])[place[has_items]])
        self.lists = np.searchsorted(targets[has_items], np.arange(count + 1))

    def __call__(self, targets: np.ndarray, points: np.ndarray) -> np.ndarray:
        """At (rows, nodes, 3) points, each row of one target: (rows, nodes, width)."""
        engine, (rows, nodes, _) = self.engine, points.shape
        padded = np.pad(points, ((0, 0), (0, -nodes % GROUP_SIZE), (0, 0)), "edge")
        bounds = np.repeat(
            np.column_stack([self.lists[targets], self.lists[targets + 1]]), padded.shape[1] // GROUP_SIZE, 0
        )
        out = engine.xp.zeros((self.formula.width, padded.size // 3))
        if len(self.ranges):
            engine.add_listed(
                self.formula, self.numbers, bounds, self.ranges, engine.upload(padded.reshape(-1, 3)), out
            )
        return engine.download(out).T.reshape(rows, -1, len(out))[:, :nodes]
