"""Checks of the arguments that all fields share, and the change to local coordinates."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import backends
from ..backends.protocol import PointGrid
from ..geometry.frame import Frame
from ..grid import Grid
from ..operators.multipole.multipole_sum import FARTHEST_TARGET
from ..tools import arguments
from ..tools.arrays import is_device_array
from ..tools.errors import InputError
from ..tools.memory import require_memory
from ..tools.tolerances import TIGHTEST_FIELD_TOL

# A grid must lie within this many sizes of the body, and its spacing within this factor of that size. Beyond it,
# float64 could not tell the body's two sides, or the grid's points, apart.
WIDEST_RATIO = 1e15


def checked_grid(grid: Grid, numbers_per_point: int, precision: np.dtype, on_device: bool) -> str:
    """Refuse a grid whose field would not fit in memory. Return a name for the work, for later errors."""
    if not isinstance(grid, Grid):
        raise arguments.refusal("grid", "a beleggia.Grid", grid)
    purpose = "a field on " + " × ".join(map(str, grid.shape)) + f" points in {precision}"
    if not on_device:
        require_memory(float(numbers_per_point) * precision.itemsize * grid.size, purpose)
    return purpose


def local_grid(grid: Grid, frame: Frame, source: object) -> PointGrid:
    """Return the grid's points in the local coordinates of `frame`, which is that of the `source` of the field."""
    spacing = np.array(grid.spacing) / frame.unit
    centre = frame.local(np.array(grid.center))
    if max(spacing.max(), 1 / spacing.min(), np.abs(centre).max()) > WIDEST_RATIO:
        raise InputError(f"grid must be within a factor {WIDEST_RATIO:g} of the body's scale; got {grid} for {source}")
    return PointGrid(grid.shape, (1 - np.array(grid.shape)) / 2, spacing, centre)


def local_points(points: np.ndarray, frame: Frame) -> np.ndarray:
    """Return points (..., 3), or points of the plane (..., 2), as rows in the local coordinates of some magnets."""
    dimensions = points.shape[-1]
    local = (points.reshape(-1, dimensions) - frame.origin[:dimensions]) / frame.unit
    farthest = np.abs(local).max(initial=0)
    if farthest > FARTHEST_TARGET:
        raise InputError(f"points must lie within {FARTHEST_TARGET:g} sizes of the magnets; one is {farthest:.3g} away")
    return local


def checked_precision(dtype: Any) -> np.dtype:
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = ""
    if name not in TIGHTEST_FIELD_TOL:
        raise arguments.refusal("dtype", '"float64" or "float32"', dtype)
    return np.dtype(name)


def backend_for_result(backend: str, on_device: bool) -> str:
    """Return the name of the back end to use. A result that is to stay on the device needs the GPU."""
    if on_device and backend in ("cpu", "numpy"):
        raise arguments.refusal("backend", '"cuda" or "auto" with on_device=True', backend)
    return "cuda" if on_device and backend == "auto" else backend


class Received(NamedTuple):
    """A user's array of vectors, which may have come from the GPU."""

    vectors: Any
    backend: str  # the name of the back end that is to work on them
    returned: Callable[[Any], Any]  # puts a result where the vectors came from


def received(name: str, value: Any, backend: str, may_stay: bool = False, width: int = 3) -> Received:
    """Check an array of vectors. One on the GPU is left there if it `may_stay`, and if the work is done there."""
    if not is_device_array(value):
        return Received(arguments.vectors(name, value, width), backend, lambda result: result[()])
    gpu = backends.select("cuda")
    backend = "cuda" if backend == "auto" else backend
    with gpu.working(0, f"checking {name}"):
        value = gpu.xp.asarray(value)
        if backend != "cuda" or not may_stay:
            return Received(arguments.vectors(name, gpu.download(value), width), backend, gpu.upload)
        if value.shape[-1:] != (3,) or value.dtype.kind not in "iuf" or not gpu.xp.isfinite(value).all().item():
            raise InputError(f"{name} must be finite real numbers of shape (..., 3); got {value.dtype} {value.shape}")
        return Received(value.astype(np.float64), backend, lambda result: result)
