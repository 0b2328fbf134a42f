"""VTK image data for ParaView: raw binary appended to an XML header, with x varying fastest."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..tools.arrays import as_matrices
from .records import Export


def write(field: Export, path: Path) -> None:
    """The tensor has all nine entries, the one layout that every VTK filter reads alike."""
    grid, unit, tensor = field.grid, field.unit, field.tensor
    dtype = (field.vectors["H"] if tensor is None else tensor).dtype.newbyteorder("<")
    planes: dict[str, tuple[int, Callable[[int], np.ndarray]]] = {}
    if tensor is not None:
        planes = {
            "N": (9, lambda k: as_matrices(tensor[..., k])),
            "trace": (1, lambda k: tensor[:3, :, :, k].sum(axis=0)),
        }
    planes |= {name: (3, np.moveaxis(values, 2, 0).__getitem__) for name, values in field.vectors.items()}
    sizes = [width * grid.size * dtype.itemsize for width, _ in planes.values()]
    arrays = "".join(
        f'<DataArray type="Float{8 * dtype.itemsize}" Name="{name}" NumberOfComponents="{width}" '
        f'format="appended" offset="{sum(sizes[:index]) + 8 * index}"/>\n'
        for index, (name, (width, _)) in enumerate(planes.items())
    )
    extent = " ".join(f"0 {n - 1}" for n in grid.shape)
    origin, spacing = " ".join(repr(float(axis[0])) for axis in grid.axes), " ".join(map(repr, grid.spacing))
    active = ' Tensors="N" Scalars="trace"' * (tensor is not None) + ' Vectors="H"' * bool(field.vectors)
    header = (
        '<?xml version="1.0"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        + (f"<!-- Lengths are in {unit}. -->\n" if unit else "")
        + f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
        f'<Piece Extent="{extent}">\n<PointData{active}>\n{arrays}</PointData>\n</Piece>\n</ImageData>\n'
        '<AppendedData encoding="raw">\n_'
    )
    with path.open("wb") as stream:
        stream.write(header.encode())
        for size, (_, plane) in zip(sizes, planes.values(), strict=True):
            stream.write(size.to_bytes(8, "little"))
            for k in range(grid.shape[2]):
                stream.write(plane(k).swapaxes(0, 1).astype(dtype).tobytes())
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")
