"""The Fourier transform of the sources on a grid of wave vectors.

For the tensor that is the shape amplitude D(k), and for H it is i σ(k), where σ is the charge density. It comes from a
closed form at each mode, such as Komrska's sum over the faces. For many faces, a non-uniform FFT of Gauss nodes on the
surface is cheaper.
"""

from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ... import calibration
from ...backends.formulas import Quantity
from ...backends.protocol import NEVER, Backend, PointGrid, SurfaceNodes, Table
from ...geometry import surface_rule
from ...sources.flat_faces import FlatFaces
from ...sources.interface import Strengths, Surfaces
from ...tools.arrays import dot
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.progress import Advance, no_progress
from .gauss_orders import gauss_orders
from .window import SHARE_WITHIN_CUTOFF, Window

# The closed form's table has 12 numbers for each term, each held in float64 and perhaps in float32 too.
TABLE_BYTES_PER_TERM = 144.0


class _Way(NamedTuple):
    """The cheaper way to one set of modes: the nodes of a non-uniform FFT, or None for the closed form."""

    nodes: SurfaceNodes | None
    seconds: float


@dataclass(frozen=True)
class Spectrum:
    """The plan for a transform that is good enough for a field of accuracy `tol` under a window."""

    surfaces: Surfaces
    quantity: Quantity
    backend: Backend
    tol: float
    cutoff: float  # the highest of any window that will be used
    dtype: np.dtype = np.dtype(np.float64)  # noqa: RUF009
    _ways: dict[tuple[PointGrid, Window], _Way] = field(default_factory=dict, init=False, repr=False)

    @property
    def nufft_accuracy(self) -> float:
        return calibration.NUFFT_ERROR_OVER_TOL * self.tol

    @property
    def _closed_form_seconds_per_mode(self) -> float:
        # Only flat faces may be summed in float32.
        costs = self.backend.costs(self.dtype if self.surfaces.mesh else np.float64)
        return self.surfaces.amplitude_cost(self.quantity) * costs.wave_term

    @property
    def seconds_per_mode(self) -> float:
        """A rough time for each mode within the cutoff. An FFT must also compute as many beyond it."""
        _, nufft_per_mode, _ = self.backend.costs(self.dtype).transform
        return min(self._closed_form_seconds_per_mode, 2 * nufft_per_mode if self.surfaces.mesh else np.inf)

    def way_to(self, modes: PointGrid, window: Window) -> _Way:
        if (modes, window) not in self._ways:
            self._ways[modes, window] = self._cheaper_way(modes, window)
        return self._ways[modes, window]

    def _cheaper_way(self, modes: PointGrid, window: Window) -> _Way:
        mode_count = prod(modes.shape)
        closed_form = _Way(None, SHARE_WITHIN_CUTOFF * mode_count * self._closed_form_seconds_per_mode)
        to_start, per_mode, per_node = self.backend.costs(self.dtype).transform
        seconds_without_nodes = to_start + per_mode * mode_count
        if not isinstance(self.surfaces, FlatFaces) or closed_form.seconds <= seconds_without_nodes:
            return closed_form
        triangles, spans = self._triangles
        orders = gauss_orders(spans, modes, window, self.tol)
        if orders is None:
            return closed_form
        # The strengths of the triangles are put in when the transform is taken.
        nodes = SurfaceNodes(self.surfaces.mesh.points, triangles, orders, np.zeros(0, complex))
        nufft = _Way(nodes, seconds_without_nodes + per_node * nodes.size)
        return nufft if nufft.seconds < closed_form.seconds else closed_form

    @cached_property
    def _triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles, each listed from its apex, and their longest and shortest sides."""
        mesh = self.surfaces.mesh
        assert mesh
        return surface_rule.from_apex(mesh), surface_rule.spans(mesh)

    def seconds(self, modes: PointGrid, window: Window) -> float:
        return self.way_to(modes, window).seconds

    def needed_bytes(self, modes: PointGrid, window: Window) -> float:
        """Return the memory that is needed besides the result."""
        if nodes := self.way_to(modes, window).nodes:
            return self.backend.transform_bytes(nodes, modes, self.nufft_accuracy, self.dtype)
        return TABLE_BYTES_PER_TERM * float(self.surfaces.costs.sum())

    def of_strengths(self, strengths: Strengths) -> "Transform":
        return Transform(self, strengths)


@dataclass(frozen=True, eq=False)
class Transform:
    """A planned spectrum with its strengths."""

    plan: Spectrum
    strengths: Strengths

    def on(self, modes: PointGrid, window: Window, advance: Advance = no_progress) -> Any:
        """Return the values on the device, in the modes' shape. Those beyond the window's cutoff are arbitrary."""
        plan = self.plan
        nodes = plan.way_to(modes, window).nodes
        if not nodes:
            return plan.backend.evaluate([self._table], modes, plan.dtype, True, advance).reshape(modes.shape)
        assert isinstance(plan.surfaces, FlatFaces)
        if self.strengths is None:
            return self._shape_amplitude(plan.surfaces, nodes, modes, advance)
        facets = plan.surfaces.facets
        return self._nufft(nodes, 1j * dot(self.strengths[facets.labels], facets.area_vectors), modes, advance)

    @cached_property
    def _table(self) -> Table:
        plan = self.plan
        if plan.surfaces.amplitude_cost(plan.quantity) == np.inf:
            raise InputError('method must not be "fourier" where a face spans thousands of the grid\'s cells')
        return plan.surfaces.amplitude_table(self.strengths, min(plan.cutoff, NEVER))

    def _nufft(self, nodes: SurfaceNodes, charges: np.ndarray, modes: PointGrid, advance: Advance) -> Any:
        plan = self.plan
        charged = replace(nodes, strengths=charges)
        return plan.backend.surface_transform(charged, modes, plan.nufft_accuracy, plan.dtype, advance)

    def _shape_amplitude(self, faces: FlatFaces, nodes: SurfaceNodes, modes: PointGrid, advance: Advance) -> Any:
        """By the divergence theorem, the transform of the normal n is -i k D(k). One FFT gives that of n_x + i n_y."""
        backend, areas = self.plan.backend, faces.facets.area_vectors
        result = self._nufft(nodes, areas[:, 0] + 1j * areas[:, 1], modes, advance)
        kx, ky, kz = (modes.axis(axis) for axis in range(3))
        k_across = kx[:, None] + 1j * ky
        result *= backend.upload((1j / np.where(k_across == 0, 1, k_across))[..., None].astype(result.dtype))
        # On the k_z axis that says nothing, and the transform of n_z gives D instead.
        for i, j in np.argwhere(k_across == 0).tolist():
            on_axis = modes.slab(slice(i, i + 1), 0).slab(slice(j, j + 1), 1)
            line = self._nufft(nodes, 1j * areas[:, 2], on_axis, no_progress)[0, 0]
            over_kz = (kz != 0) / np.where(kz == 0, 1, kz)
            result[i, j] = line * backend.upload(over_kz.astype(self.plan.dtype))
            if kz[0] == 0:
                result[i, j, 0] = faces.mesh.volume
        return result
