"""The data arrays of a VTK data set, and the choice of the one that labels its regions.

VTK has no standard name for such an array, so it is recognised by its name and its values.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...tools.errors import InputError

# VTK keeps flags for each cell in the array of this name. One bit marks a copy of another piece's cell, and one a cell
# that is blanked out. Others, such as that for a cell on the outside, are set on real material.
GHOSTS = "vtkGhostType"
DUPLICATE_CELL = 1
REFINED_CELL = 8  # Finer cells cover the same space.
HIDDEN_CELL = 32

# These patterns match, in lower case, the names of arrays that tell regions apart. The surest comes first.
REGION_NAMES = (
    # Materials and subdomains.
    r".*material.*|mat(_?id)?|gmsh:physical|.*subdomain.*|sd|.*region.*",
    # Other labels. A "voltage" is no tag.
    r".*(label|phase|domain|grain|group|zone|block|part|body|entity|tag(?!e)|marker|mask|attribute).*"
    r"|medit:ref|gmsh:geometrical",
    # Properties of a material, which are constant within each region.
    r"m_?s(at)?|mu_?r?|chi|.*(permeability|susceptibility).*",
)
# A `name_rank` below this means a label, and not a property.
NAMES_OF_LABELS = 2
# This is the `name_rank` of a name that matches no pattern.
UNKNOWN_NAME = len(REGION_NAMES)
# Arrays of these names hold whole numbers too, but they describe the computation and not the sample.
BOOKKEEPING = (
    r"vtk.*|.*(partition|process|rank|global|original|pedigree|ghost|order|degree).*|(cell|elem\w*)_?(ids?|ind\w+)"
)
# NeuralMag and magnum.np name their parameters material.A, material.Ku and so on. Those are no labels.
PARAMETER = r"material(\.|__).*"
# A property with more distinct fractional values than this is taken to vary smoothly, and not from region to region.
MOST_PROPERTY_VALUES = 64


@dataclass(frozen=True)
class Array:
    """A data array that is decoded only if it is needed.

    `read()` returns the shape (n, width), with a row for each cell or point. `integral` tells whether the array's
    declared type is one of integers.
    """

    width: int
    integral: bool
    read: Callable[[], np.ndarray]

    def sized(self, name: str, count: int) -> np.ndarray:
        """Read the array, and refuse it by its `name` unless it has `count` rows."""
        values = self.read()
        if len(values) != count:
            raise InputError(f"the array {name[:60]!r} must have {count:,} entries; got {len(values):,}")
        return values


def has_flag(flags: np.ndarray, bit: int) -> np.ndarray:
    """Test one bit of the `GHOSTS` array. It is taken by division, since a file may store the flags as floats."""
    return flags // bit % 2 == 1


def is_label_name(name: str) -> bool:
    """Tell whether a name is one of those for labels, and not for a property."""
    return name_rank(name) < NAMES_OF_LABELS


def name_rank(name: str) -> int:
    """Rank an array's name as that of the regions' labels, from 0 for the surest to `UNKNOWN_NAME`."""
    for rank, pattern in enumerate(REGION_NAMES):
        if re.fullmatch(pattern, name.lower()):
            return rank
    return UNKNOWN_NAME


def region_labels(arrays: dict[str, Array], cells: np.ndarray) -> dict[str, np.ndarray]:
    """Return the values of those scalar arrays that could label regions, the surest first.

    They are judged on `cells`, the indices of the body's cells. Of arrays that divide those in the same way only the
    first is returned. If none divides them, the result is the first constant array, whose value names the one region.
    """
    dividing: dict[str, np.ndarray] = {}
    constant: dict[str, np.ndarray] = {}
    divisions: list[np.ndarray] = []
    for name in sorted(arrays, key=name_rank):
        has_known_name = name_rank(name) != UNKNOWN_NAME
        if re.fullmatch(BOOKKEEPING, name.lower()) or not (has_known_name or arrays[name].integral):
            continue
        values = arrays[name].read()[:, 0]
        distinct, first, group = np.unique(values[cells], return_index=True, return_inverse=True)
        only_numbers_the_cells = len(distinct) == len(cells) and not has_known_name
        if only_numbers_the_cells or not _could_be_labels(distinct):
            continue
        # Naming each group by its first cell makes equal divisions equal, whatever their labels.
        division = first[group]
        if len(distinct) == 1:
            constant = constant or {name: values}
        elif not any(np.array_equal(division, earlier) for earlier in divisions):
            dividing[name] = values
            divisions.append(division)
    return dividing or constant


def _could_be_labels(distinct: np.ndarray) -> bool:
    if not np.isfinite(distinct).all():
        return False
    return len(distinct) <= MOST_PROPERTY_VALUES or bool((distinct == np.floor(distinct)).all())
