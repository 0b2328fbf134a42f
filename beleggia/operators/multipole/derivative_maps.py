"""The sparse linear map from an expansion's coefficients to those of its derivatives, as a table's row holds them.

The derivative of an expansion is another expansion. So the kernels evaluate plain expansions only, one for each
output of the quantity, and this map prepares their coefficients.

The map is found by probing `differentiated`. Up to two derivatives move a term to one known degree, and change its m
by at most two. Terms whose m differ by five or more therefore never mix, and can share a probe. Five probes, each once
real and once imaginary, reveal the whole map.

numerics/solid_harmonics.py defines the packed, square and full forms of the coefficients.
"""

import numpy as np

from ...numerics.solid_harmonics import differentiated, packed_to_square, square_to_full
from ...tools.caching import cached_in_bytes

MOST_SHIFT_OF_M = 2
PERIOD = 2 * MOST_SHIFT_OF_M + 1
PROBES = 2 * PERIOD


@cached_in_bytes
def derivative_map(
    outputs: tuple[tuple[int, ...], ...], is_local: bool, order: int, channel_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each number of a row, the indices of the few coefficients that it sums, and their weights.

    `outputs` is as in `Quantity`. The coefficients are packed, with `channel_size` numbers for each channel. A row is
    ordered (harmonic, output, real and imaginary part).
    """
    derivatives = len(outputs[0]) - 1
    degree_shift = -derivatives if is_local else derivatives
    degrees, ms = np.tril_indices(order + degree_shift + 1)
    probed_indices = _probed_indices(degrees - degree_shift, ms, channel_size)
    probes = _probes(order, derivatives)

    indices = np.empty((len(degrees), len(outputs), 2, PROBES))
    weights = np.empty_like(indices)
    for output, (channel, *axes) in enumerate(outputs):
        responses = probes
        for axis in axes:
            responses = differentiated(responses, axis, regular=is_local)
        column_of_m_zero = responses.shape[1] - 1
        # The kernels sum only m >= 0, and the term of -m is the conjugate of that of m.
        terms = responses[:, degrees, column_of_m_zero + ms] * np.where(ms > 0, 2, 1)
        weights[:, output] = np.stack([terms.real.T, -terms.imag.T], axis=1)
        indices[:, output] = channel * channel_size + probed_indices.T[:, None]
    return _without_zeros(indices.reshape(-1, PROBES), weights.reshape(-1, PROBES))


def _probes(order: int, derivatives: int) -> np.ndarray:
    """Return the harmonics' factors, in full form, for each probe. Probe 2 j + part has 1 or i where m % 5 = j."""
    _, ms = np.tril_indices(order + 1)
    packed = np.zeros((PERIOD, 2, len(ms), 2))
    packed[ms % PERIOD, :, np.arange(len(ms))] = np.eye(2)
    square = packed_to_square(packed.reshape(PROBES, -1), order)
    # The derivatives of a multipole expansion reach higher degrees.
    padded = np.pad(square, ((0, 0), (0, derivatives), (0, derivatives)))
    # A potential is the sum of conj(coefficient) × harmonic.
    return square_to_full(padded).conj()


def _probed_indices(source_degrees: np.ndarray, ms: np.ndarray, channel_size: int) -> np.ndarray:
    """Return the packed coefficient, (probes, terms), through which each probe can reach each term of the result."""
    residue, part = np.divmod(np.arange(PROBES)[:, None], 2)
    # This is the m that has the probe's residue, and lies within two of the term's own.
    source_ms = ms + (residue - ms + MOST_SHIFT_OF_M) % PERIOD - MOST_SHIFT_OF_M
    # Degree n comes after n (n + 1) / 2 complex coefficients, of two numbers each.
    indices = source_degrees * (source_degrees + 1) + 2 * source_ms + part
    # Where no such coefficient exists, the weight is zero and any index will do.
    return np.clip(indices, 0, channel_size - 1)


def _without_zeros(indices: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each row's nonzero weights to the front, and drop the columns that no row needs."""
    most_terms = max((weights != 0).sum(axis=1).max(), 1)
    kept = np.argsort(weights == 0, axis=1, kind="stable")[:, :most_terms]
    return np.take_along_axis(indices, kept, 1).astype(np.int32), np.take_along_axis(weights, kept, 1)
