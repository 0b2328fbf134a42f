"""The function that steps from 0 to 1 across a plane, as values on a surface's nodes.

It is the applied potential for the factor on that section. On the plane itself it is 1/2. Where the plane crosses a
panel no polynomial equals the step, and the closest one is taken: with L_k the polynomial of node k,

    value_k = (∫ step L_k dA) / (the area of node k).

A sum over the nodes then gives the integral of the step times any of the panel's polynomials.
"""

import numpy as np

from ...numerics.graded_maps import graded
from ...numerics.quadrature import gauss
from ...tools.arrays import dot, length
from .grading import zero_crossing
from .panels import Panels, grouped_by, node_polynomials
from .rings import AZIMUTHS, Rings
from .section_plane import SectionPlane

# A crossed panel is summed along this many lines for each of its nodes across them. So many are needed because the
# lines' integrals have a kink where the plane leaves through a side.
LINES_PER_NODE = 16
# The rule along a line has this many nodes more than the panel, for the grading and the element of area.
EXTRA_LINE_NODES = 8
# The rule on a stretch of a band has twice the band's nodes and this many more, since its integrand is no polynomial.
EXTRA_BAND_NODES = 32


def step_across(surface: Panels | Rings, plane: SectionPlane, surface_tol: float) -> np.ndarray:
    """Return the step's value on each node. Panels that the plane crosses must be flat."""
    if isinstance(surface, Rings):
        return _step_on_rings(surface, plane, surface_tol)
    return _step_on_panels(surface, plane, surface_tol)


def _step_on_panels(panels: Panels, plane: SectionPlane, surface_tol: float) -> np.ndarray:
    lowest, highest = panels.height_ranges(plane, surface_tol)
    values = np.heaviside(lowest + highest, 0.5)[panels.panel_of]
    crossed = np.flatnonzero(panels.crossed_by(plane, surface_tol))
    # The lines run along the parameter that crosses the plane more steeply.
    line_axes = np.abs(panels.middle_tangents[crossed] @ plane.normal).argmax(axis=1)
    for (_, _, axis), members in grouped_by(np.column_stack([panels.orders[crossed], line_axes])):
        nodes = panels.nodes_of(crossed[members])
        values[nodes] = _integrals_beyond(panels, crossed[members], axis, plane) / length(panels.areas[nodes])
    return values


def _integrals_beyond(panels: Panels, batch: np.ndarray, axis: int, plane: SectionPlane) -> np.ndarray:
    """Integrate each node's polynomial over the part beyond the plane, for flat panels of the same orders.

    The integral is taken along lines of the parameter `axis`, each from where it meets the plane. Returns
    (batch, x, y). Other arrays are (batch, lines) or (batch, lines, nodes on a line).
    """
    order_along, order_across = panels.orders[batch[0], [axis, 1 - axis]].tolist()
    grading = panels.rows["grading"][batch]
    # The first index of these terms is for the parameter across the lines, and the second for that along them.
    terms = panels.rows["terms"][batch]
    if axis == 0:
        terms = terms.swapaxes(1, 2)

    lines, line_weights = gauss(LINES_PER_NODE * order_across)
    across = graded(grading[:, [1 - axis]], lines)
    height_terms = terms @ plane.normal
    start_heights = height_terms[:, 0, [0]] + height_terms[:, 1, [0]] * across.value - plane.offset
    rises = height_terms[:, 0, [1]] + height_terms[:, 1, [1]] * across.value
    crossings = zero_crossing(grading[:, [axis]], start_heights, rises)
    starts = np.where(rises < 0, 0, crossings)[..., None]
    widths = np.where(rises < 0, crossings, 1 - crossings)[..., None]

    nodes, weights = gauss(order_along + EXTRA_LINE_NODES)
    x = starts + widths * nodes
    along = graded(grading[:, None, [axis]], x)
    jacobians = _flat_jacobians(terms, panels.normals[batch], across.value[..., None], along.value)
    areas = jacobians * along.derivative * (widths * weights)
    line_integrals = np.einsum("blq,blqk->blk", areas, node_polynomials(x, order_along))
    line_integrals *= (across.derivative * line_weights)[..., None]
    integrals = node_polynomials(lines, order_across).T @ line_integrals
    return integrals.swapaxes(1, 2) if axis == 0 else integrals


def _flat_jacobians(terms: np.ndarray, normals: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return dA / (ds dt) = |(a + twist t) × (b + twist s)| for the flat panels a s + b t + twist s t."""
    a = terms[:, 1, 0]
    b = terms[:, 0, 1]
    twist = terms[:, 1, 1]
    constant = dot(np.cross(a, b), normals)[:, None, None]
    per_s = dot(np.cross(a, twist), normals)[:, None, None]
    per_t = dot(np.cross(twist, b), normals)[:, None, None]
    return np.abs(constant + per_s * s + per_t * t)


def _step_on_rings(rings: Rings, plane: SectionPlane, surface_tol: float) -> np.ndarray:
    """Keep the step's mean and first harmonic round each ring, which are all that the rings can hold.

    With φ measured from the ring's highest point, it lies beyond the plane for |φ| < arc. The step is then

        arc / π + (2 sin(arc) / π) cos φ + higher harmonics.
    """
    bands = rings.bands
    normal = plane.normal @ rings.axes
    tilt = np.hypot(normal[0], normal[1])
    limits = _smooth_stretches(rings, plane.offset, tilt, normal[2])
    integrals = np.empty((2, rings.count))
    for (order,), batch in grouped_by(rings.orders[:, None]):
        x, weights = _rule_on_stretches(limits[batch], EXTRA_BAND_NODES + 2 * order)
        along = graded(bands.grading[batch, None], x)
        r, z = np.moveaxis(bands.starts[batch, None] + along.value[..., None] * bands.steps[batch, None], -1, 0)
        centre_heights = normal[2] * z - plane.offset
        centre_heights[np.abs(centre_heights) < surface_tol] = 0
        # The floor gives a ring that is parallel to the plane an arc of 0 or π, or π / 2 if it lies in the plane.
        swings = np.maximum(tilt * r, surface_tol / 2)
        arcs = np.arccos(np.clip(-centre_heights / swings, -1, 1))
        cosine_terms = 2 * np.sin(arcs) if tilt > 0 else np.zeros_like(arcs)
        harmonics = np.stack([arcs, cosine_terms], axis=1) / np.pi
        # The area for each radian is r times the element of the band's length.
        integrands = harmonics * (weights * along.derivative * r)[:, None]
        of_batch = integrands @ node_polynomials(x, order) * length(bands.steps[batch])[:, None, None]
        integrals[:, rings.rings_of(batch)] = of_batch.swapaxes(0, 1)
    means, amplitudes = integrals / (rings.widths * rings.radii)
    highest_azimuth = np.arctan2(normal[1], normal[0])
    return (means[:, None] + amplitudes[:, None] * np.cos(AZIMUTHS - highest_azimuth)).ravel()


def _smooth_stretches(rings: Rings, offset: float, tilt: float, normal_z: float) -> np.ndarray:
    """Return four ascending x for each band: its ends, and between them the kinks where a ring touches the plane."""
    bands = rings.bands
    start_r, start_z = bands.starts.T
    step_r, step_z = bands.steps.T
    kinks = [
        zero_crossing(bands.grading, normal_z * start_z - offset + slope * start_r, normal_z * step_z + slope * step_r)
        for slope in (tilt, -tilt)
    ]
    return np.column_stack([np.zeros(len(start_r)), np.minimum(*kinks), np.maximum(*kinks), np.ones(len(start_r))])


def _rule_on_stretches(limits: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights (bands, nodes) between the `limits` of each band.

    The arc goes as a square root at a kink. The substitution x = sin²(π u / 2) on each stretch makes that smooth.
    """
    u, u_weights = gauss(order)
    spans = np.diff(limits)[..., None]
    x = limits[:, :-1, None] + spans * np.sin(np.pi / 2 * u) ** 2
    weights = spans * u_weights * np.pi / 2 * np.sin(np.pi * u)
    return x.reshape(len(limits), -1), weights.reshape(len(limits), -1)
