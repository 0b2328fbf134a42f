"""Adaptive Gauss-Kronrod quadrature over many intervals or squares at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ..tools.arrays import chunks, group_sums
from .quadrature import kronrod

MOST_HALVINGS = 60
# True features need a few cells each. Far more than that means that round-off is being chased.
MOST_CELLS, MOST_CELLS_PER_DOMAIN = {1: 2**13, 2: 2**15}, 64
# With this many domains in one sum, errors of either sign are trusted to offset each other.
MANY_DOMAINS = 2000
NODES_AT_ONCE = 2**19


class Cells(NamedTuple):
    domain: np.ndarray
    low: np.ndarray  # (cells, dimensions), like `width`
    width: np.ndarray
    sums: np.ndarray  # (cells, components)
    differences: np.ndarray  # (cells, dimensions, components): from the rule that is Gauss's along that dimension

    def where(self, chosen: np.ndarray) -> "Cells":
        return Cells(*(values[chosen] for values in self))


@cache
def _rule(order: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (dimensions, n), and weights (1 + dimensions, n): Kronrod's, then Gauss's along each dimension."""
    nodes, (fine, rough) = kronrod(order)
    rows = [[rough if axis == own else fine for axis in range(dimensions)] for own in range(-1, dimensions)]
    grids = np.meshgrid(*[nodes] * dimensions, indexing="ij")
    return np.reshape(grids, (dimensions, -1)), np.array([reduce(np.kron, row) for row in rows])


@dataclass(frozen=True)
class Integrals:
    """Integrals over unit intervals or squares, the domains, each of which counts toward the sum of its owner.

    `integrand(domain (n,), *parameters (n, nodes))` gives (n, nodes, values).
    `combine(domain, sums (n, rules, values))` may then map each domain's sums linearly.
    `noise` is each domain's round-off, below which nothing is refined.
    On a `graded` domain a cubic change of variable tames the integrand's x ln x at the boundary.
    """

    integrand: Callable[..., np.ndarray]
    noise: np.ndarray
    owners: np.ndarray | None = None
    combine: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    order: int = 7
    dimensions: int = 1
    graded: np.ndarray | bool = True

    def _cells(self, domain: np.ndarray, low: np.ndarray, width: np.ndarray) -> Cells:
        nodes, weights = _rule(self.order, self.dimensions)
        graded, parts = np.broadcast_to(self.graded, len(self.noise)), []
        for part in chunks(len(domain), NODES_AT_ONCE // nodes.shape[1]):
            own = domain[part]
            u = low[part].T[:, :, None] + width[part].T[:, :, None] * nodes[:, None]
            rules = weights * width[part].prod(axis=1)[:, None, None]
            if (mapped := graded[own, None]).any():
                rules *= np.where(mapped, 6 * u * (1 - u), 1).prod(axis=0)[:, None]
                u = np.where(mapped, u * u * (3 - 2 * u), u)
            sums = rules @ self.integrand(own, *u)
            parts.append(self.combine(own, sums) if self.combine else sums)
        sums = np.concatenate(parts)
        return Cells(domain, low, width, sums[:, 0], sums[:, :1] - sums[:, 1:])

    def to(self, tol: Any, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each of `count` owners' sum, and a bound on its error, which is refined toward `tol`.

        The error given is that of the Gauss rule, and the sum is Kronrod's, which is ten or more times better.
        """
        owners = np.zeros(len(self.noise), int) if self.owners is None else self.owners
        tol, domains = np.broadcast_to(tol, count), np.bincount(owners, minlength=count)
        shape = len(owners), self.dimensions
        cells = self._cells(np.arange(len(owners)), np.zeros(shape), np.ones(shape))
        totals, errors = np.zeros((count, cells.sums.shape[1])), np.bincount(owners, self.noise, count)
        for halvings in range(MOST_HALVINGS + 1):
            owner, along = owners[cells.domain], np.abs(cells.differences).max(axis=2)
            sizes = along.sum(axis=1)
            error = whole = np.bincount(owner, sizes, count)
            if domains.max() >= MANY_DOMAINS:
                offset = np.abs(group_sums(owner, cells.differences.sum(axis=1), count)).max(axis=1)
                offset += 3 * np.sqrt(np.bincount(owner, sizes**2, count))
                error = np.where(domains >= MANY_DOMAINS, np.minimum(error, offset), error)
            has_room = (
                np.bincount(owner, minlength=count) < MOST_CELLS[self.dimensions] + MOST_CELLS_PER_DOMAIN * domains
            )
            split = ((error > tol) & has_room & (halvings < MOST_HALVINGS))[owner]
            split &= sizes > self.noise[cells.domain] * cells.width.prod(axis=1)
            # The smallest errors may make up half of the tolerance; the rest are halved.
            shares = sizes / np.maximum(whole, 1e-300)[owner]
            split &= _running_sums(shares, owner) * error[owner] > tol[owner] / 2
            finished = np.bincount(owner, split, count) == 0
            done = finished[owner]
            totals += group_sums(owner[done], cells.sums[done], count)
            errors += error * finished
            if done.all():
                break
            parents, kept = cells.where(split), cells.where(~done & ~split)
            step = parents.width / 2 * np.eye(self.dimensions)[along[split].argmax(axis=1)]
            low = np.stack([parents.low, parents.low + step], axis=1).reshape(-1, self.dimensions)
            halves = self._cells(np.repeat(parents.domain, 2), low, np.repeat(parents.width - step, 2, axis=0))
            cells = Cells(*map(np.concatenate, zip(kept, halves, strict=True)))
        return totals, errors


def _running_sums(shares: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """For each share, the sum of those of its owner that are no larger."""
    order = np.lexsort((shares, owner))
    running, starts = np.cumsum(shares[order]), np.searchsorted(owner[order], owner[order])
    result = np.empty(len(shares))
    result[order] = np.maximum(running - (running - shares[order])[starts], shares[order])
    return result


def integrate_smooth(function: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, tol: float) -> np.ndarray:
    """The integrals from 0 to 1 of `count` complex functions `function(index (n, 1), u)`, of size about one."""

    def integrand(index: np.ndarray, u: np.ndarray) -> np.ndarray:
        return function(index[:, None], u)[..., None].view(float)

    if not count:
        return np.zeros(0, complex)
    sums = Integrals(integrand, np.full(count, 1e-16), np.arange(count), graded=False).to(tol, count)[0]
    return sums[:, 0] + 1j * sums[:, 1]
