"""Adaptive Gauss-Kronrod quadrature over many unit intervals or unit squares at once.

Each interval or square is a *domain*, and counts toward one of several integrals, its *owner*. A domain starts as one
*piece*. In every round the pieces that hold most of an owner's error are halved, and the integrand is called once for
all the new ones. A piece's error is the difference between Kronrod's rule and the Gauss rule within it. That
is an estimate and no strict bound, and over very many domains the errors are even added as partly random ones.

No node lies on the boundary of a piece, so an integrand may be singular or undefined there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ..tools.arrays import chunks, group_sums
from ..tools.errors import InputError
from ..tools.tolerances import TIGHTEST_FIELD_TOL
from .estimate import Estimate
from .quadrature import kronrod

# After this many halvings a piece is narrower than the spacing of float64.
MOST_HALVINGS = 60
# An integral may have this many pieces, by its dimensions. Beyond them, round-off is being chased.
MOST_PIECES = {1: 2**13, 2: 2**15}
# It may have this many more for each domain, since a true singularity needs a few dozen.
MOST_PIECES_PER_DOMAIN = 64
# With this many domains in one integral, their errors are trusted to have either sign and to offset each other.
MANY_DOMAINS = 2000
# Errors of random sign are then counted to this many standard deviations.
STANDARD_DEVIATIONS = 3
# The integrand gets this many nodes in one call, which bounds its memory to some tens of megabytes.
NODES_AT_ONCE = 2**19


class _Pieces(NamedTuple):
    domain: np.ndarray
    corner: np.ndarray  # (pieces, dimensions): the lowest parameters
    width: np.ndarray  # (pieces, dimensions)
    sums: np.ndarray  # (pieces, components), by Kronrod's rule
    differences: np.ndarray  # (pieces, dimensions, components): from the rule that is Gauss's along that dimension

    def where(self, mask: np.ndarray) -> "_Pieces":
        return _Pieces(*(values[mask] for values in self))


@cache
def _product_rules(order: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes (dimensions, n), and weights (1 + dimensions, n): Kronrod's, then Gauss's along each dimension."""
    nodes, (kronrod_weights, gauss_weights) = kronrod(order)
    rules = [
        reduce(np.kron, [gauss_weights if axis == gauss_axis else kronrod_weights for axis in range(dimensions)])
        for gauss_axis in (None, *range(dimensions))
    ]
    grids = np.meshgrid(*[nodes] * dimensions, indexing="ij")
    return np.reshape(grids, (dimensions, -1)), np.array(rules)


@dataclass(frozen=True)
class AdaptiveQuadrature:
    """A set of integrals, which `integrate` refines.

    `integrand(domain (n,), *parameters (n, nodes))` gives (n, nodes, values).
    `noise` is the uncertainty of each domain's integral, such as round-off. Smaller differences are not refined.
    `owners` has the integral of each domain; by default there is only one.
    `combine(domain, sums (n, rules, values))` may map each domain's sums linearly, which is cheaper than at each node.
    `order` is the number of Gauss nodes along each dimension.
    On a `graded` domain the nodes crowd toward the boundary, which tames an integrand that goes as x ln x there.
    """

    integrand: Callable[..., np.ndarray]
    noise: np.ndarray
    owners: np.ndarray | None = None
    combine: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    order: int = 7
    dimensions: int = 1
    graded: np.ndarray | bool = True

    def integrate(self, allowed_error: Any, count: int = 1) -> Estimate:
        """Return the `count` integrals as rows. Their errors exceed `allowed_error` only if refinement had to stop."""
        owners = np.zeros(len(self.noise), int) if self.owners is None else self.owners
        allowed_error = np.broadcast_to(allowed_error, count)
        domain_counts = np.bincount(owners, minlength=count)
        most_pieces = MOST_PIECES[self.dimensions] + MOST_PIECES_PER_DOMAIN * domain_counts

        shape = len(owners), self.dimensions
        pieces = self._evaluated(np.arange(len(owners)), np.zeros(shape), np.ones(shape))
        totals = np.zeros((count, pieces.sums.shape[1]))
        final_errors = np.zeros(count)
        for halvings in range(MOST_HALVINGS + 1):
            owner = owners[pieces.domain]
            errors_along_axes = np.abs(pieces.differences).max(axis=2)
            piece_errors = errors_along_axes.sum(axis=1)
            errors = _errors_of_owners(pieces, piece_errors, owner, domain_counts)

            may_refine = (np.bincount(owner, minlength=count) < most_pieces) & (halvings < MOST_HALVINGS)
            to_halve = ((errors > allowed_error) & may_refine)[owner]
            to_halve &= piece_errors > self.noise[pieces.domain] * pieces.width.prod(axis=1)
            # The pieces with the smallest errors are left alone, for as long as they add up to half of what is allowed.
            error_with_all_smaller = _cumulative_shares(piece_errors, owner) * errors[owner]
            to_halve &= error_with_all_smaller > allowed_error[owner] / 2

            is_finished = np.bincount(owner, to_halve, count) == 0
            is_final = is_finished[owner]
            totals += group_sums(owner[is_final], pieces.sums[is_final], count)
            final_errors += errors * is_finished
            if is_final.all():
                break
            halves = self._halved(pieces.where(to_halve), errors_along_axes[to_halve].argmax(axis=1))
            unchanged = pieces.where(~is_final & ~to_halve)
            pieces = _Pieces(*map(np.concatenate, zip(unchanged, halves, strict=True)))
        return Estimate(totals, final_errors)

    def _halved(self, parents: _Pieces, axis: np.ndarray) -> _Pieces:
        step = parents.width / 2 * np.eye(self.dimensions)[axis]
        corners = np.stack([parents.corner, parents.corner + step], axis=1).reshape(-1, self.dimensions)
        return self._evaluated(np.repeat(parents.domain, 2), corners, np.repeat(parents.width - step, 2, axis=0))

    def _evaluated(self, domain: np.ndarray, corner: np.ndarray, width: np.ndarray) -> _Pieces:
        """Apply all the rules to the given pieces."""
        nodes, unit_weights = _product_rules(self.order, self.dimensions)
        graded = np.broadcast_to(self.graded, len(self.noise))
        batches = []
        for batch in chunks(len(domain), NODES_AT_ONCE // nodes.shape[1]):
            u = corner[batch].T[:, :, None] + width[batch].T[:, :, None] * nodes[:, None]
            weights = unit_weights * width[batch].prod(axis=1)[:, None, None]
            is_graded = graded[domain[batch], None]
            if is_graded.any():
                # The change of variable u -> 3u² - 2u³, whose slope vanishes at both ends.
                weights *= np.where(is_graded, 6 * u * (1 - u), 1).prod(axis=0)[:, None]
                u = np.where(is_graded, u * u * (3 - 2 * u), u)
            sums = weights @ self.integrand(domain[batch], *u)
            batches.append(self.combine(domain[batch], sums) if self.combine else sums)
        sums = np.concatenate(batches)
        return _Pieces(domain, corner, width, sums[:, 0], sums[:, :1] - sums[:, 1:])


def _errors_of_owners(
    pieces: _Pieces, piece_errors: np.ndarray, owner: np.ndarray, domain_counts: np.ndarray
) -> np.ndarray:
    """Add up the pieces' errors: all as positive, or where they are very many as a bias and a random part."""
    count = len(domain_counts)
    worst_case = np.bincount(owner, piece_errors, count)
    if domain_counts.max() < MANY_DOMAINS:
        return worst_case
    bias = np.abs(group_sums(owner, pieces.differences.sum(axis=1), count)).max(axis=1)
    scatter = STANDARD_DEVIATIONS * np.sqrt(np.bincount(owner, piece_errors**2, count))
    return np.where(domain_counts >= MANY_DOMAINS, np.minimum(worst_case, bias + scatter), worst_case)


def _cumulative_shares(errors: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Return, for each piece, the share of its owner's error that lies in pieces with no larger error."""
    shares = errors / np.maximum(np.bincount(owner, errors), 1e-300)[owner]
    order = np.lexsort((shares, owner))
    running = np.cumsum(shares[order])
    first_of_owner = np.searchsorted(owner[order], owner[order])
    before_owner = (running - shares[order])[first_of_owner]
    result = np.empty(len(shares))
    # The subtraction may lose a tiny share in round-off.
    result[order] = np.maximum(running - before_owner, shares[order])
    return result


def integrate_smooth(function: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, tol: float) -> np.ndarray:
    """Integrate `count` complex functions `function(index (n, 1), u)`, of size about one, for u from 0 to 1.

    A `tol` that is above round-off and cannot be met is refused.
    """

    def integrand(index: np.ndarray, u: np.ndarray) -> np.ndarray:
        return function(index[:, None], u)[..., None].view(float)

    if not count:
        return np.zeros(0, complex)
    round_off = np.full(count, 1e-16)
    parts = AdaptiveQuadrature(integrand, round_off, np.arange(count), graded=False).integrate(tol, count)
    if parts.total_error > max(tol, TIGHTEST_FIELD_TOL["float64"]):
        shortfall = np.ceil(parts.total_error / tol)
        raise InputError(f"tol must be about {shortfall:,.0f} times larger for this curved body")
    return parts.value[:, 0] + 1j * parts.value[:, 1]
