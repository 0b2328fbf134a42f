"""The public class `Magnets`. It checks each request, and hands it to fields.py, means.py or material.py.

Magnets never overlap, with one exception. Magpylib's users cut a hole by laying an opposed magnet over another, and
`reading/magpylib.py` lets such a *cut-out* in, through `Magnets._of`. Its fields are right, since they add up. Its
energy, forces and torques are refused.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import backends
from ..backends.formulas import H_FIELD, H_GRADIENT, Quantity
from ..backends.protocol import Backend, Value
from ..bodies.body import Body
from ..bodies.overlap import Overlap, find_overlap, refuse_overlaps
from ..conversion.adapters import as_bodies
from ..fields.requests import backend_for_result, checked_grid, checked_precision, local_grid, local_points, received
from ..grid import Grid
from ..operators import costs
from ..operators.choice import METHODS
from ..operators.source_field import SourceField
from ..tools import arguments
from ..tools.arrays import as_matrices, frozen
from ..tools.caching import cached_property
from ..tools.constants import MU_0, PHASE_PER_FLUX
from ..tools.display import vector_text
from ..tools.errors import AccuracyWarning, InputError, warn
from ..tools.memory import require_memory
from ..tools.progress import ProgressBar
from ..tools.threads import serial_blas
from ..tools.tolerances import checked_field_tol
from . import fields, means
from .assembly import Assembly
from .material import magnetization_at, thickness_at
from .operator.regions import Regions
from .operator.to_points import Sensors
from .parts.boxes import Boxes
from .parts.part import Part
from .parts.tetrahedra import Tetrahedra, checked_cells
from .parts.uniform import UniformBodies
from .vector_field import VectorField

if TYPE_CHECKING:
    from .operator.linear_operator import FieldOperator

# Rough costs in terms, which only decide whether a GPU is worth loading: the integrals over a region, and the phase
# at a point.
TERMS_PER_REGION = 1e6
TERMS_PER_PHASE_POINT = 1000.0
# Besides its result, a point takes about this many numbers: its local copy, its place in a tree, and M there.
NUMBERS_PER_POINT = 8


class Magnets:
    """Bodies or cells, each with its own uniform magnetization. Lengths are in m.

    They are immutable and picklable. `magnets + others` joins two sets, and `len` counts the bodies, of which a set
    of cells is one.

    Parameters
    ----------
    bodies : Body or sequence of Body
        They may touch, but never overlap.
    M : array_like, (3,) or (n, 3)
        In A/m.

    Examples
    --------
    >>> cube = bg.box(0.01, 0.01, 0.01)
    >>> pair = bg.Magnets([cube, cube.translated((0, 0, 0.012))], M=(0, 0, 1e6))
    >>> print(pair.forces()[1, 2].round(4))
    -23.1699
    """

    _parts: tuple[Part, ...]

    def __init__(self, bodies: Body | Sequence[Body] | Any, M: ArrayLike) -> None:
        checked_bodies = as_bodies(bodies)
        self.__dict__["_parts"] = (UniformBodies(checked_bodies, _rows_of_M(M, len(checked_bodies), "body")),)
        refuse_overlaps(self._assembly.group)
        # This spares `_cut_out` the same search.
        self.__dict__["_cut_out"] = None

    @classmethod
    def _of(cls, *parts: Part) -> Self:
        """Join parts without testing them for overlaps."""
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
            In A/m. A cell with none is air, and does not count for `thickness` or `centroids`.

        Returns
        -------
        Magnets

        Examples
        --------
        >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6)]
        >>> print(bg.Magnets.from_cells(corners, [(0, 1, 2, 3)], [(0, 0, 5)]).moment.round(9))
        [0. 0. 5.]
        """
        nodes, corners = _checked_mesh(points, cells)
        return cls._of(Tetrahedra.checked(nodes, corners, _rows_of_M(M, len(corners), "cell")))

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
        nodes, corners = _checked_mesh(points, cells)
        at_nodes = _rows_of_M(M, len(nodes), "point")
        return cls._of(Tetrahedra.checked(nodes, corners, at_nodes[corners].mean(axis=1)))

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
        return f"<Magnets: {', '.join(map(_described, self._parts))}, moment {vector_text(self.moment)} A m²>"

    def __len__(self) -> int:
        """Return the number of bodies. A set of cells is one."""
        return sum(part.body_count for part in self._parts)

    def __add__(self, other: "Magnets") -> Self:
        if not isinstance(other, Magnets):
            return NotImplemented
        *earlier, left = self._parts
        right, *later = other._parts
        middle = [left, right]
        if isinstance(left, UniformBodies) and isinstance(right, UniformBodies):
            middle = [UniformBodies((*left.bodies, *right.bodies), np.vstack([left.M, right.M]))]
        joined = self._of(*earlier, *middle, *later)
        # Either set may hold cut-outs of its own, so only pairs across the two are tested.
        count = len(self)
        refuse_overlaps(joined._assembly.group, exempt=lambda first, second: (first < count) == (second < count))
        return joined._built_from(self, other)

    def _built_from(self, *sources: "Magnets") -> Self:
        """Note that these new magnets have no cut-out if their sources have none, and return them.

        A new search could differ from the one that accepted the sources, since the depth to which bodies may touch
        depends on their neighbours and on their place.
        """
        if not any(source._cut_out for source in sources):
            self.__dict__["_cut_out"] = None
        return self

    def __radd__(self, start: int) -> Self:
        """Let `sum`, which starts from 0, take a list of magnets."""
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
        return self._of(*(part.moved(None, shift) for part in self._parts))._built_from(self)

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
        rotation = arguments.rotation("R", R)
        return self._of(*(part.moved(rotation, np.zeros(3)) for part in self._parts))._built_from(self)

    @cached_property
    def _assembly(self) -> Assembly:
        return Assembly(self._parts)

    @cached_property
    def _cut_out(self) -> Overlap | None:
        """A pair of bodies that overlap, or None. It is taken for a cut-out, since other overlaps were refused."""
        # Magpylib's magnets arrive as one part, and `+` refuses overlaps between parts.
        if not any(part.body_count > 1 for part in self._parts):
            return None
        return find_overlap(self._assembly.group)

    def _refuse_cut_out(self, result: str) -> None:
        if self._cut_out:
            raise InputError(
                f"{result} cannot be given for a cut-out, and {self._cut_out}: build the body with its hole, as "
                "beleggia.tube or a mesh does"
            )

    @cached_property
    def M(self) -> np.ndarray:
        """The magnetization in A/m, with a row for each body or cell. One array of boxes keeps its shape."""
        if len(self._parts) == 1:
            return self._parts[0].M
        return frozen(np.vstack([part.M.reshape(-1, 3) for part in self._parts]))

    @property
    def volumes(self) -> np.ndarray:
        """The volume of each body or cell, in m³."""
        return np.concatenate([part.volumes for part in self._parts]).reshape(self.M.shape[:-1])

    @property
    def centroids(self) -> np.ndarray:
        """The centroid of each body, (n, 3), about which its torque is taken."""
        return self._assembly.frame.world(self._assembly.group.centroids)

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of the bounding box, (2, 3)."""
        corners = np.concatenate([part.bounds for part in self._parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def moment(self) -> np.ndarray:
        """The total moment in A m², (3,)."""
        return self.volumes.ravel() @ self.M.reshape(-1, 3)

    def _at(
        self, points: np.ndarray, quantity: Quantity, tol: float, backend_name: str, add_M: bool = False
    ) -> np.ndarray:
        """Return a quantity in local units, (width, points), at checked points in the user's coordinates.

        It may be any that is linear in the jumps of M. The caller multiplies by `frame.unit` to its power of length.
        """
        assembly = self._assembly
        local = local_points(points, assembly.frame)
        purpose = f"the field at {len(local):,} points"
        require_memory(16.0 * (NUMBERS_PER_POINT + quantity.width) * len(local), purpose)
        addend = partial(magnetization_at, assembly) if add_M else None

        def work(backend: Backend) -> np.ndarray:
            with backend.working(0, purpose):
                return SourceField(assembly.charged, quantity, backend, tol, len(local)).relative_at(local, addend)

        sets = [distribution.sources for distribution in assembly.charged]
        return backends.run(backend_name, work, costs.terms_at_points(sets, len(local), quantity, tol))

    def H(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The field at any points. On a face it is the mean of the two sides.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3)
            In A/m.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.H([(0, 0, 0), (0, 0, 2)])[:, 2].round())
        [-100000.   25000.]
        """
        tol = checked_field_tol(tol)
        checked = received("points", points, backend)
        H = self._at(checked.vectors, H_FIELD, tol, checked.backend)
        return checked.returned(np.ascontiguousarray(H.T).reshape(checked.vectors.shape))

    def B(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The flux density µ0 (H + M) at any points.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3)
            In T.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.B((0, 0, 0))[2].round(5))
        0.25133
        """
        tol = checked_field_tol(tol)
        checked = received("points", points, backend)
        B = MU_0 * self._at(checked.vectors, H_FIELD, tol, checked.backend, add_M=True)
        return checked.returned(np.ascontiguousarray(B.T).reshape(checked.vectors.shape))

    def gradient(self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The gradient of H at any points.

        Parameters
        ----------
        points : array_like, (..., 3)
            In m.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (..., 3, 3)
            dH_i / dx_j in A/m².

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.gradient((0, 0, 2)).diagonal().round())
        [ 18750.  18750. -37500.]
        """
        tol = checked_field_tol(tol)
        checked = received("points", points, backend)
        frame, curved = self._assembly.frame, self._assembly.curved
        components = self._at(checked.vectors, H_GRADIENT, tol, checked.backend)
        if curved and curved.strengths is not None and components.any():
            noise = curved.sources.gradient_noise(curved.strengths, local_points(checked.vectors, frame))
            relative_noise = noise / np.abs(components).max()
            if relative_noise > tol:
                message = f"may err by {relative_noise:.0e} of its largest magnitude"
                warn(f"the gradient near a body of revolution {message}", AccuracyWarning)
        return checked.returned((as_matrices(components) / frame.unit).reshape(*checked.vectors.shape, 3))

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
        """H and B at every point of a grid.

        Parameters
        ----------
        grid : Grid
            The points, in the unit of the bodies.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        method : {"auto", "fourier", "direct", "multipole"}
            As for `tensor_field`.
        dtype : {"float64", "float32"}
            float32 needs a `tol` of 1e-5 or more.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.
        on_device : bool
            Leave the result on the GPU, as a CuPy array.
        progress : bool
            Show a bar on standard error during long work.

        Returns
        -------
        VectorField

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> ball.field(bg.Grid((8, 8, 1), 0.5)).B.shape
        (8, 8, 1, 3)
        """
        assembly = self._assembly
        precision = checked_precision(dtype)
        tol = checked_field_tol(tol, precision)
        arguments.choice("method", method, METHODS)
        purpose = checked_grid(grid, 3, precision, on_device)
        targets = local_grid(grid, assembly.frame, self)

        def work(backend: Backend) -> VectorField:
            with backend.working(0, purpose), ProgressBar("field", progress) as advance, serial_blas():
                H, methods = fields.H_on_grid(assembly, targets, backend, tol, method, precision, on_device, advance)
            return VectorField(H, grid, self, methods, backend.name, tol)

        cost = costs.terms_on_grid([distribution.sources for distribution in assembly.charged], grid.size)
        return backends.run(backend_for_result(backend, on_device), work, cost, precision)

    def operator(
        self,
        points: ArrayLike | None = None,
        *,
        axis: Any = None,
        tol: float = 1e-6,
        dtype: DTypeLike = "float64",
        backend: str = "auto",
    ) -> "FieldOperator":
        """Plan the linear map from M to H once, for many magnetizations of the same bodies or cells.

        It depends on the geometry alone: every body and cell counts, also those whose M is now zero.

        Parameters
        ----------
        points : array_like, (..., 3), optional
            In m. Without them, the map is to the mean of H in each body or cell.
        axis : {"x", "y", "z"} or array_like, (3,), optional
            With points: give only the component of H along this direction, as a sensor does.
        tol : float
            From 1e-3 to 1e-10 (float32: to 1e-5), relative to the largest field that an M of that size can give there.
        dtype : {"float64", "float32"}
            That of the results.
        backend : {"auto", "cuda", "cpu", "numpy"}
            Where the plan is kept. "auto" takes a GPU if there is one.

        Returns
        -------
        FieldOperator
            A `scipy.sparse.linalg.LinearOperator` with `apply`, `apply_transpose` and `toarray`. To points, most of
            its plan is made at the first product.

        Examples
        --------
        >>> pair = bg.Magnets([bg.sphere(1), bg.sphere(1).translated((0, 0, 4))], M=(0, 0, 0))
        >>> to_sensor = pair.operator([(0, 0, 2)], axis="z")
        >>> print(to_sensor.apply([(0, 0, 3e5), (0, 0, 0)]).round())
        [25000.]
        >>> print((12 * to_sensor.toarray()).round(6) + 0)
        [[0. 0. 1. 0. 0. 1.]]
        """
        # SciPy's sparse matrices take a while to import.
        from .operator.linear_operator import Shapes, operator_to_means, operator_to_points

        precision = checked_precision(dtype)
        tol = checked_field_tol(tol, precision)
        frame = self._assembly.frame
        if points is None:
            if axis is not None:
                raise arguments.refusal("axis", "None unless points are given", axis)
            self._refuse_cut_out("the mean field")
            return operator_to_means(self._parts, frame, self.M.shape, backends.select(backend), tol, precision)

        checked = received("points", points, backend)
        directions = np.eye(3) if axis is None else arguments.direction("axis", axis)[None]
        sensors = Sensors(local_points(checked.vectors, frame), directions)
        shapes = Shapes(self.M.shape, checked.vectors.shape if axis is None else checked.vectors.shape[:-1])
        regions = Regions(self._parts, frame)
        return operator_to_points(regions, sensors, shapes, backends.select(checked.backend), tol, precision)

    def _integral(self, compute: Callable[[Assembly, Backend, float], Value], tol: float, backend_name: str) -> Value:
        tol = checked_field_tol(tol)

        def work(backend: Backend) -> Value:
            with backend.working(0, "the integrals over the bodies"), serial_blas():
                return compute(self._assembly, backend, tol)

        return backends.run(backend_name, work, TERMS_PER_REGION * (self.M.size // 3))

    def mean_H(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The mean of H over each body or cell, its own field included.

        Parameters
        ----------
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, shaped like `M`
            In A/m.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.mean_H()[0, 2].round())
        -100000.0
        """
        return self._integral(means.mean_H, tol, backend).reshape(self.M.shape)

    def energy(self, *, tol: float = 1e-6, backend: str = "auto") -> float:
        """The magnetostatic energy of all the magnets.

        Parameters
        ----------
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        float
            In J.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> round(ball.energy())
        78957
        """
        self._refuse_cut_out("the energy")
        return MU_0 * self._integral(means.energy, tol, backend)

    def forces(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The force on each body from all the others. Touching bodies feel the limit of a vanishing gap.

        Parameters
        ----------
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (n, 3)
            In N.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print((ball + ball.translated((0, 0, 2))).forces()[:, 2].round())
        [ 59218. -59218.]
        """
        self._refuse_cut_out("forces")
        return MU_0 * self._integral(means.forces, tol, backend)

    def torques(self, *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
        """The torque on each body from all the others, about its centroid.

        Parameters
        ----------
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.

        Returns
        -------
        ndarray, (n, 3)
            In N m.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print((ball + ball.translated((2, 0, 2))).torques()[:, 1].round())
        [10468. 10468.]
        """
        self._refuse_cut_out("torques")
        return MU_0 * self._integral(means.torques, tol, backend)

    def phase(
        self, points: ArrayLike, *, tol: float = 1e-6, backend: str = "auto", progress: bool = False
    ) -> np.ndarray:
        """The magnetic phase of an electron that travels along +z: -e / ħ times the integral of A_z.

        Parameters
        ----------
        points : array_like, (..., 2)
            x and y in m.
        tol : float
            From 1e-3 to 1e-10, relative to the largest magnitude in the result.
        backend : {"auto", "cuda", "cpu", "numpy"}
            One that is named and missing raises a `BackendError`.
        progress : bool
            Show a bar on standard error during long work.

        Returns
        -------
        ndarray, (...)
            In rad.

        Examples
        --------
        >>> particle = bg.Magnets(bg.sphere(32e-9), (795775, 0, 0))
        >>> print(particle.phase((0, -32e-9)).round(4))
        1.0372
        """
        assembly = self._assembly
        tol = checked_field_tol(tol)
        checked = received("points", points, backend, width=2)
        columns = local_points(checked.vectors, assembly.frame)

        def work(backend: Backend) -> np.ndarray:
            with backend.working(0, f"the phase at {len(columns):,} points"), ProgressBar("phase", progress) as advance:
                return fields.projected_potential(assembly, columns, backend, tol, advance)

        potential = backends.run(checked.backend, work, TERMS_PER_PHASE_POINT * len(columns))
        # The integral of A_z along z is -µ0 / 2π times that potential.
        phase = PHASE_PER_FLUX * MU_0 / (2 * np.pi) * assembly.frame.unit**2 * potential
        return checked.returned(phase.reshape(checked.vectors.shape[:-1]))

    def thickness(self, points: ArrayLike) -> np.ndarray:
        """The length of material along z, for the phase of the mean inner potential.

        A body counts even if its M is zero, but such a cell is air.

        Parameters
        ----------
        points : array_like, (..., 2)
            x and y in m.

        Returns
        -------
        ndarray, (...)
            In m.

        Examples
        --------
        >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
        >>> print(ball.thickness([(0, 0), (0.6, 0)]).round(9))
        [2.  1.6]
        """
        assembly = self._assembly
        checked = received("points", points, "cpu", width=2)
        if self._cut_out:
            warn(f"the thickness counts both magnets of a cut-out, and {self._cut_out}", AccuracyWarning)
        columns = local_points(checked.vectors, assembly.frame)
        thickness = thickness_at(assembly, columns) if len(columns) else np.zeros(0)
        return checked.returned(assembly.frame.unit * thickness.reshape(checked.vectors.shape[:-1]))


def _described(part: Part) -> str:
    count = len(part.volumes)
    return f"{count:,} {'body' if isinstance(part, UniformBodies) and count == 1 else part.kind}"


def _rows_of_M(M: Any, count: int, what: str) -> np.ndarray:
    """Return a copy of M with `count` rows, from one vector or from that many."""
    array = arguments.vectors("M", M)
    if array.shape not in ((3,), (count, 3)):
        raise InputError(
            f"M must be three numbers, or have a row for each {what}: ({count}, 3); got shape {array.shape}"
        )
    return np.broadcast_to(array, (count, 3)).copy()


def _checked_mesh(points: Any, cells: Any) -> tuple[np.ndarray, np.ndarray]:
    nodes = arguments.vectors("points", points)
    if nodes.ndim != 2:
        raise InputError(f"points must have shape (n, 3); got shape {nodes.shape}")
    return nodes, checked_cells(cells, len(nodes))
