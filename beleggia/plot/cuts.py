"""Cut a plane or a line out of a field's grid.

A cut is again a field, whose grid has a single point along each axis that was cut. Nothing is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fields.tensor_field import TensorField
from ..grid import Grid
from ..magnets.vector_field import VectorField
from ..tools import arguments
from ..tools.arguments import AXES
from ..tools.arrays import to_host
from .length_units import LengthUnit, unit_for_magnets
from .outlines import BodyOutline, MagnetsOutline

Field = TensorField | VectorField


@dataclass(frozen=True)
class GridPlane:
    """This `field` has a single point along the axis `normal`."""

    field: Field
    normal: int

    @property
    def axis_indices(self) -> list[int]:
        """These are the picture's horizontal and vertical axis, with 0, 1 and 2 for x, y and z."""
        return other_axes(self.normal)

    @property
    def level(self) -> float:
        """This is the plane's coordinate along its normal."""
        return self.field.grid.center[self.normal]

    def flattened(self, array: np.ndarray) -> np.ndarray:
        """Drop the normal from an array on the grid, which leaves it indexed [horizontal, vertical, ...]."""
        return array.squeeze(self.normal)

    def points(self) -> np.ndarray:
        return self.flattened(self.field.grid.points())

    def level_text(self, unit: LengthUnit) -> str:
        return unit.coordinate_text(self.normal, self.level)


def other_axes(axis: int) -> list[int]:
    return [other for other in range(3) if other != axis]


def plane_of(field: Field, axis: str | None, at: float | None) -> GridPlane:
    """Cut the plane across `axis` that is nearest to the coordinate `at`, or to the centroid."""
    if axis is None:
        _require_field(field)
        normal = _default_normal(field.grid.shape)
    else:
        normal = AXES.index(arguments.choice("axis", axis, tuple(AXES)))
    return GridPlane(cut_at(field, {normal: at}), normal)


def _default_normal(shape: Sequence[int]) -> int:
    """Look along the last axis on which the grid has a single point, or along z if there is none."""
    flat_axes = [axis for axis in range(3) if shape[axis] == 1]
    return max(flat_axes, default=2)


def cut_at(field: Field, levels: dict[int, float | None]) -> Field:
    """Keep only the grid's plane nearest to each axis's coordinate in `levels`. None stands for the centroid."""
    _require_field(field)
    grid = field.grid
    centroid = outline_of(field).centroid
    kept = [slice(None)] * 3
    shape = list(grid.shape)
    center = list(grid.center)
    for axis, level in levels.items():
        coordinate = centroid[axis] if level is None else _level_on_grid(grid, axis, level)
        index = _nearest_index(grid.axes[axis], coordinate)
        kept[axis] = slice(index, index + 1)
        shape[axis] = 1
        center[axis] = grid.axes[axis][index]
    # These arrays are indexed [component, x, y, z].
    arrays = {"components": to_host(field.components[:, *kept])}
    if isinstance(field, VectorField) and field.material is not None:
        arrays["material"] = to_host(field.material[:, *kept])
    return replace(field, grid=Grid(shape, grid.spacing, center), **arrays)  # type: ignore[arg-type]


def _require_field(field: object) -> None:
    if not isinstance(field, Field):
        raise arguments.refusal("field", "the result of tensor_field or of Magnets.field", field)


def _level_on_grid(grid: Grid, axis: int, level: float) -> float:
    """Check that a user's coordinate is within one spacing of the grid."""
    coordinate = arguments.number("at", level)
    if np.abs(grid.axes[axis] - coordinate).min() > grid.spacing[axis]:
        low, high = grid.axes[axis][[0, -1]]
        raise arguments.refusal("at", f"on the grid, from {low:g} to {high:g} along {AXES[axis]}", level)
    return coordinate


def _nearest_index(coordinates: np.ndarray, coordinate: float) -> int:
    """Find the nearest of the coordinates. If two are equally near, take the higher."""
    distances = np.abs(coordinates - coordinate)
    return int(np.flatnonzero(distances == distances.min())[-1])


def outline_of(field: Field) -> BodyOutline | MagnetsOutline:
    return BodyOutline(field.body) if isinstance(field, TensorField) else MagnetsOutline(field.magnets)


def points_inside(field: Field) -> np.ndarray:
    """Tell which of the grid's points, (nx, ny, nz), are inside the body or the magnetized material."""
    if isinstance(field, VectorField) and field.material is not None:
        # Soft bodies stand among the magnets with M = 0, and their induced M is held here.
        return np.asarray(field.material.any(axis=0))
    return outline_of(field).inside(field.grid.points())


def length_unit_of(field: Field, name: str | None) -> LengthUnit:
    """Choose the unit for a picture of all of this field's grid. `name` is the user's choice, if there is one."""
    if isinstance(field, TensorField):
        return LengthUnit(name)
    spans = np.multiply(np.subtract(field.grid.shape, 1), field.grid.spacing)
    return unit_for_magnets(name, float(spans.max()))
