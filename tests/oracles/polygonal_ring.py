"""Print the in-plane factor of tests/data/meshes/obj_ring42.obj at χ = 1000: python tests/oracles/polygonal_ring.py

The ring lies between two regular polygons. In a unit field along x, the total potential φ on its surface obeys

    φ(p) + χ/(4π) ∫ (φ(p) - φ(q)) dΩ(q) = -x(p),

where dΩ is the solid angle of the surface at q as seen from p, positive from inside. The moment is -χ ∫ φ n_x dS, and
the magnetometric factor is N = volume / moment - 1/χ.

Here φ is constant on each of many flat panels, whose solid angles are exact, and the equation holds at their centres.
With x + iy in place of x, φ turns by a fixed phase from one sector of the ring to the next, and it is even in z.
So only the upper half of one sector carries unknowns. The results on finer and finer panels are extrapolated.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

# The panels shrink as this power towards the edges, where φ is not smooth, so that the error falls as their size².
GRADING = 3


class Ring(NamedTuple):
    """The radii are those of the polygons' vertices."""

    sides: int
    inner_radius: float
    outer_radius: float
    height: float


RING_42 = Ring(sides=42, inner_radius=5, outer_radius=10, height=3)


def graded_cuts(count):
    """Cut (0, 1) into `count` intervals that shrink towards both ends."""
    even = np.linspace(0, 1, count + 1)
    return even**GRADING / (even**GRADING + (1 - even) ** GRADING)


def panels_of(ring, count):
    """Give the corners (panels, 4, 3) on the upper half of a sector, anticlockwise as seen from outside.

    Each wall's half has `count` rows of `count` panels, and the top has twice as many rows.
    """
    top = ring.height / 2
    heights = top * (2 * graded_cuts(2 * count)[count:] - 1)
    radii = ring.outer_radius + (ring.inner_radius - ring.outer_radius) * graded_cuts(2 * count)
    profile = [(ring.outer_radius, z) for z in heights[:-1]] + [(r, top) for r in radii]
    if ring.inner_radius:
        profile += [(ring.inner_radius, z) for z in heights[-2::-1]]
    chord = 1 + (np.exp(2j * np.pi / ring.sides) - 1) * graded_cuts(count)
    panels = []
    for low, high in pairwise(profile):
        for left, right in pairwise(chord):
            corners = ((low, left), (low, right), (high, right), (high, left))
            panels.append([(r * place.real, r * place.imag, z) for (r, z), place in corners])
    return np.array(panels)


def solid_angles(panels, points):
    """Give the angles (points, panels) by Van Oosterom and Strackee's formula, for two triangles on each panel."""

    def dot(u, v):
        return np.einsum("i...,i...->...", u, v)

    rays = panels.transpose(1, 2, 0)[:, :, None, :] - points.T[:, :, None]
    first, *others = (ray / np.sqrt(dot(ray, ray)) for ray in rays)
    return sum(
        2 * np.arctan2(dot(first, np.cross(b, c, axis=0)), 1 + dot(first, b) + dot(b, c) + dot(c, first))
        for b, c in pairwise(others)
    )


def factor_on_panels(ring, chi, count):
    """Solve the equation on one set of panels, and give the factor with its error of order 1 / count²."""
    panels = panels_of(ring, count)
    centres = panels.mean(axis=1)
    area_vectors = np.cross(panels[:, 2] - panels[:, 0], panels[:, 3] - panels[:, 1]) / 2
    mirrored = panels[:, ::-1] * (1, 1, -1)

    # The matrix takes φ to ∫ (φ(p) - φ(q)) dΩ / 4π, in which a panel's angle at its own centre cancels.
    matrix = np.zeros((len(panels), len(panels)), complex)
    for angle in 2 * np.pi * np.arange(ring.sides) / ring.sides:
        cos = np.cos(angle)
        sin = np.sin(angle)
        turned_back = centres @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
        shares = (solid_angles(panels, turned_back) + solid_angles(mirrored, turned_back)) / (4 * np.pi)
        matrix += np.diag(shares.sum(axis=1)) - np.exp(1j * angle) * shares

    # The unknown is χ φ, which stays finite as χ grows.
    potential = np.linalg.solve(np.eye(len(panels)) / chi + matrix, -(centres @ (1, 1j, 0)))
    # The product with n_x - i n_y is the same on every half sector, and counts the moments along both x and y.
    moment = -(potential @ (area_vectors @ (1, -1j, 0))).real / 2
    volume = (centres * area_vectors).sum() / 3
    return volume / moment - 1 / chi


def in_plane_factor(ring, chi, counts):
    """Extrapolate from four numbers of panels across a sector. They must be even, for the errors to fall smoothly."""
    factors = [factor_on_panels(ring, chi, count) for count in counts]
    powers_of_size = (1 / np.array(counts))[:, None] ** [0, 2, 3, 4]
    return np.linalg.solve(powers_of_size, factors)[0]


if __name__ == "__main__":
    for counts in ((4, 6, 8, 10), (6, 8, 10, 12), (8, 10, 12, 14)):
        print(f"{counts[-1]} panels across a sector: {in_plane_factor(RING_42, 1000, counts):.7f}")
