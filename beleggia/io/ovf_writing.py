"""OOMMF's vector field format 2.0, binary. Each grid point is the centre of a cell."""

from pathlib import Path

import numpy as np

from ..tools.arrays import COMPONENTS
from ..tools.constants import METRES
from .records import Export

# The format's test of byte order, by the size of a number.
CHECK_VALUES = {4: 1234567.0, 8: 123456789012345.0}


def write(field: Export, path: Path) -> None:
    """The format holds one quantity: H if there is one, and else the tensor."""
    labels: tuple[str, ...]
    if field.tensor is None or field.vectors:
        title, values, labels, value_unit = "Magnetic field", field.vectors["H"], tuple("xyz"), "A/m"
    else:
        title, values, labels, value_unit = "Demagnetization tensor", np.moveaxis(field.tensor, 0, -1), COMPONENTS, "1"
    metres, dtype = METRES[field.unit or "m"], values.dtype.newbyteorder("<")
    lines = ["OOMMF OVF 2.0", "Segment count: 1", "Begin: Segment", "Begin: Header", f"Title: {title}"]
    lines += ["meshtype: rectangular", "meshunit: m"]
    for name, axis, spacing in zip("xyz", field.grid.axes, field.grid.spacing, strict=True):
        lengths = {"base": axis[0], "stepsize": spacing, "min": axis[0] - spacing / 2, "max": axis[-1] + spacing / 2}
        lines += [f"{name}{key}: {float(length * metres)!r}" for key, length in lengths.items()]
        lines.append(f"{name}nodes: {len(axis)}")
    lines += [
        f"valuedim: {len(labels)}",
        "valuelabels: " + " ".join(f"{'H' if field.vectors else 'N'}_{label}" for label in labels),
        "valueunits: " + " ".join([value_unit] * len(labels)),
        "End: Header",
        f"Begin: Data Binary {dtype.itemsize}",
    ]
    with path.open("wb") as stream:
        stream.write("".join(f"# {line}\n" for line in lines).encode())
        stream.write(np.array(CHECK_VALUES[dtype.itemsize], dtype).tobytes())
        for k in range(field.grid.shape[2]):
            stream.write(values[:, :, k].swapaxes(0, 1).astype(dtype).tobytes())
        stream.write(f"\n# End: Data Binary {dtype.itemsize}\n# End: Segment\n".encode())
