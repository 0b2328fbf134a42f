"""Reading magnetometer data, and correcting it for the demagnetizing field (Goldfarb, 1992). All in SI units."""

from .correction import CorrectedLoop, correct, effective_factor, external_susceptibility, internal_susceptibility
from .loop import Loop
from .reading import read_loop

__all__ = [
    "CorrectedLoop",
    "Loop",
    "correct",
    "effective_factor",
    "external_susceptibility",
    "internal_susceptibility",
    "read_loop",
]
