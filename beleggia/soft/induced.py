"""`induced`: checks the request, refines until the solution is good enough, and answers for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import backends
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..fields.requests import checked_grid, checked_precision, received
from ..grid import Grid
from ..magnets.arrangement import local_points
from ..magnets.magnets import Magnets
from ..magnets.parts.uniform import checked_bodies
from ..magnets.vector_field import VectorField
from ..operators.choice import local_lattice
from ..tools import arguments
from ..tools.arrays import chunks, frozen, length, normalised
from ..tools.constants import MU_0
from ..tools.display import html_table, vector_text
from ..tools.errors import AccuracyWarning, InputError, warn
from ..tools.memory import require_memory
from ..tools.progress import Advance, ProgressBar, no_progress
from .discretization import remaining_error
from .factors import WARN_ABOVE
from .panels.ties import comparable_lengths
from .scene import Scene
from .solution import State

TIGHTEST_TOL = 1e-9
# The field is watched at so many points round each body, so many of its radii from its centre.
PROBES, PROBE_RADII = 12, 1.3
# A load is held relative to this share of the terms that cancel in it, if it is smaller.
CANCELLING = 0.1
POINTS_AT_ONCE, MOST_ROWS_SHOWN = 2**17, 20
# The rough cost of a solution and of a point, in rows of the closed form.
SOLUTION_ROWS, POINT_ROWS = 1e9, 2e4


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

    _state: State
    _loads: np.ndarray
    error: float

    def __repr__(self) -> str:
        count, moment = len(self.moments), vector_text(self.moments.sum(axis=0))
        bodies = "1 soft body" if count == 1 else f"{count:,} soft bodies"
        return f"<Induced: {bodies}, moment {moment} A m², error {self.error:.1e}>"

    def _repr_html_(self) -> str:
        columns = [map(vector_text, own[:MOST_ROWS_SHOWN]) for own in (self.moments, self.forces(), self.torques())]
        title = f"Soft bodies: {len(self.moments):,}, with a relative error of {self.error:.1e}"
        return html_table(title, zip(*columns, strict=True), ("moment (A m²)", "force (N)", "torque (N m)"))

    @property
    def moments(self) -> np.ndarray:
        """Of each soft body in A m², (n, 3)."""
        return self._state.moments * self._state.scene.frame.unit**3

    def forces(self) -> np.ndarray:
        """On each soft body from the magnets and the other soft bodies in N, (n, 3)."""
        return MU_0 * self._state.scene.frame.unit**2 * self._loads[0]

    def torques(self) -> np.ndarray:
        """On each soft body about its centroid in N m, (n, 3)."""
        return MU_0 * self._state.scene.frame.unit**3 * self._loads[1]

    def _fields(self, points: np.ndarray, backend: str, advance: Advance = no_progress) -> tuple[np.ndarray, str]:
        """H and B / µ0 at local points, and the back end."""
        purpose = f"the field at {len(points):,} points"
        require_memory(100.0 * len(points), purpose)

        def work(engine: Backend) -> tuple[np.ndarray, str]:
            found = np.empty((2, len(points), 3))
            with engine.working(0, purpose):
                for part in chunks(len(points), POINTS_AT_ONCE):
                    found[:, part] = self._state.fields(points[part], engine)
                    advance((part.stop - part.start) / len(points))
            return found, engine.name

        return backends.run(backend, work, POINT_ROWS * len(points))

    def _at(self, points: ArrayLike, backend: str, of_H: float, of_B: float) -> np.ndarray:
        places, backend, restore = received("points", points, backend, may_stay=False)
        (H, B), _ = self._fields(local_points(places, self._state.scene.frame), backend)
        return restore((of_H * H + of_B * B).reshape(places.shape))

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
        return self._at(points, backend, 1, 0)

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
        return self._at(points, backend, 0, MU_0)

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
        return self._at(points, backend, -1, 1)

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
        precision, scene = checked_precision(dtype), self._state.scene
        checked_grid(grid, 30, precision, False)
        with ProgressBar("field", progress) as advance:
            (H, B), name = self._fields(
                local_lattice(grid, scene.frame, self).points(slice(0, grid.size)), backend, advance
            )
        H, M = (np.ascontiguousarray(own.T, precision).reshape(3, *grid.shape) for own in (H, B - H))
        return VectorField(H, grid, scene.outlines, "induced", name, self.error, M)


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
        A bound on `Induced.error`. One that cannot be met is refused. By default it aims at 1e-4.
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
    own, values = checked_bodies(bodies), arguments.real_array("chi", chi, allow_infinite=True)
    if values.shape not in ((), (len(own),)) or (values < -1).any():
        raise arguments.refusal(
            "chi", f"from -1 to infinity: one number, or one for each of the {len(own)} bodies", chi
        )
    if tol is not None and not TIGHTEST_TOL <= arguments.number("tol", tol) < 1:
        raise arguments.refusal("tol", f"None, or from {TIGHTEST_TOL:g} to below 1", tol)
    source = applied if isinstance(applied, Magnets) else frozen(arguments.vector("applied", applied).copy())
    scene = Scene(own, np.broadcast_to(values, len(own)).copy(), source)

    def work(engine: Backend) -> Induced:
        with engine.working(0, "the soft bodies"):
            return _refined(scene, tol, engine)

    result = backends.run(backend, work, SOLUTION_ROWS)
    if tol is not None and not result.error <= tol:
        raise InputError(
            f"tol must be at least {result.error:.1e} for these bodies, because of the limit on nodes; got {tol:g}"
        )
    if tol is None and not result.error <= WARN_ABOVE:
        warn(f"the result for these soft bodies is uncertain by {result.error:.2%}", AccuracyWarning, stacklevel=2)
    return result


def _own_axes(body: Body) -> np.ndarray:
    """Return three orthogonal unit vectors, as rows, that turn with the body."""
    if not body.mesh:
        return body.orientation.T
    spokes = body.mesh.points - body.local_centroid
    first = normalised(spokes[comparable_lengths(length(spokes)).argmax()])
    across = np.cross(first, spokes)
    second = normalised(across[comparable_lengths(length(across)).argmax()])
    return np.array([first, second, np.cross(first, second)])


def _refined(scene: Scene, tol: float | None, engine: Backend) -> Induced:
    levels = scene.levels(engine)
    around = PROBE_RADII * normalised(np.random.default_rng(0).normal(size=(PROBES, 3)))
    hollows = [scene.frame.local(cavity.centroid) for cavity in scene.cavities.values()]
    # The probes turn with each body, so that a turned copy stops at the same level.
    offsets = np.array(
        [radius * around @ _own_axes(body) for body, radius in zip(scene.bodies, scene.radii, strict=True)]
    )
    probes = np.vstack([*(scene.soft.centroids[:, None] + offsets), *hollows])
    steps, history = levels.affordable(eager=tol is not None), []
    for count, level in enumerate(steps, 1):
        state = State.solve(scene, levels, level, engine)
        (loads, terms), H = state.loads(engine), state.fields(probes, engine)[0]
        history.append([*loads[0], *loads[1], state.moments, *np.split(H, len(H) - np.arange(len(hollows), 0, -1))])
        if count == 1:
            continue
        # A body between opposed magnets has no moment.
        moments = float(np.abs(state.sheet.density) @ length(state.sheet.panels.areas)) * levels.slimness / 10
        floors = CANCELLING * np.array([*terms, *terms, moments, *[0.0] * (1 + len(hollows))])
        scales = np.maximum([length(part).max() for part in history[-1]], np.maximum(floors, 1e-300))
        changes = [length(np.diff(part, axis=0)).max(axis=1) for part in zip(*history[-3:], strict=True)]
        errors = remaining_error(steps[:count], list(np.transpose(changes) / scales), levels.order)
        of_loads = errors[:4].reshape(2, 2).max(axis=1)
        error = float(max(of_loads.min(), errors[4:].max())) + state.residual + state.accuracy / 3
        if error <= tol if tol else levels.suffices(level, error):
            break
    return Induced(state, loads[of_loads.argmin()], error)
