"""Remake tests/data/revolved-chi.csv: python tests/oracles/revolved_chi.py

A body of revolution with the susceptibility χ lies in a unit field along its axis z. Its surface poles σ = M·n obey

    (1/χ + 1/2) σ - K σ = n_z,

where K σ is the principal value of the poles' own normal field. The moment is ∫ σ z dS, and the magnetometric factor
is N = volume / moment - 1/χ. (The package solves another equation, for the potential.)

This is a Nyström method. The profile is cut into panels that halve towards each corner, where σ is singular.
The unknowns are σ at the panels' Gauss nodes, and each node stands for a ring of poles.
"""

import csv
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import ellipe, ellipkm1, elliprd

FILE = Path(__file__).parents[1] / "data" / "revolved-chi.csv"
SUSCEPTIBILITIES = (-1, -0.5, 1, 10, 1000, 1e5, np.inf)
# Each profile runs anticlockwise in (r, z). The cylinders have unit diameter.
PROFILES = {
    **{
        f"cylinder {length:g}": [(0, -length / 2), (0.5, -length / 2), (0.5, length / 2), (0, length / 2)]
        for length in (1e-4, 1e-2, 1, 100, 1000)
    },
    "tube": [(0.4, -1), (0.5, -1), (0.5, 1), (0.4, 1)],
    "cone": [(0, 0), (0.5, 0), (0, 1)],
}


class Resolution(NamedTuple):
    order: int  # Gauss nodes on a panel
    halvings: int  # of the panels towards a corner, below the length of the profile's shortest side


# At χ = ∞ six more halvings cut the corners' error about sixteenfold, so the change between these exceeds FINEST's.
FINE = Resolution(order=12, halvings=42)
FINEST = Resolution(order=14, halvings=48)
# The file claims no more than this, so that round-off does not show in it.
LEAST_UNCERTAINTY = 1e-12
# From this many of its lengths away, a panel's own nodes integrate it to round-off.
NEAR_LENGTHS = 2
# Nearer than that, graded intervals of this ratio and this many nodes do so.
SHRINK = 0.4
GRADED_ORDER = 12
# The grading follows the logarithm at a panel's own nodes down to this fraction of its length, which is round-off.
LEAST_GAP = 1e-14


class Panel(NamedTuple):
    """The points `corner + s * tangent` for s from `start` to `end`. Measured from the corner, nothing cancels."""

    corner: np.ndarray
    tangent: np.ndarray
    normal: np.ndarray
    start: float
    end: float


class Nodes(NamedTuple):
    """The Gauss nodes of all panels, in the panels' order. Vectors are (nodes, 2), as (r, z)."""

    corners: np.ndarray
    offsets: np.ndarray  # from the corners
    normals: np.ndarray
    widths: np.ndarray  # the Gauss weights, as lengths along the profile

    @property
    def points(self):
        return self.corners + self.offsets


def panels_of(profile, halvings):
    """Cut each side of the profile at its middle, and each half into panels that halve towards its corner."""
    vertices = np.array([*profile, profile[0]], float)
    shortest = np.linalg.norm(np.diff(vertices, axis=0), axis=1).min()
    panels = []
    for first, second in pairwise(vertices):
        if first[0] == second[0] == 0:
            continue  # A side on the axis is no surface.
        length = np.linalg.norm(second - first)
        tangent = (second - first) / length
        normal = np.array([tangent[1], -tangent[0]])
        for corner, direction in ((first, tangent), (second, -tangent)):
            is_centre_of_a_disc = corner[0] == 0 and tangent[1] == 0
            count = 1 if is_centre_of_a_disc else halvings + int(np.log2(length / shortest))
            cuts = np.append(0, length / 2 * 0.5 ** np.arange(count, -1, -1))
            panels += [Panel(corner, direction, normal, start, end) for start, end in pairwise(cuts)]
    return panels


def gauss_rule(cuts, order):
    """Give the nodes and the weights of a Gauss rule on each interval between the cuts."""
    nodes, weights = leggauss(order)
    starts = np.array(cuts[:-1])[:, None]
    half_lengths = np.diff(cuts)[:, None] / 2
    return (starts + half_lengths * (nodes + 1)).ravel(), (half_lengths * weights).ravel()


@cache
def graded_rule(depth):
    """Give a rule on (0, 1) whose intervals shrink `depth` times towards 0, where the integrand is nearly singular."""
    return gauss_rule(np.append(0, SHRINK ** np.arange(depth, -1, -1)), GRADED_ORDER)


def nodes_of(panels, order):
    parts = []
    for panel in panels:
        along, widths = gauss_rule([panel.start, panel.end], order)
        corners = np.tile(panel.corner, (order, 1))
        normals = np.tile(panel.normal, (order, 1))
        parts.append(Nodes(corners, np.outer(along, panel.tangent), normals, widths))
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def ring_field(radii, normals, separations):
    """Give the normal field at targets (n) of rings (n, m) with unit pole density and unit width.

    `separations` is (n, m, 2), and leads from a ring to its target. With a the ring's radius, d the separation, ρ the
    distance to the ring's far side, and the complete elliptic integrals K and E of the parameter m = 4 r a / ρ²,

        H·n = a / (π ρ) [(n·d) E / d² + 2 a n_r (K - E) / (m ρ²)].
    """
    r = radii[:, None]
    a = r - separations[..., 0]
    near_squared = (separations**2).sum(axis=-1)
    far_squared = (r + a) ** 2 + separations[..., 1] ** 2
    m = np.minimum(4 * r * a / far_squared, 1)
    E = ellipe(m)
    # K - E cancels for small m, where Carlson's slower integral gives (K - E) / m directly.
    small = m < 0.01
    difference = (ellipkm1(near_squared / far_squared) - E) / np.where(small, 1, m)
    difference[small] = elliprd(0, 1 - m[small], 1) / 3
    direct = (normals[:, None] * separations).sum(axis=-1) * E / near_squared
    radial = 2 * a * normals[:, :1] * difference / far_squared
    return a / (np.pi * np.sqrt(far_squared)) * (direct + radial)


def panel_columns(panel, own_nodes, nodes, order):
    """Give K's columns for one panel, (nodes, order). The slice `own_nodes` picks the nodes that lie on it."""
    length = panel.end - panel.start
    radii = nodes.points[:, 0]
    from_corner = nodes.corners - panel.corner + nodes.offsets
    # A node's foot is the nearest point of the panel.
    feet = np.clip(from_corner @ panel.tangent, panel.start, panel.end)
    gaps = from_corner - np.outer(feet, panel.tangent)
    gaps[own_nodes] = 0
    relative_gaps = np.linalg.norm(gaps, axis=1) / length
    is_far = relative_gaps >= NEAR_LENGTHS

    columns = np.zeros((len(radii), order))
    separations = from_corner[is_far, None] - nodes.offsets[own_nodes]
    columns[is_far] = ring_field(radii[is_far], nodes.normals[is_far], separations) * nodes.widths[own_nodes]

    # For a near node, the polynomial through the panel's values is integrated from the foot to each end.
    values_to_legendre = np.linalg.inv(legvander(leggauss(order)[0], order - 1))
    # The last interval is shorter than the node's gap.
    depths = np.ceil(np.log(np.clip(relative_gaps, LEAST_GAP, SHRINK)) / np.log(SHRINK)).astype(int) + 1
    for depth, end in product(np.unique(depths[~is_far]), (panel.start, panel.end)):
        rows = np.flatnonzero(~is_far & (depths == depth) & (feet != end))
        fractions, weights = graded_rule(depth)
        spans = end - feet[rows, None]
        steps = spans * fractions
        separations = gaps[rows, None] - steps[..., None] * panel.tangent
        fields = ring_field(radii[rows], nodes.normals[rows], separations) * np.abs(spans) * weights
        legendre = legvander(2 * (feet[rows, None] + steps - panel.start) / length - 1, order - 1)
        columns[rows] += np.einsum("nq,nqk->nk", fields, legendre) @ values_to_legendre
    return columns


def axial_factors(profile, susceptibilities, resolution):
    """Give the magnetometric factor along the axis for each susceptibility, none of which may be zero."""
    order = resolution.order
    panels = panels_of(profile, resolution.halvings)
    nodes = nodes_of(panels, order)
    K = np.hstack(
        [panel_columns(panel, slice(i * order, (i + 1) * order), nodes, order) for i, panel in enumerate(panels)]
    )
    r, z = nodes.points.T
    normal_z = nodes.normals[:, 1]
    areas = 2 * np.pi * r * nodes.widths
    volume = areas @ (z * normal_z)
    identity = np.eye(len(K))
    # At χ = ∞ the equation leaves the total pole strength open. Adding the mean of σ, which must be zero, fixes it.
    operator = identity / 2 - K + areas / areas.sum() / 2
    # With the unknowns scaled by the roots of their widths, the tiny panels leave the matrix well conditioned.
    scales = np.sqrt(nodes.widths)
    operator *= scales[:, None] / scales
    factors = []
    for chi in susceptibilities:
        poles = np.linalg.solve(operator + identity / chi, scales * normal_z) / scales
        factors.append(volume / (areas @ (poles * z)) - 1 / chi)
    return np.array(factors)


def rows_of(name):
    """Give a body's rows. The uncertainty is the change from FINE to FINEST, rounded up to one digit."""
    profile = PROFILES[name]
    profile_text = " ".join(f"{r:g},{z:g}" for r, z in profile)
    factors = axial_factors(profile, SUSCEPTIBILITIES, FINEST)
    changes = np.abs(factors - axial_factors(profile, SUSCEPTIBILITIES, FINE))
    for chi, factor, change in zip(SUSCEPTIBILITIES, factors, changes, strict=True):
        uncertainty = max(change, LEAST_UNCERTAINTY)
        decimals = int(np.ceil(-np.log10(uncertainty)))
        leading_digit = int(np.ceil(uncertainty * 10**decimals))
        yield [name, profile_text, f"{chi:g}", f"{factor:.{decimals}f}", f"{leading_digit / 10**decimals:.0e}"]


if __name__ == "__main__":
    rows = [row for name in PROFILES for row in rows_of(name)]
    with FILE.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["body", "profile_r_z", "chi", "N_axial", "uncertainty"])
        writer.writerows(rows)
