"""Small array tools that several layers share."""

from collections.abc import Iterator
from math import ceil, prod
from typing import Any

import numpy as np

COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
COMPONENT_AXES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# How often each axis occurs in a component: its powers of k_x, k_y and k_z.
COMPONENT_POWERS = tuple(tuple(axes.count(axis) for axis in range(3)) for axes in COMPONENT_AXES)
COMPONENT_OF = ((0, 3, 4), (3, 1, 5), (4, 5, 2))


def as_matrices(components: Any, xp: Any = np) -> Any:
    """(6, ...) -> (..., 3, 3)"""
    entries = xp.stack([components[index] for row in COMPONENT_OF for index in row], axis=-1)
    return entries.reshape(*components.shape[1:], 3, 3)


def upper_triangle(matrices: np.ndarray) -> np.ndarray:
    """(..., 3, 3) -> (6, ...)"""
    return np.stack([matrices[..., i, j] for i, j in COMPONENT_AXES])


def is_device_array(array: object) -> bool:
    return hasattr(array, "__cuda_array_interface__")


def to_host(array: Any) -> np.ndarray:
    return array.get() if is_device_array(array) else array


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def length(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def normalised(a: np.ndarray) -> np.ndarray:
    """Unit vectors; zero stays zero."""
    return a / np.maximum(length(a), 1e-300)[..., None]


def plane_basis(normal: np.ndarray) -> np.ndarray:
    """Two rows u, v with u x v = normal."""
    first = normalised(np.cross(np.eye(3)[np.abs(normal).argmin()], normal))
    return np.array([first, np.cross(normal, first)])


def offsets_of(counts: np.ndarray | list[int]) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand_runs(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of the given lengths, each element's run and its position in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - offsets_of(counts)[run]


def group_sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    columns = values.reshape(len(values), prod(values.shape[1:])).T
    sums = np.stack([np.bincount(groups, column, count) for column in columns], axis=-1)
    return sums.reshape(count, *values.shape[1:])


def chunks(count: int, size: int) -> Iterator[slice]:
    size = max(1, int(size))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def equal_runs(labels: np.ndarray) -> list[slice]:
    """The runs of equal values among labels that are not negative."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(labels)], strict=False)]


def weighted_chunks(weights: np.ndarray, limit: float) -> list[slice]:
    """Consecutive, non-empty slices whose weights sum to about `limit` each."""
    return equal_runs((np.cumsum(weights) - weights) // limit)


def fast_length(least: float) -> int:
    """The next length with no prime factor above 5: one rule for every FFT library."""
    least = max(ceil(least - 1e-9), 1)
    best, fives = 2 * least, 1
    while fives < best:
        odd = fives
        while odd < best:
            best = min(best, odd << (-(-least // odd) - 1).bit_length())
            odd *= 3
        fives *= 5
    return best
