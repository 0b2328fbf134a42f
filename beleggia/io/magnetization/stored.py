"""A magnetization as a file has it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...bodies.models.cells import cell_faces
from ...geometry.polygons import Polygons
from ...tools import arguments
from ...tools.arrays import dot, length
from ...tools.errors import InputError


class Lattice(NamedTuple):
    """Equal boxes: their sides, the centre of the whole, and its own axes as columns."""

    spacing: np.ndarray
    centre: np.ndarray
    axes: np.ndarray


class Tetrahedra(NamedTuple):
    points: np.ndarray
    cells: np.ndarray


@dataclass
class Stored:
    """`vectors` has a row for each tetrahedron, or is (nx, ny, nz, 3). `largest` is the longest before averaging."""

    geometry: Lattice | Tetrahedra
    vectors: np.ndarray
    largest: float
    value_unit: str = ""
    length_unit: str = ""
    regions: np.ndarray | None = None  # a label for each row
    notes: list[str] = field(default_factory=list)


def chosen_state(step: int | None, count: int, notes: list[str]) -> int:
    if step is None and count > 1:
        notes.append(f"it holds {count:,} states, and the last is taken; --step (step=) picks one, counted from 0")
    return arguments.whole("step", -1 if step is None else step, -count, count - 1) % count


def longest(vectors: np.ndarray) -> float:
    if not (usable := np.abs(vectors) < 1e100).all():
        place = np.argwhere(~usable)[0]
        raise InputError(
            f"the magnetization must be finite; got {vectors[tuple(place)]} at index {place[:-1].tolist()}"
        )
    return float(length(vectors).max(initial=0))


def components_among(names: Sequence[str]) -> list[int] | None:
    """Which three of these names are those of M_x, M_y and M_z."""
    for stem in ("m", "mag", "magneti[sz]ation", "spin"):
        patterns = (rf"{stem}[ _:.-]?({axis}|[\[(]?{number}[\])]?)(\s*[(\[].*)?" for number, axis in enumerate("xyz"))
        found = [[index for index, name in enumerate(names) if re.fullmatch(own, name.lower())] for own in patterns]
        if all(found):
            return [indices[0] for indices in found]
    return None


def unit_in(name: str) -> str:
    found = re.search(r"[(\[]\s*([^\])]*?)\s*[\])]\s*$", name)
    return found[1] if found and not found[1].isdigit() else ""


def as_tetrahedra(points: np.ndarray, cells: Polygons) -> tuple[Tetrahedra, np.ndarray]:
    """The cells cut up, and the cell that each piece comes from.

    A brick, wedge or pyramid is cut through its centre and those of its faces, so that neighbours share their walls.
    """
    if not (np.abs(points) < 1e60).all():
        raise InputError(f"coordinates must be finite; got {points[~(np.abs(points) < 1e60)][0]}")
    nodes, pieces, parents = [points], [], []

    def centres_of(corners: np.ndarray) -> np.ndarray:
        """Summed in one order, whichever cell they are listed by."""
        nodes.append(np.sort(points[corners], axis=1).mean(axis=1))
        return sum(map(len, nodes[:-1])) + np.arange(len(corners))

    for numbers, corners in cells.by_count():
        if corners.shape[1] == 4:
            pieces.append(corners)
            parents.append(numbers)
            continue
        # Tecplot and others write a tetrahedron or a wedge as a brick with repeated corners.
        middle = centres_of(corners)
        for face in cell_faces(corners.shape[1]):
            own = corners[:, face]
            is_triangle = (own != np.roll(own, 1, axis=1)).sum(axis=1) <= 3
            centre = np.where(is_triangle, own[:, 0], centres_of(own))
            for start, end in zip(own.T, np.roll(own, -1, axis=1).T, strict=True):
                piece = np.stack([start, end, centre, middle], axis=1)
                proper = (start != end) & (start != centre) & (end != centre)
                pieces.append(piece[proper])
                parents.append(numbers[proper])
    if not pieces:
        raise InputError("a magnetization must lie on volume cells, and this file has none")
    order = np.argsort(np.concatenate(parents), kind="stable")
    return Tetrahedra(np.concatenate(nodes), np.concatenate(pieces)[order]), np.concatenate(parents)[order]


def cell_means(values: np.ndarray, cells: Polygons) -> np.ndarray:
    """Of vectors on the nodes, over each cell's distinct corners."""
    means = np.empty((len(cells), 3))
    for numbers, corners in cells.by_count():
        corners = np.sort(corners, axis=1)
        counted = np.diff(corners, axis=1, prepend=-1) != 0
        means[numbers] = dot(values[corners].swapaxes(1, 2), counted[:, None]) / counted.sum(axis=1, keepdims=True)
    return means
