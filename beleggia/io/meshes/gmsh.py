"""Gmsh's MSH, versions 1, 2 and 4, as text or binary. The regions are its physical groups, or else its volumes."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model, distinct, labelled, members
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..streams import Stream
from ..words import count, indices, positions, require_held, require_one_place, whole

# For each dimension and number of corners: the element types, and their numbers of nodes.
FAMILIES = {
    (0, 1): {15: 1},
    (1, 2): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6} | {56 + order: order + 1 for order in range(6, 11)},
    (2, 3): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
    | {36 + order: (order + 1) * (order + 2) // 2 for order in range(6, 11)}
    | {46 + order: 3 * order for order in range(6, 11)},
    (2, 4): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20}
    | {41 + order: (order + 1) ** 2 for order in range(6, 11)}
    | {51 + order: 4 * order for order in range(6, 11)},
    (3, 4): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16}
    | {65 + order: (order + 1) * (order + 2) * (order + 3) // 6 for order in range(6, 11)}
    | {73 + order: 6 * order - 2 for order in range(6, 11)},
    (3, 5): {7: 5, 14: 14, 19: 13}
    | {115 + order: (order + 1) * (order + 2) * (2 * order + 3) // 6 for order in range(3, 10)}
    | {122 + order: 8 * order - 3 for order in range(3, 10)},
    (3, 6): {6: 6, 13: 18, 18: 15, 90: 40, 91: 75}
    | {101 + order: (order + 1) ** 2 * (order + 2) // 2 for order in range(5, 10)}
    | {108 + order: 9 * order - 3 for order in range(3, 10)},
    (3, 8): {5: 8, 12: 27, 17: 20}
    | {89 + order: (order + 1) ** 3 for order in range(3, 10)}
    | {96 + order: 12 * order - 4 for order in range(3, 10)},
}
TYPES = {kind: (*shape, nodes) for shape, own in FAMILIES.items() for kind, nodes in own.items()}
# Version 1 does not say that its nodes have more than a tag and three coordinates.
PARAMETRIC_NODE = re.compile(rb"\s*\d+\s+\S+( +\S+){5}")


@dataclass
class Block:
    """Elements of one type: their nodes (n, m), and the entity and the physical group of each."""

    kind: int
    nodes: np.ndarray
    entity: np.ndarray
    physical: np.ndarray


def parse(data: bytes) -> Model:
    if not re.search(rb"\$MeshFormat\s+\S+ +1 ", data[:200]):
        data = decoded(data).encode()
    return Reader(data).model()


def _shape(kind: int) -> tuple[int, int, int]:
    """An element type's dimension, corners and nodes."""
    if kind not in TYPES:
        raise InputError(f"Gmsh elements of type {kind} are not read: save the mesh with standard elements")
    return TYPES[kind]


class Reader:
    def __init__(self, data: bytes) -> None:
        self.stream, self.version, self.size = Stream(data, ""), 0.0, "u8"
        self.tags, self.places = [np.empty(0, int)], [np.empty((0, 3))]
        self.blocks: list[Block] = []
        self.group_names: dict[tuple[int, int], str] = {}
        # By dimension and entity: its physical groups, and for a partition's entity the one that it is part of.
        self.groups: dict[tuple[int, int], list[int]] = {}
        self.parents: dict[tuple[int, int], int] = {}
        if not re.search(rb"\$(MeshFormat|NOD\s)", data[:4096]):
            raise InputError("this is not a Gmsh file: it has no $MeshFormat")
        readers = {"MeshFormat": self._format, "PhysicalNames": self._names, "Nodes": self._nodes, "NOD": self._nodes}
        readers |= {"ParametricNodes": self._parametric_nodes, "Elements": self._elements, "ELM": self._elements}
        readers |= {"Entities": self._entities, "PartitionedEntities": self._partitions}
        read = set()
        while (line := self.stream.line()) is not None:
            if not line.startswith("$"):
                continue
            name, end = line[1:], f"$END{line[1:]}" if line in ("$NOD", "$ELM") else f"$End{line[1:]}"
            if name in readers:
                readers[name]()
                read.add(name)
                if (found := self.stream.line()) != end:
                    cause = "cut off" if found is None else "damaged, or holds more than it claims"
                    raise InputError(f"the file is {cause}: {end} is not where its counts put it")
            elif (at := data.find(end.encode(), self.stream.at)) >= 0:
                self.stream.at = at + len(end)
        if not read & {"Elements", "ELM"}:
            raise InputError("the file is cut off, or holds no mesh: it has no $Elements")

    def _count_line(self, what: str) -> int:
        return count(self.stream.line() or "", what)

    def _format(self) -> None:
        words = (self.stream.line() or "").split()
        if len(words) != 3 or not re.fullmatch(r"2(\.\d)?|4(\.[01])?", words[0]) or words[2] not in ("4", "8"):
            raise InputError(f"a Gmsh file must have version 1, 2, 4.0 or 4.1; its format is {' '.join(words)[:40]!r}")
        self.version, self.size = float(words[0]), f"u{words[2]}"
        if words[1] == "1":
            self.stream.byte_order = "<"
            self.stream.byte_order = "<" if self.stream.take("i4", 1, "bytes")[0] == 1 else ">"

    def _names(self) -> None:
        for _ in range(self._count_line("physical names")):
            if not (found := re.fullmatch(r'(?:(\d)\s+)?(-?\d{1,18})\s+"?(.*?)"?', self.stream.line() or "")):
                raise InputError("the file is cut off or damaged: it has fewer $PhysicalNames than it claims")
            for dimension in [int(found[1])] if found[1] else range(4):
                self.group_names[dimension, abs(int(found[2]))] = found[3]

    def _listed(self, what: str) -> list[int]:
        return self.stream.integers("i4", self.stream.counts(self.size, 1, what)[0], what).tolist()

    def _entities(self, partitioned: bool = False) -> None:
        stream = self.stream
        for dimension, number in enumerate(stream.counts(self.size, 4, "the counts of entities")):
            for _ in range(number):
                tag, *parent = stream.integers("i4", 3 if partitioned else 1, "entities").tolist()
                if partitioned:
                    self.parents[dimension, tag] = parent[1]
                    self._listed("partitions")
                stream.take("f8", 3 if dimension == 0 and self.version > 4 else 6, "bounds")
                self.groups[dimension, tag] = [abs(group) for group in self._listed("physical groups")]
                if dimension:
                    self._listed("bounding entities")
                if partitioned and parent[0] != dimension:
                    # A seam between partitions carries the groups of the entity that it cuts.
                    self.groups[dimension, tag], self.parents[dimension, tag] = [], -1

    def _partitions(self) -> None:
        size = self.size if self.version > 4 else "i4"
        _, ghosts = self.stream.counts(size, 2, "the counts of partitions")
        self.stream.take("i4", 2 * ghosts, "ghost entities")
        self._entities(partitioned=True)

    def _tagged_places(self, number: int, extra: int = 0) -> None:
        """Nodes that each have a tag, three coordinates and some parameters."""
        stream = self.stream
        if stream.byte_order:
            layout = np.dtype([("tag", stream.byte_order + "i4"), ("place", stream.byte_order + "f8", 3 + extra)])
            require_held(number, (len(stream.data) - stream.at) // layout.itemsize, "nodes")
            rows = np.frombuffer(stream.take("u1", number * layout.itemsize, "bytes of nodes"), layout)
            tags, places = rows["tag"], rows["place"]
        else:
            rows = stream.take("f8", number * (4 + extra), "numbers for nodes").reshape(number, 4 + extra)
            tags, places = rows[:, 0], rows[:, 1:]
        self.tags.append(whole(tags, "the nodes' tags"))
        self.places.append(places[:, :3].astype(float))

    def _parametric_nodes(self) -> None:
        for _ in range(self._count_line("nodes")):
            self._tagged_places(1)
            dimension, _ = self.stream.counts("i4", 2, "a node's entity")
            self.stream.take("f8", dimension % 3, "parameters")

    def _block_counts(self, what: str) -> tuple[int, int]:
        blocks, total, *_ = self.stream.counts(self.size, 4 if self.version > 4 else 2, f"the counts of {what}")
        require_held(max(blocks, total), len(self.stream.data) // 4, what)
        return blocks, total

    def _block_head(self, what: str) -> tuple[int, int, int, int]:
        """The dimension, the entity, one more number, and the size of a block."""
        first, second, third = self.stream.counts("i4", 3, f"the numbers that head a block of {what}")
        dimension, entity = (first, second) if self.version > 4 else (second, first)
        return dimension, entity, third, self.stream.counts(self.size, 1, f"the count of {what}")[0]

    def _nodes(self) -> None:
        if not self.version and PARAMETRIC_NODE.match(self.stream.data, self.stream.at):
            return self._parametric_nodes()
        if self.version < 4:
            return self._tagged_places(self._count_line("nodes"))
        blocks, total = self._block_counts("nodes")
        for _ in range(blocks):
            dimension, _, parametric, number = self._block_head("nodes")
            extra, total = dimension % 3 * bool(parametric), total - number
            if self.version > 4:
                self.tags.append(self.stream.integers(self.size, number, "nodes"))
                self.places.append(
                    self.stream.reals("f8", number * (3 + extra), "coordinates").reshape(-1, 3 + extra)[:, :3]
                )
            else:
                self._tagged_places(number, extra)
        return _require_all(total, "nodes")

    def _elements(self) -> None:
        if self.version < 4:
            number = self._count_line("elements")
            return self._old_binary(number) if self.stream.byte_order else self._old_text(number)
        blocks, total = self._block_counts("elements")
        for _ in range(blocks):
            dimension, entity, kind, number = self._block_head("elements")
            width, total = 1 + _shape(kind)[2], total - number
            rows = self.stream.integers(self.size if self.version > 4 else "i4", number * width, "numbers for elements")
            parent = self.parents.get((dimension, entity), entity)
            for group in self.groups.get((dimension, entity)) or [0] if parent >= 0 else []:
                self.blocks.append(
                    Block(kind, rows.reshape(-1, width)[:, 1:], np.full(number, parent), np.full(number, group))
                )
        return _require_all(total, "elements")

    def _old_binary(self, number: int) -> None:
        runs: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
        while number > 0:
            kind, following, tags = self.stream.counts("i4", 3, "the numbers that head a block of elements")
            runs[kind, tags].append(
                self.stream.take("i4", following * (1 + tags + _shape(kind)[2]), "numbers for elements")
            )
            number -= following
        for (kind, tags), own in runs.items():
            rows = np.concatenate(own, dtype=int).reshape(-1, 1 + tags + _shape(kind)[2])
            self._add_old(kind, rows[:, 1 : 1 + tags], rows[:, 1 + tags :])
        _require_all(number, "elements")

    def _old_text(self, number: int) -> None:
        stream = self.stream
        if (end := stream.data.find(b"$", stream.at)) < 0:
            raise InputError("the file is cut off: it has no $EndElements")
        lines = [words for line in stream.data[stream.at : end].decode().split("\n") if (words := line.split())]
        stream.at = end
        _require_all(number - len(lines), "elements")
        alike: dict[tuple[int, str], list[str]] = defaultdict(list)
        for words in lines:
            alike[len(words), " ".join(words[1 : 3 if self.version else 2])] += words
        for (width, _), words in alike.items():
            rows = indices(words, "elements").reshape(-1, width)
            kind, tags = (int(rows[0, 1]), int(rows[0, 2]) if self.version else 2) if width > 2 else (15, -1)
            if tags < 0 or width != 3 + tags + _shape(kind)[2]:
                raise InputError(f"element {rows[0, 0]} does not have as many numbers as its type and tags need")
            self._add_old(kind, rows[:, 3 : 3 + tags] if self.version else rows[:, 2:4], rows[:, 3 + tags :])

    def _add_old(self, kind: int, tags: np.ndarray, nodes: np.ndarray) -> None:
        physical, entity = np.abs(np.pad(tags[:, :2], ((0, 0), (0, 2)))[:, :2].T)
        self.blocks.append(Block(kind, nodes, entity, physical))

    def model(self) -> Model:
        tags, vertices = np.concatenate(self.tags), np.concatenate(self.places)
        if not (blocks := [block for block in self.blocks if TYPES[block.kind][0] >= 2 and len(block.nodes)]):
            raise InputError("the file holds no faces or volume cells; Gmsh saves only those in physical groups")
        require_one_place(tags, vertices)
        nodes = Polygons.joined(Polygons.regular(block.nodes) for block in blocks)
        dimension, corners, _ = np.repeat(
            [TYPES[block.kind] for block in blocks], [len(block.nodes) for block in blocks], axis=0
        ).T
        elements = Elements(vertices, Polygons(positions(tags, nodes.corners), nodes.counts), dimension, corners)
        physical = np.concatenate([block.physical for block in blocks]) * elements.solid
        groups = {tag: own for tag, own in members(physical).items() if tag}
        if groups:
            names = distinct(self.group_names.get((dimension.max(), tag)) or str(tag) for tag in groups)
            return elements.model(dict(zip(names, groups.values(), strict=True)))
        entity = np.concatenate([block.entity for block in blocks])
        return elements.model(labelled(entity) if dimension.max() == 3 and entity.any() else {})


def _require_all(missing: int, what: str) -> None:
    if missing:
        raise InputError(f"the file claims {abs(missing):,} {'more' if missing > 0 else 'fewer'} {what} than it holds")
