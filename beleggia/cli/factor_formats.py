"""Print the rows of `beleggia factors` as text, as CSV or as JSON."""

import csv
import json
import sys
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..batch import FactorRow
from ..factors.mean_tensor import ISOTROPIC, MeanTensor
from ..io.files import spreadsheet_text
from ..tools.arrays import COMPONENTS, upper_triangle
from .printing import matrix_text, principal_directions, print_facts

AXIS_NAMES = ("easy", "intermediate", "hard")
# The columns of a CSV file are "body", these numbers, the fluxmetric factors if they were asked for, and these texts.
CSV_NUMBERS = (
    "volume",
    *(f"N{name}" for name in COMPONENTS),
    *(f"N_{name}" for name in AXIS_NAMES),
    *(f"{name}_{axis}" for name in AXIS_NAMES for axis in "xyz"),
    "error",
    "chi",
)
CSV_FLUXMETRIC = ("fluxmetric_x", "fluxmetric_y", "fluxmetric_z")
CSV_TEXTS = ("method", "warnings", "failure", "anisotropy", "region")
# The text shows the decimals that the error backs and one more, but no fewer and no more than these.
LEAST_DECIMALS = 2
MOST_DECIMALS = 10


class RowPrinter(ABC):
    """A printer is started, is given the rows one by one, and is finished, even if the batch is interrupted."""

    def start(self) -> None:
        return

    @abstractmethod
    def add(self, row: FactorRow) -> None: ...

    def finish(self) -> None:
        return


class TextPrinter(RowPrinter):
    """Print a report for each row that has a result, after a blank line unless it is the batch's first row."""

    def __init__(self) -> None:
        self._is_first = True

    def add(self, row: FactorRow) -> None:
        if row.mean:
            if not self._is_first:
                print()
            print_facts(_facts(row, row.mean))
        self._is_first = False


class CsvPrinter(RowPrinter):
    """Print a line of titles, and a line for each row. The numbers of a row that failed are left empty."""

    def __init__(self, has_fluxmetric: bool) -> None:
        self._number_titles = (*CSV_NUMBERS, *CSV_FLUXMETRIC) if has_fluxmetric else CSV_NUMBERS
        self._writer = csv.writer(sys.stdout, lineterminator="\n")

    def start(self) -> None:
        self._writer.writerow(["body", *self._number_titles, *CSV_TEXTS])

    def add(self, row: FactorRow) -> None:
        numbers: list[Any] = [""] * len(self._number_titles)
        if row.mean:
            numbers = [*_csv_numbers(row.mean), *(row.fluxmetric or ())]
        texts = [spreadsheet_text(text) for text in _csv_texts(row)]
        self._writer.writerow([spreadsheet_text(row.name), *numbers, *texts])


class JsonPrinter(RowPrinter):
    """Print one list at the end, with an object on a line for each row."""

    def __init__(self) -> None:
        self._rows: list[FactorRow] = []

    def add(self, row: FactorRow) -> None:
        self._rows.append(row)

    def finish(self) -> None:
        objects = [json.dumps(_json_object(row)) for row in self._rows]
        print("[" + ",\n ".join(objects) + "]")


def _facts(row: FactorRow, mean: MeanTensor) -> dict[str, str]:
    decimals = int(np.clip(np.ceil(-np.log10(mean.error)), LEAST_DECIMALS, MOST_DECIMALS))
    facts = {"body": row.name, "volume": f"{mean.volume:.9g}", "chi": f"{mean.chi:g}"}
    facts["tensor"] = matrix_text(mean.tensor, decimals)
    for title, direction, factor in principal_directions(mean):
        number = f"N = {factor:.{decimals}f}"
        facts[title] = f"{direction}, with {number}" if mean.anisotropy == ISOTROPIC else f"{number} along {direction}"
    if row.fluxmetric:
        texts = ["none" if factor is None else f"{factor:.{decimals}f}" for factor in row.fluxmetric]
        facts["fluxmetric"] = ", ".join(f"{axis}: {text}" for axis, text in zip("xyz", texts, strict=True))
    # `error` is that of the tensor's entries, and `errors` has one for each principal factor. Only the solver for
    # χ ≠ 0 estimates those separately. Otherwise they follow from `error`.
    if mean.chi:
        facts["errors"] = ", ".join(f"{error:.1e}" for error in mean.errors)
    facts["error"] = f"{mean.error:.1e} ({mean.method})"
    return facts


def _csv_numbers(mean: MeanTensor) -> list[float]:
    """List the values in the order of `CSV_NUMBERS`."""
    components = upper_triangle(mean.tensor)  # in the order of `COMPONENTS`, the diagonal first
    axis_after_axis = mean.axes.T.ravel()
    numbers = [mean.volume, *components, *mean.factors, *axis_after_axis, mean.error, mean.chi]
    return [float(number) for number in numbers]


def _csv_texts(row: FactorRow) -> list[str]:
    """List the values in the order of `CSV_TEXTS`. `failure` is the message of a row that has no result."""
    method = row.mean.method if row.mean else ""
    anisotropy = row.mean.anisotropy if row.mean else ""
    return [method, "; ".join(row.warnings), row.failure or "", anisotropy, row.region or ""]


def _json_object(row: FactorRow) -> dict[str, Any]:
    entries: dict[str, Any] = {"body": row.name}
    mean = row.mean
    if mean:
        entries |= {
            "volume": mean.volume,
            "tensor": mean.tensor.tolist(),
            "factors": mean.factors.tolist(),
            # The axes are the columns, as in `MeanTensor`, so the easy axis is the first number of each row.
            "axes": mean.axes.tolist(),
            "error": mean.error,
            "errors": mean.errors.tolist(),
            # JSON has no infinity.
            "chi": mean.chi if np.isfinite(mean.chi) else "inf",
            "method": mean.method,
            "anisotropy": mean.anisotropy,
        }
    else:
        entries |= dict.fromkeys(("volume", "tensor", "factors", "axes", "error", "errors"))
    if row.region is not None:
        entries["region"] = row.region
    if row.fluxmetric:
        entries["fluxmetric"] = row.fluxmetric
    entries["warnings"] = row.warnings
    entries["failure"] = row.failure
    return entries
