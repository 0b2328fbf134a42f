"""A tensor field on a grid: what is derived from it, and how it is stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import arguments, backends
from .arrays import COMPONENT_OF, as_matrices, chunks, is_device_array, to_host
from .constants import MU_0
from .errors import InputError
from .io import fields, netcdf, npz
from .io.files import PathLike
from .memory import require_memory
from .record import FieldRecord
from .threads import in_threads


@dataclass(frozen=True, eq=False, repr=False)
class TensorField(FieldRecord):
    """The result of `tensor_field`. `components` is (6, nx, ny, nz), ordered xx yy zz xy xz yz."""

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.shape))
        how = f"{self.settings.surface}, {self.settings.boundary}, tol {self.settings.tol:g}"
        return f"<TensorField: {shape}, {self.components.dtype}, {how}, {self.method} on {self.backend}>"

    @property
    def _xp(self) -> Any:
        return backends.select("cuda").xp if is_device_array(self.components) else np

    def _require(self, numbers_per_point: int, purpose: str) -> None:
        if self._xp is np:
            require_memory(float(numbers_per_point) * self.components[0].nbytes, purpose)

    def trace(self) -> Any:
        """N_xx + N_yy + N_zz: the shape function, 1 inside the body and 0 outside."""
        return self.components[0] + self.components[1] + self.components[2]

    def matrix(self) -> Any:
        """The tensor at each point, (nx, ny, nz, 3, 3)."""
        self._require(9, "the field as matrices")
        return as_matrices(self.components, self._xp)

    def eigen(self) -> tuple[Any, Any]:
        """Eigenvalues (nx, ny, nz, 3) in ascending order, and eigenvectors (nx, ny, nz, 3, 3) as columns."""
        if self._xp is not np:
            values, vectors = self._xp.linalg.eigh(self.matrix())
            return values, vectors
        self._require(12, "the field's eigenvectors")
        flat = self.components.reshape(6, -1)
        values, vectors = np.empty((self.grid.size, 3), flat.dtype), np.empty((self.grid.size, 3, 3), flat.dtype)

        def work(part: slice) -> None:
            values[part], vectors[part] = np.linalg.eigh(as_matrices(flat[:, part]))

        in_threads(work, chunks(self.grid.size, 2**14))
        return values.reshape(*self.grid.shape, 3), vectors.reshape(*self.grid.shape, 3, 3)

    def H(self, M: Any, applied: Any = (0, 0, 0)) -> Any:
        """The field `applied - N M` in A/m, (nx, ny, nz, 3), for a uniform magnetization M in A/m."""
        return self._linear(-self._product(arguments.vector("M", M)), arguments.vector("applied", applied))

    def B(self, M: Any, applied: Any = (0, 0, 0)) -> Any:
        """The flux density in T: µ0 (H + M) inside the body and µ0 H outside. `applied` is in A/m."""
        magnetization = arguments.vector("M", M)
        with_trace = np.outer(magnetization, [1, 1, 1, 0, 0, 0]) - self._product(magnetization)
        return self._linear(MU_0 * with_trace, MU_0 * arguments.vector("applied", applied))

    @staticmethod
    def _product(vector: np.ndarray) -> np.ndarray:
        """The 3 × 6 matrix that takes the components to N times `vector`."""
        return vector @ np.eye(6)[np.array(COMPONENT_OF)]

    def _linear(self, matrix: np.ndarray, constant: np.ndarray) -> Any:
        self._require(3, "a vector field")
        xp, dtype = self._xp, self.components.dtype
        vectors = self.components.reshape(6, -1).T @ xp.asarray(matrix.T.astype(dtype))
        vectors += xp.asarray(constant.astype(dtype))
        return vectors.reshape(*self.grid.shape, 3)

    def on_host(self) -> "TensorField":
        """The same field with NumPy components."""
        return TensorField(**{**vars(self), "components": to_host(self.components)})

    def save(self, path: PathLike, *, M: Any = None, applied: Any = None, unit: str | None = None) -> None:
        """Write by suffix: .npz (which `load` reads), .vti, .nc, or OVF 2.0 as .ovf, .omf or .ohf.

        With M in A/m, the exports hold H too (OVF: instead), for an `applied` field in A/m.
        `unit` names the unit of the grid's lengths, such as "nm"; OVF converts them to metres.
        """
        if M is None and applied is not None:
            raise InputError("applied must come with M")
        field = self.on_host()
        vectors = None if M is None else field.H(M, (0, 0, 0) if applied is None else applied)
        fields.save(field, path, vectors, unit)

    def to_xarray(self) -> Any:
        """An xarray Dataset with the variables Nxx ... Nyz on the coordinates x, y and z."""
        return netcdf.dataset(self.on_host())


def load(path: PathLike) -> TensorField:
    """The field that `TensorField.save` wrote to a .npz file."""
    return TensorField(**vars(npz.read(path)))
