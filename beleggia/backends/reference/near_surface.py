"""The part of a face's field that the Fourier method's window removed. This is the twin of kernels/near_surface.h.

The window turns 1 / r into a smooth function, which is a polynomial p(r²) up to the window's reach and 1 / r beyond.
In units of that reach, the term of each face is

    the gradient of ∫ density (1 / r - p(r²)) dA / 4π, over the part of the face with r < 1.

As in `closed_form`, the integral becomes a sum over edges. Each edge is clipped to the unit ball about the point, and
its parts outside add only the plane angle that they subtend at the point's foot.
"""

from dataclasses import replace

import numpy as np

from ...numerics.quadrature import tensor_nodes
from ...tools.arrays import chunks, expand_runs
from ..layouts import FIELD_HEAD, TILE_SIDE, face_layout, width_of
from .closed_form import as_outputs, outer
from .facet import EdgeView, depths_behind
from .rows import FacesAndEdges

# This bounds the temporary arrays, which have a tile's points for each edge.
FACES_AT_ONCE = 32


def near_surface(
    numbers: np.ndarray,
    terms: np.ndarray,
    corners: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    spacing: np.ndarray,
    shape: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out`, (tiles, 3 or 6, 8, 8, 8). `protocol.NearSurface` describes the other arguments."""
    channels = 3 if out.shape[1] == 6 else 1
    head = width_of(FIELD_HEAD)
    width = width_of(face_layout(channels))
    table = numbers[head:].reshape(-1, width)
    p = terms[:, 0]
    shift, step, centre = spacing
    within_tile = tensor_nodes([np.arange(TILE_SIDE)] * 3).reshape(-1, 3)
    out[:] = 0
    for tile, corner in enumerate(corners):
        on_grid = (corner + within_tile < shape).all(axis=1)
        points = centre + (corner + within_tile[on_grid] + shift) * step
        face_rows = (rows[bounds[tile] : bounds[tile + 1]] - head) // width
        for part in chunks(len(face_rows), FACES_AT_ONCE):
            edge_counts = table[face_rows[part], 0].astype(int)
            face, position = expand_runs(edge_counts + 1)
            surface = FacesAndEdges.with_channels(table[face_rows[part][face] + position].ravel(), channels)
            out[tile].reshape(-1, TILE_SIDE**3)[:, on_grid] += _sum_of_edges(surface, p, points) / (4 * np.pi)


def _sum_of_edges(surface: FacesAndEdges, p: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return 4π times the faces' terms, (3 or 6, points)."""
    every_pair = EdgeView.of(surface, points, depths_behind(surface.faces, points))
    shape = every_pair.depth.shape
    # This view is flat, and holds the pairs of an edge and a point for which the face's plane is within reach.
    reached = np.abs(every_pair.depth) < 1
    view = EdgeView(**{name: np.broadcast_to(values, shape)[reached] for name, values in vars(every_pair).items()})

    half_chord = np.sqrt(np.maximum(1 - view.off_squared, 0))
    enter = np.clip(-half_chord, view.start, view.end)
    leave = np.clip(half_chord, view.start, view.end)
    outer_angle = _plane_angle(view.across, view.start, enter) + _plane_angle(view.across, leave, view.end)
    crosses = leave > enter
    clipped = replace(view, start=np.where(crosses, enter, 0), end=np.where(crosses, leave, 0), length=leave - enter)
    logarithm, solid_angle = clipped.logarithm_and_solid_angle()
    plain, divided = _polynomial_integrals(p, clipped)
    per_outer_angle = np.sign(view.depth) - view.depth * np.polynomial.polynomial.polyval(view.depth**2, p)

    along_outward = np.zeros(shape)
    along_outward[reached] = plain - logarithm
    along_normal = np.zeros(shape)
    along_normal[reached] = solid_angle + view.depth * view.across * divided + per_outer_angle * outer_angle
    faces = surface.faces[surface.face_of_edge]
    return (
        _times_densities(surface.edges["outward"], faces["densities"]) @ along_outward
        + _times_densities(faces["normal"], faces["densities"]) @ along_normal
    )


def _times_densities(directions: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """Return the outputs (3 or 6, edges) of a gradient along each direction, as `add_gradient` does in the kernels.

    One face's tensor is not symmetric, so the order of the factors must be the same as there.
    """
    return as_outputs(outer(directions, densities) if densities.shape[1] == 3 else outer(densities, directions))


def _plane_angle(across: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the angle that a piece of an edge subtends at the point's foot."""
    return np.arctan2(across * (end - start), across**2 + start * end)


def _polynomial_integrals(p: np.ndarray, view: EdgeView) -> tuple[np.ndarray, np.ndarray]:
    """Return the integrals along the edge of p(r²), and of (p(r²) - p(depth²)) / (r² - depth²)."""
    at_start = view.off_squared + view.start**2
    at_end = view.off_squared + view.end**2
    depth_squared = view.depth**2
    # In step j, `start` and `end` are multiplied by r^2j there, `power` is the integral of r^2j, and `quotient` is that
    # of (r^2j - depth^2j) / (r² - depth²).
    start = view.start
    end = view.end
    power = end - start
    quotient = np.zeros_like(end)
    plain = p[0] * power
    divided = np.zeros_like(end)
    for j in range(1, len(p)):
        start = start * at_start
        end = end * at_end
        quotient = quotient * depth_squared + power
        power = (end - start + 2 * j * view.off_squared * power) / (2 * j + 1)
        plain += p[j] * power
        divided += p[j] * quotient
    return plain, divided
