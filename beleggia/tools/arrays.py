"""Small NumPy helpers for symmetric tensors, vectors, ragged lists and batches.

A vector's components lie on the last axis. A ragged list, such as the corners of all faces, is one flat array in which
each item has a *run* of consecutive elements, together with the runs' lengths.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, prod
from typing import Any

import numpy as np

# A symmetric tensor is stored as these six components, on the first axis of its array.
COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
COMPONENT_AXES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# This counts how often each axis occurs in a component, which gives its powers of k_x, k_y and k_z.
COMPONENT_POWERS = tuple(tuple(axes.count(axis) for axis in range(3)) for axes in COMPONENT_AXES)
# COMPONENT_OF[i][j] is the index of the component in row i and column j.
COMPONENT_OF = ((0, 3, 4), (3, 1, 5), (4, 5, 2))

# Dividing by at least this avoids 0 / 0. The length of any other vector is larger, or its square underflows to zero.
LEAST_LENGTH = 1e-300
# A computed length that exceeds a whole number by less than this is taken as that number, and is not rounded up.
LENGTH_ROUNDING = 1e-9


def as_matrices(components: Any, xp: Any = np) -> Any:
    """Return components (6, ...) as symmetric matrices (..., 3, 3). `xp` is NumPy or CuPy, to suit the array."""
    entries = xp.stack([components[index] for row in COMPONENT_OF for index in row], axis=-1)
    return entries.reshape(*components.shape[1:], 3, 3)


def upper_triangle(matrices: np.ndarray) -> np.ndarray:
    """Return symmetric matrices (..., 3, 3) as components (6, ...)."""
    return np.stack([matrices[..., i, j] for i, j in COMPONENT_AXES])


def is_device_array(array: object) -> bool:
    return hasattr(array, "__cuda_array_interface__")


def to_host(array: Any) -> np.ndarray:
    """Copy an array from the GPU, if that is where it is."""
    return array.get() if is_device_array(array) else array


def frozen(array: np.ndarray) -> np.ndarray:
    """Make the array itself read-only, and return it."""
    array.flags.writeable = False
    return array


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def length(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def normalised(a: np.ndarray) -> np.ndarray:
    """Return unit vectors. A zero vector stays zero."""
    return a / np.maximum(length(a), LEAST_LENGTH)[..., None]


def plane_basis(normal: np.ndarray) -> np.ndarray:
    """Return two orthogonal unit vectors u and v, as rows, such that u × v is the unit vector `normal`."""
    least_parallel_axis = np.eye(3)[np.abs(normal).argmin()]
    u = normalised(np.cross(least_parallel_axis, normal))
    return np.array([u, np.cross(normal, u)])


def offsets_of(counts: np.ndarray | list[int]) -> np.ndarray:
    """Return where runs of these lengths start, and then their total: [2, 3] gives [0, 2, 5]."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand_runs(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each element's run and its position in it: the lengths [2, 1] give [0, 0, 1] and [0, 1, 0]."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - offsets_of(counts)[run]


def group_sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Sum values (n, ...) into (count, ...), where `groups` (n,) gives the row to which each is added."""
    columns = values.reshape(len(values), prod(values.shape[1:])).T
    sums = np.stack([np.bincount(groups, column, count) for column in columns], axis=-1)
    return sums.reshape(count, *values.shape[1:])


def chunks(count: int, size: int) -> Iterator[slice]:
    """Return slices that cover `range(count)`, each of `size` items but the last. A size below 1 counts as 1."""
    size = max(1, int(size))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def equal_runs(labels: np.ndarray) -> list[slice]:
    """Return a slice for each run of equal labels. No label may be negative."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in pairwise([*starts, len(labels)])]


def weighted_chunks(weights: np.ndarray, limit: float) -> list[slice]:
    """Return consecutive slices whose weights sum to about `limit` each. One may exceed it by its last weight."""
    weight_before = np.cumsum(weights) - weights
    return equal_runs(weight_before // limit)


def fast_length(least: float) -> int:
    """Return the smallest length 2^a 3^b 5^c that is at least `least`. Every FFT library is fast at these."""
    least = max(ceil(least - LENGTH_ROUNDING), 1)
    # Some power of two is below this, so the search will improve on it.
    best = 2 * least
    power_of_five = 1
    while power_of_five < best:
        odd_part = power_of_five
        while odd_part < best:
            # This is the least a for which 2^a odd_part >= least.
            doublings = ((least - 1) // odd_part).bit_length()
            best = min(best, odd_part * 2**doublings)
            odd_part *= 3
        power_of_five *= 5
    return best
