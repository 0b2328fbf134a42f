"""Rows such as "Total" or "Std. dev.", which people add to a table and which are no measurements.

A row is a summary if a statistic labels it. But a sample may be named Max, and a curve Average. Such a name labels
several rows running, or more rows than could be summaries, and those rows are kept.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, takewhile
from typing import Any

import numpy as np

from ...tools.errors import InputError
from . import text_rows as cells
from .raw_table import Sheet
from .text_rows import Row, looks_numeric

# The words for each statistic, in lower case and without accents, as spreadsheets in several languages write them.
STATISTICS = {
    "sum": r"(?:sub ?)?total[esi]?|totaal|totaux|sum[sa]?|summ[ae]|somm[ae]|soma?|gesamt\w*|zwischensumme|ergebnis"
    r"|summary|overall|σ|∑|итого|всего|сумма|合計|合计|总计|総計|小計|小计",
    "mean": r"means?|averages?|avg|ave|mittel(?:wert)?|durchschnitt|moyenne|media|promedio"
    r"|gemiddelde|среднее|平均[值値]?",
    "median": r"median[ae]?",
    "spread": r"(?:std?|stand|standard) ?(?:dev|deviation|err|error)(?: ?[spa])?|standardabweichung|stabw|ecart ?type"
    r"|desviacion(?: estandar)?|variance|varianz|sem|rsd|rms",
    "deviation": r"std|s ?d|s ?e",
    "maximum": r"max(?:imum|ima|imo)?|最大[值値]?",
    "minimum": r"min(?:imum|ima|imo)?|最小[值値]?",
    "count": r"count|anzahl|^n$",
    "range": r"^range$",
}
# These words also name samples, grains and settings, so the row's numbers are asked. Beside each is the relative
# difference allowed: extremes and counts are copied exactly, and a deviation may be rounded to two digits.
AMBIGUOUS: dict[str, tuple[Callable[[np.ndarray], Any], float]] = {
    "maximum": (np.max, 1e-9),
    "minimum": (np.min, 1e-9),
    "count": (len, 1e-9),
    "range": (np.ptp, 1e-9),
    "deviation": (partial(np.std, ddof=1), 0.05),
}
ANY_STATISTIC = "|".join(f"(?P<{name}>{words})" for name, words in STATISTICS.items())
LONGEST_LABEL = 80
# Among fewer rows, one is the sum of the others by chance: 0, 1, 2, 3.
FEWEST_SUMMED = 4
# A message lists this many lines, to stay readable.
MOST_LISTED = 6


@dataclass(frozen=True)
class Label:
    """The text in a row that names a statistic. `is_remark` tells that it comes after the row's numbers."""

    row: Row
    column: int
    text: str
    statistic: str
    is_remark: bool


def set_aside(sheet: Sheet) -> None:
    """Take the summary rows out of a sheet, with a warning that lists them and another for rows that are in doubt."""
    rows = [row for row in sheet.rows if row.line not in sheet.breaks and any(map(looks_numeric, row.cells))]
    labels = {row.line: label for row in rows if (label := _label_of(row))}
    names = _names_among(labels, rows)
    summaries = {line: label for line, label in labels.items() if line not in names}
    doubtful = _doubtful_among(summaries, rows)
    left_out = {line: label for line, label in summaries.items() if line not in doubtful}
    sheet.rows = [row for row in sheet.rows if row.line not in left_out]
    sheet.summary_count += len(left_out)

    measurements = [row for row in rows if row.line not in left_out]
    if len(names) < len(measurements):
        # Beside other curves, one named Average may well be computed from them.
        doubtful |= {line: label for line, label in names.items() if label.statistic not in AMBIGUOUS}
    if left_out:
        sheet.warnings.append(f"left out {_listed(left_out)}: a summary of other rows is no measurement")
    if doubtful:
        sheet.warnings.append(f"kept {_listed(doubtful)} as measured: remove any that only summarises other rows")
    if len(measurements) > FEWEST_SUMMED and _holds(measurements[-1], measurements[:-1], np.sum, 1e-9):
        sheet.warnings.append(
            f"line {measurements[-1].line:,} is kept, but equals the sum of the rows above: remove it if it is a total"
        )


def _listed(labels: dict[int, Label]) -> str:
    lines = [f"{labels[line].text!r} in line {line:,}" for line in sorted(labels)[:MOST_LISTED]]
    count = "1 row" if len(labels) == 1 else f"{len(labels):,} rows"
    return f"{count} ({', '.join(lines)}{', ...' if len(labels) > MOST_LISTED else ''})"


def _label_of(row: Row) -> Label | None:
    leading = list(takewhile(lambda cell: not looks_numeric(cell), row.cells))
    texts = [(column, cell) for column, cell in enumerate(row.cells) if cell and not looks_numeric(cell)]
    if len(leading) > 1:
        # Between spaces, "Std. dev." is two cells.
        texts.insert(0, (0, " ".join(leading).strip()))
    for column, text in texts:
        is_remark = column > len(leading)
        if statistic := _statistic_in(text, is_remark):
            return Label(row, column, text, statistic, is_remark)
    return None


@lru_cache(maxsize=1024)
def _statistic_in(text: str, is_remark: bool) -> str | None:
    """Find the statistic that starts or ends a label, as in "Mean of A" and "A Total". A remark must be no more."""
    if len(text) > LONGEST_LABEL:
        return None
    unaccented = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    unbracketed = re.sub(r"(?<=.)[(\[].*", "", unaccented.casefold())
    words = " ".join(re.findall(r"[^\W_]+|∑", unbracketed))
    if re.search(r"\d min$", words):
        # These are minutes.
        return None
    forms = ["^(?:{})$"] if is_remark else ["^(?:{})(?: |$)", " (?:{})$"]
    matches = (re.search(form.format(ANY_STATISTIC), words) for form in forms)
    return next((match.lastgroup for match in matches if match), None)


def _names_among(labels: dict[int, Label], rows: list[Row]) -> dict[int, Label]:
    """Pick the labels that name a sample or a curve."""

    def series_of(row: Row) -> tuple[str, ...] | None:
        # Cells with digits, such as times and serial numbers, differ within one series.
        if row.line not in labels:
            return None
        return labels[row.line].text, *(cell for cell in row.cells if not re.search(r"\d", cell))

    names: dict[int, Label] = {}
    for series, run in groupby(rows, series_of):
        lines = [row.line for row in run]
        # Two totals may follow each other, but hardly two maxima.
        if series and len(lines) >= (2 if labels[lines[0]].statistic in AMBIGUOUS else 3):
            names |= {line: labels[line] for line in lines}
    single = {line: label for line, label in labels.items() if line not in names}
    measured = len(rows) - len(single)
    for statistic, count in Counter(label.statistic for label in single.values()).items():
        # Summaries are fewer than measurements, and an extreme is taken of two at least.
        is_too_frequent = 2 * count > measured if statistic in AMBIGUOUS else count >= measured
        if count == len(rows) or (count > 1 and is_too_frequent):
            names |= {line: label for line, label in single.items() if label.statistic == statistic}
    return names


def _doubtful_among(summaries: dict[int, Label], rows: list[Row]) -> dict[int, Label]:
    """Pick the lone rows such as "Max" whose numbers are no such statistic, where a name or a remark is expected."""
    doubtful = {}
    above: list[Row] = []
    measurements = [row for row in rows if row.line not in summaries]
    for is_summary, group in groupby(rows, lambda row: row.line in summaries):
        run = list(group)
        if not is_summary:
            above = run
            continue
        label = summaries[run[0].line]
        if len(run) > 1 or label.statistic not in AMBIGUOUS:
            continue
        neighbours = [row[label.column] for row in (above if len(above) > 1 else measurements[:MOST_LISTED])]
        is_among_names = len({cell for cell in neighbours if cell and not looks_numeric(cell)}) > 1
        if not (label.is_remark or is_among_names):
            continue
        statistic, tolerance = AMBIGUOUS[label.statistic]
        # Only the last row is compared with the whole table, which keeps the work in proportion to the file.
        summarised = [above, measurements] if label.row is rows[-1] else [above]
        if not any(_holds(label.row, others, statistic, tolerance) for others in summarised):
            doubtful[label.row.line] = label
    return doubtful


def _holds(row: Row, others: list[Row], statistic: Callable[[np.ndarray], Any], tolerance: float) -> bool:
    """Tell whether each number in a row is this statistic of its column in the others. Zeros alone prove nothing."""
    columns = [column for column, cell in enumerate(row.cells) if looks_numeric(cell)]
    for column in columns:
        values = np.array([_number(other, column) for other in others if looks_numeric(other[column])])
        if len(values) < 2 or not np.isclose(statistic(values), _number(row, column), rtol=tolerance, atol=0):
            return False
    return any(_number(row, column) for column in columns)


def _number(row: Row, column: int) -> float:
    """Read a cell before the table's decimal mark is known, taking its last point or comma for that mark."""
    decimal = "," if row[column].rfind(",") > row[column].rfind(".") else "."
    try:
        return cells.value(row, column, decimal) or 0.0
    except InputError:
        return np.nan
