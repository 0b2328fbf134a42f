"""The making and moving of magnets."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..bodies.overlap import refuse_overlaps
from ..geometry.frame import Frame
from ..operators.evaluator import FARTHEST
from ..tools import arguments
from ..tools.arrays import frozen
from ..tools.caching import cached_property
from ..tools.display import vector_text
from ..tools.errors import InputError
from .assembly import Assembly
from .parts.boxes import Boxes
from .parts.part import Part
from .parts.tetrahedra import Tetrahedra, checked_cells
from .parts.uniform import Uniform


class Arrangement:
    """What `Magnets` are made of, and how they are joined and moved."""

    _parts: tuple[Part, ...]

    @classmethod
    def _of(cls, *parts: Part) -> Self:
        magnets = cls.__new__(cls)
        magnets.__dict__["_parts"] = parts
        return magnets

    @classmethod
    def from_cells(cls, points: ArrayLike, cells: ArrayLike, M: ArrayLike) -> Self:
        """Tetrahedra, each with its own magnetization.

        Parameters
        ----------
        points : array_like, (n, 3)
            In m.
        cells : array_like of int, (m, 4)
            The corners of each, in either winding.
        M : array_like, (m, 3)
            In A/m.

        Returns
        -------
        Magnets

        Examples
        --------
        >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6)]
        >>> print(bg.Magnets.from_cells(corners, [(0, 1, 2, 3)], [(0, 0, 5)]).moment.round(9))
        [0. 0. 5.]
        """
        nodes, corners = _mesh_of(points, cells)
        return cls._of(Tetrahedra.checked(nodes, corners, rows_of(M, len(corners), "cell")))

    @classmethod
    def from_nodes(cls, points: ArrayLike, cells: ArrayLike, M: ArrayLike) -> Self:
        """Tetrahedra, each with the mean of the magnetizations at its corners.

        Parameters
        ----------
        points : array_like, (n, 3)
            In m.
        cells : array_like of int, (m, 4)
            The corners of each, in either winding.
        M : array_like, (n, 3)
            In A/m.

        Returns
        -------
        Magnets

        Examples
        --------
        >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6)]
        >>> print(bg.Magnets.from_nodes(corners, [(0, 1, 2, 3)], np.eye(4, 3)).M)
        [[0.25 0.25 0.25]]
        """
        nodes, corners = _mesh_of(points, cells)
        return cls._of(Tetrahedra.checked(nodes, corners, rows_of(M, len(nodes), "point")[corners].mean(axis=1)))

    @classmethod
    def from_array(cls, M: ArrayLike, spacing: ArrayLike, center: ArrayLike = (0, 0, 0)) -> Self:
        """Equal boxes, placed like the points of a `Grid`.

        Parameters
        ----------
        M : array_like, (nx, ny, nz, 3)
            In A/m; zero where there is no material.
        spacing : float or three floats
            The sides of a box in m.
        center : array_like, (3,)
            The middle of the whole in m.

        Returns
        -------
        Magnets

        Examples
        --------
        >>> print(bg.Magnets.from_array(np.ones((4, 4, 2, 3)), 0.5).moment)
        [4. 4. 4.]
        """
        return cls._of(Boxes.checked(M, spacing, center))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Magnets are immutable: use translated, rotated or +")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, self._parts

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{len(part.volumes):,} {'body' if part.is_uniform and part.count == 1 else part.kind}"
            for part in self._parts
        )
        return f"<Magnets: {counts}, moment {vector_text(self.moment)} A m²>"

    def __len__(self) -> int:
        """The number of bodies; a set of cells is one."""
        return sum(part.count for part in self._parts)

    def __add__(self, other: "Arrangement") -> Self:
        if not isinstance(other, Arrangement):
            return NotImplemented
        parts = [*self._parts, *other._parts]
        left, right = parts[(seam := len(self._parts)) - 1 : seam + 1]
        if isinstance(left, Uniform) and isinstance(right, Uniform):
            parts[seam - 1 : seam + 1] = [Uniform((*left.bodies, *right.bodies), frozen(np.vstack([left.M, right.M])))]
        joined = self._of(*parts)
        # Either set may hold cut-outs of its own.
        count = len(self)
        refuse_overlaps(joined._assembly, exempt=lambda first, second: (first < count) == (second < count))
        return joined

    def __radd__(self, start: int) -> Self:
        """So that `sum` takes a list of magnets."""
        return self if isinstance(start, int) and start == 0 else NotImplemented

    def translated(self, v: ArrayLike) -> Self:
        """A shifted copy.

        Parameters
        ----------
        v : array_like, (3,)
            The shift.

        Returns
        -------
        Magnets
        """
        shift = arguments.vector("v", v)
        return self._of(*(part.moved(None, shift) for part in self._parts))

    def rotated(self, R: Any) -> Self:
        """A copy that is turned about the origin, with its magnetizations.

        Parameters
        ----------
        R : array_like, (3, 3), or scipy Rotation
            The rotation.

        Returns
        -------
        Magnets
        """
        matrix = arguments.rotation("R", R)
        return self._of(*(part.moved(matrix, np.zeros(3)) for part in self._parts))

    @cached_property
    def _cut_out(self) -> str | None:
        """Where opposed magnets overlap, which Magpylib's users do to cut a hole; None if none do."""
        try:
            if any(part.is_uniform and part.count > 1 for part in self._parts):
                refuse_overlaps(self._assembly)
        except InputError as overlap:
            return str(overlap).rpartition("; ")[2]
        return None

    def _require_no_cut_out(self, result: str) -> None:
        if self._cut_out:
            raise InputError(
                f"{result} cannot be given for a cut-out, and {self._cut_out}: build the body with its hole, as "
                "beleggia.tube or a mesh does"
            )

    def _local(self, points: np.ndarray) -> np.ndarray:
        return local_points(points, self._assembly.frame)

    @cached_property
    def _assembly(self) -> Assembly:
        return Assembly(self._parts)

    @cached_property
    def M(self) -> np.ndarray:
        """In A/m: a row for each body or cell. One array of boxes keeps its shape."""
        return (
            self._parts[0].M
            if len(self._parts) == 1
            else frozen(np.vstack([part.M.reshape(-1, 3) for part in self._parts]))
        )

    @property
    def volumes(self) -> np.ndarray:
        """Of each body or cell, in m³."""
        return np.concatenate([part.volumes for part in self._parts]).reshape(self.M.shape[:-1])

    @property
    def centroids(self) -> np.ndarray:
        """Of each body, (n, 3), about which its torque is taken."""
        return self._assembly.frame.world(self._assembly.centroids)

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of the bounding box, (2, 3)."""
        corners = np.concatenate([part.bounds for part in self._parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def moment(self) -> np.ndarray:
        """The total moment in A m², (3,)."""
        return self.volumes.ravel() @ self.M.reshape(-1, 3)


def local_points(points: np.ndarray, frame: Frame) -> np.ndarray:
    width = points.shape[-1]
    local = (points.reshape(-1, width) - frame.origin[:width]) / frame.unit
    if (farthest := np.abs(local).max(initial=0)) > FARTHEST:
        raise InputError(f"points must lie within {FARTHEST:g} sizes of the magnets; one is {farthest:.3g} away")
    return local


def rows_of(M: Any, count: int, what: str) -> np.ndarray:
    array = arguments.vectors("M", M)
    if array.shape not in ((3,), (count, 3)):
        raise InputError(
            f"M must be three numbers, or have a row for each {what}: ({count}, 3); got shape {array.shape}"
        )
    return frozen(np.broadcast_to(array, (count, 3)).copy())


def _mesh_of(points: Any, cells: Any) -> tuple[np.ndarray, np.ndarray]:
    nodes = arguments.vectors("points", points)
    if nodes.ndim != 2:
        raise InputError(f"points must have shape (n, 3); got shape {nodes.shape}")
    return nodes, checked_cells(cells, len(nodes))
