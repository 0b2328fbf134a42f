"""Maps on a plane, as netCDF-4 or as TIFF."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..grid import Grid
from ..tools import arguments
from .files import PathLike, as_path, atomic
from .netcdf import PROVENANCE

SUFFIXES = (".nc", ".tif", ".tiff")


@dataclass(frozen=True)
class Map:
    """Each of `layers` is values (nx, ny), a title and a unit. The first is the one that a TIFF holds."""

    grid: Grid
    unit: str  # of the grid's lengths
    layers: dict[str, tuple[np.ndarray, str, str]]
    attributes: dict[str, Any]

    def save(self, path: PathLike) -> None:
        is_netcdf = map_suffix(path) == ".nc"
        with atomic(as_path(path)) as temporary:
            (self._write_netcdf if is_netcdf else self._write_tiff)(temporary)

    def _write_netcdf(self, path: Path) -> None:
        import xarray

        variables = {
            name: (("x", "y"), values, {"long_name": title, "units": unit})
            for name, (values, title, unit) in self.layers.items()
        }
        coordinates = {
            name: (name, axis, {"units": self.unit}) for name, axis in zip("xy", self.grid.axes, strict=False)
        }
        xarray.Dataset(variables, coordinates, {**PROVENANCE, **self.attributes}).to_netcdf(path, engine="h5netcdf")

    def _write_tiff(self, path: Path) -> None:
        """As it is seen: x to the right and y up. ImageJ reads the size of a pixel."""
        import tifffile

        (values, title, unit), (x, y, _) = next(iter(self.layers.values())), self.grid.axes
        facts = {
            **PROVENANCE,
            "quantity": title,
            "value_unit": unit,
            "left": float(x[0]),
            "top": float(y[-1]),
            **self.attributes,
        }
        metadata = {
            "unit": self.unit.replace("µ", "u"),
            "Info": "\n".join(f"{name} = {value!r}" for name, value in facts.items()),
        }
        resolution = [1 / step for step in self.grid.spacing[:2]]
        # A TIFF's resolution is a ratio of two 32-bit numbers.
        known = {"resolution": resolution} if 1e-6 < min(resolution) <= max(resolution) < 1e9 else {}
        tifffile.imwrite(path, values.T[::-1].astype(np.float32), imagej=True, metadata=metadata, **known)


def map_suffix(path: PathLike) -> str:
    return arguments.choice(f"the suffix of {path}", as_path(path).suffix.lower(), SUFFIXES)
