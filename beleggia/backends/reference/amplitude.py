"""The shape amplitude of a polyhedron, D(k) = ∫ exp(-i k·r) dV. This is the twin of kernels/amplitude.h.

Gauss's theorem, applied twice, makes it a sum over edges (Komrska, Optik 80, 171, 1987):

    D(k) = (i / k²) Σ_faces (k · normal) F(k)
    F(k) = (i / in_plane²) Σ_edges (k · outward) exp(-i k·(centre + midpoint)) sin(k · half) / (k · half),

where `in_plane` is the part of k in the face's plane, and `half` is half the edge's vector. `outward` lies in that
plane at right angles to the edge, and is as long as the edge.

These sums cancel when k is nearly zero, or nearly along a face's normal.
There a power series over simplices takes over (Wuttke, J. Appl. Cryst. 54, 580, 2021).
Arrays are (faces or edges, wave vectors).
"""

import numpy as np

from ...tools.arrays import dot
from ..layouts import AMPLITUDE_EDGE, AMPLITUDE_FACE, AMPLITUDE_HEAD, row_at
from .rows import FacesAndEdges

# The series serves while k times the radius is below this, and reaches round-off there with so many terms.
SERIES_BELOW = 0.5
SERIES_TERMS = 14


def amplitude(numbers: np.ndarray, first: int, last: int, waves: np.ndarray, out: np.ndarray) -> None:
    """Add the real and imaginary parts of D(k)."""
    head = row_at(numbers, AMPLITUDE_HEAD)
    surface = FacesAndEdges.read(numbers[first:last], AMPLITUDE_FACE, AMPLITUDE_EDGE)
    in_band = dot(waves, waves) < head["cutoff_squared"]
    # The table holds the body mapped into a cube, and this is k for that cube.
    k = waves[in_band] @ head["axes"].T
    is_small = dot(k, k) * head["radius"] ** 2 < SERIES_BELOW**2
    centred = np.empty(len(k), complex)
    centred[is_small] = _sum_of_tetrahedra(surface, k[is_small])
    centred[~is_small] = _sum_of_faces(surface, k[~is_small])
    placed = head["jacobian"] * centred * np.exp(-1j * (waves[in_band] @ head["centre"]))
    out[:, in_band] += placed.real, placed.imag


def simplex_mean(dimension: int, *phases: np.ndarray) -> np.ndarray:
    """Return the mean of exp(-i phase) over a simplex whose corners have the phase 0 and `phases`.

    In d dimensions it is Σ (-i)^m h_m d! / (m + d)!, where h_m is the sum of all products of m phases.
    """
    # h[j] takes its factors from the first j + 1 phases.
    h = [np.ones_like(phase) for phase in phases]
    mean = np.ones(phases[0].shape, complex)
    factor = 1 + 0j
    for m in range(1, SERIES_TERMS):
        for j, phase in enumerate(phases):
            h[j] = h[j] * phase + (h[j - 1] if j else 0)
        factor *= -1j / (m + dimension)
        mean += factor * h[-1]
    return mean


def _sum_of_tetrahedra(surface: FacesAndEdges, k: np.ndarray) -> np.ndarray:
    """Return D for small k, from the tetrahedra that join each edge to its face's centre and to the origin."""
    faces = surface.faces[surface.face_of_edge]
    edges = surface.edges
    centre = faces["centre"] @ k.T
    middle = centre + edges["midpoint"] @ k.T
    half = edges["half"] @ k.T
    volumes = edges["fan_area"] * faces["height"] / 3
    return volumes @ simplex_mean(3, middle - half, middle + half, centre)


def _sum_of_faces(surface: FacesAndEdges, k: np.ndarray) -> np.ndarray:
    """Return D by Komrska's sum."""
    faces = surface.faces
    edges = surface.edges
    k_normal = faces["normal"] @ k.T
    in_plane_squared = ((k.T[:, None] - k_normal * faces["normal"].T[..., None]) ** 2).sum(axis=0)
    is_small = (in_plane_squared * faces["radius"][:, None] ** 2 < SERIES_BELOW**2)[surface.face_of_edge]

    middle = edges["midpoint"] @ k.T
    half = edges["half"] @ k.T
    divisor = np.where(is_small, 1, in_plane_squared[surface.face_of_edge])
    weights = edges["outward"] @ k.T * np.sinc(half / np.pi) / divisor
    terms = 1j * weights * np.exp(-1j * middle)
    # Where k is nearly along the normal, an edge's term is the integral over its triangle with the face's centre.
    areas = edges["fan_area"][np.nonzero(is_small)[0]]
    terms[is_small] = areas * simplex_mean(2, middle[is_small] - half[is_small], middle[is_small] + half[is_small])

    face_transforms = surface.per_face(terms) * np.exp(-1j * (faces["centre"] @ k.T))
    return 1j * (k_normal * face_transforms).sum(axis=0) / dot(k, k)
