"""This module takes out rows such as "Total" or "Std. dev.", which people add to a table and are no measurements.

A row is a summary if the word for a statistic labels it. There are two exceptions, whose rows are kept:

- A sample may be named Max, and a curve Average. Such a name labels several rows running, or more rows than could be
  summaries (`_names_among`).
- A lone "Max" among other names, or as a remark, is in doubt if its numbers are no maximum (`_doubtful_among`).

So, in tables whose first column holds these labels:

    A, B, C, Total      Total is left out, with a warning.
    A, A, Max, Max      All rows are kept: Max is a name.
    A, B, C, Max        Max is left out if it holds each column's maximum. Otherwise it is kept, with a warning.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, takewhile
from typing import Any, NamedTuple

import numpy as np

from ...tools.errors import InputError
from .notation import looks_numeric
from .raw_table import RawTable
from .text_rows import TextRow

# The words for each statistic, in lower case and without accents, as spreadsheets in several languages write them.
STATISTICS = {
    "sum": r"(?:sub ?)?total[esi]?|totaal|totaux|sum[sa]?|summ[ae]|somm[ae]|soma?|gesamt\w*|zwischensumme|ergebnis"
    r"|summary|overall|σ|∑|итого|всего|сумма|合計|合计|总计|総計|小計|小计",
    "mean": r"means?|averages?|avg|ave|mittel(?:wert)?|durchschnitt|moyenne|media|promedio"
    r"|gemiddelde|среднее|平均[值値]?",
    "median": r"median[ae]?",
    "spread": r"(?:std?|stand|standard) ?(?:dev|deviation|err|error)(?: ?[spa])?|standardabweichung|stabw|ecart ?type"
    r"|desviacion(?: estandar)?|variance|varianz|sem|rsd|rms",
    # These abbreviations of "spread" stand apart since they may be names too, and so are AMBIGUOUS.
    "deviation": r"std|s ?d|s ?e",
    "maximum": r"max(?:imum|ima|imo)?|最大[值値]?",
    "minimum": r"min(?:imum|ima|imo)?|最小[值値]?",
    "count": r"count|anzahl|^n$",
    "range": r"^range$",
}
ANY_STATISTIC = "|".join(f"(?P<{name}>{words})" for name, words in STATISTICS.items())


class _Statistic(NamedTuple):
    """A row is taken to hold a statistic if its numbers are this near to the function's values."""

    function: Callable[[np.ndarray], Any]
    relative_tolerance: float


# Sums, extremes and counts differ from ours only by rounding, but a deviation may be typed with just two digits.
EXACT = 1e-9
TWO_DIGITS = 0.05
SUM = _Statistic(np.sum, EXACT)
# The words for these also name samples, grains and settings, so the row's numbers may have to decide.
AMBIGUOUS = {
    "maximum": _Statistic(np.max, EXACT),
    "minimum": _Statistic(np.min, EXACT),
    "count": _Statistic(len, EXACT),
    "range": _Statistic(np.ptp, EXACT),
    "deviation": _Statistic(partial(np.std, ddof=1), TWO_DIGITS),
}
# A longer text is a sentence and no label.
LONGEST_LABEL = 80
# Among fewer rows, one is the sum of the others by chance: 0, 1, 2, 3.
FEWEST_SUMMED = 4
# A message lists this many lines, to stay readable.
MOST_LISTED = 6
# So many of the first rows show whether a column holds names. A fixed number keeps the work in proportion to the file.
ROWS_SAMPLED_FOR_NAMES = 6


@dataclass(frozen=True)
class SummaryLabel:
    """This is the text in a row that names a statistic. It is a remark if it comes after the row's first number."""

    row: TextRow
    column: int
    text: str
    statistic: str  # a key of STATISTICS
    is_remark: bool


LabelsByLine = dict[int, SummaryLabel]


def set_aside(table: RawTable) -> None:
    """Take the summary rows out of a table, with a warning that lists them and another for rows that are in doubt."""
    rows = [row for row in table.rows if row.line not in table.curve_starts and any(map(looks_numeric, row.entries))]
    labels = {label.row.line: label for label in map(_label_of, rows) if label}
    # Each labelled row ends up in one of `names`, `doubtful` and `left_out`. Only the last are removed.
    names = _names_among(labels, rows)
    summaries = _without(labels, names)
    doubtful = _doubtful_among(summaries, rows)
    left_out = _without(summaries, doubtful)
    table.rows = [row for row in table.rows if row.line not in left_out]
    table.summary_count += len(left_out)

    measurements = [row for row in rows if row.line not in left_out]
    if len(names) < len(measurements):
        # Beside other curves, one named Average may well be computed from them.
        doubtful |= {line: label for line, label in names.items() if label.statistic not in AMBIGUOUS}
    if left_out:
        table.warnings.append(f"left out {_listed(left_out)}: a summary of other rows is no measurement")
    if doubtful:
        table.warnings.append(f"kept {_listed(doubtful)} as measured: remove any that only summarises other rows")
    if len(measurements) > FEWEST_SUMMED and _holds(measurements[-1], SUM, measurements[:-1]):
        table.warnings.append(
            f"line {measurements[-1].line:,} is kept, but equals the sum of the rows above: remove it if it is a total"
        )


def _without(labels: LabelsByLine, unwanted: LabelsByLine) -> LabelsByLine:
    return {line: label for line, label in labels.items() if line not in unwanted}


def _listed(labels: LabelsByLine) -> str:
    items = [f"{labels[line].text!r} in line {line:,}" for line in sorted(labels)[:MOST_LISTED]]
    if len(labels) > MOST_LISTED:
        items.append("...")
    count = "1 row" if len(labels) == 1 else f"{len(labels):,} rows"
    return f"{count} ({', '.join(items)})"


def _label_of(row: TextRow) -> SummaryLabel | None:
    before_numbers = list(takewhile(lambda entry: not looks_numeric(entry), row.entries))
    texts = [(column, entry) for column, entry in enumerate(row.entries) if entry and not looks_numeric(entry)]
    if len(before_numbers) > 1:
        # Between spaces, "Std. dev." is two entries.
        texts.insert(0, (0, " ".join(before_numbers).strip()))
    for column, text in texts:
        is_remark = column > len(before_numbers)
        statistic = _statistic_in(text, is_remark)
        if statistic:
            return SummaryLabel(row, column, text, statistic, is_remark)
    return None


@lru_cache(maxsize=1024)
def _statistic_in(text: str, is_remark: bool) -> str | None:
    """Find the statistic that starts or ends a label, as in "Mean of A" and "A Total".

    A remark counts only if it is the statistic's word alone.
    """
    if len(text) > LONGEST_LABEL:
        return None
    unaccented = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    unbracketed = re.sub(r"(?<=.)[(\[].*", "", unaccented.casefold())
    words = " ".join(re.findall(r"[^\W_]+|∑", unbracketed))
    is_minutes = re.search(r"\d min$", words)
    if is_minutes:
        return None
    if is_remark:
        match = re.fullmatch(ANY_STATISTIC, words)
    else:
        match = re.search(f"^(?:{ANY_STATISTIC})(?: |$)", words) or re.search(f" (?:{ANY_STATISTIC})$", words)
    return match.lastgroup if match else None


def _names_among(labels: LabelsByLine, rows: list[TextRow]) -> LabelsByLine:
    """Pick the labels that name a sample or a curve."""
    names = _labels_in_runs(labels, rows)
    scattered = _without(labels, names)
    measurement_count = len(rows) - len(scattered)
    for statistic, count in Counter(label.statistic for label in scattered.values()).items():
        # Summaries are fewer than measurements, and an extreme is taken of two at least.
        is_too_frequent = 2 * count > measurement_count if statistic in AMBIGUOUS else count >= measurement_count
        if count == len(rows) or (count > 1 and is_too_frequent):
            names |= {line: label for line, label in scattered.items() if label.statistic == statistic}
    return names


def _labels_in_runs(labels: LabelsByLine, rows: list[TextRow]) -> LabelsByLine:
    """Pick the labels of several rows running whose text is all the same."""

    def text_of(row: TextRow) -> tuple[str, ...] | None:
        if row.line not in labels:
            return None
        # Entries with digits, such as times and serial numbers, differ within one sample's rows.
        return labels[row.line].text, *(entry for entry in row.entries if not re.search(r"\d", entry))

    in_runs: LabelsByLine = {}
    for text, run in groupby(rows, text_of):
        if text is None:
            continue
        lines = [row.line for row in run]
        # Two totals may follow each other, but hardly two maxima.
        shortest_run = 2 if labels[lines[0]].statistic in AMBIGUOUS else 3
        if len(lines) >= shortest_run:
            in_runs |= {line: labels[line] for line in lines}
    return in_runs


def _doubtful_among(summaries: LabelsByLine, rows: list[TextRow]) -> LabelsByLine:
    """Pick the lone rows such as "Max" whose numbers are no such statistic, where a name or a remark is expected."""
    doubtful = {}
    block_above: list[TextRow] = []
    measurements = [row for row in rows if row.line not in summaries]
    for is_summary, group in groupby(rows, lambda row: row.line in summaries):
        run = list(group)
        if not is_summary:
            block_above = run
            continue
        label = summaries[run[0].line]
        if len(run) > 1 or label.statistic not in AMBIGUOUS:
            continue
        neighbours = block_above if len(block_above) > 1 else measurements[:ROWS_SAMPLED_FOR_NAMES]
        if not (label.is_remark or _has_several_names(neighbours, label.column)):
            continue
        # Only the last row is compared with the whole table, which keeps the work in proportion to the file.
        blocks = [block_above, measurements] if label.row is rows[-1] else [block_above]
        if not any(_holds(label.row, AMBIGUOUS[label.statistic], block) for block in blocks):
            doubtful[label.row.line] = label
    return doubtful


def _has_several_names(rows: list[TextRow], column: int) -> bool:
    return len({row[column] for row in rows if row[column] and not looks_numeric(row[column])}) > 1


def _holds(row: TextRow, statistic: _Statistic, others: list[TextRow]) -> bool:
    """Tell whether each number in a row is this statistic of its column in the others. Zeros alone prove nothing."""
    columns = [column for column, entry in enumerate(row.entries) if looks_numeric(entry)]
    for column in columns:
        values = np.array([_number(other, column) for other in others if looks_numeric(other[column])])
        if len(values) < 2:
            return False
        if not np.isclose(statistic.function(values), _number(row, column), rtol=statistic.relative_tolerance, atol=0):
            return False
    return any(_number(row, column) for column in columns)


def _number(row: TextRow, column: int) -> float:
    """Read an entry before the table's decimal mark is known, taking its last point or comma for that mark."""
    decimal_mark = "," if row[column].rfind(",") > row[column].rfind(".") else "."
    try:
        return row.number(column, decimal_mark) or 0.0
    except InputError:
        return np.nan
