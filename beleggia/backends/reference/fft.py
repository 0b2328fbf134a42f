"""Unscaled inverse FFTs of a band of modes times `factors`, cropped to `out`; see kernels/cpu/fft.h."""

import numpy as np


def inverse_of_columns(band: np.ndarray, factors: np.ndarray, length: int, out: np.ndarray) -> None:
    """Along the middle axis of (planes, modes -m to m, columns)."""
    m, factors = len(factors) // 2, factors.astype(band.dtype)[:, None]
    planes, _, columns = band.shape
    # An odd row length keeps a strided transform from fighting over cache sets.
    lines = np.zeros((planes, length, columns | 1), band.dtype)[..., :columns]
    np.multiply(band[:, m:], factors[m:], out=lines[:, : m + 1])
    np.multiply(band[:, :m], factors[:m], out=lines[:, length - m :])
    out[:] = np.fft.ifft(lines, axis=1, norm="forward", out=lines)[:, : out.shape[1]]


def add_inverse_of_rows(band: np.ndarray, factors: np.ndarray, length: int, out: np.ndarray) -> None:
    """Along the last axis of (rows, modes 0 to m), to real values."""
    out += np.fft.irfft(band * factors.astype(band.dtype), length, norm="forward")[:, : out.shape[1]]


def can_transform(_length: int) -> bool:
    return True
