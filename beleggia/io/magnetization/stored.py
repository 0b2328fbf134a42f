"""These types hold a magnetization as its file has it, before any unit or Ms is applied.

Every parser of this folder takes `MagnetizationOptions` and returns `StoredMagnetization`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...tools import arguments
from ...tools.arrays import length
from ...tools.errors import InputError
from .cell_geometry import RectilinearCells, VolumeMesh

# Below this, the squares of a vector's components do not overflow.
LARGEST_VALUE = 1e100


class MagnetizationOptions(NamedTuple):
    """What the user says of a file: the state that is wanted, and where values on a grid's points lie."""

    step: int | None = None
    values_at: str | None = None


class Samples(NamedTuple):
    """One value or vector for each of a file's cells, or for each of its nodes. On a grid, x varies fastest."""

    values: np.ndarray
    on_nodes: bool = False


class RegionLabels(NamedTuple):
    """The names of a file's regions, and the index into them of each cell or node.

    `are_materials` is false where the regions may be no more than the parts in which the file was written.
    """

    names: list[str]
    indices: Samples
    are_materials: bool = True


@dataclass
class StoredMagnetization:
    """The content of one state. `notes` tell the user what the reader left out or had to decide."""

    geometry: RectilinearCells | VolumeMesh
    vectors: Samples
    # What the file calls the vectors: its title, its labels or the array's name.
    names: list[str] = field(default_factory=list)
    # The units of the vectors, and of the lengths along x, y and z, as the file spells them.
    value_unit: str = ""
    length_units: tuple[str, ...] = ("", "", "")
    regions: RegionLabels | None = None
    # The file's own Ms, in A/m.
    saturation: Samples | None = None
    # Each is the share of a cell that holds material, from 0 to 1.
    masks: list[Samples] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def vectors_in_material(self) -> np.ndarray:
        """Return the vectors, with zeros where a mask says that there is no material. A file may have NaN there."""
        vectors = self.vectors.values
        for mask in self.masks:
            if mask.on_nodes == self.vectors.on_nodes:
                vectors = np.where(mask.values[:, None] > 0, vectors, 0.0)
        is_usable = np.abs(vectors) < LARGEST_VALUE
        if not is_usable.all():
            row, component = np.argwhere(~is_usable)[0]
            place = "node" if self.vectors.on_nodes else "cell"
            raise InputError(f"the magnetization must be finite; got {vectors[row, component]} at {place} {row}")
        return vectors

    def lengths_in_material(self) -> np.ndarray:
        """Return the lengths of the vectors that are not zero."""
        lengths = length(self.vectors_in_material())
        if not lengths.any():
            raise InputError("the magnetization is zero everywhere")
        return lengths[lengths > 0]


def state_index(step: int | None, count: int, notes: list[str]) -> int:
    """Return the index of the wanted one of `count` states. A negative `step` counts from the end."""
    if step is None and count > 1:
        notes.append(f"it holds {count:,} states, and the last is taken; --step (step=) picks one, counted from 0")
    step = -1 if step is None else step
    return arguments.whole_number("step", step, -count, count - 1) % count


def rows_of(array: np.ndarray) -> np.ndarray:
    """List the entries of an array that is indexed [x, y, z, ...] with x varying fastest."""
    return array.swapaxes(0, 2).reshape(-1, *array.shape[3:])
