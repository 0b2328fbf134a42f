"""The sections of a Gmsh file are read here into nodes and blocks of elements.

A section runs from $Name to $EndName, and unknown ones are skipped. In a binary file the markers, the line of the
format, the physical names and the counts of version 2 are still text.

    $MeshFormat      version, 0 for text or 1 for binary, the bytes of a size_t; if binary, the integer 1
    $PhysicalNames   count; for each: dimension, tag, "name"

Version 4.1:

    $Entities        the counts of points, curves, surfaces and volumes;
                     for each: tag, bounding box, list of physical groups, list of bounding entities
    $Nodes           blocks, total, lowest tag, highest tag;
                     for each block: dimension, entity, is parametric, count, all tags, all coordinates
    $Elements        blocks, total, lowest tag, highest tag;
                     for each block: dimension, entity, type, count, and for each element its tag and nodes

Version 4.0 has no lowest and highest tags, puts a block's entity before its dimension, and lists nodes as version 2:

    $Nodes           count; for each: tag, x, y, z

Version 1 has no $MeshFormat. It has the nodes of version 2 between $NOD and $ENDNOD, and its elements between $ELM and
$ENDELM. `gmsh_elements` shows and reads the elements of versions 1 and 2.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from ..files import decoded
from ..streams import TEXT, Stream
from ..words import as_integers, parse_count, require_held
from .gmsh_elements import NO_GROUP, ElementBlock, read_binary_elements, read_text_elements, require_count
from .gmsh_types import element_type

# These are the binary types of most integers and of all floats.
INT = "i4"
DOUBLE = "f8"
# This stands for the parent of a seam between partitions, whose elements are no part of the mesh.
SEAM = -1
BINARY_FORMAT = rb"\$MeshFormat\s+\S+ +1 "
PHYSICAL_NAME = r'(?:(?P<dimension>\d)\s+)?(?P<tag>-?\d{1,18})\s+"?(?P<name>.*?)"?'
# Version 1 does not say that its nodes have more than a tag and three coordinates. Only the line's length shows it.
PARAMETRIC_NODE = re.compile(rb"\s*\d+\s+\S+( +\S+){5}")


class BlockHeader(NamedTuple):
    """The start of a block in version 4. `kind` is the type of its elements, or whether its nodes are parametric."""

    dimension: int
    entity: int
    kind: int
    size: int


class GmshReader:
    """`read_sections` fills `node_tags`, `vertices`, `blocks` and `group_names`.

    Entities and groups are numbered anew in each dimension, so the dicts have the keys (dimension, tag).
    """

    def __init__(self, data: bytes) -> None:
        if not re.search(BINARY_FORMAT, data[:200]):
            data = decoded(data).encode()
        if not re.search(rb"\$(MeshFormat|NOD\s)", data[:4096]):
            raise InputError("this is not a Gmsh file: it has no $MeshFormat")
        self.stream = Stream(data, TEXT)
        self.version = 1.0
        self.size_t = "u8"
        self.node_tags = [np.empty(0, int)]
        self.vertices = [np.empty((0, 3))]
        self.blocks: list[ElementBlock] = []
        self.group_names: dict[tuple[int, int], str] = {}
        self.groups_of_entity: dict[tuple[int, int], list[int]] = {}
        # Partitioning cuts an entity, the parent, into new ones.
        self.parent_of_entity: dict[tuple[int, int], int] = {}

    def read_sections(self) -> None:
        """Read the whole file. Each known section must end just where its counts say."""
        readers = {
            "$MeshFormat": self._read_format,
            "$PhysicalNames": self._read_physical_names,
            "$Entities": self._read_entities,
            "$PartitionedEntities": self._read_partitioned_entities,
            "$NOD": self._read_nodes,
            "$Nodes": self._read_nodes,
            "$ParametricNodes": self._read_parametric_nodes,
            "$ELM": self._read_elements,
            "$Elements": self._read_elements,
        }
        sections_read = set()
        for line in iter(self.stream.line_or_none, None):
            if not line.startswith("$"):
                continue
            end_marker = ("$END" if line in ("$NOD", "$ELM") else "$End") + line[1:]
            if line in readers:
                readers[line]()
                sections_read.add(line)
                self._require_marker(end_marker)
            else:
                self._skip_past(end_marker)
        if not sections_read & {"$Elements", "$ELM"}:
            raise InputError("the file is cut off, or holds no mesh: it has no $Elements")

    def _require_marker(self, marker: str) -> None:
        line = self.stream.line_or_none()
        if line != marker:
            cause = "cut off" if line is None else "damaged, or holds more than it claims"
            raise InputError(f"the file is {cause}: {marker} is not where its counts put it")

    def _skip_past(self, marker: str) -> None:
        position = self.stream.data.find(marker.encode(), self.stream.position)
        if position >= 0:
            self.stream.position = position + len(marker)

    def _count_line(self, what: str) -> int:
        return parse_count(self.stream.line(), what)

    def _read_format(self) -> None:
        words = self.stream.line().split()
        if len(words) != 3 or not re.fullmatch(r"2(\.\d)?|4(\.[01])?", words[0]) or words[2] not in ("4", "8"):
            raise InputError(f"a Gmsh file must have version 1, 2, 4.0 or 4.1; its format is {' '.join(words)[:40]!r}")
        version, file_type, size_t_bytes = words
        self.version = float(version)
        self.size_t = f"u{size_t_bytes}"
        if file_type == "1":
            # The integer 1 that follows shows the byte order.
            self.stream.byte_order = "<"
            if self.stream.take(INT, 1, "bytes")[0] != 1:
                self.stream.byte_order = ">"

    def _read_physical_names(self) -> None:
        for _ in range(self._count_line("physical names")):
            entry = re.fullmatch(PHYSICAL_NAME, self.stream.line())
            if not entry:
                raise InputError("the file is cut off or damaged: it has fewer $PhysicalNames than it claims")
            # Old files give no dimension, and the name then holds in all.
            dimensions = [int(entry["dimension"])] if entry["dimension"] else range(4)
            for dimension in dimensions:
                self.group_names[dimension, abs(int(entry["tag"]))] = entry["name"]

    def _counted_list(self, what: str) -> list[int]:
        (count,) = self.stream.counts(self.size_t, 1, what)
        return self.stream.integers(INT, count, what).tolist()

    def _entity_dimensions(self) -> Iterator[int]:
        """Read the counts of entities, and yield the dimension of each entity that follows."""
        for dimension, count in enumerate(self.stream.counts(self.size_t, 4, "the counts of entities")):
            for _ in range(count):
                yield dimension

    def _read_entities(self) -> None:
        for dimension in self._entity_dimensions():
            (tag,) = self.stream.integers(INT, 1, "entities").tolist()
            self.groups_of_entity[dimension, tag] = self._read_entity_groups(dimension)

    def _read_partitioned_entities(self) -> None:
        """After the ghost entities, this is as $Entities, with a parent and a list of partitions after each tag."""
        _, ghost_count = self.stream.counts(self.size_t if self.version > 4 else INT, 2, "the counts of partitions")
        self.stream.take(INT, 2 * ghost_count, "ghost entities")
        for dimension in self._entity_dimensions():
            tag, parent_dimension, parent = self.stream.integers(INT, 3, "entities").tolist()
            self._counted_list("partitions")
            self.groups_of_entity[dimension, tag] = self._read_entity_groups(dimension)
            # A seam has a lower dimension than the entity that it cuts, yet carries that entity's groups.
            self.parent_of_entity[dimension, tag] = parent if parent_dimension == dimension else SEAM

    def _read_entity_groups(self, dimension: int) -> list[int]:
        """Read an entity from its bounding box on, and return its physical groups."""
        has_only_position = dimension == 0 and self.version > 4
        self.stream.take(DOUBLE, 3 if has_only_position else 6, "bounds")
        # A sign gives the entity's orientation in the group.
        groups = [abs(group) for group in self._counted_list("physical groups")]
        if dimension > 0:
            self._counted_list("bounding entities")
        return groups

    def _block_headers(self, what: str) -> Iterator[BlockHeader]:
        """Yield the header of each block of a section in version 4. The caller reads the block before the next."""
        stream = self.stream
        block_count, total, *_ = stream.counts(self.size_t, 4 if self.version > 4 else 2, f"the counts of {what}")
        # A block, a node or an element takes at least four bytes.
        require_held(max(block_count, total), len(stream.data) // 4, what)
        held = 0
        for _ in range(block_count):
            dimension, entity, kind = stream.counts(INT, 3, f"the numbers that head a block of {what}")
            if self.version == 4:
                dimension, entity = entity, dimension
            (size,) = stream.counts(self.size_t, 1, f"the count of {what}")
            held += size
            yield BlockHeader(dimension, entity, kind, size)
        require_count(total, held, what)

    def _read_nodes(self) -> None:
        if self.version >= 4:
            self._read_node_blocks()
        elif self.version == 1 and PARAMETRIC_NODE.match(self.stream.data, self.stream.position):
            self._read_parametric_nodes()
        else:
            self._read_node_rows(self._count_line("nodes"))

    def _read_node_blocks(self) -> None:
        for block in self._block_headers("nodes"):
            is_parametric = block.kind != 0
            parameter_count = _parameter_count(block.dimension) if is_parametric else 0
            if self.version == 4:
                self._read_node_rows(block.size, parameter_count)
                continue
            width = 3 + parameter_count
            self.node_tags.append(self.stream.integers(self.size_t, block.size, "nodes"))
            coordinates = self.stream.floats(DOUBLE, block.size * width, "coordinates").reshape(-1, width)
            self.vertices.append(coordinates[:, :3])

    def _read_node_rows(self, count: int, parameter_count: int = 0) -> None:
        """Read nodes that each have a tag, x, y and z, and then the parametric coordinates."""
        stream = self.stream
        width = 3 + parameter_count
        if stream.is_binary:
            layout = np.dtype([("tag", stream.byte_order + INT), ("coordinates", stream.byte_order + DOUBLE, width)])
            require_held(count, stream.bytes_left // layout.itemsize, "nodes")
            rows = np.frombuffer(stream.take("u1", count * layout.itemsize, "bytes of nodes"), layout)
            tags = rows["tag"]
            coordinates = rows["coordinates"]
        else:
            rows = stream.take(DOUBLE, count * (1 + width), "numbers for nodes").reshape(count, 1 + width)
            tags = rows[:, 0]
            coordinates = rows[:, 1:]
        self.node_tags.append(as_integers(tags, "the nodes' tags"))
        self.vertices.append(coordinates[:, :3].astype(float))

    def _read_parametric_nodes(self) -> None:
        """In versions 1 and 2, such a node goes on with its entity's dimension and tag, and then its parameters."""
        for _ in range(self._count_line("nodes")):
            self._read_node_rows(1)
            dimension, _ = self.stream.counts(INT, 2, "a node's entity")
            self.stream.take(DOUBLE, _parameter_count(dimension), "parameters")

    def _read_elements(self) -> None:
        if self.version >= 4:
            self._read_element_blocks()
        elif self.stream.is_binary:
            self.blocks += read_binary_elements(self.stream)
        else:
            self.blocks += read_text_elements(self.stream, is_version_1=self.version == 1)

    def _read_element_blocks(self) -> None:
        """Read the elements of version 4. Those of an entity in several physical groups are listed once for each."""
        type_code = self.size_t if self.version > 4 else INT
        for block in self._block_headers("elements"):
            block_type = element_type(block.kind)
            width = 1 + block_type.node_count
            rows = self.stream.integers(type_code, block.size * width, "numbers for elements").reshape(-1, width)
            entity = self.parent_of_entity.get((block.dimension, block.entity), block.entity)
            if entity <= SEAM:
                continue
            for group in self.groups_of_entity.get((block.dimension, block.entity)) or [NO_GROUP]:
                entities = np.full(block.size, entity)
                self.blocks.append(ElementBlock(block_type, rows[:, 1:], entities, np.full(block.size, group)))


def _parameter_count(dimension: int) -> int:
    """A parametric node has one more coordinate on a curve, two on a surface, and none on a point or in a volume."""
    return dimension % 3
