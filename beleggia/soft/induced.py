"""The public function `induced` and its result. They check each request, and convert from local units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import backends
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_bodies
from ..fields.requests import checked_grid, checked_precision, local_grid, local_points, received
from ..grid import Grid
from ..magnets.magnets import Magnets
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arrays import chunks, frozen
from ..tools.constants import MU_0
from ..tools.display import html_table, vector_text
from ..tools.errors import AccuracyWarning, warn
from ..tools.memory import require_memory
from ..tools.progress import Advance, ProgressBar, no_progress
from ..tools.tolerances import TIGHTEST_INDUCED_TOL, checked_optional_tol, require_met
from .converged import converge
from .refinement import WARN_ABOVE
from .scene import Scene
from .solution import Fields, ForcesAndTorques, Solution

# Fields are computed for this many points at a time, whose close pairs take some hundreds of megabytes.
POINTS_AT_ONCE = 2**17
# A point takes its local copy, H, B, and the result. On a grid these are also transposed.
BYTES_PER_POINT = 100.0
NUMBERS_PER_GRID_POINT = 30
# A notebook shows this many bodies, which is about a screen.
MOST_ROWS_SHOWN = 20
# Rough costs in terms, which only decide whether a GPU is worth loading.
TERMS_PER_SOLUTION = 1e9
TERMS_PER_POINT = 2e4


@dataclass(frozen=True, eq=False, repr=False)
class Induced:
    """The result of `induced`.

    Attributes
    ----------
    error : float
        An estimate of the relative error of the moments, forces and torques, and of the field clear of the surfaces
        and in closed hollows.

    Examples
    --------
    >>> soft = bg.induced(bg.sphere(1), 3, (0, 0, 100))
    >>> print(soft.H((0, 0, 0))[2].round(2), soft.M((0, 0, 0))[2].round(2))
    50.0 150.0
    """

    _solution: Solution
    _loads: ForcesAndTorques
    error: float

    def __repr__(self) -> str:
        count = len(self.moments)
        bodies = "1 soft body" if count == 1 else f"{count:,} soft bodies"
        return f"<Induced: {bodies}, moment {vector_text(self.moments.sum(axis=0))} A m², error {self.error:.1e}>"

    def _repr_html_(self) -> str:
        columns = [
            map(vector_text, vectors[:MOST_ROWS_SHOWN]) for vectors in (self.moments, self.forces(), self.torques())
        ]
        title = f"Soft bodies: {len(self.moments):,}, with a relative error of {self.error:.1e}"
        return html_table(title, zip(*columns, strict=True), ("moment (A m²)", "force (N)", "torque (N m)"))

    @property
    def _unit(self) -> float:
        """The local unit of length, in m."""
        return self._solution.scene.frame.unit

    @property
    def moments(self) -> np.ndarray:
        """The moment of each soft body in A m², (n, 3)."""
        return self._solution.moments * self._unit**3

    def forces(self) -> np.ndarray:
        """Return the force on each soft body from the magnets and the other soft bodies in N, (n, 3)."""
        return MU_0 * self._unit**2 * self._loads.forces

    def torques(self) -> np.ndarray:
        """Return the torque on each soft body about its centroid in N m, (n, 3)."""
        return MU_0 * self._unit**3 * self._loads.torques

    def _fields(self, points: np.ndarray, backend_name: str, advance: Advance = no_progress) -> tuple[Fields, str]:
        """Return the fields at local points, and the name of the back end that ran."""
        purpose = f"the field at {len(points):,} points"
        require_memory(BYTES_PER_POINT * len(points), purpose)

        def work(backend: Backend) -> tuple[Fields, str]:
            fields = Fields(np.empty(points.shape), np.empty(points.shape))
            with backend.working(0, purpose):
                for batch in chunks(len(points), POINTS_AT_ONCE):
                    fields.H[batch], fields.B_over_mu0[batch] = self._solution.fields(points[batch], backend)
                    advance((batch.stop - batch.start) / len(points))
            return fields, backend.name

        return backends.run(backend_name, work, TERMS_PER_POINT * len(points))

    def _at(self, points: ArrayLike, backend_name: str, quantity: Callable[[Fields], np.ndarray]) -> np.ndarray:
        checked = received("points", points, backend_name)
        fields, _ = self._fields(local_points(checked.vectors, self._solution.scene.frame), checked.backend)
        return checked.returned(quantity(fields).reshape(checked.vectors.shape))

    def H(self, points: ArrayLike, *, backend: str = "auto") -> np.ndarray:
        """The total field, the applied one included. On a surface it is the mean of the two sides.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3)
            In A/m.
        """
        return self._at(points, backend, lambda fields: fields.H)

    def B(self, points: ArrayLike, *, backend: str = "auto") -> np.ndarray:
        """The total flux density.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3)
            In T.
        """
        return self._at(points, backend, lambda fields: MU_0 * fields.B_over_mu0)

    def M(self, points: ArrayLike, *, backend: str = "auto") -> np.ndarray:
        """The magnetization, of the magnets too.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3)
            In A/m.
        """
        return self._at(points, backend, lambda fields: fields.B_over_mu0 - fields.H)

    def field(
        self, grid: Grid, *, dtype: DTypeLike = "float64", backend: str = "auto", progress: bool = False
    ) -> VectorField:
        """The total H and B at every point of a grid.

        Parameters
        ----------
        grid : Grid
            The points, in the unit of the bodies.
        dtype : {"float64", "float32"}
            Of the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.
        progress : bool
            Show a bar on standard error during long work.

        Returns
        -------
        VectorField
        """
        scene = self._solution.scene
        precision = checked_precision(dtype)
        checked_grid(grid, NUMBERS_PER_GRID_POINT, precision, on_device=False)
        points = local_grid(grid, scene.frame, self).points(slice(0, grid.size))
        with ProgressBar("field", progress) as advance:
            fields, backend_name = self._fields(points, backend, advance)

        def on_grid(vectors: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(vectors.T, precision).reshape(3, *grid.shape)

        M = fields.B_over_mu0 - fields.H
        return VectorField(on_grid(fields.H), grid, scene.outlines, "induced", backend_name, self.error, on_grid(M))


def induced(
    bodies: Body | Sequence[Body] | Any,
    chi: ArrayLike,
    applied: ArrayLike | Magnets,
    *,
    tol: float | None = None,
    backend: str = "auto",
) -> Induced:
    """Linear, isotropic bodies in a uniform field or in that of magnets. Lengths are in m.

    The material never saturates: compare `Induced.M` with its saturation magnetization.

    Parameters
    ----------
    bodies : Body or sequence of Body
        They may touch each other and the magnets, but never overlap. One with χ below -0.5 must touch no other soft
        body.
    chi : float or array_like, (n,)
        The SI susceptibility of each, from -1 to infinity.
    applied : array_like, (3,), or Magnets
        A uniform field in A/m, or magnets whose M does not change.
    tol : float, optional
        A bound on `Induced.error`. One that cannot be met is refused. By default it aims at 1e-4 or better, or at
        1e-3 for a foil or a wire.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    Induced

    Examples
    --------
    >>> magnet = bg.Magnets(bg.sphere(0.01).translated((0, 0, 0.04)), (0, 0, 1e6))
    >>> print(bg.induced(bg.sphere(0.01), 1000, magnet).forces()[0, 2].round(4))
    0.1559
    """
    soft_bodies = as_bodies(bodies)
    count = len(soft_bodies)
    susceptibilities = arguments.real_array("chi", chi, allow_infinite=True)
    if susceptibilities.shape not in ((), (count,)) or (susceptibilities < -1).any():
        raise arguments.refusal("chi", f"from -1 to infinity: one number, or one for each of the {count} bodies", chi)
    tol = checked_optional_tol(tol, TIGHTEST_INDUCED_TOL)
    source = applied if isinstance(applied, Magnets) else frozen(arguments.vector("applied", applied))
    scene = Scene(soft_bodies, np.broadcast_to(susceptibilities, count).copy(), source)

    def work(backend: Backend) -> Induced:
        with backend.working(0, "the soft bodies"):
            return Induced(*converge(scene, tol, backend))

    result = backends.run(backend, work, TERMS_PER_SOLUTION)
    require_met(tol, result.error, "the limit on nodes", "these bodies")
    if tol is None and not result.error <= WARN_ABOVE:
        warn(f"the result for these soft bodies is uncertain by {result.error:.2%}", AccuracyWarning)
    return result
