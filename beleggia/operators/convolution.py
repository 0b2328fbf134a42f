"""The mean field in every box of a regular array, as a convolution with Newell's tensor. It is exact to round-off.

    H_i(box) = -Σ_j Σ_other N_ij(box - other) M_j(other)

The plan holds the spectra of the six components of N. Applying it takes three FFTs of M and three inverse ones, on an
array that is padded to twice the size so that no box sees a periodic image.

On the processor the transforms go one axis at a time, and skip the lines that hold only padding or that are not wanted.
The one along x comes first. A few planes at a time are then transformed along y and z, multiplied, and transformed
back while they are in cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..backends.host import HostBackend
from ..backends.protocol import Backend
from ..numerics.newell import newell_factors
from ..sources.box_array import BoxArray
from ..tools.arrays import COMPONENT_OF, COMPONENT_POWERS, as_matrices, chunks, fast_length
from ..tools.caching import cached_in_bytes, cached_property
from ..tools.progress import Advance, no_progress
from ..tools.threads import in_threads, thread_count
from .interface import Operator

# For each padded box. The processor holds the six spectra of N, and one component while it is transformed. A GPU
# holds whole spectra: the six of N, three complex ones of M, and two more for one component of H.
BYTES_PER_PADDED_BOX = 80.0
GPU_NUMBERS_PER_PADDED_BOX = 18
# The tensor is a sum over the nodes t of a quadrature; see numerics/newell.py. It is taken for this many lines of boxes
# at once, which keeps that product in cache.
LINES_AT_ONCE = 2**11
# The planes that are taken together have about so many padded points. M and H on them then fit in a core's cache.
POINTS_AT_ONCE = 2**14


class MeanInBoxes(NamedTuple):
    """The request for the mean of H in each box of an array, from the array itself."""

    boxes: BoxArray
    backend: Backend
    dtype: np.dtype = np.dtype(np.float64)


@dataclass(frozen=True, eq=False)
class Convolution(Operator):
    """Its strengths are M, and its values H. Both are (boxes, 3) in C order, and on the device."""

    request: MeanInBoxes

    method = "convolution"

    @property
    def _is_on_gpu(self) -> bool:
        return self.request.backend.xp is not np

    @property
    def _sides(self) -> tuple[float, ...]:
        """The sides of a box over the longest, since N does not depend on the unit of length."""
        spacing = self.request.boxes.spacing
        return tuple((spacing / spacing.max()).tolist())

    @cached_property
    def _spectra(self) -> list[Any]:
        """The spectra of -N on the device."""
        boxes, backend, dtype = self.request
        spectra = _tensor_spectra(boxes.shape, self._sides, dtype.name, not self._is_on_gpu)
        return [backend.upload(spectrum) for spectrum in spectra]

    @cached_property
    def _axes(self) -> Any:
        """The array's own axes as columns on the device, or None if they are x, y and z."""
        boxes, backend, dtype = self.request
        return None if np.array_equal(boxes.axes, np.eye(3)) else backend.upload(boxes.axes.astype(dtype))

    def fill(self) -> None:
        """Make the plan now, and not at the first application."""
        _ = self._spectra, self._axes

    def needed_bytes(self) -> float:
        per_box = GPU_NUMBERS_PER_PADDED_BOX * self.request.dtype.itemsize if self._is_on_gpu else BYTES_PER_PADDED_BOX
        return per_box * prod(_padded(self.request.boxes.shape))

    def evaluate(self, prepared: Any, advance: Advance = no_progress) -> Any:
        boxes, _, dtype = self.request
        M = prepared.astype(dtype, copy=False)
        if self._axes is not None:
            M = M @ self._axes
        convolved = self._convolved_on_gpu if self._is_on_gpu else self._convolved_on_host
        H = convolved(M.reshape(*boxes.shape, 3)).reshape(-1, 3)
        advance(1.0)
        return H if self._axes is None else H @ self._axes.T

    def _convolved_on_host(self, M: np.ndarray) -> np.ndarray:
        from scipy import fft

        backend = self.request.backend
        assert isinstance(backend, HostBackend)
        nx, ny, nz = M.shape[:3]
        px, py, pz = _padded(M.shape[:3])
        spectra = self._spectra
        planes = fft.rfft(M, px, axis=0, workers=thread_count())

        def convolve(part: slice) -> None:
            # The axes are (plane, y, z, component), and then (plane, z, component, y).
            along_y = backend.transformed_columns(planes[part], py, py, is_forward=True)
            spectrum = backend.transformed_columns(np.moveaxis(along_y, 1, 3), pz, pz, is_forward=True)
            # N is real, so it multiplies the real and imaginary parts as plain numbers, which is far faster.
            of_M = spectrum.view(M.dtype)
            of_H = np.empty_like(of_M)
            for axis, components in enumerate(COMPONENT_OF):
                total = spectra[components[0]][part] * of_M[:, :, 0]
                total += spectra[components[1]][part] * of_M[:, :, 1]
                np.add(total, spectra[components[2]][part] * of_M[:, :, 2], out=of_H[:, :, axis])
            along_y = backend.transformed_columns(of_H.view(spectrum.dtype), pz, nz, is_forward=False)
            planes[part] = backend.transformed_columns(np.moveaxis(along_y, 3, 1), py, ny, is_forward=False)

        in_threads(convolve, chunks(len(planes), POINTS_AT_ONCE // (py * pz)))
        return fft.irfft(planes, px, axis=0, workers=thread_count())[:nx]

    def _convolved_on_gpu(self, M: Any) -> Any:
        xp = self.request.backend.xp
        padded = _padded(M.shape[:3])
        boxes = tuple(map(slice, M.shape[:3]))
        # No transform may have an axis of one point.
        lengths = [count for count in padded if count > 1]

        def transformed(transform: Any, values: Any) -> Any:
            return transform(values.reshape(lengths)).reshape(padded) if lengths else values

        spectra = []
        for axis in range(3):
            values = xp.zeros(padded, np.result_type(M.dtype, np.complex64))
            values[boxes] = M[..., axis]
            spectra.append(transformed(xp.fft.fftn, values))
        H = xp.empty_like(M)
        for axis, components in enumerate(COMPONENT_OF):
            spectrum = self._spectra[components[0]] * spectra[0]
            spectrum += self._spectra[components[1]] * spectra[1]
            spectrum += self._spectra[components[2]] * spectra[2]
            H[..., axis] = transformed(xp.fft.ifftn, spectrum)[boxes].real
        return H

    def fill_dense(self, out: np.ndarray) -> None:
        """Write the operator's matrix into `out`, (boxes, 3, boxes, 3)."""
        shape, _, axes = self.request.boxes
        components = np.array(list(_tensor_components(shape, self._sides)))
        matrices = -axes @ as_matrices(components) @ axes.T
        indices = [np.arange(count) for count in shape]
        for row, box in enumerate(np.ndindex(shape)):
            # A negative offset counts from the end, which is where the periodic order has it.
            offsets = np.ix_(*(index - others for index, others in zip(box, indices, strict=True)))
            out[row] = matrices[offsets].reshape(-1, 3, 3).swapaxes(0, 1)


def _padded(shape: tuple[int, ...]) -> list[int]:
    return [fast_length(2 * count - 1) for count in shape]


def _tensor_components(shape: tuple[int, ...], sides: tuple[float, ...]) -> Iterator[np.ndarray]:
    """Yield the six components of N at every offset between two boxes, in the periodic order of an FFT."""
    weights, factors = newell_factors([np.arange(count) for count in shape], np.array(sides))
    for powers in COMPONENT_POWERS:
        x, y, z = (factors[axis][power] for axis, power in enumerate(powers))
        component = np.empty(shape)
        for slab in chunks(shape[0], LINES_AT_ONCE // shape[1]):
            component[slab] = np.einsum("t,tx,ty->xyt", weights, x[:, slab], y) @ z
        for axis, (padded, power) in enumerate(zip(_padded(shape), powers, strict=True)):
            component = _with_negative_offsets(component, axis, padded, parity=(-1) ** power)
        yield component


@cached_in_bytes
def _tensor_spectra(
    shape: tuple[int, ...], sides: tuple[float, ...], dtype: str, is_for_host: bool
) -> list[np.ndarray]:
    """Return the spectra of the six components of -N. They are real, since each is odd along no axis or along two.

    The processor takes the half with k_x >= 0, with the axes (x, z, y), and each number twice: for a real and for an
    imaginary part. Its transforms along y and z do not divide by their lengths, so its spectra do.
    """
    from scipy import fft

    transform = fft.rfftn if is_for_host else fft.fftn
    spectra = []
    for component in _tensor_components(shape, sides):
        spectrum = np.negative(transform(component, axes=(1, 2, 0), workers=thread_count()).real, dtype=dtype)
        if is_for_host:
            spectrum = np.repeat(spectrum.swapaxes(1, 2), 2, axis=2) / prod(spectrum.shape[1:])
        spectra.append(spectrum)
    return spectra


def _with_negative_offsets(values: np.ndarray, axis: int, padded: int, parity: int) -> np.ndarray:
    """Extend values at offsets from 0 up to the periodic order of an FFT: positive offsets, zeros, negative offsets."""
    count = values.shape[axis]
    gap_shape = list(values.shape)
    gap_shape[axis] = padded - (2 * count - 1)
    mirrored = parity * np.take(values, range(count - 1, 0, -1), axis)
    return np.concatenate([values, np.zeros(gap_shape), mirrored], axis)
