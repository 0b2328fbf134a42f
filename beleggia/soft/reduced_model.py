"""The response of one body to a few applied potentials, for every χ at once.

The Krylov space of T is the same for all χ in (1 + χ T) u = f. So one small space is built, T is projected onto it,
and the large operator is dropped. Each χ then costs next to nothing.

*Probes* turn a potential into a mean: with the nodes' area vectors, probes · u is the moment and probes · T u the
integral of the demagnetizing field, both over χ and up to their signs. Their ratio is N, whatever the sign of f.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..tools.arrays import dot, length
from ..tools.caching import cached_property
from ..tools.errors import InputError
from ..tools.threads import in_threads, serial_blas
from .double_layer import IN_CONTACT, TOUCHING_PARTS, DenseDoubleLayer, DoubleLayer, Solver, without_constants
from .krylov import PLAIN_STEPS, KrylovSpace, LinearMap, new_directions
from .panels.slenderness import STIFF_BELOW

# Convergence is watched at the two ends, which come first, and at a χ for every range that a thin body can have.
SAMPLED_CHI = np.array([np.inf, -1, -0.9999, -0.99, -0.8, 0, 3, 30, 1e3, 1e5])
# The space may have this many directions, and this many numbers in all, which with their images take 1.6 GB.
MOST_DIRECTIONS = 400
MOST_NUMBERS = 1e8
# This leaves room for one more step, which adds up to 21: three columns times three maps and their three transposes,
# and three probes.
MOST_DIRECTIONS_PER_STEP = 24
# The error of N lies between the residual's square, which it would be if T were symmetric, and the residual itself.
# It is taken to be at least this share of the residual.
ERROR_SHARE_OF_RESIDUAL = 1 / 300
# The inverses are taken at a distance, the shift, beyond the two ends of T's spectrum, 0 and 1. The shift is this power
# of the least factor, so it lies among the eigenvalues that matter, which run from that factor up to 1.
SHIFT_EXPONENT = 0.75
# With a smaller shift the matrix is too nearly singular to be factored in float32.
LEAST_SHIFT = 1e-5


def finite_coefficients(chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a and b such that a + b N is in proportion to 1 + χ N, with both finite even for an infinite χ."""
    is_large = np.abs(chi) > 1
    return np.where(is_large, 1 / np.where(is_large, chi, 1), 1), np.where(is_large, 1, chi)


def error_scales(factors: np.ndarray) -> np.ndarray:
    """Return the smaller of N and 1 - N, to which a factor's error is relative."""
    return np.maximum(np.minimum(np.abs(factors), np.abs(1 - factors)), 1e-300)


def _symmetric_ratios(magnetizations: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Return the tensors N with fields = N magnetizations, made symmetric as the exact ones are."""
    tensors = fields @ np.linalg.inv(magnetizations)
    return (tensors + tensors.swapaxes(1, 2)) / 2


class _ScaledOperator:
    """T on potentials that are scaled by the roots of the nodes' weights, so that plain dot products are integrals.

    Its results have no constant on any closed surface.
    """

    def __init__(self, double_layer: DoubleLayer, areas: np.ndarray, shells: np.ndarray) -> None:
        self.double_layer = double_layer
        self._shells = shells
        # Areas are weighted so that the normals of every direction count alike. Else a plate's narrow walls, which
        # decide its factors within its plane, would be lost beside its faces.
        sizes = length(areas)
        area_by_direction = areas.T @ (areas / sizes[:, None])
        self._weights = dot(areas @ np.linalg.inv(area_by_direction), areas) / sizes
        self.roots = np.sqrt(self._weights)[:, None]
        self.K1 = double_layer(np.ones((len(sizes), 1)))
        if self.K1.max() > IN_CONTACT:
            raise InputError(TOUCHING_PARTS)

    def scaled(self, potentials: np.ndarray) -> np.ndarray:
        return self.roots * without_constants(potentials, self._weights, self._shells)

    def without_constants(self, columns: np.ndarray) -> np.ndarray:
        return self.scaled(columns / self.roots)

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        potentials = columns / self.roots
        return self.scaled(self.K1 * potentials - self.double_layer(potentials))


def _stiff_directions(
    T: _ScaledOperator, applied: np.ndarray, probes: np.ndarray, least_factor: float
) -> Iterator[np.ndarray]:
    """Yield blocks of directions for a slender body, whose spectrum crowds toward both 0 and 1.

    They are powers of T and of its inverses near those two ends, applied to the potentials (a rational Krylov space);
    and the same for the transposes, applied to the probes. With both in the space, the error of N is the product of
    two small errors.
    """
    K, K1, roots = T.double_layer, T.K1, T.roots
    assert isinstance(K, DenseDoubleLayer)
    shift = max(least_factor**SHIFT_EXPONENT, LEAST_SHIFT)
    ones = np.ones(len(K1))
    # These two systems are shift + T and 1 + shift - T.
    systems = [(shift + K1[:, 0], ones), (1 + shift - K1[:, 0], -ones)]
    inverses = in_threads(lambda system: K.rough_inverse(*system), systems)

    def scaled(solve: Solver) -> LinearMap:
        return lambda columns: roots * solve(columns / roots, False)

    def scaled_transpose(solve: Solver) -> LinearMap:
        return lambda columns: solve(roots * columns, True) / roots

    def transposed_T(columns: np.ndarray) -> np.ndarray:
        return K1 * columns - K.transposed(roots * columns) / roots

    maps: list[LinearMap] = [*map(scaled, inverses), T]
    transposed_maps: list[LinearMap] = [*map(scaled_transpose, inverses), transposed_T]

    def powers(maps: list[LinearMap], start: np.ndarray) -> Iterator[np.ndarray]:
        """Yield, as rows, what one more power of each map adds."""
        basis = new_directions(start, np.zeros((0, len(start))))
        latest = [basis] * len(maps)
        while True:
            for number, apply in enumerate(maps):
                if len(latest[number]):
                    latest[number] = new_directions(T.without_constants(apply(latest[number].T)), basis)
                    basis = np.vstack([basis, latest[number]])
            yield np.vstack(latest)

    both_sides = [powers(maps, applied), powers(transposed_maps, probes)]
    while True:
        yield np.vstack([*in_threads(next, both_sides), probes.T]).T


class ReducedModel:
    """N for the applied `potentials`, (nodes, n), as n `probes` of the same shape see it.

    `areas` are the nodes' area vectors, and `shells` their closed surfaces. `error` is that of the projection alone,
    relative to `error_scales`. It is at most `accuracy` unless the space ran out of room.
    """

    @serial_blas()
    def __init__(
        self,
        double_layer: DoubleLayer,
        areas: np.ndarray,
        shells: np.ndarray,
        potentials: np.ndarray,
        probes: np.ndarray,
        accuracy: float,
        least_factor: float,
    ) -> None:
        T = _ScaledOperator(double_layer, areas, shells)
        applied = T.scaled(potentials)
        probes = probes / T.roots
        most_directions = int(min(MOST_DIRECTIONS, MOST_NUMBERS / len(areas)))
        space = KrylovSpace(T, len(areas), most_directions + MOST_DIRECTIONS_PER_STEP)
        self._T = np.zeros((0, 0))
        self.error = np.inf

        stiff_directions = None
        stiff_from_step = 0 if least_factor < STIFF_BELOW else PLAIN_STEPS
        factors = np.full(1, np.inf)
        change = np.inf
        images = space.extend(T.without_constants(applied))
        for step in count():
            self._project(space, applied, probes)
            solutions = self._sampled_solutions()
            previous_factors, previous_change = factors, change
            factors = np.linalg.eigvalsh(_symmetric_ratios(self._moments @ solutions, self._fields @ solutions))
            change = float((np.abs(factors - previous_factors) / error_scales(factors)).max())
            if stiff_directions:
                self.error = max(change, previous_change)
            else:
                self.error = _error_of_plain_steps(space, applied, solutions, change, accuracy)
            if self.error <= accuracy or space.size > most_directions:
                break
            if step == stiff_from_step and isinstance(double_layer, DenseDoubleLayer):
                stiff_directions = _stiff_directions(T, applied, probes, least_factor)
            images = space.extend(T.without_constants(next(stiff_directions) if stiff_directions else images))
            if not images.size:
                # T leads nowhere new, so the space holds the solution.
                self.error = accuracy
                break

    def _project(self, space: KrylovSpace, applied: np.ndarray, probes: np.ndarray) -> None:
        """Express T, the applied potentials and the probes in the space's basis. Only T's new entries are computed."""
        known = len(self._T)
        new_columns = space.basis[:known] @ space.images[known:].T
        new_rows = space.basis[known:] @ space.images.T
        self._T = np.block([[self._T, new_columns], [new_rows]])
        self._applied = space.basis @ applied
        self._moments = (space.basis @ probes).T
        self._fields = (space.images @ probes).T

    def _sampled_solutions(self) -> np.ndarray:
        a, b = finite_coefficients(SAMPLED_CHI)
        systems = a[:, None, None] * np.eye(len(self._T)) + b[:, None, None] * self._T
        return np.linalg.solve(systems, self._applied[None])

    @property
    def nbytes(self) -> int:
        # The modes, which are complex, have about nine times the numbers of the rest.
        return self._T.nbytes + 20 * self._applied.nbytes

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The eigenvalues of T, and each mode's share (modes, n, n) of the moments and of the fields."""
        eigenvalues, vectors = np.linalg.eig(self._T)
        amplitudes = np.linalg.solve(vectors, self._applied)[:, None]
        moments = (self._moments @ vectors).T[:, :, None] * amplitudes
        fields = (self._fields @ vectors).T[:, :, None] * amplitudes
        return eigenvalues, moments, fields

    def tensors(self, chi: np.ndarray) -> np.ndarray:
        """Return N for each χ, which may be complex, as (χ, n, n)."""
        eigenvalues, mode_moments, mode_fields = self._modes
        a, b = finite_coefficients(chi)
        gains = 1 / (a[:, None] + b[:, None] * eigenvalues)
        moments = np.tensordot(gains, mode_moments, 1)
        fields = np.tensordot(gains, mode_fields, 1)
        if not np.iscomplexobj(chi):
            moments, fields = moments.real, fields.real
        return _symmetric_ratios(moments, fields)


def _error_of_plain_steps(
    space: KrylovSpace, applied: np.ndarray, solutions: np.ndarray, change: float, accuracy: float
) -> float:
    """Estimate the error of N from the residuals at χ = ∞ and -1, and from the last step's relative `change`."""
    a, b = finite_coefficients(SAMPLED_CHI[:2])
    at_ends = solutions[:2]
    residuals = applied - space.basis.T @ (a[:, None, None] * at_ends) - space.images.T @ (b[:, None, None] * at_ends)
    residual = float((length(residuals.swapaxes(1, 2)) / length(applied.T)).max())
    if residual < accuracy / 10:
        return residual
    # The steps to come add up to about the last one again, and that is doubled for safety.
    return max(2 * change, residual**2, ERROR_SHARE_OF_RESIDUAL * residual)
