"""The coarse part's few modes, summed on the grid by three matrix products."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...backends.protocol import Backend, PointGrid


class CoarsePart:
    """Call with a component, a slice of x, and the contiguous array that is to receive that slab."""

    def __init__(
        self, spectrum: Any, modes: PointGrid, grid: PointGrid, powers: Sequence[Sequence[int]], engine: Backend
    ) -> None:
        self.xp, self.powers, self.real_type = engine.xp, powers, np.finfo(spectrum.dtype).dtype
        waves = [_waves(modes, grid, axis)[: powers[0][0] + 1].astype(spectrum.dtype) for axis in range(3)]
        x, flat = engine.upload(waves[0].reshape(-1, modes.shape[0])), spectrum.reshape(modes.shape[0], -1)
        self.along_x = engine.product(x, flat).reshape(-1, grid.shape[0], *modes.shape[1:])
        self.along_y = [engine.upload(y) for y in waves[1]]
        # Each mode of k_z > 0 stands for its conjugate too, so only the real part of the last product is needed.
        twice = np.where(modes.axis(2) > 0, 2, 1).astype(self.real_type)
        self.along_z = [engine.upload((z.conj() * twice).view(self.real_type).T.copy()) for z in waves[2]]

    def __call__(self, component: int, slab: slice, out: Any) -> None:
        x, y, z = self.powers[component]
        planes = (self.along_y[y] @ self.along_x[x][slab]).view(self.real_type)
        self.xp.matmul(planes.reshape(-1, planes.shape[2]), self.along_z[z], out=out.reshape(-1, out.shape[2]))


def _waves(modes: PointGrid, grid: PointGrid, axis: int) -> np.ndarray:
    """k^power exp(ikx) dk / 2π, as (3 powers, points, modes)."""
    k = modes.axis(axis)
    weights = k ** np.arange(3)[:, None, None] * (modes.step[axis] / (2 * np.pi))
    return np.exp(1j * np.outer(grid.axis(axis), k)) * weights
