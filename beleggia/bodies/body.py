"""What every body can do."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from ..geometry.curved_shape import Curves
from ..geometry.frame import EDGE_FLOOR, Frame, OrientedBox
from ..geometry.mesh import Mesh
from ..sources.distribution import Distribution
from ..sources.interface import Surfaces
from ..tools import arguments
from ..tools.caching import cached_property


class Body(ABC):
    """An immutable, picklable solid: what every constructor returns.

    Lengths are in any one unit. Results in J, N or T m take them as metres.

    Examples
    --------
    >>> body = bg.box(1, 2, 3).translated((0, 0, 5))
    >>> body.volume, body.centroid.tolist()
    (6.0, [0.0, 0.0, 5.0])
    """

    frame: Frame
    kind: ClassVar[str]  # its name in a stored file
    mesh: Mesh | None = None  # if its faces are flat
    # If it is a body of revolution: the polygon of (r, z) that makes it, and its own axes as columns.
    local_profile: np.ndarray | None = None
    orientation: np.ndarray = np.eye(3)
    # How far its surface may lie from the one that was meant, in local units: a file's rounding, or an arc's facets.
    uncertainty: float = 0.0
    # Whether a uniform magnetization gives a uniform field within it, so that its factors are the same for every χ.
    has_uniform_field: ClassVar[bool] = False

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a body is immutable: use translated, rotated or scaled")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def volume(self) -> float:
        """In the unit of length cubed."""
        return float(self.local_volume * self.frame.unit**3)

    @property
    def centroid(self) -> np.ndarray:
        """The centre of its volume, (3,)."""
        return self.frame.world(self.local_centroid)

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of the bounding box, as (2, 3)."""
        return self.frame.world(self.local_bounds)

    def contains(self, points: Any) -> np.ndarray:
        """Whether points lie inside the body or on its surface.

        Parameters
        ----------
        points : array_like, (..., 3)
            In the body's unit.

        Returns
        -------
        ndarray of bool, (...)

        Examples
        --------
        >>> bg.sphere(1).contains([(0, 0, 1), (1, 1, 0)]).tolist()
        [True, False]
        """
        points = arguments.vectors("points", points)
        inside, on_surface = self.locate(points.reshape(-1, 3))
        return (inside | on_surface).reshape(points.shape[:-1])[()]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For points (n, 3): which are inside, and which are on the surface (where the first answer is arbitrary)."""
        local = self.frame.local(points)
        low, high = self.local_bounds
        close = ((local >= low - self.surface_tol) & (local <= high + self.surface_tol)).all(axis=1)
        inside, on_surface = np.zeros((2, len(points)), bool)
        if close.any():
            inside[close], on_surface[close] = self.local_locate(local[close])
        return inside, on_surface

    def translated(self, v: Any) -> Self:
        """A shifted copy.

        Parameters
        ----------
        v : array_like, (3,)
            The shift.

        Returns
        -------
        Body
        """
        return self._moved(Frame(self.frame.origin + arguments.vector("v", v), self.frame.unit), None)

    def rotated(self, R: Any) -> Self:
        """A copy that is turned about the origin.

        Parameters
        ----------
        R : array_like, (3, 3), or scipy Rotation
            The rotation.

        Returns
        -------
        Body
        """
        matrix = arguments.rotation("R", R)
        return self._moved(Frame(matrix @ self.frame.origin, self.frame.unit), matrix)

    def scaled(self, s: Any) -> Self:
        """A copy that is scaled about the origin.

        Parameters
        ----------
        s : float or three floats
            One factor, or one for each axis.

        Returns
        -------
        Body
        """
        factors = arguments.one_or_three("s", s)
        largest = float(factors.max())
        stretch = None if (factors == largest).all() else np.diag(factors / largest)
        return self._moved(Frame(factors * self.frame.origin, largest * self.frame.unit), stretch)

    @property
    def edge_floor(self) -> float:
        return EDGE_FLOOR * self.local_size

    @property
    def surface_tol(self) -> float:
        """A point this close to the surface, in local units, is on it."""
        return self.edge_floor + 2 * self.frame.resolution

    @property
    def known_mean(self) -> np.ndarray | None:
        """The volume average of N, where it has a closed form."""
        return None

    def known_section_mean(self, normal: np.ndarray) -> float | None:
        """The same for the fluxmetric factor."""
        return None

    @property
    @abstractmethod
    def sources(self) -> Surfaces:
        """Its surface in local coordinates, as the operators take it."""

    @cached_property
    def distribution(self) -> Distribution[Surfaces]:
        """Its surface with no strengths, for the tensor and its potentials. Their tables are cached under this."""
        return Distribution(self.sources)

    @abstractmethod
    def local_section(self, point: np.ndarray, normal: np.ndarray) -> Curves:
        """The outline on a plane, anticlockwise about its normal. Where a face lies in it, both sides count."""

    @abstractmethod
    def local_outline(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The lines (n, points, 3) to draw for that section."""

    @abstractmethod
    def local_wire_frame(self) -> list[np.ndarray]: ...

    @abstractmethod
    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        """The body in another frame, with its local coordinates mapped by `matrix`."""

    @abstractmethod
    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def local_cubature(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes and weights that integrate, over the body, a field from `distance` or more beyond its box."""
        assert self.sources.interior
        return self.sources.interior.cubature(distance)

    @property
    @abstractmethod
    def term_size(self) -> float:
        """Far away, terms of this over r cancel in the closed form, and the cubature takes over."""

    @abstractmethod
    def state(self) -> dict[str, np.ndarray]:
        """Arrays from which `from_state` rebuilds the body exactly."""

    @classmethod
    @abstractmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_state, (self.frame, self.state())

    @property
    @abstractmethod
    def local_volume(self) -> float: ...

    @property
    @abstractmethod
    def local_area(self) -> float: ...

    @property
    @abstractmethod
    def local_size(self) -> float:
        """Twice the greatest distance from the centroid, which no rotation changes."""

    @property
    @abstractmethod
    def local_centroid(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def local_bounds(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def local_box(self) -> OrientedBox: ...
