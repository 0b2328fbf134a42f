"""Sources together with strengths that stay fixed."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ..backends.formulas import Quantity
from .interface import Sources, Strengths

Kind = TypeVar("Kind", bound=Sources, covariant=True)


@dataclass(frozen=True, eq=False)
class Distribution(Generic[Kind]):
    """A distribution of charges or currents. Tables and expansions are cached for as long as this object lives."""

    sources: Kind
    strengths: Strengths = None
    _densities: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def largest_densities(self, quantity: Quantity) -> np.ndarray:
        """Return the largest magnitude of any of the quantity's densities on each item."""
        if quantity.channels not in self._densities:
            self._densities[quantity.channels] = self.sources.largest_densities(quantity, self.strengths)
        return self._densities[quantity.channels]

    def charges(self, quantity: Quantity) -> np.ndarray:
        """Return a bound on each item's charge over 4π, all taken as positive."""
        return self.largest_densities(quantity) * self.sources.unit_charges

    def term_sizes(self, quantity: Quantity) -> np.ndarray:
        """Return the size of the terms in each item's potential."""
        return self.largest_densities(quantity) * self.sources.unit_term_sizes
