"""Moves expansions in solid harmonics from one sphere to another. This is the twin of kernels/translation.h.

With shift = new centre - old centre, and multipole and local coefficients M and L in a common unit of length:

    multipole to multipole:  M'(j, k) = Σ_n,m M(n, m) R(j - n, k - m)(-shift)
    multipole to local:      L'(j, k) = (-1)^j Σ_n,m conj(M(n, m)) I(j + n, k + m)(shift)
    local to local:          L'(j, k) = Σ_n,m conj(R(n, m)(shift)) L(j + n, k + m)

The first sum runs over n ≤ j ≤ order, and the other two over j + n ≤ order. In all three |m| ≤ n.
`numerics.solid_harmonics` defines R, I, and the square, full and packed forms of coefficients.
"""

from enum import Enum, auto

import numpy as np

from ...numerics.solid_harmonics import harmonic_count, packed_to_square, square_to_full, square_to_packed
from ...tools.arrays import chunks, length
from .harmonics import harmonics

# This bounds the temporary arrays.
ENTRIES_AT_ONCE = 256


class TranslationKind(Enum):
    """The names are those of the enum in kernels/translation.h."""

    MULTIPOLE_TO_MULTIPOLE = auto()
    MULTIPOLE_TO_LOCAL = auto()
    LOCAL_TO_LOCAL = auto()


def translate(
    kind: TranslationKind,
    first: int,
    last: int,
    bounds: np.ndarray,
    entries: np.ndarray,
    sources: np.ndarray,
    coefficients: np.ndarray,
    targets: np.ndarray,
    _top_order: int,
    _channels: int,
    out: np.ndarray,
) -> None:
    """Add to `out[target]` the moved `coefficients[source]`, for each entry (target, source, order) of some items.

    `sources` and `targets` are spheres, and item i has `entries[bounds[i] : bounds[i + 1]]`. Coefficients are
    (spheres, channels, packed).
    """
    entries = entries[bounds[first] : bounds[last]]
    for order in np.unique(entries[:, 2]).tolist():
        of_this_order = entries[entries[:, 2] == order]
        for part in chunks(len(of_this_order), ENTRIES_AT_ONCE):
            target, source, _ = of_this_order[part].T
            moved = _moved(kind, packed_to_square(coefficients[source], order), sources[source], targets[target])
            np.add.at(out[..., : 2 * harmonic_count(order)], target, square_to_packed(moved))


def _moved(kind: TranslationKind, square: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Move coefficients (entries, channels, n, m) from the spheres `old` to the spheres `new`."""
    order = square.shape[-1] - 1
    degrees = np.arange(order + 1)
    shift = new[:, :3] - old[:, :3]
    old_radius = old[:, 3:]
    new_radius = new[:, 3:]

    def in_units_of(unit: np.ndarray) -> np.ndarray:
        return square_to_full(square) * ((old_radius / unit) ** (degrees + 1))[:, None, :, None]

    def full_harmonics(regular: bool, x: np.ndarray) -> np.ndarray:
        return square_to_full(harmonics(regular, x, order))[:, None]

    # The common unit is the larger sphere's radius, or the shift's length, so that no power overflows.
    if kind is TranslationKind.MULTIPOLE_TO_MULTIPOLE:
        return _convolution(in_units_of(new_radius), full_harmonics(True, -shift / new_radius))
    if kind is TranslationKind.MULTIPOLE_TO_LOCAL:
        distance = length(shift)[:, None]
        moved = _correlation(in_units_of(distance), full_harmonics(False, shift / distance))
        out_ratio = -new_radius / distance
    else:
        moved = _correlation(full_harmonics(True, shift / old_radius), square_to_full(square))
        out_ratio = new_radius / old_radius
    return moved * (out_ratio**degrees)[:, None, :, None]


def _prepared(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return zeros in square form, and `b` padded so that its term of m stands at 2 × order + m."""
    order = a.shape[2] - 1
    zeros = np.zeros((len(a), max(a.shape[1], b.shape[1]), order + 1, order + 1), complex)
    return zeros, np.pad(b, ((0, 0), (0, 0), (0, 0), (order, order)))


def _convolution(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return Σ a(n, m) b(j - n, k - m) in square form, from two full forms."""
    order = a.shape[2] - 1
    result, padded = _prepared(a, b)
    for n in range(order + 1):
        for m in range(-n, n + 1):
            term = a[:, :, n, order + m, None, None]
            result[:, :, n:] += term * padded[:, :, : order + 1 - n, 2 * order - m : 3 * order - m + 1]
    return result


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return Σ conj(a(n, m)) b(j + n, k + m) in square form, from two full forms."""
    order = a.shape[2] - 1
    result, padded = _prepared(a, b)
    for n in range(order + 1):
        size = order + 1 - n
        for m in range(-n, n + 1):
            term = a[:, :, n, order + m, None, None].conj()
            result[:, :, :size, :size] += term * padded[:, :, n:, 2 * order + m : 2 * order + m + size]
    return result
