"""The spectrum of charges at the nodes of a surface, by FINUFFT's non-uniform FFT of type 1.

    spectrum(k) = Σ strength × exp(-i k·r)

The nodes go in batches, and the modes in slabs of k_z.
"""

from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..geometry import surface_rule
from ..tools.arrays import chunks
from ..tools.progress import Advance
from ..tools.threads import in_threads, with_openmp_threads
from .protocol import PointGrid, SurfaceNodes

# These bound the memory and the time of one call, during which Ctrl-C must wait.
POINTS_AT_ONCE = 2**20
MODES_AT_ONCE = 2**22
# FINUFFT refuses to aim below the rounding of the highest mode's phase: about this, times the longest axis.
ROUNDING = 5e-16
# That floor on the accuracy counts an axis as at least this long.
LEAST_COUNTED_MODES = 16
# From this accuracy on, FINUFFT's grid is only 1.25 times as fine as the modes, and not twice. That saves time in the
# FFT, but cannot reach many more digits.
COARSE_GRID_FROM = 1e-8
# A mode has a complex number in FINUFFT's result, and up to 2³ in its grid.
BYTES_PER_MODE = 16.0 * 9
# This allows for a node's place, angles and strengths, and for FINUFFT's sorting.
BYTES_PER_NODE = 120
# One thread's piece of the phases stays in cache.
PHASES_AT_ONCE = 2**15


def _slabs(modes: PointGrid) -> list[slice]:
    return list(chunks(modes.shape[2], MODES_AT_ONCE // prod(modes.shape[:2])))


def needed_bytes(nodes: SurfaceNodes, modes: PointGrid) -> float:
    largest_slab = modes.slab(_slabs(modes)[0], axis=2)
    return BYTES_PER_MODE * len(largest_slab) + BYTES_PER_NODE * min(nodes.size, POINTS_AT_ONCE)


def _shifted(strengths: np.ndarray, angles: np.ndarray, middle_mode: np.ndarray) -> np.ndarray:
    """Return the strengths times the phases that move `middle_mode` to zero, where FINUFFT centres its modes."""

    def work(part: slice) -> np.ndarray:
        return strengths[part] * np.exp(-1j * (middle_mode @ angles[:, part]))

    return np.concatenate(in_threads(work, chunks(len(strengths), PHASES_AT_ONCE)))


def surface_transform(
    nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
) -> np.ndarray:
    """Return the spectrum in the shape of `modes`."""
    import finufft

    accuracy = max(accuracy, ROUNDING * max(*modes.shape, LEAST_COUNTED_MODES))
    # FINUFFT would print a warning wherever there are more threads than physical cores.
    options: dict[str, Any] = {"eps": accuracy, "isign": -1, "showwarn": 0}
    # Left to itself it would choose by the number of threads, and the result would depend on that.
    options["upsampfac"] = 1.25 if accuracy >= COARSE_GRID_FROM else 2.0
    result: np.ndarray = np.zeros(modes.shape, np.result_type(dtype, np.complex64))
    slabs = _slabs(modes)
    is_line = modes.shape[:2] == (1, 1)
    for places, weights in surface_rule.batches(
        nodes.triangles, nodes.orders, nodes.points, nodes.strengths, POINTS_AT_ONCE
    ):
        # These are the phases (3, nodes) of one step in k along each axis.
        angles = places * modes.step[:, None]
        for slab in slabs:
            part = modes.slab(slab, axis=2)
            strengths = _shifted(weights, angles, part.shift + np.array(part.shape) // 2)
            if is_line:
                transform = partial(finufft.nufft1d1, angles[2], strengths, part.shape[2], **options)
            else:
                transform = partial(finufft.nufft3d1, angles[0], angles[1], angles[2], strengths, part.shape, **options)
            result[..., slab] += with_openmp_threads(transform, "nthreads")
            advance(len(weights) / nodes.size / len(slabs))
    return result
