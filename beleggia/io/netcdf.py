"""A field as an xarray Dataset, and as a netCDF-4 file."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..arrays import COMPONENTS
from ..record import FieldRecord

DIMENSIONS = ("x", "y", "z")
FORMAT_VERSION = 1


def dataset(field: FieldRecord, vectors: np.ndarray | None = None, unit: str | None = None) -> Any:
    import xarray

    variables = {
        f"N{name}": (DIMENSIONS, field[name], {"long_name": f"demagnetization tensor, {name}", "units": "1"})
        for name in COMPONENTS
    }
    if vectors is not None:
        for axis, name in enumerate(DIMENSIONS):
            variables[f"H{name}"] = (DIMENSIONS, vectors[..., axis], {"long_name": f"field, {name}", "units": "A/m"})
    units = {"units": unit} if unit else {}
    coordinates = {name: (name, axis, units) for name, axis in zip(DIMENSIONS, field.grid.axes, strict=True)}
    attributes = {
        "source": f"beleggia {__version__}",
        "format_version": FORMAT_VERSION,
        "convention": "H = -N M",
        "body": repr(field.body),
        "method": field.method,
        "backend": field.backend,
        "blur": field.blur,
        **{name: "none" if value is None else value for name, value in vars(field.settings).items()},
    }
    return xarray.Dataset(variables, coordinates, attributes)


def write(field: FieldRecord, path: Path, vectors: np.ndarray | None, unit: str | None) -> None:
    dataset(field, vectors, unit).to_netcdf(path, engine="h5netcdf")
