"""The size of the mean field and of the energy of tetrahedra, from H at the centroids of a few of them.

A relative `tol` needs that size first, and on a mesh even a rough pass over all cells is dear. If the size from here
is too large, the search for the accuracy notices it and repeats its pass, so only time is at stake.
"""

from typing import NamedTuple

import numpy as np

from ..backends.formulas import H_FIELD
from ..backends.protocol import Backend
from ..operators.source_field import SourceField
from ..tools.arrays import dot
from ..tools.tolerances import LOOSEST_FIELD_TOL
from .assembly import Assembly
from .parts.tetrahedra import Tetrahedra

# So many cells give the energy of a vortex to about a tenth, and cost a hundredth of the integral.
SAMPLED_CELLS = 400
# The sampled energy is lowered by so many of its standard errors.
STANDARD_ERRORS = 2
# A cell's mean field, and with it its energy, is at least about this share of that from the field at its centroid.
MEAN_OVER_CENTROID = 0.8


class Sizes(NamedTuple):
    """Each is zero if it is not known. The energy is over µ0."""

    least_H: float = 0.0
    least_energy: float = 0.0


def sample_cells(assembly: Assembly, backend: Backend) -> Sizes:
    """Sample the regions with a chance in proportion to their volume, if there are tetrahedra among them."""
    if not any(isinstance(part, Tetrahedra) for part in assembly.parts) or not assembly.charged:
        return Sizes()
    volumes = np.concatenate([part.volumes for part in assembly.parts])
    drawn = np.random.default_rng(0).choice(len(volumes), SAMPLED_CELLS, p=volumes / volumes.sum())
    centres = np.concatenate([part.region_centres() for part in assembly.parts])[drawn]
    M = np.concatenate([part.M.reshape(-1, 3) for part in assembly.parts])[drawn]
    H = SourceField(assembly.charged, H_FIELD, backend, LOOSEST_FIELD_TOL).relative_at(assembly.frame.local(centres)).T

    energies = -volumes.sum() / 2 * dot(M, H)
    least_energy = max(energies.mean() - STANDARD_ERRORS * energies.std() / np.sqrt(SAMPLED_CELLS), 0)
    return Sizes(MEAN_OVER_CENTROID * float(np.abs(H).max()), MEAN_OVER_CENTROID * float(least_energy))
