"""Factors at any uniform susceptibility: solutions at ever finer levels, until their changes are small enough."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..backends.protocol import Backend
from ..bodies.base import Body
from ..soft.levels import Levels, levels_of, remaining_error
from ..soft.response import SAMPLED_CHI, Response, margins
from ..tools.errors import AccuracyWarning, warn
from .requests import require_met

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
    """The responses at each level, over the volume or on the section across `normal`. They serve every χ."""

    def __init__(self, body: Body, normal: np.ndarray | None, uniform: Callable[[], Anchor]) -> None:
        self.levels: Levels = levels_of(body, None if normal is None else (body.local_centroid, normal))
        self.steps, self.usual = self.levels.affordable(True), len(self.levels.affordable(False))
        self.normal, self.centre, self.snap = normal, body.local_centroid, body.snap
        self.responses: list[Response] = []
        self.anchor = None if body.mesh and len(body.mesh.facets) > MOST_ANCHORED_FACES else uniform()
        self.default: int | None = None

    def _solve(self, level: int, engine: Backend) -> Response:
        surface = self.levels.surface(level)
        potentials, probes = surface.points, surface.areas
        if self.normal is not None:
            # By reciprocity, the flux through a section is the moment in a potential that steps there.
            potentials, probes = (
                surface.beyond(self.centre, self.normal, self.snap)[:, None],
                probes @ self.normal[:, None],
            )
        operator, aims = (
            self.levels.operator(surface, level, engine),
            (self.levels.accuracy(level), self.levels.smallness),
        )
        return Response(operator, surface.areas, surface.shells, potentials, probes, *aims)

    def _estimate(self, count: int, asked: np.ndarray, engine: Backend) -> Estimate:
        """From the first `count` levels."""
        while len(self.responses) < count:
            self.responses.append(self._solve(self.steps[len(self.responses)], engine))
        chi, used = np.concatenate([asked, SAMPLED_CHI, [0]]), slice(max(count - 3, 0), count)
        found, known, size = np.array([own.tensors(chi) for own in self.responses[used]]), np.zeros(len(chi)), 1.0
        if self.anchor:
            # The error at χ = 0 is known, and is taken off as far as it carries over.
            carried, size = 1 / (1 + np.abs(chi)), np.minimum(np.abs(chi), 1)[:, None]
            found, known = found + carried[:, None, None] * (self.anchor[0] - found[:, -1:]), carried * self.anchor[1]
        axes = np.linalg.eigh(found[-1].real)[1]
        factors = np.einsum("nij,lnik,nkj->lnj", axes, found, axes)
        scales, steps, order = margins(factors[-1]), self.steps[used], self.levels.order
        errors = remaining_error(steps, list(np.abs(np.diff(factors, axis=0))), order)
        shared = SHARED_CHANGE * (errors / scales)[len(asked) :].max(axis=0) + self.responses[count - 1].error
        errors = np.maximum(errors, shared * scales * size) + known[:, None]
        entries = remaining_error(steps, list(np.abs(np.diff(found, axis=0)).max(axis=(2, 3))), order) + known
        whole = found[-1], np.maximum(entries, errors.max(axis=1)), errors, (errors / scales).max(axis=1)
        return Estimate(*(part[: len(asked)] for part in whole))

    def at(self, chi: np.ndarray, tol: float | None, engine: Backend) -> Estimate:
        """The default level is the same for every χ, so that a result does not depend on what was asked before."""
        if self.default is None:
            count = 2
            while count < self.usual and not self.levels.suffices(
                self.steps[count - 1], self._estimate(count, SAMPLED_CHI, engine).relative.max()
            ):
                count += 1
            self.default = count
        for count in range(self.default, len(self.steps) + 1):
            estimate = self._estimate(count, chi, engine)
            if tol is None or estimate.errors.max() <= tol:
                break
        require_met(tol, float(estimate.errors.max()), "the limit on nodes")
        if tol is None and (worst := estimate.relative.max()) > WARN_ABOVE:
            message = f"a factor of this slender or detailed body is uncertain by {worst:.2%} of N or of 1 - N"
            warn(f"at chi = {chi[estimate.relative.argmax()]:g} {message}", AccuracyWarning, stacklevel=4)
        return estimate


_ladders: WeakKeyDictionary[Body, dict[tuple[str, bytes], Ladder]] = WeakKeyDictionary()


def soft_factors(
    body: Body,
    normal: np.ndarray | None,
    chi: np.ndarray,
    tol: float | None,
    engine: Backend,
    uniform: Callable[[], Anchor],
) -> Estimate:
    """Tensors (χ, 3, 3) over the volume, or (χ, 1, 1) on a section. The set-up is kept while the body lives."""
    kept, key = _ladders.setdefault(body, {}), (engine.name, b"" if normal is None else normal.tobytes())
    if key not in kept:
        kept[key] = Ladder(body, normal, uniform)
    return kept[key].at(chi, tol, engine)
