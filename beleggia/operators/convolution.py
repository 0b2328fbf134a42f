"""The mean field in every box of a regular array, as a convolution with Newell's tensor. It is exact to round-off.

    H_i(box) = -Σ_j Σ_other N_ij(box - other) M_j(other)

The plan holds the spectra of the six components of N. Applying it takes three FFTs of M and three inverse ones, on an
array that is padded to twice the size so that no box sees a periodic image.
"""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from ..numerics.newell import newell_factors
from ..sources.box_array import BoxArray
from ..tools.arrays import COMPONENT_AXES, COMPONENT_POWERS, chunks, fast_length
from ..tools.caching import cached_in_bytes, cached_property
from ..tools.progress import Advance, no_progress
from ..tools.threads import thread_count
from .interface import Operator

# For each padded box: six real spectra of N, and three complex ones each of M and H, all of half the size; and the
# arrays of one transform.
BYTES_PER_PADDED_BOX = 112.0
# The tensor is a sum over the nodes t of a quadrature; see numerics/newell.py. It is taken for this many lines of boxes
# at once, which keeps that product in cache.
LINES_AT_ONCE = 2**11


class MeanInBoxes(NamedTuple):
    """The request for the mean of H in each box of an array, from the array itself."""

    boxes: BoxArray


@dataclass(frozen=True, eq=False)
class Convolution(Operator):
    """Its strengths are M, (nx, ny, nz, 3). It runs on the processor."""

    request: MeanInBoxes

    method = "convolution"

    @cached_property
    def _spectra(self) -> list[np.ndarray]:
        boxes = self.request.boxes
        # N does not depend on the unit of length.
        return _tensor_spectra(boxes.shape, tuple((boxes.spacing / boxes.spacing.max()).tolist()))

    def needed_bytes(self) -> float:
        return BYTES_PER_PADDED_BOX * prod(_padded(self.request.boxes.shape))

    def evaluate(self, prepared: np.ndarray, advance: Advance = no_progress) -> np.ndarray:
        from scipy import fft

        boxes = self.request.boxes
        padded = _padded(boxes.shape)
        workers = thread_count()
        M = [fft.rfftn(component, padded, workers=workers) for component in np.moveaxis(prepared @ boxes.axes, 3, 0)]
        H = [np.zeros_like(M[0]) for _ in range(3)]
        for (i, j), N in zip(COMPONENT_AXES, self._spectra, strict=True):
            H[i] -= N * M[j]
            if i != j:
                H[j] -= N * M[i]
        unpadded = tuple(map(slice, boxes.shape))
        along_own_axes = np.array([fft.irfftn(spectrum, padded, workers=workers)[unpadded] for spectrum in H])
        advance(1.0)
        return boxes.axes @ along_own_axes.reshape(3, -1)


def _padded(shape: tuple[int, ...]) -> list[int]:
    return [fast_length(2 * count - 1) for count in shape]


@cached_in_bytes
def _tensor_spectra(shape: tuple[int, ...], spacing: tuple[float, ...]) -> list[np.ndarray]:
    """Return the spectra of the six components. They are real, since each is odd along no axis or along two."""
    from scipy import fft

    weights, factors = newell_factors([np.arange(count) for count in shape], np.array(spacing))
    spectra = []
    for powers in COMPONENT_POWERS:
        x, y, z = (factors[axis][power] for axis, power in enumerate(powers))
        component = np.empty(shape)
        for slab in chunks(shape[0], LINES_AT_ONCE // shape[1]):
            component[slab] = np.einsum("t,tx,ty->xyt", weights, x[:, slab], y) @ z
        for axis, (padded, power) in enumerate(zip(_padded(shape), powers, strict=True)):
            component = _with_negative_offsets(component, axis, padded, parity=(-1) ** power)
        spectra.append(fft.rfftn(component, workers=thread_count()).real.copy())
    return spectra


def _with_negative_offsets(values: np.ndarray, axis: int, padded: int, parity: int) -> np.ndarray:
    """Extend values at offsets from 0 up to the periodic order of an FFT: positive offsets, zeros, negative offsets."""
    count = values.shape[axis]
    gap_shape = list(values.shape)
    gap_shape[axis] = padded - (2 * count - 1)
    mirrored = parity * np.take(values, range(count - 1, 0, -1), axis)
    return np.concatenate([values, np.zeros(gap_shape), mirrored], axis)
