"""A field's inverse real FFTs on the processor, one axis at a time.

A component with the powers (a, b, c) is the sum over the modes of spectrum × k_x^a k_y^b k_z^c × exp(i k·r).
Only the band of modes is stored, and only the grid's part of the box is kept, so the shape goes

    (modes x, modes y, modes z) → (nx, modes y, modes z) → (nx, ny, modes z) → (nx, ny, nz).

The transform along x is shared by the components with the same power of k_x, and the other two run on slabs that stay
in cache.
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

# A slab of this size fits a core's second-level cache.
SLAB_BYTES = 2**19
# This mirrors kernels/cpu/loops.h.
COLUMNS_AT_ONCE = 32
# The progress bar's shares for each of the tensor's three transforms along x, and for all the rest.
SHARE_ALONG_X = 0.06
SHARE_OF_SLABS = 1 - 3 * SHARE_ALONG_X


def smooth_field(parts: FieldParts, loops: Any, advance: Advance) -> np.ndarray:
    """Return the sum of the fine and coarse parts, (components, nx, ny, nz)."""
    components = np.empty((len(parts.powers), *parts.shape), parts.dtype)
    nx, ny, nz = parts.shape
    fine = _FineTransform(parts.fine, parts.powers, loops, components[0]) if parts.fine else None

    def finish(slab: slice, component: int) -> None:
        out = components[component, slab]
        # This must come before `out` is written, which may hold its input.
        lines = fine.along_y(component, slab) if fine else None
        if parts.coarse:
            parts.coarse(component, slab, out)
        else:
            out[...] = parts.fine.mean if parts.fine and component < 3 else 0
        if fine:
            fine.add_along_z(component, lines, out)

    plane_points = parts.fine.box[1] * parts.fine.box[2] if parts.fine else ny * nz
    planes_per_slab = SLAB_BYTES // (parts.dtype.itemsize * plane_points)
    highest_power = parts.powers[0][0]
    for power in range(highest_power + 1):
        with_this_power = [component for component, powers in enumerate(parts.powers) if powers[0] == power]
        if fine:
            fine.along_x(power, share(advance, SHARE_ALONG_X))
        pieces = product(chunks(nx, planes_per_slab), with_this_power)
        progress = share(advance, SHARE_OF_SLABS * len(with_this_power) / len(components))
        in_threads(lambda piece: finish(*piece), pieces, progress)
    return components


class _FineTransform:
    """Call `along_x` with a power of k_x, and then the other two methods for the components that have that power.

    The transform along x is kept in the array of the first component, if it fits: that one comes last, and each
    of its slabs is read by `along_y` before it is written.
    """

    def __init__(
        self, fine: FineSpectrum, powers: Sequence[Sequence[int]], loops: Any, first_component: np.ndarray
    ) -> None:
        self.spectrum = fine.spectrum
        self.box = fine.box
        self.powers = powers
        # NumPy's FFT takes the lengths that the extension cannot.
        self.loops = [loops if loops.can_transform(length) else reference for length in fine.box]
        # factors[axis][n] is the phase times k^n.
        self.factors = [[fine.phases[axis] * fine.modes.axis(axis) ** n + 0j for n in range(3)] for axis in range(3)]

        nx, self.ny, nz = first_component.shape
        columns = self.spectrum[0].size
        if 2 * columns <= self.ny * nz and self.ny * nz % 2 == 0:
            self.after_x = first_component.reshape(nx, -1).view(self.spectrum.dtype)[:, :columns]
        else:
            self.after_x = np.empty((nx, columns), self.spectrum.dtype)

    def along_x(self, power: int, advance: Advance) -> None:
        band = self.spectrum.reshape(1, len(self.spectrum), -1)
        out = self.after_x[None]

        def work(part: slice) -> None:
            self.loops[0].inverse_of_columns(band[..., part], self.factors[0][power], self.box[0], out[..., part])

        groups = max(1, SLAB_BYTES // (COLUMNS_AT_ONCE * band.itemsize * self.box[0]))
        in_threads(work, chunks(band.shape[2], groups * COLUMNS_AT_ONCE), advance)

    def along_y(self, component: int, slab: slice) -> np.ndarray:
        band = self.after_x[slab].reshape(-1, *self.spectrum.shape[1:])
        lines = np.empty((len(band), self.ny, band.shape[2]), band.dtype)
        power = self.powers[component][1]
        self.loops[1].inverse_of_columns(band, self.factors[1][power], self.box[1], lines)
        return lines

    def add_along_z(self, component: int, lines: Any, out: np.ndarray) -> None:
        band = lines.reshape(-1, lines.shape[2])
        power = self.powers[component][2]
        self.loops[2].add_inverse_of_rows(band, self.factors[2][power], self.box[2], out.reshape(-1, out.shape[2]))
