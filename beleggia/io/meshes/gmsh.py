"""The parser of Gmsh's MSH format, versions 1, 2 and 4, as text or binary. `gmsh_sections` shows its layout.

In Gmsh's words, an entity is a point, curve, surface or volume of the geometry, and a physical group is a set of
entities that the user has numbered or named. The regions are the physical groups, or if there are none the volumes.
"""

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model
from ...conversion.region_names import Regions, distinct, labelled, members
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from .gmsh_elements import NO_GROUP, ElementBlock
from .gmsh_sections import GmshReader
from .nodes import indices_of_tags, require_consistent_nodes


def parse(data: bytes) -> Model:
    reader = GmshReader(data)
    reader.read_sections()
    blocks = [block for block in reader.blocks if block.element_type.dimension >= 2 and len(block.nodes)]
    if not blocks:
        raise InputError("the file holds no faces or volume cells; Gmsh saves only those in physical groups")
    elements = _elements(np.concatenate(reader.node_tags), np.concatenate(reader.vertices), blocks)
    return elements.model(_regions(elements, blocks, reader.group_names))


def _elements(node_tags: np.ndarray, vertices: np.ndarray, blocks: list[ElementBlock]) -> Elements:
    require_consistent_nodes(node_tags, vertices)
    tagged_nodes = Polygons.joined(Polygons.regular(block.nodes) for block in blocks)
    nodes = Polygons(indices_of_tags(node_tags, tagged_nodes.corners), tagged_nodes.counts)
    block_sizes = [len(block.nodes) for block in blocks]
    dimensions = np.repeat([block.element_type.dimension for block in blocks], block_sizes)
    corner_counts = np.repeat([block.element_type.corner_count for block in blocks], block_sizes)
    return Elements(vertices, nodes, dimensions, corner_counts)


def _regions(elements: Elements, blocks: list[ElementBlock], group_names: dict[tuple[int, int], str]) -> Regions:
    """Divide the elements of the highest dimension, which make up the body. A group without a name has its number."""
    dimension = elements.dimension.max()
    group_tags = np.where(elements.solid, np.concatenate([block.groups for block in blocks]), NO_GROUP)
    groups = members(group_tags)
    groups.pop(NO_GROUP, None)
    if groups:
        names = distinct(group_names.get((dimension, tag)) or str(tag) for tag in groups)
        return dict(zip(names, groups.values(), strict=True))
    entity_tags = np.concatenate([block.entities for block in blocks])
    return labelled(entity_tags) if dimension == 3 and entity_tags.any() else {}
