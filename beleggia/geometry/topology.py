"""Which triangles meet at which edges, and what is connected to what. Only indices are used, never coordinates.

An *edge* is an unordered pair of vertices. A *half-edge* is one triangle's use of an edge, and has a direction: number
h is side h % 3 of triangle h // 3, from corner h % 3 to the next. On a closed surface that is wound consistently, each
edge is used equally often in both directions.

Triangles are connected in two senses. A *sheet* is joined through edges where exactly two triangles meet, so it ends
at a border and where parts touch; a closed sheet is a shell. A *piece* is joined through any shared vertex.

A *label* is an integer that the members of one group share.
"""

from typing import NamedTuple

import numpy as np

from ..tools.arrays import offsets_of

# Two indices are packed into one int64, since integers sort faster than rows. Each has this many bits.
INDEX_BITS = 32


class Edges:
    """The edges of triangles (n, 3).

    Half-edge h runs from vertex `start[h]` to vertex `end[h]`, along edge `edge[h]`. Edge e has `uses[e]` half-edges,
    and `order` lists the half-edges edge after edge.
    """

    def __init__(self, triangles: np.ndarray) -> None:
        self.start = triangles.ravel()
        self.end = triangles[:, [1, 2, 0]].ravel()
        self.order, self.edge, self.uses = group_pairs(self.start, self.end)

    @property
    def imbalance(self) -> np.ndarray:
        """The uses of each edge in one direction less those in the other: zero on a closed, well-wound surface."""
        return np.bincount(self.edge, np.sign(self.end - self.start))

    @property
    def open(self) -> np.ndarray:
        """The half-edges along edges that an odd number of triangles use: at a border, or where a partition ends."""
        return np.flatnonzero(self.uses[self.edge] % 2)

    @property
    def has_border(self) -> bool:
        """This tells whether some edge belongs to only one triangle, as at a crack or a hole."""
        return bool((self.uses == 1).any())

    def twins(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the two half-edges of each edge where exactly two triangles meet."""
        first = offsets_of(self.uses)[:-1][self.uses == 2]
        return self.order[first], self.order[first + 1]

    def sheets(self) -> np.ndarray:
        """Label each triangle with its sheet, counting from 0."""
        a, b = self.twins()
        return renumbered(connected(len(self.start) // 3, a // 3, b // 3))


def pieces_of(triangles: np.ndarray) -> np.ndarray:
    """Label each triangle with its piece. The label is the piece's least vertex."""
    a, b, c = triangles.T
    vertex_count = int(triangles.max(initial=0)) + 1
    return connected(vertex_count, np.tile(a, 2), np.concatenate([b, c]))[a]


def unclosed(triangles: np.ndarray, sheet: np.ndarray) -> np.ndarray:
    """Return whether each sheet of consistently wound triangles has a boundary. `sheet` labels the triangles."""
    # With a copy of each vertex for each sheet, one sheet cannot close another.
    vertex_copies = triangles + (sheet[:, None] << INDEX_BITS)
    edges = Edges(renumbered(vertex_copies.ravel()).reshape(-1, 3))
    on_boundary = edges.imbalance[edges.edge] != 0
    return holds_for_any(np.repeat(sheet, 3), on_boundary)


class PairGroups(NamedTuple):
    """Unordered pairs of indices, sorted into groups of equal pairs."""

    order: np.ndarray  # the pairs, group after group
    group: np.ndarray  # of each pair
    sizes: np.ndarray  # of each group


def group_pairs(a: np.ndarray, b: np.ndarray) -> PairGroups:
    keys = np.minimum(a, b) << INDEX_BITS | np.maximum(a, b)
    order = np.argsort(keys, kind="stable")
    starts_group = np.diff(keys[order], prepend=-1) != 0
    group = np.empty_like(order)
    group[order] = np.cumsum(starts_group) - 1
    return PairGroups(order, group, np.bincount(group))


def group_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index at which each distinct row first occurs, and each row's group.

    So `rows[first][group]` equals `rows`. This is faster than `np.unique(axis=0)`.
    """
    order = np.lexsort(rows.T)
    sorted_rows = rows[order]
    starts_group = np.ones(len(rows), bool)
    starts_group[1:] = (sorted_rows[1:] != sorted_rows[:-1]).any(axis=1)
    group = np.empty_like(order)
    group[order] = np.cumsum(starts_group) - 1
    return order[starts_group], group


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Return labels for the same groups that count from 0 with no gaps."""
    return np.unique(labels, return_inverse=True)[1]


def holds_for_any(labels: np.ndarray, condition: np.ndarray) -> np.ndarray:
    """Return, for each label, whether the condition holds for any of its members."""
    return np.bincount(labels, condition) > 0


def holds_for_all(labels: np.ndarray, condition: np.ndarray) -> np.ndarray:
    return ~holds_for_any(labels, ~condition)


def holds_for_most(labels: np.ndarray, condition: np.ndarray) -> np.ndarray:
    return np.bincount(labels, condition) > np.bincount(labels) / 2


def connected(count: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Label each of `count` nodes with the least node of its component, in the graph with links from a[i] to b[i].

    This is union-find on whole arrays. SciPy has the like, but importing it would double a short command's time.
    """
    label = np.arange(count)
    while len(a):
        a, b = label[a], label[b]
        is_apart = a != b
        a, b = a[is_apart], b[is_apart]
        np.minimum.at(label, np.maximum(a, b), np.minimum(a, b))
        label = _followed_to_roots(label)
    return label


def _followed_to_roots(parent: np.ndarray) -> np.ndarray:
    """Return each node's root in a forest. Each round halves the length of every path."""
    while True:
        grandparent = parent[parent]
        if np.array_equal(grandparent, parent):
            return parent
        parent = grandparent


class Colouring(NamedTuple):
    """The result of `two_colours`, with an entry for each node."""

    root: np.ndarray  # the least node of its component
    differs: np.ndarray  # whether its colour differs from the root's
    is_impossible: np.ndarray  # whether the links of its component contradict each other


def two_colours(count: int, a: np.ndarray, b: np.ndarray, differ: np.ndarray) -> Colouring:
    """Give each of `count` nodes one of two colours, such that a[i] and b[i] differ exactly where `differ[i]`."""
    # In a graph of twice the size, node 2i stands for i in one colour, and 2i + 1 for i in the other. Each link joins
    # the choices that go together. `^ 1` gives the same node in the other colour.
    choice_a = 2 * a
    choice_b = 2 * b + differ
    label = connected(2 * count, np.concatenate([choice_a, choice_a ^ 1]), np.concatenate([choice_b, choice_b ^ 1]))
    return Colouring(root=label[::2] // 2, differs=label[::2] % 2 == 1, is_impossible=label[::2] == label[1::2])
