"""The closed form of the field of poles on flat faces; see kernels/closed_form.h."""

import numpy as np

from ...tools.arrays import upper_triangle
from .facet import EdgeView, depths_behind, is_far, projected
from .rows import Surface


def _terms(surface: Surface, points: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's logarithm and each face's solid angle."""
    logarithms, angles = EdgeView.of(surface, points, depths).logarithm_and_solid_angle()
    return logarithms, surface.per_face(angles)


def as_outputs(slopes: np.ndarray) -> np.ndarray:
    """(rows, channels, 3) -> (width, rows): a vector for one density of poles, and a symmetric tensor for three."""
    return slopes[:, 0].T if slopes.shape[1] == 1 else upper_triangle(slopes)


def slope(channels: int, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    surface, near = Surface.of_poles(numbers[first:last], channels), ~is_far(numbers, points)
    logarithms, solid = _terms(surface, points[near], depths_behind(surface.faces, points[near]))
    from_faces = as_outputs(surface.faces["poles"][:, :, None] * surface.faces["normal"][:, None, :]) @ solid
    out[:, near] += (from_faces - as_outputs(surface.edges["dyad"]) @ logarithms) / (4 * np.pi)


def potential(channels: int, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    surface, near = Surface.of_poles(numbers[first:last], channels), ~is_far(numbers, points)
    points, faces, edges = points[near], surface.faces, surface.edges
    depths = projected(faces["centre"], points, faces["normal"])
    logarithms, solid = _terms(surface, points, depths)
    dyads = edges["dyad"].swapaxes(0, 1)
    from_edges = [(logarithms * projected(edges["start"], points, dyad)).sum(axis=0) for dyad in dyads]
    out[:, near] += (from_edges - faces["poles"].T @ (solid * depths)) / (4 * np.pi)


def curvature(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """The gradients of the logarithms and of the solid angles are both integrals of offset / R³ along the edges."""
    surface = Surface.of_poles(numbers[first:last], 1)
    faces, edges = surface.faces[surface.face], surface.edges
    view = EdgeView.of(surface, points, depths_behind(surface.faces, points))
    _, _, cubes, odd_cubes = view.line_integrals()
    across = np.where(np.abs(view.across) < faces["surface_tol"][:, None], 0, view.across)
    tangent, dyad = edges["tangent"], edges["dyad"][:, 0]
    pulls = (faces["normal"], cubes * view.depth), (edges["outward"], cubes * across), (tangent, odd_cubes)
    for direction, pull in pulls:
        turned = np.cross(direction, tangent)[:, :, None] * np.cross(dyad, tangent)[:, None, :]
        out += upper_triangle(turned - direction[:, :, None] * dyad[:, None, :]) @ pull / (4 * np.pi)
