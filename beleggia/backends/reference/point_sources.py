"""Sums over dipoles and current elements at points. This is the twin of kernels/point_sources.h.

With offset = source - point, and R its length:

    solid angles = Σ strength (offset · normal) / R³,        ∂A_i/∂x_j = Σ element_i offset_j / R³.

The strengths and elements hold the factor 1 / 4π already.
"""

import numpy as np

from ...tools.arrays import chunks, dot
from ..layouts import CURRENT, DIPOLE
from .facet import zero_below
from .guards import TINY_SQUARE

# These are the (i, j) of the derivatives that make the curl of A: its three positive terms, and then the negative ones.
CURL_TERMS = ((2, 1), (0, 2), (1, 0), (1, 2), (2, 0), (0, 1))
# So many pairs of a source and a point keep the temporary arrays in cache.
PAIRS_AT_ONCE = 2**16


def _inverse_cubes(offsets: np.ndarray) -> np.ndarray:
    return (dot(offsets, offsets) + TINY_SQUARE) ** -1.5


def dipole_angles(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    dipoles = numbers[first:last].view(DIPOLE)
    for part in chunks(len(points), PAIRS_AT_ONCE // len(dipoles)):
        offsets = dipoles["place"][:, None] - points[part]
        depths = zero_below(dot(offsets, dipoles["normal"][:, None]), dipoles["surface_tol"][:, None])
        out[:, part] += dipoles["strengths"].T @ (depths * _inverse_cubes(offsets))


def current_curl_terms(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    currents = numbers[first:last].view(CURRENT)
    for part in chunks(len(points), PAIRS_AT_ONCE // len(currents)):
        offsets = currents["place"][:, None] - points[part]
        gradients = offsets * _inverse_cubes(offsets)[..., None]
        out[:, part] += [currents["element"][:, i] @ gradients[..., j] for i, j in CURL_TERMS]
