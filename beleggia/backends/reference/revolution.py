"""The field of a body of revolution, along its own axes; see kernels/revolution.h.

A profile is its `sides`, each (r1, z1, r2, z2), anticlockwise. A meridian has five rows: N along the radius, round
the axis and along it; N between radius and axis; and g along the axis.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from ...numerics.quadrature import gauss
from ...tools.arrays import length
from .facet import EdgeView

GAUSS_NODES, DIFFERENCE_NODES = 12, 9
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


class Profile(NamedTuple):
    sides: np.ndarray
    upright: bool  # every side is along or across the axis
    surface_tol: float
    edge_floor: float


def _snapped(values: np.ndarray, surface_tol: float) -> np.ndarray:
    return np.where(np.abs(values) < surface_tol, 0.0, values)


def _rim(profile: Profile, a: float, level: float, rho: np.ndarray, height: np.ndarray) -> np.ndarray:
    """A cylinder's meridian is the difference of this term for its two rims."""
    inward, z, span = _snapped(a - rho, profile.surface_tol), _snapped(height - level, profile.surface_tol), a + rho
    farthest = np.hypot(z, span)
    kc2 = np.maximum(z * z + inward * inward, profile.edge_floor**2) / farthest**2
    rim = rim_integrals(kc2, 4 * a * rho / farthest**2, inward / span, 4 * a * rho / span**2)
    shape, factor = np.heaviside(inward, 0.5) * np.sign(z) / 2, a / (np.pi * farthest)
    axial, hoop = factor * z / span * rim.axial, 4 * a * factor * z / span**2 * rim.hoop
    lift = (shape - axial) * z - factor * span * rim.flat
    return np.array([axial - hoop, hoop, shape - axial, -factor * rim.radial, lift])


class SideView:
    """A side as seen from points of the same half plane."""

    def __init__(self, side: np.ndarray, rho: np.ndarray, z: np.ndarray, surface_tol: float) -> None:
        self.length = length(side[2:] - side[:2])
        self.tangent = along_r, along_z = (side[2:] - side[:2]) / self.length
        self.start = (side[0] - rho) * along_r + (side[1] - z) * along_z
        self.depth = _snapped((side[0] - rho) * along_z - (side[1] - z) * along_r, surface_tol)
        self.distance = np.hypot(self.depth, np.maximum(np.maximum(self.start, -self.start - self.length), 0))


def _cone(profile: Profile, side: np.ndarray, radii: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The closed form along each straight line of the side's cone, summed round the axis on shrinking panels."""
    view, (nodes, weights) = SideView(side, radii, z, profile.surface_tol), gauss(GAUSS_NODES)
    (tr, tz), distance = view.tangent, np.maximum(view.distance, profile.edge_floor)
    finest = np.minimum(distance / np.sqrt(radii * (radii + distance) + 1e-300), 1.1)
    meridian, active, high = np.zeros((5, len(z))), np.arange(len(z)), np.pi
    while len(active):
        rho, low = radii[active, None], np.where(high > finest[active], high / 3, 0)[:, None]
        angle = low + nodes * (high - low)
        fall, sine, cosine = 2 * np.sin(angle / 2) ** 2, np.sin(angle), np.cos(angle)
        start, depth = view.start[active, None] + rho * fall * tr, view.depth[active, None] + rho * fall * tz
        off_squared = np.maximum(depth**2 + (rho * sine) ** 2, profile.edge_floor**2)
        line = EdgeView(depth, rho * sine, start, start + view.length, off_squared, view.length)
        logarithm, growth, cubes, odd_cubes = line.line_integrals()
        # The line's poles grow with the radius, which is `foot` at the point's foot.
        foot = side[0] - start * tr
        across, along = foot * cubes + tr * odd_cubes, foot * odd_cubes + tr * (logarithm - off_squared * cubes)
        outward, around = across * depth * tz + along * tr, across * line.across
        x, y = outward * cosine - around * sine, outward * sine + around * cosine
        up, potential = along * tz - across * depth * tr, foot * logarithm + tr * growth
        terms = np.array([tz * cosine * x, tz * sine * y, -tr * up, -tr * x, -tr * potential])
        meridian[:, active] += terms @ weights * (high - low[:, 0]) / (2 * np.pi)
        active, high = active[low[:, 0] > 0], high / 3
    return meridian


def field(profile: Profile, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g (n, 3) and N (n, 3, 3)."""
    x, y, z = points.T
    rho, meridian = np.hypot(x, y), np.zeros((5, len(points)))
    for side in profile.sides:
        if not profile.upright:
            meridian += _cone(profile, side, rho, z)
        elif side[0] == side[2]:
            meridian += _rim(profile, side[0], side[1], rho, z) - _rim(profile, side[0], side[3], rho, z)
    radial, hoop, axial, mixed, lift = meridian
    c, s = np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))
    xx, yy, xy = radial * c * c + hoop * s * s, radial * s * s + hoop * c * c, (radial - hoop) * c * s
    tensor = np.array([[xx, xy, mixed * c], [xy, yy, mixed * s], [mixed * c, mixed * s, axial]])
    return np.stack([hoop * x, hoop * y, lift], axis=1), tensor.transpose(2, 0, 1)


def curvature(profile: Profile, points: np.ndarray, M: np.ndarray) -> np.ndarray:
    """The gradient of N M, by one-sided differences that lead away from the nearest side."""
    rho, angle = np.hypot(*points.T[:2]), np.arctan2(points[:, 1], points[:, 0])
    views = [SideView(side, rho, points[:, 2], profile.surface_tol) for side in profile.sides]
    distances = np.array([view.distance for view in views])
    nearest, following = np.sort(distances, axis=0)[:2]
    depth = np.array([view.depth for view in views])[distances.argmin(axis=0), np.arange(len(rho))]
    tr, tz = np.array([view.tangent for view in views])[distances.argmin(axis=0)].T
    smooth = np.maximum(nearest, np.minimum(following, (rho + profile.edge_floor) / (np.abs(tz) + 1e-300)))
    step = np.maximum(smooth / 150, 16 * profile.surface_tol)[:, None]
    c, s = np.cos(angle), np.sin(angle)
    along, around, normal = np.array([[tr * c, tr * s, tz], [-s, c, 0 * c], [tz * c, tz * s, -tr]]).swapaxes(1, 2)
    nodes = np.arange(1, DIFFERENCE_NODES + 1)
    weights = [(-1) ** (node + 1) * comb(DIFFERENCE_NODES, node) * (1 / node - (1 / nodes).sum()) for node in nodes]
    on_surface, result = nearest < profile.surface_tol, np.zeros((len(rho), 3, 3))
    for sense, share in ((1, np.where(on_surface, 0.5, 1)), (-1, 0.5 * on_surface))[: 1 + on_surface.any()]:
        away = sense * np.where(depth > 0, -1, 1)[:, None] * normal
        # Three directions, and the basis that is dual to them.
        for direction, dual in ((away, away - along - around), (away + along, along), (away + around, around)):
            values = [field(profile, points + node * step * direction)[1] @ M for node in nodes]
            result += (np.tensordot(weights, values, 1) * share[:, None] / step)[:, :, None] * dual[:, None, :]
    return result


def amplitude(profile: Profile, k: np.ndarray) -> np.ndarray:
    """As a stack of discs."""
    from scipy.special import j1

    q, total = np.hypot(k[:, 0], k[:, 1]), np.zeros(len(k), complex)
    for r1, z1, r2, z2 in profile.sides[profile.sides[:, 1] != profile.sides[:, 3]]:
        if r1 == r2:
            discs = [(0.5, np.sinc(k[:, 2] * (z2 - z1) / (2 * np.pi)))]
        else:
            panels = 1 + int((np.abs(k[:, 2] * (z2 - z1)) + q * abs(r2 - r1)).max(initial=0) / 10)
            rule = list(zip(*gauss(GAUSS_NODES), strict=True))
            discs = [((panel + node) / panels, weight / panels) for panel in range(panels) for node, weight in rule]
        for fraction, weight in discs:
            r = r1 + fraction * (r2 - r1)
            x = np.maximum(q * r, 1e-100)
            total += (
                2 * np.pi * r * r * (z2 - z1) * weight * j1(x) / x * np.exp(-1j * k[:, 2] * (z1 + fraction * (z2 - z1)))
            )
    return total
