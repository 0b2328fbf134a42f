"""Maps on a plane, such as those of the stray field or the electron phase, are saved here as netCDF-4 or TIFF.

A netCDF file has each layer as a variable on the coordinates x and y. A TIFF has only the first layer, as float32, with
x to the right and y up. Its metadata are ImageJ's, which shows the pixel's size and the attributes.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..grid import Grid
from ..tools import arguments
from .files import PathLike, as_path, atomic
from .netcdf import PROVENANCE

SUFFIXES = (".nc", ".tif", ".tiff")
# In pixels per unit of length. A TIFF stores its resolution as a ratio of two 32-bit integers, so one outside this
# range would lose digits or overflow, and is left out.
LOWEST_RESOLUTION = 1e-6
HIGHEST_RESOLUTION = 1e9


@dataclass(frozen=True)
class Map:
    """Quantities on a grid that has one point along z, and whose lengths are in `unit`.

    `layers` maps each quantity's name to its values (nx, ny), its title and its unit. The `attributes` tell how they
    were computed.
    """

    grid: Grid
    unit: str
    layers: dict[str, tuple[np.ndarray, str, str]]
    attributes: dict[str, Any]

    def save(self, path: PathLike) -> None:
        write = self._write_netcdf if map_suffix(path) == ".nc" else self._write_tiff
        with atomic(as_path(path)) as temporary:
            write(temporary)

    def _write_netcdf(self, path: Path) -> None:
        import xarray

        variables = {
            name: (("x", "y"), values, {"long_name": title, "units": unit})
            for name, (values, title, unit) in self.layers.items()
        }
        x, y, _ = self.grid.axes
        coordinates = {"x": ("x", x, {"units": self.unit}), "y": ("y", y, {"units": self.unit})}
        dataset = xarray.Dataset(variables, coordinates, {**PROVENANCE, **self.attributes})
        dataset.to_netcdf(path, engine="h5netcdf")

    def _write_tiff(self, path: Path) -> None:
        import tifffile

        values, title, unit = next(iter(self.layers.values()))
        x, y, _ = self.grid.axes
        attributes = {
            **PROVENANCE,
            "quantity": title,
            "value_unit": unit,
            "left": float(x[0]),
            "top": float(y[-1]),
            **self.attributes,
        }
        metadata = {
            # The unit goes into a tag that must be ASCII.
            "unit": self.unit.replace("µ", "u"),
            "Info": "\n".join(f"{name} = {value!r}" for name, value in attributes.items()),
        }
        options = {}
        resolution = [1 / step for step in self.grid.spacing[:2]]
        if min(resolution) > LOWEST_RESOLUTION and max(resolution) < HIGHEST_RESOLUTION:
            options["resolution"] = resolution
        rows_from_top = values.T[::-1].astype(np.float32)
        tifffile.imwrite(path, rows_from_top, imagej=True, metadata=metadata, **options)


def map_suffix(path: PathLike) -> str:
    """Return the suffix in lower case, and refuse it if no map is saved in its format."""
    return arguments.choice(f"the suffix of {path}", as_path(path).suffix.lower(), SUFFIXES)
