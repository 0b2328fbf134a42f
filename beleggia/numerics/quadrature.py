"""Gauss rules on the unit interval, on triangles and in cylinders, and interpolation on their nodes.

A rule is a pair of nodes and weights. The weights sum to 1, so that `weights @ f(nodes)` is the mean of f. The *order*
of a Gauss rule is its number of nodes; it is exact for polynomials of a degree below twice that. Cached rules are
shared among their callers, who must not change them.
"""

from functools import cache

import numpy as np

from ..tools.caching import cached_in_bytes

# The accuracy of a cubature over a body for a distant field. Its error is this times a small power of its order.
CUBATURE_ACCURACY = 1e-13


@cache
def gauss(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of the Gauss-Legendre rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def kronrod(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 2 × order + 1 nodes on [0, 1], and two rows of weights: Kronrod's, and those of the Gauss rule within it.

    Every second node is one of the Gauss rule's. Kronrod's rule is exact up to the degree 3 × order + 1.
    """
    gauss_nodes, gauss_weights = gauss(order)
    nodes = np.sort(np.concatenate([_kronrod_added_nodes(order), gauss_nodes]))
    weights = np.zeros((2, len(nodes)))
    # The weights must give each Legendre polynomial its mean, which is 1 for the first and 0 for all others.
    legendre_values = np.polynomial.legendre.legvander(2 * nodes - 1, 2 * order)
    weights[0] = np.linalg.solve(legendre_values.T, np.eye(len(nodes))[0])
    weights[1, 1::2] = gauss_weights
    return nodes, weights


def _kronrod_added_nodes(order: int) -> np.ndarray:
    """Return the roots of the polynomial of degree order + 1 that is orthogonal to all lower ones under P_order."""
    legendre = np.polynomial.legendre
    x, weights = legendre.leggauss(2 * order + 2)
    values = legendre.legvander(x, order + 1)
    # Entry (j, k) is the integral of P_j P_order P_k.
    products = values[:, :-1].T * (weights * values[:, order]) @ values
    lower_coefficients = np.linalg.solve(products[:, :-1], -products[:, -1])
    roots = legendre.legroots(np.append(lower_coefficients, 1)).real
    return (roots + 1) / 2


@cached_in_bytes
def triangle_rule(radial: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    """Return barycentric nodes (n, 3) and their weights.

    They lie on `across` rays from the first corner to the opposite side, with `radial` nodes on each.
    """
    radii, radial_weights = _radial_rule(radial)
    along_side, side_weights = gauss(across)
    r = np.repeat(radii, across)
    s = np.tile(along_side, radial)
    nodes = np.stack([1 - r, r * (1 - s), r * s], axis=1)
    return nodes, np.outer(radial_weights, side_weights).ravel()


def _radial_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss-Jacobi rule for the weight 2 r on [0, 1].

    It comes from the eigenvectors of the polynomials' recurrence (Golub and Welsch, Math. Comp. 23, 1969), because
    scipy.special is slow to import.
    """
    n = np.arange(order)
    diagonal = 1 / ((2 * n + 1.0) * (2 * n + 3))
    below_diagonal = np.sqrt(n[1:] * (n[1:] + 1.0)) / (2 * n[1:] + 1)
    roots, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below_diagonal, -1))
    return (roots + 1) / 2, vectors[0] ** 2


def tensor_nodes(axes: list[np.ndarray]) -> np.ndarray:
    """Return every combination of three axes' values, as (nx, ny, nz, 3)."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def disc_stack(across: int, along: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes (n, 3) and weights in the cylinder of radius 1 and |z| < 1.

    The rule is exact for polynomials of a degree below `across` in x and y together, and below `along` in z.
    """
    # The mean round a ring is a polynomial in the squared radius, of half the degree.
    squared_radii, ring_weights = gauss(across // 4 + 1)
    angles = 2 * np.pi * np.arange(across) / across
    heights, height_weights = gauss(along // 2 + 1)
    squared_radius, angle, height = tensor_nodes([squared_radii, angles, heights]).reshape(-1, 3).T
    radius = np.sqrt(squared_radius)
    nodes = np.stack([radius * np.cos(angle), radius * np.sin(angle), 2 * height - 1], axis=1)
    weights = np.einsum("i,j,k->ijk", ring_weights, np.full(across, 1 / across), height_weights)
    return nodes, weights.ravel()


@cache
def lagrange_series(order: int) -> np.ndarray:
    """Return the matrix that takes values on the Gauss nodes to the Legendre series through them.

    Column k thus holds the series of the Lagrange polynomial that is 1 on node k and 0 on the others.
    """
    nodes, weights = gauss(order)
    legendre_values = np.polynomial.legendre.legvander(2 * nodes - 1, order - 1)
    return (2 * np.arange(order)[:, None] + 1) * legendre_values.T * weights


def lagrange_values(x: np.ndarray, order: int) -> np.ndarray:
    """Return the Lagrange polynomials of the Gauss nodes at x, as (..., order). Here the interval is [-1, 1]."""
    return np.ascontiguousarray(np.polynomial.legendre.legvander(x, order - 1)) @ lagrange_series(order)


def interpolation_order(half_width: np.ndarray, distance: float, accuracy: float) -> np.ndarray:
    """Return the nodes needed on intervals to interpolate a function that is analytic within `distance` of them.

    Each further node divides the error by exp(arcsinh(distance / half_width)), the size of Bernstein's ellipse.
    """
    nodes = np.ceil(np.log(1 / accuracy) / np.arcsinh(distance / half_width))
    return np.maximum(nodes, 1).astype(int)
