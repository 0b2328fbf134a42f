"""What an electron microscope sees of magnets."""

import numpy as np
from numpy.typing import ArrayLike

from .. import backends
from ..backends.protocol import Backend
from ..fields.requests import checked_tol, received
from ..tools.constants import MU_0, PHASE_PER_FLUX
from ..tools.errors import AccuracyWarning, warn
from ..tools.progress import ProgressBar
from . import fields
from .arrangement import Arrangement
from .material import thickness_at


class Projections(Arrangement):
    """The part of `Magnets` that looks along z."""

    def phase(
        self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto", progress: bool = False
    ) -> np.ndarray:
        """The magnetic phase of an electron that travels along +z: -e / ħ times the integral of A_z.

        Parameters
        ----------
        points : array_like, (..., 2)
            x and y in m.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.
        progress : bool
            Show a bar on standard error during long work.

        Returns
        -------
        ndarray, (...)
            In rad.

        Examples
        --------
        >>> particle = bg.Magnets(bg.sphere(32e-9), (795775, 0, 0))
        >>> print(particle.phase((0, -32e-9)).round(4))
        1.0372
        """
        tol, assembly = checked_tol(tol), self._assembly
        places, backend, restore = received("points", points, backend, may_stay=False, width=2)
        local = self._local(places)

        def work(engine: Backend) -> np.ndarray:
            with engine.working(0, f"the phase at {len(local):,} points"), ProgressBar("phase", progress) as advance:
                return fields.projected(assembly, local, engine, tol, advance)

        factor = PHASE_PER_FLUX * MU_0 / (2 * np.pi) * assembly.frame.unit**2
        return restore(factor * backends.run(backend, work, 1000.0 * len(local)).reshape(places.shape[:-1]))

    def thickness(self, points: ArrayLike) -> np.ndarray:
        """The length of material along z, for the phase of the mean inner potential.

        Parameters
        ----------
        points : array_like, (..., 2)
            x and y in m.

        Returns
        -------
        ndarray, (...)
            In m.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.thickness([(0, 0), (0.6, 0)]).round(9))
        [2.  1.6]
        """
        places, _, restore = received("points", points, "cpu", may_stay=False, width=2)
        if self._cut_out:
            warn(f"the thickness counts both magnets of a cut-out, and {self._cut_out}", AccuracyWarning, stacklevel=2)
        found = thickness_at(self._assembly, self._local(places)) if places.size else np.zeros(0)
        return restore(self._assembly.frame.unit * found.reshape(places.shape[:-1]))
