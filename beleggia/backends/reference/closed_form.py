"""The potential of uniform charges on flat faces, and its derivatives. This is the twin of kernels/closed_form.h.

For each channel, with the terms of `facet` and the dyads of `face_rows`:

    4π potential = Σ_edges logarithm dyad · (edge - point) - Σ_faces solid_angle depth density
    4π gradient  = Σ_faces solid_angle density normal - Σ_edges logarithm dyad

With the density M·n the gradient is -H, so the caller negates M to get H. With the normal's three components as
densities, the potentials are g and their gradients are the tensor N.
"""

import numpy as np

from ...tools.arrays import upper_triangle
from .facet import EdgeView, depths_behind, is_far, offsets_along, zero_below
from .rows import FacesAndEdges


def outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the outer product of each row of `a` with the same row of `b`."""
    return a[:, :, None] * b[:, None, :]


def as_outputs(gradients: np.ndarray) -> np.ndarray:
    """Turn (rows, channels, 3) into (width, rows): a vector for one channel, and the upper triangle for three.

    The lower triangle mirrors it only in the sum over a closed surface, and not for a single face.
    """
    return gradients[:, 0].T if gradients.shape[1] == 1 else upper_triangle(gradients)


def _terms(surface: FacesAndEdges, points: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each edge's logarithm and each face's solid angle."""
    logarithms, solid_angles = EdgeView.of(surface, points, depths).logarithm_and_solid_angle()
    return logarithms, surface.per_face(solid_angles)


def potential(channels: int, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    surface = FacesAndEdges.with_channels(numbers[first:last], channels)
    is_near = ~is_far(numbers, points)
    points = points[is_near]
    # The potential is continuous, so a small depth is not rounded to zero.
    depths = offsets_along(surface.faces["centre"], points, surface.faces["normal"])
    logarithms, solid_angles = _terms(surface, points, depths)
    from_edges = [
        (logarithms * offsets_along(surface.edges["start"], points, dyad)).sum(axis=0)
        for dyad in surface.edges["dyad"].swapaxes(0, 1)
    ]
    from_faces = surface.faces["densities"].T @ (solid_angles * depths)
    out[:, is_near] += (from_edges - from_faces) / (4 * np.pi)


def field(channels: int, numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """Add the potentials' gradients: for one channel H, if its density is -M·n; and for three the tensor N."""
    surface = FacesAndEdges.with_channels(numbers[first:last], channels)
    is_near = ~is_far(numbers, points)
    points = points[is_near]
    logarithms, solid_angles = _terms(surface, points, depths_behind(surface.faces, points))
    from_faces = as_outputs(outer(surface.faces["densities"], surface.faces["normal"])) @ solid_angles
    from_edges = as_outputs(surface.edges["dyad"]) @ logarithms
    out[:, is_near] += (from_faces - from_edges) / (4 * np.pi)


def field_gradient(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    """Add the second derivatives of one potential.

    Let v be ∫ (edge - point) ds / R³ along an edge. It is the gradient of the logarithm, and by the law of Biot and
    Savart that of the solid angle is a sum over edges too. So each edge adds (v × tangent) (dyad × tangent)ᵀ - v dyadᵀ.
    """
    surface = FacesAndEdges.with_channels(numbers[first:last], 1)
    is_near = ~is_far(numbers, points)
    points = points[is_near]
    faces = surface.faces[surface.face_of_edge]
    tangent = surface.edges["tangent"]
    dyad = surface.edges["dyad"][:, 0]
    view = EdgeView.of(surface, points, depths_behind(surface.faces, points))
    integrals = view.line_integrals()
    parts_of_v = [
        (faces["normal"], integrals.cubes * view.depth),
        (surface.edges["outward"], integrals.cubes * zero_below(view.across, faces["surface_tol"][:, None])),
        (tangent, integrals.odd_cubes),
    ]
    for direction, amount in parts_of_v:
        of_solid_angle = outer(np.cross(direction, tangent), np.cross(dyad, tangent))
        out[:, is_near] += upper_triangle(of_solid_angle - outer(direction, dyad)) @ amount / (4 * np.pi)
