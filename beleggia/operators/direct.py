"""The direct sum: the closed form of every item at every target. It is exact to round-off.

Far from one body the terms of its surface, which fall as 1/r, cancel to a field that falls as 1/r³. For the tensor, a
cloud of dipoles on a cubature of its volume takes over there, in which nothing cancels. H has no cloud, so `plan` gives
such targets to the multipole sum.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends import tables
from ..backends.protocol import Table
from ..numerics.quadrature import CUBATURE_ACCURACY, interpolation_order, tensor_nodes
from ..sources.interface import Interior, Strengths
from ..tools.caching import cached_property
from ..tools.progress import Advance, no_progress
from .interface import Operator, Request

# The surface's terms may be this many times their sum before the cloud takes over. That leaves 11 and 4 digits.
MOST_CANCELLATION = {"float64": 1e5, "float32": 1e3}
# A cloud needs more dipoles the closer it is used. Beyond this many, it starts farther out, by steps of this factor.
MOST_DIPOLES = 20_000
DISTANCE_STEP = 1.3
# No row of a table is longer than this many numbers.
MOST_NUMBERS_PER_TERM = 24


def has_cloud(request: Request) -> bool:
    """Return whether the direct sum keeps its digits at any distance."""
    return request.quantity.cloud is not None and request.sources.interior is not None


@dataclass(frozen=True, eq=False)
class DirectSum(Operator):
    """There is nothing to plan but where the cloud begins. Each application packs a table, and sums all of it."""

    request: Request

    method = "direct"

    @cached_property
    def _cloud_distance(self) -> float | None:
        """The distance from the body's box beyond which the cloud is used; None if no target may lie so far."""
        interior, targets = self.request.sources.interior, self.request.targets
        if not has_cloud(self.request) or interior is None or not interior.term_size or not len(targets):
            return None
        extent = float(abs(targets.bounds if self.request.is_on_grid else targets).max())
        farthest = interior.box.distance(tensor_nodes([np.array([-extent, extent])] * 3)).max()
        distance = _where_terms_cancel(interior, self.request.dtype)
        if farthest <= distance:
            return None
        while interpolation_order(interior.box.half, distance, CUBATURE_ACCURACY).prod() > MOST_DIPOLES:
            distance *= DISTANCE_STEP
        return distance if farthest > distance else None

    @property
    def preparation(self) -> Hashable:
        return self.method, self.request.quantity, self._cloud_distance

    def prepare(self, strengths: Strengths) -> list[Table]:
        sources, quantity, backend = self.request.sources, self.request.quantity, self.request.backend
        if self._cloud_distance is None:
            return [sources.table(backend, quantity, quantity.signed(strengths))]
        # Only the tensor and its potentials have a cloud, and they take no strengths.
        assert sources.interior and quantity.cloud and strengths is None
        # With this head, each of the two formulas leaves the other's targets alone.
        head = tables.field_head(sources.interior.box, self._cloud_distance)
        nodes, volumes = sources.interior.cubature(self._cloud_distance)
        return [sources.table(backend, quantity, None, head), tables.cloud_table(quantity.cloud, head, nodes, volumes)]

    def evaluate(self, prepared: list[Table], advance: Advance = no_progress) -> Any:
        request = self.request
        return request.backend.evaluate(prepared, request.targets, request.dtype, request.on_device, advance)

    def needed_bytes(self) -> float:
        request = self.request
        numbers = MOST_NUMBERS_PER_TERM * int(request.sources.costs.sum())
        width = request.quantity.width
        return request.backend.evaluation_bytes(numbers, width, len(request.targets), request.dtype, request.on_device)


def _where_terms_cancel(interior: Interior, dtype: np.dtype) -> float:
    """Return the distance r at which term_size / r is `MOST_CANCELLATION` times volume / r³."""
    distance = np.sqrt(MOST_CANCELLATION[dtype.name] * interior.volume / interior.term_size)
    return max(float(distance), interior.box.radius / 2)
