"""Evaluates expansions in solid harmonics. This is the twin of kernels/harmonics.h.

`numerics.solid_harmonics` defines the regular harmonics R, the irregular ones I, and the forms of their coefficients.
A local expansion is a sum of R, and a multipole expansion a sum of I, with lengths in units of a sphere's radius.
"""

import numpy as np

from ...numerics.solid_harmonics import harmonic_count, square_to_packed
from ...tools.arrays import dot
from ..layouts import SPHERE, row_at, width_of


def harmonics(regular: bool, x: np.ndarray, order: int) -> np.ndarray:
    """Return R or I at points (count, 3) in the square form (count, n, m), by recurrences in the degree n."""
    values = np.zeros((len(x), order + 1, order + 1), complex)
    r_squared = dot(x, x)
    values[:, 0, 0] = 1 if regular else r_squared**-0.5
    if not regular:
        # The recurrences of I take the point inverted in the unit sphere.
        x = x / r_squared[:, None]
        r_squared = 1 / r_squared
    w = x[:, 0] + 1j * x[:, 1]
    for n in range(order):
        m = np.arange(n + 1)
        from_this = (2 * n + 1) * x[:, 2:] * values[:, n, m]
        # The degree n - 1 has no term with m = n.
        from_previous = r_squared[:, None] * np.where(m < n, values[:, n - 1, m], 0)
        if regular:
            values[:, n + 1, m] = (from_this - from_previous) / ((n + 1) ** 2 - m**2)
            values[:, n + 1, n + 1] = values[:, n, n] * w * (0.5 / (n + 1))
        else:
            values[:, n + 1, m] = from_this - (n * n - m * m) * from_previous
            values[:, n + 1, n + 1] = values[:, n, n] * w * (2 * n + 1)
    return values


def expansion(regular: bool, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """Add one expansion. Its sphere is at `first`, and `last - first` is the order to be used.

    The sphere is followed by the factors of the harmonics, as (harmonic, output, real and imaginary part).
    """
    order = last - first
    width = len(out)
    sphere = row_at(numbers, SPHERE, first)
    factors = numbers[first + width_of(SPHERE) :][: 2 * width * harmonic_count(order)].reshape(-1, width, 2)
    values = square_to_packed(harmonics(regular, (points - sphere["centre"]) / sphere["radius"], order))
    out += factors.swapaxes(0, 1).reshape(width, -1) @ values.T


def expansion_rows(
    first: int,
    last: int,
    clusters: np.ndarray,
    spheres: np.ndarray,
    coefficients: np.ndarray,
    coefficient_count: int,
    indices: np.ndarray,
    weights: np.ndarray,
    factor_count: int,
    _terms: int,
    derivatives: int,
    out: np.ndarray,
) -> None:
    """Write the table of `expansion` for `clusters[first:last]`.

    An output is a derivative of one channel's potential, so each of its factors is a sum of a few of the cluster's
    coefficients. `indices` and `weights`, both (factor_count, terms), say which.
    """
    clusters = clusters[first:last]
    head = width_of(SPHERE)
    rows = out.reshape(-1, head + factor_count)[first:last]
    rows[:, :head] = spheres[clusters]
    terms = coefficients.reshape(-1, coefficient_count)[clusters][:, indices]
    radii = spheres[clusters, 3:]
    rows[:, head:] = dot(terms, weights) / radii**derivatives
