"""This package reads magnetometer data, and corrects it for the demagnetizing field: H = H_applied - N M.

The terms are those of Goldfarb, in the Concise Encyclopedia of Magnetic and Superconducting Materials (1992). The
*signal* is whatever an instrument measures of the sample, such as a moment. Every number is in SI once it is read.

`read_loop` takes a file to a `Loop`:

- `loop_files` has `read_loop`, which runs the next three steps.
- `instruments/` recognizes the file, and finds its table.
- `tabular/` cuts that table into titled columns and rows of text.
- `extraction/` picks the columns and the rows, and converts them, with the help of `column_units` and `units`.
- `loop` holds the result, and `curves` divides it into loops, temperature runs and spectra.

`correct` takes a `Loop` to a `CorrectedLoop`:

- `correction` has `correct`, which runs the next three steps.
- `sample_volume` turns the signal into M.
- `sample_factor` gives N at a stated χ, or solves for each row's χ and N together.
- `plausibility` points out results that no material could give.
- `corrected` holds the result, and `corrected_csv` writes it.

`susceptibility` stands apart, with three formulas that relate a material's χ, a sample's χ and N.

Another magnetometer goes into `instruments/`, another unit into `units`, another wording of a title into
`tabular/column_titles`, another warning about a result into `plausibility`, and another column of the output into
`corrected`.
"""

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
