"""Turn the name of a quantity, such as "zz", "trace", "H" or "Bx", into its values on a field's grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fields.tensor_field import TensorField
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arguments import AXES
from ..tools.arrays import COMPONENTS, length
from ..tools.errors import InputError

# Each of these is a symbol of `UNITS`, alone for the magnitude or with an axis for a component. A symbol is the name
# of the field's attribute or method. Any other quantity needs a branch in `quantity_named`: for magnets, before the
# name is checked. The docstrings of `section`, `surface` and `assembly` list the names.
VECTOR_NAMES = ("H", "Hx", "Hy", "Hz", "B", "Bx", "By", "Bz")
NAMES = (*COMPONENTS, "trace", *VECTOR_NAMES)
# The pictures show the tensor's diagonal by default. Magnets have no tensor, so there it stands for the flux density.
DEFAULTS_FOR_MAGNETS = {"xx": "Bx", "yy": "By", "zz": "Bz"}
UNITS = {"H": "A/m", "B": "T"}


@dataclass(frozen=True)
class ShownQuantity:
    """A picture shows these `values`, (nx, ny, nz). They are `signed` unless they are a magnitude or the trace."""

    values: np.ndarray
    label: str
    signed: bool
    # H or B, (nx, ny, nz, 3), if the values are a component or the magnitude of it. Field lines follow these vectors.
    # Without them, `profile` takes the values for part of the tensor.
    vectors: np.ndarray | None = None


def quantity_named(
    field: TensorField | VectorField, name: str, M: Any = None, applied: Any = (0, 0, 0)
) -> ShownQuantity:
    """Evaluate a quantity. H and B of a tensor field need `M`, and may have an `applied` field, both in A/m."""
    if isinstance(field, VectorField):
        if M is not None or np.any(applied):
            raise InputError("M and applied must be left out for the field of magnets, which have their own M")
        name = arguments.choice("quantity", DEFAULTS_FOR_MAGNETS.get(name, name), VECTOR_NAMES)
        return _of_vectors(getattr(field, name[0]), name)

    arguments.choice("quantity", name, NAMES)
    if name == "trace":
        return ShownQuantity(field.trace(), r"tr $N$", signed=False)
    if name in COMPONENTS:
        return ShownQuantity(field[name], f"$N_{{{name}}}$", signed=True)
    if M is None:
        raise InputError(f"M must be given, in A/m, to plot {name}")
    return _of_vectors(getattr(field, name[0])(M, applied), name)


def _of_vectors(vectors: np.ndarray, name: str) -> ShownQuantity:
    """Take the magnitude for a name such as "H", and a component for one such as "Hx"."""
    symbol, axis = name[0], name[1:]
    unit = UNITS[symbol]
    if not axis:
        return ShownQuantity(length(vectors), f"$|{symbol}|$ ({unit})", signed=False, vectors=vectors)
    return ShownQuantity(vectors[..., AXES.index(axis)], f"${symbol}_{axis}$ ({unit})", signed=True, vectors=vectors)
