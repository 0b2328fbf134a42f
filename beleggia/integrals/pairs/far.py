"""Bodies that are far apart: the others' inner series about each body, against that body's own moments."""

from functools import cache
from typing import Any

import numpy as np

from ...backends.layouts import harmonic_count
from ...backends.protocol import Backend
from ...backends.reference.harmonics import stored, unstored, with_negative
from ...magnets.assembly import Assembly
from ...operators.multipole.expansions import differentiated
from ...sources.interface import Poles
from ...tools.arrays import expand_runs

# A body of more faces is summed in pieces, so that threads can share it.
FACES_AT_ONCE = 128
VALUE, SHIFTS, TURNS = (0,), (1, 2, 3), (4, 5, 6)


def pair_share(tol: float) -> float:
    """What one pair may add to the error, over what is allowed for all. At high orders the bound is far from sharp."""
    return min(1.0, 0.15 * (1e-3 / tol) ** 0.27)


def body_moments(assembly: Assembly, surfaces: list[Poles], engine: Backend, order: int) -> np.ndarray:
    """Each body's outer series about its own sphere, (bodies, channels, numbers)."""
    moments = np.zeros((assembly.count, surfaces[0].channels, 2 * harmonic_count(order)))
    for poles in surfaces:
        _, position = expand_runs(np.bincount(poles.owners))
        starts = np.flatnonzero(position % FACES_AT_ONCE == 0)
        bodies, bounds = poles.owners[starts], np.append(starts, len(poles))
        pieces = engine.download(poles.moments(engine, np.arange(len(poles)), bounds, assembly.spheres[bodies], order))
        firsts = np.flatnonzero(np.diff(bodies, prepend=-1))
        moments[bodies[firsts]] = pieces if len(firsts) == len(pieces) else np.add.reduceat(pieces, firsts)
    # A body's poles sum to nothing; their round-off would outweigh its dipole far away.
    moments[:, :, 0] = 0
    return moments


@cache
def _forms(order: int) -> list[Any]:
    """Sparse matrices F, for which inner · F · moments sums over the poles: a potential, its gradient, and r × that."""
    from scipy.sparse import csr_array

    size = 2 * harmonic_count(order)
    # An inner series is the sum of these factors times the harmonics, for all m.
    factors = with_negative(np.pad(unstored(np.eye(size), order), ((0, 0), (0, 1), (0, 1)))).conj()
    n, m = np.arange(order + 2)[:, None], np.arange(-order - 1, order + 2)
    lowered, raised = np.roll(factors * (n - m + 1), -1, axis=-1), np.roll(factors * (n + m + 1), 1, axis=-1)
    shifts = [differentiated(factors, axis, regular=True) for axis in range(3)]
    turns = [-0.5j * (lowered + raised), (lowered - raised) / 2, 1j * m * factors]
    counted = [
        own[:, :-1, order + 1 : -1] * np.where(np.arange(order + 1) > 0, 2, 1) for own in (factors, *shifts, *turns)
    ]
    return [csr_array(stored(own.conj())) for own in counted]


def sums_over_poles(
    inner: np.ndarray, moments: np.ndarray, radii: np.ndarray, order: int, forms: tuple[int, ...]
) -> np.ndarray:
    """Of `inner` (bodies, numbers) against `moments` (bodies, channels, numbers): (bodies, channels, forms)."""
    sums = [np.einsum("bn,bcn->bc", inner @ _forms(order)[form], moments) for form in forms]
    scales = [4 * np.pi * (np.ones_like(radii) if form in SHIFTS else radii) for form in forms]
    return np.stack([own * scale[:, None] for own, scale in zip(sums, scales, strict=True)], axis=-1)
