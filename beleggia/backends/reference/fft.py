"""Unscaled inverse FFTs of a band of modes. This is the twin of kernels/cpu/fft.h.

out[j] = Σ_m factors[m] band[m] exp(2πi j m / length),   for as many j as `out` has.
"""

import numpy as np


def inverse_of_columns(band: np.ndarray, factors: np.ndarray, length: int, out: np.ndarray) -> None:
    """Transform along the middle axis of (planes, modes -m to m, columns), into `out`."""
    m = len(factors) // 2
    factors = factors.astype(band.dtype)[:, None]
    planes, _, columns = band.shape
    # An odd row length keeps a strided transform from fighting over cache sets.
    lines = np.zeros((planes, length, columns | 1), band.dtype)[..., :columns]
    np.multiply(band[:, m:], factors[m:], out=lines[:, : m + 1])
    np.multiply(band[:, :m], factors[:m], out=lines[:, length - m :])
    out[:] = np.fft.ifft(lines, axis=1, norm="forward", out=lines)[:, : out.shape[1]]


def transform_padded_columns(values: np.ndarray, length: int, is_forward: bool, out: np.ndarray) -> None:
    """Pad the middle axis of (planes, rows, columns) with zeros, and transform it. Neither direction is scaled."""
    transformed = np.fft.fft(values, length, axis=1) if is_forward else np.fft.ifft(values, length, 1, norm="forward")
    out[:] = transformed[:, : out.shape[1]]


def add_inverse_of_rows(band: np.ndarray, factors: np.ndarray, length: int, out: np.ndarray) -> None:
    """Transform along the last axis of (rows, modes 0 to m), and add the real result to `out`."""
    out += np.fft.irfft(band * factors.astype(band.dtype), length, norm="forward")[:, : out.shape[1]]


def can_transform(_length: int) -> bool:
    """NumPy takes every length, whereas the extension takes only short ones with prime factors up to 7."""
    return True
