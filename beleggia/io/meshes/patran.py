"""The parser of Patran's neutral file, which MERRILL reads its meshes from.

The file is a sequence of packets. Each has a header line, and then as many lines, called cards, as that states. The
header has nine integers, in one column of width 2 and eight of width 8:

    type, ID, IV, number of cards, N1, N2, N3, N4, N5

These types are read, and others are skipped:

     1  node        Card 1 has x, y and z, in columns of width 16.
     2  element     IV is its shape. Card 1 starts with its number of nodes, its configuration and its property number.
                    The next cards have the nodes' IDs, ten on each. The configuration and the property number are
                    whole numbers by which a mesher may group its elements.
    21  component   Card 1 has its name. The others have a type and an ID for each member.
    26  summary     N1 and N2 are the numbers of nodes and elements.
    99  end

In fixed columns long numbers touch, while other programs ignore the columns and put spaces between. Both are read.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model
from ...conversion.region_names import Regions, distinct, labelled
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import parse_floats, parse_integers
from .nodes import indices_of_tags, require_consistent_nodes

# These are the types of packet.
NODE = 1
ELEMENT = 2
COMPONENT = 21
SUMMARY = 26
END = 99

# An element's dimension and its number of corners, by its shape. Descriptions of the format agree on 2 to 5, 7 and 8.
# Some converters call a pyramid 9. That 6 is one too is an assumption, from its place between tetrahedron and wedge.
SHAPES = {
    1: (0, 1),  # point
    2: (1, 2),  # bar
    3: (2, 3),  # triangle
    4: (2, 4),  # quadrilateral
    5: (3, 4),  # tetrahedron
    6: (3, 5),  # pyramid
    7: (3, 6),  # wedge
    8: (3, 8),  # brick
    9: (3, 5),  # pyramid
}
# A component may also list nodes and geometry, whose IDs may equal an element's. A member is taken as an element if
# the last two digits of its type are in this range, which is shape + 4 for the shapes from 2 to 8.
ELEMENT_MEMBER_TYPES = range(6, 13)
# The format fixes these sizes.
TYPE_WIDTH = 2
INTEGER_WIDTH = 8
HEADER_FIELDS = 9
NODES_PER_CARD = 10
# This matches an integer that is no part of a float such as 1.0E+00.
LONE_INTEGER = r"(?<![\w.+-])\d{1,9}(?![\w.])"


class Packet(NamedTuple):
    """A packet's header and cards. `tag` is its ID, `shape` its IV, and `counts` are N1 to N5."""

    kind: int
    tag: int
    shape: int
    counts: list[int]
    cards: list[str]


class PatranComponent(NamedTuple):
    """A named set, whose `members` are a type and an ID in turn."""

    name: str
    members: np.ndarray


@dataclass
class PatranContent:
    """What the packets hold. Coordinates and the elements' nodes stay words, which are converted faster all at once."""

    node_tags: list[int] = field(default_factory=list)
    coordinates: list[str] = field(default_factory=list)
    element_tags: list[int] = field(default_factory=list)
    shapes: list[tuple[int, int]] = field(default_factory=list)
    node_counts: list[int] = field(default_factory=list)
    configurations: list[int] = field(default_factory=list)
    property_numbers: list[int] = field(default_factory=list)
    element_nodes: list[str] = field(default_factory=list)
    components: list[PatranComponent] = field(default_factory=list)
    summary_counts: list[int] = field(default_factory=list)

    def add(self, packet: Packet) -> None:
        if packet.kind in (NODE, ELEMENT, COMPONENT) and not packet.cards:
            raise InputError(f"the packet of type {packet.kind} for {packet.tag} has no cards")
        if packet.kind == NODE:
            self.node_tags.append(packet.tag)
            self.coordinates += _coordinate_words(packet.cards[0], packet.tag)
        elif packet.kind == ELEMENT:
            self._add_element(packet)
        elif packet.kind == COMPONENT:
            members = parse_integers(_integer_words(packet.cards[1:]), "members")
            self.components.append(PatranComponent(packet.cards[0].strip(), members))
        elif packet.kind == SUMMARY:
            self.summary_counts = packet.counts

    def _add_element(self, packet: Packet) -> None:
        if packet.shape not in SHAPES:
            raise InputError(f"element {packet.tag} has the shape {packet.shape}, which is not read")
        # Numbers that the card leaves out are zero.
        integers = [*re.findall(LONE_INTEGER, packet.cards[0]), "0", "0", "0"]
        node_count, configuration, property_number = map(int, integers[:3])
        node_cards = (node_count + NODES_PER_CARD - 1) // NODES_PER_CARD
        nodes = _integer_words(packet.cards[1 : 1 + node_cards])
        _, corner_count = SHAPES[packet.shape]
        if not corner_count <= node_count <= len(nodes):
            raise InputError(f"element {packet.tag} does not list as many nodes as it needs")
        self.element_tags.append(packet.tag)
        self.shapes.append(SHAPES[packet.shape])
        self.node_counts.append(node_count)
        self.configurations.append(configuration)
        self.property_numbers.append(property_number)
        self.element_nodes += nodes[:node_count]

    def require_complete(self) -> None:
        """Compare the numbers of nodes and elements with the summary, in which a zero claims nothing."""
        held_counts = {"nodes": len(self.node_tags), "elements": len(self.element_tags)}
        for claimed, (what, held) in zip(self.summary_counts, held_counts.items(), strict=False):
            if claimed not in (0, held):
                raise InputError(f"the file is cut off or damaged: it claims {claimed:,} {what}, and holds {held:,}")
        if not self.element_tags:
            raise InputError("the file holds no elements")


def parse(data: bytes) -> Model:
    text = decoded(data)
    if re.search(r"CONTROL INFO|GAMBIT NEUTRAL", text[:400]):
        raise InputError("a .neu file must be Patran's neutral file; this is Gambit's: save it as .msh or .vtk")
    content = PatranContent()
    for packet in _packets(text):
        content.add(packet)
    content.require_complete()

    vertices = parse_floats(content.coordinates, "coordinates").reshape(-1, 3)
    node_tags = np.array(content.node_tags, int)
    require_consistent_nodes(node_tags, vertices)
    nodes = indices_of_tags(node_tags, parse_integers(content.element_nodes, "the elements' nodes"))
    dimensions, corner_counts = np.array(content.shapes).T
    elements = Elements(vertices, Polygons(nodes, np.array(content.node_counts)), dimensions, corner_counts)
    return elements.model(_regions(content, elements.solid))


def _packets(text: str) -> Iterator[Packet]:
    """Yield the packets before that which ends the file."""
    lines = text.split("\n")
    lines_read = 0
    while lines_read < len(lines):
        header = lines[lines_read]
        lines_read += 1
        if not header.strip():
            continue
        kind, tag, shape, card_count, *counts = _parse_header(header, lines_read)
        if kind == END:
            return
        if lines_read + card_count > len(lines):
            break
        yield Packet(kind, tag, shape, counts, lines[lines_read : lines_read + card_count])
        lines_read += card_count
    raise InputError(f"the file is cut off: it does not end with a packet of type {END}")


def _parse_header(line: str, line_number: int) -> list[int]:
    """Return the integers of a packet's header, of which the first four must be there."""
    words = line.split()
    fits_columns = len(line.rstrip()) % INTEGER_WIDTH == TYPE_WIDTH
    if len(words) != HEADER_FIELDS and fits_columns:
        words = [line[:TYPE_WIDTH], *_integer_words([line[TYPE_WIDTH:]])]
    are_integers = re.fullmatch(r"( *-?[0-9]{1,9} )+", " ".join(words) + " ")
    if len(words) < 4 or not are_integers or int(words[3]) < 0:
        cause = "this is not a Patran neutral file" if line_number == 1 else "the file is cut off or damaged"
        raise InputError(f"{cause}: line {line_number:,} should head a packet, and is {line[:40]!r}")
    return list(map(int, words))


def _integer_words(cards: list[str]) -> list[str]:
    """Split each card at its spaces, or by columns if a word is so long that numbers must have touched."""
    all_words = []
    for card in cards:
        words = card.split()
        if max(map(len, words), default=0) > INTEGER_WIDTH:
            starts = range(0, len(card.rstrip()), INTEGER_WIDTH)
            words = [card[start : start + INTEGER_WIDTH].strip() for start in starts]
        all_words += words
    return all_words


def _coordinate_words(card: str, tag: int) -> list[str]:
    """Split a node's card at its spaces, or else before minus signs as well, or else by columns."""
    words = card.split()
    if len(words) != 3:
        # A minus sign may fill the gap between two columns.
        words = re.sub(r"(?<=\d)-(?=\d*\.)", " -", card).split()
    if len(words) != 3:
        words = card[:16].split() + card[16:32].split() + card[32:48].split()
    if len(words) != 3:
        raise InputError(f"node {tag} must have three coordinates; got {card[:60]!r}")
    return words


def _regions(content: PatranContent, is_solid: np.ndarray) -> Regions:
    """Take the first of these that divides the body's elements: property numbers, components, or configurations."""
    property_numbers = np.array(content.property_numbers)
    configurations = np.array(content.configurations)
    if len(np.unique(property_numbers[is_solid])) == 1:
        components = _elements_of_components(content, is_solid)
        if any(len(elements) < is_solid.sum() for elements in components.values()):
            return components
        if len(np.unique(configurations[is_solid])) > 1:
            return labelled(configurations)
    return labelled(property_numbers) if property_numbers.any() else {}


def _elements_of_components(content: PatranContent, is_solid: np.ndarray) -> Regions:
    """Return the indices of the body's elements in each component that has any."""
    element_tags = np.array(content.element_tags)
    names = distinct(component.name for component in content.components)
    regions = {}
    for name, component in zip(names, content.components, strict=True):
        pair_count = len(component.members) // 2
        member_types, member_tags = component.members[: 2 * pair_count].reshape(-1, 2).T
        is_element = np.isin(member_types % 100, ELEMENT_MEMBER_TYPES)
        elements = np.flatnonzero(np.isin(element_tags, member_tags[is_element]) & is_solid)
        if len(elements):
            regions[name] = elements
    return regions
