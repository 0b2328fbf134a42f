"""The map from the regions' M to the mean of H in each of them. Lengths are local.

The regions fall into *sets*: each large array of boxes is one, and all other regions together are another. An array
acts on itself by a convolution, and the other set on itself by a symmetric hierarchical matrix. Between two sets, one
such matrix and its transpose serve both directions. All give the integral of H, so their sum is symmetric.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...backends.protocol import Backend
from ...geometry.frame import Frame
from ...operators.convolution import Convolution
from ...operators.hierarchical.elements import ElementTree
from ...operators.hierarchical.matrix import PAIRS_AT_ONCE, HierarchicalMatrix
from ...operators.multipole.expansions import HIGHEST_ORDER, order_for
from ...tools.arrays import chunks, offsets_of
from ..parts.boxes import Boxes
from ..parts.part import Part
from .region_pairs import RegionPairs
from .regions import Regions

# Smaller leaves have fewer near pairs to compute and store, but more translations in each product. At this size the
# plan of a solid mesh takes as long as about a hundred products.
REGIONS_PER_LEAF = 12
# A near pair costs a quadrature, so much longer expansions pay than at points.
EXTRA_ORDERS = 6
# An array of fewer boxes, among other parts, is not worth its own matrices to all of those.
LEAST_BOXES_OF_OWN_SET = 64


class _Link(NamedTuple):
    """The matrix between two sets, which are the same if it is symmetric. Each is given by its regions' numbers."""

    matrix: HierarchicalMatrix
    rows: Any
    columns: Any


class MapToMeans:
    """Making it only checks that it will fit; `fill` does the work."""

    width = 3

    def __init__(self, parts: Sequence[Part], frame: Frame, backend: Backend, tol: float, dtype: np.dtype) -> None:
        self._parts = parts
        self._frame = frame
        self._backend = backend
        self._tol = tol
        self._first_regions = offsets_of([len(part.volumes) for part in parts])
        self._local_volumes = np.concatenate([part.volumes for part in parts]) / frame.unit**3
        self._volumes = backend.upload(self._local_volumes[:, None])

        self._convolutions: dict[int, Convolution] = {}
        for number, part in enumerate(parts):
            if isinstance(part, Boxes) and (len(parts) == 1 or len(part.volumes) >= LEAST_BOXES_OF_OWN_SET):
                self._convolutions[number] = part.convolution(backend, dtype)
        others = [number for number in range(len(parts)) if number not in self._convolutions]
        self._sets = [[number] for number in self._convolutions] + [others] * bool(others)
        self._linked_sets = list(combinations(self._sets, 2)) + [(others, others)] * bool(others)
        self._links = self._planned_links() if self._linked_sets else []

    def _regions_of(self, parts: list[int]) -> np.ndarray:
        return np.concatenate([np.arange(*self._first_regions[number : number + 2]) for number in parts])

    def _planned_links(self) -> list[_Link]:
        backend = self._backend
        # Each set gets its field from as many matrices as there are sets, and their errors add up.
        tol = self._tol / len(self._sets)
        order = min(order_for(tol) + EXTRA_ORDERS, HIGHEST_ORDER)
        self._pairs = RegionPairs(Regions(self._parts, self._frame), backend, tol)
        trees = {}
        for parts in self._sets:
            regions = Regions([self._parts[number] for number in parts], self._frame)
            trees[parts[0]] = ElementTree(regions, REGIONS_PER_LEAF, backend)

        def link(row_parts: list[int], column_parts: list[int]) -> _Link:
            rows = self._regions_of(row_parts)
            columns = self._regions_of(column_parts)

            def near_blocks(among_rows: np.ndarray, among_columns: np.ndarray) -> np.ndarray:
                return self._pairs.blocks(rows[among_rows], columns[among_columns])

            matrix = HierarchicalMatrix(trees[row_parts[0]], trees[column_parts[0]], near_blocks, [order], tol)
            on_device = backend.upload(rows)
            return _Link(matrix, on_device, on_device if row_parts is column_parts else backend.upload(columns))

        return [link(*sets) for sets in self._linked_sets]

    def fill(self) -> None:
        for convolution in self._convolutions.values():
            convolution.fill()
        for link in self._links:
            link.matrix.fill()

    def product(self, x: Any, is_transposed: bool = False) -> Any:
        """Multiply M, (regions, 3), on the device."""
        if not self._links:
            # One array of equal boxes is its own transpose.
            return self._convolutions[0].apply(x)
        if is_transposed:
            return self._integrals(x / self._volumes)
        return self._integrals(x) / self._volumes

    def _integrals(self, M: Any) -> Any:
        """Return the integral of H over each region."""
        integrals = self._backend.xp.zeros(M.shape)
        for number, convolution in self._convolutions.items():
            boxes = slice(*self._first_regions[number : number + 2].tolist())
            integrals[boxes] = convolution.apply(M[boxes]) * self._volumes[boxes]
        for matrix, rows, columns in self._links:
            integrals[rows] += matrix.product(M[columns])
            if rows is not columns:
                integrals[columns] += matrix.product(M[rows], is_transposed=True)
        return integrals

    def fill_dense(self, out: np.ndarray) -> None:
        """Write every entry into `out`, (regions, 3, regions, 3)."""
        for number, convolution in self._convolutions.items():
            boxes = slice(*self._first_regions[number : number + 2])
            convolution.fill_dense(out[boxes, :, boxes])
        for row_parts, column_parts in self._linked_sets:
            self._fill_between(self._regions_of(row_parts), self._regions_of(column_parts), out)

    def _fill_between(self, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
        """Fill the entries between two sets in both directions, a square tile at a time."""
        side = int(np.sqrt(PAIRS_AT_ONCE))
        tiles = [(rows[a], columns[b]) for a in chunks(len(rows), side) for b in chunks(len(columns), side)]
        if rows[0] == columns[0]:
            tiles = [(ours, theirs) for ours, theirs in tiles if ours[0] <= theirs[0]]

        def fill(tile: tuple[np.ndarray, np.ndarray]) -> None:
            ours, theirs = tile
            # Each pair's integral is a symmetric matrix, and these have the axes (ours, theirs, 3, 3).
            integrals = self._pairs.blocks(ours[None], theirs[None])[0].swapaxes(1, 2)
            out[ours[:, None], :, theirs] = integrals / self._local_volumes[ours, None, None, None]
            out[theirs, :, ours[:, None]] = integrals / self._local_volumes[theirs, None, None]

        self._backend.map(fill, tiles)
