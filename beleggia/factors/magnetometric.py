"""`magnetometric`: the volume average of the tensor."""

import numpy as np

from .. import backends
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..integrals import along_edges as surface
from ..integrals import many_shells as parts
from ..integrals import spectral
from ..integrals.voxel_pairs import Voxels
from ..soft.factors import soft_factors
from ..tools import arguments
from ..tools.errors import InputError
from ..tools.threads import serial_blas
from . import requests
from .mean_tensor import MeanTensor

FOURIER_DEFAULT_TOL = 1e-8
REASONABLE_SECONDS = 8
WORTH_A_LOOK_SECONDS, WORTH_TRYING_ROWS = 0.01, 4e8
CLOSED_FORM_ERROR = 1e-14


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
        "fourier" needs χ = 0, and "auto" takes the cheapest that meets `tol`.
    tol : float, optional
        A bound on each entry's absolute error. One that cannot be met is refused.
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
    body, chi, tol = as_body(body), requests.susceptibility(chi), requests.tolerance(tol)
    arguments.choice("method", method, ("auto", "fourier", "surface"))
    is_uniform = chi == 0 or body.has_uniform_field
    if method == "fourier" and not is_uniform:
        raise arguments.refusal("method", '"surface" or "auto" when chi is not 0', method)

    def work(engine: Backend) -> MeanTensor:
        with engine.working(0, "the magnetometric factors"):
            if is_uniform:
                tensor, error, route = uniform_mean(body, method, tol, engine)
                return MeanTensor(tensor, error, body.volume, chi, route, engine.name)
            found = soft_factors(
                body, None, np.array([chi]), tol, engine, lambda: uniform_mean(body, "auto", None, engine)[:2]
            )
        tensor, error = found.tensors[0], float(found.errors[0])
        return MeanTensor(tensor, error, body.volume, chi, "surface", engine.name, found.factor_errors[0])

    return backends.run(backend, work, surface.rows(body, tol or requests.default_tol(body)))


def uniform_mean(
    body: Body, method: str, tol: float | None, engine: Backend, strict: bool = True
) -> tuple[np.ndarray, float, str]:
    """The tensor, its error and the route. Unless `strict`, round-off may keep the error above `tol`."""
    if method == "fourier":
        wanted, reached = tol or FOURIER_DEFAULT_TOL, ""
        for tensor, error in spectral.estimates(body, engine, wanted, REASONABLE_SECONDS):
            if error <= wanted:
                return tensor, error, method
            reached = f" (it reached {error:.1e})"
            if wanted < 2 * spectral.ROUND_OFF:
                break
        raise InputError(
            f'tol must be within reach of method="fourier", whose cost grows as (size / smallest feature)³; '
            f'got {wanted:g}{reached}. Use method="surface"'
        )
    if (known := body.known_mean) is not None:
        return known, CLOSED_FORM_ERROR, "closed form"
    wanted = tol or requests.default_tol(body)
    seconds = surface.seconds(body, engine, wanted) if method == "auto" and body.mesh else 0.0
    if seconds > WORTH_A_LOOK_SECONDS and (cells := Voxels.of(body)) and cells.seconds < 4 * seconds:
        with serial_blas():
            tensor, error = cells.mean_tensor()
        if error <= wanted:
            return tensor, error, "lattice"
    part_of = parts.small_parts(body.mesh) if body.mesh and len(body.mesh.triangles) >= 4 * parts.LEAST_PARTS else None
    if seconds and part_of is None and surface.rows(body, wanted) > WORTH_TRYING_ROWS:
        # Whether the Fourier route converges shows only by trying, so it gets a share of the other's time.
        for tensor, error in spectral.estimates(body, engine, wanted, seconds / 5):
            if error <= wanted:
                return tensor, error, "fourier"
    if part_of is None:
        tensor, error = surface.mean_tensor(body, engine, wanted)
    else:
        tensor, error = parts.mean_tensor(body, part_of, engine, wanted)
    requests.require_met(tol if strict else None, error, "round-off")
    return tensor, error, "surface"
