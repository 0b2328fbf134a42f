"""Clouds of point sources; see kernels/far_field.h."""

import numpy as np

from ...arrays import COMPONENT_AXES
from ..tables import FIELD_HEAD
from .facet import is_far
from .rows import head_of


def _directions(places: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors (3, sources, points) from each source to each point, and the inverse distances."""
    offsets = points.T[:, None, :] - places.T[:, :, None]
    inverse = 1 / np.sqrt((offsets**2).sum(axis=0))
    return offsets * inverse, inverse


def cloud_tensor(numbers: np.ndarray, rows: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    sources, far = rows.reshape(-1, 4), is_far(head_of(numbers, FIELD_HEAD), points)
    unit, inverse = _directions(sources[:, :3], points[far])
    cubed = inverse * inverse * inverse
    out[:, far] += [sources[:, 3] @ (((i == j) - 3 * unit[i] * unit[j]) * cubed) for i, j in COMPONENT_AXES]


def cloud_attraction(numbers: np.ndarray, rows: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    sources, far = rows.reshape(-1, 4), is_far(head_of(numbers, FIELD_HEAD), points)
    unit, inverse = _directions(sources[:, :3], points[far])
    out[:, far] += sources[:, 3] @ (unit * inverse**2)


def patch_attraction(_numbers: np.ndarray, rows: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    sources = rows.reshape(-1, 6)
    out += sources[:, 3:].T @ _directions(sources[:, :3], points)[1]
