"""This module finds what a signal must be multiplied by to give M: one over the volume, or the density.

The user gives the volume, or the mass and the density, but not both ways. Either overrides the body's volume. A moment
per mass needs only the density, or else the mass and a volume. The mass in a file's header serves only where the user's
own numbers are not enough.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..bodies.body import Body
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import AccuracyWarning, InputError, warn
from .loop import Loop

# A stated volume that differs from the body's by more than this fraction is pointed out. A smaller difference is to be
# expected between a weighed sample and its measured sides.
NOTICEABLE_DIFFERENCE = 0.05


@dataclass(frozen=True)
class SampleSize:
    """This is what the user has said about the sample's size, any of which may be missing."""

    body: Body | None
    unit: str | None  # of the body's lengths
    volume: float | None  # in m³
    mass: float | None  # in kg
    density: float | None  # in kg/m³


class MagnetizationScale(NamedTuple):
    """The signal times `multiplier` is in A/m. The volume is in m³, and is None if it was not needed."""

    multiplier: float
    volume: float | None = None
    volume_source: str = ""


def scale_to_magnetization(loop: Loop, size: SampleSize) -> MagnetizationScale:
    header_mass = loop.mass if size.mass is None else None
    if loop.kind == "moment":
        return _scale_of_moment(size, header_mass)
    if loop.kind == "specific moment":
        return _scale_of_specific_moment(size, header_mass)
    # A magnetization, or a flux density over µ0, is in A/m already.
    return MagnetizationScale(1.0)


def _scale_of_moment(size: SampleSize, header_mass: float | None) -> MagnetizationScale:
    if size.volume:
        source = "given"
    elif size.density and header_mass:
        source = f"{_header_text(header_mass)} over the density"
        size = replace(size, mass=header_mass)
    elif size.density:
        source = "mass over density"
    else:
        source = f"the body's, in {size.unit}"
    volume = _volume(size)
    return MagnetizationScale(1 / volume, volume, source)


def _scale_of_specific_moment(size: SampleSize, header_mass: float | None) -> MagnetizationScale:
    if size.density is not None:
        return MagnetizationScale(size.density)
    mass = size.mass or header_mass
    has_volume = size.volume or (size.body is not None and size.unit)
    if not mass or not has_volume:
        raise InputError("a moment per mass needs the density (--density), or the mass (--mass) and a volume")
    source = "given" if size.volume else f"the body's, in {size.unit}"
    if header_mass:
        source += f", with {_header_text(header_mass)}"
    # Here the mass serves to find the density, and not the volume.
    volume = _volume(replace(size, mass=None))
    return MagnetizationScale(mass / volume, volume, source)


def _header_text(kilograms: float) -> str:
    return f"the header's {1e6 * kilograms:.6g} mg"


def _volume(size: SampleSize) -> float:
    """Return the volume in m³. A stated one is preferred, and is checked against the body's."""
    if (size.mass is None) != (size.density is None) or (size.mass and size.volume):
        raise InputError(
            "give the volume (--volume), or both the mass and the density (--mass, --density), but not both ways"
        )
    stated_volume = size.mass / size.density if size.mass and size.density else size.volume
    if size.body is None or size.unit is None:
        if stated_volume is None:
            raise InputError(
                "a moment needs a volume: give a body and its unit (--body, --unit), --volume, or --mass and --density"
            )
        return stated_volume

    metres = METRES[arguments.choice("unit", size.unit, METRES)]
    body_volume = size.body.volume * metres**3
    if stated_volume and abs(stated_volume / body_volume - 1) > NOTICEABLE_DIFFERENCE:
        message = f"the volume used, {stated_volume:.4g} m³, differs from the body's, {body_volume:.4g} m³"
        warn(message, AccuracyWarning)
    return stated_volume or body_volume
