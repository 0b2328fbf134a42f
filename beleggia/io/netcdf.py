"""A field is exported here as an xarray Dataset, and through that as a netCDF-4 file.

Each component is a variable of its own on the coordinates x, y and z, with the attributes `long_name` and `units`:

    Nxx, Nyy, Nzz, Nxy, Nxz, Nyz    if the field has a tensor
    Hx, Hy, Hz and Bx, By, Bz       if it has those vectors

The global attributes tell which program wrote the file, and how the field was computed.
"""

from pathlib import Path
from typing import Any

from .. import __version__
from ..tools.arrays import COMPONENTS
from .records import VECTOR_UNITS, Export

DIMENSIONS = ("x", "y", "z")
# The version is that of the layout above.
PROVENANCE = {"source": f"beleggia {__version__}", "format_version": 1}


def dataset(field: Export) -> Any:
    """Return the field as an `xarray.Dataset`."""
    import xarray

    variables = {}
    if field.tensor is not None:
        for component, values in zip(COMPONENTS, field.tensor, strict=True):
            attributes = {"long_name": f"demagnetization tensor, {component}", "units": "1"}
            variables[f"N{component}"] = (DIMENSIONS, values, attributes)
    for symbol, vectors in field.vectors.items():
        title, unit = VECTOR_UNITS[symbol]
        for axis, component in enumerate(DIMENSIONS):
            attributes = {"long_name": f"{title}, {component}", "units": unit}
            variables[symbol + component] = (DIMENSIONS, vectors[..., axis], attributes)

    axis_attributes = {"units": field.unit} if field.unit else {}
    coordinates = {name: (name, axis, axis_attributes) for name, axis in zip(DIMENSIONS, field.grid.axes, strict=True)}
    return xarray.Dataset(variables, coordinates, {**PROVENANCE, **field.attributes})


def write(field: Export, path: Path) -> None:
    dataset(field).to_netcdf(path, engine="h5netcdf")
