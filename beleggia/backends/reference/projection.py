"""The logarithmic potential of poles that are projected along z; see kernels/projection.h."""

import numpy as np

from ..layouts import PROJECTED_TRIANGLE


def shadow_potential(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    shadows = numbers[first:last].view(PROJECTED_TRIANGLE)[:, None]
    tiny = 1e-15 * shadows["base"]
    corner = shadows["corner"] - (points[:, 0] + 1j * points[:, 1])
    corner = np.where(np.abs(corner) < tiny, tiny + 1j * corner.imag, corner)

    def side_term(side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """w² ln(w / corner) / side at the side's end w, and the angle that the side subtends."""
        end, ratio = corner + side, side / corner
        growth = ratio.real * (2 + ratio.real) + ratio.imag**2
        stretch = np.where(growth > -0.5, np.log1p(np.maximum(growth, -0.5)) / 2, np.log(np.abs(1 + ratio) + 1e-300))
        turn = np.angle(1 + ratio)
        return end**2 * (stretch + 1j * turn) / side, turn

    (at_a, turn_a), (at_c, turn_c) = side_term(shadows["to_a"]), side_term(shadows["to_c"])
    mean = np.log(np.abs(corner)) + ((at_c - at_a) * shadows["over_base"]).real - 1.5
    from_base = np.abs(((corner + shadows["to_a"]) * shadows["over_base"]).imag) * shadows["base"]
    cut = 2 * np.pi * np.minimum(from_base, shadows["height"]) ** 2 / (shadows["base"] * shadows["height"])
    out[0] += shadows["charge"][:, 0] @ (mean + np.where(np.abs(turn_c - turn_a) > np.pi, cut, 0))


def shadow_series(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    x, y, _, radius = numbers[first : first + 4]
    factors = numbers[first + 4 :][: 2 * (last - first + 1)].view(complex)
    offset = points[:, 0] - x + 1j * (points[:, 1] - y)
    series = np.polynomial.polynomial.polyval(radius / offset, np.append(0, factors[1:]))
    out[0] += series.real + factors[0].real * np.log(np.abs(offset))
