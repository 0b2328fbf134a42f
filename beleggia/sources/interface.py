"""What the operators need to know of any set of sources."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..backends.formulas import Formula, Quantity
from ..backends.protocol import Backend, Table
from ..backends.tables import PLAIN_HEAD
from ..geometry.curved_shape import SurfacePoints
from ..geometry.frame import Frame, OrientedBox
from ..geometry.mesh import Mesh

# One row for each item: (items, 3). None for a quantity that takes no strengths.
Strengths = np.ndarray | None


class Interior(NamedTuple):
    """The volume that the surface of one body encloses.

    Far away the terms of the surface nearly cancel, so dipoles on a cubature of the volume take their place.
    """

    box: OrientedBox
    volume: float
    term_size: float  # the magnitudes of the surface's terms in the field add up to about this over the distance
    cubature: Callable[[float], tuple[np.ndarray, np.ndarray]]  # nodes and weights, for points this far from the box


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources(ABC):
    """A set of *items*, such as faces, in local coordinates. A quantity is the sum of one formula over them.

    The kernels take items in two steps. `item_rows` describes every item with its strength, once. `table_rows` then
    packs chosen items for a back end, as often as needed.
    """

    interior: Interior | None = None
    # The trees that have been built over the items, by leaf size and back end. Each is a small part of the geometry.
    trees: dict[tuple[int, str], Any] = field(default_factory=dict, init=False, repr=False)

    # So many items share a leaf of a tree, where their direct sum costs about as much as an expansion.
    leaf_size: ClassVar[int]
    # A dipole's potential is the derivative of a charge's, so it falls off and varies faster.
    inherent_derivatives: ClassVar[int] = 0

    def __len__(self) -> int:
        return len(self.spheres)

    @property
    @abstractmethod
    def spheres(self) -> np.ndarray:
        """A centre and a radius that hold each item, (items, 4)."""

    @property
    @abstractmethod
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of a box that holds all items, (2, 3)."""

    @property
    @abstractmethod
    def costs(self) -> np.ndarray:
        """The number of terms in each item's formula at one point."""

    @property
    @abstractmethod
    def unit_charges(self) -> np.ndarray:
        """Each item's charge over 4π, at a density of one."""

    @property
    @abstractmethod
    def unit_term_sizes(self) -> np.ndarray:
        """The magnitude of the terms that cancel in each item's potential, at a density of one; it sets the round-off.

        Each derivative divides it by the distance. It is zero if nothing cancels.
        """

    def split_up(self) -> tuple["Sources", np.ndarray | slice]:
        """Return the same geometry in items that are cheap on their own, and the item that each came from.

        Methods that sum only the items near a point need this, or one face with a thousand edges would cost them all.
        """
        return self, slice(None)

    @abstractmethod
    def formula(self, quantity: Quantity) -> Formula:
        """Return the quantity's formula for this kind of item, which must read the rows that `table_rows` packs.

        Flat faces and curved surfaces share their quantities. Each kind of point has quantities of its own.
        """

    @abstractmethod
    def largest_densities(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        """Return the largest magnitude of any of the quantity's densities on each item."""

    @abstractmethod
    def item_rows(self, quantity: Quantity, strengths: Strengths) -> np.ndarray:
        """Return the numbers that describe all items and their strengths, for `table_rows`."""

    @abstractmethod
    def table_rows(
        self,
        backend: Backend,
        item_rows: np.ndarray,
        items: np.ndarray,
        clusters: np.ndarray,
        head: np.ndarray = PLAIN_HEAD,
    ) -> tuple[Any, np.ndarray]:
        """Pack the `items` into a table on the device, after its `head`. Return it, and where each item starts.

        `clusters` has a label for every item of the set. Items of one label are always summed together, so two faces
        among them may share the work of their common edge.
        """

    @abstractmethod
    def moments(
        self,
        backend: Backend,
        quantity: Quantity,
        strengths: Strengths,
        clusters: "Clusters",
        order: int,
    ) -> Any:
        """Return the packed multipole expansion of each cluster about its sphere, (clusters, channels, numbers)."""

    def table(self, backend: Backend, quantity: Quantity, strengths: Strengths, head: np.ndarray = PLAIN_HEAD) -> Table:
        """Return the table of all items, for the direct sum."""
        one_cluster = np.zeros(len(self), np.int32)
        item_rows = self.item_rows(quantity, strengths)
        numbers, offsets = self.table_rows(backend, item_rows, np.arange(len(self)), one_cluster, head)
        return Table.of_items(self.formula(quantity), numbers, offsets, self.costs)


class Clusters(NamedTuple):
    """Groups of items. Group i is `members[starts[i] : starts[i + 1]]`, and lies within `spheres[i]`."""

    members: np.ndarray
    starts: np.ndarray
    spheres: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Surfaces(Sources):
    """Flat faces or whole curved surfaces. An item's strength is the jump of M across it, inside less outside.

    With the outward normal n, a quantity of one channel has the charge density M·n. One of four channels has the
    surface current M × n as well. The tensor takes no strengths, and has the three components of n as densities.
    """

    surface_tol: np.ndarray  # a point this close to an item lies on it
    edge_floor: np.ndarray  # a point on an edge, where the field diverges, is put this far from it
    owners: np.ndarray  # the body of each item, in ascending order

    def __len__(self) -> int:
        return len(self.owners)

    @staticmethod
    def densities(channels: int, jumps: Strengths, normals: np.ndarray) -> np.ndarray:
        """Return the densities (..., channels) where the surface has these jumps and normals."""
        if jumps is None:
            return normals
        charge = np.einsum("...i,...i->...", jumps, normals)[..., None]
        return charge if channels == 1 else np.concatenate([charge, np.cross(jumps, normals)], axis=-1)

    @property
    @abstractmethod
    def mesh(self) -> Mesh | None:
        """The triangles, if the items are flat."""

    @abstractmethod
    def subset(self, items: np.ndarray) -> "Surfaces":
        """Return the given items, which must be in ascending order, as a set of their own."""

    @property
    @abstractmethod
    def patch_items(self) -> np.ndarray:
        """The item of each patch. A patch is a smooth image of the unit square, and the patches cover the items."""

    @abstractmethod
    def points_on_patches(self, patches: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """Return the points of `patches` (n,) at the parameters `u` and `v` (n, nodes)."""

    @abstractmethod
    def amplitude_cost(self, quantity: Quantity) -> float:
        """Return the terms of `amplitude_table` at one wave vector, or infinity if there is no such closed form."""

    @abstractmethod
    def amplitude_table(self, strengths: Strengths, cutoff: float, frame: Frame | None = None) -> Table:
        """Return the closed form of the Fourier transform, taken as zero from the local wave number `cutoff` on.

        Without strengths that is the shape amplitude D(k). With them it is i σ(k), for the charge density σ.
        A `frame` gives it in the user's coordinates.
        """

    @property
    def highest_k(self) -> float:
        """The highest local wave number at which `amplitude_table` takes a reasonable time."""
        return np.inf
