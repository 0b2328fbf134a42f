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


def external_susceptibility(chi: Any, N: Any) -> np.ndarray:
    """dM/dH_applied of a sample.

    Parameters
    ----------
    chi : array_like
        The material's dM/dH, real or complex. It is in SI: multiply a cgs value by 4π.
    N : array_like
        The demagnetizing factor.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> print(bg.measured.external_susceptibility(-1, 0.5))
    -2.0
    """
    return _inverse(_reciprocal("chi", chi) + checked_factors(N))


def internal_susceptibility(chi_external: Any, N: Any) -> np.ndarray:
    """The material's dM/dH.

    Parameters
    ----------
    chi_external : array_like
        The measured dM/dH_applied. A real one cannot exceed 1 / N.
    N : array_like
        The demagnetizing factor.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> print(bg.measured.internal_susceptibility(-2, 0.5))
    -1.0
    """
    reciprocal, factors = _reciprocal("chi_external", chi_external), checked_factors(N)
    if np.iscomplexobj(reciprocal):
        return _inverse(reciprocal - factors)
    if ((reciprocal >= 0) & (reciprocal < factors * (1 - 1e-14))).any():
        raise arguments.refusal("chi_external", "at most 1 / N; a larger value means that N is too large", chi_external)
    with np.errstate(divide="ignore"):
        return 1 / np.where(reciprocal < 0, reciprocal - factors, np.maximum(reciprocal - factors, 0))[()]


def effective_factor(chi_external: Any, chi: Any) -> np.ndarray:
    """N = 1 / chi_external - 1 / chi.

    Parameters
    ----------
    chi_external : array_like
        The measured dM/dH_applied. A real one cannot exceed 1 / N.
    chi : array_like
        The material's dM/dH, real or complex. It is in SI: multiply a cgs value by 4π.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> print(bg.measured.effective_factor(-2, -1))
    0.5
    """
    outer, inner = _reciprocal("chi_external", chi_external), _reciprocal("chi", chi)
    if not (np.isfinite(outer).all() and np.isfinite(inner).all()):
        raise InputError("chi_external and chi must not be 0: they then say nothing about N")
    return outer - inner
