"""The integral of one tetrahedron's tensor N over another. This is the twin of kernels/tetrahedron_pairs.h.

That header derives the formula. With each face's height h over a centre, and the mean of the other's g along each side,

    3 ∫ N dV = Σ over the faces of both of h Σ over the sides of length (ν gᵀ + n νᵀ (n·g) - n nᵀ (ν·g)).

n is the face's normal and ν the side's outward one. Here the centre is a centroid, and every side is done adaptively.
"""

import numpy as np

from ...numerics.adaptive import AdaptiveQuadrature
from ...tools.arrays import dot, length, upper_triangle
from ..layouts import FACE_CORNERS, TETRAHEDRON

# The round-off of g is about this times the tetrahedron's radius.
ROUNDING_OF_G = 4e-16
SIDES_PER_PAIR = 24


def unit_potentials(sources: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return g, (n, nodes, 3), of n tetrahedra, each at its own points (n, nodes, 3)."""
    g = np.zeros_like(points)
    for face, corners in enumerate(FACE_CORNERS):
        to_corners = sources["corners"][:, None, corners] - points[:, :, None]
        to_next = np.roll(to_corners, -1, axis=2)
        distances = length(to_corners)
        lengths = length(to_next - to_corners)
        # On a side the logarithm is multiplied by zero, so it need only be finite.
        detours = np.maximum(distances + length(to_next) - lengths, ROUNDING_OF_G * lengths)
        from_sides = np.log1p(2 * lengths / detours) * dot(to_corners, sources["outward"][:, None, face])

        normals = sources["normals"][:, None, face]
        depths = dot(to_corners[:, :, 0], normals)
        runs = distances.prod(axis=2) + dot(dot(to_corners, to_next), np.roll(distances, -2, axis=2))
        solid_angles = 2 * np.arctan2(2 * sources["areas"][:, None, face] * depths, runs)
        g += (from_sides.sum(axis=2) - depths * solid_angles)[..., None] * normals
    return g / (4 * np.pi)


def tetrahedron_pairs(
    first: int,
    last: int,
    tetrahedra: np.ndarray,
    pairs: np.ndarray,
    allowed_errors: np.ndarray,
    _rules: np.ndarray,
    _order_of_pieces: int,
    out: np.ndarray,
) -> None:
    """Fill the rows of `out`, (pairs, 7), with the six components of each integral and their estimated error."""
    pairs = pairs[first:last]
    # The axes are the pair, which of its two is the target, the face, and the side.
    targets = tetrahedra.reshape(-1).view(TETRAHEDRON)[pairs]
    centres = np.where(targets["radius"][:, :1] <= targets["radius"][:, 1:], *targets["centroid"].swapaxes(0, 1))
    starts = targets["corners"][:, :, FACE_CORNERS]
    sides = np.roll(starts, -1, axis=3) - starts
    heights = dot(starts[:, :, :, 0] - centres[:, None, None], targets["normals"])
    weights = heights[..., None] * length(sides) / 3

    outward = (weights[..., None] * targets["outward"]).reshape(-1, 3)
    normals = np.repeat(targets["normals"].reshape(-1, 3), 3, axis=0)
    sources = targets[:, ::-1].reshape(-1)
    source_of_side = np.arange(weights.size) // (SIDES_PER_PAIR // 2)

    def integrand(side: np.ndarray, along: np.ndarray) -> np.ndarray:
        points = starts.reshape(-1, 1, 3)[side] + along[..., None] * sides.reshape(-1, 1, 3)[side]
        return unit_potentials(sources[source_of_side[side]], points)

    def weighted(side: np.ndarray, g: np.ndarray) -> np.ndarray:
        n = normals[side, None]
        nu = outward[side, None]
        beside_normal = nu * dot(n, g)[..., None] - n * dot(nu, g)[..., None]
        tensors = nu[..., :, None] * g[..., None, :] + n[..., :, None] * beside_normal[..., None, :]
        return np.moveaxis(upper_triangle(tensors + tensors.swapaxes(-1, -2)), 0, -1) / 2

    rounding = np.abs(weights).ravel() * ROUNDING_OF_G * sources["radius"][source_of_side]
    pair_of_side = np.arange(weights.size) // SIDES_PER_PAIR
    integrals = AdaptiveQuadrature(integrand, rounding, pair_of_side, weighted).integrate(
        allowed_errors[first:last], len(pairs)
    )

    is_itself = pairs[:, 0] == pairs[:, 1]
    poisson_weights = is_itself[:, None] * heights[:, 0] * targets["areas"][:, 0] / 3
    poisson_terms = np.einsum("pf,pfi,pfj->pij", poisson_weights, targets["normals"][:, 0], targets["normals"][:, 0])
    out[first:last, :6] = integrals.value + upper_triangle(poisson_terms).T
    out[first:last, 6] = integrals.error + np.bincount(pair_of_side, rounding)
