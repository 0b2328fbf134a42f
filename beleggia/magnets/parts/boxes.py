"""An array of equal boxes, each with its own magnetization."""

from dataclasses import dataclass
from math import prod
from typing import Any, Self

import numpy as np

from ...backends.protocol import Backend
from ...geometry.frame import Frame
from ...integrals.voxel_pairs import pair_factors
from ...numerics.quadrature import tensor_nodes
from ...tools import arguments
from ...tools.arrays import COMPONENT_AXES, COMPONENT_POWERS, chunks, fast_length, frozen
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.memory import require_memory
from ...tools.threads import thread_count
from .cell_set import Cells
from .part import Arrays

BYTES_PER_WALL = 900


@dataclass(frozen=True, eq=False)
class Boxes(Cells):
    """`M` is (nx, ny, nz, 3), and the array's own axes are the columns of `axes`."""

    M: np.ndarray
    spacing: np.ndarray
    centre: np.ndarray
    axes: np.ndarray
    kind = "boxes"

    @classmethod
    def checked(cls, M: Any, spacing: Any, center: Any, axes: Any = None) -> Self:
        M = arguments.vectors("M", M)
        if M.ndim != 4 or not M.size:
            raise InputError(f"M must have shape (nx, ny, nz, 3); got shape {M.shape}")
        placement = arguments.one_or_three("spacing", spacing), arguments.vector("center", center)
        return cls(frozen(M.copy()), *placement, np.eye(3) if axes is None else arguments.rotation("axes", axes))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.M.shape[:3]

    def _offsets(self, counts: Any) -> np.ndarray:
        """From the centre, of a lattice of so many points."""
        steps = [(np.arange(n) - (n - 1) / 2) * step for n, step in zip(counts, self.spacing, strict=True)]
        return tensor_nodes(steps).reshape(-1, 3) @ self.axes.T

    def _points(self, frame: Frame) -> np.ndarray:
        return (self.centre - frame.origin + self._offsets(np.add(self.shape, 1))) / frame.unit

    def arrows(self) -> np.ndarray:
        return self.centre + self._offsets(self.shape)

    @property
    def volumes(self) -> np.ndarray:
        return np.full(prod(self.shape), self.spacing.prod())

    @property
    def bounds(self) -> np.ndarray:
        return self.centre + np.outer([-0.5, 0.5], np.abs(self.axes) @ (self.spacing * self.shape))

    def _walls(self, wanted: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells, nodes = np.arange(prod(self.shape)).reshape(self.shape), np.add(self.shape, 1)
        strides, parts = np.array([nodes[1] * nodes[2], nodes[2], 1]), []
        for axis in range(3):
            widths = np.eye(3, dtype=int)[axis, :, None] * [1, 0]
            behind, before = (np.pad(cells, own, constant_values=-1) for own in (widths, widths[:, ::-1]))
            kept = (self._with_air[behind] != self._with_air[before]).any(axis=-1) | (wanted == "all")
            require_memory(3.0 * BYTES_PER_WALL * kept.sum(), f"the walls of {cells.size:,} cells")
            u, v = np.roll(strides, -axis)[1:]
            parts.append(((np.argwhere(kept) @ strides)[:, None] + [0, u, u + v, v], behind[kept], before[kept]))
        corners, behind, before = map(np.concatenate, zip(*parts, strict=True))
        return corners, behind, before

    def own_fields(self, engine: Backend, allowed: float) -> np.ndarray:
        return self._own_fields

    @cached_property
    def _own_fields(self) -> np.ndarray:
        """The convolution with Newell's tensors, which is exact to round-off."""
        from scipy import fft

        padded, workers = [fast_length(2 * n - 1) for n in self.shape], thread_count()
        require_memory(88.0 * prod(padded), f"the field of {prod(self.shape):,} boxes")
        offsets = [np.arange(n) for n in self.shape]
        weights, factors = pair_factors(offsets, self.spacing / self.spacing.max())
        M = [fft.rfftn(component, padded, workers=workers) for component in np.moveaxis(self.M @ self.axes, 3, 0)]
        H = [np.zeros_like(M[0]) for _ in range(3)]
        for (i, j), powers in zip(COMPONENT_AXES, COMPONENT_POWERS, strict=True):
            x, y, z = (factors[axis][power] for axis, power in enumerate(powers))
            tensor = np.empty(self.shape)
            for slab in chunks(len(tensor), 2**11 // self.shape[1]):
                tensor[slab] = np.einsum("t,tx,ty->xyt", weights, x[:, slab], y) @ z
            # An odd power along an axis makes the tensor odd along it.
            for axis, (n, power) in enumerate(zip(self.shape, powers, strict=True)):
                gap = np.zeros(
                    [padded[axis] - 2 * n + 1 if own == axis else size for own, size in enumerate(tensor.shape)]
                )
                tensor = np.concatenate([tensor, gap, (-1) ** power * np.take(tensor, range(n - 1, 0, -1), axis)], axis)
            spectrum = fft.rfftn(tensor, workers=workers).real
            for own, other in {(i, j), (j, i)}:
                H[own] -= spectrum * M[other]
        own_part = tuple(map(slice, self.shape))
        fields = np.stack([fft.irfftn(spectrum, padded, workers=workers)[own_part] for spectrum in H], axis=-1)
        return frozen(fields.reshape(-1, 3) @ self.axes.T)

    def moved(self, matrix: np.ndarray | None, shift: np.ndarray) -> Self:
        turn = np.eye(3) if matrix is None else matrix
        return type(self)(frozen(self.M @ turn.T), self.spacing, turn @ self.centre + shift, turn @ self.axes)

    def state(self) -> Arrays:
        return {"M": self.M, "spacing": self.spacing, "center": self.centre, "axes": self.axes}

    @classmethod
    def from_state(cls, state: Arrays) -> Self:
        return cls.checked(state["M"], state["spacing"], state["center"], state["axes"])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.M, self.spacing, self.centre, self.axes)
