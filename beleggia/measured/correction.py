"""From the applied field to the internal one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..factors import requests
from ..factors.magnetometric import magnetometric
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import AccuracyWarning, InputError, warn
from . import curves
from . import plausibility as checks
from .corrected import CorrectedLoop
from .loop import Loop
from .sample_factor import Direction
from .susceptibility import checked_factors

# Two volumes, or N's off-diagonal and diagonal parts, that differ by more than this are pointed out.
NOTICEABLE = 0.05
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
    """H = H_applied - N M, along the field.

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
    volume, mass, density = (
        None if value is None else arguments.positive(name, value)
        for name, value in (("volume", volume), ("mass", mass), ("density", density))
    )
    scale, volume, source = _to_magnetization(loop, body, unit, volume, mass, density)
    magnetization, error = loop.signal * scale, None if loop.error is None else loop.error * scale
    factor, factor_error = _factor(loop, magnetization, body, axis, chi, N, flux)
    if loop.kind == "flux density":
        # B / µ0 = H_internal + M
        if loop.field_is is None and factor:
            raise InputError(
                "beside B, the file's H may be the applied field or the internal one: give --field-is "
                "applied or internal"
            )
        if (share := 1 - factor * (loop.field_is != "internal")) == 0:
            raise InputError("N must be below 1 for a flux density, which then says nothing about M")
        magnetization, error = (magnetization - loop.applied) / share, None if error is None else error / share
    result = CorrectedLoop(loop, magnetization, factor, volume, error, factor_error, source)
    for message in (*_cautions(loop, flux), *checks.impossibilities(result)):
        warn(message, AccuracyWarning, 2)
    return result


def _cautions(loop: Loop, flux: bool) -> Iterator[str]:
    if loop.is_remanence:
        yield (
            "this moment is a remanence: it was not measured in the field, so H_internal is unknown and is left as NaN"
        )
    elif loop.field_is == "internal":
        yield "the field is the internal one already, so it is not corrected again; H_applied is worked back from it"
    if flux and loop.kind in ("moment", "specific moment"):
        yield "a fluxmetric factor is for a coil round the sample's middle, but this is the whole sample's moment"


def _to_magnetization(
    loop: Loop, body: Body | None, unit: str | None, volume: float | None, mass: float | None, density: float | None
) -> tuple[float, float | None, str]:
    """The factor from the signal to M, the volume if one is needed, and where that comes from."""
    header = f"the header's {1e6 * loop.mass:.6g} mg" if loop.mass and mass is None else ""
    if loop.kind == "moment":
        if header and density and not volume:
            volume = _volume(body, unit, None, loop.mass, density)
            return 1 / volume, volume, f"{header} over the density"
        source = "given" if volume else "mass over density" if density else f"the body's, in {unit}"
        volume = _volume(body, unit, volume, mass, density)
        return 1 / volume, volume, source
    if loop.kind != "specific moment":
        return 1.0, None, ""
    if density is not None:
        return density, None, ""
    if not (mass := mass or loop.mass) or not (volume or (body and unit)):
        raise InputError("a moment per mass needs the density (--density), or the mass (--mass) and a volume")
    source = ("given" if volume else f"the body's, in {unit}") + f", with {header}" * bool(header)
    volume = _volume(body, unit, volume, None, None)
    return mass / volume, volume, source


def _volume(
    body: Body | None, unit: str | None, volume: float | None, mass: float | None, density: float | None
) -> float:
    if (mass is None) != (density is None) or (mass and volume):
        raise InputError(
            "give the volume (--volume), or both the mass and the density (--mass, --density), but not both ways"
        )
    stated = mass / density if mass and density else volume
    if body is None or unit is None:
        if stated is None:
            raise InputError(
                "a moment needs a volume: give a body and its unit (--body, --unit), --volume, or --mass and --density"
            )
        return stated
    own = body.volume * METRES[arguments.choice("unit", unit, METRES)] ** 3
    if stated and abs(stated / own - 1) > NOTICEABLE:
        warn(f"the volume used, {stated:.4g} m³, differs from the body's, {own:.4g} m³", AccuracyWarning, 4)
    return stated or own


def _factor(
    loop: Loop, M: np.ndarray, body: Body | None, axis: Any, chi: float | str, given: float | None, flux: bool
) -> tuple[Any, float]:
    if given is not None:
        if chi != 0 or flux:
            raise InputError("chi and flux choose how N is computed from a body, so they cannot go with a given N")
        return arguments.number("N", checked_factors(given)), 0.0
    if body is None:
        raise InputError("the correction needs a body (--body) or a factor (--factor)")
    direction = Direction(body, arguments.direction("axis", axis), flux)
    if isinstance(chi, str) and chi == "auto":
        return _factor_of_each_row(loop, M, direction)
    factor, error = (
        float(values[0]) for values in direction.factor(np.array([requests.checked_chi(chi)]), quiet=False)
    )
    if chi == 0 and not flux:
        across = magnetometric(body).tensor @ direction.axis - factor * direction.axis
        if np.linalg.norm(across) > NOTICEABLE * factor or np.linalg.norm(across) ** 2 > 1e-4:
            message = (
                "the axis is not a principal axis of the body: N is for an M along it, and a soft sample needs --chi"
            )
            warn(message, AccuracyWarning, 3)
    return factor, error


def _factor_of_each_row(loop: Loop, M: np.ndarray, direction: Direction) -> tuple[np.ndarray, float]:
    if loop.is_remanence or loop.field_is == "internal" or loop.kind == "flux density":
        raise InputError(f"--chi auto needs a moment that was measured against the applied field: {WHICH_CHI}")
    for curve in loop.curves:
        if (
            curve.swept == curves.FIELD
            and not loop.is_ac
            and checks.has_hysteresis(loop.applied[curve.rows], M[curve.rows])
        ):
            raise InputError(
                f"--chi auto has no meaning for curve {curve.number}, which has hysteresis, so that M / H is "
                f"no χ: {WHICH_CHI}"
            )
    if not len(rows := np.flatnonzero(loop.applied)):
        raise InputError(f"--chi auto has no meaning where the field is zero: {WHICH_CHI}")
    with np.errstate(over="ignore"):
        external = M[rows] / loop.applied[rows]
    if not (np.abs(external) < 1e30).all():
        raise InputError("--chi auto needs M / H below 1e30: check the units")
    factors, errors = direction.solved(external)
    # A row at zero field has no χ of its own, and takes its neighbours' factor.
    return np.interp(np.arange(len(loop)), rows, factors), float(errors.max())
