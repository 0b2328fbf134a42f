"""`induced`: checks the request, refines until the solution is good enough, and answers for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ... import backends
from ...backends.protocol import Backend
from ...bodies.base import Body
from ...bodies.grid import Grid
from ...factors.susceptibility import WARN_ABOVE
from ...fields.requests import checked_grid, checked_precision, received
from ...soft.levels import remaining_error
from ...sums.grids import local_lattice
from ...tools import arguments
from ...tools.arrays import chunks, frozen, length, normalised
from ...tools.constants import MU_0
from ...tools.errors import AccuracyWarning, InputError, warn
from ...tools.memory import require_memory
from ...tools.progress import Advance, ProgressBar, no_progress
from ..magnets import Magnets, local_points
from ..overlaps import refuse_overlaps
from ..parts.uniform import checked_bodies
from ..vector_field import VectorField
from .scene import Scene
from .state import State

TIGHTEST_TOL = 1e-9
# The field is watched at so many points round each body, so many of its radii from its centre.
PROBES, PROBE_RADII = 12, 1.3
# A load is held relative to this share of the terms that cancel in it, if it is smaller.
CANCELLING = 0.1
POINTS_AT_ONCE = 2**17
# The rough cost of a solution and of a point, in rows of the closed form.
SOLUTION_ROWS, POINT_ROWS = 1e9, 2e4


@dataclass(frozen=True, eq=False, repr=False)
class Induced:
    """The result of `induced`."""

    _state: State
    _loads: np.ndarray
    error: float

    def __repr__(self) -> str:
        count, moment = len(self.moments), arguments.place_text(self.moments.sum(axis=0))
        return f"<Induced: {count:,} soft {'body' if count == 1 else 'bodies'}, moment {moment} A m², error {self.error:.1e}>"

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
        """The total field in A/m, the applied one included."""
        return self._at(points, backend, 1, 0)

    def B(self, points: ArrayLike, *, backend: str = "auto") -> np.ndarray:
        """The total flux density in T."""
        return self._at(points, backend, 0, MU_0)

    def M(self, points: ArrayLike, *, backend: str = "auto") -> np.ndarray:
        """The magnetization in A/m."""
        return self._at(points, backend, -1, 1)

    def field(
        self, grid: Grid, *, dtype: DTypeLike = "float64", backend: str = "auto", progress: bool = False
    ) -> VectorField:
        """H and B at every point of a grid."""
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
    """Linear, isotropic bodies in a uniform field or in that of magnets."""
    own, values = checked_bodies(bodies), arguments.real_array("chi", chi, allow_infinite=True)
    if values.shape not in ((), (len(own),)) or (values < -1).any():
        raise arguments.refusal(
            "chi", f"from -1 to infinity: one number, or one for each of the {len(own)} bodies", chi
        )
    if tol is not None and not TIGHTEST_TOL <= arguments.number("tol", tol) < 1:
        raise arguments.refusal("tol", f"None, or from {TIGHTEST_TOL:g} to below 1", tol)
    source = applied if isinstance(applied, Magnets) else frozen(arguments.vector("applied", applied).copy())
    scene = Scene(own, np.broadcast_to(values, len(own)).copy(), source)
    refuse_overlaps(scene.outlines._assembly)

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


def _refined(scene: Scene, tol: float | None, engine: Backend) -> Induced:
    levels, spheres = scene.levels(engine), scene.soft.spheres
    around = PROBE_RADII * normalised(np.random.default_rng(0).normal(size=(PROBES, 3)))
    hollows = [scene.frame.local(cavity.centroid) for cavity in scene.cavities.values()]
    probes = np.vstack([*(spheres[:, None, :3] + spheres[:, None, 3:] * around), *hollows])
    steps, history = levels.affordable(eager=tol is not None), []
    for count, level in enumerate(steps, 1):
        state = State.solve(scene, levels, level, engine)
        (loads, terms), H = state.loads(engine), state.fields(probes, engine)[0]
        history.append([*loads[0], *loads[1], state.moments, *np.split(H, len(H) - np.arange(len(hollows), 0, -1))])
        if count == 1:
            continue
        # A body between opposed magnets has no moment.
        moments = float(np.abs(state.sheet.density) @ length(state.sheet.cells.areas)) * levels.slimness / 10
        floors = CANCELLING * np.array([*terms, *terms, moments, *[0.0] * (1 + len(hollows))])
        scales = np.maximum([np.abs(part).max() for part in history[-1]], np.maximum(floors, 1e-300))
        changes = [np.abs(np.diff(part, axis=0)).max(axis=(1, 2)) for part in zip(*history[-3:], strict=True)]
        errors = remaining_error(steps[:count], list(np.transpose(changes) / scales), levels.order)
        of_loads = errors[:4].reshape(2, 2).max(axis=1)
        error = float(max(of_loads.min(), errors[4:].max())) + state.residual + state.accuracy / 3
        if error <= tol if tol else levels.suffices(level, error):
            break
    return Induced(state, loads[of_loads.argmin()], error)
