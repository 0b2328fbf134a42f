"""A tensor field on a grid: what is derived from it, and how it is stored."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import backends
from ..backends.protocol import Backend
from ..io import field_files, netcdf, npz
from ..io.files import PathLike, as_path
from ..io.records import Export, FieldRecord
from ..tools import arguments
from ..tools.arrays import COMPONENT_OF, as_matrices, is_device_array, to_host
from ..tools.constants import MU_0
from ..tools.display import html_table
from ..tools.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class TensorField(FieldRecord):
    """The result of `tensor_field`. `field["xy"]` is one component.

    Attributes
    ----------
    components : ndarray, (6, nx, ny, nz)
        Ordered xx yy zz xy xz yz.
    grid, body : Grid, Body
        What it is of.
    method, backend : str
        What really ran.
    settings : object
        Has `tol`, `surface`, `window` and `boundary`.
    blur : float
        The distance from the surface within which "smooth" departs from the true field: 0 for "sharp", and infinite
        with no window.

    Examples
    --------
    >>> field = bg.tensor_field(bg.sphere(1), bg.Grid(3, 0.5))
    >>> print(field.H(M=(0, 0, 3e5))[1, 1, 1, 2].round(), field.trace()[0, 0, 0].round(6))
    -100000.0 1.0
    """

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.shape))
        how = f"{self.settings.surface}, {self.settings.boundary}, tol {self.settings.tol:g}"
        return f"<TensorField: {shape}, {self.components.dtype}, {how}, {self.method} on {self.backend}>"

    def _repr_html_(self) -> str:
        facts = {"body": self.body, "grid": self.grid, **vars(self.settings), "dtype": self.components.dtype}
        return html_table("Tensor field", [*facts.items(), ("method", f"{self.method} on {self.backend}")])

    @property
    def _backend(self) -> Backend:
        return backends.select("cuda" if is_device_array(self.components) else "numpy")

    def _working(self, numbers_per_point: int, purpose: str) -> AbstractContextManager[None]:
        return self._backend.working(float(numbers_per_point) * self.components[0].nbytes, purpose)

    def trace(self) -> np.ndarray:
        """The shape function: 1 inside the body and 0 outside.

        Returns
        -------
        ndarray, (nx, ny, nz)
        """
        return self.components[0] + self.components[1] + self.components[2]

    def matrix(self) -> np.ndarray:
        """The tensor at each point.

        Returns
        -------
        ndarray, (nx, ny, nz, 3, 3)
        """
        with self._working(9, "the field as matrices"):
            return as_matrices(self.components, self._backend.xp)

    def eigen(self) -> tuple[Any, Any]:
        """Eigenvalues (nx, ny, nz, 3) in ascending order, and eigenvectors (nx, ny, nz, 3, 3) as columns."""
        with self._working(12, "the field's eigenvectors"):
            values, vectors = self._backend.eigen(self.components.reshape(6, -1))
        return values.reshape(*self.grid.shape, 3), vectors.reshape(*self.grid.shape, 3, 3)

    def H(self, M: Any, applied: Any = (0, 0, 0)) -> np.ndarray:
        """The field `applied - N M`.

        Parameters
        ----------
        M : array_like, (3,)
            The uniform magnetization in A/m.
        applied : array_like, (3,)
            A uniform applied field in A/m.

        Returns
        -------
        ndarray, (nx, ny, nz, 3)
            In A/m.
        """
        return self._linear(-self._times(arguments.vector("M", M)), arguments.vector("applied", applied))

    def B(self, M: Any, applied: Any = (0, 0, 0)) -> np.ndarray:
        """The flux density: µ0 (H + M) inside the body, and µ0 H outside.

        Parameters
        ----------
        M : array_like, (3,)
            The uniform magnetization in A/m.
        applied : array_like, (3,)
            A uniform applied field in A/m.

        Returns
        -------
        ndarray, (nx, ny, nz, 3)
            In T.
        """
        magnetization = arguments.vector("M", M)
        # The trace is 1 inside the body and 0 outside, so it says where M is to be added.
        with_trace = np.outer(magnetization, [1, 1, 1, 0, 0, 0]) - self._times(magnetization)
        return self._linear(MU_0 * with_trace, MU_0 * arguments.vector("applied", applied))

    @staticmethod
    def _times(vector: np.ndarray) -> np.ndarray:
        """Return the 3 × 6 matrix that takes the components to N times `vector`."""
        return vector @ np.eye(6)[np.array(COMPONENT_OF)]

    def _linear(self, matrix: np.ndarray, constant: np.ndarray) -> Any:
        """Return matrix @ components + constant at every point, (nx, ny, nz, 3)."""
        backend = self._backend
        dtype = self.components.dtype
        with self._working(3, "a vector field"):
            vectors = self.components.reshape(6, -1).T @ backend.upload(matrix.T.astype(dtype))
            vectors += backend.upload(constant.astype(dtype))
        return vectors.reshape(*self.grid.shape, 3)

    def on_host(self) -> "TensorField":
        """The same field with NumPy components."""
        return TensorField(**{**vars(self), "components": to_host(self.components)})

    def save(self, path: PathLike, *, M: Any = None, applied: Any = None, unit: str | None = None) -> None:
        """Write the field, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: .npz, which `load` reads; .vti; .nc; or OVF 2.0 as .ovf, .omf or .ohf.
        M : array_like, (3,), optional
            In A/m. The exports then hold H too, and OVF holds it instead.
        applied : array_like, (3,)
            A uniform applied field in A/m.
        unit : str, optional
            That of the grid's lengths, such as "nm". OVF converts them to metres.
        """
        if M is None and applied is not None:
            raise InputError("applied must come with M")
        field_files.field_suffix(as_path(path), with_magnetization=M is not None)
        field = self.on_host()
        vectors = {} if M is None else {"H": field.H(M, (0, 0, 0) if applied is None else applied)}
        field_files.save(path, unit, partial(npz.write_tensor_field, field), partial(field._export, vectors))

    def _export(self, vectors: dict[str, np.ndarray]) -> Export:
        attributes = {"convention": "H = -N M", "body": repr(self.body), "method": self.method, "backend": self.backend}
        settings = {name: "none" if value is None else value for name, value in vars(self.settings).items()}
        return Export(self.grid, self.components, vectors, {**attributes, "blur": self.blur, **settings})

    def to_xarray(self) -> Any:
        """An xarray Dataset with the variables Nxx ... Nyz on the coordinates x, y and z."""
        return netcdf.dataset(self.on_host()._export({}))
