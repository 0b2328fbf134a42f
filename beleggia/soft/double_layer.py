"""The double-layer operator K between the nodes of a surface: as a matrix, or by the multipole sum.

(K u)_i = Σ_j u_j Ω_ij / 4π, where Ω_ij is the solid angle that node j's share of the surface subtends at node i. For
distant nodes that is the solid angle of a point dipole. For close ones, `ClosePairs` integrates over the panel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..backends.formulas import SOLID_ANGLES
from ..backends.offsets import as_offsets
from ..backends.protocol import Backend
from ..operators.choice import plan
from ..operators.interface import Request
from ..sources.point_sources import PointDipoles
from ..tools.arrays import chunks, dot, group_sums, length, normalised
from ..tools.memory import require_memory
from ..tools.threads import in_threads
from .krylov import LinearMap
from .panels.close_pairs import ClosePairs

# K applied to the columns of an array (nodes, columns).
DoubleLayer = LinearMap
# Solves a system for some columns; or its transpose, if the second argument is true.
Solver = Callable[[np.ndarray, bool], np.ndarray]

# K1 is 1/2 on a free surface, and 1 where another surface lies on it. Above this it is taken to be in contact.
IN_CONTACT = 0.75
TOUCHING_PARTS = "chi needs the parts of a body that touch to be joined into one surface, as repair=True does"
# The multipole sum with its lists and corrections takes about this much for each node.
MULTIPOLE_BYTES_PER_NODE = 6000.0
# A thread multiplies this many rows of a matrix at a time, and fills this many of its entries, which stay in cache.
ROWS_AT_ONCE = 1024
ENTRIES_AT_ONCE = 2**16
# Added to a squared distance, this makes a node's own term 0 / tiny and not 0 / 0.
TINY_SQUARE = 1e-60
# Smaller entries are dropped before factoring in float32: their products would be subnormal, and many times slower.
LEAST_FACTORED_ENTRY = 1e-15


@dataclass(frozen=True, eq=False)
class DenseDoubleLayer:
    """K as one matrix. Rings have two instead: one for the mean of each ring's three nodes, and one for the rest."""

    matrices: np.ndarray

    @classmethod
    def of_panels(cls, close_pairs: ClosePairs, backend: Backend) -> "DenseDoubleLayer":
        from scipy.spatial.distance import cdist

        points, areas = close_pairs.panels.points, close_pairs.panels.areas
        require_memory(8.0 * len(points) ** 2, f"the matrix of {len(points):,} nodes")
        matrix = np.empty((len(points), len(points)))
        normals = normalised(areas)
        weights = length(areas) / (4 * np.pi)
        # A point's depth behind every node's plane is one product with its homogeneous coordinates.
        planes = np.vstack([-normals.T, dot(points, normals)])

        def fill_as_dipoles(rows: slice) -> None:
            depths = np.column_stack([points[rows], np.ones(rows.stop - rows.start)]) @ planes
            depths *= np.abs(depths) >= close_pairs.surface_tol
            depths *= weights
            cubes = cdist(points[rows], points, "sqeuclidean")
            cubes += TINY_SQUARE
            cubes *= np.sqrt(cubes)
            np.divide(depths, cubes, out=matrix[rows])

        def put_close_pairs(targets: np.ndarray, nodes: np.ndarray, angles: np.ndarray) -> None:
            matrix[targets[:, None], nodes] = angles[:, 0]

        in_threads(fill_as_dipoles, chunks(len(points), ENTRIES_AT_ONCE // len(points)))
        close_pairs.visit(points, backend, put_close_pairs)
        return cls(matrix[None])

    def _by_harmonic(self, maps: list[LinearMap], values: np.ndarray) -> np.ndarray:
        """Apply the one map; or for rings, each of the two to its part of the values."""
        if len(maps) == 1:
            return maps[0](values)
        rings = values.reshape(len(values) // 3, 3, -1)
        means = rings.mean(axis=1)
        first_harmonics = (rings - means[:, None]).reshape(len(rings), -1)
        return (maps[0](means)[:, None] + maps[1](first_harmonics).reshape(rings.shape)).reshape(values.shape)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self._by_harmonic([partial(_product, matrix) for matrix in self.matrices], values)

    def transposed(self, values: np.ndarray) -> np.ndarray:
        return self._by_harmonic([partial(_product, matrix.T) for matrix in self.matrices], values)

    def rough_inverse(self, diagonal: np.ndarray, column_factors: np.ndarray) -> Solver:
        """Factor diag(diagonal) - K diag(column_factors) in float32, as a preconditioner."""
        nodes_per_row = len(diagonal) // self.matrices.shape[1]
        solvers = [
            _RoughLU(matrix, diagonal[::nodes_per_row], column_factors[::nodes_per_row]) for matrix in self.matrices
        ]

        def solve(values: np.ndarray, transposed: bool) -> np.ndarray:
            return self._by_harmonic([partial(solver, transposed=transposed) for solver in solvers], values)

        return solve


def _product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    # For a few columns, BLAS is faster with both factors transposed.
    rows = np.ascontiguousarray(values.T)
    return np.hstack(in_threads(lambda batch: rows @ matrix[batch].T, chunks(len(matrix), ROWS_AT_ONCE))).T


class _RoughLU:
    def __init__(self, matrix: np.ndarray, diagonal: np.ndarray, column_factors: np.ndarray) -> None:
        from scipy.linalg import lu_factor

        require_memory(matrix.nbytes / 2, f"the factors of a matrix of {len(matrix):,} nodes")
        self._row_scales = 1 / np.maximum(np.abs(diagonal), 1)[:, None]
        system = np.empty(matrix.shape, np.float32)

        def fill(batch: slice) -> None:
            rows = matrix[batch] * -column_factors
            rows[np.arange(len(rows)), np.arange(batch.start, batch.stop)] += diagonal[batch]
            rows *= self._row_scales[batch]
            np.multiply(rows, np.abs(rows) > LEAST_FACTORED_ENTRY, out=system[batch], casting="same_kind")

        in_threads(fill, chunks(len(matrix), 2 * ENTRIES_AT_ONCE // len(matrix)))
        # LAPACK stores columns, so the transpose is what it can factor in place.
        self._factors, self._pivots = lu_factor(system.T, overwrite_a=True, check_finite=False)

    def __call__(self, values: np.ndarray, transposed: bool) -> np.ndarray:
        from scipy.linalg import lu_solve

        right_sides = values if transposed else values * self._row_scales
        # Each column is brought to order one, within the range of float32.
        sizes = np.maximum(np.abs(right_sides).max(axis=0), 1e-300)
        # SciPy changes the pivots while it works, and another thread may be using them.
        factored = self._factors, self._pivots.copy()
        solutions = sizes * lu_solve(
            factored,
            (right_sides / sizes).astype(np.float32),
            int(not transposed),
            overwrite_b=True,
            check_finite=False,
        )
        return solutions * self._row_scales if transposed else solutions


class MultipoleDoubleLayer:
    """K as an operator over point dipoles, planned once, plus a sparse correction for the close pairs.

    Each column of the result is within `tol` of the largest value in that column of the input.
    """

    def __init__(self, close_pairs: ClosePairs, backend: Backend, tol: float) -> None:
        points, areas = close_pairs.panels.points, close_pairs.panels.areas
        require_memory(MULTIPOLE_BYTES_PER_NODE * len(points), f"the multipole sum over {len(points):,} nodes")
        self._dipoles = PointDipoles(places=points, area_vectors=areas, surface_tol=close_pairs.surface_tol)
        self._operator = plan(Request(self._dipoles, points, SOLID_ANGLES, backend, tol, tol, is_reused=True))
        self._corrections = close_pairs.visit(points, backend, self._correction)

    def _correction(self, targets: np.ndarray, nodes: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, Any]:
        """Return some rows of K, and the sparse matrix of what the point dipoles miss in them."""
        from scipy.sparse import csr_array

        dipoles = self._dipoles
        offsets = dipoles.places[nodes] - dipoles.places[targets, None]
        depths = dot(offsets, dipoles.normals[nodes])
        depths[np.abs(depths) < dipoles.surface_tol] = 0
        squares = dot(offsets, offsets) + TINY_SQUARE
        missed = angles[:, 0] - depths * dipoles.unit_charges[nodes] / (squares * np.sqrt(squares))

        by_target = np.argsort(targets)
        rows, first_pairs = np.unique(targets[by_target], return_index=True)
        row_starts = as_offsets(np.append(first_pairs, len(targets)) * nodes.shape[1])
        columns = as_offsets(nodes[by_target].ravel())
        return rows, csr_array((missed[by_target].ravel(), columns, row_starts), (len(rows), len(dipoles)))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        result = np.empty_like(values)
        # The kernel takes three densities at once.
        for columns in chunks(values.shape[1], SOLID_ANGLES.channels):
            count = columns.stop - columns.start
            densities = np.pad(values[:, columns], ((0, 0), (0, SOLID_ANGLES.channels - count)))
            result[:, columns] = self._operator.apply(densities)[:count].T
        values = np.ascontiguousarray(values)
        for rows, matrix in self._corrections:
            result[rows] += matrix @ values
        return result


def without_constants(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Take from each column its weighted mean over each group of nodes, such as a closed surface."""
    means = group_sums(groups, values * weights[:, None], groups.max() + 1) / np.bincount(groups, weights)[:, None]
    return values - means[groups]
