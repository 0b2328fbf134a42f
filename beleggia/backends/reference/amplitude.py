"""The shape amplitude (Komrska, Optik 80, 171, 1987) and the window. See kernels/amplitude.h for the stability note."""

import numpy as np

from ...tools.arrays import dot
from ..layouts import AMPLITUDE_EDGE, AMPLITUDE_FACE, AMPLITUDE_HEAD, WINDOW_HEAD, row_at
from .rows import Surface

SERIES_BELOW = 0.5
SERIES_TERMS = 14


def simplex_mean(dimension: int, *phases: np.ndarray) -> np.ndarray:
    """Mean of exp(-i phase) over a simplex with a corner of phase 0: the sum of (-i)^m h_m d! / (m + d)!."""
    homogeneous = [np.ones_like(phase) for phase in phases]
    mean, factor = np.ones(phases[0].shape, complex), 1 + 0j
    for m in range(1, SERIES_TERMS):
        for j, phase in enumerate(phases):
            homogeneous[j] = homogeneous[j] * phase + (homogeneous[j - 1] if j else 0)
        factor *= -1j / (m + dimension)
        mean += factor * homogeneous[-1]
    return mean


def amplitude(numbers: np.ndarray, first: int, last: int, waves: np.ndarray, out: np.ndarray) -> None:
    head, surface = row_at(numbers, AMPLITUDE_HEAD), Surface.read(numbers[first:last], AMPLITUDE_FACE, AMPLITUDE_EDGE)
    wanted = dot(waves, waves) < head["cutoff_squared"]
    k = waves[wanted] @ head["axes"].T
    small = dot(k, k) * head["radius"] ** 2 < SERIES_BELOW**2
    centred = np.empty(len(k), complex)
    centred[small] = _sum_of_tetrahedra(surface, k[small])
    centred[~small] = _sum_of_faces(surface, k[~small])
    placed = head["jacobian"] * centred * np.exp(-1j * (waves[wanted] @ head["centre"]))
    out[:, wanted] += placed.real, placed.imag


def _sum_of_tetrahedra(surface: Surface, k: np.ndarray) -> np.ndarray:
    faces, edges = surface.faces[surface.face], surface.edges
    centre, half = faces["centre"] @ k.T, edges["half"] @ k.T
    middle = centre + edges["midpoint"] @ k.T
    return (edges["fan_area"] * faces["height"] / 3) @ simplex_mean(3, middle - half, middle + half, centre)


def _sum_of_faces(surface: Surface, k: np.ndarray) -> np.ndarray:
    faces, edges = surface.faces, surface.edges
    k_normal = faces["normal"] @ k.T
    in_plane_squared = ((k.T[:, None] - k_normal * faces["normal"].T[..., None]) ** 2).sum(axis=0)
    small = (in_plane_squared * faces["radius"][:, None] ** 2 < SERIES_BELOW**2)[surface.face]

    middle, half = edges["midpoint"] @ k.T, edges["half"] @ k.T
    strength = edges["outward"] @ k.T * np.sinc(half / np.pi) / np.where(small, 1, in_plane_squared[surface.face])
    terms = 1j * strength * np.exp(-1j * middle)
    areas = edges["fan_area"][np.nonzero(small)[0]]
    terms[small] = areas * simplex_mean(2, middle[small] - half[small], middle[small] + half[small])

    flat = surface.per_face(terms) * np.exp(-1j * (faces["centre"] @ k.T))
    return 1j * (k_normal * flat).sum(axis=0) / dot(k, k)


def window(numbers: np.ndarray, first: int, last: int, k: np.ndarray, out: np.ndarray) -> None:
    """W(k) / k², times 1 - cos kR where the kernel has a range R."""
    head = row_at(numbers, WINDOW_HEAD)
    k_squared = dot(k, k)
    inside = 1 - k_squared * head["inverse_cutoff_squared"]
    wanted = (inside > 0) & (k_squared > 0)
    weight = np.polynomial.polynomial.polyval(inside[wanted], numbers[first:last]) / k_squared[wanted]
    if head["range"] > 0:
        weight *= 2 * np.sin(np.sqrt(k_squared[wanted]) * head["range"] / 2) ** 2
    out[0, wanted] += weight
