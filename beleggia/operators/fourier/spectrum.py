"""The spectrum of poles on a lattice of modes: by its closed form, or by a non-uniform FFT of nodes on the surface."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ...backends.protocol import NEVER, Backend, PointGrid, SurfaceNodes, Table
from ...geometry import surface_rule
from ...sources.interface import Poles
from ...tools.arrays import dot
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.progress import Advance, no_progress
from .gauss_orders import orders_for
from .window import BALL, Window

# The non-uniform FFT's accuracy, over the field's.
TRANSFORM_OVER_TOL = 0.4


@dataclass(frozen=True)
class Spectrum:
    """D(k) for the tensor, and i σ(k) for one density of poles: good for a field of accuracy `tol` under a window."""

    poles: Poles
    engine: Backend
    tol: float
    cutoff: float  # of the widest window that will be asked for
    dtype: np.dtype = np.dtype(np.float64)  # noqa: RUF009

    @property
    def seconds_per_mode(self) -> float:
        prices = self.engine.costs(self.dtype)
        return min(self._summing_seconds, 2 * prices.transform[1] if self.poles.mesh else np.inf)

    @property
    def _summing_seconds(self) -> float:
        return self.poles.wave_cost * self.engine.costs(self.dtype if self.poles.mesh else np.float64).wave_term

    @cached_property
    def _table(self) -> Table | None:
        return self.poles.amplitude_table(min(self.cutoff, NEVER))

    @cached_property
    def _surface(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The triangles from their apex, their spans, and their area vectors."""
        mesh = self.poles.mesh
        assert mesh
        return surface_rule.from_apex(mesh), surface_rule.spans(mesh), self.poles.area_vectors

    @cached_property
    def _routes(self) -> dict[tuple[PointGrid, Window], tuple[SurfaceNodes | None, float]]:
        return {}

    def _route(self, modes: PointGrid, window: Window) -> tuple[SurfaceNodes | None, float]:
        """The nodes for a non-uniform FFT, if that is the cheaper route; and the seconds that the cheaper takes."""
        if (modes, window) not in self._routes:
            self._routes[modes, window] = self._new_route(modes, window)
        return self._routes[modes, window]

    def _new_route(self, modes: PointGrid, window: Window) -> tuple[SurfaceNodes | None, float]:
        mesh, (start, per_mode, per_node) = self.poles.mesh, self.engine.costs(self.dtype).transform
        summing, transforming = BALL * prod(modes.shape) * self._summing_seconds, start + per_mode * prod(modes.shape)
        if not mesh or summing <= transforming:
            return None, summing
        triangles, spans, areas = self._surface
        if (orders := orders_for(spans, modes, window, self.tol)) is None:
            return None, summing
        # By the divergence theorem, the transform of n_x + i n_y is -i (k_x + i k_y) D(k).
        jumps = self.poles.triangle_jumps
        strengths = areas[:, 0] + 1j * areas[:, 1] if jumps is None else 1j * dot(jumps, areas)
        nodes = SurfaceNodes(mesh.points, triangles, orders, strengths)
        transforming += per_node * nodes.size
        return (nodes, transforming) if transforming < summing else (None, summing)

    def seconds(self, modes: PointGrid, window: Window) -> float:
        return self._route(modes, window)[1]

    def needed_bytes(self, modes: PointGrid, window: Window) -> float:
        """Beside the result."""
        if nodes := self._route(modes, window)[0]:
            return self.engine.transform_bytes(nodes, modes, TRANSFORM_OVER_TOL * self.tol, self.dtype)
        return 12.0 * 12 * float(self.poles.costs.sum())

    def on(self, modes: PointGrid, window: Window, advance: Advance = no_progress) -> Any:
        """On the back end's device, with the lattice's shape. Values beyond the window's cutoff are arbitrary."""
        engine, nodes, accuracy = self.engine, self._route(modes, window)[0], TRANSFORM_OVER_TOL * self.tol
        if not nodes:
            if not self._table:
                raise InputError('method must not be "fourier" where a face spans thousands of the grid\'s cells')
            return engine.evaluate([self._table], modes, self.dtype, True, advance).reshape(modes.shape)
        result = engine.surface_transform(nodes, modes, accuracy, self.dtype, advance)
        if self.poles.M is not None:
            return result
        kx, ky, kz = (modes.axis(axis) for axis in range(3))
        across = kx[:, None] + 1j * ky
        result *= engine.upload((1j / np.where(across == 0, 1, across))[..., None].astype(result.dtype))
        # On the k_z axis the transform of n_z gives D instead.
        for i, j in np.argwhere(across == 0).tolist():
            axis, mesh = modes.slab(slice(i, i + 1), 0).slab(slice(j, j + 1), 1), self.poles.mesh
            upward = replace(nodes, strengths=1j * self._surface[2][:, 2])
            line = engine.surface_transform(upward, axis, accuracy, self.dtype, no_progress)[0, 0]
            result[i, j] = line * engine.upload(((kz != 0) / np.where(kz == 0, 1, kz)).astype(self.dtype))
            if mesh and kz[0] == 0:
                result[i, j, 0] = mesh.volume
        return result
