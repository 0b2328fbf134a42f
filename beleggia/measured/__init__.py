"""Reading magnetometer data, and correcting it for the demagnetizing field (Goldfarb, 1992). All in SI units."""

from .corrected import CorrectedLoop
from .correction import correct
from .loop import Loop
from .loop_files import read_loop
from .susceptibility import effective_factor, external_susceptibility, internal_susceptibility

__all__ = [
    "CorrectedLoop",
    "Loop",
    "correct",
    "effective_factor",
    "external_susceptibility",
    "internal_susceptibility",
    "read_loop",
]
