"""D(k) of a body of many faces, as one non-uniform FFT of points on its surface.

By the divergence theorem, the transform of n_x + i n_y over the surface is -i (k_x + i k_y) D(k).
That gives D everywhere but on the k_z axis, where a one-dimensional transform of n_z does.
"""

from math import lgamma, prod
from typing import Any

import numpy as np

from ..arrays import chunks
from ..backends.protocol import Lattice
from ..bodies.mesh import surface_rule
from ..bodies.mesh.geometry import Mesh
from ..memory import require_memory
from ..progress import Advance
from ..threads import thread_count
from .window import Window

SECONDS_PER_MODE = 2e-7
SECONDS_PER_POINT = 5e-7
SECONDS_TO_START = 0.03
# These bound the memory and the time of one call, during which Ctrl-C must wait.
POINTS_AT_ONCE = 2**20
MODES_AT_ONCE = 2**22
# Few distinct rules, however varied the faces.
ORDERS = np.unique(np.concatenate([np.arange(1, 13), np.geomspace(12, 2000, 48).round()])).astype(int)


def seconds(modes: Lattice, points: float) -> float:
    return SECONDS_TO_START + SECONDS_PER_MODE * prod(modes.shape) + SECONDS_PER_POINT * points


class SurfaceRule:
    """The orders of the Gauss rule that each triangle needs for these modes."""

    def __init__(self, mesh: Mesh, modes: Lattice, window: Window, tol: float) -> None:
        self.mesh, self.tol = mesh, tol
        highest_k = min(window.cutoff, float(np.linalg.norm(np.abs(modes.bounds).max(axis=0))))
        phases = highest_k * surface_rule.spans(mesh)
        rungs = np.searchsorted(_phase_limits(window, tol), phases)
        self.orders = ORDERS[np.minimum(rungs, len(ORDERS) - 1)]
        self.size = float(self.orders.prod(axis=1).sum()) if rungs.max() < len(ORDERS) else np.inf


def _phase_limits(window: Window, tol: float) -> np.ndarray:
    """For each order, the largest (highest k) × (length) at which Gauss's error times the window stays below tol."""
    fractions = np.linspace(0.02, 1, 50)
    envelope = window.at_fraction(fractions)
    constants = np.array([4 * lgamma(n + 1) - 3 * lgamma(2 * n + 1) - np.log(2 * n + 1) for n in ORDERS])
    allowed = np.log(tol / envelope) - constants[:, None]
    return (np.exp(allowed / (2 * ORDERS[:, None])) / fractions).min(axis=1)


def amplitude(rule: SurfaceRule, modes: Lattice, dtype: Any, advance: Advance) -> np.ndarray:
    import finufft

    # FINUFFT would print a warning wherever there are more threads than physical cores.
    options: dict[str, Any] = {"eps": rule.tol / 10, "isign": -1, "nthreads": thread_count(), "showwarn": 0}
    slabs = list(chunks(modes.shape[2], MODES_AT_ONCE // prod(modes.shape[:2])))
    # FINUFFT oversamples each axis by up to 2.
    scratch = 16.0 * 9 * len(modes.slab(slabs[0], axis=2))
    require_memory(scratch + 16.0 * len(modes) + 120 * min(rule.size, POINTS_AT_ONCE), "the transform of the surface")
    result, on_axis = np.zeros(modes.shape, dtype), np.zeros(modes.shape[2], complex)
    mesh = rule.mesh
    for places, weights in surface_rule.batches(
        mesh, rule.orders, mesh.points, mesh.normals.T * mesh.areas, POINTS_AT_ONCE
    ):
        x, y, z = angles = places * modes.step[:, None]
        for slab in slabs:
            part = modes.slab(slab, axis=2)
            # FINUFFT centres its modes on zero; a phase moves them to the slab's.
            middle = part.shift + np.array(part.shape) // 2
            phase = np.exp(-1j * (middle @ angles))
            result[..., slab] += finufft.nufft3d1(
                x, y, z, (weights[0] + 1j * weights[1]) * phase, part.shape, **options
            )
            on_axis[slab] += finufft.nufft1d1(z, weights[2] * phase, part.shape[2], **options)
            advance(places.shape[1] / rule.size / len(slabs))
    kx, ky, kz = (modes.axis(axis) for axis in range(3))
    across = kx[:, None] + 1j * ky
    result *= (1j / np.where(across == 0, 1, across))[..., None].astype(dtype)
    result[across == 0] = np.where(kz == 0, mesh.volume, 1j * on_axis / np.where(kz == 0, 1, kz))
    return result
