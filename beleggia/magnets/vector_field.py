"""H and B on a grid, and how they are stored."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import backends
from ..fields.requests import local_grid
from ..grid import Grid
from ..io import field_files, netcdf, npz
from ..io.files import PathLike
from ..io.records import Export
from ..tools.arrays import chunks, is_device_array, to_host
from ..tools.caching import cached_property
from ..tools.constants import MU_0
from ..tools.display import html_table
from ..tools.memory import require_memory
from .material import POINTS_AT_ONCE, magnetization_at


@dataclass(frozen=True, eq=False, repr=False)
class VectorField:
    """The result of `Magnets.field` or `Induced.field`.

    Attributes
    ----------
    grid, magnets : Grid, Magnets
        What it is of. Soft bodies stand among the magnets with M = 0.
    method, backend : str
        What really ran.
    tol : float
        The bound on its error, over its largest magnitude; for soft bodies, `Induced.error`.

    Examples
    --------
    >>> ball = bg.Magnets(bg.sphere(1), (0, 0, 3e5))
    >>> print(ball.field(bg.Grid(3, 0.5)).H[1, 1, 1, 2].round())
    -100000.0
    """

    components: Any  # of H, (3, nx, ny, nz)
    grid: Grid
    magnets: Any  # a `Magnets`, whose module imports this one
    method: str
    backend: str
    tol: float
    material: Any = None  # M, shaped like the components, where it is not that of the magnets alone

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.shape))
        return f"<VectorField: {shape}, {self.components.dtype}, tol {self.tol:g}, {self.method} on {self.backend}>"

    def _repr_html_(self) -> str:
        facts = {"magnets": self.magnets, "grid": self.grid, "tol": f"{self.tol:.1e}", "dtype": self.components.dtype}
        return html_table("Vector field", [*facts.items(), ("method", f"{self.method} on {self.backend}")])

    @property
    def H(self) -> Any:
        """The field in A/m, (nx, ny, nz, 3)."""
        return self.components.transpose(1, 2, 3, 0)

    @cached_property
    def B(self) -> Any:
        """The flux density µ0 (H + M) in T, (nx, ny, nz, 3)."""
        require_memory(self.components.nbytes, "the flux density")
        # B is built up in the array of M, to save memory.
        B = self._magnetization() if self.material is None else self.material.copy()
        if is_device_array(self.components):
            B = backends.select("cuda").upload(B)
        B += self.components
        B *= MU_0
        return B.transpose(1, 2, 3, 0)

    def _magnetization(self) -> np.ndarray:
        assembly = self.magnets._assembly
        points = local_grid(self.grid, assembly.frame, self.magnets)
        M = np.empty((3, self.grid.size), self.components.dtype)
        for batch in chunks(len(points), POINTS_AT_ONCE):
            M[:, batch] = magnetization_at(assembly, points.points(batch)).T
        return M.reshape(self.components.shape)

    def on_host(self) -> "VectorField":
        """Return the same field in NumPy arrays."""
        return replace(self, components=self.components.get()) if is_device_array(self.components) else self

    def _export(self) -> Export:
        attributes = {"magnets": repr(self.magnets), "method": self.method, "backend": self.backend, "tol": self.tol}
        return Export(self.grid, None, {"H": to_host(self.H), "B": to_host(self.B)}, attributes)

    def save(self, path: PathLike, *, unit: str | None = None) -> None:
        """Write the field, whole or not at all. OVF holds H alone.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: .npz, which `load` reads; .vti; .nc; or OVF 2.0 as .ovf, .omf or .ohf.
        unit : str, optional
            That of the grid's lengths, such as "nm". OVF converts them to metres.
        """
        field = self.on_host()
        field_files.save(path, unit, field._store, field._export)

    def _store(self, path: Path) -> None:
        parts = self.magnets._parts
        header = {
            "format": npz.VECTOR_FIELD,
            "parts": [part.kind for part in parts],
            "method": self.method,
            "backend": self.backend,
            "tol": self.tol,
        }
        arrays = {"components": self.components}
        if self.material is not None:
            arrays["material"] = self.material
        for number, part in enumerate(parts):
            arrays |= npz.prefixed(f"part{number}_", part.state())
        npz.write(path, version=2, header=header, grid=self.grid, arrays=arrays)

    def to_xarray(self) -> Any:
        """Return an xarray Dataset with the variables Hx ... Bz on the coordinates x, y and z."""
        return netcdf.dataset(self.on_host()._export())
