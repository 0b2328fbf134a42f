"""The ellipsoid (Osborn, Phys. Rev. 67, 351, 1945), in Carlson's symmetric integrals."""

from typing import Self

import numpy as np

from .. import arguments
from ..arrays import COMPONENT_AXES, dot, length
from ..quadrature import disc_stack, interpolation_order
from .base import CUBATURE_ACCURACY
from .curved import CurvedBody
from .frame import Frame


def depolarization(squares: np.ndarray) -> np.ndarray:
    """R_D along each axis, over 3, for squared semi-axes (..., 3). Times abc, these are the factors."""
    from scipy.special import elliprd

    return elliprd(np.roll(squares, 1, axis=-1), np.roll(squares, 2, axis=-1), squares) / 3


class Ellipsoid(CurvedBody):
    """An ellipsoid with the semi-axes a, b and c along x, y and z."""

    def __init__(self, a: float, b: float, c: float) -> None:
        self._place(np.array([arguments.positive(name, axis) for name, axis in zip("abc", (a, b, c), strict=True)]))

    @property
    def semi_axes(self) -> np.ndarray:
        return self.half * self.frame.unit

    def __repr__(self) -> str:
        return f"<Ellipsoid: semi-axes {arguments.place_text(self.semi_axes)}{self._placement()}>"

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        half, orientation = self.half, self.orientation if matrix is None else matrix @ self.orientation
        if np.abs(orientation.T @ orientation - np.eye(3)).max() > 1e-13:
            orientation, half, _ = np.linalg.svd(orientation * half)
            orientation[:, 2] *= np.sign(np.linalg.det(orientation))
        return type(self).__new__(type(self))._hold(frame, half, orientation)

    @property
    def local_volume(self) -> float:
        return 4 * np.pi / 3 * float(self.half.prod())

    @property
    def local_area(self) -> float:
        from scipy.special import elliprg

        return 3 * self.local_volume * float(elliprg(*self.half**-2))

    @property
    def local_size(self) -> float:
        return 2 * float(self.half.max())

    @property
    def local_bounds(self) -> np.ndarray:
        return np.outer([-1, 1], length(self.orientation * self.half))

    @property
    def term_size(self) -> float:
        return 0.0

    def local_cubature(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        # A ball is a stack of discs.
        order = int(interpolation_order(self.half, distance, CUBATURE_ACCURACY).max())
        nodes, weights = disc_stack(order, order + 2)
        section = 1 - nodes[:, 2] ** 2
        nodes[:, :2] *= np.sqrt(section)[:, None]
        return nodes * self.half @ self.orientation.T, 1.5 * self.local_volume * section * weights

    def _own_height(self, points: np.ndarray) -> np.ndarray:
        return (length(points / self.half) - 1) * self.half.min()

    def _is_on_surface(self, points: np.ndarray) -> np.ndarray:
        slope = length(points / self.half**2)
        return np.abs(length(points / self.half) - 1) <= np.minimum(self.snap * slope, 1e-3)

    def _own_amplitude(self, k: np.ndarray) -> np.ndarray:
        q = length(k * self.half)
        series = np.polynomial.polynomial.polyval(
            q * q, np.cumprod([1] + [-1 / (2 * n * (2 * n + 3)) for n in range(1, 8)])
        )
        safe = np.maximum(q, 0.5)
        return self.local_volume * np.where(q < 0.5, series, 3 * (np.sin(safe) - safe * np.cos(safe)) / safe**3)

    def _confocal_squares(self, points: np.ndarray) -> np.ndarray:
        """Squared semi-axes of the confocal ellipsoid through each point; the body's own for a point inside."""
        squares, x2 = self.half**2, points**2
        shift = np.maximum(np.maximum((x2 - squares).max(axis=1), x2.sum(axis=1) - squares.max()), 0)
        # Newton's method on the reciprocal of the sum, which is concave, climbs to the root from this lower bound.
        active = np.flatnonzero(length(points / self.half) > 1)
        while len(active):
            confocal = squares + shift[active, None]
            terms = x2[active] / confocal
            total = terms.sum(axis=1)
            shift[active] += np.maximum(total - 1, 0) * total / (terms / confocal).sum(axis=1)
            active = active[total - 1 > 1e-9]
        return squares + shift[:, None]

    def _own_tensor(self, points: np.ndarray) -> np.ndarray:
        squares = self._confocal_squares(points)
        outside = np.where(self._is_on_surface(points), 0.5, length(points / self.half) > 1)
        normal = points / squares
        jump = outside * (self.half / np.sqrt(squares)).prod(axis=1) / np.maximum(dot(normal, normal), 1e-300)
        tensor = np.stack([-jump * normal[:, i] * normal[:, j] for i, j in COMPONENT_AXES])
        tensor[:3] += self.half.prod() * depolarization(squares).T
        return tensor

    def _own_attraction(self, points: np.ndarray) -> np.ndarray:
        return (self.half.prod() * depolarization(self._confocal_squares(points)) * points).T

    def _own_factors(self) -> np.ndarray:
        return self.half.prod() * depolarization(self.half**2)


def sphere(radius: float) -> Ellipsoid:
    radius = arguments.positive("radius", radius)
    return Ellipsoid(radius, radius, radius)
