"""This module writes a `CorrectedLoop` as a CSV file, with a column only if the data have something for it.

From left to right come the two fields and M, the temperature and the time, the conditions that are only text, and then
the susceptibilities, the errors and what tells the curves apart.
"""

import csv
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.files import PathLike, as_path, atomic, require_writable, spreadsheet_text
from .tabular.notation import looks_numeric

if TYPE_CHECKING:
    from .corrected import CorrectedLoop

EntriesByTitle = dict[str, list[Any]]
# A column of None is left out.
ArraysByTitle = dict[str, np.ndarray | None]


def write_csv(path: PathLike, corrected: "CorrectedLoop", chi_errors: tuple[np.ndarray, np.ndarray] | None) -> None:
    """Write the file. `chi_errors` are the errors of the external and the internal χ, if M has any."""
    file = as_path(path)
    loop = corrected.loop
    require_writable(file, [loop.path] if loop.path else [])

    columns = _fields_and_magnetization(corrected)
    columns |= _entries({"temperature (K)": loop.temperature, "time (s)": loop.time})
    last_columns = _entries(_derived_quantities(corrected, chi_errors) | _curve_settings(corrected))
    for title, texts in loop.other.items():
        # The file's own text is escaped, so that a spreadsheet does not run it as a formula.
        safe_title = spreadsheet_text(title)
        if title in columns or title in last_columns:
            safe_title += " as in the file"
        columns[safe_title] = [text if looks_numeric(text) else spreadsheet_text(text) for text in texts]
    columns |= last_columns

    with atomic(file) as temporary, temporary.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns.keys())
        writer.writerows(zip(*columns.values(), strict=True))


def _fields_and_magnetization(corrected: "CorrectedLoop") -> EntriesByTitle:
    """These three columns are always there, and have "nan" for what is unknown."""
    in_phase = corrected.amplitudes.real
    if not corrected.loop.has_field:
        in_phase = np.full(in_phase.shape, np.nan)
    M, H_applied, H_internal = in_phase.tolist()
    return {"H_applied (A/m)": H_applied, "H_internal (A/m)": H_internal, "M (A/m)": M}


def _derived_quantities(corrected: "CorrectedLoop", chi_errors: tuple[np.ndarray, np.ndarray] | None) -> ArraysByTitle:
    has_susceptibility = corrected.has_susceptibility.any()
    columns: ArraysByTitle = {}
    if has_susceptibility:
        columns["chi_external"] = corrected.chi_external
        columns["chi_internal"] = corrected.chi_internal
    if np.ndim(corrected.N) > 0:
        columns["N"] = corrected.N
    if corrected.loop.has_field:
        columns["M_error (A/m)"] = corrected.M_error
    if has_susceptibility and chi_errors is not None:
        columns["chi_external_error"], columns["chi_internal_error"] = chi_errors
    return _as_real_and_imaginary(columns) if corrected.loop.is_ac else columns


def _as_real_and_imaginary(columns: ArraysByTitle) -> ArraysByTitle:
    """Keep the titles for the real parts, and add the imaginary ones under titles such as "M_error_imag (A/m)"."""
    real_parts: ArraysByTitle = {}
    imaginary_parts: ArraysByTitle = {}
    for title, values in columns.items():
        if values is not None:
            symbol, space, unit = title.partition(" ")
            real_parts[title] = values.real
            imaginary_parts[f"{symbol}_imag{space}{unit}"] = values.imag
    return real_parts | imaginary_parts


def _curve_settings(corrected: "CorrectedLoop") -> ArraysByTitle:
    loop = corrected.loop
    columns = {"frequency (Hz)": loop.frequency, "H_bias (A/m)": loop.bias}
    if len(loop.curves) > 1 or corrected.has_susceptibility.any():
        columns["curve"] = loop.curve
    return columns


def _entries(columns: ArraysByTitle) -> EntriesByTitle:
    """Turn the arrays into lists, with an empty entry for each NaN."""
    entries = {}
    for title, values in columns.items():
        if values is not None:
            entries[title] = ["" if np.isnan(value) else value for value in values.tolist()]
    return entries
