"""Factors at any uniform susceptibility: solutions at ever finer levels, until their changes are small enough."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..factors.requests import require_met
from ..tools.caching import HOST_CACHE, Value
from ..tools.errors import AccuracyWarning, warn
from .discretization import Levels, levels_of, remaining_error
from .response import SAMPLED_CHI, Response, margins

# A relative error above this is pointed out, because the absolute one can hide it.
WARN_ABOVE = 1e-3
# Each χ answers for this share of the largest relative change among all χ, since its own may pass through zero.
SHARED_CHANGE = 0.2
# Beyond so many faces the uniform body's factors cost more than they add.
MOST_ANCHORED_FACES = 8000

# A value at χ = 0 from the closed form, and its error.
Anchor = tuple[Any, float]


class Estimate(NamedTuple):
    """For each χ."""

    tensors: np.ndarray
    errors: np.ndarray  # of any entry
    factor_errors: np.ndarray  # of each eigenvalue, in ascending order
    relative: np.ndarray  # the largest of those, over the smaller of N and 1 - N


class Ladder:
    """The responses at each level, over the volume or on the section across `normal`. They serve every χ.

    All that is costly is kept in the cache under the body and the level, so threads can share it.
    """

    def __init__(self, body: Body, normal: np.ndarray | None, uniform: Callable[[], Anchor], engine: Backend) -> None:
        self.body, self.normal, self.engine = body, normal, engine
        self._kept_here: dict[Hashable, Any] = {}
        plane = None if normal is None else (body.local_centroid, normal)
        self.levels: Levels = self._kept("levels", lambda: levels_of(body, plane))
        self.steps = self.levels.affordable(True)
        is_anchored = not body.mesh or len(body.mesh.facets) <= MOST_ANCHORED_FACES
        self.anchor = self._kept("anchor", uniform) if is_anchored else None

    def _kept(self, name: Hashable, make: Callable[[], Value]) -> Value:
        if name not in self._kept_here:
            section = None if self.normal is None else self.normal.tobytes()
            self._kept_here[name] = HOST_CACHE.get(self.body, (name, section, self.engine.name), make)
        return self._kept_here[name]

    def response(self, level: int) -> Response:
        return self._kept(("response", level), lambda: self._solve(level))

    def _solve(self, level: int) -> Response:
        surface = self.levels.surface(level)
        potentials, probes = surface.points, surface.areas
        if self.normal is not None:
            # By reciprocity, the flux through a section is the moment in a potential that steps there.
            potentials, probes = (
                surface.step_across(self.body.local_centroid, self.normal, self.body.surface_tol)[:, None],
                probes @ self.normal[:, None],
            )
        operator, aims = (
            self.levels.operator(surface, level, self.engine),
            (self.levels.accuracy(level), self.levels.least_factor),
        )
        return Response(operator, surface.areas, surface.shells, potentials, probes, *aims)

    def _estimate(self, count: int, asked: np.ndarray) -> Estimate:
        """From the first `count` levels."""
        chi, used = np.concatenate([asked, SAMPLED_CHI, [0]]), slice(max(count - 3, 0), count)
        responses = [self.response(level) for level in self.steps[used]]
        found, known, size = np.array([own.tensors(chi) for own in responses]), np.zeros(len(chi)), 1.0
        if self.anchor:
            # The error at χ = 0 is known, and is taken off as far as it carries over.
            carried, size = 1 / (1 + np.abs(chi)), np.minimum(np.abs(chi), 1)[:, None]
            found, known = found + carried[:, None, None] * (self.anchor[0] - found[:, -1:]), carried * self.anchor[1]
        axes = np.linalg.eigh(found[-1].real)[1]
        factors = np.einsum("nij,lnik,nkj->lnj", axes, found, axes)
        scales, steps, order = margins(factors[-1]), self.steps[used], self.levels.order
        errors = remaining_error(steps, list(np.abs(np.diff(factors, axis=0))), order)
        shared = SHARED_CHANGE * (errors / scales)[len(asked) :].max(axis=0) + responses[-1].error
        errors = np.maximum(errors, shared * scales * size) + known[:, None]
        entries = remaining_error(steps, list(np.abs(np.diff(found, axis=0)).max(axis=(2, 3))), order) + known
        whole = found[-1], np.maximum(entries, errors.max(axis=1)), errors, (errors / scales).max(axis=1)
        return Estimate(*(part[: len(asked)] for part in whole))

    def _default_count(self) -> int:
        usual = len(self.levels.affordable(False))
        for count in range(2, usual):
            if self.levels.suffices(self.steps[count - 1], self._estimate(count, SAMPLED_CHI).relative.max()):
                return count
        return max(usual, 2)

    def at(self, chi: np.ndarray, tol: float | None) -> Estimate:
        """The default level is the same for every χ, so that a result does not depend on what was asked before."""
        for count in range(self._kept("default", self._default_count), len(self.steps) + 1):
            estimate = self._estimate(count, chi)
            if tol is None or estimate.errors.max() <= tol:
                break
        require_met(tol, float(estimate.errors.max()), "the limit on nodes")
        if tol is None and (worst := estimate.relative.max()) > WARN_ABOVE:
            message = f"a factor of this slender or detailed body is uncertain by {worst:.2%} of N or of 1 - N"
            warn(f"at chi = {chi[estimate.relative.argmax()]:g} {message}", AccuracyWarning, stacklevel=4)
        return estimate


def soft_factors(
    body: Body,
    normal: np.ndarray | None,
    chi: np.ndarray,
    tol: float | None,
    engine: Backend,
    uniform: Callable[[], Anchor],
) -> Estimate:
    """Tensors (χ, 3, 3) over the volume, or (χ, 1, 1) on a section. The set-up is kept while the body lives."""
    return Ladder(body, normal, uniform, engine).at(chi, tol)
