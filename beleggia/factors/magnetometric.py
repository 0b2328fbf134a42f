"""`magnetometric`: the mean of the tensor over a body's volume."""

import numpy as np

from .. import backends
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..integrals import along_edges
from ..integrals.own_tensor import default_tol, own_tensor
from ..soft.factors import SoftFactorSolver
from ..tools import arguments
from ..tools.tolerances import checked_optional_tol, require_met
from .mean_tensor import MeanTensor
from .requests import checked_chi

FACTOR_METHODS = ("auto", "fourier", "surface")


def magnetometric(
    body: Body, *, chi: float = 0.0, method: str = "auto", tol: float | None = None, backend: str = "auto"
) -> MeanTensor:
    """The tensor with ⟨H - H_applied⟩ = -N ⟨M⟩, averaged over a body's volume.

    The set-up for χ is kept as long as the body object lives, so further values take milliseconds.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    chi : float
        The uniform SI susceptibility, from -1 to infinity. At 0 the magnetization is uniform.
    method : {"auto", "surface", "fourier"}
        "fourier" needs χ = 0 or an ellipsoid, and "auto" takes the cheapest that meets `tol`. Unless "fourier" is
        named, a closed form is used where there is one. The result's `method` says what ran.
    tol : float, optional
        The most that each entry's estimated absolute error may be. One that cannot be met is refused. At χ = 0 the
        default is 1e-10 up to 300 triangles, 1e-9 up to 1,500, 1e-6 up to 8,000 and 1e-4 beyond; for "fourier" it
        is 1e-8.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    MeanTensor

    Examples
    --------
    >>> rod = bg.Cylinder(1, 4)
    >>> [bg.magnetometric(rod, chi=chi).tensor[2, 2].round(4).item() for chi in (-1, 0, np.inf)]
    [0.2342, 0.1819, 0.1409]
    """
    body = as_body(body)
    chi = checked_chi(chi)
    tol = checked_optional_tol(tol)
    arguments.choice("method", method, FACTOR_METHODS)
    # An ellipsoid's magnetization is uniform at every χ.
    is_uniform = chi == 0 or body.has_uniform_field
    if method == "fourier" and not is_uniform:
        raise arguments.refusal("method", '"surface" or "auto" when chi is not 0', method)

    def compute(chosen: Backend) -> MeanTensor:
        with chosen.working(0, "the magnetometric factors"):
            return _uniform_mean(body, chi, method, tol, chosen) if is_uniform else _soft_mean(body, chi, tol, chosen)

    return backends.run(backend, compute, along_edges.cost_in_terms(body, tol or default_tol(body)))


def _uniform_mean(body: Body, chi: float, method: str, tol: float | None, backend: Backend) -> MeanTensor:
    estimate, method_used = own_tensor(body, backend, tol, method)
    require_met(tol, estimate.total_error, "round-off")
    return MeanTensor(estimate.value, estimate.total_error, body.volume, chi, method_used, backend.name)


def _soft_mean(body: Body, chi: float, tol: float | None, backend: Backend) -> MeanTensor:
    factors = SoftFactorSolver(body, None, backend).factors(np.array([chi]), tol)
    error = float(factors.errors[0])
    return MeanTensor(factors.tensors[0], error, body.volume, chi, "surface", backend.name, factors.factor_errors[0])
