"""Patran's neutral file, which MERRILL reads: packets that each have a head and a stated number of cards."""

import re
from collections.abc import Iterator

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model, Regions, distinct, labelled
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import indices, numbers, positions, require_one_place

NODE, ELEMENT, COMPONENT, SUMMARY, END = 1, 2, 21, 26, 99
# An element's dimension and corners, by its shape: bar, triangle, quadrilateral, tetrahedron, pyramid, wedge, brick.
SHAPES = {1: (0, 1), 2: (1, 2), 3: (2, 3), 4: (2, 4), 5: (3, 4), 6: (3, 5), 7: (3, 6), 8: (3, 8), 9: (3, 5)}
# Among a component's members, the types of elements, less a multiple of 100.
ELEMENT_TYPES = range(6, 13)


def parse(data: bytes) -> Model:
    text = decoded(data)
    if re.search(r"CONTROL INFO|GAMBIT NEUTRAL", text[:400]):
        raise InputError("a .neu file must be Patran's neutral file; this is Gambit's: save it as .msh or .vtk")
    tags, element_tags, shapes = [], [], []
    places, details, nodes = list[str](), list[str](), list[str]()
    components, claimed = [], None
    for (kind, tag, shape, _, *counts), cards in _packets(text):
        if kind in (NODE, ELEMENT, COMPONENT) and not cards:
            raise InputError(f"the packet of type {kind} for {tag} has no cards")
        if kind == NODE:
            tags.append(tag)
            places += _coordinates(cards[0], tag)
        elif kind == ELEMENT:
            if shape not in SHAPES:
                raise InputError(f"element {tag} has the shape {shape}, which is not read")
            detail = [*re.findall(r"(?<![\w.+-])\d{1,9}(?![\w.])", cards[0])[:4], "0", "0", "0", "0"][:4]
            listed = [word for card in cards[1 : 1 + -(-int(detail[0]) // 10)] for word in _fields(card)]
            if not SHAPES[shape][1] <= int(detail[0]) <= len(listed):
                raise InputError(f"element {tag} does not list as many nodes as it needs")
            element_tags.append(tag)
            shapes.append(SHAPES[shape])
            details += detail
            nodes += listed[: int(detail[0])]
        elif kind == COMPONENT:
            components.append((cards[0].strip(), indices([w for card in cards[1:] for w in _fields(card)], "members")))
        elif kind == SUMMARY:
            claimed = counts[:2]
    for claim, held, what in zip(claimed or (), (len(tags), len(shapes)), ("nodes", "elements"), strict=False):
        if claim not in (0, held):
            raise InputError(f"the file is cut off or damaged: it claims {claim:,} {what}, and holds {held:,}")
    if not shapes:
        raise InputError("the file holds no elements")
    vertices, node_tags = numbers(places, "coordinates").reshape(-1, 3), np.array(tags, int)
    require_one_place(node_tags, vertices)
    sizes, *labels = indices(details, "elements").reshape(-1, 4).T
    listed_nodes = Polygons(positions(node_tags, indices(nodes, "the elements' nodes")), sizes)
    elements = Elements(vertices, listed_nodes, *np.array(shapes).T)
    return elements.model(_regions(elements.solid, labels, components, np.array(element_tags)))


def _packets(text: str) -> Iterator[tuple[list[int], list[str]]]:
    lines, at = text.split("\n"), 0
    while at < len(lines):
        head, at = lines[at], at + 1
        if not head.strip():
            continue
        # The columns are fixed, and long numbers touch; programs that write by hand only put spaces between.
        words = (
            head.split() if len(head.split()) == 9 or len(head.rstrip()) % 8 != 2 else [head[:2], *_fields(head[2:])]
        )
        if len(words) < 4 or not re.fullmatch(r"( *-?[0-9]{1,9} )+", " ".join(words) + " ") or int(words[3]) < 0:
            cause = "this is not a Patran neutral file" if at == 1 else "the file is cut off or damaged"
            raise InputError(f"{cause}: line {at:,} should head a packet, and is {head[:40]!r}")
        values = list(map(int, words))
        if values[0] == END:
            return
        if at + values[3] > len(lines):
            break
        yield values, lines[at : (at := at + values[3])]
    raise InputError(f"the file is cut off: it does not end with a packet of type {END}")


def _fields(card: str) -> list[str]:
    words = card.split()
    if max(map(len, words), default=0) <= 8:
        return words
    return [card[at : at + 8].strip() for at in range(0, len(card.rstrip()), 8)]


def _coordinates(card: str, tag: int) -> list[str]:
    words = card.split()
    if len(words) != 3:
        # A minus sign fills the gap between two columns.
        words = re.sub(r"(?<=\d)-(?=\d*\.)", " -", card).split()
    if len(words) != 3:
        words = card[:16].split() + card[16:32].split() + card[32:48].split()
    if len(words) != 3:
        raise InputError(f"node {tag} must have three coordinates; got {card[:60]!r}")
    return words


def _regions(
    solid: np.ndarray, labels: list[np.ndarray], components: list[tuple[str, np.ndarray]], tags: np.ndarray
) -> Regions:
    """By property number, named component or configuration: the first that divides the elements."""
    configuration, property_number, _ = labels
    named = {}
    for name, (_, listed) in zip(distinct(name for name, _ in components), components, strict=True):
        kinds, members = listed[: len(listed) // 2 * 2].reshape(-1, 2).T
        if len(own := np.flatnonzero(np.isin(tags, members[np.isin(kinds % 100, ELEMENT_TYPES)]) & solid)):
            named[name] = own
    if len(np.unique(property_number[solid])) == 1:
        if any(len(own) < solid.sum() for own in named.values()):
            return named
        if len(np.unique(configuration[solid])) > 1:
            return labelled(configuration)
    return labelled(property_number) if property_number.any() else {}
