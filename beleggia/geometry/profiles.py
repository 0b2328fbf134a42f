"""Checking the polygon that makes a body of revolution."""

from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.arrays import length
from ..tools.errors import InputError
from .box_tree import BoxTree, overlapping
from .frame import EPSILON
from .rays import segment_projections

MOST_CORNERS = 10_000
# Area over perimeter, as a fraction of the size, below which the two sides cannot be told apart.
THINNEST = 1e-11


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def checked_profile(given: Any) -> np.ndarray:
    """The corners, anticlockwise, without those that repeat or lie along a side."""
    profile = arguments.real_array("profile", given).copy()
    if profile.ndim != 2 or profile.shape[1] != 2 or not 3 <= len(profile) <= MOST_CORNERS:
        raise InputError(f"profile must be from 3 to {MOST_CORNERS:,} points (r, z); got shape {profile.shape}")
    size = max(np.abs(profile[:, 0]).max(), np.ptp(profile[:, 1])) or 1.0
    round_off = 8 * EPSILON * np.abs(profile).max() / size
    # Sines and cosines leave a point that is meant to be on the axis just beside it.
    profile[np.abs(profile[:, 0]) <= 8 * EPSILON * size, 0] = 0
    if (crossing := profile[:, 0] < 0).any():
        raise InputError(
            f"profile must not cross the axis, so r >= 0; got {arguments.place_text(profile[crossing][0])}"
        )

    profile = profile[length((profile - np.roll(profile, 1, axis=0)) / size) > round_off]
    before, after = ((np.roll(profile, step, axis=0) - profile) / size for step in (1, -1))
    is_straight = np.abs(_cross(before, after)) <= round_off * np.minimum(length(before), length(after))
    profile = profile[~(is_straight & ((before * after).sum(axis=1) < 0))]
    points = (profile - profile[:1]) / size
    spans_area = len(points) >= 3 and np.abs(_cross(points, points[length(points).argmax()])).max() > round_off
    if spans_area:
        _refuse_crossings(profile, points, round_off)
    area = _cross(points, np.roll(points, -1, axis=0)).sum() / 2
    if not spans_area or abs(area) <= THINNEST * length(points - np.roll(points, 1, axis=0)).sum():
        raise InputError(f"profile must enclose an area: this one is a line, or thinner than {THINNEST:g} of its size")
    return profile if area > 0 else profile[::-1].copy()


def _refuse_crossings(profile: np.ndarray, points: np.ndarray, round_off: float) -> None:
    count, sides = len(points), np.roll(points, -1, axis=0) - points
    for a, b in overlapping(BoxTree.of_corners(np.stack([points, points + sides], axis=1), round_off)):
        crosses, touches = np.ones(len(a), bool), np.zeros(len(a), bool)
        for own, other in ((a, b), (b, a)):
            offset = points[other] - points[own]
            crosses &= _cross(sides[own], offset) * _cross(sides[own], offset + sides[other]) < 0
            touches |= (segment_projections(offset, sides[own])[1] <= round_off) & (other != (own + 1) % count)
        bad = touches | (crosses & ((a - b) % count != 1) & ((b - a) % count != 1))
        if bad.any():
            first, second = (arguments.place_text(profile[side[bad][0]]) for side in (a, b))
            raise InputError(
                f"profile must not cross or touch itself; the sides that start at {first} and {second} meet"
            )
