"""The parser of a magnetization in OVF, as OOMMF, mumax3, mumax+, Ubermag and Spirit write it.

`io.ovf_reading` shows the layout and reads the cells. Each segment is a state. These entries of its header are added:

    # Title: m
    # valuelabels: m_x m_y m_z
    # valueunits: A/m A/m A/m       ## version 1 has a single valueunit
    # meshunit: m
"""

import re

from ...tools.errors import InputError
from .. import ovf_reading
from . import units
from .cell_geometry import RectilinearCells
from .stored import MagnetizationOptions, Samples, StoredMagnetization, rows_of, state_index


def parse(data: bytes, choices: MagnetizationOptions) -> StoredMagnetization:
    notes: list[str] = []
    segment = ovf_reading.read(data, lambda count: state_index(choices.step, count, notes))
    header = segment.header
    if segment.values.shape[3] != 3:
        raise InputError(f"a magnetization must have three components; this file has {segment.values.shape[3]}")
    return StoredMagnetization(
        RectilinearCells.regular(segment.low, segment.spacing, segment.values.shape[:3]),
        Samples(rows_of(segment.values)),
        names=[header.get("title", ""), *_entries(header.get("valuelabels", ""))[:3]],
        value_unit=_value_unit(header.get("valueunits", header.get("valueunit", ""))),
        length_units=(header.get("meshunit", ""),) * 3,
        notes=notes + segment.notes,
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
