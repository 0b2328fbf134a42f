"""Series of solid harmonics; see kernels/harmonics.h for their definition."""

import numpy as np

from ...numerics.solid_harmonics import harmonic_count, square_to_packed
from ...tools.arrays import dot


def harmonics(regular: bool, x: np.ndarray, order: int) -> np.ndarray:
    """R or I at points (count, 3), as (count, n, m) for m >= 0."""
    values, squared = np.zeros((len(x), order + 1, order + 1), complex), dot(x, x)
    values[:, 0, 0] = 1 if regular else squared**-0.5
    if not regular:
        x, squared = x / squared[:, None], 1 / squared
    for n in range(order):
        m = np.arange(n + 1)
        up, back = (2 * n + 1) * x[:, 2:] * values[:, n, m], squared[:, None] * values[:, n - 1, m] * (m < n)
        values[:, n + 1, m] = (up - back) / ((n + 1) ** 2 - m**2) if regular else up - (n * n - m * m) * back
        values[:, n + 1, n + 1] = values[:, n, n] * (x[:, 0] + 1j * x[:, 1]) * (0.5 / (n + 1) if regular else 2 * n + 1)
    return values


def series(regular: bool, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    order, (centre, radius) = last - first, np.split(numbers[first : first + 4], [3])
    factors = numbers[first + 4 :][: 2 * len(out) * harmonic_count(order)].reshape(-1, len(out), 2)
    values = square_to_packed(harmonics(regular, (points - centre) / radius, order))
    out += factors.swapaxes(0, 1).reshape(len(out), -1) @ values.T


def series_rows(
    first: int,
    last: int,
    nodes: np.ndarray,
    spheres: np.ndarray,
    coefficients: np.ndarray,
    given: int,
    indices: np.ndarray,
    weights: np.ndarray,
    made: int,
    _terms: int,
    derivatives: int,
    out: np.ndarray,
) -> None:
    own, rows = nodes[first:last], out.reshape(-1, 4 + made)[first:last]
    rows[:, :4] = spheres[own]
    rows[:, 4:] = dot(coefficients.reshape(-1, given)[own][:, indices], weights) / spheres[own, 3:] ** derivatives
