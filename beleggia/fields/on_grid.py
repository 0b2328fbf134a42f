"""`tensor_field`: it checks the request, has an operator planned, and applies it.

`operators/fourier/` explains the Fourier method, and how it makes a sharp surface from a smooth one.
"""

from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import TENSOR
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..grid import Grid
from ..io.records import Settings
from ..operators import costs
from ..operators.choice import METHODS
from ..operators.fourier.fourier_sum import FourierSum
from ..operators.interface import FourierOptions
from ..operators.source_field import SourceField
from ..tools import arguments
from ..tools.progress import ProgressBar
from ..tools.threads import serial_blas
from ..tools.tolerances import checked_field_tol
from .requests import backend_for_result, checked_grid, checked_precision, local_grid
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
        "sharp" is right at every point. "smooth" is the inverse transform of D(k) k kᵀ / k² times a window, after
        Beleggia and De Graef (2003), and is right beyond `blur` of the surface.
    window : {"kaiser", "gaussian", None}
        For "smooth". None leaves the raw Gibbs ripples, without the Nyquist planes.
    boundary : {"open", "periodic"}
        One isolated body; or a lattice of images with the grid as its cell. There the mean of N is a third of the
        identity, times the share of the cell that the body fills.
    method : {"auto", "fourier", "direct", "multipole"}
        "direct" sums the closed form at each point, "multipole" groups distant faces, and "auto" takes the fastest.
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
    settings = _checked_settings(tol, precision, surface, window, boundary, method)
    purpose = checked_grid(grid, 6, precision, on_device)
    targets = local_grid(grid, body.frame, body)
    options = FourierOptions(window, surface == "sharp", body.local_volume if boundary == "periodic" else None)

    def work(backend: Backend) -> TensorField:
        field = SourceField([body.distribution], TENSOR, backend, settings.tol)
        request = field.request(
            body.distribution, targets, settings.tol, dtype=precision, on_device=on_device, fourier=options
        )
        with backend.working(0, purpose):
            # The tensor's `tol` is absolute. A multipole sum is held to `tol` of the largest value as well, so that a
            # weak, far field keeps its digits.
            operator = field.plan_for_digits(request, method)
            needed_bytes = operator.needed_bytes()
        with (
            backend.working(needed_bytes, f"{purpose} by the {operator.method} method"),
            ProgressBar("field", progress) as advance,
            serial_blas(),
        ):
            components = field.apply(operator, body.distribution, advance).reshape(6, *grid.shape)
        blur = 0.0
        if isinstance(operator, FourierSum) and not options.is_sharp:
            blur = float(operator.window.reach * body.frame.unit)
        return TensorField(components, grid, body, operator.method, backend.name, blur, settings)

    cost = costs.terms_on_grid([body.sources], grid.size)
    return backends.run(backend_for_result(backend, on_device), work, cost, precision)


def _checked_settings(
    tol: float, precision: np.dtype, surface: str, window: str | None, boundary: str, method: str
) -> Settings:
    """Check each option, and that they fit together."""
    tol = checked_field_tol(tol, precision)
    arguments.choice("surface", surface, ("sharp", "smooth"))
    arguments.choice("window", window, ("kaiser", "gaussian", None))
    arguments.choice("boundary", boundary, ("open", "periodic"))
    arguments.choice("method", method, METHODS)
    if surface == "sharp" and window != "kaiser":
        raise arguments.refusal("window", '"kaiser" unless surface="smooth"', window)
    if method in ("direct", "multipole") and (surface, boundary) != ("sharp", "open"):
        raise arguments.refusal("method", '"fourier" or "auto" for a smooth surface or a periodic boundary', method)
    return Settings(tol, surface, window, boundary)
