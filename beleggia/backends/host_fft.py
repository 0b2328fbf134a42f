"""A field's inverse real FFTs on the processor, one axis at a time.

Only the band of modes is stored, and only the grid's part of the box is kept. The transform along x is
shared by the components with the same power of k_x, and the other two run on slabs that stay in cache.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..tools.arrays import chunks
from ..tools.progress import Advance, share
from ..tools.threads import in_threads
from .protocol import FieldParts, FineSpectrum
from .reference import fft as reference

SLAB_BYTES = 2**19
# As in kernels/cpu/loops.h.
COLUMNS_AT_ONCE = 32


def transform(parts: FieldParts, kernels: Any, advance: Advance) -> np.ndarray:
    """The sum of the fine and coarse parts."""
    components = np.empty((len(parts.powers), *parts.shape), parts.dtype)
    nx, ny, nz = parts.shape
    fine = _FinePart(parts.fine, parts.powers, kernels, components[0]) if parts.fine else None

    def finish(slab: slice, component: int) -> None:
        out = components[component, slab]
        lines = fine.along_y(component, slab) if fine else None
        if parts.coarse:
            parts.coarse(component, slab, out)
        else:
            out[...] = parts.fine.mean if parts.fine and component < 3 else 0
        if fine:
            fine.add_along_z(component, lines, out)

    plane = parts.dtype.itemsize * (parts.fine.box[1] * parts.fine.box[2] if parts.fine else ny * nz)
    for power in range(parts.powers[0][0] + 1):
        chosen = [component for component, powers in enumerate(parts.powers) if powers[0] == power]
        if fine:
            fine.along_x(power, share(advance, 0.06))
        pieces = product(chunks(nx, SLAB_BYTES // plane), chosen)
        in_threads(lambda piece: finish(*piece), pieces, share(advance, 0.82 * len(chosen) / len(components)))
    return components


class _FinePart:
    """Call `along_x` with a power of k_x, and then the other two for the components that have that power.

    The transform along x is kept in the array of the first component, if it fits: that one comes last, and each
    of its slabs is read by `along_y` before it is written.
    """

    def __init__(self, fine: FineSpectrum, powers: Sequence[Sequence[int]], kernels: Any, first: np.ndarray) -> None:
        self.spectrum, self.box, self.powers = fine.spectrum, fine.box, powers
        self.kernels = [kernels if kernels.can_transform(length) else reference for length in fine.box]
        self.factors = [[fine.phases[axis] * fine.modes.axis(axis) ** n + 0j for n in range(3)] for axis in range(3)]
        (nx, self.ny, nz), columns = first.shape, self.spectrum[0].size
        fits = 2 * columns <= self.ny * nz and self.ny * nz % 2 == 0
        room = first.reshape(nx, -1).view(self.spectrum.dtype) if fits else np.empty((nx, columns), self.spectrum.dtype)
        self.half_done = room[:, :columns]

    def along_x(self, power: int, advance: Advance) -> None:
        band, out = self.spectrum.reshape(1, len(self.spectrum), -1), self.half_done[None]

        def work(part: slice) -> None:
            self.kernels[0].inverse_of_columns(band[..., part], self.factors[0][power], self.box[0], out[..., part])

        groups = max(1, SLAB_BYTES // (COLUMNS_AT_ONCE * band.itemsize * self.box[0]))
        in_threads(work, chunks(band.shape[2], groups * COLUMNS_AT_ONCE), advance)

    def along_y(self, component: int, slab: slice) -> np.ndarray:
        band = self.half_done[slab].reshape(-1, *self.spectrum.shape[1:])
        lines = np.empty((len(band), self.ny, band.shape[2]), band.dtype)
        self.kernels[1].inverse_of_columns(band, self.factors[1][self.powers[component][1]], self.box[1], lines)
        return lines

    def add_along_z(self, component: int, lines: Any, out: np.ndarray) -> None:
        lines, out = (array.reshape(-1, array.shape[2]) for array in (lines, out))
        self.kernels[2].add_inverse_of_rows(lines, self.factors[2][self.powers[component][2]], self.box[2], out)
