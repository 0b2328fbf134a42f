"""K, the solid angles over 4π between the nodes of a surface: as a matrix, or by the fast sum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..backends.protocol import Backend
from ..sources.point_sources import Dipoles, angles_of
from ..tools.arrays import chunks, dot, length, normalised
from ..tools.memory import require_memory
from ..tools.threads import in_threads
from .panels.close_pairs import ClosePairs

# Of values (nodes, columns).
Linear = Callable[[np.ndarray], np.ndarray]
Operator = Linear


@dataclass(frozen=True, eq=False)
class Matrices:
    """One matrix; or two, for the mean round each ring of three nodes and for the rest."""

    matrices: np.ndarray

    def _each(self, maps: list[Linear], values: np.ndarray) -> np.ndarray:
        if len(maps) == 1:
            return maps[0](values)
        rings = values.reshape(len(values) // 3, 3, -1)
        level = rings.mean(axis=1)
        swing = maps[1]((rings - level[:, None]).reshape(len(rings), -1)).reshape(rings.shape)
        return (maps[0](level)[:, None] + swing).reshape(values.shape)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self._each([partial(_product, matrix) for matrix in self.matrices], values)

    def transposed(self, values: np.ndarray) -> np.ndarray:
        return self._each([partial(_product, matrix.T) for matrix in self.matrices], values)

    def inverse(self, diagonal: np.ndarray, factors: np.ndarray) -> Callable[[np.ndarray, bool], np.ndarray]:
        """Roughly that of diag(diagonal) - K diag(factors), or of its transpose."""
        step = len(diagonal) // self.matrices.shape[1]
        solvers = [_rough_solver(matrix, diagonal[::step], factors[::step]) for matrix in self.matrices]
        return lambda values, transposed: self._each([partial(solve, transposed) for solve in solvers], values)


def _product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(values.T)
    # BLAS is faster this way round.
    return np.hstack(in_threads(lambda part: rows @ matrix[part].T, chunks(len(matrix), 1024))).T


def _rough_solver(
    matrix: np.ndarray, diagonal: np.ndarray, factors: np.ndarray
) -> Callable[[bool, np.ndarray], np.ndarray]:
    from scipy.linalg import lu_factor, lu_solve

    require_memory(matrix.nbytes / 2, f"the factors of a matrix of {len(matrix):,} nodes")
    single, scales = np.empty(matrix.shape, np.float32), 1 / np.maximum(np.abs(diagonal), 1)[:, None]

    def fill(part: slice) -> None:
        rows = matrix[part] * -factors
        rows[np.arange(len(rows)), np.arange(part.start, part.stop)] += diagonal[part]
        rows *= scales[part]
        # Products of the tiniest entries would be subnormal, which makes the factoring many times slower.
        np.multiply(rows, np.abs(rows) > 1e-15, out=single[part], casting="same_kind")

    in_threads(fill, chunks(len(matrix), 2**17 // len(matrix)))
    factored, pivots = lu_factor(single.T, overwrite_a=True, check_finite=False)

    def solution(transposed: bool, values: np.ndarray) -> np.ndarray:
        given = values if transposed else values * scales
        sizes = np.maximum(np.abs(given).max(axis=0), 1e-300)
        # SciPy changes the pivots while it works, and another thread may be using them.
        found = lu_solve((factored, pivots.copy()), (given / sizes).astype(np.float32), 1 - transposed, True, False)
        return found * sizes * (scales if transposed else 1)

    return solution


def dense(close: ClosePairs, engine: Backend) -> Matrices:
    from scipy.spatial.distance import cdist

    points, areas = close.panels.points, close.panels.areas
    require_memory(8.0 * len(points) ** 2, f"the matrix of {len(points):,} nodes")
    matrix, normals, weights = np.empty((len(points), len(points))), normalised(areas), length(areas) / (4 * np.pi)
    planes = np.vstack([-normals.T, dot(points, normals)])

    def fill(part: slice) -> None:
        heights = np.column_stack([points[part], np.ones(part.stop - part.start)]) @ planes
        heights *= np.abs(heights) >= close.surface_tol
        heights *= weights
        squares = cdist(points[part], points, "sqeuclidean")
        squares += 1e-60
        squares *= np.sqrt(squares)
        np.divide(heights, squares, out=matrix[part])

    def put(targets: np.ndarray, nodes: np.ndarray, exact: np.ndarray) -> None:
        matrix[targets[:, None], nodes] = exact[:, 0]

    in_threads(fill, chunks(len(points), 2**16 // len(points)))
    close.visit(points, engine, put)
    return Matrices(matrix[None])


class Fast:
    """Within `tol` of the largest of the values."""

    def __init__(self, close: ClosePairs, engine: Backend, tol: float) -> None:
        from scipy.sparse import csr_array

        self.engine, self.tol, self.surface_tol = engine, tol, close.surface_tol
        self.points, self.areas = points, areas = close.panels.points, close.panels.areas
        require_memory(6000.0 * len(points), f"the fast sum over {len(points):,} nodes")

        def correction(targets: np.ndarray, nodes: np.ndarray, exact: np.ndarray) -> tuple[np.ndarray, csr_array]:
            missing = exact[:, 0] - angles_of(points[nodes] - points[targets, None], areas[nodes], close.surface_tol)
            order = np.argsort(targets)
            rows, starts = np.unique(targets[order], return_index=True)
            bounds = (np.append(starts, len(targets)) * nodes.shape[1]).astype(np.int32)
            entries = missing[order].ravel(), nodes[order].ravel().astype(np.int32), bounds
            return rows, csr_array(entries, (len(rows), len(points)))

        self.corrections = close.visit(points, engine, correction)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        result, sizes = np.empty_like(values), np.maximum(np.abs(values).max(axis=0), 1e-300)
        normals, weights = normalised(self.areas), length(self.areas)[:, None] / (4 * np.pi)
        for part in chunks(values.shape[1], 3):
            count = part.stop - part.start
            strengths = np.pad(values[:, part] / sizes[part], ((0, 0), (0, 3 - count))) * weights
            sums = Dipoles(self.points, strengths, normals, self.surface_tol).summed(
                self.points, self.engine, self.tol, 1.0
            )
            result[:, part] = sums[:count].T * sizes[part]
        values = np.ascontiguousarray(values)
        for rows, matrix in self.corrections:
            result[rows] += matrix @ values
        return result
