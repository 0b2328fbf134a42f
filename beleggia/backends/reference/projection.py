"""The logarithmic potential of charges that are projected along z. This is the twin of kernels/projection.h.

Positions in the plane are complex numbers, and w runs from the point to a charge:

    potential = Σ_triangles charge × the mean of ln |w|.

The mean of ln w over a triangle is the second divided difference of w² ln w at its corners a, b and c, less 3/2.
The corner b faces the longest side, which is the base. Arrays are (triangles, points).
"""

import numpy as np

from ..layouts import PROJECTED_TRIANGLE, SPHERE, row_at, width_of
from .guards import TINY

# A point on the corner b is moved by this share of the base, which is about round-off, so that ln b exists.
CORNER_SHIFT = 1e-15


def _side_term(b: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return w² ln(w / b) / side at the end w = b + side, and the angle that the side subtends."""
    ratio = side / b
    growth = ratio.real * (2 + ratio.real) + ratio.imag**2  # |w / b|² - 1
    # log1p keeps the digits for a distant triangle, and the plain logarithm does so near w = 0.
    stretch = np.where(growth > -0.5, np.log1p(np.maximum(growth, -0.5)) / 2, np.log(np.abs(1 + ratio) + TINY))
    turn = np.angle(1 + ratio)
    return (b + side) ** 2 * (stretch + 1j * turn) / side, turn


def projected_potential(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """Add the potential of the triangles at the points' x and y."""
    triangles = numbers[first:last].view(PROJECTED_TRIANGLE)[:, None]
    base = triangles["base"]
    height = triangles["height"]
    tiny = CORNER_SHIFT * base
    b = triangles["corner"] - (points[:, 0] + 1j * points[:, 1])
    b = np.where(np.abs(b) < tiny, tiny + 1j * b.imag, b)

    at_a, turn_a = _side_term(b, triangles["to_a"])
    at_c, turn_c = _side_term(b, triangles["to_c"])
    mean = np.log(np.abs(b)) + ((at_c - at_a) * triangles["over_base"]).real - 1.5

    # For a point within the triangle, the logarithm's branch cut crosses the base. Splitting the triangle there, at
    # w = q, leaves over the jump 2πi q² / ((q - b) (c - a)). As |q| / |q - b| = from_base / height, `cut` is its real
    # part. The table keeps the height above zero, also for a triangle of no area.
    from_base = np.abs(((b + triangles["to_a"]) * triangles["over_base"]).imag) * base
    cut = 2 * np.pi * np.minimum(from_base, height) ** 2 / (base * height)
    mean += np.where(np.abs(turn_c - turn_a) > np.pi, cut, 0)
    out[0] += triangles["charge"][:, 0] @ mean


def projected_expansion(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """Add the real part of c_0 ln w + Σ c_n (radius / w)^n, where w runs from the sphere's centre to the point.

    The sphere is at `first`, its coefficients follow, and `last - first` is the order.
    """
    sphere = row_at(numbers, SPHERE, first)
    order = last - first
    coefficients = numbers[first + width_of(SPHERE) :][: 2 * (order + 1)].view(complex)
    x, y, _ = sphere["centre"]
    w = points[:, 0] - x + 1j * (points[:, 1] - y)
    series = np.polynomial.polynomial.polyval(sphere["radius"] / w, np.append(0, coefficients[1:]))
    out[0] += series.real + coefficients[0].real * np.log(np.abs(w))
