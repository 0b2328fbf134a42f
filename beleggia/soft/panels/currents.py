"""The current elements that have the same field as a double layer on panels.

A layer of density μ is equivalent to the surface current n × grad μ. On a panel with the points p(x, y), where n is
along p_x × p_y and subscripts are derivatives, the element of that current is

    n × grad μ dA = (μ_x p_y - μ_y p_x) dx dy.

Each panel's polynomial ends at its rim, and that step is a line current μ, clockwise as seen from outside. The rim
currents of neighbouring panels nearly cancel. An *element* is a current times a length, at one node of a Gauss rule.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legvander

from ...numerics.quadrature import gauss, lagrange_series
from ...tools.arrays import normalised, offsets_of
from .panels import Panels, grouped_by, node_polynomials

# At a sharp edge the grading's derivative is zero. So the directions on a rim are taken this far inside, in x.
RIM_INSET = 1e-3


class CurrentElements(NamedTuple):
    """Each array has an entry for each element."""

    panels: np.ndarray
    places: np.ndarray
    currents: np.ndarray
    inward: np.ndarray  # a direction from its place into its body


def surface_currents(
    panels: Panels, density: np.ndarray, counts: np.ndarray, orders: np.ndarray
) -> tuple[Panels, np.ndarray]:
    """Return `panels.split(counts, orders)`, and the element (nodes, 3) of n × grad `density` on each of its nodes."""
    parts = panels.split(counts, orders)
    first_parts = offsets_of(counts.prod(axis=1))
    currents = np.empty((parts.node_count, 3))
    for key, batch in grouped_by(np.hstack([panels.orders, counts, orders])):
        order_x, order_y, count_x, count_y, part_order_x, part_order_y = key
        x, weights_x = _repeated_gauss(count_x, part_order_x)
        y, weights_y = _repeated_gauss(count_y, part_order_y)
        values = density[panels.nodes_of(batch)]
        by_x = _node_derivatives(x, order_x) @ values @ node_polynomials(y, order_y).T
        by_y = node_polynomials(x, order_x) @ values @ _node_derivatives(y, order_y).T
        _, along_x, along_y = panels.at(batch, x, y)
        # `along_x` is multiplied by the sense, so the derivative by x must be too.
        by_x *= panels.rows["sense"][batch, None, None]
        elements = (by_x[..., None] * along_y - by_y[..., None] * along_x) * np.outer(weights_x, weights_y)[..., None]

        by_part = elements.reshape(-1, count_x, part_order_x, count_y, part_order_y, 3).swapaxes(2, 3)
        parts_of_batch = (first_parts[batch, None] + np.arange(count_x * count_y)).ravel()
        currents[parts.nodes_of(parts_of_batch)] = by_part.reshape(-1, part_order_x, part_order_y, 3)
    return parts, currents


def _repeated_gauss(count: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of a Gauss rule on each of `count` equal parts of [0, 1]."""
    nodes, weights = gauss(order)
    return ((np.arange(count)[:, None] + nodes) / count).ravel(), np.tile(weights, count) / count


def _node_derivatives(x: np.ndarray, order: int) -> np.ndarray:
    """Return the derivatives of `node_polynomials`."""
    return 2 * legvander(2 * x - 1, max(order - 2, 0)) @ legder(lagrange_series(order))


def rim_currents(panels: Panels, density: np.ndarray, counts: np.ndarray) -> CurrentElements:
    """Return the elements round every panel. `counts` (panels, 2) says how many lie on a side along x, and along y."""
    batches = []
    for (_, _, count_x, count_y), batch in grouped_by(np.hstack([panels.orders, counts])):
        batches.append(_opposite_rims(panels, density, batch, count_x, runs_along_x=True))
        batches.append(_opposite_rims(panels, density, batch, count_y, runs_along_x=False))
    return CurrentElements(*map(np.concatenate, zip(*batches, strict=True)))


def _opposite_rims(
    panels: Panels, density: np.ndarray, batch: np.ndarray, count: int, runs_along_x: bool
) -> CurrentElements:
    """Return `count` elements on each of two opposite sides, for panels of the same orders."""
    nodes, weights = gauss(count)
    ends = np.array([0.0, 1.0])
    # Clockwise, the current runs against x at y = 0 and with x at y = 1; and with y at x = 0 and against y at x = 1.
    if runs_along_x:
        x, y = nodes, ends
        signed_weights = np.outer(weights, [-1, 1])
    else:
        x, y = ends, nodes
        signed_weights = np.outer([1, -1], weights)
    sense = panels.rows["sense"][batch, None, None, None]

    order_x, order_y = panels.orders[batch[0]].tolist()
    values = node_polynomials(x, order_x) @ density[panels.nodes_of(batch)] @ node_polynomials(y, order_y).T
    rim = panels.at(batch, x, y)
    # On a panel of negative sense the current runs the other way. `along_x` holds that sign already.
    tangents = rim.along_x if runs_along_x else sense * rim.along_y
    currents = (values * signed_weights)[..., None] * tangents

    inset = panels.at(batch, np.clip(x, RIM_INSET, 1 - RIM_INSET), np.clip(y, RIM_INSET, 1 - RIM_INSET))
    normals = normalised(np.cross(inset.along_x, inset.along_y))
    directions = normalised(inset.along_x if runs_along_x else sense * inset.along_y)
    into_panel = np.cross(directions, normals) * np.sign(signed_weights)[..., None]
    # At a right-angled edge this is the bisector for both panels, so their elements stay together when they step in.
    inward = into_panel - normals
    return CurrentElements(
        np.repeat(batch, 2 * count), rim.points.reshape(-1, 3), currents.reshape(-1, 3), inward.reshape(-1, 3)
    )
