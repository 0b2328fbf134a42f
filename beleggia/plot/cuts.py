"""What a picture of a field shows: a quantity, on a plane or a line of the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..fields.tensor_field import TensorField
from ..grid import Grid
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arguments import AXES
from ..tools.arrays import COMPONENTS, length, to_host
from ..tools.errors import InputError
from . import figures
from .outlines import ManyBodies, OneBody, shown_unit

VECTOR_QUANTITIES = tuple(vector + axis for vector in "HB" for axis in ("", *AXES))
QUANTITIES = (*COMPONENTS, "trace", *VECTOR_QUANTITIES)

Field = TensorField | VectorField


def subject_of(field: Field) -> OneBody | ManyBodies:
    return OneBody(field.body) if isinstance(field, TensorField) else ManyBodies(field.magnets)


def lengths_of(field: Field, unit: str | None) -> tuple[str | None, float]:
    """The unit on the axes, and the factor on the grid's lengths."""
    if isinstance(field, TensorField):
        return unit, 1.0
    return shown_unit(unit, float(np.multiply(np.subtract(field.grid.shape, 1), field.grid.spacing).max()))


@dataclass(frozen=True)
class Quantity:
    values: np.ndarray
    label: str
    signed: bool
    vectors: np.ndarray | None = None

    @classmethod
    def of(cls, field: Field, name: str, M: Any, applied: Any) -> "Quantity":
        if isinstance(field, VectorField):
            if M is not None or np.any(applied):
                raise InputError("M and applied must be left out for the field of magnets, which have their own M")
            # The tensor's diagonal, which is every picture's default, stands for the flux density.
            name = arguments.choice("quantity", {"xx": "Bx", "yy": "By", "zz": "Bz"}.get(name, name), VECTOR_QUANTITIES)
            vectors = field.H if name[0] == "H" else field.B
        elif arguments.choice("quantity", name, QUANTITIES) == "trace":
            return cls(field.trace(), r"tr $N$", False)
        elif name in COMPONENTS:
            return cls(field[name], f"$N_{{{name}}}$", True)
        elif M is None:
            raise InputError(f"M must be given, in A/m, to plot {name}")
        else:
            vectors = field.H(M, applied) if name[0] == "H" else field.B(M, applied)
        unit = "A/m" if name[0] == "H" else "T"
        if len(name) == 1:
            return cls(length(vectors), f"$|{name}|$ ({unit})", False, vectors)
        return cls(vectors[..., AXES.index(name[1])], f"${name[0]}_{name[1]}$ ({unit})", True, vectors)


def cut_at(field: Field, levels: dict[int, float | None]) -> Field:
    """The field on the grid planes nearest these levels; None stands for the body's centroid."""
    if not isinstance(field, Field):
        raise arguments.refusal("field", "the result of tensor_field or of Magnets.field", field)
    grid, centroid = field.grid, subject_of(field).centroid
    index, shape, center = [slice(None)] * 3, list(grid.shape), list(grid.center)
    for axis, level in levels.items():
        distances = np.abs(grid.axes[axis] - (centroid[axis] if level is None else arguments.number("at", level)))
        if level is not None and distances.min() > grid.spacing[axis]:
            low, high = grid.axes[axis][[0, -1]]
            raise arguments.refusal("at", f"on the grid, from {low:g} to {high:g} along {AXES[axis]}", level)
        nearest = len(distances) - 1 - int(distances[::-1].argmin())
        index[axis], shape[axis], center[axis] = slice(nearest, nearest + 1), 1, grid.axes[axis][nearest]
    arrays = {name: getattr(field, name, None) for name in ("components", "material")}
    cut = {name: to_host(array[:, *index]) for name, array in arrays.items() if array is not None}
    return replace(field, grid=Grid(shape, grid.spacing, center), **cut)  # type: ignore[arg-type]


def section_plane(field: Field, axis: str | None, at: float | None) -> tuple[Field, int, list[int]]:
    """The section, the axis across it, and the two within it. By default it is across z, unless the grid is flat."""
    if axis is None:
        shape = getattr(getattr(field, "grid", None), "shape", ())
        axis = AXES[2 - shape[::-1].index(1)] if 1 in shape else "z"
    normal = AXES.index(arguments.choice("axis", axis, tuple(AXES)))
    return cut_at(field, {normal: at}), normal, [other for other in range(3) if other != normal]


def level_text(field: Field, axes: Sequence[int], unit: str | None, scale: float = 1.0) -> str:
    suffix = f" {figures.unit_text(unit)}" if unit else ""
    return ", ".join(f"${AXES[axis]}$ = {field.grid.center[axis] * scale + 0.0:.4g}{suffix}" for axis in axes)
