"""The shape amplitude on a lattice of modes, by the cheaper of two routes."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from ..arrays import chunks
from ..backends import tables
from ..backends.protocol import Backend, Lattice, Table
from ..bodies.base import Body
from ..bodies.curved import CurvedBody
from ..bodies.polyhedron import Polyhedron
from ..progress import Advance, no_progress
from ..threads import in_threads
from . import nufft
from .window import BALL, Window

# A row of Komrska's sum costs about this many rows of the closed form.
AMPLITUDE_ROW = 1.5
CURVED_SECONDS = 6e-8


@dataclass(frozen=True)
class Spectrum:
    """D(k) of one body, good enough for a field of accuracy `tol` under the window it is asked for."""

    body: Body
    engine: Backend
    tol: float
    cutoff: float  # of the widest window that will be asked for
    dtype: Any = np.float64

    @property
    def seconds_per_mode(self) -> float:
        return min(self._komrska_seconds, 2 * nufft.SECONDS_PER_MODE)

    @property
    def _komrska_seconds(self) -> float:
        if not isinstance(self.body, Polyhedron):
            return CURVED_SECONDS
        return AMPLITUDE_ROW * self.engine.seconds_per_row * 4 * self.body.mesh.facets.as_triangles

    @cached_property
    def _table(self) -> Table:
        assert isinstance(self.body, Polyhedron)
        return tables.amplitude_table(self.body.mesh, min(self.cutoff, tables.NEVER))

    def _summing_seconds(self, modes: Lattice) -> float:
        return BALL * prod(modes.shape) * self._komrska_seconds

    def _surface_rule(self, modes: Lattice, window: Window) -> nufft.SurfaceRule | None:
        """The rule for a non-uniform FFT, if that is the cheaper route."""
        summing = self._summing_seconds(modes)
        if not isinstance(self.body, Polyhedron) or summing <= nufft.seconds(modes, points=0):
            return None
        rule = nufft.SurfaceRule(self.body.mesh, modes, window, self.tol)
        return rule if nufft.seconds(modes, rule.size) < summing else None

    def seconds(self, modes: Lattice, window: Window) -> float:
        rule = self._surface_rule(modes, window)
        return nufft.seconds(modes, rule.size) if rule else self._summing_seconds(modes)

    def on(self, modes: Lattice, window: Window, advance: Advance = no_progress) -> Any:
        """On the back end's device, with the lattice's shape. Values beyond the window's cutoff are arbitrary."""
        complex_type = np.result_type(self.dtype, np.complex64)
        if isinstance(self.body, CurvedBody):
            return self.engine.upload(_curved(self.body, modes, window.cutoff, complex_type, advance))
        if rule := self._surface_rule(modes, window):
            return self.engine.upload(nufft.amplitude(rule, modes, complex_type, advance))
        return self.engine.evaluate([self._table], modes, self.dtype, True, advance).reshape(modes.shape)


def _curved(body: CurvedBody, modes: Lattice, cutoff: float, dtype: Any, advance: Advance) -> np.ndarray:
    values = np.zeros(len(modes), dtype)

    def work(part: slice) -> None:
        k = modes.points(part)
        wanted = np.einsum("ni,ni->n", k, k) < cutoff**2
        values[part][wanted] = body.local_amplitude(k[wanted])

    in_threads(work, chunks(len(modes), 2**15), advance)
    return values.reshape(modes.shape)
