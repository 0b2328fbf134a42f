"""Between a material's susceptibility and that of a sample made of it."""

from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.errors import InputError


def checked_factors(N: Any) -> np.ndarray:
    factors = arguments.real_array("N", N)
    if ((factors < 0) | (factors > 1)).any():
        raise arguments.refusal("N", "from 0 to 1 (divide a cgs factor by 4π)", N)
    return factors


def _reciprocal(name: str, chi: Any) -> np.ndarray:
    return _inverse(arguments.complex_array(name, chi, allow_infinite=True))


def _inverse(values: np.ndarray) -> Any:
    """Complex division by zero or by infinity would give NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.imag(values) == 0, 1 / np.real(values), 1 / values)[()]


def external_susceptibility(chi: Any, N: Any) -> Any:
    """dM/dH_applied of a sample with the internal `chi`, real or complex. SI: multiply a cgs value by 4π."""
    return _inverse(_reciprocal("chi", chi) + checked_factors(N))


def internal_susceptibility(chi_external: Any, N: Any) -> Any:
    """The material's dM/dH from the measured dM/dH_applied, which may be complex; a real one cannot exceed 1 / N."""
    reciprocal, factors = _reciprocal("chi_external", chi_external), checked_factors(N)
    if np.iscomplexobj(reciprocal):
        return _inverse(reciprocal - factors)
    if ((reciprocal >= 0) & (reciprocal < factors * (1 - 1e-14))).any():
        raise arguments.refusal("chi_external", "at most 1 / N; a larger value means that N is too large", chi_external)
    with np.errstate(divide="ignore"):
        return 1 / np.where(reciprocal < 0, reciprocal - factors, np.maximum(reciprocal - factors, 0))[()]


def effective_factor(chi_external: Any, chi: Any) -> Any:
    """N = 1 / chi_external - 1 / chi."""
    outer, inner = _reciprocal("chi_external", chi_external), _reciprocal("chi", chi)
    if not (np.isfinite(outer).all() and np.isfinite(inner).all()):
        raise InputError("chi_external and chi must not be 0: they then say nothing about N")
    return outer - inner
