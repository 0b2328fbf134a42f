"""What every set of poles offers."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..backends.formulas import Formula, Quantity
from ..backends.protocol import Backend, NearSurface, PointGrid, Table
from ..backends.tables import PLAIN_HEAD
from ..geometry.curved_shape import SurfacePoints
from ..geometry.frame import EPSILON, Frame
from ..geometry.mesh import Mesh
from ..tools.arrays import length
from ..tools.caching import cached_property


@dataclass(frozen=True, eq=False, kw_only=True)
class Poles(ABC):
    """Items, which are flat faces or whole curved bodies, across whose surface the magnetization jumps by `M`.

    The densities of poles are M·n; with four channels also M × n; and with three, which need no M, n itself.
    """

    M: np.ndarray | None = None  # (items, 3)
    channels: int = 3
    surface_tol: np.ndarray  # a point this close to an item's surface is on it
    edge_floor: np.ndarray  # the distance at which a point on an edge is put
    owners: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # among many bodies: each item's, ascending
    leaf: ClassVar[int]  # items in one leaf of a tree
    is_dipolar: ClassVar[bool] = False

    def giving(self, quantity: Quantity) -> Self:
        """The same poles, with the densities that this quantity takes."""
        if quantity.channels == self.channels:
            return self
        if quantity.channels not in self._variants:
            self._variants[quantity.channels] = replace(self, channels=quantity.channels)
        return self._variants[quantity.channels]

    @cached_property
    def without_magnetization(self) -> Self:
        """With the normal's components as the densities."""
        return replace(self, M=None, channels=3)

    def detached(self) -> Self:
        """A twin that shares all that has been computed."""
        twin = copy(self)
        twin.__dict__.pop("_variants", None)
        return twin

    @cached_property
    def _variants(self) -> dict[int, Self]:
        return {}

    def densities(self, normals: np.ndarray, items: Any = slice(None)) -> np.ndarray:
        """(..., channels), where the items' surfaces have these normals."""
        if self.M is None:
            return normals
        along = np.einsum("...i,...i->...", self.M[items], normals)[..., None]
        return along if self.channels == 1 else np.concatenate([along, np.cross(self.M[items], normals)], axis=-1)

    def __len__(self) -> int:
        return len(self.surface_tol)

    def table(self, engine: Backend, quantity: Quantity, head: np.ndarray = PLAIN_HEAD) -> Table:
        """The closed form of all the items. A loop over single points does not build it again."""

        def make() -> Table:
            numbers, offsets = self.rows(engine, np.arange(len(self)), np.zeros(len(self), np.int32), head)
            return Table.of_items(self.formula(quantity), numbers, offsets, self.costs)

        return engine.cached(self, (quantity, head.tobytes()), make)

    def round_off(self, point: np.ndarray, derivatives: int) -> float:
        """Of the closed form at a point: its terms fall off more slowly than their sum."""
        distances = length(self.spheres[:, :3] - point) + self.spheres[:, 3]
        return float(EPSILON * self.term_sizes @ distances**-derivatives)

    @property
    def compact(self) -> Self:
        """The same poles in items that are cheap on their own, for sums that take only those near a point."""
        return self

    @property
    def highest_k(self) -> float:
        """For which the spectrum's closed form takes a reasonable time."""
        return np.inf

    @property
    def area_vectors(self) -> np.ndarray:
        """Of the triangles of `mesh`."""
        return np.zeros((0, 3))

    @property
    def triangle_jumps(self) -> np.ndarray | None:
        """M for each of them."""
        return None

    @abstractmethod
    def formula(self, quantity: Quantity) -> Formula: ...

    @abstractmethod
    def rows(
        self, engine: Backend, chosen: np.ndarray, clusters: np.ndarray, head: np.ndarray = PLAIN_HEAD
    ) -> tuple[Any, np.ndarray]:
        """The chosen items' numbers on the device, and where each item's start. A cluster is always summed whole."""

    @abstractmethod
    def moments(self, engine: Backend, members: np.ndarray, bounds: np.ndarray, spheres: np.ndarray, order: int) -> Any:
        """The series (spheres, channels, numbers) of the items `members[bounds[i] : bounds[i + 1]]` in sphere i."""

    @abstractmethod
    def amplitude_table(self, cutoff: float, frame: Frame | None = None) -> Table | None:
        """The closed form, if there is one, of the spectrum: D(k) for three channels, and i σ(k) for one."""

    @abstractmethod
    def near_surface(
        self, engine: Backend, grid: PointGrid, reach: float, terms: np.ndarray, tol: float, shifts: np.ndarray
    ) -> NearSurface | None:
        """What a window of this reach removes near the copies at `shifts`, if that has a closed form."""

    @abstractmethod
    def blurred(self, points: np.ndarray, reach: float) -> np.ndarray:
        """Which points are within reach of a surface that has no such form."""

    @abstractmethod
    def surface(self, patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> SurfacePoints:
        """Points on the patches (n,), each a smooth image of the unit square, at the parameters (n, nodes)."""

    @property
    @abstractmethod
    def patch_items(self) -> np.ndarray:
        """The item of each patch."""

    @property
    @abstractmethod
    def mesh(self) -> Mesh | None:
        """The triangles, if the items are flat."""

    @property
    @abstractmethod
    def spheres(self) -> np.ndarray:
        """(items, 4): a centre, and a radius that holds the item."""

    @property
    @abstractmethod
    def bounds(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def costs(self) -> np.ndarray:
        """Of each item's closed form at a point, in rows."""

    @property
    @abstractmethod
    def wave_cost(self) -> float:
        """Of the spectrum's closed form at one k, in rows of Komrska's sum; infinite if there is none."""

    @property
    @abstractmethod
    def strongest(self) -> float:
        """The largest density."""

    @property
    @abstractmethod
    def charges(self) -> np.ndarray:
        """A bound on each item's poles, all taken as positive, over 4π."""

    @property
    @abstractmethod
    def term_sizes(self) -> np.ndarray:
        """Of the terms in each item's potential."""
