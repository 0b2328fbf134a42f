"""These modules know the layout of each instrument's files, and reduce a file to a `RawTable`.

`declaration` defines `Instrument`, and helpers that search a file's lines. Each other module serves one maker or
format: `quantum_design`, `micromag`, `lake_shore`, `microsense`, `magic` and `origin`. Instruments that write a plain
table need only a few lines, and are declared here.

To add an instrument, declare an `Instrument` and put it into `INSTRUMENTS`. `CRYOGENIC` is the simplest example, and
`microsense` is a short one that finds its own table.
"""

import re

from ..tabular.column_titles import Role
from ..tabular.plain_table import plain_table
from .declaration import Instrument
from .lake_shore import LAKE_SHORE_7400, LAKE_SHORE_8600
from .magic import MAGIC
from .micromag import MICROMAG, OLD_MICROMAG
from .microsense import MICROSENSE
from .origin import ORIGIN
from .quantum_design import QUANTUM_DESIGN

CRYOGENIC = Instrument(
    name="Cryogenic",
    signature=r"B_(analog|digital)_\(T\)",
    find_table=plain_table,
    names_by_role={
        Role.FIELD: ("b analog", "b digital"),
        Role.MOMENT: ("moment",),
        Role.TEMPERATURE: ("sensor b", "t vti"),
    },
)
# This is the variable field translation balance of rock magnetism.
VFTB = Instrument(
    name="VFTB",
    signature=r"\A\s*name:.*weight:",
    find_table=plain_table,
    names_by_role={Role.MOMENT: ("mag",), Role.SUSCEPTIBILITY: ()},
    mass_pattern=r"weight:\s*([\d.]+)\s*(\w+)",
    remanence_suffixes=(".irm", ".coe", ".bcr"),
)
ANY_TABLE = Instrument(name="table", signature="", find_table=plain_table)

# The first whose signature is in a file reads it. So OLD_MICROMAG comes before MICROMAG, whose signature its files have
# too, and ANY_TABLE comes last.
INSTRUMENTS = (
    QUANTUM_DESIGN,
    OLD_MICROMAG,
    MICROMAG,
    LAKE_SHORE_7400,
    LAKE_SHORE_8600,
    MICROSENSE,
    MAGIC,
    VFTB,
    CRYOGENIC,
    ORIGIN,
    ANY_TABLE,
)


def instrument_of(text: str) -> Instrument:
    flags = re.IGNORECASE | re.MULTILINE
    return next(instrument for instrument in INSTRUMENTS if re.search(instrument.signature, text, flags))
