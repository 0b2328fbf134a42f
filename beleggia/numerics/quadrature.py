"""Gauss rules on the unit interval and on triangles."""

from functools import cache

import numpy as np

from ..tools.caching import cached_in_bytes

# The accuracy of a cubature over a body for a distant field. Its error is this times a small power of its order.
CUBATURE_ACCURACY = 1e-13


@cache
def gauss(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def kronrod(order: int) -> tuple[np.ndarray, np.ndarray]:
    """2 × order + 1 nodes on [0, 1], and two rows of weights: Kronrod's, and those of the Gauss rule within it."""
    legendre = np.polynomial.legendre
    x, w = legendre.leggauss(2 * order + 2)
    values = legendre.legvander(x, order + 1)
    # The new nodes are the roots of the polynomial that is orthogonal to all lower ones under the weight P_order.
    products = values[:, :-1].T * (w * values[:, order]) @ values
    added = legendre.legroots(np.append(np.linalg.solve(products[:, :-1], -products[:, -1]), 1)).real
    nodes = np.sort(np.concatenate([(added + 1) / 2, gauss(order)[0]]))
    weights = np.zeros((2, len(nodes)))
    weights[0] = np.linalg.solve(legendre.legvander(2 * nodes - 1, 2 * order).T, np.eye(len(nodes))[0])
    weights[1, 1::2] = gauss(order)[1]
    return nodes, weights


@cached_in_bytes
def triangle_rule(radial: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric nodes, and weights that sum to 1, on rays from the first corner to the opposite side."""
    # Gauss-Jacobi for the weight r, from its recurrence (Golub and Welsch); scipy.special is slow to import.
    n = np.arange(radial)
    coupling = np.sqrt(n[1:] * (n[1:] + 1.0)) / (2 * n[1:] + 1)
    roots, vectors = np.linalg.eigh(np.diag(1 / ((2 * n + 1.0) * (2 * n + 3))) + np.diag(coupling, -1))
    along, side_weights = gauss(across)
    r, s = (grid.ravel() for grid in np.meshgrid((roots + 1) / 2, along, indexing="ij"))
    return np.stack([1 - r, r * (1 - s), r * s], axis=1), np.outer(vectors[0] ** 2, side_weights).ravel()


def tensor_nodes(axes: list[np.ndarray]) -> np.ndarray:
    """Every combination of three axes' values, as (nx, ny, nz, 3)."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def disc_stack(across: int, along: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in the cylinder of radius 1 and |z| < 1, and weights that sum to 1, exact below these degrees."""
    (areas, ring_weights), (heights, level_weights) = gauss(across // 4 + 1), gauss(along // 2 + 1)
    area, angle, height = tensor_nodes([areas, 2 * np.pi * np.arange(across) / across, heights]).reshape(-1, 3).T
    nodes = np.stack([np.sqrt(area) * np.cos(angle), np.sqrt(area) * np.sin(angle), 2 * height - 1], axis=1)
    return nodes, np.einsum("i,j,k->ijk", ring_weights, np.full(across, 1 / across), level_weights).ravel()


@cache
def lagrange_series(order: int) -> np.ndarray:
    """Legendre coefficients (rows) of the Lagrange polynomials (columns) on the Gauss nodes of [-1, 1]."""
    nodes, weights = gauss(order)
    return (2 * np.arange(order)[:, None] + 1) * np.polynomial.legendre.legvander(2 * nodes - 1, order - 1).T * weights


def lagrange_values(x: np.ndarray, order: int) -> np.ndarray:
    return np.ascontiguousarray(np.polynomial.legendre.legvander(x, order - 1)) @ lagrange_series(order)


def interpolation_order(half_width: np.ndarray, distance: float, accuracy: float) -> np.ndarray:
    """Nodes needed across each half width to interpolate a function that is analytic within `distance`."""
    return np.maximum(np.ceil(np.log(1 / accuracy) / np.arcsinh(distance / half_width)), 1).astype(int)
