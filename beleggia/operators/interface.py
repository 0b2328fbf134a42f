"""The request for an operator, and what every operator offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..backends.formulas import Quantity
from ..backends.protocol import Backend, PointGrid
from ..geometry.frame import EPSILON
from ..sources.interface import Sources, Strengths
from ..tools.arrays import is_device_array, length
from ..tools.caching import cached_property
from ..tools.progress import Advance, no_progress

# This many targets, and as many again of the nearest, show how large a field is.
SAMPLE_SIZE = 64
# The rounding error is estimated at only this many targets, since each costs a pass over all items.
ROUNDING_SAMPLES = 3
# The estimate counts one rounding of each term, and the true error can be this many times larger.
ROUNDING_MARGIN = 8


@dataclass(frozen=True)
class FourierOptions:
    """The variants of a grid's field that only the Fourier sum can give."""

    window: str | None = "kaiser"
    is_sharp: bool = True  # whether what the window removes near the surface is added back
    # If the grid is the cell of a periodic lattice: the body's volume, which gives the tensor's mean over that cell.
    periodic_volume: float | None = None

    def __post_init__(self) -> None:
        assert self.window == "kaiser" or not self.is_sharp, "the near-surface term undoes Kaiser's window only"

    @property
    def is_periodic(self) -> bool:
        return self.periodic_volume is not None

    @property
    def needs_fourier(self) -> bool:
        return not self.is_sharp or self.is_periodic


@dataclass(frozen=True, eq=False)
class Request:
    """What an operator is planned for. Lengths are local, and the targets are points (n, 3) or a `PointGrid`.

    Each value is estimated, not proved, to err by at most `allowed_error`, as long as no item's densities exceed its
    `largest_densities`. That is one number or one for each item, and not all 0. The caller must choose it to cover all
    strengths that will be applied; nothing checks it. The largest jump of M always does, and the default suits only a
    quantity without strengths. `tol` is about the relative accuracy that this amounts to. It chooses the order of
    expansions, and so affects only the speed.
    """

    sources: Sources
    targets: Any
    quantity: Quantity
    backend: Backend
    allowed_error: float
    tol: float
    largest_densities: np.ndarray | float = 1.0
    dtype: np.dtype = np.dtype(np.float64)  # noqa: RUF009
    on_device: bool = False  # whether the result stays on the GPU
    is_reused: bool = False  # whether the operator will be applied again, so that its lists are worth their memory
    expected_targets: float = 0  # of all the operators that will share one `prepare`, if that is more than these
    fourier: FourierOptions = FourierOptions()

    @property
    def is_on_grid(self) -> bool:
        return isinstance(self.targets, PointGrid)

    @cached_property
    def direct_sum_is_noisy(self) -> bool:
        """Whether the round-off of the direct sum would exceed the allowed error.

        Far from a body the faces' terms nearly cancel, so that error follows the size of the terms, not of their sum.
        That size falls only as a low power of the distance, so a few targets stand for all, and not the nearest.
        """
        sources = self.sources
        if self.allowed_error == np.inf or not len(self.targets) or is_device_array(self.targets):
            return False
        sample = sample_of(self.targets, sources.bounds.mean(axis=0)) if self.is_on_grid else self.targets
        term_sizes = self.largest_densities * sources.unit_term_sizes
        if not term_sizes.any():
            return False
        for point in sample[:: 1 + len(sample) // ROUNDING_SAMPLES]:
            distances = length(sources.spheres[:, :3] - point) + sources.spheres[:, 3]
            rounding_error = EPSILON * term_sizes @ distances**-self.quantity.derivatives
            if ROUNDING_MARGIN * rounding_error > self.allowed_error:
                return True
        return False


class Operator(ABC):
    """A planned linear map from strengths to values, (quantity's width, targets).

    It is applied in two steps. `prepare` does the work that depends on the strengths but not on the targets, such as
    the multipole expansions. Operators on the same sources whose `preparation` is equal can share its result.
    """

    method: ClassVar[str]  # its name in the public interface

    def apply(self, strengths: Strengths = None, advance: Advance = no_progress) -> Any:
        return self.evaluate(self.prepare(strengths), advance)

    @property
    def preparation(self) -> Hashable:
        """What the result of `prepare` depends on besides the sources and strengths; None if not worth keeping."""
        return None

    def prepare(self, strengths: Strengths) -> Any:
        return strengths

    @abstractmethod
    def evaluate(self, prepared: Any, advance: Advance = no_progress) -> Any: ...

    @abstractmethod
    def needed_bytes(self) -> float:
        """Return the most memory that `apply` holds at once on the back end's device."""


def sample_of(targets: Any, centre: np.ndarray) -> np.ndarray:
    """Return a few of the targets: some spread among all, and some of the nearest to `centre`."""
    if isinstance(targets, PointGrid):
        drawn = np.random.default_rng(0).integers(targets.shape, size=(2 * SAMPLE_SIZE, 3))
        nearest = np.round((centre - targets.centre) / targets.step - targets.shift)
        return targets.place(np.vstack([drawn, np.clip(nearest, 0, np.array(targets.shape) - 1)]))
    if len(targets) <= 2 * SAMPLE_SIZE:
        return targets
    # A search among all of a million points would take longer than the sum at the sample.
    searched = targets[:: 1 + len(targets) // 2**16]
    nearest = np.argpartition(length(searched - centre), SAMPLE_SIZE)[:SAMPLE_SIZE]
    return np.vstack([searched[:: len(searched) // SAMPLE_SIZE], searched[nearest]])
