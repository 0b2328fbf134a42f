"""`tensor_field`: checks the request, chooses the route and runs it."""

from typing import Any

import numpy as np

from . import arguments, backends
from .backends.protocol import Backend, Lattice
from .bodies.adapters import as_body
from .bodies.base import Body
from .bodies.polyhedron import Polyhedron
from .closed_form import closed_form
from .errors import InputError
from .field import TensorField
from .fourier.pipeline import FourierRoute
from .grid import Grid
from .memory import affordable, require_memory
from .progress import ProgressBar
from .record import Settings
from .threads import serial_blas

LOOSEST_TOL = 1e-3
TIGHTEST_TOL = {"float64": 1e-10, "float32": 1e-5}
# The Fourier route is the rule until its transforms take this many times the grid's points.
MANY_TIMES = 6
CURVED_SECONDS = 8e-7
# A grid must lie within this many sizes of the body, and its spacing within this factor of the body's size.
WIDEST_RATIO = 1e15


def tensor_field(
    body: Body,
    grid: Grid,
    *,
    tol: float = 1e-6,
    surface: str = "sharp",
    window: str | None = "kaiser",
    boundary: str = "open",
    method: str = "auto",
    dtype: Any = "float64",
    backend: str = "auto",
    on_device: bool = False,
    progress: bool = False,
) -> TensorField:
    """The demagnetization tensor of `body` at every point of `grid`.

    tol: bound on each component's absolute error, from 1e-3 to 1e-10 (float32: to 1e-5).
    surface: "sharp" is right at every point; "smooth" is the windowed field, right beyond `blur` of the surface.
    window: with "smooth", one of "kaiser", "gaussian" or None.
    boundary: "open" for one isolated body, or "periodic" for a lattice with the grid as its cell.
    method: "fourier", "direct" (the closed form at each point), or "auto".
    on_device: leave the components on the GPU, as a CuPy array.
    progress: show a bar on standard error during long work.
    """
    body = as_body(body)
    if not isinstance(grid, Grid):
        raise arguments.refusal("grid", "a beleggia.Grid", grid)
    precision = _precision(dtype)
    settings = _settings(tol, precision, surface, window, boundary, method)
    engine = _engine(backend, on_device)
    purpose = "a field on " + " × ".join(map(str, grid.shape)) + f" points in {precision}"
    result_bytes = 6.0 * precision.itemsize * grid.size
    if not on_device:
        require_memory(result_bytes, purpose)

    lattice = _local_lattice(body, grid)
    sharp, periodic = surface == "sharp", boundary == "periodic"
    route = FourierRoute(body, lattice, engine, settings.tol, precision, window, sharp, periodic)
    if method == "auto":
        method = "direct" if sharp and not periodic and _direct_is_better(route) else "fourier"
    needed = (
        route.plan.bytes(engine, precision.itemsize, on_device) if method == "fourier" else on_device * result_bytes
    )
    with (
        engine.working(needed, f"{purpose} by the {method} method"),
        ProgressBar("field", progress) as advance,
        serial_blas(),
    ):
        if method == "fourier":
            components = route.run(on_device, advance)
        else:
            components = closed_form(body, "Tensor", engine, lattice, precision, on_device, advance)
    blur = 0.0 if sharp else float(route.window.reach * body.frame.unit)
    return TensorField(components.reshape(6, *grid.shape), grid, body, method, engine.name, blur, settings)


def _precision(dtype: Any) -> np.dtype:
    try:
        if np.dtype(dtype).name in TIGHTEST_TOL:
            return np.dtype(np.dtype(dtype).name)
    except (TypeError, ValueError):
        pass
    raise arguments.refusal("dtype", '"float64" or "float32"', dtype)


def _settings(
    tol: float, precision: np.dtype, surface: str, window: str | None, boundary: str, method: str
) -> Settings:
    tol, tightest = arguments.number("tol", tol), TIGHTEST_TOL[precision.name]
    if not tightest * (1 - 1e-9) <= tol <= LOOSEST_TOL * (1 + 1e-9):
        raise arguments.refusal("tol", f"from {tightest:g} to {LOOSEST_TOL:g} in {precision}", tol)
    arguments.choice("surface", surface, ("sharp", "smooth"))
    arguments.choice("window", window, ("kaiser", "gaussian", None))
    arguments.choice("boundary", boundary, ("open", "periodic"))
    arguments.choice("method", method, ("auto", "fourier", "direct"))
    if surface == "sharp" and window != "kaiser":
        raise arguments.refusal("window", '"kaiser" unless surface="smooth"', window)
    if method == "direct" and (surface, boundary) != ("sharp", "open"):
        raise arguments.refusal("method", '"fourier" or "auto" for a smooth surface or a periodic boundary', method)
    return Settings(tol, surface, window, boundary)


def _engine(backend: str, on_device: bool) -> Backend:
    if on_device and backend in ("cpu", "numpy"):
        raise arguments.refusal("backend", '"cuda" or "auto" with on_device=True', backend)
    return backends.select("cuda" if on_device and backend == "auto" else backend)


def _local_lattice(body: Body, grid: Grid) -> Lattice:
    spacing, centre = np.array(grid.spacing) / body.frame.unit, body.frame.local(np.array(grid.center))
    if max(spacing.max(), 1 / spacing.min(), np.abs(centre).max()) > WIDEST_RATIO:
        raise InputError(f"grid must be within a factor {WIDEST_RATIO:g} of the body's scale; got {grid} for {body}")
    return Lattice(grid.shape, (1 - np.array(grid.shape)) / 2, spacing, centre)


def _direct_is_better(route: FourierRoute) -> bool:
    if route.engine.xp is np and not affordable(route.plan.bytes(route.engine, route.dtype.itemsize, False)):
        return True
    if route.plan.points <= MANY_TIMES * len(route.grid):
        return False
    body = route.body
    if isinstance(body, Polyhedron):
        per_point = route.engine.seconds_per_row * 4 * body.mesh.facets.as_triangles
    else:
        per_point = CURVED_SECONDS
    return per_point * len(route.grid) < route.seconds
