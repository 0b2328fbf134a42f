"""What every part of a set of magnets offers."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from ...backends.protocol import Backend
from ...bodies.group import Member
from ...numerics.estimate import Estimate
from ...tools.arrays import frozen

Arrays = dict[str, np.ndarray]


class Part(Member):
    """Geometry with a magnetization for each of its regions, which are its bodies or its cells.

    `M` has a row for each region, whatever the shape of its leading axes. Lengths are the user's.
    """

    kind: ClassVar[str]  # its name in a stored file
    M: np.ndarray

    def __post_init__(self) -> None:
        frozen(self.M)

    @abstractmethod
    def mean_H_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        """Return the mean of H in each region from its own body alone, (regions, 3). A set of cells is one body."""

    def energy_alone(self, backend: Backend, allowed_error: float) -> Estimate:
        """Return the energy over µ0 that each of its bodies would have alone, added up: -Σ V M·<H> / 2."""
        moments = self.M.reshape(-1, 3) * self.volumes[:, None]
        # A unit error in a region's H changes the energy by at most this much.
        gains = np.abs(moments).sum(axis=1) / 2
        H = self.mean_H_alone(backend, allowed_error / max(float(gains.sum()), 1e-300))
        return Estimate(-float((moments * H.value).sum()) / 2, np.sum(gains * H.error), np.sum(gains * H.rounding))

    @abstractmethod
    def region_centres(self) -> np.ndarray:
        """Return the centroid of each region."""

    @abstractmethod
    def moved(self, rotation: np.ndarray | None, shift: np.ndarray) -> Self:
        """Return a copy that is turned about the origin, with its magnetization, and then shifted."""

    @abstractmethod
    def state(self) -> Arrays:
        """Return the arrays that a stored file keeps, and from which `from_state` rebuilds the part."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: Arrays) -> Self: ...
