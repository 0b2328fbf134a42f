"""The factor along one direction, for many values of χ at once. The correction of measured data uses it."""

from contextlib import nullcontext

import numpy as np

from .. import backends
from ..bodies.body import Body
from ..integrals.section import section_factor
from ..soft.factors import SoftFactorSolver
from ..tools.errors import collected_warnings
from .magnetometric import magnetometric
from .mean_tensor import factor_along_axis


def factor_along(
    body: Body, axis: np.ndarray, chi: np.ndarray, flux: bool, quiet: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return -<H_d> / <M> for each χ, which may be complex, and its error. Both means are along the applied field.

    They are over the volume, or with `flux` over the central section. `quiet` withholds warnings about accuracy.
    """
    backend = backends.best_on_host()
    if body.has_uniform_field or not (flux or chi.any()):
        mean = magnetometric(body)
        factors, error_gains = factor_along_axis(mean.tensor, axis, chi)
        return factors, mean.error * error_gains
    if not chi.any():
        factor = section_factor(body, axis, backend)
        return np.full(len(chi), factor.value), np.full(len(chi), factor.total_error)

    with collected_warnings() if quiet else nullcontext():
        soft = SoftFactorSolver(body, axis if flux else None, backend).factors(chi, None)
    if flux:
        return soft.tensors[:, 0, 0], soft.errors
    factors, error_gains = factor_along_axis(soft.tensors, axis, chi)
    return factors, soft.errors * error_gains
