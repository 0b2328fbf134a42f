"""The load on every body from all the others."""

import numpy as np

from ...backends.protocol import Backend
from ...magnets.assembly import Assembly
from ...operators.multipole.expansions import HIGHEST_ORDER, Multipoles, order_for
from ...operators.multipole.tree import Tree
from ...tools.arrays import length
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ...tools.memory import require_memory
from . import far, near
from .near import Load

# Of the largest terms, a result of this size is round-off.
ROUND_OFF = 1e-13


class Loads:
    """In the assembly's local units, and without µ0. `tol` only sets the order of the series."""

    def __init__(self, assembly: Assembly, load: Load, engine: Backend, tol: float) -> None:
        self.assembly, self.load, self.engine, self.share = assembly, load, engine, far.pair_share(tol)
        # Every pair that a series spares is a quadrature, so a high order pays unless the bodies are very many.
        self.order = min(order_for(tol) + (6 if assembly.count <= 20_000 else 0), HIGHEST_ORDER)
        self.charges, self.radii = assembly.totals("charges"), assembly.spheres[:, 3]
        self.domains = list(near.domains_of(assembly, load))

    @cached_property
    def gains(self) -> np.ndarray:
        """How much an error in H changes each body's load."""
        if self.load is Load.FIELD:
            return self.radii**3
        return 4 * np.pi * self.charges * (1 if self.load is Load.FORCE else self.radii)

    @cached_property
    def natural(self) -> np.ndarray:
        """The rough size of the terms of each body's load, from its nearest neighbours."""
        from scipy.spatial import KDTree

        centres, radii = self.assembly.spheres[:, :3], self.radii
        others = KDTree(centres).query(centres, min(self.assembly.count, 4))[1]
        others = np.column_stack([others, np.full(len(radii), self.charges.argmax())])
        distances = np.maximum(length(centres[others] - centres[:, None]), radii[others] + radii[:, None]) + 1e-100
        fields = (self.charges * radii)[others] / distances**3 * (others != np.arange(len(radii))[:, None])
        return self.gains * (fields * (radii[:, None] / distances if self.load is Load.FORCE else 1)).sum(axis=1)

    @cached_property
    def _moments(self) -> np.ndarray:
        require_memory(12.0 * 8 * self.order**2 * self.assembly.count, f"the series of {self.assembly.count:,} bodies")
        return far.body_moments(self.assembly, self.assembly.surfaces, self.engine, self.order)

    @cached_property
    def _outer(self) -> Multipoles:
        tree = Tree.of(self.assembly.spheres, 1, self.engine)
        leaves = np.zeros((tree.leaves, *self._moments.shape[1:]))
        leaves[tree.leaf_of] = self._moments
        return Multipoles(tree, self.engine.upload(leaves), self.charges, self.order, self.engine)

    @cached_property
    def _own_moments(self) -> np.ndarray:
        if self.load is not Load.FIELD:
            return self._moments
        normals = [poles.without_magnetization for poles in self.assembly.surfaces]
        return far.body_moments(self.assembly, normals, self.engine, self.order)

    def __call__(self, allowed: np.ndarray) -> np.ndarray:
        """(bodies, width), each within its own `allowed`."""
        # Two bodies whose spheres meet have no use for series.
        spheres, pair = self.assembly.spheres, np.array([[0, 1], [1, 0]])
        is_close_pair = len(spheres) == 2 and length(spheres[0, :3] - spheres[1, :3]) < self.radii.sum()
        is_close_pair = is_close_pair and self.charges.all()
        loads, close = (np.zeros((2, self.load.width)), pair) if is_close_pair else self._from_afar(allowed)
        if len(close):
            close = close[np.argsort(close[:, 0], kind="stable")]
            bodies, numbers = np.unique(close[:, 0], return_inverse=True)
            loads[bodies] += self._from_neighbours(bodies, (numbers, close[:, 1]), allowed[bodies])
        return loads

    def _from_afar(self, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loads from the pairs that series can serve, and the other pairs as (target, source)."""
        engine, outer, tree = self.engine, self._outer, self._outer.tree
        in_field = float((allowed / np.maximum(self.gains, 1e-300)).min())
        ours, accuracy = (tree.spheres, tree.bounds[:-1], np.zeros((0, 3))), (self.share * in_field, self.order, 1, 2)
        across, _, close = engine.loops.pair_nodes(*ours, tree.spheres, outer.strengths, *accuracy, len(tree.spheres))
        loads = np.zeros((self.assembly.count, self.load.width))
        if len(across):
            # A dipole's force on a dipole is of the third order.
            across[:, 2] = np.maximum(across[:, 2], 3)
            inner = engine.download(outer.seen_from(tree, across)[0].coefficients[tree.leaves :])
            loads += self._from_series(inner[tree.leaf_of, 0])
        return loads, tree.order[tree.bounds[close[close[:, 0] != close[:, 1]] - tree.leaves]]

    def _from_series(self, inner: np.ndarray) -> np.ndarray:
        def sums(forms: tuple[int, ...]) -> np.ndarray:
            return far.sums_over_poles(inner, self._own_moments, self.radii, self.order, forms).reshape(len(inner), -1)

        if self.load in (Load.FIELD, Load.ENERGY):
            return sums(far.VALUE) * (1 if self.load is Load.ENERGY else -1)
        forces, levers = -sums(far.SHIFTS), self.assembly.spheres[:, :3] - self.assembly.centroids
        return forces if self.load is Load.FORCE else np.cross(levers, forces) - sums(far.TURNS)

    def _from_neighbours(
        self, bodies: np.ndarray, pairs: tuple[np.ndarray, np.ndarray], allowed: np.ndarray
    ) -> np.ndarray:
        assembly, count = self.assembly, self.assembly.count
        levers = self.radii[bodies] if self.load is Load.TORQUE else np.ones(len(bodies))
        sizes = levers * sum(np.bincount(domains.bodies, domains.sizes, count)[bodies] for domains in self.domains)
        pointwise = float((allowed / np.maximum(sizes, 1e-300)).min())
        targets = near.targets_of(
            assembly, assembly.surfaces, self.load.quantity, self.engine, bodies, pairs, pointwise
        )
        targets, total = targets._replace(noise=targets.noise * levers), np.zeros((len(bodies), self.load.width))
        for domains in self.domains:
            loads, excess = near.integrated(domains, targets, allowed / 4, self.load.width)
            require_converged(excess)
            total += loads
        return total


def require_converged(excess: float) -> None:
    if excess > 10:
        raise InputError(f"tol must be about {excess:.0g} times larger for these bodies, which touch over a wide area")
