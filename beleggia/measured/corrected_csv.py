"""This module writes a `CorrectedLoop` as a CSV file, with a column only if the data have something for it.

From left to right come the two fields and M, the temperature and the time, the conditions that are only text, and then
the susceptibilities, the errors and what tells the curves apart.
"""

import csv
from typing import Any

import numpy as np

from ..io.files import PathLike, as_path, atomic, require_writable, spreadsheet_text
from .loop import Loop
from .tabular.notation import looks_numeric

EntriesByTitle = dict[str, list[Any]]
# A column of None is left out.
ArraysByTitle = dict[str, np.ndarray | None]


def write_csv(path: PathLike, loop: Loop, fields: EntriesByTitle, derived: ArraysByTitle) -> None:
    """Write the `fields`, then the loop's own conditions, and last the `derived` quantities."""
    file = as_path(path)
    require_writable(file, [loop.path] if loop.path else [])

    columns = fields | _entries({"temperature (K)": loop.temperature, "time (s)": loop.time})
    last_columns = _entries(derived)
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


def as_real_and_imaginary(columns: ArraysByTitle) -> ArraysByTitle:
    """Keep the titles for the real parts, and add the imaginary ones under titles such as "M_error_imag (A/m)"."""
    real_parts: ArraysByTitle = {}
    imaginary_parts: ArraysByTitle = {}
    for title, values in columns.items():
        if values is not None:
            symbol, space, unit = title.partition(" ")
            real_parts[title] = values.real
            imaginary_parts[f"{symbol}_imag{space}{unit}"] = values.imag
    return real_parts | imaginary_parts


def _entries(columns: ArraysByTitle) -> EntriesByTitle:
    """Turn the arrays into lists, with an empty entry for each NaN."""
    entries = {}
    for title, values in columns.items():
        if values is not None:
            entries[title] = ["" if np.isnan(value) else value for value in values.tolist()]
    return entries
