"""The public operator. It checks each array, moves it to the device and back, and suits SciPy's solvers."""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ... import backends
from ...backends.protocol import Backend
from ...geometry.frame import Frame
from ...tools import arguments
from ...tools.arrays import is_device_array
from ...tools.errors import InputError
from ...tools.memory import require_memory
from ...tools.threads import serial_blas
from ..parts.part import Part
from .regions import Regions
from .to_means import MapToMeans
from .to_points import MapToPoints, Sensors


class Shapes(NamedTuple):
    """The shapes in which the user sees M and H."""

    M: tuple[int, ...]
    H: tuple[int, ...]


class _FlatOperator(LinearOperator):
    """The operator or its transpose on flat arrays. SciPy's own checks would refuse a CuPy array, so these are ours."""

    def __init__(self, operator: "FieldOperator", is_transposed: bool) -> None:
        self._operator = operator
        self._is_transposed = is_transposed
        shape = prod(operator._shapes.H), prod(operator._shapes.M)
        super().__init__(operator._precision, shape[::-1] if is_transposed else shape)

    def _matvec(self, x: Any) -> Any:
        if np.iscomplexobj(x):
            return self._matvec(x.real) + 1j * self._matvec(x.imag)
        return self._operator._product("x", x, np.shape(x), self._is_transposed).ravel()

    def _rmatvec(self, x: Any) -> Any:
        return self._transpose()._matvec(x)

    def _transpose(self) -> "_FlatOperator":
        return self._operator if self._is_transposed else _FlatOperator(self._operator, True)

    _adjoint = _transpose

    def dot(self, x: Any) -> Any:
        if isinstance(x, LinearOperator) or np.isscalar(x):
            return super().dot(x)
        shape = np.shape(x)
        if len(shape) not in (1, 2) or shape[0] != self.shape[1]:
            method = "apply_transpose" if self._is_transposed else "apply"
            raise InputError(
                f"x must be a vector of {self.shape[1]:,} numbers, or a matrix of so many rows; got shape {shape}. "
                f"`{method}` takes an array that is not flattened"
            )
        if not is_device_array(x):
            return super().dot(x)
        xp = self._operator._module_of(x)
        return self._matvec(x) if len(shape) == 1 else xp.stack([self._matvec(column) for column in x.T], axis=1)

    def matvec(self, x: Any) -> Any:
        return self.dot(x) if is_device_array(x) else super().matvec(x)

    def rmatvec(self, x: Any) -> Any:
        return self._transpose().matvec(x)

    def toarray(self) -> np.ndarray:
        """Return the Green's matrix as a NumPy array, with a row for each number of H and a column for each of M.

        One that would not fit raises a `MemoryError` that gives its size.
        """
        matrix = self._operator._dense()
        return matrix.T if self._is_transposed else matrix


class FieldOperator(_FlatOperator):
    """The linear map from the magnetization of every body or cell to a field. `Magnets.operator` makes it.

    It is a `scipy.sparse.linalg.LinearOperator` on the flattened arrays, so `op @ x` and `op.T @ y` work, and so do
    SciPy's solvers. Threads may share it. A CuPy array gives a CuPy array. On the `cuda` back end nothing is then
    copied to the host, so such an array is not checked for NaN.
    """

    def __init__(
        self, linear_map: MapToPoints | MapToMeans | None, shapes: Shapes, backend: Backend, precision: np.dtype
    ) -> None:
        self._map = linear_map
        self._shapes = shapes
        self._backend = backend
        self._precision = precision
        super().__init__(self, False)

    @property
    def backend(self) -> str:
        """The name of the back end on which the plan is kept."""
        return self._backend.name

    def __repr__(self) -> str:
        return f"<FieldOperator: M {self._shapes.M} to H {self._shapes.H}, {self.dtype}, on {self.backend}>"

    def apply(self, M: Any) -> Any:
        """Return H in the unit of `M`, which has the shape of `magnets.M`."""
        return self._product("M", M, self._shapes.M, False).reshape(self._shapes.H)

    def apply_transpose(self, H: Any) -> Any:
        """Multiply an array shaped like H by the transpose, and return one shaped like `magnets.M`.

        This is the gradient of `(H * op.apply(M)).sum()` with respect to M, as least squares and minimizers need it.
        """
        return self._product("H", H, self._shapes.H, True).reshape(self._shapes.M)

    def _module_of(self, array: Any) -> Any:
        return backends.select("cuda").xp if is_device_array(array) else np

    def _product(self, name: str, array: Any, shape: tuple[int, ...], is_transposed: bool) -> Any:
        """Check an array of this shape, and return the product where the array came from."""
        backend = self._backend
        xp = self._module_of(array)
        stays_on_device = xp is not np and xp is backend.xp
        if stays_on_device:
            array = xp.asarray(array)
            if array.dtype.kind not in "iuf":
                raise InputError(f"{name} must be real numbers; got {array.dtype}")
        else:
            array = arguments.real_array(name, array if xp is np else xp.asnumpy(array))
        if array.shape != shape:
            raise InputError(f"{name} must have shape {shape}; got shape {array.shape}")
        if self._map is None:
            return xp.zeros(self._shapes.M if is_transposed else self._shapes.H, self._precision)

        width = self._map.width if is_transposed else 3
        with backend.working(0, "the operator's product"), serial_blas():
            on_device = array if stays_on_device else backend.upload(array)
            result = self._map.product(on_device.reshape(-1, width), is_transposed).astype(self._precision, copy=False)
            return result if stays_on_device else xp.asarray(backend.download(result))

    def _dense(self) -> np.ndarray:
        rows, columns = self.shape
        require_memory(float(self.dtype.itemsize) * rows * columns, f"the matrix of {rows:,} × {columns:,} numbers")
        matrix = np.empty(self.shape, self.dtype)
        if self._map is not None:
            with self._backend.working(0, "the operator's matrix"), serial_blas():
                self._map.fill_dense(matrix.reshape(-1, self._map.width, columns // 3, 3))
        return matrix


def operator_to_means(
    parts: Sequence[Part], frame: Frame, shape: tuple[int, ...], backend: Backend, tol: float, precision: np.dtype
) -> FieldOperator:
    """Plan the operator from M of this shape to the mean of H in each region."""
    with backend.working(0, "the operator's plan"), serial_blas():
        linear_map = MapToMeans(parts, frame, backend, tol, precision)
        linear_map.fill()
    return FieldOperator(linear_map, Shapes(shape, shape), backend, precision)


def operator_to_points(
    regions: Regions, sensors: Sensors, shapes: Shapes, backend: Backend, tol: float, precision: np.dtype
) -> FieldOperator:
    with backend.working(0, "the operator's plan"):
        linear_map = MapToPoints(regions, sensors, backend, tol) if len(sensors.points) else None
    return FieldOperator(linear_map, shapes, backend, precision)
