"""Sums over curved bodies, each with its own place, axes and magnetization M. This is the twin of kernels/curved.h.

`ellipsoid` and `revolution` give a body's unit potentials g and its tensor N, from which

    scalar potential = g · M,        vector potential / µ0 = M × g,        H = -N M.

As for flat faces, the sums give +N M and its gradient, and the caller negates M to get H.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ...tools.arrays import dot, upper_triangle
from ..layouts import CURVED, SIDE, row_at, width_of
from . import ellipsoid, revolution
from .facet import is_far
from .revolution import Profile


def _bodies(numbers: np.ndarray, first: int, last: int) -> Iterator[tuple[np.void, Profile | None]]:
    """Yield each body's row and its profile. An ellipsoid has no profile."""
    while first < last:
        body = row_at(numbers, CURVED, first)
        start_of_sides = first + width_of(CURVED)
        first = start_of_sides + width_of(SIDE) * int(body["sides"])
        sides = numbers[start_of_sides:first].reshape(-1, width_of(SIDE))
        profile = Profile(sides, body["upright"] > 0, body["surface_tol"], body["edge_floor"])
        yield body, profile if len(sides) else None


def _in_body_frame(body: np.void, points: np.ndarray) -> np.ndarray:
    return (points - body["centre"]) @ body["axes"].T / body["unit"]


def _sum_of(outputs: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., None]:
    """Return the formula that adds `outputs(g, N, M)` for each body, with all three along the table's axes."""

    def formula(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
        is_near = ~is_far(numbers, points)
        for body, profile in _bodies(numbers, first, last):
            x = _in_body_frame(body, points[is_near])
            g, N = revolution.field(profile, x) if profile else ellipsoid.field(body["half"], body["surface_tol"], x)
            axes = body["axes"]
            out[:, is_near] += outputs(body["unit"] * g @ axes, axes.T @ N @ axes, body["M"])

    return formula


tensor = _sum_of(lambda g, N, M: upper_triangle(N))
unit_potentials = _sum_of(lambda g, N, M: g.T)
scalar_potential = _sum_of(lambda g, N, M: g @ M)
both_potentials = _sum_of(lambda g, N, M: np.vstack([g @ M, np.cross(M, g).T]))
field = _sum_of(lambda g, N, M: (N @ M).T)


def field_gradient(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    is_near = ~is_far(numbers, points)
    for body, profile in _bodies(numbers, first, last):
        axes = body["axes"]
        x = _in_body_frame(body, points[is_near])
        # Dividing M by the body's unit turns derivatives by x into derivatives by the point.
        M = axes @ body["M"] / body["unit"]
        if profile:
            gradient = revolution.field_gradient(profile, x, M)
        else:
            gradient = ellipsoid.field_gradient(body["half"], body["surface_tol"], x, M)
        # Differences leave it not quite symmetric.
        out[:, is_near] += upper_triangle(axes.T @ (gradient + gradient.swapaxes(1, 2)) @ axes / 2)


def amplitude(numbers: np.ndarray, first: int, last: int, waves: np.ndarray, out: np.ndarray) -> None:
    """Add the real and imaginary parts of Σ (constant + k·M) D(k). The table's first number is the squared cutoff."""
    in_band = dot(waves, waves) < numbers[0]
    waves = waves[in_band]
    for body, profile in _bodies(numbers, first, last):
        k = waves @ body["axes"].T * body["unit"]
        centred = revolution.amplitude(profile, k) if profile else ellipsoid.amplitude(body["half"], k)
        placed = centred * np.exp(-1j * (waves @ body["centre"]))
        weighted = placed * (body["constant"] + waves @ body["M"]) * body["unit"] ** 3
        out[:, in_band] += weighted.real, weighted.imag
