"""Dipoles and current elements at points, which stand for the surface of a soft body; see kernels/point_sources.h."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.formulas import Formula, Quantity
from ..backends.protocol import Backend
from ..backends.tables import PLAIN_HEAD
from ..numerics.solid_harmonics import harmonic_count, packed_to_square, square_to_full, square_to_packed
from ..tools.arrays import expand_runs, length, normalised
from ..tools.caching import cached_property
from .interface import Clusters, Sources, Strengths
from .triangle_moments import ChargedTriangles, triangle_moments

# A dipole's moments are those of two opposite charges, this share of its cluster's radius to either side. They err by
# the share's square, and by round-off over the share. Here both are about 2e-11.
DIPOLE_HALF_LENGTH = 5e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class PointSources(Sources):
    """An item is a point, and its strength has three channels."""

    places: np.ndarray

    # A point costs a fraction of a face, so a leaf holds more of them.
    leaf_size = 32

    @cached_property
    def spheres(self) -> np.ndarray:
        return np.pad(self.places, ((0, 0), (0, 1)))

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.places.min(axis=0), self.places.max(axis=0)])

    @property
    def costs(self) -> np.ndarray:
        return np.ones(len(self))

    @property
    def unit_term_sizes(self) -> np.ndarray:
        # A point's formula is a single term, in which nothing cancels.
        return np.zeros(len(self))

    def formula(self, quantity: Quantity) -> Formula:
        return quantity.flat

    def largest_densities(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        assert strengths is not None
        return np.abs(strengths).max(axis=1)

    def weighted(self, strengths: Strengths) -> np.ndarray:
        """Return the strengths as the kernels take them: times each point's weight, and over 4π."""
        assert strengths is not None
        return strengths * self.unit_charges[:, None]

    def table_rows(
        self,
        backend: Backend,
        item_rows: np.ndarray,
        items: np.ndarray,
        clusters: np.ndarray,
        head: np.ndarray = PLAIN_HEAD,
    ) -> tuple[Any, np.ndarray]:
        # These kernels read no head.
        return backend.upload(item_rows[items].ravel()), item_rows.shape[1] * np.arange(len(items) + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class PointDipoles(PointSources):
    """Each point stands for a small area of a double layer. Its quantity is `SOLID_ANGLES`.

    With R from the target to the point, each channel's value is Σ strength (area vector · R) / (4π |R|³). The three
    channels are unrelated densities on the same layer, which the soft solver sums together to save time.
    """

    area_vectors: np.ndarray
    surface_tol: float  # a target this close to a dipole's plane lies in it, and sees no solid angle

    inherent_derivatives = 1

    @cached_property
    def normals(self) -> np.ndarray:
        return normalised(self.area_vectors)

    @cached_property
    def unit_charges(self) -> np.ndarray:
        return length(self.area_vectors) / (4 * np.pi)

    def item_rows(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        return np.column_stack(
            [self.places, self.normals, np.full(len(self), self.surface_tol), self.weighted(strengths)]
        )

    def moments(
        self, backend: Backend, quantity: Quantity, strengths: Strengths, clusters: Clusters, order: int
    ) -> Any:
        members = clusters.members
        spheres = clusters.spheres[expand_runs(np.diff(clusters.starts))[0]]
        # No step is 0, since a tree gives even a single point's cluster a radius.
        steps = DIPOLE_HALF_LENGTH * spheres[:, 3, None, None] * [[-1], [1]]
        # Each cluster is moved to the origin, where the steps of even the smallest are not lost in rounding.
        from_centres = self.places[members] - spheres[:, :3]
        centred_spheres = clusters.spheres * [0, 0, 0, 1]
        places = (from_centres[:, None] + steps * self.normals[members, None]).reshape(-1, 3)
        # The solid angle is positive from behind, so the positive charge lies behind.
        charges = (self.weighted(strengths)[members, None] / (-2 * steps)).reshape(-1, 3)
        moments = _point_moments(backend, places, charges, 2 * clusters.starts, centred_spheres, order)
        # Dipoles have no net charge, and the round-off of these large ones would outweigh them far away.
        moments[:, :, 0] = 0
        return moments


@dataclass(frozen=True, eq=False, kw_only=True)
class PointCurrents(PointSources):
    """A point's strength is its current element, and A_i = Σ strength_i / (4π r) at the distance r.

    So each component of A is the potential of one channel of charges. The field is the curl of A.
    """

    @cached_property
    def unit_charges(self) -> np.ndarray:
        return np.full(len(self), 1 / (4 * np.pi))

    def item_rows(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        return np.hstack([self.places, self.weighted(strengths)])

    def moments(
        self, backend: Backend, quantity: Quantity, strengths: Strengths, clusters: Clusters, order: int
    ) -> Any:
        members = clusters.members
        charges = self.weighted(strengths)[members]
        return _point_moments(backend, self.places[members], charges, clusters.starts, clusters.spheres, order)


def dipole_moments(
    places: np.ndarray, directions: np.ndarray, spheres: np.ndarray, order: int, backend: Backend
) -> np.ndarray:
    """Return the moments, (places, directions, numbers), of unit dipoles. Each place has a sphere of its own.

    A dipole's moments are the derivatives of a charge's. By the generating function, a derivative takes R(n, m) to
    R(n - 1, m) along z, to (R(n - 1, m - 1) - R(n - 1, m + 1)) / 2 along x, and to i times half their sum along y.
    """
    charges = np.full((len(places), 1), 1 / (4 * np.pi))
    of_charges = _point_moments(backend, places, charges, np.arange(len(places) + 1), spheres, order)

    unit_moments = square_to_full(packed_to_square(np.eye(2 * harmonic_count(order)), order))
    # The padding puts degree n - 1 at the index n, and gives every m two neighbours.
    lowered = np.pad(unit_moments, ((0, 0), (1, 0), (1, 1)))[:, :-1]
    below, same, above = (lowered[:, :, first : first + order + 1] for first in range(order, order + 3))
    derivatives = square_to_packed(np.array([(below - above) / 2, 1j * (below + above) / 2, same]))
    along_directions = np.einsum("da,aij->idj", directions, derivatives)
    return np.tensordot(backend.download(of_charges)[:, 0] / spheres[:, 3:], along_directions, 1)


def _point_moments(
    backend: Backend, places: np.ndarray, charges: np.ndarray, starts: np.ndarray, spheres: np.ndarray, order: int
) -> Any:
    """Return the moments of point charges that are listed cluster after cluster. Each is a triangle of no size."""
    numbers = np.arange(len(places), dtype=np.int32)
    triangles = np.repeat(numbers, 3).reshape(-1, 3)
    return triangle_moments(
        backend, ChargedTriangles(places, triangles, charges), Clusters(numbers, starts, spheres), order
    )
