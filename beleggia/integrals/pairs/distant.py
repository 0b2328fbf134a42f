"""Bodies that are far apart: the others' local expansion about a body, summed against that body's own moments.

For a body whose sphere has the centre c and the radius a, and with the harmonics R of numerics/solid_harmonics.py,

    φ(x) = Σ_n,m conj(local(n, m)) R(n, m)((x - c) / a),        moment(n, m) = ∮ σ R(n, m)((x - c) / a) dS / (4π a).

So ∮ σ φ dS = 4π a Σ conj(local) × moment. Both grad and r × grad turn each R into a sum of others, so the force and the
torque are bilinear in `local` and the moments too.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

from ... import calibration
from ...backends.formulas import Quantity
from ...backends.protocol import Backend
from ...bodies.group import BodyGroup
from ...numerics.solid_harmonics import (
    differentiated,
    harmonic_count,
    packed_to_square,
    square_to_full,
    square_to_packed,
)
from ...operators.multipole.expansions import HIGHEST_ORDER, order_for
from ...sources.distribution import Distribution
from ...sources.interface import Clusters, Surfaces
from ...tools.arrays import expand_runs
from ...tools.caching import cached_in_bytes
from ...tools.tolerances import LOOSEST_FIELD_TOL

# A body of more faces has its moments summed in pieces, so that threads can share the work.
FACES_AT_ONCE = 128
# Every pair that an expansion cannot serve costs a whole quadrature, so longer expansions pay than for points.
EXTRA_ORDERS = 6


class Summand(Enum):
    """What is summed over a body's charges, for the potential φ of a local expansion."""

    POTENTIAL = "φ"
    GRADIENT = "grad φ"
    MOMENT_OF_GRADIENT = "r × grad φ, about the centre of the body's sphere"


def order_for_bodies(tol: float) -> int:
    return min(order_for(tol) + EXTRA_ORDERS, HIGHEST_ORDER)


def pair_error_share(tol: float) -> float:
    """Return the share of the allowed error to which the bound of each pair is held; see calibration.py."""
    growth = (LOOSEST_FIELD_TOL / tol) ** calibration.BODY_PAIR_ERROR_EXPONENT
    return min(1.0, calibration.BODY_PAIR_ERROR_SHARE * growth)


def body_charges(group: BodyGroup, distributions: Sequence[Distribution[Surfaces]], quantity: Quantity) -> np.ndarray:
    """Return a bound on each body's charge over 4π, all taken as positive."""
    charges = np.zeros(group.body_count)
    for distribution in distributions:
        charges += np.bincount(distribution.sources.owners, distribution.charges(quantity), group.body_count)
    return charges


def body_moments(
    group: BodyGroup, distributions: Sequence[Distribution[Surfaces]], quantity: Quantity, backend: Backend, order: int
) -> np.ndarray:
    """Return each body's multipole expansion about its own sphere, (bodies, channels, packed numbers)."""
    moments = np.zeros((group.body_count, quantity.channels, 2 * harmonic_count(order)))
    for distribution in distributions:
        surfaces = distribution.sources
        _, position_in_body = expand_runs(np.bincount(surfaces.owners))
        starts = np.flatnonzero(position_in_body % FACES_AT_ONCE == 0)
        body_of_piece = surfaces.owners[starts]
        pieces = Clusters(np.arange(len(surfaces)), np.append(starts, len(surfaces)), group.spheres[body_of_piece])
        of_pieces = backend.download(surfaces.moments(backend, quantity, distribution.strengths, pieces, order))
        first_pieces = np.flatnonzero(np.diff(body_of_piece, prepend=-1))
        is_one_each = len(first_pieces) == len(of_pieces)
        moments[body_of_piece[first_pieces]] = of_pieces if is_one_each else np.add.reduceat(of_pieces, first_pieces)
    # A body's charges add up to nothing, and far away their round-off would outweigh its dipole.
    moments[:, :, 0] = 0
    return moments


def sum_over_charges(
    summand: Summand, local: np.ndarray, moments: np.ndarray, radii: np.ndarray, order: int
) -> np.ndarray:
    """Sum over each body's charges, from `local` (bodies, numbers) and `moments` (bodies, channels, numbers).

    The result is (bodies, channels, 1) for the potential, and (bodies, channels, 3) for the two vectors.
    """
    sums = [np.einsum("bn,bcn->bc", local @ form, moments) for form in _bilinear_forms(summand, order)]
    # This is the 4π a of the module's formula. A gradient brings a factor 1 / a.
    scales = 4 * np.pi * (np.ones_like(radii) if summand is Summand.GRADIENT else radii)
    return np.stack(sums, axis=-1) * scales[:, None, None]


def _bilinear_forms(summand: Summand, order: int) -> list[Any]:
    """Return sparse matrices F, one for each component, for which local · F · moments is the sum over the charges."""
    from scipy.sparse import csr_array

    return [csr_array(arrays, shape=(2 * harmonic_count(order),) * 2) for arrays in _form_arrays(summand, order)]


@cached_in_bytes
def _form_arrays(summand: Summand, order: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Apply the summand's operator to every unit expansion. What each becomes is one row of the matrix."""
    from scipy.sparse import csr_array

    unit_expansions = packed_to_square(np.eye(2 * harmonic_count(order)), order)
    # A potential has each harmonic times the conjugate of its coefficient. A derivative needs one spare degree.
    multipliers = square_to_full(np.pad(unit_expansions, ((0, 0), (0, 1), (0, 1)))).conj()
    if summand is Summand.POTENTIAL:
        components = [multipliers]
    elif summand is Summand.GRADIENT:
        components = [differentiated(multipliers, axis, regular=True) for axis in range(3)]
    else:
        # r × grad is i times the angular momentum, whose operators L_z and L± = L_x ± i L_y give
        #     L_z R(n, m) = m R(n, m),        L± R(n, m) = -(n ± m + 1) R(n, m ± 1).
        n = np.arange(order + 2)[:, None]
        m = np.arange(-order - 1, order + 2)
        lowered = np.roll(multipliers * (n - m + 1), -1, axis=-1)
        raised = np.roll(multipliers * (n + m + 1), 1, axis=-1)
        components = [-0.5j * (lowered + raised), (lowered - raised) / 2, 1j * m * multipliers]
    # The spare degree is dropped, and so is m < 0. The terms of m and -m add up to twice the real part of either.
    multiplicity = np.where(np.arange(order + 1) > 0, 2, 1)
    m_from_0_to_order = slice(order + 1, -1)
    squares = (component[:, :-1, m_from_0_to_order] * multiplicity for component in components)
    # The real part of a product is the dot product of the packed parts, if one of the two is conjugated first.
    matrices = (csr_array(square_to_packed(square.conj())) for square in squares)
    return [(matrix.data, matrix.indices, matrix.indptr) for matrix in matrices]
