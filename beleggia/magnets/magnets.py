"""`Magnets`: checks each request, and hands it to the sums."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import backends
from ..backends.formulas import H_FIELD, H_GRADIENT, Quantity
from ..backends.protocol import Backend, Value
from ..bodies.body import Body
from ..bodies.overlap import refuse_overlaps
from ..fields.requests import checked_backend, checked_grid, checked_precision, checked_tol, received
from ..grid import Grid
from ..integrals.pairs.near import Load
from ..operators import choice as grids
from ..operators.evaluator import PointSum, least_rows
from ..tools import arguments
from ..tools.arrays import as_matrices, to_host
from ..tools.constants import MU_0
from ..tools.errors import AccuracyWarning, warn
from ..tools.memory import require_memory
from ..tools.progress import ProgressBar
from ..tools.threads import serial_blas
from . import fields, means
from .arrangement import rows_of
from .material import magnetization_at
from .parts.uniform import Uniform, checked_bodies
from .projections import Projections
from .vector_field import VectorField

# The rough cost of the integrals over one body or cell, in rows of the closed form.
BODY_ROWS = 1e6


class Magnets(Projections):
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

    def __init__(self, bodies: Body | Sequence[Body] | Any, M: ArrayLike) -> None:
        own = checked_bodies(bodies)
        self.__dict__["_parts"] = (Uniform(own, rows_of(M, len(own), "body")),)
        refuse_overlaps(self._assembly)
        self.__dict__["_cut_out"] = None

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
        return self._at(points, H_FIELD, tol, backend, lambda H: np.ascontiguousarray(H.T))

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
        return self._at(points, H_FIELD, tol, backend, lambda total: np.ascontiguousarray(MU_0 * total.T), with_M=True)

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
        assembly = self._assembly

        def finish(six: np.ndarray) -> np.ndarray:
            if assembly.curved and six.size:
                noise = assembly.curved.gradient_noise(self._local(np.asarray(to_host(points), float)))
                if noise > tol * np.abs(six).max() > 0:
                    message = f"may err by {noise / np.abs(six).max():.0e} of its largest magnitude"
                    warn(f"the gradient near a body of revolution {message}", AccuracyWarning, stacklevel=4)
            return as_matrices(six) / assembly.frame.unit

        return self._at(points, H_GRADIENT, tol, backend, finish)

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
        precision, assembly = checked_precision(dtype), self._assembly
        tol, method = checked_tol(tol, precision), arguments.choice("method", method, grids.METHODS)
        purpose, lattice = checked_grid(grid, 3, precision, on_device), grids.local_lattice(grid, assembly.frame, self)

        def work(engine: Backend) -> VectorField:
            with engine.working(0, purpose), ProgressBar("field", progress) as advance, serial_blas():
                H, methods = fields.on_grid(assembly, lattice, engine, tol, method, precision, on_device, advance)
            return VectorField(H, grid, self, methods, engine.name, tol)

        rows = sum(grids.rough_rows(poles, grid.size) for poles in assembly.sources)
        return backends.run(checked_backend(backend, on_device), work, rows, precision)

    def _integral(self, compute: Callable[..., Value], tol: float, backend: str, *details: Any) -> Value:
        tol, count = checked_tol(tol), sum(len(part.volumes) for part in self._parts)

        def work(engine: Backend) -> Value:
            with engine.working(0, "the integrals over the bodies"), serial_blas():
                return compute(self._assembly, *details, engine, tol)

        return backends.run(backend, work, BODY_ROWS * count)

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
        return self._integral(means.mean_fields, tol, backend).reshape(self.M.shape)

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
        self._require_no_cut_out("the energy")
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
        self._require_no_cut_out("forces")
        return MU_0 * self._integral(means.pulls, tol, backend, Load.FORCE)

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
        self._require_no_cut_out("torques")
        return MU_0 * self._integral(means.pulls, tol, backend, Load.TORQUE)
