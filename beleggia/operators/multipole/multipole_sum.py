"""The field of many poles at many points, in time proportional to their sum."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from ...backends.formulas import EXPANSIONS, Formula, Quantity
from ...backends.protocol import Backend
from ...tools.arrays import offsets_of
from ...tools.caching import bytes_of
from ...tools.progress import Advance, no_progress
from .expansions import Multipoles
from .tree import Targets, Tree

# What one pair of nodes may add to the error, over what is allowed for all.
PAIR_SHARE = 0.12
# How many levels above the leaves the inner series end, for one density of poles and for more.
INNER_LEVELS = (2, 3)


class Sources(Protocol):
    """What the sum needs of `Poles`."""

    is_dipolar: ClassVar[bool]

    def __len__(self) -> int: ...

    @property
    def spheres(self) -> np.ndarray: ...

    @property
    def charges(self) -> np.ndarray: ...

    def formula(self, quantity: Quantity) -> Formula: ...

    def rows(self, engine: Backend, chosen: np.ndarray, clusters: np.ndarray) -> tuple[Any, np.ndarray]: ...

    def moments(
        self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int
    ) -> Any: ...


def in_pieces(
    work: Callable[[Targets], np.ndarray], points: np.ndarray, width: int, engine: Backend, advance: Advance
) -> np.ndarray:
    """`work` on compact pieces of the points, each in a tree of its own."""
    if len(points) <= engine.points_at_once:
        targets = Targets(points, engine)
        return targets.restored(work(targets))
    result, pieces = np.empty((width, len(points))), Tree.of_points(points, engine.points_at_once, engine)

    def piece(own: np.ndarray) -> None:
        targets = Targets(points[own], engine)
        result[:, own] = targets.restored(work(targets))

    engine.map(piece, [own for own in np.split(pieces.order, pieces.bounds[1:-1]) if len(own)], advance)
    return result


def distinct(nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that occur, and each one's place among those."""
    occurs = np.zeros(count, bool)
    occurs[nodes] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[nodes]


class FastSum:
    """Of all the poles, or of the items `members`. `leaf` items share a leaf, and are summed directly together."""

    def __init__(
        self,
        poles: Sources,
        quantity: Quantity,
        engine: Backend,
        order: int,
        leaf: int,
        members: np.ndarray | None = None,
    ) -> None:
        self.poles, self.quantity, self.engine = poles, quantity, engine
        self.members = np.arange(len(poles)) if members is None else members
        self.tree = tree = Tree.of(poles.spheres[self.members], leaf, engine)
        leaves = poles.moments(engine, self.members[tree.order], tree.bounds, tree.spheres[tree.leaves :], order)
        self.outer = Multipoles(tree, leaves, poles.charges[self.members], order, engine)
        self.clusters = np.full(len(poles), -1, np.int32)
        self.clusters[self.members] = tree.leaf_of

    @property
    def nbytes(self) -> int:
        tree = self.tree
        return bytes_of([self.members, self.clusters, tree.order, tree.spheres, self.outer.coefficients])

    def __call__(self, points: np.ndarray, allowed: float, advance: Advance = no_progress) -> np.ndarray:
        """(width, points), each within `allowed`."""
        return in_pieces(lambda targets: self._at(targets, allowed), points, self.quantity.width, self.engine, advance)

    def _at(self, targets: Targets, allowed: float) -> np.ndarray:
        engine, quantity, outer, derivatives = self.engine, self.quantity, self.outer, self.quantity.derivatives
        ours = targets.tree.spheres, targets.tree.bounds[:-1], targets.points
        steepness = derivatives + self.poles.is_dipolar
        accuracy = PAIR_SHARE * allowed, outer.order, steepness, 1 + steepness
        # For few points, a source's own series is cheaper than carrying it across.
        levels = min(INNER_LEVELS[quantity.channels > 1], targets.tree.leaves.bit_length())
        inner_nodes = len(targets.tree.spheres) >> levels
        across, beside, near = engine.loops.pair_nodes(
            *ours, self.tree.spheres, outer.strengths, *accuracy, inner_nodes
        )
        points, out = engine.upload(targets.points), engine.xp.zeros((quantity.width, len(targets.points)))

        def add(formula: Formula, numbers: Any, entries: np.ndarray, first: np.ndarray, last: np.ndarray) -> None:
            engine.add_listed(formula, numbers, targets.lists(entries), np.column_stack([first, last]), points, out)

        if len(across):
            inner, orders = outer.seen_from(targets.tree.without(levels), across)
            groups = targets.nodes[orders[targets.nodes >> levels] >= 0]
            nodes, place = distinct(groups >> levels, inner_nodes)
            numbers, first = inner.rows(nodes, quantity, True, int(orders.max()))
            last = first + orders[nodes] - derivatives
            add(EXPANSIONS[True, quantity.width], numbers, groups[:, None], first[place], last[place])
        if len(beside):
            nodes, place = distinct(beside[:, 1], len(self.tree.spheres))
            numbers, first = outer.rows(nodes, quantity, False, int(beside[:, 2].max()))
            add(
                EXPANSIONS[False, quantity.width],
                numbers,
                beside,
                first[place],
                first[place] + beside[:, 2] + derivatives,
            )
        if len(near):
            leaves, place = distinct(near[:, 1] - self.tree.leaves, self.tree.leaves)
            chosen, counts = self.tree.members(leaves)
            numbers, offsets = self.poles.rows(engine, self.members[chosen], self.clusters)
            cuts = offsets[offsets_of(counts)]
            add(self.poles.formula(quantity), numbers, near, cuts[place], cuts[place + 1])
        return engine.download(out)
