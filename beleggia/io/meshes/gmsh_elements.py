"""The elements of Gmsh's versions 1 and 2 are sorted here into blocks of one type, as version 4 has them already.

The section starts with a line that has the number of elements. Then come:

    version 1           for each element: tag, type, physical group, entity, number of nodes, nodes
    version 2, text     for each element: tag, type, number of labels, labels, nodes
    version 2, binary   for each run of elements: type, count, number of labels; for each element: tag, labels, nodes

The labels, which Gmsh calls tags too, are the physical group, the entity and then any partitions.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from ..streams import Stream
from ..words import parse_count, parse_integers, split_lines
from .gmsh_types import GmshType, element_type

# Gmsh gives this group's tag to elements outside every physical group.
NO_GROUP = 0


class ElementBlock(NamedTuple):
    """Elements of one type: the tags of their nodes, (n, nodes), and those of each one's entity and group, (n,)."""

    element_type: GmshType
    nodes: np.ndarray
    entities: np.ndarray
    groups: np.ndarray


def require_count(claimed: int, held: int, what: str) -> None:
    if claimed != held:
        comparison = "more" if claimed > held else "fewer"
        raise InputError(f"the file claims {abs(claimed - held):,} {comparison} {what} than it holds")


def read_binary_elements(stream: Stream) -> list[ElementBlock]:
    """Read the runs of version 2. Each element may be a run of its own, so runs of one layout are joined."""
    claimed = parse_count(stream.line(), "elements")
    runs_by_layout: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
    held = 0
    while held < claimed:
        type_number, count, label_count = stream.counts("i4", 3, "the numbers that head a block of elements")
        width = 1 + label_count + element_type(type_number).node_count
        runs_by_layout[type_number, label_count].append(stream.take("i4", count * width, "numbers for elements"))
        held += count
    require_count(claimed, held, "elements")

    blocks = []
    for (type_number, label_count), runs in runs_by_layout.items():
        block_type = element_type(type_number)
        first_node = 1 + label_count
        rows = np.concatenate(runs, dtype=int).reshape(-1, first_node + block_type.node_count)
        blocks.append(_block(block_type, rows[:, 1:first_node], rows[:, first_node:]))
    return blocks


def read_text_elements(stream: Stream, is_version_1: bool) -> list[ElementBlock]:
    """Read a line for each element. Lines of one layout are gathered, and converted to numbers at once."""
    claimed = parse_count(stream.line(), "elements")
    end = stream.data.find(b"$", stream.position)
    if end < 0:
        raise InputError("the file is cut off: it has no $EndElements")
    lines = split_lines(stream.data[stream.position : end].decode())
    stream.position = end
    require_count(claimed, len(lines), "elements")

    # A line's layout is given by its length, its type and, in version 2, its number of labels.
    layout_columns = slice(1, 2) if is_version_1 else slice(1, 3)
    words_by_layout: dict[tuple[int, str], list[str]] = defaultdict(list)
    for words in lines:
        words_by_layout[len(words), " ".join(words[layout_columns])] += words
    return [
        _block_of_rows(parse_integers(words, "elements").reshape(-1, width), is_version_1)
        for (width, _), words in words_by_layout.items()
    ]


def _block_of_rows(rows: np.ndarray, is_version_1: bool) -> ElementBlock:
    """Split the numbers of lines that have one layout. In both versions three columns are neither labels nor nodes."""
    complaint = f"element {rows[0, 0]} does not have as many numbers as its type and tags need"
    width = rows.shape[1]
    if width < 3:
        raise InputError(complaint)
    label_count = 2 if is_version_1 else int(rows[0, 2])
    if label_count < 0:
        raise InputError(complaint)
    block_type = element_type(int(rows[0, 1]))
    first_node = 3 + label_count
    if width != first_node + block_type.node_count:
        raise InputError(complaint)
    labels = rows[:, 2:4] if is_version_1 else rows[:, 3:first_node]
    return _block(block_type, labels, rows[:, first_node:])


def _block(block_type: GmshType, labels: np.ndarray, nodes: np.ndarray) -> ElementBlock:
    """Take the group and the entity from the labels, (n, any number). Missing ones are 0, and signs are dropped."""
    padded_labels = np.abs(np.pad(labels[:, :2], ((0, 0), (0, 2))))
    return ElementBlock(block_type, nodes, entities=padded_labels[:, 1], groups=padded_labels[:, 0])
