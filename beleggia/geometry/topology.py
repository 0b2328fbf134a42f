"""Which triangles meet at which edges."""

import numpy as np

from ..tools.arrays import offsets_of


class Edges:
    """Half-edge h is side h % 3 of triangle h // 3, and runs along edge `edge[h]`."""

    def __init__(self, triangles: np.ndarray) -> None:
        self.start = triangles.ravel()
        self.end = triangles[:, [1, 2, 0]].ravel()
        self.order, self.edge, self.uses = group_pairs(self.start, self.end)

    @property
    def imbalance(self) -> np.ndarray:
        """Uses of each edge in one direction less those in the other: zero on a closed, well-wound surface."""
        return np.bincount(self.edge, np.sign(self.end - self.start))

    @property
    def open(self) -> np.ndarray:
        """The half-edges along edges that an odd number of triangles use."""
        return np.flatnonzero(self.uses[self.edge] % 2)

    def twins(self) -> tuple[np.ndarray, np.ndarray]:
        """The two half-edges of each edge where just two triangles meet."""
        first = offsets_of(self.uses)[:-1][self.uses == 2]
        return self.order[first], self.order[first + 1]

    def patches(self) -> np.ndarray:
        """A label for each triangle; triangles joined through such edges share it."""
        a, b = self.twins()
        return renumbered(connected(len(self.start) // 3, a // 3, b // 3))


def pieces_of(triangles: np.ndarray) -> np.ndarray:
    """A label for each triangle; triangles joined through their vertices share it."""
    a, b, c = triangles.T
    return connected(int(triangles.max(initial=0)) + 1, np.tile(a, 2), np.concatenate([b, c]))[a]


def two_colours(count: int, a: np.ndarray, b: np.ndarray, differ: np.ndarray) -> tuple[np.ndarray, ...]:
    """Colours for nodes whose links (a, b) say if their ends `differ`.

    Returns the least node linked to each, whether its colour differs from that one's, and whether the links clash.
    """
    # Node 2i stands for i in one colour, and 2i + 1 for it in the other.
    ours, theirs = 2 * a, 2 * b + differ
    label = connected(2 * count, np.concatenate([ours, ours + 1]), np.concatenate([theirs, theirs ^ 1]))
    return label[::2] // 2, label[::2] % 2 == 1, label[::2] == label[1::2]


def unclosed(triangles: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """For each patch of consistently wound triangles, whether it has a boundary."""
    apart = Edges(renumbered((triangles + (patch[:, None] << 32)).ravel()).reshape(-1, 3))
    return np.bincount(np.repeat(patch, 3), apart.imbalance[apart.edge] != 0) > 0


def group_pairs(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For unordered pairs of indices: their sorting order, each one's group, and each group's size."""
    keys = np.minimum(a, b) << 32 | np.maximum(a, b)
    order = np.argsort(keys, kind="stable")
    group = np.empty_like(order)
    group[order] = np.cumsum(np.diff(keys[order], prepend=-1) != 0) - 1
    return order, group, np.bincount(group)


def group_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of each distinct row's first occurrence, and each row's group. Faster than `np.unique(axis=0)`."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    fresh = np.ones(len(rows), bool)
    fresh[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    group = np.empty_like(order)
    group[order] = np.cumsum(fresh) - 1
    return order[fresh], group


def renumbered(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_inverse=True)[1]


def connected(count: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The least node in each node's connected component. Importing scipy's would double a short command's time."""
    label = np.arange(count)
    while len(a):
        a, b = label[a], label[b]
        apart = a != b
        a, b = a[apart], b[apart]
        np.minimum.at(label, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
    return label
