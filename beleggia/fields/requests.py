"""The arguments that the fields share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import backends
from ..grid import Grid
from ..tools import arguments
from ..tools.arrays import is_device_array
from ..tools.errors import InputError
from ..tools.memory import require_memory

LOOSEST_TOL = 1e-3
TIGHTEST_TOL = {"float64": 1e-10, "float32": 1e-5}


def checked_grid(grid: Grid, width: int, precision: np.dtype, on_device: bool) -> str:
    """Refuses a grid whose field would not fit, and names the work for later errors."""
    if not isinstance(grid, Grid):
        raise arguments.refusal("grid", "a beleggia.Grid", grid)
    purpose = "a field on " + " × ".join(map(str, grid.shape)) + f" points in {precision}"
    if not on_device:
        require_memory(float(width) * precision.itemsize * grid.size, purpose)
    return purpose


def checked_tol(tol: float, precision: np.dtype = np.dtype(np.float64)) -> float:  # noqa: B008
    tol, tightest = arguments.number("tol", tol), TIGHTEST_TOL[precision.name]
    if not tightest * (1 - 1e-9) <= tol <= LOOSEST_TOL * (1 + 1e-9):
        raise arguments.refusal("tol", f"from {tightest:g} to {LOOSEST_TOL:g} in {precision}", tol)
    return tol


def checked_precision(dtype: Any) -> np.dtype:
    try:
        if np.dtype(dtype).name in TIGHTEST_TOL:
            return np.dtype(np.dtype(dtype).name)
    except (TypeError, ValueError):
        pass
    raise arguments.refusal("dtype", '"float64" or "float32"', dtype)


def checked_backend(backend: str, on_device: bool) -> str:
    if on_device and backend in ("cpu", "numpy"):
        raise arguments.refusal("backend", '"cuda" or "auto" with on_device=True', backend)
    return "cuda" if on_device and backend == "auto" else backend


def received(
    name: str, value: Any, backend: str, may_stay: bool, width: int = 3
) -> tuple[Any, str, Callable[[Any], Any]]:
    """Checked vectors, the back end for them, and what returns a result to where they came from.

    An array on the GPU is left there if it `may_stay`, and if the work is done there.
    """
    if not is_device_array(value):
        return arguments.vectors(name, value, width), backend, lambda result: result[()]
    cuda, backend = backends.select("cuda"), "cuda" if backend == "auto" else backend
    with cuda.working(0, f"checking {name}"):
        value = cuda.xp.asarray(value)
        if backend != "cuda" or not may_stay:
            return arguments.vectors(name, cuda.download(value), width), backend, cuda.upload
        if value.shape[-1:] != (3,) or value.dtype.kind not in "iuf" or not cuda.xp.isfinite(value).all().item():
            raise InputError(f"{name} must be finite real numbers of shape (..., 3); got {value.dtype} {value.shape}")
        return value.astype(np.float64), backend, lambda result: result
