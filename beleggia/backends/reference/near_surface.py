"""What the window removes near the surface; see kernels/near_surface.h."""

from dataclasses import replace

import numpy as np

from ...numerics.quadrature import tensor_nodes
from ...tools.arrays import chunks, expand_runs
from ..layouts import FIELD_HEAD, TILE_SIDE, face_layout, width_of
from .closed_form import as_outputs
from .facet import EdgeView, depths_behind
from .rows import Surface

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
    channels = 3 if out.shape[1] == 6 else 1
    width, first = width_of(face_layout(channels)), width_of(FIELD_HEAD)
    table = numbers[first:].reshape(-1, width)
    within_tile = tensor_nodes([np.arange(TILE_SIDE)] * 3).reshape(-1, 3)
    out[:] = 0
    for tile, corner in enumerate(corners):
        on_grid = (corner + within_tile < shape).all(axis=1)
        points = spacing[2] + (corner + within_tile[on_grid] + spacing[0]) * spacing[1]
        faces = (rows[bounds[tile] : bounds[tile + 1]] - first) // width
        for part in chunks(len(faces), FACES_AT_ONCE):
            face, position = expand_runs(table[faces[part], 0].astype(int) + 1)
            surface = Surface.of_poles(table[faces[part][face] + position].ravel(), channels)
            out[tile].reshape(-1, TILE_SIDE**3)[:, on_grid] += _short_range(surface, terms[:, 0], points) / (4 * np.pi)


def _short_range(surface: Surface, p: np.ndarray, points: np.ndarray) -> np.ndarray:
    seen = EdgeView.of(surface, points, depths_behind(surface.faces, points))
    depth, reached = seen.depth, np.abs(seen.depth) < 1
    edge = EdgeView(*(np.broadcast_to(values, depth.shape)[reached] for values in vars(seen).values()))

    chord = np.sqrt(np.maximum(1 - edge.off_squared, 0))
    enter, leave = np.clip(-chord, edge.start, edge.end), np.clip(chord, edge.start, edge.end)
    outer_angle = _plane_angle(edge.across, edge.start, enter) + _plane_angle(edge.across, leave, edge.end)
    clipped = replace(edge, start=enter * (leave > enter), end=leave * (leave > enter), length=leave - enter)
    logarithm, solid = clipped.logarithm_and_solid_angle()
    plain, divided = _integrals(p, clipped)
    beyond = np.sign(edge.depth) - edge.depth * np.polynomial.polynomial.polyval(edge.depth**2, p)

    along_outward, along_normal = np.zeros((2, *depth.shape))
    along_outward[reached] = plain - logarithm
    along_normal[reached] = solid + edge.depth * edge.across * divided + beyond * outer_angle
    faces = surface.faces[surface.face]
    poles = faces["poles"][:, None, :]
    return sum(  # type: ignore[return-value]
        as_outputs(direction[:, :, None] * poles if poles.shape[2] == 3 else direction[:, None, :] * poles) @ amount
        for direction, amount in ((surface.edges["outward"], along_outward), (faces["normal"], along_normal))
    )


def _plane_angle(across: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The angle that a piece of an edge subtends at the point's foot."""
    return np.arctan2(across * (end - start), across**2 + start * end + 0.0)


def _integrals(p: np.ndarray, edge: EdgeView) -> tuple[np.ndarray, np.ndarray]:
    """Along the edge: of p(r²), and of (p(r²) - p(depth²)) / (r² - depth²), by recurrences in the power of r²."""
    at_start, at_end = edge.off_squared + edge.start**2, edge.off_squared + edge.end**2
    start, end, depth_squared = edge.start, edge.end, edge.depth**2
    power, quotient = end - start, np.zeros_like(end)
    plain, divided = p[0] * power, np.zeros_like(end)
    for j in range(1, len(p)):
        start, end = start * at_start, end * at_end
        quotient = quotient * depth_squared + power
        power = (end - start + 2 * j * edge.off_squared * power) / (2 * j + 1)
        plain += p[j] * power
        divided += p[j] * quotient
    return plain, divided
