"""Six inverse real FFTs on the processor, one axis at a time.

Only the band of modes is stored, and only the grid's part of the box is kept. The transform along x is
shared by the components with the same power of k_x, and the other two run on slabs that stay in cache.
"""

from functools import partial
from typing import Any

import numpy as np

from ..arrays import COMPONENT_POWERS, chunks
from ..progress import Advance, share
from ..threads import in_threads
from .protocol import Periodic, Synthesis
from .reference import fft as reference

SLAB_BYTES = 2**19


def transform(parts: Synthesis, kernels: Any, advance: Advance) -> np.ndarray:
    """The sum of the fine and coarse parts."""
    components = np.empty((6, *parts.shape), parts.dtype)
    nx, ny, nz = parts.shape
    fine = _FinePart(parts.fine, nx, kernels) if parts.fine else None

    def finish(chosen: list[int], slab: slice) -> None:
        for component in chosen:
            out = components[component, slab]
            if parts.coarse:
                parts.coarse(component, slab, out)
            else:
                out[...] = parts.fine.mean if parts.fine and component < 3 else 0
            if fine:
                fine.add_slab(component, slab, out)

    plane = parts.dtype.itemsize * (parts.fine.box[1] * parts.fine.box[2] if parts.fine else ny * nz)
    for power in range(3):
        chosen = [component for component, powers in enumerate(COMPONENT_POWERS) if powers[0] == power]
        if fine:
            fine.along_x(power, share(advance, 0.06))
        in_threads(partial(finish, chosen), chunks(nx, SLAB_BYTES // plane), share(advance, 0.82 * len(chosen) / 6))
    return components


class _FinePart:
    """Call `along_x` with a power of k_x, and then `add_slab` for the components that have it."""

    def __init__(self, fine: Periodic, nx: int, kernels: Any) -> None:
        self.spectrum, self.box = fine.spectrum, fine.box
        self.kernels = [kernels if kernels.can_transform(length) else reference for length in fine.box]
        self.factors = [[fine.phases[axis] * fine.modes.axis(axis) ** n + 0j for n in range(3)] for axis in range(3)]
        self.half_done = np.empty((nx, *self.spectrum.shape[1:]), self.spectrum.dtype)

    def along_x(self, power: int, advance: Advance) -> None:
        band, out = (array.reshape(1, len(array), -1) for array in (self.spectrum, self.half_done))

        def work(part: slice) -> None:
            self.kernels[0].inverse_of_columns(band[..., part], self.factors[0][power], self.box[0], out[..., part])

        in_threads(work, chunks(band.shape[2], 32 * max(1, SLAB_BYTES // (8 * band.itemsize * self.box[0]))), advance)

    def add_slab(self, component: int, slab: slice, out: np.ndarray) -> None:
        _, y, z = COMPONENT_POWERS[component]
        lines = np.empty((*out.shape[:2], self.spectrum.shape[2]), self.spectrum.dtype)
        self.kernels[1].inverse_of_columns(self.half_done[slab], self.factors[1][y], self.box[1], lines)
        lines, out = (array.reshape(-1, array.shape[2]) for array in (lines, out))
        self.kernels[2].add_inverse_of_rows(lines, self.factors[2][z], self.box[2], out)
