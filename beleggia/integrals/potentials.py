"""The integral of potentials over edges or patches, with its error. Every such integral goes through `integrate`.

    result[owner] = Σ over that owner's domains of ∫ weights(u) · potentials(x(u)) du

The potentials are continuous, so the domains may lie on the sources or touch them. The error has three parts: that of
the quadrature, that of the multipole sum if it gives the potentials, and round-off. Only the first is measured. The
other two are known at a point, and are carried to the integral by each domain's gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..numerics.adaptive import AdaptiveQuadrature
from ..numerics.estimate import Estimate
from ..operators.choice import multipole_pays
from ..operators.source_field import SourceField
from ..tools.arrays import length

# Turns the potentials at some nodes, (domains, nodes, width), into the integrand there, (domains, nodes, components).
Weighting = Callable[[np.ndarray], np.ndarray]

# The multipole sum is not used for less than this error, which is close to its own round-off.
LEAST_MULTIPOLE_ERROR = 1e-12


def unweighted(potentials: np.ndarray) -> np.ndarray:
    return potentials


@dataclass(frozen=True)
class Domains:
    """Curves or patches, each the image of a unit interval or square.

    `nodes(domains (n,), *parameters (n, nodes))` gives their points (n, nodes, 3) and the weighting there.
    """

    nodes: Callable[..., tuple[np.ndarray, Weighting]]
    dimensions: int
    owners: np.ndarray  # the integral that each counts toward
    gains: np.ndarray  # how much each one's integral changes for a unit error in the potentials
    matrices: np.ndarray | None = None  # (domains, components, width): constant weights, applied after the quadrature

    def __len__(self) -> int:
        return len(self.owners)

    def selected(self, domains: np.ndarray, owners: np.ndarray, levers: np.ndarray | None = None) -> "Domains":
        """Return some of the domains, of which one may come several times, with new owners.

        `levers` has a factor on the gains for each new owner.
        """
        return replace(
            self,
            nodes=lambda chosen, *parameters: self.nodes(domains[chosen], *parameters),
            owners=owners,
            gains=self.gains[domains] * (1 if levers is None else levers[owners]),
            matrices=None if self.matrices is None else self.matrices[domains],
        )


class Segments(NamedTuple):
    """Straight pieces, each with the matrix (components, width) that weights the mean of the potentials along it."""

    start: np.ndarray
    end: np.ndarray
    matrices: np.ndarray

    def as_domains(self, owners: np.ndarray | None = None) -> Domains:
        sides = self.end - self.start

        def nodes(segments: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, Weighting]:
            return self.start[segments, None] + along[..., None] * sides[segments, None], unweighted

        owners = np.zeros(len(sides), int) if owners is None else owners
        return Domains(nodes, 1, owners, length(self.matrices).max(axis=1), self.matrices)


class Potentials(NamedTuple):
    """`at(domains (n,), points (n, nodes, 3))` gives (n, nodes, width). Each error is one number, or one a domain."""

    at: Callable[[np.ndarray, np.ndarray], np.ndarray]
    rounding: Any
    multipole_error: Any = 0.0

    @classmethod
    def of_field(cls, field: SourceField, allowed_error: float, rounding: float) -> "Potentials":
        """Take the potentials from the direct sum, unless the multipole sum pays for the field's expected targets."""
        sets = [distribution.sources for distribution in field.distributions]
        use_multipole = allowed_error > LEAST_MULTIPOLE_ERROR and any(
            multipole_pays(sources.costs.sum(), len(sources), field.expected_targets, field.quantity, field.tol)
            for sources in sets
        )

        def at(_domains: np.ndarray, points: np.ndarray) -> np.ndarray:
            listed = points.reshape(-1, 3)
            values = field.at(listed, allowed_error) if use_multipole else field.exactly_at(listed)
            return values.T.reshape(*points.shape[:-1], -1)

        return cls(at, rounding, allowed_error if use_multipole else 0.0)


class Rule(NamedTuple):
    """The quadrature rule, and how its errors are counted. The defaults count each in full; see calibration.py."""

    # The order of the Gauss rule. Seven is the usual compromise between smooth stretches and singular ends.
    order: int = 7
    # Whether the nodes crowd toward the boundary, where potentials go as x ln x.
    graded: np.ndarray | bool = True
    # Kronrod's sum is taken to be this many times more accurate than its difference from Gauss's, so that difference
    # is divided by it. It is one number, or one for each integral.
    kronrod_discount: np.ndarray | float = 1.0
    # The multipole sum's errors at the nodes have either sign. Their mean is taken to be this share of the largest.
    mean_multipole_error_share: float = 1.0

    def node_count(self, dimensions: int = 1) -> int:
        """Return the number of nodes on one domain, before any refinement."""
        return (2 * self.order + 1) ** dimensions


def integrate(domains: Domains, potentials: Potentials, allowed_error: Any, rule: Rule, count: int = 1) -> Estimate:
    """Return the `count` integrals as rows, each refined toward its `allowed_error`.

    The caller must look at the errors: they are larger if round-off or the limit on pieces ended the refinement.
    """
    rounding = potentials.rounding * domains.gains
    multipole_errors = rule.mean_multipole_error_share * potentials.multipole_error * domains.gains
    multipole_error = np.bincount(domains.owners, multipole_errors, count)

    def integrand(chosen: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        points, weighting = domains.nodes(chosen, *parameters)
        return weighting(potentials.at(chosen, points))

    def apply_matrices(chosen: np.ndarray, means: np.ndarray) -> np.ndarray:
        return means if domains.matrices is None else means @ domains.matrices[chosen].swapaxes(1, 2)

    quadrature = AdaptiveQuadrature(
        integrand,
        noise=rounding + multipole_errors,
        owners=domains.owners,
        combine=apply_matrices,
        order=rule.order,
        dimensions=domains.dimensions,
        graded=rule.graded,
    )
    left_for_quadrature = np.maximum(allowed_error - multipole_error, 0)
    sums = quadrature.integrate(rule.kronrod_discount * left_for_quadrature, count)
    error = sums.error / rule.kronrod_discount + multipole_error
    return Estimate(sums.value, error, np.bincount(domains.owners, rounding, count))
