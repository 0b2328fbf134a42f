"""One declaration for each kind of file. The first whose mark is in a file reads it."""

import re

from ..tabular.column_titles import Role
from ..tabular.plain_table import plain_sheet
from ..tabular.raw_table import Instrument
from .lake_shore import LAKE_SHORE_7400, LAKE_SHORE_8600
from .magic import MAGIC
from .micromag import MICROMAG, OLD_MICROMAG
from .microsense import MICROSENSE
from .origin import ORIGIN
from .quantum_design import QUANTUM_DESIGN

CRYOGENIC = Instrument(
    "Cryogenic",
    r"B_(analog|digital)_\(T\)",
    plain_sheet,
    {Role.FIELD: ("b analog", "b digital"), Role.MOMENT: ("moment",), Role.TEMPERATURE: ("sensor b", "t vti")},
)
VFTB = Instrument(
    "VFTB",
    r"\A\s*name:.*weight:",
    plain_sheet,
    {Role.MOMENT: ("mag",), Role.SUSCEPTIBILITY: ()},
    mass=r"weight:\s*([\d.]+)\s*(\w+)",
    remanence_suffixes=(".irm", ".coe", ".bcr"),
)
TABLE = Instrument("table", "", plain_sheet)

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
    TABLE,
)


def instrument_of(text: str) -> Instrument:
    return next(
        instrument for instrument in INSTRUMENTS if re.search(instrument.mark, text, re.IGNORECASE | re.MULTILINE)
    )
