"""A field is exported here in OOMMF's vector field format (OVF), version 2.0, as binary data.

`ovf_reading` shows the layout. The file has one segment with a rectangular mesh, in which each point of the grid is the
centre of a cell. Its lengths are in metres.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..grid import Grid
from ..tools.arrays import COMPONENTS
from ..tools.constants import METRES
from .records import Export

# Binary data start with this number, which shows their byte order. The key is the size of a float in bytes.
CHECK_VALUES = {4: 1234567.0, 8: 123456789012345.0}


class OvfQuantity(NamedTuple):
    """The one quantity that a file holds. `values` is (nx, ny, nz, m), and each of the m components has a label."""

    title: str
    values: np.ndarray
    labels: list[str]
    unit: str


def write(field: Export, path: Path) -> None:
    quantity = _quantity_of(field)
    dtype = quantity.values.dtype.newbyteorder("<")
    header = [
        "OOMMF OVF 2.0",
        "Segment count: 1",
        "Begin: Segment",
        "Begin: Header",
        f"Title: {quantity.title}",
        *_mesh_lines(field.grid, METRES[field.unit or "m"]),
        f"valuedim: {len(quantity.labels)}",
        "valuelabels: " + " ".join(quantity.labels),
        "valueunits: " + " ".join([quantity.unit] * len(quantity.labels)),
        "End: Header",
        f"Begin: Data Binary {dtype.itemsize}",
    ]
    with path.open("wb") as stream:
        stream.write("".join(f"# {line}\n" for line in header).encode())
        stream.write(np.array(CHECK_VALUES[dtype.itemsize], dtype).tobytes())
        # In the file x varies fastest. Reordering one plane at a time avoids a copy of the field.
        for k in range(field.grid.shape[2]):
            stream.write(quantity.values[:, :, k].swapaxes(0, 1).astype(dtype).tobytes())
        stream.write(f"\n# End: Data Binary {dtype.itemsize}\n# End: Segment\n".encode())


def _quantity_of(field: Export) -> OvfQuantity:
    """Take H if the field has it, and else the tensor."""
    if field.tensor is None or field.vectors:
        return OvfQuantity("Magnetic field", field.vectors["H"], ["H_x", "H_y", "H_z"], "A/m")
    labels = [f"N_{component}" for component in COMPONENTS]
    return OvfQuantity("Demagnetization tensor", np.moveaxis(field.tensor, 0, -1), labels, "1")


def _mesh_lines(grid: Grid, metres_per_unit: float) -> list[str]:
    lines = ["meshtype: rectangular", "meshunit: m"]
    for name, centres, step in zip("xyz", grid.axes, grid.spacing, strict=True):
        lengths = {"base": centres[0], "stepsize": step, "min": centres[0] - step / 2, "max": centres[-1] + step / 2}
        lines += [f"{name}{key}: {float(length * metres_per_unit)!r}" for key, length in lengths.items()]
        lines.append(f"{name}nodes: {len(centres)}")
    return lines
