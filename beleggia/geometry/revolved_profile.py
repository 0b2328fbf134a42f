"""Checking a user's *profile*: the polygon of (r, z) points that sweeps out a body of revolution."""

from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.arrays import length
from ..tools.errors import InputError
from .box_tree import BoxTree, overlapping
from .frame import EPSILON
from .geometric_tolerances import THINNEST
from .rays import segment_projections

# The field at every target costs a term for each side, so the number of sides is limited.
MOST_CORNERS = 10_000
# A computed corner may be off by this many roundings of a coordinate.
ROUNDINGS_IN_A_CORNER = 8


def checked_profile(profile: Any) -> np.ndarray:
    """Return the corners (n, 2), anticlockwise, without those that repeat or lie along a side."""
    corners = arguments.real_array("profile", profile).copy()
    if corners.ndim != 2 or corners.shape[1] != 2 or not 3 <= len(corners) <= MOST_CORNERS:
        raise InputError(f"profile must be from 3 to {MOST_CORNERS:,} points (r, z); got shape {corners.shape}")
    size = max(np.abs(corners[:, 0]).max(), np.ptp(corners[:, 1])) or 1.0
    # This is a fraction of the size.
    round_off = ROUNDINGS_IN_A_CORNER * EPSILON * np.abs(corners).max() / size

    # Sines and cosines leave a point that is meant to be on the axis just beside it.
    is_on_axis = np.abs(corners[:, 0]) <= ROUNDINGS_IN_A_CORNER * EPSILON * size
    corners[is_on_axis, 0] = 0
    beyond_axis = corners[corners[:, 0] < 0]
    if len(beyond_axis):
        raise InputError(f"profile must not cross the axis, so r >= 0; got {arguments.place_text(beyond_axis[0])}")

    corners = _without_needless_corners(corners, size, round_off)
    scaled = (corners - corners[:1]) / size
    # Crossings are looked for before the area, since the two loops of a figure of eight may cancel.
    is_line = _is_line(scaled, round_off)
    if not is_line:
        _refuse_crossings(corners, scaled, round_off)
    area = _cross(scaled, np.roll(scaled, -1, axis=0)).sum() / 2
    perimeter = length(scaled - np.roll(scaled, 1, axis=0)).sum()
    if is_line or abs(area) <= THINNEST * perimeter:
        raise InputError(f"profile must enclose an area: this one is a line, or thinner than {THINNEST:g} of its size")
    return corners if area > 0 else corners[::-1].copy()


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _without_needless_corners(corners: np.ndarray, size: float, round_off: float) -> np.ndarray:
    """Drop each corner that repeats the one before it, and then each that lies between its neighbours on a line."""
    steps = (corners - np.roll(corners, 1, axis=0)) / size
    corners = corners[length(steps) > round_off]
    to_previous = (np.roll(corners, 1, axis=0) - corners) / size
    to_next = (np.roll(corners, -1, axis=0) - corners) / size
    is_in_line = np.abs(_cross(to_previous, to_next)) <= round_off * np.minimum(length(to_previous), length(to_next))
    is_between = (to_previous * to_next).sum(axis=1) < 0
    return corners[~(is_in_line & is_between)]


def _is_line(scaled: np.ndarray, round_off: float) -> bool:
    """Return whether all corners lie on one line. The first of them is at the origin."""
    if len(scaled) < 3:
        return True
    farthest = scaled[length(scaled).argmax()]
    return np.abs(_cross(scaled, farthest)).max() <= round_off


def _refuse_crossings(corners: np.ndarray, scaled: np.ndarray, round_off: float) -> None:
    """Refuse sides that cross or touch. The test uses the `scaled` corners, and the message the user's."""
    count = len(scaled)
    # Side i runs from corner i to the next.
    sides = np.roll(scaled, -1, axis=0) - scaled

    def straddles(side: np.ndarray, line: np.ndarray) -> np.ndarray:
        offset = scaled[side] - scaled[line]
        return _cross(sides[line], offset) * _cross(sides[line], offset + sides[side]) < 0

    def follows(side: np.ndarray, other: np.ndarray) -> np.ndarray:
        return side == (other + 1) % count

    def starts_on(side: np.ndarray, other: np.ndarray) -> np.ndarray:
        _, distance = segment_projections(scaled[side] - scaled[other], sides[other])
        return (distance <= round_off) & ~follows(side, other)

    for a, b in overlapping(BoxTree.of_corners(np.stack([scaled, scaled + sides], axis=1), round_off)):
        cross = straddles(a, b) & straddles(b, a) & ~follows(a, b) & ~follows(b, a)
        meet = cross | starts_on(a, b) | starts_on(b, a)
        if meet.any():
            first = arguments.place_text(corners[a[meet][0]])
            second = arguments.place_text(corners[b[meet][0]])
            raise InputError(
                f"profile must not cross or touch itself; the sides that start at {first} and {second} meet"
            )
