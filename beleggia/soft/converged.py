"""Refining a scene's solution until its moments, loads and fields have stopped changing."""

from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..tools.arrays import length, normalised
from .panels.ties import comparable_lengths
from .refinement import Step, refinements
from .scene import Scene
from .solution import ForcesAndTorques, SoftLoads, Solution

# The field is watched at this many points round each body, at this many of its radii from its centroid.
WATCHED_POINTS = 12
WATCHED_RADII = 1.3
# When the terms of a result nearly cancel, as for iron midway between two magnets, its error is relative to this share
# of those terms and not to what is left of them.
SHARE_OF_CANCELLING_TERMS = 0.1
# A moment's terms are divided by this as well, so it is held to its own size until it is a hundredth of them.
MOMENT_TERMS_DIVISOR = 10
# The sums and the solver err by about this share of the accuracy that a level asks of them.
SHARE_OF_ACCURACY = 1 / 3


class Converged(NamedTuple):
    solution: Solution
    loads: ForcesAndTorques
    error: float  # relative, and the largest of any kind of result


class _Watched(NamedTuple):
    """The solution at one level, with the results whose changes are watched."""

    solution: Solution
    loads: SoftLoads
    H_around: np.ndarray
    H_in_cavities: np.ndarray


def converge(scene: Scene, tol: float | None, backend: Backend) -> Converged:
    """Stop at the first level that meets `tol`, or the default goal; or else at the last that can be afforded."""
    discretization = scene.discretization(backend)
    around = _points_around(scene)
    in_cavities = [scene.frame.local(cavity.centroid) for cavity in scene.shielded_cavities.values()]

    def solve(level: int) -> _Watched:
        solution = Solution.solve(scene, discretization, level, backend)
        H, _ = solution.fields(np.vstack([around, *in_cavities]), backend)
        return _Watched(solution, solution.loads(backend), H[: len(around)], H[len(around) :])

    for step in refinements(discretization.levels(has_tol=tol is not None), discretization.convergence_order, solve):
        result = _estimate(step, discretization.thickness_over_size)
        if result.error <= tol if tol else discretization.meets_goal(step.level, result.error):
            break
    return result


def _estimate(step: Step[_Watched], thickness_over_size: float) -> Converged:
    levels = step.solutions
    finest = levels[-1]

    def relative_error(vectors: list[np.ndarray], terms: float = 0.0) -> float:
        """Estimate the error of some vectors, given at each level, over the longest of them."""
        scale = max(length(vectors[-1]).max(), SHARE_OF_CANCELLING_TERMS * terms, 1e-300)
        return float(step.remaining_error(list(length(np.diff(vectors, axis=0)).max(axis=1) / scale)))

    def error_of_loads(loads: list[ForcesAndTorques]) -> float:
        of_forces = relative_error([level.forces for level in loads], finest.loads.force_terms)
        return max(of_forces, relative_error([level.torques for level in loads], finest.loads.torque_terms))

    without_rims = error_of_loads([level.loads.without_rims for level in levels])
    with_rims = error_of_loads([level.loads.with_rims for level in levels])
    # A body between opposed magnets has no moment. Its cancelling terms are the density on the faces across the field.
    # They are estimated as the integral of |density| over the whole surface, times thickness / size.
    sheet = finest.solution.sheet
    moment_terms = (
        float(np.abs(sheet.density) @ length(sheet.panels.areas)) * thickness_over_size / MOMENT_TERMS_DIVISOR
    )
    errors = [
        # Only the form of the loads with the smaller error is returned.
        min(without_rims, with_rims),
        relative_error([level.solution.moments for level in levels], moment_terms),
        relative_error([level.H_around for level in levels]),
        # Each cavity's field is held to its own size, however well it is shielded.
        *(
            relative_error([level.H_in_cavities[[cavity]] for level in levels])
            for cavity in range(len(finest.H_in_cavities))
        ),
    ]
    error = max(errors) + finest.solution.residual + SHARE_OF_ACCURACY * finest.solution.accuracy
    loads = finest.loads.without_rims if without_rims <= with_rims else finest.loads.with_rims
    return Converged(finest.solution, loads, error)


def _points_around(scene: Scene) -> np.ndarray:
    """Return the watched points. They turn with each body, so that a turned copy stops at the same level."""
    directions = normalised(np.random.default_rng(0).normal(size=(WATCHED_POINTS, 3)))
    around_each = [
        centroid + WATCHED_RADII * radius * directions @ _axes_of(body)
        for body, centroid, radius in zip(scene.bodies, scene.group.centroids, scene.radii, strict=True)
    ]
    return np.concatenate(around_each)


def _axes_of(body: Body) -> np.ndarray:
    """Return three orthogonal unit vectors, as rows, that turn with the body."""
    if not body.mesh:
        return body.orientation.T
    spokes = body.mesh.points - body.local_centroid
    first = normalised(spokes[comparable_lengths(length(spokes)).argmax()])
    across = np.cross(first, spokes)
    second = normalised(across[comparable_lengths(length(across)).argmax()])
    return np.array([first, second, np.cross(first, second)])
