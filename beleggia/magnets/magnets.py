"""`Magnets`: checks each request, and hands it to the sums."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import backends
from ..backends.formulas import CURVATURE, SLOPE, Quantity
from ..backends.protocol import Backend, Made
from ..bodies.base import Body
from ..bodies.grid import Grid
from ..fields.requests import checked_backend, checked_grid, checked_precision, checked_tol, received
from ..geometry.frame import Frame
from ..sums import grids
from ..sums.points import FARTHEST, PointSum, least_rows
from ..tools import arguments
from ..tools.arrays import as_matrices, frozen
from ..tools.constants import MU_0, PHASE_PER_FLUX
from ..tools.errors import InputError
from ..tools.memory import require_memory
from ..tools.progress import ProgressBar
from ..tools.threads import serial_blas
from . import fields, means
from .assembly import Assembly
from .material import magnetization_at, thickness_at
from .overlaps import refuse_overlaps
from .pairs.near import Load
from .parts.base import Part
from .parts.boxes import Boxes
from .parts.tetrahedra import Tetrahedra, checked_cells
from .parts.uniform import Uniform, checked_bodies
from .vector_field import VectorField

# The rough cost of the integrals over one body or cell, in rows of the closed form.
BODY_ROWS = 1e6


class Magnets:
    """Bodies or cells, each with its own uniform magnetization."""

    _parts: tuple[Part, ...]

    def __init__(self, bodies: Body | Sequence[Body] | Any, M: ArrayLike) -> None:
        own = checked_bodies(bodies)
        self.__dict__["_parts"] = (Uniform(own, _rows_of(M, len(own), "body")),)
        refuse_overlaps(self._assembly)

    @classmethod
    def _of(cls, *parts: Part) -> Self:
        magnets = cls.__new__(cls)
        magnets.__dict__["_parts"] = parts
        return magnets

    @classmethod
    def from_cells(cls, points: ArrayLike, cells: ArrayLike, M: ArrayLike) -> Self:
        """Tetrahedra, each with its own magnetization."""
        nodes, corners = _mesh_of(points, cells)
        return cls._of(Tetrahedra.checked(nodes, corners, _rows_of(M, len(corners), "cell")))

    @classmethod
    def from_nodes(cls, points: ArrayLike, cells: ArrayLike, M: ArrayLike) -> Self:
        """Tetrahedra, each with the mean of the magnetizations at its corners."""
        nodes, corners = _mesh_of(points, cells)
        return cls._of(Tetrahedra.checked(nodes, corners, _rows_of(M, len(nodes), "point")[corners].mean(axis=1)))

    @classmethod
    def from_array(cls, M: ArrayLike, spacing: ArrayLike, center: ArrayLike = (0, 0, 0)) -> Self:
        """Equal boxes, placed like the points of a `Grid`."""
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
        return f"<Magnets: {counts}, moment {arguments.place_text(self.moment)} A m²>"

    def __len__(self) -> int:
        """The number of bodies; a set of cells is one."""
        return sum(part.count for part in self._parts)

    def __add__(self, other: "Magnets") -> Self:
        if not isinstance(other, Magnets):
            return NotImplemented
        parts = [*self._parts, *other._parts]
        left, right = parts[(seam := len(self._parts)) - 1 : seam + 1]
        if isinstance(left, Uniform) and isinstance(right, Uniform):
            parts[seam - 1 : seam + 1] = [Uniform((*left.bodies, *right.bodies), frozen(np.vstack([left.M, right.M])))]
        joined = self._of(*parts)
        refuse_overlaps(joined._assembly)
        return joined

    def __radd__(self, start: int) -> Self:
        """So that `sum` takes a list of magnets."""
        return self if isinstance(start, int) and start == 0 else NotImplemented

    def translated(self, v: ArrayLike) -> Self:
        """Shifted by a vector."""
        shift = arguments.vector("v", v)
        return self._of(*(part.moved(None, shift) for part in self._parts))

    def rotated(self, R: Any) -> Self:
        """Turned about the origin, with their magnetizations."""
        matrix = arguments.rotation("R", R)
        return self._of(*(part.moved(matrix, np.zeros(3)) for part in self._parts))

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

    def _local(self, points: np.ndarray) -> np.ndarray:
        return local_points(points, self._assembly.frame)

    def _at(
        self,
        points: Any,
        quantity: Quantity,
        tol: float,
        backend: str,
        finish: Callable[..., Any],
        with_M: bool = False,
    ) -> Any:
        """`finish(minus the sum, as (width, points))`, shaped like the points and returned to where they came from."""
        tol, assembly = checked_tol(tol), self._assembly
        points, backend, restore = received("points", points, backend, may_stay=False)
        local, material = self._local(points), partial(magnetization_at, assembly) if with_M else None
        purpose = f"the field at {len(local):,} points"
        require_memory(16.0 * (8 + quantity.width) * len(local), purpose)

        def work(engine: Backend) -> np.ndarray:
            with engine.working(0, purpose):
                total = PointSum(assembly.sources, quantity, engine, tol, len(local))
                return total.relative(local, material)

        values = finish(-backends.run(backend, work, least_rows(assembly.sources, len(local), tol)))
        return restore(values.reshape(*points.shape[:-1], *values.shape[1:]))

    def H(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The field in A/m."""
        return self._at(points, SLOPE, tol, backend, lambda H: np.ascontiguousarray(H.T))

    def B(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The flux density µ0 (H + M) in T."""
        return self._at(points, SLOPE, tol, backend, lambda total: np.ascontiguousarray(MU_0 * total.T), with_M=True)

    def gradient(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """dH_i / dx_j in A/m²."""
        return self._at(points, CURVATURE, tol, backend, lambda six: as_matrices(six) / self._assembly.frame.unit)

    def field(
        self,
        grid: Grid,
        *,
        tol: float = 1e-6,
        method: str = "auto",
        dtype: DTypeLike = "float64",
        backend: str = "auto",
        on_device: bool = False,
        progress: bool = False,
    ) -> VectorField:
        """H and B at every point of a grid."""
        precision, assembly = checked_precision(dtype), self._assembly
        tol, method = checked_tol(tol, precision), arguments.choice("method", method, grids.METHODS)
        purpose, lattice = checked_grid(grid, 3, precision, on_device), grids.local_lattice(grid, assembly.frame, self)

        def work(engine: Backend) -> VectorField:
            with engine.working(0, purpose), ProgressBar("field", progress) as advance, serial_blas():
                H, methods = fields.on_grid(assembly, lattice, engine, tol, method, precision, on_device, advance)
            return VectorField(H, grid, self, methods, engine.name, tol)

        rows = sum(grids.rough_rows(poles, grid.size) for poles in assembly.sources)
        return backends.run(checked_backend(backend, on_device), work, rows, precision)

    def _integral(self, compute: Callable[..., Made], tol: float, backend: str, *details: Any) -> Made:
        tol, count = checked_tol(tol), sum(len(part.volumes) for part in self._parts)

        def work(engine: Backend) -> Made:
            with engine.working(0, "the integrals over the bodies"), serial_blas():
                return compute(self._assembly, *details, engine, tol)

        return backends.run(backend, work, BODY_ROWS * count)

    def mean_H(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The mean of H over each body or cell in A/m, its own field included."""
        return self._integral(means.mean_fields, tol, backend).reshape(self.M.shape)

    def energy(self, *, tol: float = 1e-6, backend: str = "auto") -> float:
        """The magnetostatic energy in J."""
        return MU_0 * self._integral(means.energy, tol, backend)

    def forces(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The force on each body from all the others, in N."""
        return MU_0 * self._integral(means.pulls, tol, backend, Load.FORCE)

    def torques(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The torque on each body about its centroid from all the others, in N m."""
        return MU_0 * self._integral(means.pulls, tol, backend, Load.TORQUE)

    def phase(
        self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto", progress: bool = False
    ) -> np.ndarray:
        """The magnetic phase in rad of an electron that travels along +z."""
        tol, assembly = checked_tol(tol), self._assembly
        places, backend, restore = received("points", points, backend, may_stay=False, width=2)
        local = self._local(places)

        def work(engine: Backend) -> np.ndarray:
            with engine.working(0, f"the phase at {len(local):,} points"), ProgressBar("phase", progress) as advance:
                return fields.projected(assembly, local, engine, tol, advance)

        factor = PHASE_PER_FLUX * MU_0 / (2 * np.pi) * assembly.frame.unit**2
        return restore(factor * backends.run(backend, work, 1000.0 * len(local)).reshape(places.shape[:-1]))

    def thickness(self, points: ArrayLike) -> np.ndarray:
        """The length of material along z in m."""
        places, _, restore = received("points", points, "cpu", may_stay=False, width=2)
        found = thickness_at(self._assembly, self._local(places)) if places.size else np.zeros(0)
        return restore(self._assembly.frame.unit * found.reshape(places.shape[:-1]))


def local_points(points: np.ndarray, frame: Frame) -> np.ndarray:
    width = points.shape[-1]
    local = (points.reshape(-1, width) - frame.origin[:width]) / frame.unit
    if (farthest := np.abs(local).max(initial=0)) > FARTHEST:
        raise InputError(f"points must lie within {FARTHEST:g} sizes of the magnets; one is {farthest:.3g} away")
    return local


def _rows_of(M: Any, count: int, what: str) -> np.ndarray:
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
