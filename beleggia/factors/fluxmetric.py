"""`fluxmetric`: the mean of the tensor over a section."""

from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..geometry.frame import EPSILON
from ..integrals.own_tensor import default_tol
from ..integrals.section import section_factor
from ..operators import costs
from ..soft.factors import SoftFactorSolver
from ..tools import arguments
from ..tools.tolerances import TIGHTEST_FACTOR_TOL, checked_optional_tol, require_met
from .magnetometric import magnetometric
from .mean_tensor import factor_along_axis
from .requests import checked_chi, require_met_or_warn

# A section cuts about the square root of a body's faces, and the integral takes about this many points on each.
POINTS_PER_CUT_FACE = 100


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
        The most that the estimated absolute error may be. One that cannot be met is refused. At χ = 0 the default
        is 1e-13 or round-off up to 1,500 triangles, and a tenth of `magnetometric`'s beyond. An
        `AccuracyWarning` comes only if the error then exceeds both 1e-6 and `magnetometric`'s default.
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
    body = as_body(body)
    normal = arguments.direction("axis", axis)
    chi = checked_chi(chi)
    tol = checked_optional_tol(tol)
    if body.has_uniform_field:
        # Any section then has the volume's factor.
        tensor = magnetometric(body, backend=backend).tensor
        factors, error_gains = factor_along_axis(tensor, normal, np.array([chi]))
        # Near χ = -1, a thin body magnifies even the round-off of its closed form many times.
        require_met(tol, EPSILON * float(error_gains[0]), "round-off")
        return float(factors[0])

    def compute(chosen: Backend) -> float:
        with chosen.working(0, "the fluxmetric factor"):
            if chi != 0:
                return float(SoftFactorSolver(body, normal, chosen).factors(np.array([chi]), tol).tensors.item())
            factor = section_factor(body, normal, chosen, tol)
        require_met_or_warn(tol, factor.total_error, warn_above=default_tol(body), subject="this body")
        return float(factor.value)

    points = POINTS_PER_CUT_FACE * np.sqrt(len(body.sources))
    terms = costs.terms_at_points([body.sources], points, UNIT_POTENTIALS, TIGHTEST_FACTOR_TOL)
    return backends.run(backend, compute, terms)
