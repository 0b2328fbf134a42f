"""VTK image data for ParaView: raw binary appended to an XML header, with x varying fastest."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..arrays import as_matrices
from ..record import FieldRecord


def write(field: FieldRecord, path: Path, vectors: np.ndarray | None, unit: str | None) -> None:
    """The tensor has all nine entries, the one layout that every VTK filter reads alike."""
    grid, dtype = field.grid, field.components.dtype.newbyteorder("<")
    planes: dict[str, tuple[int, Callable[[int], np.ndarray]]] = {
        "N": (9, lambda k: as_matrices(field.components[..., k])),
        "trace": (1, lambda k: field.components[:3, :, :, k].sum(axis=0)),
    }
    if vectors is not None:
        planes["H"] = (3, lambda k: vectors[:, :, k])
    sizes = [width * grid.size * dtype.itemsize for width, _ in planes.values()]
    arrays = "".join(
        f'<DataArray type="Float{8 * dtype.itemsize}" Name="{name}" NumberOfComponents="{width}" '
        f'format="appended" offset="{sum(sizes[:index]) + 8 * index}"/>\n'
        for index, (name, (width, _)) in enumerate(planes.items())
    )
    extent = " ".join(f"0 {n - 1}" for n in grid.shape)
    origin, spacing = " ".join(repr(float(axis[0])) for axis in grid.axes), " ".join(map(repr, grid.spacing))
    active = 'Tensors="N" Scalars="trace"' + ' Vectors="H"' * (vectors is not None)
    header = (
        '<?xml version="1.0"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        + (f"<!-- Lengths are in {unit}. -->\n" if unit else "")
        + f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
        f'<Piece Extent="{extent}">\n<PointData {active}>\n{arrays}</PointData>\n</Piece>\n</ImageData>\n'
        '<AppendedData encoding="raw">\n_'
    )
    with path.open("wb") as stream:
        stream.write(header.encode())
        for size, (_, plane) in zip(sizes, planes.values(), strict=True):
            stream.write(size.to_bytes(8, "little"))
            for k in range(grid.shape[2]):
                stream.write(plane(k).swapaxes(0, 1).astype(dtype).tobytes())
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")
