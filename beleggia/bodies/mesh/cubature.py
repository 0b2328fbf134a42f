"""A few weighted points that stand in for a polyhedron's volume when it is seen from afar."""

import numpy as np
from numpy.polynomial import legendre

from ...arrays import chunks
from ...quadrature import gauss, interpolation_order, lagrange_series, lagrange_values, tensor_nodes, triangle_rule
from .geometry import Mesh, area_vectors


def volume_cubature(mesh: Mesh, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes in the mesh's box, weighted by the integrals of their Lagrange polynomials over the body."""
    box = mesh.box
    orders = interpolation_order(box.half, distance, accuracy).tolist()
    corners = box.to_cube(mesh.points)[mesh.triangles]
    projected = area_vectors(corners)[:, 0]
    # Products of a higher total degree than this rule integrates carry less than `accuracy`.
    nodes, weights = triangle_rule(max(orders) // 2 + 2, max(orders) // 2 + 2)
    antiderivatives = legendre.legint(lagrange_series(orders[0]))
    moments = np.zeros((orders[0], orders[1] * orders[2]))
    for part in chunks(len(corners), 2**20 // (len(weights) * sum(orders))):
        x, y, z = (nodes @ corners[part]).reshape(-1, 3).T
        # The divergence theorem along the first axis.
        along = legendre.legvander(x, orders[0]) @ antiderivatives * np.outer(projected[part], weights).reshape(-1, 1)
        across = lagrange_values(y, orders[1])[:, :, None] * lagrange_values(z, orders[2])[:, None, :]
        moments += along.T @ across.reshape(len(x), -1)
    places = tensor_nodes([2 * gauss(order)[0] - 1 for order in orders]).reshape(-1, 3)
    return box.from_cube(places), moments.ravel() * box.half.prod()
