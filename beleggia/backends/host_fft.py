"""Six inverse real FFTs on the processor, one axis at a time.

Only the band of modes is stored, and only the grid's part of the box is kept. The transform along x is
shared by the components with the same power of k_x, and the other two run on slabs that stay in cache.
"""

from functools import partial

import numpy as np

from ..arrays import COMPONENT_AXES, chunks
from ..progress import Advance, share
from ..resources import for_each
from .protocol import Periodic, Synthesis

SLAB_BYTES = 2**19


def transform(parts: Synthesis, advance: Advance) -> np.ndarray:
    """The sum of the fine and coarse parts."""
    components = np.empty((6, *parts.shape), parts.dtype)
    nx, ny, nz = parts.shape
    fine = parts.fine
    half_done = np.empty((nx, *fine.spectrum.shape[1:]) if fine else 0, np.result_type(parts.dtype, np.complex64))

    def finish(factors: dict[int, np.ndarray], slab: slice) -> None:
        for component, factor in factors.items():
            out = components[component, slab]
            if parts.coarse:
                parts.coarse(component, slab, out)
            else:
                out[...] = fine.mean if fine and component < 3 else 0
            if fine:
                out += _along_y_and_z(fine, half_done[slab], factor, ny)[..., :nz]

    plane = parts.dtype.itemsize * (fine.box[1] * fine.box[2] if fine else ny * nz)
    for power in range(3):
        factors = {index: np.empty(0) for index, axes in enumerate(COMPONENT_AXES) if axes.count(0) == power}
        if fine:
            columns = chunks(fine.spectrum.shape[1], SLAB_BYTES // (parts.dtype.itemsize * fine.box[0] * fine.box[2]))
            for_each(partial(_along_x, fine, _factor(fine, 0, power), half_done), columns, share(advance, 0.06))
            for index in factors:
                factors[index] = np.outer(*(_factor(fine, axis, COMPONENT_AXES[index].count(axis)) for axis in (1, 2)))
        for_each(partial(finish, factors), chunks(nx, SLAB_BYTES // plane), share(advance, 0.82 * len(factors) / 6))
    return components


def _factor(fine: Periodic, axis: int, power: int) -> np.ndarray:
    """Times the box's length, by which NumPy divides: its unscaled transform would compute float32 in float64."""
    return (fine.box[axis] * fine.phases[axis] * fine.modes.axis(axis) ** power).astype(fine.spectrum.dtype)


def _inverse_from_band(band: np.ndarray, factor: np.ndarray, out: np.ndarray) -> None:
    """Transform modes -m..m along the first axis into `out`, which is as long as the box."""
    m = len(band) // 2
    np.multiply(band[m:], factor[m:], out=out[: m + 1])
    out[m + 1 : len(out) - m] = 0
    np.multiply(band[:m], factor[:m], out=out[len(out) - m :])
    np.fft.ifft(out, axis=0, out=out)


def _along_x(fine: Periodic, factor: np.ndarray, out: np.ndarray, columns: slice) -> None:
    band = fine.spectrum[:, columns]
    # An odd row length keeps a strided transform from fighting over cache sets.
    lines = np.empty((fine.box[0], band.shape[1], band.shape[2] | 1), band.dtype)[..., : band.shape[2]]
    _inverse_from_band(band, factor[:, None, None], lines)
    out[:, columns] = lines[: len(out)]


def _along_y_and_z(fine: Periodic, band: np.ndarray, factor: np.ndarray, ny: int) -> np.ndarray:
    planes = np.empty((len(band), fine.box[1], fine.box[2] // 2 + 1), band.dtype)
    planes[..., band.shape[2] :] = 0
    _inverse_from_band(band.swapaxes(0, 1), factor[:, None], planes[..., : band.shape[2]].swapaxes(0, 1))
    return np.fft.irfft(planes[:, :ny], fine.box[2])
