"""A few weighted points that stand in for a polyhedron's volume when it is seen from afar."""

import numpy as np
from numpy.polynomial import legendre

from ..numerics.quadrature import gauss, interpolation_order, lagrange_series, lagrange_values, tensor_nodes
from . import surface_rule
from .mesh import Mesh, area_vectors


def volume_cubature(mesh: Mesh, distance: float, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes in the mesh's box, weighted by the integrals of their Lagrange polynomials over the body."""
    box = mesh.box
    orders = interpolation_order(box.half, distance, accuracy).tolist()
    points = box.to_cube(mesh.points)
    projected = area_vectors(points[mesh.triangles])[:, 0]
    # The rule need not be exact for each polynomial, only for their sum: a field that is smooth within `distance`.
    rules = interpolation_order(surface_rule.spans(mesh) / 2, distance, accuracy) // 2 + 2
    antiderivatives = legendre.legint(lagrange_series(orders[0]))
    moments = np.zeros((orders[0], orders[1] * orders[2]))
    triangles, size = surface_rule.from_apex(mesh), 2**21 // sum(moments.shape)
    for (x, y, z), weights in surface_rule.batches(triangles, rules, points, projected, size):
        # The divergence theorem along the first axis.
        along = legendre.legvander(x, orders[0]) @ antiderivatives * weights[:, None]
        across = lagrange_values(y, orders[1])[:, :, None] * lagrange_values(z, orders[2])[:, None, :]
        moments += along.T @ across.reshape(len(x), -1)
    places = tensor_nodes([2 * gauss(order)[0] - 1 for order in orders]).reshape(-1, 3)
    return box.from_cube(places), moments.ravel() * box.half.prod()
