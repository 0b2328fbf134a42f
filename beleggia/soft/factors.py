"""The factors of one soft body at any χ, from reduced models at ever finer levels.

In a uniform applied field, N is defined by <H_d> = -N <M>, where H_d is the body's own field. The means are over the
volume; or over a section, and then of the components along its normal n.

The response is reciprocal: if M[f] is induced by the applied potential f, then ∫ M[f]·grad g dV = ∫ M[g]·grad f dV.
With g a unit step at the section and f = n·x, the flux of M[f] through the section is the moment of M[g] along n.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import calibration
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..integrals.own_tensor import own_tensor
from ..integrals.section import section_factor
from ..tools.caching import HOST_CACHE, Value
from ..tools.errors import AccuracyWarning, warn
from ..tools.tolerances import require_met
from .discretization import Discretization, discretization_of
from .panels.section_plane import SectionPlane
from .panels.section_step import step_across
from .reduced_model import SAMPLED_CHI, ReducedModel, error_scales
from .refinement import WARN_ABOVE, Step, refinements

# Beyond this many faces, the exact factors at χ = 0 cost more than the accuracy that they add is worth.
MOST_FACES_WITH_EXACT_VALUE = 8000


class SoftFactors(NamedTuple):
    """Each array has a row for each χ."""

    tensors: np.ndarray  # (χ, 3, 3) over the volume, or (χ, 1, 1) on a section
    errors: np.ndarray  # the largest of any entry
    factor_errors: np.ndarray  # of each eigenvalue, in ascending order
    relative_errors: np.ndarray  # the largest of those over the smaller of N and 1 - N


class SoftFactorSolver:
    """The factors over the volume, or with a `normal` on the section across it through the centroid.

    All that is costly is cached under the body and the level, so later calls and other threads share it.
    """

    def __init__(self, body: Body, normal: np.ndarray | None, backend: Backend) -> None:
        self._body = body
        self._normal = normal
        self._backend = backend
        # The cache may drop things, or have no room for them, so they are held here too.
        self._held: dict[Hashable, Any] = {}
        plane = None if normal is None else SectionPlane(body.local_centroid, normal)
        self.discretization: Discretization = self._cached("discretization", lambda: discretization_of(body, plane))
        # This refuses a body of too many faces, before any work is done on it.
        self._levels = self.discretization.levels(has_tol=True)

    def _cached(self, name: Hashable, make: Callable[[], Value]) -> Value:
        if name not in self._held:
            section = None if self._normal is None else self._normal.tobytes()
            self._held[name] = HOST_CACHE.get(self._body, (name, section, self._backend.name), make)
        return self._held[name]

    def factors(self, chi: np.ndarray, tol: float | None) -> SoftFactors:
        """Return the factors at the default level, or at the first one after it that meets `tol`.

        `tol` bounds the absolute error of N, whereas the default level is set by the relative error.
        """
        for step in self._steps(self._levels, start=self.default_level()):
            factors = self._estimate(step, chi)
            if tol is None or factors.errors.max() <= tol:
                break
        require_met(tol, float(factors.errors.max()), "the limit on nodes")
        worst = factors.relative_errors.argmax()
        if tol is None and factors.relative_errors[worst] > WARN_ABOVE:
            uncertainty = f"is uncertain by {factors.relative_errors[worst]:.2%} of N or of 1 - N"
            warn(f"at chi = {chi[worst]:g} a factor of this slender or detailed body {uncertainty}", AccuracyWarning)
        return factors

    def default_level(self) -> int:
        """Return the level that meets the goal for all sampled χ, so that no result depends on earlier calls."""

        def search() -> int:
            for step in self._steps(self.discretization.levels(has_tol=False)):
                if self.discretization.meets_goal(step.level, self._estimate(step, SAMPLED_CHI).relative_errors.max()):
                    break
            return step.level

        return self._cached("default level", search)

    def _steps(self, levels: list[int], start: int = 0) -> Iterator[Step[ReducedModel]]:
        return refinements(levels, self.discretization.convergence_order, self.model, start)

    def model(self, level: int) -> ReducedModel:
        return self._cached(("model", level), lambda: self._solve(level))

    def _solve(self, level: int) -> ReducedModel:
        discretization, body = self.discretization, self._body
        surface = discretization.surface(level)
        if self._normal is None:
            # These are the potentials of unit fields along -x, -y and -z, and the probes of the three moments.
            potentials, probes = surface.points, surface.areas
        else:
            # By reciprocity, the flux through a section is the moment in a potential that steps there.
            plane = SectionPlane(body.local_centroid, self._normal)
            potentials = step_across(surface, plane, body.surface_tol)[:, None]
            probes = surface.areas @ self._normal[:, None]
        return ReducedModel(
            discretization.double_layer(surface, level, self._backend),
            surface.areas,
            surface.shells,
            potentials,
            probes,
            discretization.accuracy(level),
            discretization.least_factor,
        )

    def _exact_at_zero(self) -> tuple[Any, float] | None:
        """Return the value at χ = 0 from the integral of the closed form, and its error."""
        body = self._body
        if body.mesh and len(body.mesh.facets) > MOST_FACES_WITH_EXACT_VALUE:
            return None
        if self._normal is None:
            exact, _ = own_tensor(body, self._backend)
        else:
            exact = section_factor(body, self._normal, self._backend)
        return exact.value, exact.total_error

    def _estimate(self, step: Step[ReducedModel], asked_chi: np.ndarray) -> SoftFactors:
        """Return the factors at the step's finest level, with errors from the changes between its levels."""
        chi = np.concatenate([asked_chi, SAMPLED_CHI, [0]])
        tensors = np.array([model.tensors(chi) for model in step.solutions])
        inherited_errors = np.zeros(len(chi))
        share_of_floor = np.ones(len(chi))
        if exact := self._cached("exact at zero", self._exact_at_zero):
            # Each level's error at χ = 0 is known, and is taken off. It says less about a larger χ, so the correction
            # fades out. The form of that fading is a choice; what it misses shows in the changes between levels.
            exact_tensor, exact_error = exact
            share_of_correction = 1 / (1 + np.abs(chi))
            tensors = tensors + share_of_correction[:, None, None] * (exact_tensor - tensors[:, -1:])
            inherited_errors = share_of_correction * exact_error
            # The corrected error vanishes in proportion to χ, so the floor under its estimate does too.
            share_of_floor = np.minimum(np.abs(chi), 1)

        # All levels' factors are taken along the finest level's axes, so that equal factors cannot swap.
        _, axes = np.linalg.eigh(tensors[-1].real)
        factors = np.einsum("nij,lnik,nkj->lnj", axes, tensors, axes)
        scales = error_scales(factors[-1])
        factor_errors = step.remaining_error(list(np.abs(np.diff(factors, axis=0))))
        # At one χ two levels can agree by chance. So the error has a floor: a share of the worst relative error among
        # the sampled χ, plus the reduced model's own.
        worst_sampled = (factor_errors / scales)[len(asked_chi) :].max(axis=0)
        least_relative = calibration.SHARED_CHANGE_AMONG_CHI * worst_sampled + step.solutions[-1].error
        factor_errors = np.maximum(factor_errors, least_relative * scales * share_of_floor[:, None])
        factor_errors += inherited_errors[:, None]

        entry_errors = step.remaining_error(list(np.abs(np.diff(tensors, axis=0)).max(axis=(2, 3)))) + inherited_errors
        asked = slice(len(asked_chi))
        return SoftFactors(
            tensors[-1, asked],
            np.maximum(entry_errors, factor_errors.max(axis=1))[asked],
            factor_errors[asked],
            (factor_errors / scales).max(axis=1)[asked],
        )
