"""The field and the shape amplitude of a body of revolution about z. This is the twin of kernels/revolution.h.

The profile is a polygon in the half plane (rho, z), whose sides (r1, z1, r2, z2) run anticlockwise. By symmetry, five
numbers give both g and N at a point. They are the rows of a *meridian*, (5, points):

    radial, hoop, axial   N along the radius, round the axis and along it; g along the radius is rho × hoop
    mixed                 N between radius and axis
    g_z                   g along the axis

If every side is along or across the axis, the body is a sum of cylinders, whose fields are complete elliptic integrals.
Otherwise each side sweeps a cone. The integral along each straight line of the cone has a closed form, and a
quadrature sums those round the axis.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from ...numerics.quadrature import gauss
from ...tools.arrays import length
from .closed_form import outer
from .facet import EdgeView, zero_below
from .guards import TINY

# Every quadrature here takes a Gauss rule of so many nodes on each of its intervals.
GAUSS_NODES = 12
# Near the axis and far from it, n = 4 a rho / (a + rho)² is small and the elliptic forms cancel. Below this n, the
# integrands are so smooth that a midpoint rule of so many nodes is exact to round-off.
MIDPOINT_BELOW = 0.2
MIDPOINT_NODES = 7
SINES_SQUARED = np.sin((np.arange(MIDPOINT_NODES) + 0.5) * np.pi / (2 * MIDPOINT_NODES)) ** 2
# The intervals of the angle round a cone shrink by this factor toward the point's own meridian, where the integrand
# peaks. The last is at most just over π / 3 wide, so that there are at least two.
INTERVAL_SHRINKAGE = 3
WIDEST_LAST_INTERVAL = 1.1
# A derivative is that of the polynomial through the values 1 to 9 steps away.
DIFFERENCE_NODES = 9
# So many steps make the length over which the field is smooth. Longer steps truncate, and shorter ones round off.
STEPS_PER_SMOOTH_LENGTH = 150
# A step is at least this many times `surface_tol`, so that the nodes are clear of what counts as the surface.
LEAST_STEP_IN_TOLS = 16
# This is the phase, in radians, that one Gauss rule may span along a slanted side.
PHASE_PER_INTERVAL = 10
# J1(x) / x is 1/2 to round-off at this x, so a smaller x is replaced by it.
LEAST_BESSEL_ARGUMENT = 1e-100


class Profile(NamedTuple):
    sides: np.ndarray
    upright: bool  # whether every side is along or across the axis
    surface_tol: float  # a point this close to the surface is on it
    edge_floor: float  # a point on an edge is put at this distance from it


class RimIntegrals(NamedTuple):
    """Integrals over 0 < θ < π/2, with s = sin²θ, c = cos²θ, Δ² = c + kc² s and p = c + γ² s."""

    axial: np.ndarray  # (c + γ s) / (p Δ)
    radial: np.ndarray  # (c - s) / Δ
    hoop: np.ndarray  # s c / (p Δ)
    flat: np.ndarray  # (c + γ s) / Δ


def rim_integrals(kc2: np.ndarray, k2: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> RimIntegrals:
    """Return the four integrals. `k2` is 1 - kc² and `n` is 1 - γ², each passed free of cancellation."""
    result = np.empty((4, len(n)))
    is_smooth = n < MIDPOINT_BELOW
    result[:, ~is_smooth] = _by_elliptic_integrals(kc2[~is_smooth], gamma[~is_smooth], n[~is_smooth])
    result[:, is_smooth] = _by_midpoint_rule(k2[is_smooth, None], gamma[is_smooth, None], n[is_smooth, None])
    return RimIntegrals(*result)


def _by_elliptic_integrals(kc2: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> RimIntegrals:
    from scipy.special import elliprd, elliprf, elliprj

    # These are the integrals of 1 / Δ, s / Δ and s / (p Δ). At γ = 0 the third diverges, but its factor is zero.
    first = elliprf(0, kc2, 1)
    second = elliprd(0, kc2, 1) / 3
    third = elliprj(0, kc2, 1, np.where(gamma == 0, 1, gamma * gamma)) / 3
    return RimIntegrals(
        axial=first + (gamma - gamma * gamma) * third,
        radial=first - 2 * second,
        hoop=(second - gamma * gamma * third) / n,
        flat=first + (gamma - 1) * second,
    )


def _by_midpoint_rule(k2: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> RimIntegrals:
    s = SINES_SQUARED
    c = 1 - s
    delta = np.sqrt(1 - k2 * s)
    p = 1 - n * s
    integrands = RimIntegrals(
        axial=(c + gamma * s) / (p * delta),
        # This one is integrated by parts, which takes out its factor k².
        radial=-k2 * s * c / delta**3,
        hoop=s * c / (p * delta),
        flat=(c + gamma * s) / delta,
    )
    return RimIntegrals(*(np.pi / 2 * integrand.mean(axis=1) for integrand in integrands))


def _rim(profile: Profile, a: float, level: float, rho: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Return the term of a rim of radius `a` at the height `level`. A cylinder's meridian is the difference of two.

    With z measured from the rim, kc² = ((a - rho)² + z²) / ((a + rho)² + z²) and γ = (a - rho) / (a + rho).
    The axial and mixed parts are a solenoid's field (Derby and Olbert, Am. J. Phys. 78, 229, 2010). The hoop part comes
    from a transverse magnetization (Caciagli et al., J. Magn. Magn. Mater. 456, 423, 2018), and the radial part from
    trace N = inside. g_z is the potential of the charged disc that the rim bounds.
    """
    inward = zero_below(a - rho, profile.surface_tol)
    z = zero_below(height - level, profile.surface_tol)
    span = a + rho
    farthest = np.hypot(z, span)
    kc2 = np.maximum(z * z + inward * inward, profile.edge_floor**2) / farthest**2
    rim = rim_integrals(kc2, 4 * a * rho / farthest**2, inward / span, 4 * a * rho / span**2)
    # The difference of the two rims' `inside` is 1 within the cylinder, and 0 outside it.
    inside = np.heaviside(inward, 0.5) * np.sign(z) / 2
    factor = a / (np.pi * farthest)
    axial = factor * z / span * rim.axial
    hoop = 4 * a * factor * z / span**2 * rim.hoop
    g_z = (inside - axial) * z - factor * span * rim.flat
    return np.array([axial - hoop, hoop, inside - axial, -factor * rim.radial, g_z])


class SideView:
    """A side as seen from points of the same half plane."""

    def __init__(self, side: np.ndarray, rho: np.ndarray, z: np.ndarray, surface_tol: float) -> None:
        r1, z1 = side[:2]
        self.length = length(side[2:] - side[:2])
        self.tangent = (side[2:] - side[:2]) / self.length
        tr, tz = self.tangent
        # The side starts here along its line, from the point's foot, and the point is so deep behind that line.
        self.start = (r1 - rho) * tr + (z1 - z) * tz
        self.depth = zero_below((r1 - rho) * tz - (z1 - z) * tr, surface_tol)
        beyond_ends = np.maximum(np.maximum(self.start, -self.start - self.length), 0)
        self.distance = np.hypot(self.depth, beyond_ends)


def _cone(profile: Profile, side: np.ndarray, radii: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the meridian of the cone that one side sweeps, by an integral over the angle from 0 to π."""
    view = SideView(side, radii, z, profile.surface_tol)
    tr, tz = view.tangent
    nodes, weights = gauss(GAUSS_NODES)
    distance = np.maximum(view.distance, profile.edge_floor)
    peak_width = np.minimum(distance / np.sqrt(radii * (radii + distance) + TINY), WIDEST_LAST_INTERVAL)
    meridian = np.zeros((5, len(z)))
    active = np.arange(len(z))
    high = np.pi
    while len(active):
        # Arrays are (active points, nodes).
        rho = radii[active, None]
        low = np.where(high > peak_width[active], high / INTERVAL_SHRINKAGE, 0)[:, None]
        angle = low + nodes * (high - low)
        sine = np.sin(angle)
        cosine = np.cos(angle)
        versine = 2 * np.sin(angle / 2) ** 2

        # This is the cone's line at that angle.
        start = view.start[active, None] + rho * versine * tr
        depth = view.depth[active, None] + rho * versine * tz
        aside = rho * sine
        off_squared = np.maximum(depth**2 + aside**2, profile.edge_floor**2)
        line = EdgeView(depth, aside, start, start + view.length, off_squared, view.length)
        logarithm, growth, cubes, odd_cubes = line.line_integrals()

        # The line's charge grows with the radius, which is foot_radius + s tr at the distance s from the foot.
        foot_radius = side[0] - start * tr
        potential = foot_radius * logarithm + tr * growth
        across = foot_radius * cubes + tr * odd_cubes
        along = foot_radius * odd_cubes + tr * (logarithm - off_squared * cubes)
        # The potential's gradient is found in the line's half plane, and then turned to the point's.
        outward = across * depth * tz + along * tr
        around = across * aside
        upward = along * tz - across * depth * tr
        x = outward * cosine - around * sine
        y = outward * sine + around * cosine
        # The densities are the components of the normal, (tz cosine, tz sine, -tr).
        terms = np.array([tz * cosine * x, tz * sine * y, -tr * upward, -tr * x, -tr * potential])
        meridian[:, active] += terms @ weights * (high - low[:, 0]) / (2 * np.pi)
        active = active[low[:, 0] > 0]
        high /= INTERVAL_SHRINKAGE
    return meridian


def field(profile: Profile, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return g (n, 3) and N (n, 3, 3)."""
    x, y, z = points.T
    rho = np.hypot(x, y)
    meridian = np.zeros((5, len(points)))
    for side in profile.sides:
        r1, z1, r2, z2 = side
        if not profile.upright:
            meridian += _cone(profile, side, rho, z)
        elif r1 == r2:
            meridian += _rim(profile, r1, z1, rho, z) - _rim(profile, r1, z2, rho, z)

    # Turn the meridian to each point's azimuth.
    radial, hoop, axial, mixed, g_z = meridian
    azimuth = np.arctan2(y, x)
    c = np.cos(azimuth)
    s = np.sin(azimuth)
    xx = radial * c * c + hoop * s * s
    yy = radial * s * s + hoop * c * c
    xy = (radial - hoop) * c * s
    tensor = np.array([[xx, xy, mixed * c], [xy, yy, mixed * s], [mixed * c, mixed * s, axial]])
    return np.stack([hoop * x, hoop * y, g_z], axis=1), tensor.transpose(2, 0, 1)


def field_gradient(profile: Profile, points: np.ndarray, M: np.ndarray) -> np.ndarray:
    """Return the gradient of N M, (n, 3, 3), by one-sided differences that lead away from the nearest side.

    On the surface, the result is the mean of those inside and outside.
    """
    x, y, z = points.T
    rho = np.hypot(x, y)
    views = [SideView(side, rho, z, profile.surface_tol) for side in profile.sides]
    distances = np.array([view.distance for view in views])
    nearest_side = distances.argmin(axis=0)
    nearest, second_nearest = np.sort(distances, axis=0)[:2]
    depth = np.array([view.depth for view in views])[nearest_side, np.arange(len(rho))]
    tr, tz = np.array([view.tangent for view in views])[nearest_side].T

    # On one side of the surface, the field is smooth as far as the next side or the cone's radius of curvature.
    curvature_radius = (rho + profile.edge_floor) / (np.abs(tz) + TINY)
    smooth_length = np.maximum(nearest, np.minimum(second_nearest, curvature_radius))
    step = np.maximum(smooth_length / STEPS_PER_SMOOTH_LENGTH, LEAST_STEP_IN_TOLS * profile.surface_tol)[:, None]

    azimuth = np.arctan2(y, x)
    c = np.cos(azimuth)
    s = np.sin(azimuth)
    along = np.column_stack([tr * c, tr * s, tz])
    around = np.column_stack([-s, c, np.zeros_like(c)])
    normal = np.where(depth > 0, -1, 1)[:, None] * np.column_stack([tz * c, tz * s, -tr])
    on_surface = nearest < profile.surface_tol
    ways_out = [(normal, np.where(on_surface, 0.5, 1))]
    if on_surface.any():
        ways_out.append((-normal, np.where(on_surface, 0.5, 0)))

    nodes = np.arange(1, DIFFERENCE_NODES + 1)
    harmonic_sum = (1 / nodes).sum()
    weights = [(-1) ** (node + 1) * comb(DIFFERENCE_NODES, node) * (1 / node - harmonic_sum) for node in nodes]
    result = np.zeros((len(rho), 3, 3))
    for away, share in ways_out:
        # All three directions lead away from the surface. Each is paired with its vector of the dual basis.
        for direction, dual in ((away, away - along - around), (away + along, along), (away + around, around)):
            values = [field(profile, points + node * step * direction)[1] @ M for node in nodes]
            result += outer(np.tensordot(weights, values, 1) * share[:, None] / step, dual)
    return result


def amplitude(profile: Profile, k: np.ndarray) -> np.ndarray:
    """Return D(k) as that of a stack of discs: ∫ π r² (2 J1(q r) / (q r)) exp(-i k_z z) dz, with q = |(k_x, k_y)|."""
    from scipy.special import j1

    q = np.hypot(k[:, 0], k[:, 1])
    k_z = k[:, 2]
    total = np.zeros(len(k), complex)
    for r1, z1, r2, z2 in profile.sides:
        rise = z2 - z1
        spread = r2 - r1
        if rise == 0:
            continue
        # Each disc has its fraction of the way along the side, and a weight.
        if spread == 0:
            discs = [(0.5, np.sinc(k_z * rise / (2 * np.pi)))]
        else:
            largest_phase = (np.abs(k_z * rise) + q * abs(spread)).max(initial=0)
            intervals = 1 + int(largest_phase / PHASE_PER_INTERVAL)
            nodes, weights = gauss(GAUSS_NODES)
            fractions = (np.arange(intervals)[:, None] + nodes).ravel() / intervals
            discs = list(zip(fractions, np.tile(weights, intervals) / intervals, strict=True))
        for fraction, weight in discs:
            r = r1 + fraction * spread
            x = np.maximum(q * r, LEAST_BESSEL_ARGUMENT)
            total += 2 * np.pi * r * r * rise * weight * j1(x) / x * np.exp(-1j * k_z * (z1 + fraction * rise))
    return total
