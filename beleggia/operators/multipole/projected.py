"""The two-dimensional multipole sum that gives the phase of an electron which travels along z.

Integrated along z, the vector potential of the surface current M × n becomes a logarithmic potential in the plane:

    Σ over the surfaces of (M × n)_z ln |w - w'| dS',        with w = x + iy.

Far from a cluster of radius R about c, ln |w - w'| = Re[ln(w - c) - Σ_n (1/n) ((w' - c) / (w - c))^n]. Close to it, a
projected triangle has a closed form (kernels/projection.h), and a curved body an integral along its axis.
"""

from abc import ABC, abstractmethod
from math import factorial
from typing import Any

import numpy as np

from ... import calibration
from ...backends.formulas import PROJECTED_EXPANSION, PROJECTED_POTENTIAL
from ...backends.layouts import GROUP_SIZE, PROJECTED_TRIANGLE, width_of
from ...backends.protocol import Backend
from ...geometry.frame import EPSILON
from ...sources.curved_surfaces import CurvedSurfaces
from ...sources.flat_faces import FlatFaces
from ...sources.triangle_moments import ChargedTriangles, triangle_moments
from ...tools.arrays import equal_runs, length
from ...tools.progress import Advance, no_progress
from .expansions import NET_CHARGE_ROUNDINGS, SPHERE_NUMBERS
from .interaction_lists import ErrorBudget, interaction_lists
from .tree import TargetTree, Tree, compact_batches

# A planar expansion has one coefficient for each order, so long ones are cheap: this many orders for each digit.
ORDERS_PER_DIGIT = 4
LOWEST_ORDER = 14
HIGHEST_ORDER = 36
# A triangle's closed form costs as much as a whole expansion, so small leaves are fastest. The leaves grow once the
# tree would have more than this many, since building it would then take longer than using it.
SMALL_LEAF = 2
LARGE_LEAF = 8
MOST_SMALL_LEAVES = 2**14
# A triangle seen edge on has a side or a height of nothing. It is given this share of its base, which round-off hides.
LEAST_SHARE_OF_BASE = 1e-17


class ProjectedSum(ABC):
    """The tree and the expansions of some projected items, each within one of the `circles`, (items, 4) with z = 0."""

    def __init__(self, circles: np.ndarray, charges: np.ndarray, leaf_size: int, backend: Backend, tol: float) -> None:
        self.backend = backend
        self.order = int(np.clip(-ORDERS_PER_DIGIT * np.log10(tol), LOWEST_ORDER, HIGHEST_ORDER))
        self.tree = Tree.of_spheres(circles, leaf_size, backend)
        self.cluster_charges = self.tree.totals(charges)
        moments = self._upward_pass(self._leaf_moments())
        # The coefficient of (R / (w - c))^n is -(n - 1)! times the moment.
        factors = [1, *(-float(factorial(n)) for n in range(self.order))]
        coefficients = np.ascontiguousarray(moments.T * factors)
        self._table = backend.upload(np.hstack([self.tree.spheres, coefficients.view(float)]).ravel())

    @property
    def total_charge(self) -> float:
        """The sum of all charges, each taken as positive."""
        return float(self.cluster_charges[1])

    @abstractmethod
    def _leaf_moments(self) -> np.ndarray:
        """Return the sums of charge × ((w - c) / R)^n / n! over each leaf, (leaves, order + 1)."""

    @abstractmethod
    def _direct_pairs(self, targets: TargetTree, pairs: np.ndarray, points: Any, allowed_error: float) -> np.ndarray:
        """Return the sum over the pairs of leaves that are too close for an expansion. `points` is on the device."""

    def _upward_pass(self, leaf_moments: np.ndarray) -> np.ndarray:
        """Return the moments (order + 1, clusters). Shifting them is a product with the series of exp(shift)."""
        tree = self.tree
        moments = np.zeros((self.order + 1, len(tree.spheres)), complex)
        moments[:, tree.leaves :] = leaf_moments.T
        centres = tree.spheres[:, 0] + 1j * tree.spheres[:, 1]
        radii = tree.spheres[:, 3]
        for children in reversed(list(tree.levels())):
            parents = children // 2
            shift = (centres[children] - centres[parents]) / radii[parents]
            term = moments[:, children] * (radii[children] / radii[parents]) ** np.arange(self.order + 1)[:, None]
            shifted = term.copy()
            for power in range(1, self.order + 1):
                term = term[:-1] * (shift / power)
                shifted[power:] += term
            for is_chosen in (children % 2 == 0, children % 2 == 1):
                moments[:, parents[is_chosen]] += shifted[:, is_chosen]
        # Far away, a net charge that is only round-off would outweigh the dipole.
        moments[0] *= np.abs(moments[0]) > NET_CHARGE_ROUNDINGS * EPSILON * self.cluster_charges
        return moments

    def at(self, points: np.ndarray, allowed_error: float, advance: Advance = no_progress) -> np.ndarray:
        """Return the potential at points (n, 3) with z = 0."""
        values = np.empty(len(points))

        def fill(indices: np.ndarray) -> None:
            values[indices] = self._at_batch(TargetTree(points[indices], self.backend), allowed_error)

        self.backend.map(fill, compact_batches(points, self.backend), advance)
        return values

    def _at_batch(self, targets: TargetTree, allowed_error: float) -> np.ndarray:
        backend = self.backend
        budget = ErrorBudget(calibration.PAIR_ERROR_SHARE * allowed_error, self.order, derivatives=0, decay=0)
        lists = interaction_lists(
            backend, targets.tree, targets.points, self.tree, self.cluster_charges, budget, local_clusters=0
        )
        points = backend.upload(targets.points)
        on_device = backend.xp.zeros((1, len(points)))
        if len(lists.multipole_to_points):
            leaves, sources, orders = lists.multipole_to_points.T
            starts = sources * (SPHERE_NUMBERS + 2 * (self.order + 1))
            # The range of an expansion is its start, and its start plus its order.
            ranges = np.column_stack([starts, starts + orders])
            backend.add_listed(PROJECTED_EXPANSION, self._table, targets.lists(leaves), ranges, points, on_device)
        values = backend.download(on_device)
        if len(lists.direct):
            values += self._direct_pairs(targets, lists.direct, points, allowed_error)
        return targets.in_given_order(values)[0]


class ProjectedFaces(ProjectedSum):
    """An item is one triangle of a flat face."""

    def __init__(self, faces: FlatFaces, jumps: np.ndarray, backend: Backend, tol: float) -> None:
        facets = faces.facets
        charges = np.cross(jumps[facets.labels], facets.area_vectors)[:, 2]
        self._charged = ChargedTriangles(facets.points * [1, 1, 0], facets.triangles, charges[:, None])
        corners = self._charged.points[facets.triangles]
        centres = (corners.min(axis=1) + corners.max(axis=1)) / 2
        circles = np.column_stack([centres, length(corners - centres[:, None]).max(axis=1)])
        leaf_size = SMALL_LEAF if len(circles) < SMALL_LEAF * MOST_SMALL_LEAVES else LARGE_LEAF
        super().__init__(circles, np.abs(charges), leaf_size, backend, tol)
        corners = corners[self.tree.sorted_items]
        self._triangles = backend.upload(
            _triangle_rows(corners[..., 0] + 1j * corners[..., 1], charges[self.tree.sorted_items])
        )

    def _leaf_moments(self) -> np.ndarray:
        moments = triangle_moments(self.backend, self._charged, self.tree.leaf_clusters, self.order, planar=True)
        return self.backend.download(moments)[:, 0].view(complex)

    def _direct_pairs(self, targets: TargetTree, pairs: np.ndarray, points: Any, allowed_error: float) -> np.ndarray:
        source_leaves = pairs[:, 1:] - self.tree.leaves
        ranges = width_of(PROJECTED_TRIANGLE) * self.tree.leaf_starts[source_leaves + np.array([0, 1])]
        values = self.backend.xp.zeros((1, len(points)))
        self.backend.add_listed(
            PROJECTED_POTENTIAL, self._triangles, targets.lists(pairs[:, 0]), ranges, points, values
        )
        return self.backend.download(values)


def _triangle_rows(corners: np.ndarray, charges: np.ndarray) -> np.ndarray:
    """Return the rows of kernels/projection.h. Each triangle is seen from the corner that faces its longest side."""
    opposite_sides = np.abs(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1))
    apex, a, c = np.take_along_axis(corners, (opposite_sides.argmax(axis=1)[:, None] + [0, 1, 2]) % 3, axis=1).T
    base = np.where(a == c, 1e-100, c - a)
    least_side = LEAST_SHARE_OF_BASE * base
    to_a = np.where(np.abs(a - apex) < np.abs(least_side), -least_side, a - apex)
    to_c = np.where(np.abs(c - apex) < np.abs(least_side), least_side, c - apex)
    rows = np.zeros(len(corners), PROJECTED_TRIANGLE)
    rows["corner"] = apex
    rows["to_a"] = to_a
    rows["to_c"] = to_c
    rows["over_a"] = 1 / to_a
    rows["over_c"] = 1 / to_c
    rows["over_base"] = 1 / base
    rows["charge"] = charges
    rows["base"] = np.abs(base)
    rows["height"] = np.maximum(np.abs((to_a / base).imag), LEAST_SHARE_OF_BASE) * np.abs(base)
    return rows.view(float)


class ProjectedCurvedBodies(ProjectedSum):
    """By Stokes' theorem, a body gives the imaginary part of (M_x + i M_y) ∫ dV' / (w - w').

    Expanding 1 / (w - w') shows that this is the potential of charges whose moment of order n is

        i (M_x + i M_y) / R × ∫ ((w' - c) / R)^(n - 1) / (n - 1)! dV'.
    """

    def __init__(self, surfaces: CurvedSurfaces, M: np.ndarray, backend: Backend, tol: float) -> None:
        self._surfaces = surfaces
        # A shape integrates in its own units, and a volume over a length takes the square of that unit.
        self._factors = (M[:, 0] + 1j * M[:, 1]) * surfaces.units**2
        charges = np.abs(self._factors) * surfaces.per_item(lambda shape: shape.volume / shape.radius)
        super().__init__(surfaces.spheres * [1, 1, 0, 1], charges, 1, backend, tol)

    def _leaf_moments(self) -> np.ndarray:
        surfaces = self._surfaces
        moments = np.zeros((self.tree.leaves, self.order + 1), complex)
        for shape, items in surfaces.by_shape(np.arange(len(surfaces))):
            lower_powers = shape.power_integrals([1, 1j, 0] @ surfaces.axes[items], self.order - 1)
            factors = 1j * self._factors[items, None] / shape.radius
            moments[self.tree.leaf_of_item[items], 1:] = factors * lower_powers
        return moments

    def _direct_pairs(self, targets: TargetTree, pairs: np.ndarray, points: Any, allowed_error: float) -> np.ndarray:
        surfaces = self._surfaces
        values = np.zeros(len(targets.points))
        pairs = pairs[np.argsort(pairs[:, 1])]
        for run in equal_runs(pairs[:, 1]):
            item = self.tree.sorted_items[self.tree.leaf_starts[pairs[run.start, 1] - self.tree.leaves]]
            first_points = targets.tree.leaf_starts[pairs[run, :1] - targets.tree.leaves]
            indices = (first_points + np.arange(GROUP_SIZE)).ravel()
            offsets = (targets.points[indices] - surfaces.centres[item]) @ [1, 1j, 0] / surfaces.units[item]
            factor = self._factors[item]
            integrals = surfaces.shapes[item].shadow_field(offsets, surfaces.axes[item], allowed_error / abs(factor))
            values[indices] += (factor * integrals).imag
        return values
