"""The circular cylinder. Its field is the difference of two terms, one for each end, in complete elliptic integrals."""

from typing import NamedTuple, Self

import numpy as np

from .. import arguments
from ..arrays import length
from ..errors import InputError
from ..quadrature import disc_stack, interpolation_order
from .base import CUBATURE_ACCURACY
from .curved import CurvedBody
from .frame import Frame
from .overlap_integrals import cylinder_axial, cylinder_radial

# Near the axis and far from it the elliptic forms cancel, and a short midpoint rule is exact to round-off.
MIDPOINT_BELOW = 0.2
SINES_SQUARED = np.sin((np.arange(7) + 0.5) * np.pi / 14) ** 2


class RimIntegrals(NamedTuple):
    """Integrals over 0 < θ < π/2, with s = sin²θ, c = cos²θ, Δ² = c + kc² s and p = c + γ² s."""

    axial: np.ndarray  # (c + γ s) / (p Δ)
    radial: np.ndarray  # (c - s) / Δ
    hoop: np.ndarray  # s c / (p Δ)
    flat: np.ndarray  # (c + γ s) / Δ


def rim_integrals(kc2: np.ndarray, k2: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> RimIntegrals:
    """`k2` is 1 - kc² and `n` is 1 - γ², each passed free of cancellation."""
    from scipy.special import elliprd, elliprf, elliprj

    result = np.empty((4, len(n)))
    smooth = n < MIDPOINT_BELOW
    m, g = kc2[~smooth], gamma[~smooth]
    first, second = elliprf(0, m, 1), elliprd(0, m, 1) / 3
    third = elliprj(0, m, 1, np.where(g == 0, 1, g * g)) / 3
    hoop = (second - g * g * third) / n[~smooth]
    result[:, ~smooth] = first + (g - g * g) * third, first - 2 * second, hoop, first + (g - 1) * second

    s, c = SINES_SQUARED, 1 - SINES_SQUARED
    delta, p = np.sqrt(1 - k2[smooth, None] * s), 1 - n[smooth, None] * s
    lean = c + gamma[smooth, None] * s
    # The radial one is integrated by parts, which takes out its factor k².
    terms = lean / (p * delta), -k2[smooth, None] * s * c / delta**3, s * c / (p * delta), lean / delta
    result[:, smooth] = [np.pi / 2 * term.mean(axis=1) for term in terms]
    return RimIntegrals(*result)


class Cylinder(CurvedBody):
    """A circular cylinder along z."""

    def __init__(self, radius: float, height: float) -> None:
        radius = arguments.positive("radius", radius)
        self._place(np.array([radius, radius, arguments.positive("height", height) / 2]))

    @property
    def radius(self) -> float:
        return float(self.half[0] * self.frame.unit)

    @property
    def height(self) -> float:
        return float(2 * self.half[2] * self.frame.unit)

    def __repr__(self) -> str:
        return f"<Cylinder: radius {self.radius:.9g}, height {self.height:.9g}{self._placement()}>"

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        axes = self.orientation if matrix is None else matrix @ self.orientation
        stretch = length(axes.T)
        if np.abs(axes.T @ axes - np.diag(stretch[[0, 0, 2]] ** 2)).max() > 1e-13:
            raise InputError("s must keep a cylinder's section circular; stretch a many-sided prism instead")
        stretch = np.where(np.abs(stretch - 1) < 1e-13, 1, stretch)[[0, 0, 2]]
        return type(self).__new__(type(self))._hold(frame, self.half * stretch, axes / stretch)

    @property
    def local_volume(self) -> float:
        return 2 * np.pi * float(self.half.prod())

    @property
    def local_area(self) -> float:
        return 2 * np.pi * float(self.half[0] * (self.half[0] + 2 * self.half[2]))

    @property
    def local_size(self) -> float:
        return 2 * float(np.hypot(self.half[0], self.half[2]))

    @property
    def local_bounds(self) -> np.ndarray:
        across, along = np.hypot(*self.orientation[:, :2].T), np.abs(self.orientation[:, 2])
        return np.outer([-1, 1], self.half[0] * across + self.half[2] * along)

    @property
    def term_size(self) -> float:
        return 10 * self.local_size

    def local_cubature(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        across, _, along = interpolation_order(self.half, distance, CUBATURE_ACCURACY).tolist()
        nodes, weights = disc_stack(across, along)
        return nodes * self.half @ self.orientation.T, self.local_volume * weights

    def _own_height(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(np.hypot(points[:, 0], points[:, 1]) - self.half[0], np.abs(points[:, 2]) - self.half[2])

    def _is_on_surface(self, points: np.ndarray) -> np.ndarray:
        return np.abs(self._own_height(points)) <= self.snap

    def _own_amplitude(self, k: np.ndarray) -> np.ndarray:
        from scipy.special import j1

        q = np.maximum(np.hypot(k[:, 0], k[:, 1]) * self.half[0], 1e-100)
        return self.local_volume * 2 * j1(q) / q * np.sinc(k[:, 2] * self.half[2] / np.pi)

    def _cylindrical(self, points: np.ndarray) -> np.ndarray:
        """The shape function, N_zz, N_ρz, N_φφ = g_ρ / ρ and g_z."""
        a, rho = self.half[0], np.hypot(points[:, 0], points[:, 1])
        inward = np.where(np.abs(a - rho) < self.snap, 0.0, a - rho)
        span, within_rim = a + rho, np.heaviside(inward, 0.5)
        total = np.zeros((5, len(points)))
        for side in (1, -1):
            z = points[:, 2] + side * self.half[2]
            z[np.abs(z) < self.snap] = 0
            farthest = np.hypot(z, span)
            kc2 = np.maximum(z * z + inward * inward, self.floor**2) / farthest**2
            rim = rim_integrals(kc2, 4 * a * rho / farthest**2, inward / span, 4 * a * rho / span**2)
            shape = within_rim * np.sign(z) / 2
            potential = a * (span * rim.flat + z * z / span * rim.axial) / (np.pi * farthest) - shape * z
            axial, hoop = (
                a * z / (np.pi * span * farthest) * rim.axial,
                4 * a * a * z / (np.pi * span**2 * farthest) * rim.hoop,
            )
            total += side * np.array([shape, shape - axial, -a / (np.pi * farthest) * rim.radial, hoop, -potential])
        return total

    def _own_tensor(self, points: np.ndarray) -> np.ndarray:
        shape, axial, mixed, hoop, _ = self._cylindrical(points)
        # Poisson's equation gives the last diagonal entry.
        radial = shape - axial - hoop
        angle = np.arctan2(points[:, 1], points[:, 0])
        c, s = np.cos(angle), np.sin(angle)
        in_plane = [radial * c * c + hoop * s * s, radial * s * s + hoop * c * c]
        return np.array([*in_plane, axial, (radial - hoop) * c * s, mixed * c, mixed * s])

    def _own_attraction(self, points: np.ndarray) -> np.ndarray:
        hoop, along = self._cylindrical(points)[3:]
        return np.array([hoop * points[:, 0], hoop * points[:, 1], along])

    def _own_factors(self) -> np.ndarray:
        radius, height = self.half[0], 2 * self.half[2]
        return np.array([*[cylinder_radial(radius, height)] * 2, cylinder_axial(radius, height)])
