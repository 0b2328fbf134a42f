"""VTK's image data and rectilinear grids, which give only the coordinates along each axis, as an `Image`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...tools.errors import InputError
from ..images import Image, Placement
from ..region_names import listed
from .data_arrays import BOOKKEEPING, GHOSTS, HIDDEN_CELL, PARAMETER, Array, has_flag, is_label_name

# The coordinates along an axis are made from a count in the header. This keeps a false count from filling the memory.
MOST_POINTS_ON_AN_AXIS = 2**20
# A body is where such an array is not zero. `io.magnetization.vtk_vectors` has the names for reading magnets.
MAGNETIZATION_NAMES = r"m|field|magneti[sz]ation"
# Of a simulation's parameters, only Ms tells where the material is.
SATURATION_NAMES = r"material(\.|__)m_?s(at)?"


@dataclass
class RectilinearGrid:
    """A grid whose points are all combinations of the coordinates in `points`, which has an array for each axis.

    The point with the coordinates (x, y, z) lies at `origin + direction @ (x, y, z)`. `spacing` is used only as the
    thickness along an axis that has a single point, and 0 means that it is not known. In the data arrays x varies
    fastest.
    """

    points: list[np.ndarray]
    cell_data: dict[str, Array] = field(default_factory=dict)
    point_data: dict[str, Array] = field(default_factory=dict)
    spacing: np.ndarray = field(default_factory=lambda: np.zeros(3))
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    direction: np.ndarray = field(default_factory=lambda: np.eye(3))

    @classmethod
    def regular(
        cls, first: Iterable[int], shape: Iterable[int], spacing: np.ndarray, origin: np.ndarray
    ) -> "RectilinearGrid":
        """Return evenly spaced points. On each axis there are `shape` of them, and their indices start at `first`."""
        points = []
        for start, count, step in zip(first, shape, spacing, strict=True):
            if not 1 <= count <= MOST_POINTS_ON_AN_AXIS:
                raise InputError(
                    f"an image must have from 1 to {MOST_POINTS_ON_AN_AXIS:,} points on each axis; got {count:,}"
                )
            # Coordinates that overflow are refused later, by `Placement.check`.
            with np.errstate(over="ignore", invalid="ignore"):
                points.append((float(start) + np.arange(count)) * step)
        return cls(points, spacing=spacing, origin=origin)

    def placement(self, centred: bool) -> Placement:
        """Return where the cells lie: between the points, or with `centred` one round each point."""
        with np.errstate(over="ignore", invalid="ignore"):
            walls = [_walls(points, step, centred) for points, step in zip(self.points, self.spacing, strict=True)]
        return Placement(walls, self.origin, self.direction)

    def model(self) -> Image:
        """Return the image of the likeliest array, on the cells if they have any. With no array it is the whole box.

        Cells that are blanked out get the value 0, which is empty space.
        """
        on_cells = _without_internal(self.cell_data)
        on_points = _without_internal(self.point_data)
        arrays = on_cells or on_points
        is_centred = bool(on_points) and not on_cells
        placement = self.placement(is_centred)
        nx, ny, nz = (len(walls) - 1 for walls in placement.walls)
        is_hidden = np.zeros(0, bool)
        if GHOSTS in self.cell_data and not is_centred:
            is_hidden = has_flag(self.cell_data[GHOSTS].sized(GHOSTS, nx * ny * nz)[:, 0], HIDDEN_CELL)
        if not arrays and is_hidden.any():
            return Image(~is_hidden.reshape(nz, ny, nx).T, placement)
        if not arrays:
            outer_walls = [walls[[0, -1]] for walls in placement.walls]
            return Image(np.ones((1, 1, 1), bool), replace(placement, walls=outer_walls))

        name = min(arrays, key=lambda name: _preference(name, arrays[name].width))
        rows = arrays[name].sized(name, nx * ny * nz)
        if is_hidden.any():
            rows = rows.copy()
            rows[is_hidden] = 0
        values = rows.reshape(nz, ny, nx, -1).transpose(2, 1, 0, 3)
        image = Image(values[..., 0], placement) if values.shape[3] == 1 else Image.of_vectors(values, placement)
        if len(on_cells) + len(on_points) > 1:
            image.notes.append(f"of the arrays {listed([*on_cells, *on_points])}, the body is taken from {name}")
        return image


def _walls(points: np.ndarray, thickness: float, centred: bool) -> np.ndarray:
    """Return the coordinates that bound the cells along one axis."""
    if len(points) < 2:
        if not len(points) or not thickness:
            raise InputError("a body must have a volume; this grid is flat")
        return points + np.array([-thickness, thickness]) / 2
    if not centred:
        return points
    middles = points[:-1] / 2 + points[1:] / 2
    # The outermost cells reach as far outward from their points as inward.
    first = 2 * points[0] - middles[0]
    last = 2 * points[-1] - middles[-1]
    return np.concatenate([[first], middles, [last]])


def _without_internal(arrays: dict[str, Array]) -> dict[str, Array]:
    """Drop the arrays that VTK adds for its own use."""
    return {name: array for name, array in arrays.items() if not name.startswith("vtk")}


def _preference(name: str, width: int) -> int:
    """Rank an array as the one that gives the body's shape.

    Labels come first, then a magnetization, scalars that only sound like labels, other scalars, and other vectors.
    """
    is_scalar = width <= 1
    if is_scalar and is_label_name(name):
        is_other = re.fullmatch(f"{PARAMETER}|{BOOKKEEPING}", name.lower())
        return 2 if is_other and not re.fullmatch(SATURATION_NAMES, name.lower()) else 0
    if width == 3 and re.fullmatch(MAGNETIZATION_NAMES, name.lower()):
        return 1
    return 3 if is_scalar else 4
