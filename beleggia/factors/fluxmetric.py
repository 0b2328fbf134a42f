"""`fluxmetric`: the average of the tensor over a section.

Inside the body N_nn = 1 - (the divergence of g within the section), so the average is a line integral round it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import backends
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..geometry.frame import EPSILON
from ..integrals.along_edges import Segments, attraction_of, round_off_of
from ..numerics.adaptive import Integrals
from ..operators.evaluator import direct_rows
from ..soft.factors import soft_factors
from ..tools import arguments
from ..tools.arrays import dot, length
from ..tools.errors import InputError
from . import requests
from .magnetometric import magnetometric
from .mean_tensor import along

# A long bar's factor is tiny and is wanted to many digits, which a body of few faces gives cheaply.
FEW_FACES_TOL = 1e-13


def fluxmetric(
    body: Body, axis: Any = "z", *, chi: float = 0.0, tol: float | None = None, backend: str = "auto"
) -> float:
    """The fluxmetric (ballistic) factor -⟨H - H_applied⟩ / ⟨M⟩, on a section through the centroid.

    Where a face lies in the section, its two sides are averaged.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    axis : {"x", "y", "z"} or array_like, (3,)
        The direction of the field, and the normal of the section.
    chi : float
        The uniform SI susceptibility, from -1 to infinity. At 0 the magnetization is uniform.
    tol : float, optional
        A bound on the absolute error.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    float

    Examples
    --------
    >>> round(bg.fluxmetric(bg.box(1, 1, 1)), 4)
    0.2587
    """
    body, normal = as_body(body), arguments.direction("axis", axis)
    chi, tol = requests.susceptibility(chi), requests.tolerance(tol)
    if body.has_uniform_field:
        # Any section then has the volume's factor.
        return float(along(magnetometric(body, backend=backend).tensor, normal, np.array([chi]))[0][0])

    def work(engine: Backend) -> float:
        uniform = partial(uniform_section, body, normal, engine=engine)
        with engine.working(0, "the fluxmetric factor"):
            if chi != 0:
                found = soft_factors(body, normal, np.array([chi]), tol, engine, partial(uniform, None))
                return float(found.tensors.item())
            factor, error = uniform(tol)
        requests.require_met(tol, error, "round-off")
        return factor

    return backends.run(backend, work, direct_rows(body.poles, 100 * np.sqrt(len(body.poles))))


def uniform_section(body: Body, normal: np.ndarray, tol: float | None, engine: Backend) -> tuple[float, float]:
    if (known := body.known_section_mean(normal)) is not None:
        return known, EPSILON
    usual, centre = requests.default_tol(body), body.local_centroid
    wanted = 0.9 * tol if tol else FEW_FACES_TOL if usual <= 1e-9 else usual / 10
    outline = body.local_section(centre, normal)

    def flux_of(field: Callable[[np.ndarray], np.ndarray], noise: float, allowed: float) -> tuple[float, float]:
        def integrand(curve: np.ndarray, u: np.ndarray) -> np.ndarray:
            places, slopes = outline.at(curve[:, None], u)
            return dot(field(places), np.cross(slopes, normal))[..., None]

        sums, errors = Integrals(integrand, noise * length(np.diff(outline.sampled(4), axis=1)).sum(axis=1)).to(allowed)
        return float(sums[0, 0]), float(errors[0])

    area = flux_of(lambda places: (places - centre) / 2, EPSILON * body.local_size, 0.0)[0] if outline.size else 0.0
    if area < 1e-9 * body.local_volume / body.local_size:
        raise InputError(f"the section through the centroid must cut the body; across {normal.tolist()} it misses")
    # On a section that is small beside the body, the terms of g are small too.
    noise_share = min(1.0, 30 * np.sqrt(area) / body.local_size)
    if not body.mesh:
        flux, error = flux_of(attraction_of(body, engine, 0.0)[0], noise_share * round_off_of(body), wanted * area)
        return 1 - flux / area, error / area
    start, end = outline.at(np.arange(outline.size)[:, None], np.array([[0.0, 1.0]]))[0].swapaxes(0, 1)
    segments = Segments(start, end, np.cross(end - start, normal)[:, None, :] / area)
    fluxes, error = segments.integral(body, engine, wanted, noise_share=noise_share)
    return 1 - float(fluxes[0]), error
