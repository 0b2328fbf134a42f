"""A field is exported here as VTK image data (.vti), for ParaView.

    <VTKFile type="ImageData" ...>
    <ImageData WholeExtent="0 nx-1 0 ny-1 0 nz-1" Origin="..." Spacing="...">
    <Piece Extent="..."><PointData>
    <DataArray Name="N" NumberOfComponents="9" format="appended" offset="0"/>     one line for each array
    </PointData></Piece></ImageData>
    <AppendedData encoding="raw">
    _...
    </AppendedData></VTKFile>

After the underscore comes each array's size in bytes, and then its values with x varying fastest. All is little-endian.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..tools.arrays import as_matrices
from .records import Export

# The size before each array is a UInt64.
SIZE_BYTES = 8


class PointArray(NamedTuple):
    """An array with `width` numbers at each point. `plane(k)` gives those of the k-th plane along z, (nx, ny, ...)."""

    name: str
    width: int
    plane: Callable[[int], np.ndarray]

    def byte_count(self, point_count: int, dtype: np.dtype) -> int:
        return self.width * point_count * dtype.itemsize


def write(field: Export, path: Path) -> None:
    """Write one plane at a time, which avoids a reordered copy of the field."""
    main_values = field.vectors["H"] if field.tensor is None else field.tensor
    dtype = main_values.dtype.newbyteorder("<")
    arrays = _point_arrays(field)
    with path.open("wb") as stream:
        stream.write(_header(field, arrays, dtype).encode())
        for array in arrays:
            stream.write(array.byte_count(field.grid.size, dtype).to_bytes(SIZE_BYTES, "little"))
            for k in range(field.grid.shape[2]):
                stream.write(array.plane(k).swapaxes(0, 1).astype(dtype).tobytes())
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")


def _point_arrays(field: Export) -> list[PointArray]:
    """List what is written. The tensor gets all nine entries, the one layout that every VTK filter reads alike."""
    arrays = []
    tensor = field.tensor
    if tensor is not None:
        arrays.append(PointArray("N", 9, lambda k: as_matrices(tensor[..., k])))
        arrays.append(PointArray("trace", 1, lambda k: tensor[:3, :, :, k].sum(axis=0)))
    for name, vectors in field.vectors.items():
        arrays.append(PointArray(name, 3, partial(_plane_of_vectors, vectors)))
    return arrays


def _plane_of_vectors(vectors: np.ndarray, k: int) -> np.ndarray:
    return vectors[:, :, k]


def _header(field: Export, arrays: list[PointArray], dtype: np.dtype) -> str:
    """Return the XML up to and including the underscore."""
    grid = field.grid
    extent = " ".join(f"0 {count - 1}" for count in grid.shape)
    origin = " ".join(repr(float(axis[0])) for axis in grid.axes)
    spacing = " ".join(map(repr, grid.spacing))
    # VTK's filters take the active arrays by default.
    active_arrays = ""
    if field.tensor is not None:
        active_arrays += ' Tensors="N" Scalars="trace"'
    if field.vectors:
        active_arrays += ' Vectors="H"'

    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
    ]
    if field.unit:
        lines.append(f"<!-- Lengths are in {field.unit}. -->")
    lines += [
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">',
        f'<Piece Extent="{extent}">',
        f"<PointData{active_arrays}>",
    ]
    offset = 0
    for array in arrays:
        lines.append(
            f'<DataArray type="Float{8 * dtype.itemsize}" Name="{array.name}" NumberOfComponents="{array.width}" '
            f'format="appended" offset="{offset}"/>'
        )
        offset += SIZE_BYTES + array.byte_count(grid.size, dtype)
    lines += ["</PointData>", "</Piece>", "</ImageData>", '<AppendedData encoding="raw">', "_"]
    return "\n".join(lines)
