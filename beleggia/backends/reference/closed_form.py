"""The closed form of a polyhedron's field; see kernels/closed_form.h."""

import numpy as np

from ...arrays import upper_triangle
from ..tables import EDGE, FACE, FIELD_HEAD
from .facet import EdgeView, depths_behind, is_far, projected
from .rows import Surface, head_of


def _terms(head: np.void, surface: Surface, points: np.ndarray, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's logarithm and each face's solid angle."""
    logarithms, angles = EdgeView.of(surface.edges, points, depth[surface.face], head).logarithm_and_solid_angle()
    return logarithms, surface.per_face(angles)


def facet_tensor(numbers: np.ndarray, rows: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    head, surface = head_of(numbers, FIELD_HEAD), Surface.read(rows, FACE, EDGE)
    near = ~is_far(head, points)
    logarithms, solid = _terms(head, surface, points[near], depths_behind(surface.faces, points[near], head["snap"]))
    normals = surface.faces["normal"]
    from_faces = upper_triangle(normals[:, :, None] * normals[:, None, :]) @ solid
    out[:, near] += (from_faces - upper_triangle(surface.edges["dyad"]) @ logarithms) / (4 * np.pi)


def facet_attraction(numbers: np.ndarray, rows: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    head, surface = head_of(numbers, FIELD_HEAD), Surface.read(rows, FACE, EDGE)
    near = ~is_far(head, points)
    points, edges = points[near], surface.edges
    depth = depths_behind(surface.faces, points, snap=0.0)
    logarithms, solid = _terms(head, surface, points, depth)
    from_edges = [(logarithms * projected(edges["start"], points, edges["dyad"][:, i])).sum(axis=0) for i in range(3)]
    out[:, near] += (from_edges - surface.faces["normal"].T @ (solid * depth)) / (4 * np.pi)


def solid_angles(numbers: np.ndarray, first: int, last: int, _rows: int, points: np.ndarray, out: np.ndarray) -> None:
    head, surface = head_of(numbers, FIELD_HEAD), Surface.read(numbers[first:last], FACE, EDGE)
    out[:] = _terms(head, surface, points, depths_behind(surface.faces, points, head["snap"]))[1]
