"""A magnetization in OOMMF's vector field format, as OOMMF, mumax3, mumax+, Ubermag and Spirit write it."""

import re

from ...tools.errors import InputError
from .. import ovf_reading
from . import units
from .cell_geometry import Rectilinear
from .stored import Choices, Samples, Stored, chosen_state, rows_of


def parse(data: bytes, choices: Choices) -> Stored:
    notes: list[str] = []
    field = ovf_reading.read(data, lambda count: chosen_state(choices.step, count, notes))
    header = field.header
    if field.values.shape[3] != 3:
        raise InputError(f"a magnetization must have three components; this file has {field.values.shape[3]}")
    return Stored(
        Rectilinear.regular(field.low, field.spacing, field.values.shape[:3]),
        Samples(rows_of(field.values)),
        names=[header.get("title", ""), *_entries(header.get("valuelabels", ""))[:3]],
        value_unit=_value_unit(header.get("valueunits", header.get("valueunit", ""))),
        length_units=(header.get("meshunit", ""),) * 3,
        notes=notes + field.notes,
    )


def _entries(text: str) -> list[str]:
    """Split a Tcl list, in which braces or quotes hold an entry's words together."""
    return [entry.strip("{}\"'") for entry in re.findall(r"""\{[^{}]*\}|"[^"]*"|'[^']*'|[^\s,;]+""", text)]


def _value_unit(text: str) -> str:
    """Return the one unit of a line that states it once, or once for each component."""
    if units.is_blank(text) or units.in_amperes_per_metre(text):
        return text.strip("{}\"' ")
    entries = _entries(text)
    # A unit of several words, such as "A m^-1", may be repeated without braces.
    first_third = entries[: len(entries) // 3]
    if entries == 3 * first_third:
        return " ".join(first_third)
    return units.common_unit(entries)
