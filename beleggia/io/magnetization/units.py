"""Units of length and of magnetization are recognized here, however a file spells them.

A spelling is first reduced by `_plain`, and then matched against the regular expressions below.
"""

import re
import unicodedata

from ...tools.constants import MU_0
from ...tools.errors import InputError

# The factor of each SI prefix.
PREFIXES = {
    "": 1.0,
    "k|kilo": 1e3,
    "mega": 1e6,
    "c|centi": 1e-2,
    "m|milli": 1e-3,
    r"u|μ|\\?mu|micro": 1e-6,
    "n|nano": 1e-9,
    "p|pico": 1e-12,
}
METRE = "m|met(?:er|re)s?"
# In m.
OTHER_LENGTHS = {"microns?": 1e-6, "å|[aå]ngstr(o|ö|oe)ms?|ang": 1e-10, "in|inch(es)?": 0.0254}
AMPERE = "a|amps?|amperes?"
NO_UNIT = r"|1|-|none|null|n/a|unspecified|au|arb(itrary)?(u|units?)?|(dimension|unit)less|normali[sz]ed|reduced"
SATURATION = r"(m/)?m_?s(at)?|unit_?vectors?"
# In A/m.
EMU_PER_CUBIC_CENTIMETRE = 1e3
# This matches A/m, A per m and A m-1, with any prefixes.
CURRENT_PER_LENGTH = rf"(?P<current>.*?(?:{AMPERE}))(?:(?:/|per)(?P<divisor>.+)|(?P<inverse>[ckmnuμ]?m)-1)"
# This matches a number and then a unit, as in "1e-9 m", before `_plain` is applied.
MULTIPLE = r"\s*(?P<factor>[1-9]\d{0,9}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?)[\s*]*(?P<unit>[^\d\s].*)"


def _plain(unit: str) -> str:
    """Return a spelling in lower case, with no spaces, quotes, dots, brackets or carets."""
    # NFKC makes the micro sign a Greek mu, the angstrom sign a letter, and superscripts ordinary digits.
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").lower()
    return re.sub(r"""[\s"'{}()\[\]$^*·⋅.]""", "", text)


def _prefixed(text: str, base: str) -> float | None:
    """Return the factor of the prefix, if `text` is a prefix and then the `base` unit."""
    for prefix, factor in PREFIXES.items():
        if re.fullmatch(f"(?:{prefix})(?:{base})", text):
            return factor
    return None


def is_blank(unit: str) -> bool:
    """Tell whether this is one of the ways to state no unit."""
    return unit.strip() == "1.0" or bool(re.fullmatch(NO_UNIT, _plain(unit)))


def is_saturation(unit: str) -> bool:
    """Tell whether the unit is Ms itself, as in OOMMF's older files."""
    return bool(re.fullmatch(SATURATION, _plain(unit)))


def in_metres(unit: str) -> float | None:
    """Return the size of a unit of length such as "NM", "microns" or "1e-9 m", or None if it is not one."""
    if multiple := re.fullmatch(MULTIPLE, unit):
        size = in_metres(multiple["unit"])
        return None if size is None else float(multiple["factor"]) * size
    text = _plain(unit)
    for spelling, size in OTHER_LENGTHS.items():
        if re.fullmatch(spelling, text):
            return size
    return _prefixed(text, METRE)


def in_amperes_per_metre(unit: str) -> float | None:
    """Return the size of a unit of M, or of µ0 M, or None if it is not one.

    Gauss is not among them, since it is used both for M and for 4πM.
    """
    # Only their case tells MA/m from mA/m.
    text = _plain(re.sub(r"\bM(?=A)", "mega", unit))
    if re.fullmatch(r"emu(/cc|/cm3|cm-3)", text):
        return EMU_PER_CUBIC_CENTIMETRE
    if tesla := _prefixed(text, "t|teslas?"):
        return tesla / MU_0
    if quotient := re.fullmatch(CURRENT_PER_LENGTH, text):
        amperes = _prefixed(quotient["current"], AMPERE)
        metres = _prefixed(quotient["divisor"] or quotient["inverse"], METRE)
        return amperes / metres if amperes and metres else None
    return None


def split_unit(name: str) -> tuple[str, str]:
    """Split a name such as "Mx (A/m)", "X [nm]", "x/nm" or "X, nm" into its stem and its unit."""
    parts = re.fullmatch(r"(.+)[(\[]([^(\[]*)[)\]]\s*", name) or re.fullmatch(r"([^/,]+)[/,](.+)", name)
    # A number in brackets counts the components.
    if not parts or parts[2].strip().isdigit():
        return name.strip(), ""
    return parts[1].strip(), parts[2].strip()


def common_unit(units: list[str]) -> str:
    """Return the one unit that a magnetization's components state."""
    stated = [unit for unit in units if not is_blank(unit)]
    # Known units are compared by their size, and others by their spelling.
    distinct_units = {in_amperes_per_metre(unit) or _plain(unit) for unit in stated}
    if len(distinct_units) > 1:
        raise InputError(f"the three components must have one unit; got {', '.join(stated)[:80]}")
    return stated[0] if stated else ""
