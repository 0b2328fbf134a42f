"""Clouds of point sources; see kernels/far_field.h."""

import numpy as np

from ...tools.arrays import COMPONENT_AXES
from .facet import is_far


def _directions(places: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors (3, sources, points) from each source to each point, and the inverse distances."""
    offsets = points.T[:, None, :] - places.T[:, :, None]
    inverse = 1 / np.sqrt((offsets**2).sum(axis=0))
    return offsets * inverse, inverse


def cloud_tensor(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    sources, far = numbers[first:last].reshape(-1, 4), is_far(numbers, points)
    unit, inverse = _directions(sources[:, :3], points[far])
    cubed = inverse * inverse * inverse
    out[:, far] += [sources[:, 3] @ (((i == j) - 3 * unit[i] * unit[j]) * cubed) for i, j in COMPONENT_AXES]


def cloud_attraction(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    sources, far = numbers[first:last].reshape(-1, 4), is_far(numbers, points)
    unit, inverse = _directions(sources[:, :3], points[far])
    out[:, far] += sources[:, 3] @ (unit * inverse**2)
