"""A magnetization in OOMMF's vector field format, as OOMMF and mumax3 write it."""

import re

import numpy as np

from ...tools.errors import InputError
from .. import ovf_reading
from .stored import Lattice, Stored, chosen_state, longest

# Fields and torques come in the same format, and some in the same unit.
OTHER_QUANTITIES = (
    r"(total|demag|magnetic|effective|applied|stray) field|[:-]field\b|(^|[\s{])[bh]_[a-z]|mxh|torque|dm/dt"
)


def parse(data: bytes, step: int | None) -> Stored:
    notes: list[str] = []
    field = ovf_reading.read(data, lambda count: chosen_state(step, count, notes))
    header, shape = field.header, field.values.shape
    if shape[3] != 3:
        raise InputError(f"a magnetization must have three components; this file has {shape[3]}")
    for name in (re.split(r"[/\\]", header.get("title", ""))[-1], header.get("valuelabels", "")):
        if re.search(OTHER_QUANTITIES, name.lower()) and not re.search("magneti[sz]ation|spin", name.lower()):
            raise InputError(f"the file must hold a magnetization; by its header it holds {name[:80]!r}")
    units = set(header.get("valueunits", header.get("valueunit", "")).replace("{", " ").replace("}", " ").split())
    if len(units) > 1:
        raise InputError(f"the three components must have one unit; got {', '.join(sorted(units))[:80]}")
    lattice = Lattice(field.spacing, field.low + field.spacing * shape[:3] / 2, np.eye(3))
    stated = "".join(units), header.get("meshunit", "")
    return Stored(lattice, field.values, longest(field.values), *stated, notes=notes)
