"""A few weighted points that stand in for a polyhedron's volume when it is seen from afar.

A field f whose sources are far from the body's box is smooth within the box, so a polynomial through Gauss nodes
matches it there. With L_i the Lagrange polynomials of the nodes along one axis,

    ∫ f dV ≈ Σ w_ijk f(x_i, y_j, z_k),    w_ijk = ∫ L_i(x) L_j(y) L_k(z) dV = ∮ A_i(x) L_j(y) L_k(z) n_x dS,

by the divergence theorem, where A_i is an antiderivative of L_i. The number of nodes does not depend on the number of
faces. Nodes may lie outside the body, and weights may be negative.
"""

import numpy as np
from numpy.polynomial import legendre

from ..numerics.quadrature import gauss, interpolation_order, lagrange_series, lagrange_values, tensor_nodes
from . import surface_rule
from .mesh import Mesh, area_vectors

# This many values of polynomials, or 16 MB, are held at a time.
VALUES_AT_ONCE = 2**21


def volume_cubature(mesh: Mesh, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes (n, 3) and weights (n,) for a field whose sources are `distance` or more from the mesh's box."""
    box = mesh.box
    orders = interpolation_order(box.half, distance, accuracy).tolist()
    # The surface rule need not be exact for each polynomial, only for their sum: a field that is smooth within
    # `distance`. Gauss's rule needs half as many nodes as interpolation. One more makes up for `// 2` rounding down,
    # and another for the antiderivative A, which is one degree higher.
    surface_orders = interpolation_order(surface_rule.spans(mesh) / 2, distance, accuracy) // 2 + 2
    weights = _lagrange_integrals(mesh, orders, surface_orders)
    nodes = tensor_nodes([2 * gauss(order)[0] - 1 for order in orders]).reshape(-1, 3)
    return box.from_cube(nodes), weights.ravel() * box.half.prod()


def _lagrange_integrals(mesh: Mesh, orders: list[int], surface_orders: np.ndarray) -> np.ndarray:
    """Return w_ijk as (x nodes, y nodes × z nodes), in the coordinates in which the mesh's box is [-1, 1]³."""
    x_order, y_order, z_order = orders
    points = mesh.box.to_cube(mesh.points)
    areas_along_x = area_vectors(points[mesh.triangles])[:, 0]
    antiderivatives = legendre.legint(lagrange_series(x_order))
    integrals = np.zeros((x_order, y_order * z_order))
    triangles = surface_rule.from_apex(mesh)
    batch_size = VALUES_AT_ONCE // sum(integrals.shape)
    for (x, y, z), weights in surface_rule.batches(triangles, surface_orders, points, areas_along_x, batch_size):
        x_factors = legendre.legvander(x, x_order) @ antiderivatives * weights[:, None]
        yz_factors = lagrange_values(y, y_order)[:, :, None] * lagrange_values(z, z_order)[:, None, :]
        integrals += x_factors.T @ yz_factors.reshape(len(x), -1)
    return integrals
