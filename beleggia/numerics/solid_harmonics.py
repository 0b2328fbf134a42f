"""Solid harmonics, in which the multipole method expands potentials.

With w = x + iy, the regular harmonics R(n, m) are defined by their generating function, and the irregular ones
I(n, m) by the expansion of Coulomb's kernel for |y| < |x|:

    (z + (w t - conj(w) / t) / 2)^n / n! = Σ_m R(n, m) t^m,        1 / |x - y| = Σ_n,m conj(R(n, m)(y)) I(n, m)(x).

A potential is Σ conj(coefficient) I in a multipole expansion, and Σ conj(coefficient) R in a local one. Coefficients
come in three forms:

- *square*: complex (..., n, m), for m from 0 to the order, and zero where m > n;
- *full*: the same for m from -order to order. The term of -m is (-1)^m times the conjugate of that of m;
- *packed*: one row of real and imaginary parts, for 0 <= m <= n. The kernels take this form.
"""

import numpy as np


def harmonic_count(order: int) -> int:
    """Return the number of harmonics with 0 <= m <= n <= order."""
    return (order + 1) * (order + 2) // 2


def multiplicities(order: int) -> np.ndarray:
    """Return, for each packed number, how many terms it stands for: that of m > 0 stands for -m too."""
    _, m = np.tril_indices(order + 1)
    return np.repeat(np.where(m > 0, 2.0, 1.0), 2)


def square_to_packed(square: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(square[..., *np.tril_indices(square.shape[-2])]).view(float)


def packed_to_square(packed: np.ndarray, order: int) -> np.ndarray:
    """Unpack the terms up to `order`; the row may hold higher ones too."""
    square = np.zeros((*packed.shape[:-1], order + 1, order + 1), complex)
    terms = np.ascontiguousarray(packed[..., : 2 * harmonic_count(order)])
    square[..., *np.tril_indices(order + 1)] = terms.view(complex)
    return square


def square_to_full(square: np.ndarray) -> np.ndarray:
    mirrored = square.conj() * (-1.0) ** np.arange(square.shape[-1])
    return np.concatenate([mirrored[..., :0:-1], square], axis=-1)


def generating_vectors(order: int) -> np.ndarray:
    """Return complex k, (angles, 3), for which (k · x)^n / n! is the generating function at t = exp(i angle)."""
    angles = 2 * np.pi * np.arange(2 * order + 1) / (2 * order + 1)
    return np.stack([1j * np.sin(angles), 1j * np.cos(angles), np.ones_like(angles)], axis=1)


def packed_from_generating(values: np.ndarray) -> np.ndarray:
    """Return the coefficients whose generating function has the `values` (..., n, angles) at those vectors."""
    return square_to_packed(np.fft.fft(values, norm="forward")[..., : values.shape[-2]])


def differentiated(multipliers: np.ndarray, axis: int, regular: bool) -> np.ndarray:
    """Differentiate Σ multipliers × harmonics along an axis.

    The multipliers are the conjugates of an expansion's coefficients, in full form, with a top degree of zeros.
    A derivative takes R(n, m) to degree n - 1 and I(n, m) to degree n + 1. Along z it keeps m, and along x and y it
    mixes m - 1 and m + 1.
    """
    from_higher_m = np.roll(multipliers, -1, axis=-1)
    from_lower_m = np.roll(multipliers, 1, axis=-1)
    if axis == 0:
        mixed = (from_higher_m - from_lower_m) / 2
    elif axis == 1:
        mixed = 1j * (from_higher_m + from_lower_m) / 2
    else:
        mixed = multipliers if regular else -multipliers
    result = np.roll(mixed, -1 if regular else 1, axis=-2)
    if regular:
        # The constant term has no derivative, but the roll has carried it round to the top.
        result[..., -1, :] = 0
    degrees = np.arange(multipliers.shape[-2])[:, None]
    m = np.arange(multipliers.shape[-1]) - degrees[-1]
    return result * (np.abs(m) <= degrees)
