"""`correct` turns a loop's signal into M, and finds the factor N that gives the internal field H = H_applied - N M.

All three are components along the applied field. N is either given, or the body's at one χ, or the body's at the χ of
each row.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..factors import requests
from ..factors.magnetometric import magnetometric
from ..tools import arguments
from ..tools.errors import AccuracyWarning, InputError, warn
from . import curves, plausibility
from .corrected import CorrectedLoop
from .loop import Loop
from .sample_factor import OrientedSample, self_consistent_factors
from .sample_volume import SampleSize, scale_to_magnetization
from .susceptibility import checked_factors

# Off a principal axis, an M along the field makes a demagnetizing field across it. That is pointed out if it exceeds
# this share of the demagnetizing field N M along the axis, or this share of M. Lower limits would warn about nearly
# symmetric samples.
NOTICEABLE_SHARE_OF_N = 0.05
NOTICEABLE_SHARE_OF_M = 0.01
# No measurement comes near this M / H, and the search for χ could overflow on far larger ones.
LARGEST_EXTERNAL_CHI = 1e30
WHICH_CHI = (
    "choose --chi 0 for a hard or saturated magnet, --chi inf for the steep part of a soft one, or --chi -1 for "
    "a superconductor"
)


def correct(
    loop: Loop,
    body: Body | None = None,
    *,
    unit: str | None = None,
    axis: Any = "z",
    chi: float | str = 0.0,
    N: float | None = None,
    flux: bool = False,
    volume: float | None = None,
    mass: float | None = None,
    density: float | None = None,
) -> CorrectedLoop:
    """Find the magnetization M, and the internal field H = H_applied - N M along the applied one.

    Parameters
    ----------
    loop : Loop
        The data.
    body : Body, optional
        The sample, which gives N and the volume.
    unit : str, optional
        Of the body's lengths, such as "mm".
    axis : {"x", "y", "z"} or array_like, (3,)
        The direction of the field.
    chi : float or "auto"
        At which N is taken. With "auto", each row's χ and N are solved together.
    N : float, optional
        The factor, in place of the body's.
    flux : bool
        Take the fluxmetric factor.
    volume : float, optional
        In m³, in place of the body's.
    mass, density : float, optional
        In kg and kg/m³, which give the volume.

    Returns
    -------
    CorrectedLoop

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> corrected = bg.measured.correct(loop, bg.box(1, 1, 1), unit="mm")
    >>> corrected.H_internal.round().tolist()
    [0.0, 100000.0]
    """
    if not isinstance(loop, Loop):
        raise arguments.refusal("loop", "a Loop, from read_loop or Loop.from_arrays", loop)
    body = None if body is None else as_body(body)
    size = SampleSize(
        body,
        unit,
        volume=_positive_or_none("volume", volume),
        mass=_positive_or_none("mass", mass),
        density=_positive_or_none("density", density),
    )

    scale = scale_to_magnetization(loop, size)
    M = loop.signal * scale.multiplier
    M_error = None if loop.error is None else loop.error * scale.multiplier
    factor, factor_error = _factor(loop, M, body, axis, chi, N, flux)
    if loop.kind == "flux density":
        # So far M holds B / µ0.
        share_of_M = _share_of_M_in_flux_density(loop, factor)
        M = (M - loop.applied) / share_of_M
        M_error = None if M_error is None else M_error / share_of_M

    corrected = CorrectedLoop(loop, M, factor, scale.volume, M_error, factor_error, scale.volume_source)
    for message in (*_cautions(loop, flux), *plausibility.impossibilities(corrected)):
        warn(message, AccuracyWarning)
    return corrected


def _positive_or_none(name: str, value: float | None) -> float | None:
    return None if value is None else arguments.positive(name, value)


def _share_of_M_in_flux_density(loop: Loop, factor: float) -> float:
    """Return the s in B / µ0 = H + s M, for the file's H: it is 1 for the internal field, and 1 - N for the applied."""
    if loop.field_is is None and factor != 0:
        raise InputError(
            "beside B, the file's H may be the applied field or the internal one: give --field-is applied or internal"
        )
    if loop.field_is == "internal":
        return 1.0
    if factor == 1:
        raise InputError("N must be below 1 for a flux density, which then says nothing about M")
    return 1 - factor


def _cautions(loop: Loop, flux: bool) -> Iterator[str]:
    """Yield warnings for data that the correction does not suit."""
    if loop.is_remanence:
        yield (
            "this moment is a remanence: it was not measured in the field, so H_internal is unknown and is left as NaN"
        )
    elif loop.field_is == "internal":
        yield "the field is the internal one already, so it is not corrected again; H_applied is worked back from it"
    if flux and loop.kind in ("moment", "specific moment"):
        yield "a fluxmetric factor is for a coil round the sample's middle, but this is the whole sample's moment"


def _factor(
    loop: Loop, M: np.ndarray, body: Body | None, axis: Any, chi: float | str, N: float | None, flux: bool
) -> tuple[Any, float]:
    """Return N and its error. N is a float, but with chi="auto" an array (n,)."""
    if N is not None:
        if chi != 0 or flux:
            raise InputError("chi and flux choose how N is computed from a body, so they cannot go with a given N")
        return arguments.number("N", checked_factors(N)), 0.0
    if body is None:
        raise InputError("the correction needs a body (--body) or a factor (--factor)")
    sample = OrientedSample(body, arguments.direction("axis", axis), flux)
    if isinstance(chi, str) and chi == "auto":
        return _factor_of_each_row(loop, M, sample)

    factors, errors = sample.factors_at(np.array([requests.checked_chi(chi)]), quiet=False)
    factor = float(factors[0])
    if chi == 0 and not flux and _is_off_principal_axes(sample, factor):
        message = "the axis is not a principal axis of the body: N is for an M along it, and a soft sample needs --chi"
        warn(message, AccuracyWarning)
    return factor, float(errors[0])


def _is_off_principal_axes(sample: OrientedSample, factor: float) -> bool:
    transverse = np.linalg.norm(magnetometric(sample.body).tensor @ sample.axis - factor * sample.axis)
    return bool(transverse > NOTICEABLE_SHARE_OF_N * factor or transverse > NOTICEABLE_SHARE_OF_M)


def _factor_of_each_row(loop: Loop, M: np.ndarray, sample: OrientedSample) -> tuple[np.ndarray, float]:
    """Return N, (n,), at the χ that explains each row, and the largest of its errors."""
    _require_M_over_H_to_be_chi(loop, M)
    rows_in_field = np.flatnonzero(loop.applied)
    if not len(rows_in_field):
        raise InputError(f"--chi auto has no meaning where the field is zero: {WHICH_CHI}")
    with np.errstate(over="ignore"):
        chi_external = M[rows_in_field] / loop.applied[rows_in_field]
    if not (np.abs(chi_external) < LARGEST_EXTERNAL_CHI).all():
        raise InputError("--chi auto needs M / H below 1e30: check the units")
    factors, errors = self_consistent_factors(sample, chi_external)
    # A row at zero field has no χ of its own, and takes its neighbours' factor.
    return np.interp(np.arange(len(loop)), rows_in_field, factors), float(errors.max())


def _require_M_over_H_to_be_chi(loop: Loop, M: np.ndarray) -> None:
    if loop.is_remanence or loop.field_is == "internal" or loop.kind == "flux density":
        raise InputError(f"--chi auto needs a moment that was measured against the applied field: {WHICH_CHI}")
    for curve in loop.curves:
        # Only DC curves sweep the field: in AC data the steady field is called the bias.
        if curve.swept == curves.FIELD and plausibility.has_hysteresis(loop.applied[curve.rows], M[curve.rows]):
            raise InputError(
                f"--chi auto has no meaning for curve {curve.number}, which has hysteresis, so that M / H is "
                f"no χ: {WHICH_CHI}"
            )
