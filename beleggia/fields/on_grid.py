"""`tensor_field`: checks the request, chooses the route and runs it."""

from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import TENSOR
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..grid import Grid
from ..io.records import Settings
from ..operators import choice as grids
from ..operators.direct import closed_form, needed_numbers
from ..operators.evaluator import PointSum
from ..operators.fourier.fourier_sum import FourierRoute
from ..tools import arguments
from ..tools.progress import ProgressBar
from ..tools.threads import serial_blas
from .requests import checked_backend, checked_grid, checked_precision, checked_tol
from .tensor_field import TensorField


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
    """The demagnetization tensor of a body at every point of a grid.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    grid : Grid
        The points, in the unit of the bodies.
    tol : float
        A bound on each component's absolute error, from 1e-3 to 1e-10.
    surface : {"sharp", "smooth"}
        "sharp" is right at every point. "smooth" is the paper's windowed field, right beyond `blur` of the surface.
    window : {"kaiser", "gaussian", None}
        For "smooth". None leaves the raw Gibbs ripples, without the Nyquist planes.
    boundary : {"open", "periodic"}
        One isolated body; or a lattice of images with the grid as its cell, and the k = 0 term V / 3.
    method : {"auto", "fourier", "direct", "multipole"}
        "direct" is the closed form at each point, "multipole" the fast sum, and "auto" the cheapest.
    dtype : {"float64", "float32"}
        float32 needs a `tol` of 1e-5 or more.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.
    on_device : bool
        Leave the result on the GPU, as a CuPy array.
    progress : bool
        Show a bar on standard error during long work.

    Returns
    -------
    TensorField

    Examples
    --------
    >>> slab = bg.tensor_field(bg.box(80, 80, 4), bg.Grid((80, 80, 4)))
    >>> print(slab["zz"][[40, 79, 79], [40, 40, 79], 2].round(4))  # centre, edge, corner
    [0.955  0.5647 0.338 ]
    """
    body = as_body(body)
    precision = checked_precision(dtype)
    settings = _settings(tol, precision, surface, window, boundary, method)
    purpose = checked_grid(grid, 6, precision, on_device)
    lattice, sharp = grids.local_lattice(grid, body.frame, body), surface == "sharp"
    volume = body.local_volume if boundary == "periodic" else None

    def work(engine: Backend) -> TensorField:
        route = FourierRoute(body.poles, lattice, engine, settings.tol, precision, window, sharp, volume)
        with engine.working(0, purpose):
            chosen = method
            if method == "auto":
                chosen = grids.cheapest_method(route, on_device) if sharp and volume is None else "fourier"
            fast = PointSum([body.poles], TENSOR, engine, settings.tol, grid.size)
            needed = {
                "fourier": lambda: route.needed_bytes(on_device),
                "direct": lambda: engine.evaluation_bytes(needed_numbers(body), 6, grid.size, precision, on_device),
                "multipole": lambda: fast.needed_bytes() + on_device * 6.0 * precision.itemsize * grid.size,
            }[chosen]()
        with (
            engine.working(needed, f"{purpose} by the {chosen} method"),
            ProgressBar("field", progress) as advance,
            serial_blas(),
        ):
            if chosen == "fourier":
                components = route.run(on_device, advance)
            elif chosen == "direct":
                components = closed_form(body, TENSOR, engine, lattice, precision, on_device, advance)
            else:
                components = fast.on_lattice(
                    lattice, min(fast.allowed_for(lattice), settings.tol / 2), precision, advance
                )
                components = engine.upload(components) if on_device else components
        blur = 0.0 if sharp else float(route.window.reach * body.frame.unit)
        return TensorField(components.reshape(6, *grid.shape), grid, body, chosen, engine.name, blur, settings)

    return backends.run(checked_backend(backend, on_device), work, grids.rough_rows(body.poles, grid.size), precision)


def _settings(
    tol: float, precision: np.dtype, surface: str, window: str | None, boundary: str, method: str
) -> Settings:
    tol = checked_tol(tol, precision)
    arguments.choice("surface", surface, ("sharp", "smooth"))
    arguments.choice("window", window, ("kaiser", "gaussian", None))
    arguments.choice("boundary", boundary, ("open", "periodic"))
    arguments.choice("method", method, grids.METHODS)
    if surface == "sharp" and window != "kaiser":
        raise arguments.refusal("window", '"kaiser" unless surface="smooth"', window)
    if method in ("direct", "multipole") and (surface, boundary) != ("sharp", "open"):
        raise arguments.refusal("method", '"fourier" or "auto" for a smooth surface or a periodic boundary', method)
    return Settings(tol, surface, window, boundary)
