"""The units that magnetometers write, as factors to SI."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from ..tools.constants import MU_0

OERSTED = 1e3 / (4 * np.pi)
_PER_METRE = {"A/m": 1.0, "kA/m": 1e3, "MA/m": 1e6, "T": 1 / MU_0, "mT": 1e-3 / MU_0, "µT": 1e-6 / MU_0}
_PER_METRE["tesla"] = 1 / MU_0

FIELD = {**_PER_METRE, "Oe": OERSTED, "kOe": 1e3 * OERSTED, "G": OERSTED, "kG": 1e3 * OERSTED}
FIELD |= {"oersted": OERSTED, "gauss": OERSTED, "Gs": OERSTED, "kGs": 1e3 * OERSTED}
# A magnetization in T is µ0 M. Gauss is left out: it may mean M or 4πM.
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
    "magnetization": {**_PER_METRE, "emu/cm³": 1e3, "emu/cc": 1e3},
    "specific moment": {"emu/g": 1.0, "A m²/kg": 1.0, "mA m²/kg": 1e-3},
}
# The same three kinds of signal, over the field.
RESPONSE = {
    "moment": {"m³": 1.0, **dict.fromkeys(("emu/Oe", "emu", "cm³"), 1e-3 / OERSTED)},
    "magnetization": {
        "SI": 1.0,
        **dict.fromkeys(("cgs", "emu/cm³/Oe", "emu/Oe/cm³", "emu/cc/Oe", "emu/cm³"), 4 * np.pi),
    },
    "specific moment": {"m³/kg": 1.0, **dict.fromkeys(("emu/g/Oe", "emu/Oe/g", "emu/g", "cm³/g"), 1 / OERSTED)},
}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
KELVIN_OFFSETS = {"K": 0.0, "kelvin": 0.0, **dict.fromkeys(("°C", "C", "deg C", "centigrade", "celsius"), 273.15)}
HERTZ = {"Hz": 1.0, "kHz": 1e3}
KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6}

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")
# A power of ten, as in 10^-3, 10-3, 1e-3, E-3 or 1000.
POWER = (
    r"(?:10\s*(?:\^|\*\*)\s*[({]?|10(?=-)|1?(?:\.0*)?e)([-+]?\d{1,2})(?!\d)[)}]?|1(0{2,9})(?![\d.])|0\.(0{0,8})1(?!\d)"
)


def with_carets(text: str) -> str:
    """10⁻³ as 10^-3, before Unicode's normal form makes 10³ into 103."""
    return re.sub(r"(?<=10)(?=[⁰¹²³⁴-⁹⁻⁺])", "^", text).translate(SUPERSCRIPTS)


@lru_cache(1024)
def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("Μ", "u").replace("−", "-")
    # Only here does the letter case matter.
    text = re.sub(r"[\^{}]", "", text.replace("mA/m", "milli")).lower()
    text = re.sub(r"[\s*·.]*(kg|g|oe|cm|m)-([13])", lambda power: f"/{power[1]}{power[2].strip('1')}", text)
    text = re.sub(r"(/\s*\(?\s*(?:g|oe|cm3|cc))[\s*·.-]+(?=g|oe|cm3|cc)", r"\1/", text)
    return re.sub(r"[\s*·.()]", "", text)


def _scaled(unit: str) -> tuple[float, str]:
    """A power of ten in front of a unit, and the rest."""
    if found := re.fullmatch(rf"(?i)\s*[x×*]?\s*(?:{POWER})\s*[x×*·]?(.*)", with_carets(unit)):
        exponent = int(found[1]) if found[1] else len(found[2]) if found[2] else -1 - len(found[3])
        return 10.0**exponent, found[4]
    return 1.0, unit


def lookup(unit: str, table: dict[str, float]) -> float | None:
    """Letter case, spaces and the way a power is written do not matter."""
    scale, unit = (1.0, unit) if table is KELVIN_OFFSETS else _scaled(unit)
    value = {_plain(name): value for name, value in table.items()}.get(_plain(unit))
    return None if value is None else value * scale


def signal_unit(unit: str, tables: dict[str, dict[str, float]] = SIGNAL) -> tuple[str, float] | None:
    """What a sample's signal in this unit is, and its factor to SI."""
    return next(((kind, factor) for kind, table in tables.items() if (factor := lookup(unit, table))), None)


def is_unit(text: str) -> bool:
    tables = (FIELD, SECONDS, KELVIN_OFFSETS, HERTZ, *SIGNAL.values(), *RESPONSE.values())
    return any(lookup(text, table) is not None for table in tables)
