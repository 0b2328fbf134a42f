"""From the applied field to the internal one."""

import csv
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import arguments
from ..bodies.adapters import as_body
from ..bodies.base import Body
from ..constants import METRES
from ..errors import AccuracyWarning, InputError, warn
from ..factors.fluxmetric import fluxmetric
from ..factors.magnetometric import magnetometric
from ..io.files import PathLike, as_path, atomic, require_writable, spreadsheet_text
from .cells import looks_numeric
from .loop import Loop
from .susceptibility import checked_factors

# Two volumes, or N's off-diagonal and diagonal parts, that differ by more than this are pointed out.
NOTICEABLE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedLoop:
    """Fields and magnetization in A/m. `volume` is in m³, or None where the data needed none."""

    loop: Loop
    M: np.ndarray
    N: float
    volume: float | None

    @property
    def H_applied(self) -> np.ndarray:
        return self.loop.applied

    @property
    def H_internal(self) -> np.ndarray:
        return self.loop.applied - self.N * self.M

    def __repr__(self) -> str:
        return f"<CorrectedLoop: {len(self.M)} rows, N {self.N:.6g}, largest M {np.abs(self.M).max():.6g} A/m>"

    def save(self, path: PathLike) -> None:
        """Write a CSV file with one header row."""
        file, loop = as_path(path), self.loop
        require_writable(file, [loop.path] if loop.path else [])
        numbers = {
            "H_applied (A/m)": self.H_applied,
            "H_internal (A/m)": self.H_internal,
            "M (A/m)": self.M,
            "temperature (K)": loop.temperature,
            "time (s)": loop.time,
        }
        columns: dict[str, list[Any]] = {
            title: ["" if np.isnan(value) else value for value in values.tolist()]
            for title, values in numbers.items()
            if values is not None
        }
        for title, texts in loop.other.items():
            kept = [text if looks_numeric(text) else spreadsheet_text(text) for text in texts]
            columns[spreadsheet_text(title) + " as in the file" * (title in columns)] = kept
        with atomic(file) as temporary, temporary.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])


def correct(
    loop: Loop,
    body: Body | None = None,
    *,
    unit: str | None = None,
    axis: Any = "z",
    chi: float = 0.0,
    N: float | None = None,
    flux: bool = False,
    volume: float | None = None,
    mass: float | None = None,
    density: float | None = None,
) -> CorrectedLoop:
    """H = H_applied - N M.

    N is given, or is the body's magnetometric factor along `axis` at `chi` (with `flux`, the fluxmetric one).
    The volume is `volume` in m³, or `mass` in kg over `density` in kg/m³, or the body's with lengths in `unit`.
    """
    if not isinstance(loop, Loop):
        raise arguments.refusal("loop", "a Loop, from read_loop or Loop.from_arrays", loop)
    body = None if body is None else as_body(body)
    volume, mass, density = (
        None if value is None else arguments.positive(name, value)
        for name, value in (("volume", volume), ("mass", mass), ("density", density))
    )
    if loop.kind == "moment":
        volume = _volume(body, unit, volume, mass, density)
        magnetization = loop.signal / volume
    elif loop.kind == "magnetization":
        volume, magnetization = None, loop.signal
    elif density is not None:
        volume, magnetization = None, loop.signal * density
    elif mass is not None:
        volume = _volume(body, unit, volume, None, None)
        magnetization = loop.signal * mass / volume
    else:
        raise InputError("a moment per mass needs the density (--density), or the mass (--mass) and a volume")
    return CorrectedLoop(loop, magnetization, _factor(body, axis, chi, N, flux), volume)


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
        warn(f"the volume used, {stated:.4g} m³, differs from the body's, {own:.4g} m³", AccuracyWarning, 3)
    return stated or own


def _factor(body: Body | None, axis: Any, chi: float, given: float | None, flux: bool) -> float:
    if given is not None:
        if chi != 0 or flux:
            raise InputError("chi and flux choose how N is computed from a body, so they cannot go with a given N")
        return arguments.number("N", checked_factors(given))
    if body is None:
        raise InputError("the correction needs a body (--body) or a factor (--factor)")
    direction = arguments.direction("axis", axis)
    if flux:
        return fluxmetric(body, direction, chi=chi)
    field = magnetometric(body, chi=chi).tensor @ direction
    factor = float(field @ direction)
    if np.linalg.norm(field - factor * direction) > NOTICEABLE * factor:
        warn("the axis is not a principal axis of the body: only the field along it is corrected", AccuracyWarning, 3)
    return factor
