"""This module lists the units that magnetometers write, with their factors to SI, and recognizes their spellings.

A new unit is one more item in a table below. Its letter case, its spaces and the form of its powers do not matter, and
a power of ten may come before it: "10^-3 A m2 kg-1" is found as "A m²/kg".

So two units that differ only in case, as milli and mega do, would be taken for each other. "MT" and "MEMU" can only be
milli. But mA/m and MA/m are both in use, so `_canonical` keeps them apart, and `doubt_about` warns where case cannot.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..tools.constants import MU_0

UnitTable = dict[str, float]

# One oersted is this many A/m.
OERSTED = 1e3 / (4 * np.pi)

# These serve for both H and M, in A/m. A value in tesla is µ0 H or µ0 M.
_SI_UNITS_OF_H_AND_M = {
    "A/m": 1.0,
    "kA/m": 1e3,
    "MA/m": 1e6,
    "T": 1 / MU_0,
    "mT": 1e-3 / MU_0,
    "µT": 1e-6 / MU_0,
    "tesla": 1 / MU_0,
}
FIELD = {
    **_SI_UNITS_OF_H_AND_M,
    "Oe": OERSTED,
    "kOe": 1e3 * OERSTED,
    "G": OERSTED,
    "kG": 1e3 * OERSTED,
    "oersted": OERSTED,
    "gauss": OERSTED,
    "Gs": OERSTED,
    "kGs": 1e3 * OERSTED,
}
# The keys are the values of `Loop.kind`, and the factors lead to A m², A/m and A m²/kg.
SIGNAL = {
    "moment": {
        "emu": 1e-3,
        "memu": 1e-6,
        "µemu": 1e-9,
        "A m²": 1.0,
        "mA m²": 1e-3,
        "µA m²": 1e-6,
        "nA m²": 1e-9,
        "J/T": 1.0,
    },
    # Gauss is left out, since it may mean M or 4πM.
    "magnetization": {**_SI_UNITS_OF_H_AND_M, "emu/cm³": 1e3, "emu/cc": 1e3},
    "specific moment": {"emu/g": 1.0, "A m²/kg": 1.0, "mA m²/kg": 1e-3},
}
# These are the same three kinds divided by the field, so susceptibilities. Writers in cgs often leave out the "/Oe".
SIGNAL_PER_FIELD = {
    "moment": {"m³": 1.0, **dict.fromkeys(("emu/Oe", "emu", "cm³"), 1e-3 / OERSTED)},
    "magnetization": {
        "SI": 1.0,
        **dict.fromkeys(("cgs", "emu/cm³/Oe", "emu/Oe/cm³", "emu/cc/Oe", "emu/cm³"), 4 * np.pi),
    },
    "specific moment": {"m³/kg": 1.0, **dict.fromkeys(("emu/g/Oe", "emu/Oe/g", "emu/g", "cm³/g"), 1 / OERSTED)},
}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
HERTZ = {"Hz": 1.0, "kHz": 1e3}
KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6}
# Unlike all the others, these are added to a value.
KELVIN_OFFSETS = {"K": 0.0, "kelvin": 0.0, **dict.fromkeys(("°C", "C", "deg C", "centigrade", "celsius"), 273.15)}

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")
# Each of the three forms has one group.
POWER_OF_TEN = (
    # 10^-3, 10**(-3), 10-3, 1e-3 or E-3: the group is the exponent.
    r"(?:10\s*(?:\^|\*\*)\s*[({]?|10(?=-)|1?(?:\.0*)?e)([-+]?\d{1,2})(?!\d)[)}]?"
    # 1000: the group is the zeros.
    r"|1(0{2,9})(?![\d.])"
    # 0.001: the group is the zeros after the point.
    r"|0\.(0{0,8})1(?!\d)"
)


class SignalScale(NamedTuple):
    """A signal's unit tells both what kind of quantity it is and how to bring it to SI."""

    kind: str
    to_si: float


def lookup(unit: str, table: UnitTable) -> float | None:
    """Return the table's number for a unit, times any power of ten before the unit; or None if it is not there."""
    multiplier = 1.0
    if table is not KELVIN_OFFSETS:
        multiplier, unit = _split_power_of_ten(unit)
    spelling = _canonical(unit)
    return next((value * multiplier for name, value in table.items() if _canonical(name) == spelling), None)


def signal_scale(unit: str, tables_by_kind: dict[str, UnitTable] = SIGNAL) -> SignalScale | None:
    for kind, table in tables_by_kind.items():
        to_si = lookup(unit, table)
        if to_si:
            return SignalScale(kind, to_si)
    return None


def is_unit(text: str) -> bool:
    """Tell whether this is a unit of any quantity that a column may hold."""
    tables = (FIELD, SECONDS, KELVIN_OFFSETS, HERTZ, *SIGNAL.values(), *SIGNAL_PER_FIELD.values())
    return any(lookup(text, table) is not None for table in tables)


def doubt_about(unit: str) -> str | None:
    """Return a warning if a unit is known only by ignoring its letter case, and may well mean another."""
    _, bare_unit = _split_power_of_ten(unit)
    spelling = _canonical(bare_unit)
    letters = unicodedata.normalize("NFKC", bare_unit)
    if spelling == "ma/m" and not re.search("M.*A.*m", letters):
        return f'the unit {unit!r} is taken as MA/m, which is 1e6 A/m: if mA/m is meant, write "1e-3 A/m"'
    if spelling == "emu/g" and re.search("mu.*G", letters):
        return f"the unit {unit!r} is taken as emu per gram: if emu per gauss is meant, write emu/Oe"
    return None


def with_carets(text: str) -> str:
    """Write 10⁻³ as 10^-3, and other superscripts as digits. Unicode's normal form would make 10³ into 103."""
    return re.sub(r"(?<=10)(?=[⁰¹²³⁴-⁹⁻⁺])", "^", text).translate(SUPERSCRIPTS)


@lru_cache(1024)
def _split_power_of_ten(unit: str) -> tuple[float, str]:
    """Split "x 10^-3 emu" into 0.001 and "emu"."""
    match = re.fullmatch(rf"(?i)\s*[x×*]?\s*(?:{POWER_OF_TEN})\s*[x×*·]?(.*)", with_carets(unit))
    if not match:
        return 1.0, unit
    exponent, zeros, zeros_after_point, bare_unit = match.groups()
    if exponent:
        return 10.0 ** int(exponent), bare_unit
    if zeros:
        return 10.0 ** len(zeros), bare_unit
    return 10.0 ** (-1 - len(zeros_after_point)), bare_unit


@lru_cache(1024)
def _canonical(unit: str) -> str:
    """Spell a unit one way, so that "A·m² kg⁻¹" and "Am^2/kg" both become "am2/kg"."""
    text = unicodedata.normalize("NFKC", unit)
    text = text.replace("μ", "u").replace("Μ", "u").replace("−", "-")
    starts_with_milliampere = re.match(r"\W*m\W*A", text)
    text = re.sub(r"[\^{}]", "", text).lower()
    # "kg-1" becomes "/kg", and "cm-3" becomes "/cm3".
    text = re.sub(r"[\s*·.]*(kg|g|oe|cm|m)-([13])", lambda power: f"/{power[1]}{power[2].strip('1')}", text)
    # "/(g oe)" becomes "/(g/oe)".
    text = re.sub(r"(/\s*\(?\s*(?:g|oe|cm3|cc))[\s*·.-]+(?=g|oe|cm3|cc)", r"\1/", text)
    text = re.sub(r"[\s*·.()]", "", text)
    # In lower case mA/m would pass for MA/m, so it gets a spelling that no table has.
    return "milliampere/m" if starts_with_milliampere and text == "ma/m" else text
