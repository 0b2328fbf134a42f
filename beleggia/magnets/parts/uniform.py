"""Bodies that each have one magnetization."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...backends.protocol import Backend
from ...bodies.body import Body
from ...bodies.body_list import USER_FRAME, BodyList
from ...integrals.many_bodies import mean_tensors
from ...io.npz import bodies_from, bodies_state
from ...numerics.estimate import Estimate
from ...tools import arguments
from ...tools.arrays import frozen
from .part import Arrays, Part


class UniformBodies(BodyList, Part):
    kind = "bodies"

    def __init__(self, bodies: Sequence[Body], M: np.ndarray) -> None:
        super().__init__(bodies)
        self.M = frozen(M)

    def region_centres(self) -> np.ndarray:
        return self.centroids(USER_FRAME)

    def mean_H_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        # An error in every entry of N changes a component of H by at most this much.
        gains = np.abs(self.M).sum(axis=1)
        N = mean_tensors(self.bodies, backend, allowed_error / np.maximum(gains, 1e-300))
        return Estimate(-np.einsum("nij,nj->ni", N.value, self.M), gains * N.error, gains * N.rounding)

    def moved(self, rotation: np.ndarray | None, shift: np.ndarray) -> Self:
        if rotation is None:
            return type(self)(tuple(body.translated(shift) for body in self.bodies), self.M)
        return type(self)(tuple(body.rotated(rotation).translated(shift) for body in self.bodies), self.M @ rotation.T)

    def state(self) -> Arrays:
        return {"M": self.M, **bodies_state(self.bodies)}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        bodies = bodies_from(state)
        return cls(bodies, arguments.vectors("M", state["M"]).reshape(len(bodies), 3))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bodies, self.M)
