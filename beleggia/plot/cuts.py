"""What a picture of a field shows: a quantity, on a plane or a line of the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import AXES
from ..arrays import COMPONENTS, length, to_host
from ..errors import InputError
from ..field import TensorField
from ..grid import Grid
from . import style

QUANTITIES = (*COMPONENTS, "trace", *(vector + axis for vector in "HB" for axis in ("", *AXES)))


@dataclass(frozen=True)
class Quantity:
    values: np.ndarray
    label: str
    signed: bool
    vectors: np.ndarray | None = None

    @classmethod
    def of(cls, field: TensorField, name: str, M: Any, applied: Any) -> "Quantity":
        if arguments.choice("quantity", name, QUANTITIES) == "trace":
            return cls(field.trace(), r"tr $N$", False)
        if name in COMPONENTS:
            return cls(field[name], f"$N_{{{name}}}$", True)
        if M is None:
            raise InputError(f"M must be given, in A/m, to plot {name}")
        vectors, unit = (field.H(M, applied), "A/m") if name[0] == "H" else (field.B(M, applied), "T")
        if len(name) == 1:
            return cls(length(vectors), f"$|{name}|$ ({unit})", False, vectors)
        return cls(vectors[..., AXES.index(name[1])], f"${name[0]}_{name[1]}$ ({unit})", True, vectors)


def cut_at(field: TensorField, levels: dict[int, float | None]) -> TensorField:
    """The field on the grid planes nearest these levels; None stands for the body's centroid."""
    if not isinstance(field, TensorField):
        raise arguments.refusal("field", "the result of tensor_field", field)
    grid = field.grid
    index, shape, center = [slice(None)] * 3, list(grid.shape), list(grid.center)
    for axis, level in levels.items():
        distances = np.abs(
            grid.axes[axis] - (field.body.centroid[axis] if level is None else arguments.number("at", level))
        )
        if level is not None and distances.min() > grid.spacing[axis]:
            low, high = grid.axes[axis][[0, -1]]
            raise arguments.refusal("at", f"on the grid, from {low:g} to {high:g} along {AXES[axis]}", level)
        nearest = len(distances) - 1 - int(distances[::-1].argmin())
        index[axis], shape[axis], center[axis] = slice(nearest, nearest + 1), 1, grid.axes[axis][nearest]
    return replace(field, components=to_host(field.components[:, *index]), grid=Grid(shape, grid.spacing, center))


def section_plane(field: TensorField, axis: str | None, at: float | None) -> tuple[TensorField, int, list[int]]:
    """The section, the axis across it, and the two within it. By default it is across z, unless the grid is flat."""
    if axis is None:
        shape = getattr(getattr(field, "grid", None), "shape", ())
        axis = AXES[2 - shape[::-1].index(1)] if 1 in shape else "z"
    normal = AXES.index(arguments.choice("axis", axis, tuple(AXES)))
    return cut_at(field, {normal: at}), normal, [other for other in range(3) if other != normal]


def level_text(field: TensorField, axes: Sequence[int], unit: str | None) -> str:
    suffix = f" {style.literal(unit)}" if unit else ""
    return ", ".join(f"${AXES[axis]}$ = {field.grid.center[axis] + 0.0:.4g}{suffix}" for axis in axes)
