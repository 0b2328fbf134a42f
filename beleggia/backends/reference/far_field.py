"""A cloud of points that stands in for a distant body. This is the twin of kernels/far_field.h.

With r the distance and u the unit vector from a source to the point, and a weight of the source's volume over 4π:

    g = Σ weight u / r²,        N = Σ weight (identity - 3 u uᵀ) / r³.

Only the points that the table's head marks as far get anything.
"""

import numpy as np

from ...tools.arrays import COMPONENT_AXES
from ..layouts import VOLUME_SOURCE
from .facet import is_far


def _directions(places: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return u, (3, sources, points), and 1 / r."""
    offsets = points.T[:, None, :] - places.T[:, :, None]
    inverse = 1 / np.sqrt((offsets**2).sum(axis=0))
    return offsets * inverse, inverse


def cloud_tensor(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    sources = numbers[first:last].view(VOLUME_SOURCE)
    far = is_far(numbers, points)
    u, inverse = _directions(sources["place"], points[far])
    cubed = inverse * inverse * inverse
    identity = np.eye(3)
    out[:, far] += [sources["weight"] @ ((identity[i, j] - 3 * u[i] * u[j]) * cubed) for i, j in COMPONENT_AXES]


def cloud_unit_potentials(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    sources = numbers[first:last].view(VOLUME_SOURCE)
    far = is_far(numbers, points)
    u, inverse = _directions(sources["place"], points[far])
    out[:, far] += sources["weight"] @ (u * inverse**2)
