"""The zones of a Tecplot text file are read here. A zone is a mesh with the values of every variable on it.

These settings of its header say how its numbers are laid out. The old key comes first, and then the new one:

    ET, ZONETYPE            the shape of its cells, or ORDERED for a grid of I × J × K nodes
    N, NODES                the number of nodes
    E, ELEMENTS             the number of cells
    F, DATAPACKING          POINT lists all variables node by node, and BLOCK all values variable by variable
    VARLOCATION             the variables that lie on the cells and not on the nodes, as in ([4-6]=CELLCENTERED)
    PASSIVEVARLIST          the variables that are zero and are not listed
    D, VARSHARELIST         the variables that are those of an earlier zone, as in ([1-3]=1)
    CONNECTIVITYSHAREZONE   the earlier zone whose cells this one has

The values come first, and then the connectivity: the nodes of each cell, counted from 1. An ordered zone has none.
A file may hold hundreds of states, so a zone's numbers are converted only when they are asked for.
"""

import re
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ...conversion.elements import structured_cells
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..words import as_integers, parse_count, parse_floats
from .nodes import zero_based
from .tecplot_records import ZoneRecord, split_records

# A cell's dimension and its number of corners, by its shape.
SHAPES = {"LINESEG": (1, 2), "TRIANGLE": (2, 3), "QUADRILATERAL": (2, 4), "TETRAHEDRON": (3, 4), "BRICK": (3, 8)}
# A zone's arrays have the index of their variable as their key, and the connectivity has this.
CONNECTIVITY = "connectivity"
# Repeats such as 4*0 let a tiny file claim any size. A real mesh also has coordinates or cells, which do not repeat.
MOST_NUMBERS_PER_CHARACTER = 1000
# The zeros of a passive variable take no memory, but NumPy refuses a view of the absurd size that damage may claim.
LONGEST_PASSIVE_ARRAY = 2**40


class ZoneSize(NamedTuple):
    """An ordered zone has its nodes along I, J and K in `grid_shape`. Any other lists `corner_count` for each cell."""

    dimension: int
    node_count: int
    cell_count: int
    corner_count: int = 0
    grid_shape: tuple[int, ...] | None = None


def read_zones(data: bytes) -> list["Zone"]:
    variables, records = split_records(data)
    zones: list[Zone] = []
    for record in records:
        zones.append(Zone(record, variables, zones))
    return zones


class Zone:
    """One zone, whose `number` counts from 1. The methods take a variable by its index in `variables`.

    The holder of an array is the zone whose text lists it. That is this zone, unless it shares the array.
    """

    def __init__(self, record: ZoneRecord, variables: list[str], earlier_zones: list["Zone"]) -> None:
        self.record = record
        self.variables = variables
        self.number = len(earlier_zones) + 1
        self.title = record.settings.get("T", "").strip('"').strip()
        self.solution_time = record.settings.get("SOLUTIONTIME")
        self.size = _zone_size(record)
        self._on_cells = _cell_centred_variables(record.setting("VARLOCATION"), len(variables))
        self._passive = set(_variables_in(record.setting("PASSIVEVARLIST"), len(variables)))
        self._holders: dict[int | str, Zone] = {}
        self._find_holders(earlier_zones)

    def holder(self, key: int | str) -> "Zone":
        return self._holders.get(key, self)

    def mesh_holders(self, xyz: list[int]) -> tuple["Zone", ...]:
        """Return the holders of the coordinates and the connectivity. Zones that agree in these share their mesh."""
        return (*map(self.holder, xyz), self.holder(CONNECTIVITY))

    def is_on_cells(self, index: int) -> bool:
        return index in self.holder(index)._on_cells

    def is_passive(self, index: int) -> bool:
        return index in self.holder(index)._passive

    def values(self, index: int) -> np.ndarray:
        """Return a variable's value at each node, or on each cell."""
        count = self.size.cell_count if self.is_on_cells(index) else self.size.node_count
        if self.is_passive(index):
            return np.broadcast_to(0.0, min(count, LONGEST_PASSIVE_ARRAY))
        holder = self.holder(index)
        values = holder._arrays[index]
        if len(values) != count:
            raise InputError(f"zone {self.number} shares a variable with zone {holder.number}, which has another size")
        return values

    def connectivity(self) -> np.ndarray:
        """Return the indices of each cell's nodes, (cells, corners)."""
        size = self.size
        if size.grid_shape:
            return structured_cells(size.grid_shape)
        numbers = self.holder(CONNECTIVITY)._arrays[CONNECTIVITY]
        if len(numbers) != size.cell_count * size.corner_count:
            raise InputError(f"zone {self.number} shares its elements with a zone that has others")
        what = "the elements' nodes"
        return zero_based(as_integers(numbers, what), size.node_count, what).reshape(-1, size.corner_count)

    def _find_holders(self, earlier_zones: list["Zone"]) -> None:
        variable_count = len(self.variables)
        for ranges, zone_number in re.findall(r"\[([^]]*)\]\s*(?:=\s*(\d+))?", self.record.setting("VARSHARELIST")):
            self._share(_variables_in(ranges, variable_count), zone_number, earlier_zones)
        # The old setting D lists variables, and FECONNECT for the connectivity. They are the previous zone's.
        duplicated = self.record.setting("D")
        self._share(_variables_in(duplicated, variable_count), "", earlier_zones)
        zone_number = self.record.setting("CONNECTIVITYSHAREZONE")
        if zone_number or "FECONNECT" in duplicated:
            self._share([CONNECTIVITY], zone_number, earlier_zones)

    def _share(self, keys: Sequence[int | str], zone_number: str, earlier_zones: list["Zone"]) -> None:
        """Take these arrays from the zone of that number, or from the previous zone if the number is ""."""
        for key in keys:
            number = parse_count(zone_number, "zones") if zone_number else len(earlier_zones)
            if not 1 <= number <= len(earlier_zones):
                raise InputError(f"zone {self.number} shares data with zone {number}, which does not come before it")
            self._holders[key] = earlier_zones[number - 1].holder(key)

    @cached_property
    def _arrays(self) -> dict[int | str, np.ndarray]:
        """The arrays that this zone's text lists."""
        size = self.size
        omitted = self._passive | self._holders.keys()
        listed = [index for index in range(len(self.variables)) if index not in omitted]
        lengths = [size.cell_count if index in self._on_cells else size.node_count for index in listed]
        value_count = sum(lengths)
        connectivity_length = 0 if CONNECTIVITY in self._holders else size.cell_count * size.corner_count
        numbers = self._parse_numbers(value_count + connectivity_length)

        if not _is_packed_by_point(self.record):
            columns = np.split(numbers, np.cumsum(lengths, dtype=int))[:-1]
        elif self._on_cells.isdisjoint(listed):
            columns = list(numbers[:value_count].reshape(size.node_count, len(listed)).T)
        else:
            raise InputError(f"zone {self.number} has values on cells, and so must be written in blocks, not by point")
        arrays: dict[int | str, np.ndarray] = dict(zip(listed, columns, strict=True))
        arrays[CONNECTIVITY] = numbers[value_count : value_count + connectivity_length]
        return arrays

    def _parse_numbers(self, claimed: int) -> np.ndarray:
        """Convert all of the zone's text, in which a word such as 4*0 stands for four zeros."""
        text = self.record.text
        words = text.replace(",", " ").split()
        if "*" not in text:
            self._require_count(claimed, len(words))
            return parse_floats(words, "the values")

        repeats = [parse_count(word.partition("*")[0], "repeats") if "*" in word else 1 for word in words]
        held = sum(repeats)
        self._require_count(claimed, held)
        if held > MOST_NUMBERS_PER_CHARACTER * len(text):
            raise InputError(f"zone {self.number} claims {held:,} numbers, nearly all of them repeats")
        require_memory(8.0 * held, f"zone {self.number}")
        values = parse_floats([word.rpartition("*")[2] for word in words], "the values")
        return np.repeat(values, repeats)

    def _require_count(self, claimed: int, held: int) -> None:
        # A list of the cells' neighbours may follow the connectivity. It is not used.
        more_may_follow = self.record.setting("FACENEIGHBORCONNECTIONS") not in ("", "0")
        if held < claimed or (held > claimed and not more_may_follow):
            cause = "cut off" if held < claimed else "damaged"
            raise InputError(f"the file is {cause}: zone {self.number} claims {claimed:,} numbers, and holds {held:,}")


def _zone_size(record: ZoneRecord) -> ZoneSize:
    """Read the counts in a header. With no stated type, a zone is ordered unless it gives a number of nodes."""
    usual_type = "QUADRILATERAL" if record.setting("N", "NODES") else "ORDERED"
    zone_type = record.setting("ET", "ZONETYPE", default=usual_type)
    if zone_type == "ORDERED":
        grid_shape = tuple(parse_count(record.settings.get(axis, "1"), "points") for axis in "IJK")
        return ZoneSize(
            dimension=sum(count > 1 for count in grid_shape),
            node_count=prod(grid_shape),
            cell_count=prod(max(count - 1, 1) for count in grid_shape),
            grid_shape=grid_shape,
        )
    shape = zone_type.removeprefix("FE")
    if shape not in SHAPES:
        raise InputError(f"Tecplot zones of type {zone_type[:40]} are not read: save tetrahedra, bricks or faces")
    dimension, corner_count = SHAPES[shape]
    # Some files give the counts as I and J.
    node_count = parse_count(record.setting("N", "NODES", "I"), "nodes")
    cell_count = parse_count(record.setting("E", "ELEMENTS", "J"), "elements")
    return ZoneSize(dimension, node_count, cell_count, corner_count)


def _is_packed_by_point(record: ZoneRecord) -> bool:
    """If the header does not state its packing, only an ordered zone in the old syntax is listed by point."""
    if packing := record.setting("F", "DATAPACKING"):
        return "POINT" in packing
    return not record.setting("N", "NODES", "ZONETYPE")


def _cell_centred_variables(locations: str, variable_count: int) -> set[int]:
    """Read VARLOCATION, which has either ranges in brackets or a word for each variable in turn."""
    if "[" not in locations:
        return {index for index, word in enumerate(re.findall(r"\w+", locations)) if word == "CELLCENTERED"}
    ranges = re.findall(r"\[([^]]*)\]\s*=\s*CELLCENTERED", locations)
    return set(_variables_in(",".join(ranges), variable_count))


def _variables_in(ranges: str, variable_count: int) -> list[int]:
    """Return the indices of the variables in ranges such as "4,6-7", which count from 1 and may reach too far."""
    indices: list[int] = []
    for first, last in re.findall(r"(\d{1,9})(?: *- *(\d{1,9}))?", ranges):
        start = max(int(first) - 1, 0)
        stop = min(int(last or first), variable_count)
        indices += range(start, stop)
    return indices
