"""The papers' closed forms. Arguments broadcast, only ratios matter, and nothing cancels for needles or plates."""

from typing import Any

import numpy as np

from ..geometry.ellipsoid_shape import depolarization
from ..numerics import gaussian_integrals as overlaps
from ..tools import arguments
from ..tools.errors import InputError

__all__ = [
    "bar_fluxmetric",
    "bar_magnetometric",
    "chen_fluxmetric",
    "chen_magnetometric",
    "cylinder_fluxmetric",
    "cylinder_magnetometric",
    "cylinder_radial",
    "ellipsoid",
    "elliptic_bar",
    "prism_fluxmetric",
    "prism_magnetometric",
]

WIDEST_RATIO = 1e30
CHEN_LEAST_ASPECT = 10


def _broadcast(**named: np.ndarray) -> tuple[np.ndarray, ...]:
    try:
        return tuple(np.broadcast_arrays(*named.values()))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in named.values())
        raise InputError(f"{', '.join(named)} must broadcast together; got shapes {shapes}") from None


def _ratios(**lengths: Any) -> np.ndarray:
    """The lengths over the largest of them, along the first axis."""
    stacked = np.stack(_broadcast(**{name: arguments.positive_array(name, value) for name, value in lengths.items()}))
    ratios = stacked / stacked.max(axis=0)
    if (ratios < 1 / WIDEST_RATIO).any():
        raise InputError(f"aspect ratios must be from {1 / WIDEST_RATIO:g} to {WIDEST_RATIO:g}; got {ratios.min():g}")
    return ratios


def _aspect(name: str, value: Any) -> np.ndarray:
    length, width = _ratios(**{name: value, "1": 1.0})
    return length / width


def prism_magnetometric(a: Any, b: Any, c: Any) -> np.ndarray:
    """Along c in a rectangular prism: Aharoni, J. Appl. Phys. 83, 3432 (1998).

    Parameters
    ----------
    a, b, c : array_like
        The sides, or the half sides.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.prism_magnetometric(1, 1, 2).round(5))
    0.19832
    """
    return overlaps.over_t(
        lambda x, y, z: overlaps.segment(x) * overlaps.segment(y) * overlaps.between_ends(z), *_ratios(a=a, b=b, c=c)
    )


def prism_fluxmetric(a: Any, b: Any, c: Any) -> np.ndarray:
    """Along c, on the middle section: equation (1) of Chen, Pardo and Sanchez, IEEE Trans. Magn., 2002.

    Parameters
    ----------
    a, b, c : array_like
        The sides, or the half sides.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.prism_fluxmetric(1, 1, 1).round(5))
    0.25873
    """
    return overlaps.over_t(
        lambda x, y, z: overlaps.segment(x) * overlaps.segment(y) * overlaps.at_middle(z), *_ratios(a=a, b=b, c=c)
    )


def ellipsoid(a: Any, b: Any, c: Any) -> np.ndarray:
    """The three factors of an ellipsoid, at any χ.

    Parameters
    ----------
    a, b, c : array_like
        The semi-axes.

    Returns
    -------
    ndarray, (..., 3)

    Examples
    --------
    >>> print(bg.analytic.ellipsoid(1, 1, 2).round(5))
    [0.41322 0.41322 0.17356]
    """
    axes = np.moveaxis(_ratios(a=a, b=b, c=c), 0, -1)
    return axes.prod(axis=-1, keepdims=True) * depolarization(axes**2)


def cylinder_magnetometric(aspect: Any) -> np.ndarray:
    """Along a cylinder's axis: Joseph, J. Appl. Phys. 37, 4639 (1966).

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_magnetometric(1).round(5))
    0.31158
    """
    return overlaps.cylinder_axial(0.5, _aspect("aspect", aspect))


def cylinder_radial(aspect: Any) -> np.ndarray:
    """The magnetometric factor across a cylinder's axis.

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_radial(1).round(5))
    0.34421
    """
    return overlaps.cylinder_radial(0.5, _aspect("aspect", aspect))


def cylinder_fluxmetric(aspect: Any) -> np.ndarray:
    """Along a cylinder's axis, on the middle section (Joseph).

    Parameters
    ----------
    aspect : array_like
        Length over diameter.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.cylinder_fluxmetric(1).round(5))
    0.23221
    """
    return overlaps.cylinder_middle(0.5, _aspect("aspect", aspect))


def elliptic_bar(p: Any) -> np.ndarray:
    """Across an infinite bar of elliptic section, at any χ.

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.elliptic_bar(3).round(5))
    0.25
    """
    return 1 / (1 + _aspect("p", p))


def _is_soft(chi: float) -> bool:
    if arguments.number("chi", chi, allow_infinite=True) not in (0, np.inf):
        raise arguments.refusal("chi", "0 or infinity for Brown's bars", chi)
    return chi != 0


def bar_magnetometric(p: Any, chi: float = 0.0) -> np.ndarray:
    """Across an infinite rectangular bar (Brown; Chen's 7 and 11).

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.
    chi : float
        0 or infinity.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.bar_magnetometric(1, np.inf).round(5))
    0.45695
    """
    p = _aspect("p", p)
    if _is_soft(chi):
        along, across, modulus_squared = _conformal_sides(p)
        return 4 / np.pi * along * across / modulus_squared
    return (4 * np.arctan(1 / p) + np.log1p(p * p) / p - p * np.log1p(p**-2)) / (2 * np.pi)


def bar_fluxmetric(p: Any, chi: float = 0.0) -> np.ndarray:
    """Across an infinite rectangular bar, on the middle section (Chen's 6 and 10).

    Parameters
    ----------
    p : array_like
        The side along the field over the other side.
    chi : float
        0 or infinity.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.bar_fluxmetric(1).round(5))
    0.44868
    """
    p = _aspect("p", p)
    if _is_soft(chi):
        return _conformal_sides(p)[1]
    return 2 / np.pi * np.arctan(2 / p) - p / (2 * np.pi) * np.log1p(4 / p**2)


def _conformal_sides(p: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """E(k') - k² K(k') and E(k) - k'² K(k), whose ratio is p, and k'²."""
    from scipy.special import elliprd

    # Bisection on the logarithm of k'² / k², which lies within 1 of ln p.
    log_ratio = np.log(p)
    for halving in range(56):
        ours, theirs = 1 / (1 + np.exp(-log_ratio)), 1 / (1 + np.exp(log_ratio))
        along, across = (ours * theirs * elliprd(0, 1, square) / 3 for square in (theirs, ours))
        log_ratio = log_ratio + np.where(along < p * across, 0.5, -0.5) * 0.5**halving
    return along, across, ours


def _chen(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any, onset: Any) -> Any:
    chi, at_zero, at_infinity, aspect = _broadcast(
        chi=arguments.real_array("chi", chi, allow_infinite=True),
        at_zero=arguments.positive_array("at_zero", at_zero),
        at_infinity=arguments.positive_array("at_infinity", at_infinity),
        aspect=arguments.positive_array("aspect", aspect),
    )
    if (chi < 0).any():
        raise arguments.refusal("chi", "0 or more for Chen's estimates", chi.min())
    if (aspect < CHEN_LEAST_ASPECT).any():
        raise arguments.refusal("aspect", f"at least {CHEN_LEAST_ASPECT} for Chen's estimates", aspect.min())
    start, end = np.log1p(0.01 / at_infinity if onset is None else onset), np.log1p(1 / at_infinity)
    if np.any(start >= end):
        raise arguments.refusal("onset", "below 1 / at_infinity", onset)
    return at_zero * (at_infinity / at_zero) ** np.clip((np.log1p(chi) - start) / (end - start), 0, 1)


def chen_magnetometric(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any) -> np.ndarray:
    """Chen's estimates (35) and (36), good to about 10%.

    Parameters
    ----------
    chi : array_like
        From 0 to infinity.
    at_zero, at_infinity : array_like
        The factors at χ = 0 and at infinity.
    aspect : array_like
        10 or more.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.chen_magnetometric(100, 0.04, 0.015, 10).round(5))
    0.015
    """
    return _chen(chi, at_zero, at_infinity, aspect, 0.0)


def chen_fluxmetric(chi: Any, at_zero: Any, at_infinity: Any, aspect: Any, onset: Any = None) -> np.ndarray:
    """Chen's estimates (35) and (37) to (39), good to about 10%.

    Parameters
    ----------
    chi : array_like
        From 0 to infinity.
    at_zero, at_infinity : array_like
        The factors at χ = 0 and at infinity.
    aspect : array_like
        10 or more.
    onset : array_like, optional
        The χ up to which the factor keeps its value at 0. The default is Chen's 0.01 / at_infinity, which he gives
        for an aspect of 100 or more.

    Returns
    -------
    ndarray
        The arguments broadcast.

    Examples
    --------
    >>> print(bg.analytic.chen_fluxmetric(100, 0.005, 0.016, 10).round(5))
    0.016
    """
    return _chen(chi, at_zero, at_infinity, aspect, None if onset is None else arguments.positive_array("onset", onset))
