"""The coarse part of the Fourier sum. Its modes are few, so three matrix products sum them on the grid, one an axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...backends.protocol import Backend, PointGrid


class CoarsePart:
    """The sum along x is done at once, for each power of k_x. Calling this does the other two on one slab."""

    def __init__(
        self, spectrum: Any, modes: PointGrid, grid: PointGrid, powers: Sequence[Sequence[int]], backend: Backend
    ) -> None:
        self._xp = backend.xp
        self._powers = powers
        self._real_type = np.finfo(spectrum.dtype).dtype
        highest_power = max(map(max, powers))
        x_waves, y_waves, z_waves = (
            _waves(modes, grid, axis, highest_power).astype(spectrum.dtype) for axis in range(3)
        )

        summed = backend.product(
            backend.upload(x_waves.reshape(-1, modes.shape[0])), spectrum.reshape(modes.shape[0], -1)
        )
        self._summed_along_x = summed.reshape(-1, grid.shape[0], *modes.shape[1:])
        self._y_waves = [backend.upload(waves) for waves in y_waves]
        # Each mode of k_z > 0 stands for its conjugate too, so only the real part of the last product is needed.
        # That is a real product with the real and imaginary parts side by side.
        multiplicity = np.where(modes.axis(2) > 0, 2, 1).astype(self._real_type)
        self._z_waves = [
            backend.upload((waves.conj() * multiplicity).view(self._real_type).T.copy()) for waves in z_waves
        ]

    def __call__(self, component: int, slab: slice, out: Any) -> None:
        """Fill the contiguous array `out` with one component on the planes `slab` of x."""
        x_power, y_power, z_power = self._powers[component]
        lines = (self._y_waves[y_power] @ self._summed_along_x[x_power][slab]).view(self._real_type)
        self._xp.matmul(lines.reshape(-1, lines.shape[2]), self._z_waves[z_power], out=out.reshape(-1, out.shape[2]))


def _waves(modes: PointGrid, grid: PointGrid, axis: int, highest_power: int) -> np.ndarray:
    """Return k^power exp(ikx) dk / 2π along one axis, as (powers, points, modes)."""
    k = modes.axis(axis)
    weights = k ** np.arange(highest_power + 1)[:, None, None] * (modes.step[axis] / (2 * np.pi))
    return np.exp(1j * np.outer(grid.axis(axis), k)) * weights
