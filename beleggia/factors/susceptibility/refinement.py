"""Solutions on ever finer panels, extrapolated to the limit with an estimate of what is left."""

from collections.abc import Callable
from math import isqrt
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...backends.protocol import Backend
from ...bodies.base import Body
from ...bodies.polyhedron import Polyhedron
from ...bodies.revolved import Cylinder
from ...tools.errors import AccuracyWarning, InputError, warn
from ..requests import require_met
from .panels import cylinder_wedge, polyhedron_patches
from .poles import Poles, dense_operator, ring_operator

USUAL_PANELS = 7000
MOST_PANELS = 21_000
# The coarsest panels are halved at least once.
MOST_PATCHES = MOST_PANELS // 4
USUAL_RINGS, MOST_RINGS = 600, 1200
LEVEL_FRACTIONS = (0.35, 0.5, 0.7, 1.0)
# A relative error above this is pointed out, because the absolute one can hide it.
WARN_ABOVE = 0.01

# A value at χ = 0 from the closed form, and its error.
Anchor = tuple[Any, float]


class Refinement:
    """One body's solutions, kept for as long as the body lives so that further values of χ cost almost nothing."""

    def __init__(self, body: Body) -> None:
        self.solved: dict[int, Poles] = {}
        self.anchors: dict[bytes, Anchor] = {}
        if isinstance(body, Cylinder):
            self.patches = cylinder_wedge(body, 8)
            self.finest = [min(rings // self.patches.size, rings // 25) for rings in (USUAL_RINGS, MOST_RINGS)]
            return
        assert isinstance(body, Polyhedron)
        _require_few(len(body.mesh.facets))
        self.patches = polyhedron_patches(body, USUAL_PANELS // 9)
        _require_few(self.patches.size)
        outside = body.mesh.corners.mean(axis=1) + 1e-7 * body.local_volume / body.local_area * body.mesh.normals
        if (touching := body.local_locate(outside)[0]).any():
            raise InputError(
                f"chi needs parts that touch to be joined into one surface; {touching.sum()} faces lie on another part"
            )
        self.finest = [max(2, isqrt(panels // self.patches.size)) for panels in (USUAL_PANELS, MOST_PANELS)]

    def anchor(self, normal: np.ndarray | None, uniform: Callable[[], Anchor]) -> Anchor:
        """Of the section across `normal`, or of the volume."""
        if (key := b"" if normal is None else normal.tobytes()) not in self.anchors:
            self.anchors[key] = uniform()
        return self.anchors[key]

    def _poles(self, body: Body, level: int, engine: Backend) -> Poles:
        if level not in self.solved:
            if isinstance(body, Cylinder):
                wedge = cylinder_wedge(body, 8 * level).panels((level, 1))
                self.solved[level] = Poles(*ring_operator(body, wedge, 8 * level, engine))
            else:
                panels = self.patches.panels(level)
                self.solved[level] = Poles(panels, dense_operator(body, panels, engine))
        return self.solved[level]

    def limit(
        self,
        body: Body,
        measure: Callable[[Poles, np.ndarray], np.ndarray],
        chi: np.ndarray,
        uniform: Anchor,
        tol: float | None,
        engine: Backend,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value and its error for each χ."""
        size = np.abs(chi).reshape(-1, *[1] * np.ndim(uniform[0]))
        # The panels' error at χ = 0 is known, and is taken off as far as it carries over: wholly on a smooth body.
        carried = 1 / (1 + size) if self.patches.sharp.any() else 1.0
        for finest in self.finest:
            levels = np.unique(np.maximum(np.round(finest * np.array(LEVEL_FRACTIONS)), 1)).astype(int)
            solutions = [self._poles(body, level, engine) for level in levels.tolist()]
            measured = np.array([measure(poles, np.append(chi, 0)) for poles in solutions])
            value, errors = _extrapolated(levels, measured[:, :-1] + carried * (uniform[0] - measured[:, -1:]))
            errors = errors + np.minimum(size, 1) * solutions[-1].residual * np.abs(value) + uniform[1]
            if tol is None or errors.max() <= tol:
                break
        require_met(tol, float(errors.max()), "the limit on panels")
        relative = errors / np.maximum(np.abs(value), 1e-300)
        relative = np.einsum("nii->ni", relative).max(axis=1) if relative.ndim > 1 else relative
        if tol is None and relative.max() > WARN_ABOVE:
            message = f"a factor of this slender or detailed body is uncertain by {relative.max():.0%} of itself"
            warn(f"at chi = {chi[relative.argmax()]:g} {message}", AccuracyWarning, stacklevel=4)
        return value, errors.reshape(len(chi), -1).max(axis=1)


def _require_few(count: int) -> None:
    if count > MOST_PATCHES:
        raise InputError(
            f"for chi other than 0 a body may have at most {MOST_PATCHES:,} faces; got {count:,}: coarsen it"
        )


def _extrapolated(levels: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The error falls as level^-2, then level^-3. Fits without the finest level, or a term, show what remains."""

    def fit(part: slice) -> np.ndarray:
        terms = levels[part, None] ** -np.array([0.0, 2, 3])[: len(levels[part])]
        return np.tensordot(np.linalg.inv(terms)[0], values[part], 1)

    best = fit(slice(-3, None))
    rivals = [fit(slice(-4, -1)), fit(slice(-min(2, len(levels) - 1), None))]
    return best, np.max([np.abs(rival - best) for rival in rivals], axis=0)


_refinements: WeakKeyDictionary[Body, dict[str, Refinement]] = WeakKeyDictionary()


def _refinement(body: Body, engine: Backend) -> Refinement:
    kept = _refinements.setdefault(body, {})
    if engine.name not in kept:
        kept[engine.name] = Refinement(body)
    return kept[engine.name]


def _axes(body: Body) -> np.ndarray:
    """The axes, as columns, along which the panels are laid out."""
    return body.orientation if isinstance(body, Cylinder) else np.eye(3)


def mean_tensors(
    body: Body, chi: np.ndarray, tol: float | None, engine: Backend, uniform: Callable[[], Anchor]
) -> tuple[np.ndarray, np.ndarray]:
    refinement, axes = _refinement(body, engine), _axes(body)
    anchor = refinement.anchor(None, uniform)
    return refinement.limit(body, lambda poles, at: axes @ poles.mean_tensor(at) @ axes.T, chi, anchor, tol, engine)


def section_factors(
    body: Body, normal: np.ndarray, chi: np.ndarray, tol: float | None, engine: Backend, uniform: Callable[[], Anchor]
) -> tuple[np.ndarray, np.ndarray]:
    def measure(poles: Poles, at: np.ndarray) -> np.ndarray:
        return poles.section_factor(body.local_centroid, normal @ _axes(body), at, body.snap)

    refinement = _refinement(body, engine)
    return refinement.limit(body, measure, chi, refinement.anchor(normal, uniform), tol, engine)
