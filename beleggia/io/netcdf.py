"""A field as an xarray Dataset, and as a netCDF-4 file."""

from pathlib import Path
from typing import Any

from .. import __version__
from ..tools.arrays import COMPONENTS
from .records import VECTOR_UNITS, Export

DIMENSIONS = ("x", "y", "z")
PROVENANCE = {"source": f"beleggia {__version__}", "format_version": 1}


def dataset(field: Export) -> Any:
    import xarray

    variables = {}
    for name, values in zip(COMPONENTS, () if field.tensor is None else field.tensor, strict=False):
        variables[f"N{name}"] = (DIMENSIONS, values, {"long_name": f"demagnetization tensor, {name}", "units": "1"})
    for vector, values in field.vectors.items():
        title, unit = VECTOR_UNITS[vector]
        for axis, name in enumerate(DIMENSIONS):
            variables[vector + name] = (DIMENSIONS, values[..., axis], {"long_name": f"{title}, {name}", "units": unit})
    units = {"units": field.unit} if field.unit else {}
    coordinates = {name: (name, axis, units) for name, axis in zip(DIMENSIONS, field.grid.axes, strict=True)}
    return xarray.Dataset(variables, coordinates, {**PROVENANCE, **field.attributes})


def write(field: Export, path: Path) -> None:
    dataset(field).to_netcdf(path, engine="h5netcdf")
