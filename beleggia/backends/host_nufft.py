"""The transform of nodes on a surface, by FINUFFT."""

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
COARSE_GRID_FROM = 1e-8


def _slabs(modes: PointGrid) -> list[slice]:
    return list(chunks(modes.shape[2], MODES_AT_ONCE // prod(modes.shape[:2])))


def needed_bytes(nodes: SurfaceNodes, modes: PointGrid) -> float:
    # FINUFFT oversamples each axis by up to 2.
    return 16.0 * 9 * len(modes.slab(_slabs(modes)[0], axis=2)) + 120 * min(nodes.size, POINTS_AT_ONCE)


def _shifted(weights: np.ndarray, angles: np.ndarray, modes: np.ndarray) -> np.ndarray:
    parts = in_threads(
        lambda part: weights[part] * np.exp(-1j * (modes @ angles[:, part])), chunks(len(weights), 2**15)
    )
    return np.concatenate(parts)


def surface_transform(
    nodes: SurfaceNodes, modes: PointGrid, accuracy: float, dtype: np.dtype, advance: Advance
) -> np.ndarray:
    import finufft

    accuracy = max(accuracy, ROUNDING * max(*modes.shape, 16))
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
        angles = places * modes.step[:, None]
        for slab in slabs:
            part = modes.slab(slab, axis=2)
            # FINUFFT centres its modes on zero; a phase moves them to the slab's.
            strengths = _shifted(weights, angles, part.shift + np.array(part.shape) // 2)
            if is_line:
                transform = partial(finufft.nufft1d1, angles[2], strengths, part.shape[2], **options)
            else:
                transform = partial(finufft.nufft3d1, angles[0], angles[1], angles[2], strengths, part.shape, **options)
            result[..., slab] += with_openmp_threads(transform, "nthreads")
            advance(len(weights) / nodes.size / len(slabs))
    return result
