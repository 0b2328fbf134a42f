"""The response to a few applied potentials, for every χ at once.

One small space holds the solutions for all χ. It is built once, the large operator is dropped, and each χ then costs
next to nothing. Adding a constant on a closed surface changes no field, so the space holds none.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..tools.arrays import dot, group_sums, length
from ..tools.caching import cached_property
from ..tools.errors import InputError
from ..tools.threads import in_threads, serial_blas
from .double_layer import Matrices, Operator
from .krylov import new_directions

# The two ends, and a χ for every range that a thin body can have.
SAMPLED_CHI = np.array([np.inf, -1, -0.9999, -0.99, -0.8, 0, 3, 30, 1e3, 1e5])
MOST_VECTORS, MOST_NUMBERS = 400, 1e8
# Powers of T are too slow for a body whose smallest factor is below this, or that is not done in so many steps.
STIFF, PLAIN_STEPS = 0.01, 30
# K1 is 1/2 on a free surface, and 1 where another lies on it.
IN_CONTACT = 0.75
TOUCHING_PARTS = "chi needs the parts of a body that touch to be joined into one surface, as repair=True does"


def shares(chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and b with a + b N in proportion to 1 + χ N, both finite for any χ."""
    large = np.abs(chi) > 1
    return np.where(large, 1 / np.where(large, chi, 1), 1), np.where(large, 1, chi)


def margins(factors: np.ndarray) -> np.ndarray:
    """The smaller of N and 1 - N, to which errors are relative."""
    return np.maximum(np.minimum(np.abs(factors), np.abs(1 - factors)), 1e-300)


def without_constants(values: np.ndarray, weights: np.ndarray, shells: np.ndarray) -> np.ndarray:
    means = group_sums(shells, values * weights[:, None], shells.max() + 1) / np.bincount(shells, weights)[:, None]
    return values - means[shells]


def _tensors(magnetization: np.ndarray, field: np.ndarray) -> np.ndarray:
    tensors = field @ np.linalg.inv(magnetization)
    return (tensors + tensors.swapaxes(1, 2)) / 2


class _Space:
    """Orthonormal rows, and T times each. All its vectors are scaled by the roots of the nodes' weights."""

    def __init__(self, operator: Operator, areas: np.ndarray, shells: np.ndarray) -> None:
        # A plate's narrow walls count as much as its faces.
        sizes = length(areas)
        self.weights = dot(areas @ np.linalg.inv(areas.T @ (areas / sizes[:, None])), areas) / sizes
        self.roots, self.operator, self.shells = np.sqrt(self.weights)[:, None], operator, shells
        self.own, self.most = operator(np.ones((len(sizes), 1))), int(min(MOST_VECTORS, MOST_NUMBERS / len(sizes)))
        if self.own.max() > IN_CONTACT:
            raise InputError(TOUCHING_PARTS)
        self._rows, self.size = np.empty((2, self.most + 24, len(sizes))), 0
        self.matrix = np.zeros((0, 0))

    @property
    def basis(self) -> np.ndarray:
        return self._rows[0, : self.size]

    @property
    def images(self) -> np.ndarray:
        return self._rows[1, : self.size]

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return self.roots * without_constants(values, self.weights, self.shells)

    def extend(self, block: np.ndarray) -> np.ndarray:
        """Add what is new in the columns, and return T times that."""
        start, rows = self.size, new_directions(self.scaled(block / self.roots), self.basis)
        if len(rows):
            self.size += len(rows)
            self.basis[start:], self.images[start:] = rows, self.apply(rows.T).T
            beside, below = self.basis[:start] @ self.images[start:].T, rows @ self.images.T
            self.matrix = np.block([[self.matrix, beside], [below]])
        return self.images[start:].T

    def apply(self, block: np.ndarray) -> np.ndarray:
        return self.scaled(self.own * block / self.roots - self.operator(block / self.roots))

    def stiff_blocks(self, operator: Matrices, starts: list[np.ndarray], least_factor: float) -> Iterator[np.ndarray]:
        """Powers of T and of its inverses near both ends of its spectrum; and of their transposes, from the probes.

        With those, the error of N is the product of two: the potential's and the poles'.
        """
        roots, own, shift = self.roots, self.own, max(least_factor**0.75, 1e-5)
        ends = [(shift + own[:, 0], np.ones(len(own))), (1 + shift - own[:, 0], -np.ones(len(own)))]
        inverses = in_threads(lambda end: operator.inverse(*end), ends)

        def mapped(block: np.ndarray, which: int, transposed: bool) -> np.ndarray:
            if not transposed:
                return roots * inverses[which](block / roots, False) if which < 2 else self.apply(block)
            if which < 2:
                return inverses[which](roots * block, True) / roots
            return own * block - operator.transposed(roots * block) / roots

        bases = [new_directions(start, self.basis[:0]) for start in starts]
        latest = [[basis] * 3 for basis in bases]

        def advance(side: int) -> np.ndarray:
            for which, rows in enumerate(latest[side]):
                if len(rows):
                    block = self.scaled(mapped(rows.T, which, bool(side)) / roots)
                    latest[side][which] = new_directions(block, bases[side])
                    bases[side] = np.vstack([bases[side], latest[side][which]])
            return np.vstack(latest[side])

        while True:
            yield np.vstack([*in_threads(advance, (0, 1)), starts[1].T]).T


class Response:
    """N of the `potentials` (nodes, n), as n `probes` of the same shape see it. `error` is relative to its margins."""

    error: float
    _matrix: np.ndarray
    _given: np.ndarray
    _seen: list[np.ndarray]

    @serial_blas()
    def __init__(
        self,
        operator: Operator,
        areas: np.ndarray,
        shells: np.ndarray,
        potentials: np.ndarray,
        probes: np.ndarray,
        accuracy: float,
        least_factor: float,
    ) -> None:
        space = _Space(operator, areas, shells)
        given, probes, blocks = space.scaled(potentials), probes / space.roots, None
        a, b = (share[:, None, None] for share in shares(SAMPLED_CHI))
        latest, factors, changes = space.extend(given), np.full(1, np.inf), [np.inf]
        for step in count():
            self._matrix, self._given = space.matrix, space.basis @ given
            self._seen = [(rows @ probes).T for rows in (space.basis, space.images)]
            solutions = np.linalg.solve(a * np.eye(space.size) + b * space.matrix, self._given[None])
            before, factors = factors, np.linalg.eigvalsh(_tensors(*(seen @ solutions for seen in self._seen)))
            changes.append(float((np.abs(factors - before) / margins(factors)).max()))
            if blocks:
                self.error = max(changes[-2:])
            else:
                left = given - space.basis.T @ (a * solutions)[:2] - space.images.T @ (b * solutions)[:2]
                residual = float((length(left.swapaxes(1, 2)) / length(given.T)).max())
                self.error = residual if residual < accuracy / 10 else max(2 * changes[-1], residual**2, residual / 300)
            if self.error <= accuracy or space.size > space.most:
                break
            if step == (0 if least_factor < STIFF else PLAIN_STEPS) and isinstance(operator, Matrices):
                blocks = space.stiff_blocks(operator, [given, probes], least_factor)
            latest = space.extend(next(blocks) if blocks else latest)
            if not latest.size:
                self.error = accuracy
                break

    @property
    def nbytes(self) -> int:
        # The modes, which are complex, have about nine times the numbers of the rest.
        return self._matrix.nbytes + 20 * self._given.nbytes

    @cached_property
    def _modes(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """The eigenvalues, and each mode's share (modes, n, n) of the magnetization and of the field."""
        values, vectors = np.linalg.eig(self._matrix)
        driven = np.linalg.solve(vectors, self._given)
        return values, [(seen @ vectors).T[:, :, None] * driven[:, None] for seen in self._seen]

    def tensors(self, chi: np.ndarray) -> np.ndarray:
        """(χ, n, n)"""
        (values, parts), (a, b) = self._modes, shares(chi)
        gains = 1 / (a[:, None] + b[:, None] * values)
        sums = (np.tensordot(gains, part, 1) for part in parts)
        return _tensors(*(own if np.iscomplexobj(chi) else own.real for own in sums))
