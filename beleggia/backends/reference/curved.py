"""Sums over curved bodies, each with its own place, axes and magnetization; see kernels/curved.h."""

from collections.abc import Callable, Iterator

import numpy as np

from ...tools.arrays import dot, upper_triangle
from ..layouts import CURVED, row_at, width_of
from . import ellipsoid, revolution
from .facet import is_far
from .revolution import Profile


def _bodies(numbers: np.ndarray, first: int, last: int) -> Iterator[tuple[np.void, Profile | None]]:
    """An ellipsoid has no profile."""
    while first < last:
        body = row_at(numbers, CURVED, first)
        first, start = first + width_of(CURVED) + 4 * int(body["sides"]), first + width_of(CURVED)
        profile = Profile(
            numbers[start:first].reshape(-1, 4), body["upright"] > 0, body["surface_tol"], body["edge_floor"]
        )
        yield body, profile if body["sides"] else None


def _sum_of(part: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., None]:
    """The formula that adds `part(g, N, M)` for each body."""

    def formula(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
        near = ~is_far(numbers, points)
        for body, profile in _bodies(numbers, first, last):
            axes = body["axes"]
            own = (points[near] - body["centre"]) @ axes.T / body["unit"]
            g, N = (
                revolution.field(profile, own) if profile else ellipsoid.field(body["half"], body["surface_tol"], own)
            )
            out[:, near] += part(body["unit"] * g @ axes, axes.T @ N @ axes, body["M"])

    return formula


tensor = _sum_of(lambda g, N, M: upper_triangle(N))
attraction = _sum_of(lambda g, N, M: g.T)
potential = _sum_of(lambda g, N, M: g @ M)
potentials = _sum_of(lambda g, N, M: np.vstack([g @ M, np.cross(M, g).T]))
slope = _sum_of(lambda g, N, M: (N @ M).T)


def curvature(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    for body, profile in _bodies(numbers, first, last):
        axes = body["axes"]
        own, M = (points - body["centre"]) @ axes.T / body["unit"], axes @ body["M"] / body["unit"]
        found = (
            revolution.curvature(profile, own, M)
            if profile
            else ellipsoid.curvature(body["half"], body["surface_tol"], own, M)
        )
        out += upper_triangle(axes.T @ (found + found.swapaxes(1, 2)) @ axes / 2)


def amplitude(numbers: np.ndarray, first: int, last: int, waves: np.ndarray, out: np.ndarray) -> None:
    """Each body's D(k), times constant + k · M. The table's first number is the square of the cutoff."""
    wanted = dot(waves, waves) < numbers[0]
    k = waves[wanted]
    for body, profile in _bodies(numbers, first, last):
        own = k @ body["axes"].T * body["unit"]
        values = revolution.amplitude(profile, own) if profile else ellipsoid.amplitude(body["half"], own)
        values = values * np.exp(-1j * (k @ body["centre"])) * (body["constant"] + k @ body["M"]) * body["unit"] ** 3
        out[:, wanted] += values.real, values.imag
