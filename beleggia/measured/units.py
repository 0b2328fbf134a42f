"""The units that magnetometers write, as factors to SI."""

import re
import unicodedata

import numpy as np

from ..constants import MU_0

OERSTED = 1e3 / (4 * np.pi)
_PER_METRE = {"A/m": 1.0, "kA/m": 1e3, "T": 1 / MU_0, "mT": 1e-3 / MU_0, "tesla": 1 / MU_0}

FIELD = {**_PER_METRE, "Oe": OERSTED, "kOe": 1e3 * OERSTED, "G": OERSTED, "kG": 1e3 * OERSTED}
FIELD |= {"oersted": OERSTED, "gauss": OERSTED}
# A magnetization in T is µ0 M. Gauss is left out: it may mean M or 4πM.
SIGNAL = {
    "moment": {"emu": 1e-3, "memu": 1e-6, "µemu": 1e-9, "A m²": 1.0, "mA m²": 1e-3, "µA m²": 1e-6, "J/T": 1.0},
    "magnetization": {**_PER_METRE, "emu/cm³": 1e3, "emu/cc": 1e3},
    "specific moment": {"emu/g": 1.0, "A m²/kg": 1.0},
}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
KELVIN_OFFSETS = {"K": 0.0, "kelvin": 0.0, "°C": 273.15, "C": 273.15, "deg C": 273.15}


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*·.()]", "", unicodedata.normalize("NFKC", unit)).replace("μ", "u").replace("Μ", "u").lower()


def lookup(unit: str, table: dict[str, float]) -> float | None:
    """Letter case, spaces and the way a power is written do not matter."""
    return {_plain(name): value for name, value in table.items()}.get(_plain(unit))


def signal_unit(unit: str) -> tuple[str, float] | None:
    """What a sample's signal in this unit is, and its factor to SI."""
    return next(((kind, factor) for kind, table in SIGNAL.items() if (factor := lookup(unit, table))), None)


def is_unit(text: str) -> bool:
    return any(lookup(text, table) is not None for table in (FIELD, SECONDS, KELVIN_OFFSETS, *SIGNAL.values()))
