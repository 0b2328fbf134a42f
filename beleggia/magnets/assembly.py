"""The parts of a set of magnets as charge distributions in one frame."""

from collections.abc import Sequence

import numpy as np

from ..backends.formulas import H_FIELD
from ..bodies.group import BodyGroup
from ..geometry.frame import Frame
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.distribution import Distribution
from ..sources.flat_faces import FlatFaces
from ..sources.interface import Surfaces
from ..tools.caching import cached_property
from .parts.part import Part


class Assembly:
    """`group` has the geometry, and this adds the jump of M across each of its surfaces."""

    def __init__(self, parts: Sequence[Part], frame: Frame | None = None) -> None:
        self.parts = parts
        self.group = BodyGroup(parts, frame)
        self.frame = self.group.frame

    def _M_of_regions(self) -> np.ndarray:
        """Return M as one row for each region, and a last row of zeros for the air."""
        return np.vstack([*(part.M.reshape(-1, 3) for part in self.parts), np.zeros(3)])

    @cached_property
    def flat(self) -> Distribution[FlatFaces] | None:
        faces, sources = self.group.faces, self.group.flat
        if faces is None or sources is None:
            return None
        M = self._M_of_regions()
        return Distribution(sources, M[faces.behind] - M[faces.in_front])

    @cached_property
    def curved(self) -> Distribution[CurvedSurfaces] | None:
        sources = self.group.curved
        return None if sources is None else Distribution(sources, self._M_of_regions()[self.group.curved_regions])

    @property
    def distributions(self) -> list[Distribution[Surfaces]]:
        """The flat and the curved one, as far as there are any."""
        return [distribution for distribution in (self.flat, self.curved) if distribution is not None]

    @property
    def charged(self) -> list[Distribution[Surfaces]]:
        """The distributions that make any H. One with only currents, M × n, is left out, though it has an A."""
        return [distribution for distribution in self.distributions if distribution.largest_densities(H_FIELD).any()]
