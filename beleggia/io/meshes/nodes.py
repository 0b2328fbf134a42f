"""Mesh formats list their nodes (vertices) and refer to them in a few common ways, which are read here.

A format refers to a node either by its place in the list, counted from 0 or 1, or by a tag: an arbitrary integer that
the file gives each node. Both become indices from 0.
"""

from collections.abc import Sequence

import numpy as np

from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..words import parse_floats, parse_integers


def parse_vertices(lines: Sequence[Sequence[str]]) -> np.ndarray:
    """Return the first three words of each line as coordinates, (n, 3). Colours or normals may follow them."""
    for words in lines:
        if len(words) < 3:
            text = " ".join(words) or "nothing"
            raise InputError(f"a vertex must have three coordinates; got {text[:60]!r}")
    coordinates = [word for words in lines for word in words[:3]]
    return parse_floats(coordinates, "coordinates").reshape(-1, 3)


def parse_faces(faces: Sequence[Sequence[str]]) -> Polygons:
    """Read the words of each face as the numbers of its corners, which stay as the file counts them."""
    corners = parse_integers([word for face in faces for word in face], "vertex indices")
    return Polygons(corners, np.array([len(face) for face in faces], int))


def zero_based(numbers: np.ndarray, node_count: int, what: str) -> np.ndarray:
    """Turn numbers that count from 1 into indices, and refuse any that is out of range."""
    is_outside = (numbers < 1) | (numbers > node_count)
    if is_outside.any():
        raise InputError(f"{what} must be numbered from 1 to {node_count:,}; got {numbers[is_outside][0]}")
    return numbers - 1


def indices_of_tags(node_tags: np.ndarray, wanted_tags: np.ndarray) -> np.ndarray:
    """Return the index of the first node that has each of the wanted tags."""
    if not len(node_tags):
        raise InputError("the file holds no nodes")
    order = np.argsort(node_tags, kind="stable")
    ranks = np.searchsorted(node_tags[order], wanted_tags)
    indices = order[np.minimum(ranks, len(node_tags) - 1)]
    is_missing = node_tags[indices] != wanted_tags
    if is_missing.any():
        raise InputError(f"an element has the node {wanted_tags[is_missing][0]}, which the file does not list")
    return indices


def require_consistent_nodes(node_tags: np.ndarray, vertices: np.ndarray) -> None:
    """Refuse a tag that is listed again with other coordinates."""
    first_listed = vertices[indices_of_tags(node_tags, node_tags)]
    # NaN differs even from itself. It is refused later, with a better message.
    has_moved = (first_listed != vertices).any(axis=1) & np.isfinite(vertices).all(axis=1)
    if has_moved.any():
        raise InputError(f"the node {node_tags[has_moved][0]} is listed twice, at different places")
