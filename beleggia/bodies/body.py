"""The base class of all bodies.

Its first half is for the user, and is in the user's coordinates. The second half is for the library. There, every
length is in the body's own frame (see `geometry/frame.py`), in which it is about one unit across. Only `locate`, which
leads from the one to the other, takes the user's points.

A subclass supplies the abstract members. Since a body refuses assignment, a subclass sets its attributes once, through
`__dict__`.
"""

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
    # This is the name of its class in a stored file.
    kind: ClassVar[str]
    # Only a body with flat faces has a mesh.
    mesh: Mesh | None = None
    # Only a body of revolution has a profile, the polygon of (r, z) that sweeps it out.
    local_profile: np.ndarray | None = None
    # The columns of this are a curved body's own axes.
    orientation: np.ndarray = np.eye(3)
    # Its surface may lie this far from the one that was meant, in local units, by a file's rounding or an arc's facets.
    uncertainty: float = 0.0
    # If a uniform magnetization gives a uniform field within it, then its factors are the same for every χ.
    has_uniform_field: ClassVar[bool] = False

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a body is immutable: use translated, rotated or scaled")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def volume(self) -> float:
        """Its volume, in the unit of length cubed."""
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
        """Return whether points lie inside the body or on its surface.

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

    def translated(self, v: Any) -> Self:
        """Return a shifted copy.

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
        """Return a copy that is turned about the origin.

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
        """Return a copy that is scaled about the origin.

        Parameters
        ----------
        s : float or three floats
            One factor, or one for each axis.

        Returns
        -------
        Body
        """
        factors = arguments.one_or_three("s", s)
        # The frame takes the largest factor, so that the body stays about one local unit across.
        largest = float(factors.max())
        stretch = None if (factors == largest).all() else np.diag(factors / largest)
        return self._moved(Frame(factors * self.frame.origin, largest * self.frame.unit), stretch)

    # The rest is for the library.

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which of the user's points (n, 3) are inside, and which are on the surface.

        For a point on the surface, the first answer is arbitrary.
        """
        local = self.frame.local(points)
        low, high = self.local_bounds
        is_in_box = ((local >= low - self.surface_tol) & (local <= high + self.surface_tol)).all(axis=1)
        inside = np.zeros(len(points), bool)
        on_surface = np.zeros(len(points), bool)
        if is_in_box.any():
            inside[is_in_box], on_surface[is_in_box] = self.local_locate(local[is_in_box])
        return inside, on_surface

    @abstractmethod
    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Do what `locate` does, for local points."""

    @abstractmethod
    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        """Return a copy in another frame, with its local coordinates mapped by `matrix` if there is one."""

    # Its measures.

    @property
    @abstractmethod
    def local_volume(self) -> float: ...

    @property
    @abstractmethod
    def local_area(self) -> float: ...

    @property
    @abstractmethod
    def local_size(self) -> float:
        """The diameter of a sphere about its centre that holds it. No rotation changes this."""

    @property
    @abstractmethod
    def local_centroid(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def local_bounds(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def local_box(self) -> OrientedBox:
        """A tight box around it, which may be turned."""

    # Its tolerances. `geometry/geometric_tolerances.py` says how they relate.

    @property
    def edge_floor(self) -> float:
        """The least distance from an edge that the field's formulas use, since the field diverges there."""
        return EDGE_FLOOR * self.local_size

    @property
    def surface_tol(self) -> float:
        """A point this close to the surface is on it. Both the point and the surface may have been rounded."""
        return self.edge_floor + 2 * self.frame.resolution

    # What the calculations need.

    @property
    @abstractmethod
    def sources(self) -> Surfaces:
        """Its surface, as the operators take it."""

    @cached_property
    def distribution(self) -> Distribution[Surfaces]:
        """Its surface with no strengths, for the tensor and its potentials. Their tables are cached under this."""
        return Distribution(self.sources)

    @property
    @abstractmethod
    def term_size(self) -> float:
        """A length: each edge or side adds a term to the field at a distance r, and their size is about this over r.

        Far away the terms nearly cancel, since the field falls as volume / r³. So this sets the rounding error of the
        direct sum, and the distance at which the cubature takes over.
        """

    def local_cubature(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes and weights that integrate, over the body, a field from `distance` or more beyond its box."""
        assert self.sources.interior
        return self.sources.interior.cubature(distance)

    @property
    def known_mean(self) -> np.ndarray | None:
        """The volume average of N, (3, 3), if it has a closed form."""
        return None

    def known_section_mean(self, normal: np.ndarray) -> float | None:
        """Return the fluxmetric factor of the middle section with this unit normal, if it has a closed form."""
        return None

    @abstractmethod
    def local_section(self, point: np.ndarray, normal: np.ndarray) -> Curves:
        """Return the outline on the plane through `point`, anticlockwise about its unit `normal`.

        If a facet lies in the plane, the outlines just above and just below it are both included.
        """

    # Drawing.

    @abstractmethod
    def local_outline(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """Return the lines (n, points, 3) that draw the section on a plane."""

    @abstractmethod
    def local_wire_frame(self) -> list[np.ndarray]:
        """Return lines, each (points, 3), that draw the body."""

    # Storing and pickling.

    @abstractmethod
    def state(self) -> dict[str, np.ndarray]:
        """Return the arrays from which `from_state` rebuilds the body exactly."""

    @classmethod
    @abstractmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        """Rebuild a body. The arrays are checked, since they may come from a file."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_state, (self.frame, self.state())
