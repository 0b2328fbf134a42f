"""These functions solve 1 / χ_external = 1 / χ + N for each of its three quantities.

χ = dM/dH belongs to the material, and χ_external = dM/dH_applied to a sample that is made of it (Goldfarb, Concise
Encyclopedia of Magnetic and Superconducting Materials, 1992). Working with reciprocals lets χ be 0 or infinite.
"""

from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.errors import InputError

# An infinite χ gives χ_external = 1 / N only to within rounding, so a value may pass that limit by this fraction.
ROUNDING_ALLOWANCE = 1e-14


def external_susceptibility(chi: Any, N: Any) -> np.ndarray:
    """Return the dM/dH_applied of a sample, which is χ / (1 + N χ).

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
    return _reciprocal(_checked_reciprocal("chi", chi) + checked_factors(N))


def internal_susceptibility(chi_external: Any, N: Any) -> np.ndarray:
    """Return the material's dM/dH, which is χ_external / (1 - N χ_external).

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
    inverse_external = _checked_reciprocal("chi_external", chi_external)
    factors = checked_factors(N)
    inverse_chi = inverse_external - factors
    if np.iscomplexobj(inverse_chi):
        return _reciprocal(inverse_chi)

    is_positive = inverse_external >= 0
    if (is_positive & (inverse_external < factors * (1 - ROUNDING_ALLOWANCE))).any():
        raise arguments.refusal("chi_external", "at most 1 / N; a larger value means that N is too large", chi_external)
    # Rounding must not turn an infinite χ into a large negative one.
    return _reciprocal(np.where(is_positive, np.maximum(inverse_chi, 0), inverse_chi))


def effective_factor(chi_external: Any, chi: Any) -> np.ndarray:
    """Return the factor that explains a measurement on a known material: N = 1 / chi_external - 1 / chi.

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
    inverse_external = _checked_reciprocal("chi_external", chi_external)
    inverse_chi = _checked_reciprocal("chi", chi)
    if not (np.isfinite(inverse_external).all() and np.isfinite(inverse_chi).all()):
        raise InputError("chi_external and chi must not be 0: they then say nothing about N")
    return inverse_external - inverse_chi


def checked_factors(N: Any) -> np.ndarray:
    factors = arguments.real_array("N", N)
    if ((factors < 0) | (factors > 1)).any():
        raise arguments.refusal("N", "from 0 to 1 (divide a cgs factor by 4π)", N)
    return factors


def _checked_reciprocal(name: str, chi: Any) -> np.ndarray:
    return _reciprocal(arguments.complex_array(name, chi, allow_infinite=True))


def _reciprocal(values: np.ndarray) -> Any:
    """Divide as real numbers where that is possible, since complex division by zero or by infinity gives NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        # Indexing with () turns an array of no dimensions into a scalar.
        return np.where(np.imag(values) == 0, 1 / np.real(values), 1 / values)[()]
