"""The weight by which the Fourier method multiplies a spectrum. This is the twin of kernels/window.h.

It is W(k) / k², or for Coulomb's kernel cut off at a range R, W(k) (1 - cos kR) / k². The window W is a polynomial in
1 - (k / cutoff)². The weight is zero at k = 0, and from the cutoff on.
"""

import numpy as np

from ...tools.arrays import dot
from ..layouts import WINDOW_HEAD, row_at


def window(numbers: np.ndarray, first: int, last: int, k: np.ndarray, out: np.ndarray) -> None:
    head = row_at(numbers, WINDOW_HEAD)
    k_squared = dot(k, k)
    inside = 1 - k_squared * head["inverse_cutoff_squared"]
    in_band = (inside > 0) & (k_squared > 0)
    weight = np.polynomial.polynomial.polyval(inside[in_band], numbers[first:last]) / k_squared[in_band]
    if head["range"] > 0:
        # The half angle avoids the cancellation in 1 - cos.
        weight *= 2 * np.sin(np.sqrt(k_squared[in_band]) * head["range"] / 2) ** 2
    out[0, in_band] += weight
