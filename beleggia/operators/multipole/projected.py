"""The logarithmic potential of poles that are projected along z, by a tree of series in w = x + iy."""

from abc import ABC, abstractmethod
from math import factorial
from typing import Any

import numpy as np

from ...backends.formulas import PLANAR_MOMENTS, PROJECTED_EXPANSION, PROJECTED_POTENTIAL
from ...backends.layouts import GROUP_SIZE, PROJECTED_TRIANGLE, width_of
from ...backends.protocol import Backend
from ...sources.curved_surfaces import CurvedPoles
from ...sources.flat_faces import FlatPoles, triangle_moments
from ...tools.arrays import equal_runs, length
from ...tools.progress import Advance, no_progress
from .multipole_sum import PAIR_SHARE, in_pieces
from .tree import Targets, Tree


class Shadows(ABC):
    """Sums, over the surfaces, (M × n)_z times the logarithm of the distance within the plane."""

    def __init__(self, circles: np.ndarray, charges: np.ndarray, leaf: int, engine: Backend, tol: float) -> None:
        self.engine, self.order = engine, int(np.clip(-4 * np.log10(tol), 14, 36))
        self.tree = tree = Tree.of(circles, leaf, engine)
        self.strengths = tree.totals(charges)
        # The means of ((w - centre) / radius)^n / n!, times the charges.
        moments = np.zeros((self.order + 1, len(tree.spheres)), complex)
        moments[:, tree.leaves :] = self._leaf_moments().T
        centres, radii = tree.spheres[:, 0] + 1j * tree.spheres[:, 1], tree.spheres[:, 3]
        for nodes in reversed(list(tree.levels())):
            term = moments[:, nodes] * (radii[nodes] / radii[nodes // 2]) ** np.arange(self.order + 1)[:, None]
            shifted, step = term.copy(), (centres[nodes] - centres[nodes // 2]) / radii[nodes // 2]
            for power in range(1, self.order + 1):
                term = term[:-1] * (step / power)
                shifted[power:] += term
            for child in (0, 1):
                moments[:, nodes[nodes % 2 == child] // 2] += shifted[:, nodes % 2 == child]
        moments[0] *= np.abs(moments[0]) > 4e-15 * self.strengths
        factors = np.ascontiguousarray(moments.T * [1, *(-float(factorial(n)) for n in range(self.order))])
        self.series = engine.upload(np.hstack([tree.spheres, factors.view(float)]).ravel())

    @abstractmethod
    def _leaf_moments(self) -> np.ndarray: ...

    @abstractmethod
    def _near(self, targets: Targets, near: np.ndarray, points: Any, out: Any, allowed: float) -> np.ndarray | float:
        """Adds the leaves that are close to `out` on the device, or returns their sum."""

    def __call__(self, points: np.ndarray, allowed: float, advance: Advance = no_progress) -> np.ndarray:
        """At points (n, 3) with z = 0."""
        return in_pieces(lambda targets: self._at(targets, allowed), points, 1, self.engine, advance)[0]

    def _at(self, targets: Targets, allowed: float) -> np.ndarray:
        engine, ours = self.engine, (targets.tree.spheres, targets.tree.bounds[:-1], targets.points)
        accuracy = PAIR_SHARE * allowed, self.order, 0, 0
        _, beside, near = engine.loops.pair_nodes(*ours, self.tree.spheres, self.strengths, *accuracy, 0)
        points, out = engine.upload(targets.points), engine.xp.zeros((1, len(targets.points)))
        if len(beside):
            first = beside[:, 1] * (2 * self.order + 6)
            ranges = np.column_stack([first, first + beside[:, 2]])
            engine.add_listed(PROJECTED_EXPANSION, self.series, targets.lists(beside), ranges, points, out)
        close = self._near(targets, near, points, out, allowed) if len(near) else 0.0
        return engine.download(out) + close


class FlatShadows(Shadows):
    def __init__(self, poles: FlatPoles, engine: Backend, tol: float) -> None:
        self.charges = np.cross(poles.triangle_jumps, poles.area_vectors)[:, 2]  # type: ignore[arg-type]
        self.points, self.triangles = poles.mesh.points * [1, 1, 0], poles.mesh.triangles
        corners = self.points[self.triangles]
        centres = (corners.min(axis=1) + corners.max(axis=1)) / 2
        circles = np.column_stack([centres, length(corners - centres[:, None]).max(axis=1)])
        super().__init__(circles, np.abs(self.charges), 2 if len(circles) < 2**15 else 8, engine, tol)
        corners = corners[self.tree.order]
        self.rows = engine.upload(_rows(corners[..., 0] + 1j * corners[..., 1], self.charges[self.tree.order]))

    def _leaf_moments(self) -> np.ndarray:
        tree, surface = self.tree, (self.points, self.triangles, self.charges[:, None])
        groups = tree.order, tree.bounds, tree.spheres[tree.leaves :]
        return self.engine.download(triangle_moments(self.engine, PLANAR_MOMENTS, surface, groups, self.order))[
            :, 0
        ].view(complex)

    def _near(self, targets: Targets, near: np.ndarray, points: Any, out: Any, allowed: float) -> float:
        ranges = width_of(PROJECTED_TRIANGLE) * self.tree.bounds[near[:, 1:] - self.tree.leaves + [0, 1]]
        self.engine.add_listed(PROJECTED_POTENTIAL, self.rows, targets.lists(near), ranges, points, out)
        return 0.0


def _rows(corners: np.ndarray, charges: np.ndarray) -> np.ndarray:
    """Of kernels/projection.h. A side or a height of nothing is given a length that round-off would hide."""
    facing = np.abs(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1)).argmax(axis=1)
    corner, a, c = np.take_along_axis(corners, (facing[:, None] + [0, 1, 2]) % 3, axis=1).T
    base, rows = np.where(a == c, 1e-100, c - a), np.zeros(len(corners), PROJECTED_TRIANGLE)
    to_a, to_c = (
        np.where(np.abs(side) < 1e-17 * np.abs(base), least * base, side)
        for side, least in ((a - corner, -1e-17), (c - corner, 1e-17))
    )
    rows["corner"], rows["to_a"], rows["to_c"], rows["charge"], rows["base"] = corner, to_a, to_c, charges, np.abs(base)
    rows["over_a"], rows["over_c"], rows["over_base"] = 1 / to_a, 1 / to_c, 1 / base
    rows["height"] = np.maximum(np.abs((to_a / base).imag), 1e-17) * np.abs(base)
    return rows.view(float)


class CurvedShadows(Shadows):
    """By Stokes' theorem a body gives the imaginary part of (M_x + i M_y) times the volume integral of 1 / (w - w')."""

    def __init__(self, poles: CurvedPoles, engine: Backend, tol: float) -> None:
        assert poles.M is not None
        self.poles, self.across = poles, poles.M[:, 0] + 1j * poles.M[:, 1]
        charges = np.abs(self.across) * poles.units**2 * poles.each(lambda shape: shape.volume / shape.radius)
        super().__init__(poles.spheres * [1, 1, 0, 1], charges, 1, engine, tol)

    def _leaf_moments(self) -> np.ndarray:
        poles, moments = self.poles, np.zeros((self.tree.leaves, self.order + 1), complex)
        for shape, items in poles.alike(np.arange(len(poles))):
            factors = 1j * self.across[items] * poles.units[items] ** 2 / shape.radius
            powers = shape.power_integrals([1, 1j, 0] @ poles.axes[items], self.order - 1)
            moments[self.tree.leaf_of[items], 1:] = factors[:, None] * powers
        return moments

    def _near(self, targets: Targets, near: np.ndarray, points: Any, out: Any, allowed: float) -> np.ndarray:
        poles, near, total = self.poles, near[np.argsort(near[:, 1])], np.zeros(len(targets.points))
        for run in equal_runs(near[:, 1]):
            item = self.tree.order[self.tree.bounds[near[run.start, 1] - self.tree.leaves]]
            own = (targets.tree.bounds[near[run, :1] - targets.tree.leaves] + np.arange(GROUP_SIZE)).ravel()
            offsets, factor = (
                (targets.points[own] - poles.centres[item]) @ [1, 1j, 0],
                self.across[item] * poles.units[item] ** 2,
            )
            total[own] += (
                factor
                * poles.shapes[item].shadow_field(offsets / poles.units[item], poles.axes[item], allowed / abs(factor))
            ).imag
        return total
