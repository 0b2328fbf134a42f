"""The edges and patches over which the other bodies' potentials are integrated, with the weights of each load.

A *load* is an integral over a body of what the others make there. φ is their scalar potential, and A their vector
potential over µ0. Both are continuous, so bodies may touch. With the outward normal n and the charge density σ = M·n,

    ∫ H dV = -∮ φ n dS,        energy = ∮ σ φ dS,        force = ∮ σ H dS,        torque = ∮ r × σ H dS.

Within a face H is -grad φ, and across it n·H is n·curl A. So by Stokes' theorem the force on a flat face needs only
its edges: σ (n A·t - φ ν) along each, for the tangent t and the outward normal ν within the face. The torque adds σ
times the tangential part of A over the face. On a curved face σ and n vary, which adds terms in its bending.
"""

from enum import Enum
from typing import assert_never

import numpy as np

from ...backends.formulas import BOTH_POTENTIALS, SCALAR_POTENTIAL, Quantity
from ...geometry.curved_shape import SurfacePoints
from ...sources.curved_surfaces import CurvedSurfaces
from ...sources.distribution import Distribution
from ...sources.flat_faces import FlatFaces
from ...sources.interface import Surfaces
from ...tools.arrays import dot, group_sums, length, normalised
from ..potentials import Domains, Weighting


class Load(Enum):
    """What is integrated over each body.

    A new load needs its `width` and `potentials` here, and its weights in `load_domains`. In loads.py it needs its
    `gains`, and its sum in `_from_distant_bodies` with the `_receiving_moments` for that.
    """

    H_INTEGRAL = "the integral of H over the body's volume"
    ENERGY = "the energy of the body in the others' field"
    FORCE = "the force"
    TORQUE = "the torque about the centroid"

    @property
    def width(self) -> int:
        return 1 if self is Load.ENERGY else 3

    @property
    def is_mechanical(self) -> bool:
        return self in (Load.FORCE, Load.TORQUE)

    @property
    def potentials(self) -> Quantity:
        return BOTH_POTENTIALS if self.is_mechanical else SCALAR_POTENTIAL


def load_domains(distribution: Distribution[Surfaces], load: Load, centroids: np.ndarray) -> list[Domains]:
    """Return the kinds of domain that make up the load. Their owners are bodies, in ascending order.

    The gains of a torque leave out its lever.
    """
    surfaces, M = distribution.sources, distribution.strengths
    if load is Load.H_INTEGRAL:
        return [volume_integral_patches(surfaces)]
    assert M is not None
    patches = _charged_patches(distribution, load, centroids)
    if load is Load.ENERGY:
        return [patches]
    if load is not Load.FORCE and load is not Load.TORQUE:
        assert_never(load)
    if isinstance(surfaces, CurvedSurfaces):
        return [_rims(surfaces, M, load, centroids), patches]
    assert isinstance(surfaces, FlatFaces)
    edges = _flat_edges(surfaces, M, load, centroids)
    return [edges] if load is Load.FORCE else [edges, patches]


def _force_or_torque(load: Load, forces: np.ndarray, places: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    return np.cross(places - centroids[:, None], forces) if load is Load.TORQUE else forces


def _patches_by_body(surfaces: Surfaces) -> tuple[np.ndarray, np.ndarray]:
    """Return all patches in the order of their items, which is that of their bodies too, and those items."""
    patches = np.argsort(surfaces.patch_items, kind="stable")
    return patches, surfaces.patch_items[patches]


def _shared_among_patches(of_items: np.ndarray, items: np.ndarray) -> np.ndarray:
    return of_items[items] / np.bincount(items)[items]


def volume_integral_patches(surfaces: Surfaces) -> Domains:
    """Return the patches with the weight -n, which gives three components for each potential."""
    patches, items = _patches_by_body(surfaces)

    def nodes(chosen: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, Weighting]:
        surface = surfaces.points_on_patches(patches[chosen], u, v)

        def weighting(potentials: np.ndarray) -> np.ndarray:
            weighted = -surface.areas[..., None] * potentials
            return (weighted[..., None] * surface.normals[..., None, :]).reshape(*u.shape, -1)

        return surface.places, weighting

    areas = 4 * np.pi * surfaces.unit_charges
    return Domains(nodes, 2, surfaces.owners[items], _shared_among_patches(areas, items))


def _charged_patches(distribution: Distribution[Surfaces], load: Load, centroids: np.ndarray) -> Domains:
    """Return the patches with the weights of the energy, or with what Stokes' theorem leaves of a force or torque."""
    surfaces, M = distribution.sources, distribution.strengths
    assert M is not None
    patches, items = _patches_by_body(surfaces)

    def nodes(chosen: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, Weighting]:
        """The weighting takes φ alone for the energy, and else φ followed by the three components of A."""
        surface = surfaces.points_on_patches(patches[chosen], u, v)
        jumps = M[items[chosen], None]
        density = dot(jumps, surface.normals)[..., None]

        def weighting(potentials: np.ndarray) -> np.ndarray:
            if load is Load.ENERGY:
                return surface.areas[..., None] * density * potentials
            A = potentials[..., 1:]
            total = np.zeros_like(A)
            if load is Load.TORQUE:
                total += density * (A - surface.normals * dot(A, surface.normals)[..., None])
            if surface.bending is not None:
                forces = _forces_from_bending(surface, jumps, density, potentials)
                total += _force_or_torque(load, forces, surface.places, centroids[surfaces.owners[items[chosen]]])
            return surface.areas[..., None] * total

        return surface.places, weighting

    gains = _shared_among_patches(4 * np.pi * distribution.charges(SCALAR_POTENTIAL), items)
    if load.is_mechanical:
        # A force takes a derivative of the potential, which is smaller by about the item's size.
        gains /= surfaces.spheres[items, 3]
    return Domains(nodes, 2, surfaces.owners[items], gains)


def _forces_from_bending(
    surface: SurfacePoints, M: np.ndarray, density: np.ndarray, potentials: np.ndarray
) -> np.ndarray:
    """Return the force per area that is left when the derivatives of φ and A are moved onto σ and n.

    With the bending S, which is the gradient of n within the surface, grad σ = S M. The force is then

        φ (S M - σ n trace S) - n (S M)·(A × n) - σ S (A × n).
    """
    assert surface.bending is not None
    n, S = surface.normals, surface.bending
    density_gradient = dot(S, M[..., None, :])
    A_cross_n = np.cross(potentials[..., 1:], n)
    trace = np.einsum("...ii", S)[..., None]
    from_phi = potentials[..., :1] * (density_gradient - trace * density * n)
    from_A = n * dot(density_gradient, A_cross_n)[..., None] + density * dot(S, A_cross_n[..., None, :])
    return from_phi - from_A


def _flat_edges(faces: FlatFaces, M: np.ndarray, load: Load, centroids: np.ndarray) -> Domains:
    """Return each edge once, with the weights of the faces on both its sides added."""
    facets = faces.facets
    lengths, tangents, outward = facets.edge_frames()
    edge_of_half_edge, first_half_edges = facets.edges
    charges = (dot(M, facets.normals)[facets.face] * lengths)[:, None]
    # This is 1 where a half-edge runs the same way as its edge's first one, and -1 where it runs against it.
    senses = np.where(facets.start == facets.start[first_half_edges[edge_of_half_edge]], 1, -1)[:, None]
    phi_weights = group_sums(edge_of_half_edge, -charges * outward, len(first_half_edges))
    A_weights = group_sums(edge_of_half_edge, charges * senses * facets.normals[facets.face], len(first_half_edges))

    by_face = np.argsort(first_half_edges)
    edges, phi_weights, A_weights = first_half_edges[by_face], phi_weights[by_face], A_weights[by_face]
    # Each matrix (4, 3) takes φ and the three components of A to a force.
    matrices = np.concatenate([phi_weights[:, None], tangents[edges, :, None] * A_weights[:, None, :]], axis=1)
    starts = facets.points[facets.start[edges]]
    sides = facets.sides[edges]
    bodies = faces.owners[facets.face[edges]]

    def nodes(chosen: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, Weighting]:
        places = starts[chosen, None] + along[..., None] * sides[chosen, None]

        def weighting(potentials: np.ndarray) -> np.ndarray:
            return _force_or_torque(load, potentials @ matrices[chosen], places, centroids[bodies[chosen]])

        return places, weighting

    return Domains(nodes, 1, bodies, length(phi_weights) + length(A_weights))


def _rims(surfaces: CurvedSurfaces, M: np.ndarray, load: Load, centroids: np.ndarray) -> Domains:
    """Return the two arcs that end each patch of a body of revolution. Its other sides cancel with its neighbours'."""
    has_profile = surfaces.per_item(lambda shape: len(shape.sides) > 0)
    all_patches, all_items = _patches_by_body(surfaces)
    patches = np.repeat(all_patches[has_profile[all_items]], 2)
    items = surfaces.patch_items[patches]
    bodies = surfaces.owners[items]

    def nodes(chosen: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, Weighting]:
        end = np.broadcast_to(chosen[:, None] % 2, around.shape)
        rim = surfaces.points_on_patches(patches[chosen], end, around)
        along_side = rim.places - surfaces.points_on_patches(patches[chosen], 1 - end, around).places
        outward = normalised(along_side)
        tangents = np.cross(rim.normals, outward)
        arc_lengths = rim.areas / length(along_side)
        charges = (dot(M[items[chosen], None], rim.normals) * arc_lengths)[..., None]

        def weighting(potentials: np.ndarray) -> np.ndarray:
            A_along_rim = dot(potentials[..., 1:], tangents)[..., None]
            forces = charges * (rim.normals * A_along_rim - potentials[..., :1] * outward)
            return _force_or_torque(load, forces, rim.places, centroids[bodies[chosen]])

        return rim.places, weighting

    return Domains(nodes, 1, bodies, (length(M) * surfaces.unit_charges / surfaces.spheres[:, 3])[items])
