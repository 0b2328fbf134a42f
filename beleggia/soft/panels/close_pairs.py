"""The pairs of a target and a panel for which the panel's nodes are too few, and their integrals.

From afar, an integral over a panel is the sum over its nodes. At a distance d, that sum errs by about

    (the solid angle over 4π) × Σ exp(-(2 n - 1) arcsinh(d / half the panel's length)),

summed over the panel's two parameters with their n nodes: a Gauss rule converges with the size of the largest ellipse
about its interval that keeps clear of the singularity (Bernstein's). A pair is *close* if this error is too large.

Close pairs are found through a tree of boxes. A back end's kernel then integrates over each such panel, on intervals
that shrink toward the target (numerics/graded_maps.py). That gives a weight for each of the panel's nodes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ...backends.formulas import PANEL_FIELDS, PANEL_SOLID_ANGLES
from ...backends.layouts import INTERVALS_AT_ONCE
from ...backends.protocol import Backend
from ...geometry.box_tree import BoxTree, overlapping, spatial_order
from ...numerics.quadrature import gauss, lagrange_series
from ...tools.arrays import chunks, length
from ...tools.caching import cached_property
from .panels import Panels, grouped_by

Value = TypeVar("Value")

# An error in the solid angle above this would unsettle the equation, however little the potential varies.
MOST_SOLID_ANGLE_ERROR = 3e-3
# Grading thins the nodes out at a panel's far end, so it counts as longer by this power of its stretch. A power of 1
# would hold for a target at that end, and 0 would ignore the grading.
STRETCH_POWER = 0.6
# Added to a cubed distance, this avoids 0 / 0 for a target on the panel.
TINY_CUBE = 1e-100
# A panel's reach is sought at these multiples of its half length. The margin takes it to the next of them.
TRIED_DISTANCES = 2.0 ** np.arange(-4, 8, 0.25)
REACH_MARGIN = 1.2
# A target within this share of `surface_tol` of a flat panel's plane sees no solid angle. The sums over nodes give zero
# within all of `surface_tol`, so they surely agree.
IN_PLANE_SHARE = 1 / 4

# Each interval gets the long Gauss rule, or the short one if the panels' orders and the error are within these limits.
LONG_RULE_NODES = 8
SHORT_RULE_NODES = 4
SHORT_RULE_HIGHEST_ORDER = 3
SHORT_RULE_LEAST_ERROR = 1e-9
# The ellipse's estimate is relative to an interval's integral, which is a small part of the full solid angle. So it may
# exceed the error per pair by these factors. Larger ones give fewer intervals and less accuracy.
LONG_RULE_ALLOWANCE = 10
SHORT_RULE_ALLOWANCE = 300
# An interval's length over its distance stays within these limits. The first bounds the cost, and the second the error.
WIDEST_INTERVAL_LIMITS = (0.7, 2.5)

# One call of the kernel returns at most this many numbers, which is 8 MB.
WEIGHTS_AT_ONCE = 2**20
# The targets are shared among threads in about this many tasks, unless those would be too small to be worth a call.
TASKS = 16
LEAST_TARGETS_PER_TASK = 256


class _ErrorModel(NamedTuple):
    """What the estimate of the error needs to know of each panel."""

    areas_over_4pi: np.ndarray
    half_lengths: np.ndarray  # (panels, 2), lengthened for the grading
    exponents: np.ndarray  # (panels, 2)


class _IntervalRule(NamedTuple):
    node_count: int
    table: np.ndarray  # for the kernel: the nodes, their weights, and an interval's greatest length over its distance


class CloseWeights(NamedTuple):
    """The integrals for n pairs whose panels have k nodes each."""

    targets: np.ndarray  # (n,)
    nodes: np.ndarray  # (n, k)
    weights: np.ndarray  # (n, 1, k) for the solid angle, or (n, 3, k) for the field


@dataclass(frozen=True, eq=False)
class ClosePairs:
    """The close pairs for the solid angle over 4π, or with `field` for the kernel (target - point) / 4πR³."""

    panels: Panels
    error_per_pair: float  # about the most that a pair may err by if it is left to the nodes
    thickness: float  # the distance over which the potential may vary by its full range
    surface_tol: float
    field: bool = False

    def visit(
        self, points: np.ndarray, backend: Backend, use: Callable[[np.ndarray, np.ndarray, np.ndarray], Value]
    ) -> list[Value]:
        """Call `use` with the three arrays of `CloseWeights` for each batch of close pairs, and return its results.

        The weights multiply the values on the nodes, or for the field their current elements. `use` is called from
        several threads, but no two of them share a target.
        """
        order = spatial_order(points)
        # The tree is built here, and not by every thread at once.
        tree = self._tree

        def task(part: slice) -> list[Value]:
            indices = order[part]
            targets = points[indices]
            batches = self._integrals(targets, self._pairs(targets, tree), backend)
            return [use(indices[batch.targets], batch.nodes, batch.weights) for batch in batches]

        # Every target has several pairs, so a task takes only a part of the points that suit the back end.
        task_size = np.clip(len(points) // TASKS, LEAST_TARGETS_PER_TASK, backend.points_at_once // 4)
        return [value for values in backend.map(task, chunks(len(points), task_size)) for value in values]

    @cached_property
    def _error_model(self) -> _ErrorModel:
        panels = self.panels
        return _ErrorModel(
            areas_over_4pi=np.bincount(panels.panel_of, length(panels.areas)) / (4 * np.pi),
            half_lengths=panels.sides * panels.stretches**STRETCH_POWER / 2,
            # Even a single node integrates a linear function exactly, and so errs only in the second order.
            exponents=np.maximum(2.0 * panels.orders - 1, 2),
        )

    def _is_close(self, panel: np.ndarray | slice, distances: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """Judge targets at these distances from their panels, and at most these heights over the panels' planes."""
        model = self._error_model
        half_lengths = model.half_lengths[panel]
        solid_angles = np.minimum(heights * model.areas_over_4pi[panel] / (distances**3 + TINY_CUBE), 1)
        relative_errors = np.exp(-model.exponents[panel] * np.arcsinh(distances[:, None] / half_lengths))
        errors = solid_angles * (relative_errors[:, 0] + relative_errors[:, 1])
        # In the equation, a solid angle multiplies only the difference of the potential between target and panel.
        extents = distances + half_lengths[:, 0] + half_lengths[:, 1]
        variations = 1 if self.field else np.minimum(extents / self.thickness, 1)
        return (errors * variations > self.error_per_pair) | (errors > MOST_SOLID_ANGLE_ERROR)

    @cached_property
    def _tree(self) -> BoxTree:
        """A box about each panel, along the coordinate axes, that holds every target that may be close to it."""
        sizes = self._error_model.half_lengths.max(axis=1)
        reaches = TRIED_DISTANCES[0] * sizes
        for multiple in TRIED_DISTANCES:
            is_close = self._is_close(slice(None), multiple * sizes, multiple * sizes)
            if not is_close.any():
                break
            reaches[is_close] = REACH_MARGIN * multiple * sizes[is_close]
        boxes = self.panels.boxes
        extents = (boxes.half_sides[:, None] @ np.abs(boxes.axes))[:, 0] + reaches[:, None]
        return BoxTree(boxes.centres - extents, boxes.centres + extents)

    def _pairs(self, points: np.ndarray, tree: BoxTree) -> np.ndarray:
        """Return the target and the panel of each close pair, (pairs, 2)."""
        boxes = self.panels.boxes
        pairs = [np.zeros((0, 2), int)]
        for target, panel in overlapping(BoxTree(points, points), tree):
            in_box_axes = np.abs(np.einsum("nij,nj->ni", boxes.axes[panel], points[target] - boxes.centres[panel]))
            distances = length(np.maximum(in_box_axes - boxes.half_sides[panel], 0))
            heights = distances + self.surface_tol
            if not self.field:
                # A flat panel's solid angle goes as the height over its plane, which may be far below the distance.
                over_plane = np.where(in_box_axes[:, 2] > IN_PLANE_SHARE * self.surface_tol, in_box_axes[:, 2], 0)
                heights = np.where(self.panels.is_flat[panel], over_plane, heights)
            is_close = self._is_close(panel, distances, heights)
            pairs.append(np.column_stack([target[is_close], panel[is_close]]))
        return np.concatenate(pairs)

    @cached_property
    def _rule(self) -> _IntervalRule:
        has_low_orders = self.panels.orders.max() <= SHORT_RULE_HIGHEST_ORDER
        is_short = has_low_orders and self.error_per_pair > SHORT_RULE_LEAST_ERROR
        node_count = SHORT_RULE_NODES if is_short else LONG_RULE_NODES
        relative_error = self.error_per_pair * (SHORT_RULE_ALLOWANCE if is_short else LONG_RULE_ALLOWANCE)
        # This solves relative_error = exp(-2 node_count arcsinh(2 / widest)).
        widest = 2 / np.sinh(-np.log(relative_error) / (2 * node_count))
        return _IntervalRule(node_count, np.append(gauss(node_count), np.clip(widest, *WIDEST_INTERVAL_LIMITS)))

    @property
    def _components(self) -> int:
        return 3 if self.field else 1

    def _integrals(self, points: np.ndarray, pairs: np.ndarray, backend: Backend) -> Iterator[CloseWeights]:
        for (order_x, order_y), members in grouped_by(self.panels.orders[pairs[:, 1]]):
            for part in chunks(len(members), WEIGHTS_AT_ONCE // (self._components * order_x * order_y)):
                batch = pairs[members[part]]
                weights = _node_weights(self._legendre_moments(points, batch, order_x, order_y, backend))
                if self.field:
                    # A current element holds its node's Gauss weight already.
                    weights = weights / np.outer(gauss(order_x)[1], gauss(order_y)[1])
                nodes = self.panels.nodes_of(batch[:, 1]).reshape(len(batch), -1)
                yield CloseWeights(batch[:, 0], nodes, weights.reshape(len(batch), self._components, -1))

    def _legendre_moments(
        self, points: np.ndarray, pairs: np.ndarray, order_x: int, order_y: int, backend: Backend
    ) -> np.ndarray:
        """Return the integrals against P_k(x) P_l(y), as (pairs, components, k, l)."""
        kernel = PANEL_FIELDS if self.field else PANEL_SOLID_ANGLES
        rule = self._rule
        # The kernel's scratch holds the totals and one line's sums. For each node along y that it holds, it also has
        # two functions of t, their derivatives and the Legendre polynomials.
        scratch = self._components * (order_x + 1) * order_y + INTERVALS_AT_ONCE * rule.node_count * (4 + order_y)
        table = self.panels.rows.view(float)
        out = backend.xp.empty((len(pairs), self._components, order_x, order_y))
        backend.run(
            kernel, len(pairs), scratch, table, points, pairs, rule.table, rule.node_count, order_x, order_y, out
        )
        return backend.download(out)


def _node_weights(moments: np.ndarray) -> np.ndarray:
    """Turn integrals against Legendre polynomials (..., k, l) into those against the nodes' polynomials, (n, x, y)."""
    order_x, order_y = moments.shape[-2:]
    # Each step is one large product, which is much faster than a small one for each pair.
    along_y = (moments.reshape(-1, order_y) @ lagrange_series(order_y)).reshape(-1, order_x, order_y)
    return np.tensordot(along_y, lagrange_series(order_x), (1, 0)).swapaxes(1, 2)
