"""The factor along one direction, for many values of χ at once, which may be complex."""

from contextlib import nullcontext

import numpy as np

from .. import backends
from ..bodies.body import Body
from ..soft.factors import Anchor, soft_factors
from ..tools.errors import collected_warnings
from .fluxmetric import uniform_section
from .magnetometric import magnetometric
from .mean_tensor import along


def factor_along(
    body: Body, axis: np.ndarray, chi: np.ndarray, flux: bool, quiet: bool
) -> tuple[np.ndarray, np.ndarray]:
    """-<H_d> / <M>, both along a field that is applied along `axis`; and the error of each."""
    engine = backends.best_on_host()

    def uniform() -> Anchor:
        if flux and not body.has_uniform_field:
            return uniform_section(body, axis, None, engine)
        mean = magnetometric(body)
        return mean.tensor, mean.error

    if body.has_uniform_field or not chi.any():
        value, error = uniform()
        return along(value, axis, chi)[0] if np.ndim(value) else np.full(len(chi), value), np.full(len(chi), error)
    with collected_warnings() if quiet else nullcontext():
        found = soft_factors(body, axis if flux else None, chi, None, engine, uniform)
    factors, gain = (found.tensors[:, 0, 0], 1.0) if flux else along(found.tensors, axis, chi)
    return factors, found.errors * gain
